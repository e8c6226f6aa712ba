/* -pc_type aggregation: algebraic multigrid in single precision, for scalar elliptic matrices on any number of ranks.

   Setters are logically collective, do nothing on another type of PC, and take effect at the next set-up. Each names
   the option that it mirrors. */
#ifndef ARAS_AGGREGATION_H
#define ARAS_AGGREGATION_H

#include <aras/base.h>

#define PCAGGREGATION "aggregation"

/* -pc_aggregation_cycles: cycles in one application, which flexible conjugate gradients combine.
     cycles  in  at least 1; the default is 1 */
ARAS_EXTERN PetscErrorCode PCAggregationSetCycles(PC pc, PetscInt cycles);

#endif

/* -pc_type aggregation: algebraic multigrid in single precision, for scalar elliptic matrices on any number of ranks.
   It needs real scalars.

   Setters are logically collective and do nothing on another type of PC. Each names the option that it mirrors. */
#ifndef ARAS_AGGREGATION_H
#define ARAS_AGGREGATION_H

#include <aras/base.h>

#define PCAGGREGATION "aggregation"

/* -pc_aggregation_cycles: the cycles in one application. An inner Krylov method combines them, so more than one needs
   a flexible outer method.
     cycles  in  at least 1, or PETSC_DECIDE, the default: 4 under a flexible method, else one linear cycle */
ARAS_EXTERN PetscErrorCode PCAggregationSetCycles(PC pc, PetscInt cycles);

/* -pc_aggregation_sweeps: Gauss-Seidel sweeps before and after the coarse correction, on the finest level.
     sweeps  in  at least 1, or 0 for the coarse correction alone; the default is 2 */
ARAS_EXTERN PetscErrorCode PCAggregationSetSweeps(PC pc, PetscInt sweeps);

/* -pc_aggregation_passes: how often nodes are paired from each level to the next. It acts at the next set-up.
     passes  in  at least 1; the default, 3, gives aggregates of about eight */
ARAS_EXTERN PetscErrorCode PCAggregationSetPasses(PC pc, PetscInt passes);

/* -pc_aggregation_quality: the largest ratio of a pair's diagonal to its coupling. A larger one coarsens faster and
   converges slower. It acts at the next set-up.
     quality  in  at least 1; the default is 6 */
ARAS_EXTERN PetscErrorCode PCAggregationSetQuality(PC pc, PetscReal quality);

#endif

/* The forms of vbarms on several subdomains. Functions are collective unless they say otherwise. */
#ifndef ARAS_SCHUR_VBARMS_PARALLEL_H
#define ARAS_SCHUR_VBARMS_PARALLEL_H

#include "ilu/variable/factors.h"
#include "schur/interface.h"

/* What the user chooses about the subdomains. */
typedef struct {
  PCVbarmsParallel form;
  PetscInt         subdomains, overlap;
  char             partitioner[ARAS_NAME_LENGTH];
} ArasVbLayout;

typedef struct ArasVbParallel_ *ArasVbParallel;

/* Cuts an AIJ or BAIJ matrix into subdomains of whole blocks. The settings, and the solver that the Schur form uses,
 * must outlive the result. */
PetscErrorCode ArasVbParallelCreate(Mat matrix, const ArasVbLayout *layout, const ArasVbSettings *settings,
                                    ArasInterfaceSolver *solver, ArasVbParallel *parallel);
PetscErrorCode ArasVbParallelDestroy(ArasVbParallel *parallel);

/* Factors the subdomains with the present values. `failure` is the same on all ranks. */
PetscErrorCode ArasVbParallelSetUp(ArasVbParallel parallel, Mat matrix, PCFailedReason *failure);

/* With `additive`, the RAS form sums the subdomains' solutions where they overlap. `failed` is this rank's own. */
PetscErrorCode ArasVbParallelApply(ArasVbParallel parallel, PetscBool transpose, PetscBool additive, Vec b, Vec x,
                                   PetscBool *failed);

/* Adds this rank's factors to the statistics. Not collective. */
PetscErrorCode ArasVbParallelCount(ArasVbParallel parallel, ArasVbStatistics *totals);

/* Gives each of this rank's rows a subdomain in [0, count), so that no block is cut.
     node_size  out  rows that stay together wherever they are, as the overlap must know */
PetscErrorCode ArasVbAssignRows(Mat matrix, const char prefix[], const ArasVbLayout *layout,
                                const ArasVbSettings *settings, PetscInt count, PetscInt owner[], PetscInt *node_size);

#endif

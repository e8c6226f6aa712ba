/* The coarse correction Q = Z (Z^H T A Z)^-1 Z^H T of a basis that grows. All functions are collective. */
#ifndef ARAS_COARSE_CORRECTION_H
#define ARAS_COARSE_CORRECTION_H

#include "base/phases.h"
#include "coarse/problem.h"
#include "coarse/projection.h"

typedef struct {
  PetscObject parent;      /* a sparse coarse solver takes its options prefix, followed by `prefix` */
  const char *prefix;      /* a constant */
  ArasClock  *clock;       /* may be NULL */
  PetscInt    dense_limit; /* the largest coarse problem that is dense */
} ArasCorrectionSettings;

/* Read its fields freely; only this module writes them, but for the basis in `patches`. */
typedef struct {
  ArasCorrectionSettings settings;
  ArasPatches            patches;
  ArasProjection         projection;
  ArasCouplings          couplings;
  ArasDenseCoarse        dense;
  ArasSparseCoarse       sparse;
  PetscInt               depth; /* the vectors of each patch that Q uses: those of the latest refresh */
  PetscInt               room, room_depth;
  PetscScalar           *tested, *stacks;           /* T r, and the result */
  PetscScalar           *restricted, *coefficients; /* this rank's terms of Z^H T r, and the coarse solution */
  PetscInt               restricted_depth;
} ArasCorrection;

/* The correction must not move in memory afterwards. */
PetscErrorCode ArasCorrectionCreate(const ArasPatchPlan *plan, const ArasCorrectionSettings *settings,
                                    ArasCorrection *correction);
PetscErrorCode ArasCorrectionDestroy(ArasCorrection *correction);

/* Takes a matrix and a projection, as ArasProjectionSet() does, and keeps the basis. Q is 0 until the next refresh. */
PetscErrorCode ArasCorrectionSetMatrix(ArasCorrection *correction, Mat matrix, PetscBool least_squares,
                                       PetscBool flipped);

/* Adds the pieces of z to the basis, so that after a refresh they are in the range of Q, or of Q^T. */
PetscErrorCode ArasCorrectionLearn(ArasCorrection *correction, PetscBool transpose, Vec z);

/* Cuts the basis down to its `depth` most used vectors. Q is 0 until the next refresh. */
PetscErrorCode ArasCorrectionCompress(ArasCorrection *correction, PetscInt depth);

/* Brings all of the basis into Q. */
PetscErrorCode ArasCorrectionRefresh(ArasCorrection *correction);

/* Whether the next refresh will be of a dense problem, and so cost no more than its border. */
PetscBool ArasCorrectionIsDense(const ArasCorrection *correction);

/* The dimension of the range of Q. Not collective. */
PetscInt ArasCorrectionSize(const ArasCorrection *correction);

/* x[j] = Q r[j], or Q^T r[j]. `x` may be `r`. */
PetscErrorCode ArasCorrectionApply(ArasCorrection *correction, PetscBool transpose, PetscInt count, const Vec r[],
                                   const Vec x[]);

/* The same for the vectors of the latest ArasCorrectionApply(), with a Q that has only grown since. */
PetscErrorCode ArasCorrectionApplyAgain(ArasCorrection *correction, PetscBool transpose, PetscInt count, const Vec x[]);

#endif

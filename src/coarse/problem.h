/* The coarse problem Z^H G Z, in two forms: dense and repeated on every rank, or sparse and distributed. Each takes
   its entries from the couplings. All functions are collective. */
#ifndef ARAS_COARSE_PROBLEM_H
#define ARAS_COARSE_PROBLEM_H

#include "coarse/couplings.h"
#include "dense/bordered.h"
#include <petscksp.h>

/* Start it as {0}. Its unknowns are the live vectors, in the order in which they were learned. */
typedef struct {
  PetscInt     depth;  /* the vectors that the factors cover */
  PetscInt    *number; /* for each vector in turn, for each patch: its unknown, or -1 */
  ArasBordered factors;
} ArasDenseCoarse;

/* Borders the factors with the vectors that the couplings have gained. */
PetscErrorCode ArasDenseCoarseUpdate(ArasDenseCoarse *coarse, const ArasCouplings *couplings);

/* Takes each rank's terms of the right-hand sides as coefficients, and returns the solutions in their place. */
PetscErrorCode ArasDenseCoarseSolve(const ArasDenseCoarse *coarse, const ArasPatches *patches, PetscBool adjoint,
                                    PetscInt count, PetscScalar coefficients[]);

PetscErrorCode ArasDenseCoarseReset(ArasDenseCoarse *coarse);

/* Start it as {0}. Its unknowns are all vectors, patch after patch, on the first rank of each group. */
typedef struct {
  PetscInt depth;
  PetscInt size; /* the live vectors */
  KSP      solver;
  Vec      b, x;
} ArasSparseCoarse;

/* Assembles and factors anew. The solver's options have the prefix of `parent`, followed by `prefix`. */
PetscErrorCode ArasSparseCoarseUpdate(ArasSparseCoarse *coarse, const ArasCouplings *couplings, PetscObject parent,
                                      const char prefix[]);

/* As ArasDenseCoarseSolve(). */
PetscErrorCode ArasSparseCoarseSolve(const ArasSparseCoarse *coarse, const ArasPatches *patches, PetscBool adjoint,
                                     PetscInt count, PetscScalar coefficients[]);

PetscErrorCode ArasSparseCoarseReset(ArasSparseCoarse *coarse);

#endif

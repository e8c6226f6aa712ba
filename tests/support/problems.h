/* Model problems and checks that tests share. All are collective on PETSC_COMM_WORLD, and give the same numbers on
   any number of ranks. */
#ifndef ARAS_TESTS_PROBLEMS_H
#define ARAS_TESTS_PROBLEMS_H

#include "support/harness.h"

/* Convection-diffusion on a box with zero Dirichlet values; x runs fastest. A size of 0 counts as 1. */
typedef struct {
  PetscInt  nx, ny, nz;
  PetscInt  fields;     /* unknowns per node, densely coupled; it becomes the block size */
  PetscReal convection; /* the cell Peclet number along each axis, upwinded; 0 gives a symmetric matrix */
  PetscReal contrast;   /* diffusion varies over this many orders of magnitude from face to face */
  PetscReal shift;      /* added to the diagonal; negative for an indefinite matrix */
} TestGrid;

PetscErrorCode TestGridMatrix(TestGrid grid, Mat *matrix);

/* A number in [-1, 1) that depends only on the seed and the index. */
PetscReal TestRandom(PetscInt seed, PetscInt64 index);

/* A new vector that fits the matrix, filled by TestRandom(). */
PetscErrorCode TestRandomVector(Mat matrix, PetscInt seed, Vec *vector);

/* |b - A x| / |b|. */
PetscErrorCode TestResidual(Mat matrix, Vec b, Vec x, PetscReal *residual);

/* |x - reference| / |reference|. */
PetscErrorCode TestDistance(Vec x, Vec reference, PetscReal *distance);

/* A new KSP for the matrix, with a relative tolerance of 1e-8, then set from the options. */
PetscErrorCode TestCreateSolver(Mat matrix, KSP *solver);

#endif

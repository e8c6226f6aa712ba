/* The papers' model problems, and helpers for tests and benchmarks of the Krylov methods. All are collective on
   PETSC_COMM_WORLD. */
#ifndef ARAS_TESTS_KRYLOV_MODELS_H
#define ARAS_TESTS_KRYLOV_MODELS_H

#include "support/operators.h"

enum { MODEL_SEQUENCE = 4 };

/* Makes system `index` of a sequence. If `*matrix` is not NULL, it is that of the system before. */
typedef PetscErrorCode ModelFunction(PetscInt size, PetscInt index, Mat *matrix, Vec *b);

/* Jolivet and Tournier: Poisson's equation on size^2 cells with Neumann conditions, and four Gaussian sources. */
PetscErrorCode ModelPoisson(PetscInt size, PetscInt index, Mat *matrix, Vec *b);

/* Jolivet and Tournier: a clamped cube of size^3 trilinear elements, in which an inclusion moves. */
PetscErrorCode ModelElasticity(PetscInt size, PetscInt index, Mat *matrix, Vec *b);

/* Nuentsa Wakam: the convective skyscraper problem, here by upwind finite volumes on size^3 cells. */
PetscErrorCode ModelSkyscraper(PetscInt size, PetscInt index, Mat *matrix, Vec *b);

/* What a sequence of solves cost. */
typedef struct {
  PetscInt  iterations;
  PetscInt  applications; /* of the preconditioner, counted from outside the KSP */
  PetscReal residual;     /* the largest true one; infinite if a solve did not converge */
} ModelCost;

/* Solves, and adds to the cost. */
PetscErrorCode ModelSolve(KSP solver, Vec b, ModelCost *cost);

/* Solves the first `count` systems of a model with one KSP that is set from the options. */
PetscErrorCode ModelRun(ModelFunction *model, PetscInt size, PetscInt count, ModelCost *cost);

/* A dense matrix of random right-hand sides, and one of zeros for the solutions. */
PetscErrorCode ModelColumns(Mat matrix, PetscInt count, PetscInt seed, Mat *b, Mat *x);

/* The largest |b - A x| / |b| over the columns; |x| where b is 0. */
PetscErrorCode ModelColumnResidual(Mat matrix, Mat b, Mat x, PetscReal *worst);

#endif

/* Separable model problems, and one solve with its counts. All functions are collective on PETSC_COMM_WORLD. */
#ifndef ARAS_TESTS_BASES_MODELS_H
#define ARAS_TESTS_BASES_MODELS_H

#include "support/operators.h"

/* Finite volumes along one axis. A size of 0 counts as 1, and then the axis adds nothing. */
typedef struct {
  PetscInt  size;
  PetscReal step;    /* of the first cell; 0 counts as 1 */
  PetscReal stretch; /* each cell is longer than the one before by this fraction */
  PetscReal ends[2]; /* 0 if closed; 1 or 2 for the value 0 a step or half a step away */
  PetscReal wind;    /* upwinded */
  PetscBool periodic;
} FamilyAxis;

/* An axis of unit steps between Dirichlet values. */
#define FAMILY_DIRICHLET(n) ((FamilyAxis){.size = (n), .ends = {1, 1}})

/* The sum of the three operators and a shift, times the cells' volumes; x runs fastest. */
PetscErrorCode FamilyMatrix(FamilyAxis x, FamilyAxis y, FamilyAxis z, PetscReal shift, Mat *matrix);

typedef struct {
  PetscInt  iterations, applications, size;
  PetscReal residual;
} FamilyCounts;

/* Solves for b, or for a random vector if it is NULL, and expects a true residual under `tolerance`. */
PetscErrorCode FamilySolve(KSP solver, Vec b, PetscReal tolerance, FamilyCounts *counts);

/* The same with a new solver. Its options, printf-like, replace those of the case; -pc_type aras is understood. */
PetscErrorCode FamilyRun(Mat matrix, Vec b, PetscReal tolerance, FamilyCounts *counts, const char format[], ...)
    __attribute__((format(printf, 5, 6)));

#endif

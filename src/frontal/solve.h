/* Solves with the factors, on vectors over the local rows. All functions are collective.

   In a team a vector has one more entry, which is 0 in b and of no use in x. The ranks that hold a row of a separator
   add their entries of b, and all get its entry of x. */
#ifndef ARAS_FRONTAL_SOLVE_H
#define ARAS_FRONTAL_SOLVE_H

#include "frontal/factors.h"

/* x = A^-1 b, or A^-T b; they may be one array. The scaled solution stays in factors->work. */
PetscErrorCode FrontalSolve(const FrontalFactors *factors, PetscBool transpose, const PetscScalar b[], PetscScalar x[]);

/* X = A^-1 B for column-major blocks, which may be one array. */
PetscErrorCode FrontalSolveBlock(const FrontalFactors *factors, PetscInt columns, const PetscScalar b[], PetscInt ldb,
                                 PetscScalar x[], PetscInt ldx);

#endif

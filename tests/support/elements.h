/* Model problems that are harder for multigrid and incomplete factors than those of problems.h. All are collective on
   PETSC_COMM_WORLD. */
#ifndef ARAS_TESTS_ELEMENTS_H
#define ARAS_TESTS_ELEMENTS_H

#include "support/problems.h"

/* Bilinear elements on a square, for diffusion that is weaker by `anisotropy` across a direction at `angle`. Many
   couplings are positive. The rows of the left edge are those of the identity, and their columns are left in place. */
PetscErrorCode TestElementMatrix(PetscInt side, PetscReal anisotropy, PetscReal angle, Mat *matrix);

/* The Jacobian of two phases in a cube, with a saturation and then a pressure in each cell, and a well in one. */
PetscErrorCode TestReservoirMatrix(PetscInt side, Mat *matrix);

/* Central differences for a wind that turns in a cube, at this cell Peclet number. */
PetscErrorCode TestCentralMatrix(PetscInt side, PetscReal peclet, Mat *matrix);

#endif

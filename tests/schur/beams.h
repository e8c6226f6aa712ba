/* The 3D convection-diffusion problems of Giraud, Haidar and Saad, "Sparse approximations of the Schur complement for
   parallel algebraic hybrid linear solvers in 3D", 2010, on beams that docs/schur.md describes. */
#ifndef ARAS_TESTS_SCHUR_BEAMS_H
#define ARAS_TESTS_SCHUR_BEAMS_H

#include "support/operators.h"

typedef struct {
  PetscInt  problem;     /* 1, 2 or 3 */
  PetscInt  boxes, side; /* boxes^3 subdomains of side^3 unknowns */
  PetscReal epsilon;     /* the factor of the diffusion */
} TestBeams;

typedef struct {
  PetscReal  residual;
  PetscInt64 iterations, applications, interface, coarse, kept, dense, bytes, factor_bytes;
} TestBeamsResult;

/* The matrix, and the box of each of this rank's rows. Collective. */
PetscErrorCode TestBeamsCreate(TestBeams beams, Mat *matrix, IS *partition);

/* Solves for a source of 1 by FGMRES and the PC schur on the boxes, both set from the options. Collective. */
PetscErrorCode TestBeamsSolve(TestBeams beams, TestBeamsResult *result);

#endif

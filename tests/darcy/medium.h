/* Media that the tests of Darcy flow share. All is collective on PETSC_COMM_WORLD. */
#ifndef ARAS_TESTS_MEDIUM_H
#define ARAS_TESTS_MEDIUM_H

#include "darcy/field.h"
#include "darcy/flow.h"
#include "support/problems.h"

typedef struct {
  PetscInt  size[3];
  PetscReal spacing[3];
  PetscReal sigma, lambda; /* of ln k */
  PetscReal holes;         /* the share of inactive cells */
} TestMedium;

/* A flow through the medium, with the pressures 1 and 0 across x. It is not yet set up. */
PetscErrorCode TestMediumCreate(TestMedium medium, DarcyGrid *grid, DarcyFlow *flow);
PetscErrorCode TestMediumDestroy(DarcyGrid *grid, DarcyFlow *flow);

/* Sets the flow up, and solves it to the tolerance by flexible CG with the multigrid. Free the pressure. */
PetscErrorCode TestMediumSolve(DarcyFlow *flow, PetscReal tolerance, PetscReal *pressure[], PetscInt *iterations);

#endif

/* What the tests of the flow share. All is collective on PETSC_COMM_WORLD. */
#ifndef ARAS_TESTS_FLOWS_H
#define ARAS_TESTS_FLOWS_H

#include "cfd/flow.h"
#include "support/problems.h"

/* Euler and Navier-Stokes, in 2D and 3D, on small grids of odd sizes. */
enum { TEST_FLOWS = 4 };
extern const CfdProblem TestFlows[TEST_FLOWS];

/* Makes a flow, and a state that holds its free stream. */
PetscErrorCode TestFlowCreate(const CfdProblem *problem, CfdFlow *flow, Vec *state);
PetscErrorCode TestFlowDestroy(CfdFlow *flow, Vec *state);

/* Solves for the steady state to rounding, with a direct solver, and fails the case if that does not converge. */
PetscErrorCode TestFlowSettle(const CfdFlow *flow, PetscBool guessed, Vec state);

#endif

#include "flows.h"
#include "cfd/steady.h"

const CfdProblem TestFlows[TEST_FLOWS] = {
    {{17, 7, 1}, CFD_LIFT, {0.3, 0, 2, 0.05}},
    {{14, 9, 1}, CFD_DRAG, {0.5, 200, -3, 0.08}},
    {{8, 5, 4}, CFD_DRAG, {0.4, 0, 1, 0.1}},
    {{7, 5, 5}, CFD_LIFT, {0.2, 50, 4, 0.06}},
};

PetscErrorCode TestFlowCreate(const CfdProblem *problem, CfdFlow *flow, Vec *state)
{
  PetscFunctionBegin;
  PetscCall(CfdFlowCreate(PETSC_COMM_WORLD, problem, flow));
  PetscCall(DMCreateGlobalVector(flow->grid.da, state));
  PetscCall(CfdFreeStream(flow, *state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestFlowDestroy(CfdFlow *flow, Vec *state)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(state));
  PetscCall(CfdFlowDestroy(flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestFlowSettle(const CfdFlow *flow, PetscBool guessed, Vec state)
{
  CfdSteadyOutcome outcome;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-newton_ksp_type preonly -newton_pc_type %s -newton_pc_factor_mat_solver_type mumps "
                           "-newton_snes_atol 1e-14 -newton_guessed_cfl 1e12",
                           PetscDefined(HAVE_MUMPS) ? "lu" : "redundant"));
  PetscCall(CfdSolveSteady(flow, guessed, state, &outcome));
  EXPECT(outcome.converged, "no steady state: %s at %g", outcome.reason, (double)outcome.residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

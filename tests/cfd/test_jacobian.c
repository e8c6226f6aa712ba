/* The residual on uniform flow, and its Jacobian against finite differences. ranks: 1 2 3 4 */
#include "flows.h"

/* Only the walls that are curved or hold the fluid, and a turned inflow, may disturb the free stream. */
static PetscErrorCode FreeStreamIsPreserved(void)
{
  PetscFunctionBegin;
  for (int n = 0; n < TEST_FLOWS; n++) {
    const PetscReal *values;
    PetscReal        away = 0, all;
    PetscInt         cell[3];
    CfdFlow          flow;
    Vec              state, residual;

    PetscCall(TestFlowCreate(&TestFlows[n], &flow, &state));
    flow.problem.parameters[CFD_ANGLE] = 0;
    flow.problem.parameters[CFD_BUMP]  = 0.4;
    PetscCall(VecDuplicate(state, &residual));
    PetscCall(CfdResidual(&flow, state, residual, NULL));
    PetscCall(VecNorm(residual, NORM_INFINITY, &all));
    PetscCall(VecGetArrayRead(residual, &values));
    CFD_FOR_CELLS (cell, flow.grid.owned) {
      const PetscReal *equations = values + CfdBoxIndex(&flow.grid.owned, cell) * flow.grid.fields;

      for (int f = 0; cell[1] > 0 && f < flow.grid.fields; f++) away += PetscAbsReal(equations[f]);
    }
    PetscCall(VecRestoreArrayRead(residual, &values));
    EXPECT(away < 1e-13 && all > 1e-3, "flow %d: %g off the wall, %g on it", n, (double)away, (double)all);
    PetscCall(VecDestroy(&residual));
    PetscCall(TestFlowDestroy(&flow, &state));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Central differences of the residual and the force along a direction. */
static PetscErrorCode Difference(const CfdFlow *flow, Vec state, Vec direction, Vec change, PetscReal *force_change)
{
  const PetscReal step = 1e-6;
  PetscReal       forces[2];
  Vec             moved, behind;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(state, &moved));
  PetscCall(VecDuplicate(state, &behind));
  for (int side = 0; side < 2; side++) {
    PetscCall(VecWAXPY(moved, side ? step : -step, direction, state));
    PetscCall(CfdResidual(flow, moved, side ? change : behind, &forces[side]));
  }
  PetscCall(VecAXPBY(change, -0.5 / step, 0.5 / step, behind));
  *force_change = (forces[1] - forces[0]) / (2 * step);
  PetscCall(VecDestroy(&moved));
  PetscCall(VecDestroy(&behind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every stored block holds a true coupling. */
static PetscErrorCode ExpectTightPattern(Mat jacobian, int fields)
{
  PetscInt first, end, count, empty = 0;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(jacobian, &first, &end));
  for (PetscInt row = first + CFD_VELOCITY; row < end; row += fields) {
    const PetscReal *values;

    PetscCall(MatGetRow(jacobian, row, &count, NULL, &values));
    for (PetscInt block = 0; block < count; block += fields) {
      PetscReal size = 0;

      for (int f = 0; f < fields; f++) size += PetscAbsReal(values[block + f]);
      empty += size == 0;
    }
    PetscCall(MatRestoreRow(jacobian, row, &count, NULL, &values));
  }
  EXPECT(empty == 0, "%" PetscInt_FMT " blocks are empty", empty);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JacobianEqualsDifferences(void)
{
  PetscFunctionBegin;
  for (int n = 0; n < TEST_FLOWS; n++) {
    PetscReal distance, slope, expected_slope = 0;
    CfdFlow   flow;
    Mat       jacobian;
    Vec       state, noise, direction, *work;

    PetscCall(TestFlowCreate(&TestFlows[n], &flow, &state));
    PetscCall(CfdJacobianCreate(&flow, &jacobian));
    PetscCall(TestRandomVector(jacobian, 1 + n, &noise));
    PetscCall(TestRandomVector(jacobian, 11 + n, &direction));
    PetscCall(VecDuplicateVecs(state, 3, &work));
    PetscCall(VecAXPY(state, 0.1, noise));
    PetscCall(CfdJacobian(&flow, state, jacobian, work[0]));
    PetscCall(VecDot(work[0], direction, &slope));
    PetscCall(MatMult(jacobian, direction, work[1]));
    PetscCall(Difference(&flow, state, direction, work[2], &expected_slope));
    PetscCall(TestDistance(work[1], work[2], &distance));
    EXPECT(distance < 1e-8, "flow %d: the Jacobian is off by %g", n, (double)distance);
    EXPECT(PetscAbsReal(slope / expected_slope - 1) < 1e-7, "flow %d: the force changes by %g, not %g", n,
           (double)slope, (double)expected_slope);
    PetscCall(ExpectTightPattern(jacobian, flow.grid.fields));
    PetscCall(VecDestroyVecs(3, &work));
    PetscCall(VecDestroy(&noise));
    PetscCall(VecDestroy(&direction));
    PetscCall(MatDestroy(&jacobian));
    PetscCall(TestFlowDestroy(&flow, &state));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(FreeStreamIsPreserved), TEST_CASE(JacobianEqualsDifferences)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

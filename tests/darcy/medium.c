#include "darcy/medium.h"

#include <aras.h>

PetscErrorCode TestMediumCreate(TestMedium medium, DarcyGrid *grid, DarcyFlow *flow)
{
  const DarcyField field = {.sigma = medium.sigma, .lambda = {medium.lambda, medium.lambda, medium.lambda}, .seed = 3};
  PetscReal      **k     = flow->permeability;

  PetscFunctionBegin;
  PetscCall(DarcyGridCreate(PETSC_COMM_WORLD, medium.size, medium.spacing, (DarcyLayout){0}, grid));
  PetscCall(DarcyFlowCreate(grid, flow));
  PetscCall(DarcyFieldDraw(grid, &field, k[0]));
  for (PetscInt n = 0; n < grid->cells; n++) {
    const DarcyCell cell = DarcyCellAt(grid, n);
    const bool      hole = TestRandom(5, DarcyFlatten(medium.size, cell.at)) < 2 * medium.holes - 1;

    k[0][n] = k[1][n] = k[2][n] = hole ? 0 : exp(k[0][n]);
  }
  flow->boundary[0] = (DarcyBoundary){.fixed = true, .value = 1};
  flow->boundary[1] = (DarcyBoundary){.fixed = true};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestMediumDestroy(DarcyGrid *grid, DarcyFlow *flow)
{
  PetscFunctionBegin;
  PetscCall(DarcyFlowDestroy(flow));
  PetscCall(DarcyGridDestroy(grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestMediumSolve(DarcyFlow *flow, PetscReal tolerance, PetscReal *pressure[], PetscInt *iterations)
{
  PetscReal residual;
  Mat       matrix;
  Vec       b, x;
  KSP       solver;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(DarcyFlowSetUp(flow));
  PetscCall(DarcyFlowAssemble(flow, false, &matrix, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver));
  PetscCall(KSPSetOperators(solver, matrix, matrix));
  PetscCall(KSPSetType(solver, KSPFCG));
  PetscCall(KSPSetNormType(solver, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(solver, tolerance, 0, 1e30, 100));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCAGGREGATION));
  PetscCall(KSPSetFromOptions(solver));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(KSPGetIterationNumber(solver, iterations));
  PetscCall(TestResidual(matrix, b, x, &residual));
  EXPECT(residual < 10 * tolerance, "the residual is %g after %d iterations", residual, (int)*iterations);
  PetscCall(DarcyFlowPressure(flow, x, pressure));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Taylor series against flows solved afresh, and the adjoint against the direct gradient. ranks: 1 3 */
#include "cfd/derivatives.h"
#include "flows.h"

typedef struct {
  CfdFlow flow;
  Vec     state, adjoint, rhs;
  KSP     solver;
} Linearised;

static PetscErrorCode Linearise(const CfdProblem *problem, Linearised *at)
{
  Mat jacobian;

  PetscFunctionBegin;
  PetscCall(TestFlowCreate(problem, &at->flow, &at->state));
  PetscCall(TestFlowSettle(&at->flow, PETSC_FALSE, at->state));
  PetscCall(CfdJacobianCreate(&at->flow, &jacobian));
  PetscCall(MatCreateVecs(jacobian, &at->adjoint, &at->rhs));
  PetscCall(CfdJacobian(&at->flow, at->state, jacobian, at->rhs));
  PetscCall(TestSetOptions("-ksp_type preonly -pc_type %s -pc_factor_mat_solver_type mumps",
                           PetscDefined(HAVE_MUMPS) ? "lu" : "redundant"));
  PetscCall(TestCreateSolver(jacobian, &at->solver));
  PetscCall(KSPSolveTranspose(at->solver, at->rhs, at->adjoint));
  PetscCall(MatDestroy(&jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error of the series, cut after each order, when the parameter moves by `step`. */
static PetscErrorCode Errors(const Linearised *at, const CfdSeries *series, PetscReal step, PetscReal errors[])
{
  CfdFlow moved = at->flow;
  Vec     fresh;

  PetscFunctionBegin;
  moved.problem.parameters[series->parameter] += step;
  PetscCall(VecDuplicate(at->state, &fresh));
  PetscCall(VecCopy(at->state, fresh));
  PetscCall(TestFlowSettle(&moved, PETSC_TRUE, fresh));
  for (PetscInt order = 0; order <= series->order; order++) {
    PetscCall(VecCopy(at->state, at->rhs));
    PetscCall(CfdSeriesAddChange(series, order, step, at->rhs));
    PetscCall(TestDistance(at->rhs, fresh, &errors[order]));
  }
  PetscCall(VecDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckParameter(const Linearised *at, CfdParameter parameter, PetscInt highest)
{
  const PetscReal steps[CFD_PARAMETERS] = {0.04, 0.1 * at->flow.problem.parameters[CFD_REYNOLDS], 3, 0.01};
  PetscReal       far[CFD_LANES] = {0}, near[CFD_LANES] = {0}, direct[CFD_LANES], adjoint;
  CfdSeries       series;

  PetscFunctionBegin;
  PetscCall(CfdSeriesCreate(parameter, at->state, &series));
  while (series.order < highest) {
    PetscCall(CfdSeriesExtend(&at->flow, &series, at->rhs));
    PetscCall(KSPSolve(at->solver, at->rhs, series.terms[series.order]));
  }
  PetscCall(Errors(at, &series, steps[parameter], far));
  PetscCall(Errors(at, &series, steps[parameter] / 2, near));
  for (int order = 0; order <= highest; order++) {
    const PetscReal rate = PetscLog2Real(far[order] / near[order]);

    EXPECT(PetscAbsReal(rate - (order + 1)) < 0.3, "%s, order %d: the error falls from %g at the rate %g",
           CfdParameterNames[parameter], order, (double)far[order], (double)rate);
  }
  PetscCall(CfdSeriesForce(&at->flow, &series, direct));
  PetscCall(CfdAdjointDerivative(&at->flow, parameter, at->state, at->adjoint, &adjoint));
  EXPECT(PetscAbsReal(adjoint / direct[1] - 1) < 1e-9, "%s: the adjoint gives %g, the direct solve %g",
         CfdParameterNames[parameter], (double)adjoint, (double)direct[1]);
  PetscCall(CfdSeriesDestroy(&series));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SeriesAndAdjointAreExact(void)
{
  PetscFunctionBegin;
  for (int n = 0; n < TEST_FLOWS; n++) {
    Linearised at;

    PetscCall(Linearise(&TestFlows[n], &at));
    for (CfdParameter p = 0; p < CFD_PARAMETERS; p++)
      if (p != CFD_REYNOLDS || CfdIsViscous(&TestFlows[n]))
        PetscCall(CheckParameter(&at, p, n == 1 ? CFD_HIGHEST_ORDER : 4));
    PetscCall(KSPDestroy(&at.solver));
    PetscCall(VecDestroy(&at.adjoint));
    PetscCall(VecDestroy(&at.rhs));
    PetscCall(TestFlowDestroy(&at.flow, &at.state));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(SeriesAndAdjointAreExact)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

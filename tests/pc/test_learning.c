/* The learning bases: their residuals are true, the budget bounds them, and they start from what is known.
   ranks: 1 3 */
#include "coarse/budget.h"
#include "support/operators.h"

#define FLEXIBLE "-ksp_type fgmres -ksp_gmres_restart 300 -pc_type aras "

static const TestGrid rock = {.nx = 48, .ny = 48, .contrast = 3};

static PetscErrorCode Applications(Mat matrix, const char options[], PetscInt counts[2])
{
  KSP solver = NULL;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(TestSolveWith(matrix, options, PETSC_FALSE, 1.01e-8, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCArasGetApplications(pc, &counts[0]));
  PetscCall(TestSolveCounting(solver, 2, PETSC_FALSE, 1.01e-8, &counts[1]));
  PetscCall(KSPDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest ratio of the true residual to the method's own, while that is above rounding. */
static PetscErrorCode CompareResiduals(KSP solver, PETSC_UNUSED PetscInt step, PetscReal norm, void *worst)
{
  PetscReal true_norm;
  Vec       residual;

  PetscFunctionBegin;
  PetscCall(KSPBuildResidual(solver, NULL, NULL, &residual));
  PetscCall(VecNorm(residual, NORM_2, &true_norm));
  PetscCall(VecDestroy(&residual));
  if (norm > 1e-7) *(PetscReal *)worst = PetscMax(*(PetscReal *)worst, true_norm / norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With such a contrast the Galerkin residual first grows, so FGMRES stagnates while the basis learns. */
static PetscErrorCode ResidualOfFGMRESStaysTrue(void)
{
  PetscReal worst = 0;
  PetscInt  applications;
  Mat       matrix;
  KSP       solver;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 60, .ny = 20, .contrast = 8}, &matrix));
  PetscCall(TestSetOptions(
      FLEXIBLE "-pc_aras_subdomains 6 -pc_aras_partitioner rows -pc_aras_basis_size 200 -sub_pc_type jacobi "
               "-ksp_gmres_cgs_refinement_type refine_always"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPMonitorSet(solver, CompareResiduals, &worst, NULL));
  PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 1.01e-8, &applications));
  EXPECT(worst > 0.9 && worst < 1.5, "the true residual was up to %g times FGMRES's", (double)worst);
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt  calls, faults;
  PetscReal norm;
} Steps;

static PetscErrorCode CheckStep(PETSC_UNUSED KSP solver, PetscInt step, PetscReal norm, void *context)
{
  Steps *const steps = context;

  steps->faults += step != steps->calls++ || (step > 0 && norm > 1.001 * steps->norm);
  steps->norm = norm;
  return PETSC_SUCCESS;
}

/* A space of fixed size fills up and leaves the rest to FGMRES. One with a budget is let grow again as that crawls. */
static PetscErrorCode HandingOverToFGMRESDoesNotShow(void)
{
  const char *const spaces[] = {"-pc_aras_basis_size 7", "-pc_aras_basis_size 0", "-sub_pc_type jacobi",
                                "-pc_aras_basis interface -pc_aras_basis_size 5"};
  PetscInt          iterations, applications, logged;
  PetscReal         history[1000];
  Mat               matrix;
  KSP               solver;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 120, .ny = 120, .contrast = 2}, &matrix));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(spaces); n++) {
    Steps steps = {0};

    PetscCall(TestSetOptions(FLEXIBLE "-ksp_gmres_restart 1000 -ksp_gmres_cgs_refinement_type refine_always "
                                      "-pc_aras_subdomains 12 -pc_aras_first_level none %s",
                             spaces[n]));
    PetscCall(TestCreateSolver(matrix, &solver));
    PetscCall(KSPMonitorSet(solver, CheckStep, &steps, NULL));
    PetscCall(KSPSetResidualHistory(solver, history, 1000, PETSC_TRUE));
    PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 1.01e-8, &applications));
    PetscCall(KSPGetIterationNumber(solver, &iterations));
    PetscCall(KSPGetResidualHistory(solver, NULL, &logged));
    EXPECT(steps.faults == 0 && iterations == applications && steps.calls == iterations + 1 && logged == steps.calls,
           "%s: %d steps out of order or rising, %d iterations, %d applications, %d monitored, %d logged", spaces[n],
           (int)steps.faults, (int)iterations, (int)applications, (int)steps.calls, (int)logged);
    PetscCall(KSPDestroy(&solver));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterfaceBasisSavesApplications(void)
{
  PetscInt plain[2] = {0}, flexible[2] = {0}, lean[2] = {0};
  Mat      matrix;
  KSP      solver = NULL;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(rock, &matrix));
  PetscCall(Applications(matrix, FLEXIBLE "-pc_aras_subdomains 24 -pc_aras_basis none", plain));
  PetscCall(Applications(matrix, FLEXIBLE "-pc_aras_subdomains 24 -pc_aras_basis interface", flexible));
  PetscCall(
      Applications(matrix, "-ksp_type aitken -pc_type aras -pc_aras_subdomains 24 -pc_aras_basis interface", lean));
  EXPECT(flexible[0] < 0.7 * plain[0] && flexible[1] < 0.35 * plain[1] && lean[0] <= flexible[0] + 3,
         "RAS %d, %d; interface %d, %d; lean %d", (int)plain[0], (int)plain[1], (int)flexible[0], (int)flexible[1],
         (int)lean[0]);
  PetscCall(TestSolveWith(matrix, "-ksp_pc_side right -pc_type aras -pc_aras_subdomains 6 -pc_aras_basis interface",
                          PETSC_FALSE, 1.01e-8, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestExpectLinear(pc, 1e-9));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a line each of p subdomains has two boundary values, so Aitken's formula is exact once it has seen both. */
static PetscErrorCode InterfaceBasisIsExactOnALine(void)
{
  PetscInt counts[2] = {0};
  Mat      matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 600, .contrast = 1}, &matrix));
  PetscCall(Applications(matrix, FLEXIBLE "-pc_aras_subdomains 20 -pc_aras_partitioner rows -pc_aras_basis interface",
                         counts));
  EXPECT(counts[0] <= 5 && counts[1] <= 3, "%d applications, then %d", (int)counts[0], (int)counts[1]);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LeanIterationNeedsNoMoreSteps(void)
{
  PetscInt flexible[2] = {0}, lean[2] = {0};
  Mat      matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(rock, &matrix));
  PetscCall(Applications(matrix, FLEXIBLE "-pc_aras_subdomains 16 -pc_aras_basis_size 96", flexible));
  PetscCall(Applications(matrix, "-ksp_type aitken -pc_type aras -pc_aras_subdomains 16 -pc_aras_basis_size 96", lean));
  EXPECT(lean[0] <= flexible[0] + 1 && lean[1] <= flexible[1] + 1, "%d and %d against %d and %d", (int)lean[0],
         (int)lean[1], (int)flexible[0], (int)flexible[1]);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AggregatesKeepSlabsFlat(void)
{
  PetscInt few[2] = {0}, many[2] = {0};
  Mat      matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 32, .ny = 384, .contrast = 2}, &matrix));
  PetscCall(
      Applications(matrix, FLEXIBLE "-pc_aras_partitioner rows -sub_pc_type aggregation -pc_aras_subdomains 2", few));
  PetscCall(
      Applications(matrix, FLEXIBLE "-pc_aras_partitioner rows -sub_pc_type aggregation -pc_aras_subdomains 32", many));
  EXPECT(many[0] <= 1.4 * few[0], "%d applications on 2 slabs, %d on 32", (int)few[0], (int)many[0]);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solution that lies in the attached space is found by the very first projection. */
static PetscErrorCode StartsFromTheNearNullSpace(void)
{
  MatNullSpace near_null_space;
  PetscInt     steps;
  Mat          matrix;
  Vec          mode, b, x;
  KSP          solver;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(rock, &matrix));
  PetscCall(TestRandomVector(matrix, 4, &mode));
  PetscCall(VecNormalize(mode, NULL));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &mode, &near_null_space));
  PetscCall(MatSetNearNullSpace(matrix, near_null_space));
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(MatMult(matrix, mode, b));
  PetscCall(TestSetOptions(FLEXIBLE "-pc_aras_subdomains 12 -pc_aras_basis_size 20 -ksp_rtol 1e-6"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(KSPGetIterationNumber(solver, &steps));
  EXPECT(steps == 1, "%d steps", (int)steps);
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatNullSpaceDestroy(&near_null_space));
  PetscCall(VecDestroy(&mode));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A thousand matrices on which the space saves so large a share of the steps. Returns the share of solves at rest. */
static double RestingShare(double saved)
{
  ArasBudget budget = {
      .sizes = {.application = 1e8, .rows = 1e5, .matrix = 1e7, .patches = 16, .ranks = 2, .dense_limit = 3072}};
  PetscInt depth = 0, resting = 0;

  for (int matrix = 0; matrix < 1000; matrix++) {
    ArasBudgetNewMatrix(&budget);
    if (ArasBudgetIsAsleep(&budget)) depth = 0;
    const ArasBudgetPlan plan   = ArasBudgetPlanSolve(&budget, depth, PETSC_TRUE, 96);
    const PetscBool      active = (PetscBool)(plan.mode == ARAS_SPACE_ACTIVE);
    const PetscInt       steps  = plan.mode == ARAS_SPACE_REST ? 20 : (PetscInt)(20 * (1 - saved));

    depth = active ? PetscMin(plan.keep + steps, plan.limit) : depth;
    ArasBudgetBook(&budget, plan.mode, active, plan.keep, depth, steps, 8);
    resting += plan.mode == ARAS_SPACE_REST;
  }
  return (double)resting / 1000;
}

static PetscErrorCode BudgetRestsOnlyASpaceThatLoses(void)
{
  PetscFunctionBegin;
  EXPECT(RestingShare(0) > 0.95, "a useless space rests for %g of the solves", RestingShare(0));
  EXPECT(RestingShare(0.75) < 0.05, "a useful space rests for %g of the solves", RestingShare(0.75));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over many slightly different matrices a cheap solver keeps no large space, and each answer is right. */
static PetscErrorCode SpaceDoesNotFillUpOverASequence(void)
{
  PetscInt64 depth = 0;
  PetscInt   applications;
  Mat        matrix;
  KSP        solver = NULL;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 40, .ny = 40, .contrast = 1, .shift = 1}, &matrix));
  PetscCall(TestSolveWith(matrix, FLEXIBLE "-pc_aras_subdomains 6 -sub_pc_type ilu", PETSC_FALSE, 1.01e-8, &solver));
  for (PetscInt step = 0; step < 60; step++) {
    PetscCall(MatShift(matrix, 1e-3));
    PetscCall(TestSolveCounting(solver, step + 2, PETSC_FALSE, 1.01e-8, &applications));
  }
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribedInteger((PetscObject)pc, "vectors_per_patch", &depth));
  EXPECT(depth >= 0 && depth < 30, "%d vectors in each patch", (int)depth);
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockAffordsTheSpaceOfManySolves(void)
{
  PetscInt64 depth[2] = {0, 0};
  PetscInt   rows;
  Mat        matrix, b, x;
  KSP        solver;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 100, .ny = 100, .contrast = 2, .convection = 0.1}, &matrix));
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  for (int wide = 0; wide < 2; wide++) {
    PetscCall(TestSetOptions("-ksp_type gcrodr -pc_type aras -pc_aras_subdomains 24 -pc_aras_first_level none"));
    PetscCall(TestCreateSolver(matrix, &solver));
    PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, wide ? 16 : 1, NULL, &b));
    PetscCall(MatSetRandom(b, NULL));
    PetscCall(MatDuplicate(b, MAT_DO_NOT_COPY_VALUES, &x));
    PetscCall(KSPMatSolve(solver, b, x));
    PetscCall(KSPGetPC(solver, &pc));
    PetscCall(TestDescribedInteger((PetscObject)pc, "vectors_per_patch", &depth[wide]));
    PetscCall(MatDestroy(&b));
    PetscCall(MatDestroy(&x));
    PetscCall(KSPDestroy(&solver));
  }
  EXPECT(depth[1] > 1.5 * depth[0], "%d vectors for one column, and %d for 16", (int)depth[0], (int)depth[1]);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrainingKeepsToTheLimitOfSteps(void)
{
  PetscInt64 training = 0;
  Mat        matrix;
  Vec        b, x;
  KSP        solver;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(rock, &matrix));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(TestSetOptions("-ksp_type gmres -ksp_max_it 4 -pc_type aras -pc_aras_subdomains 16"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribedInteger((PetscObject)pc, "training_applications", &training));
  EXPECT(training == 4, "%d applications in training", (int)training);
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(ResidualOfFGMRESStaysTrue),        TEST_CASE(InterfaceBasisSavesApplications),
                            TEST_CASE(InterfaceBasisIsExactOnALine),     TEST_CASE(LeanIterationNeedsNoMoreSteps),
                            TEST_CASE(AggregatesKeepSlabsFlat),          TEST_CASE(StartsFromTheNearNullSpace),
                            TEST_CASE(BudgetRestsOnlyASpaceThatLoses),   TEST_CASE(SpaceDoesNotFillUpOverASequence),
                            TEST_CASE(BlockAffordsTheSpaceOfManySolves), TEST_CASE(TrainingKeepsToTheLimitOfSteps),
                            TEST_CASE(HandingOverToFGMRESDoesNotShow)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

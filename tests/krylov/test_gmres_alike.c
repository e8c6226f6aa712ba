/* What gcrodr and agmres share with GMRES: its residuals, and the behaviour of a KSP. ranks: 1 3 */
#include "krylov/models.h"

enum { RESTART = 12, HISTORY = 400 };

static const char *const METHODS[] = {"gcrodr", "agmres"};
static const TestGrid    GRID      = {.nx = 18, .ny = 17, .convection = 0.4, .contrast = 1};

typedef struct {
  Mat matrix;
  Vec b, x;
  KSP solver;
} Problem;

static PetscErrorCode Create(TestGrid grid, Problem *p)
{
  PetscFunctionBegin;
  PetscCall(TestGridMatrix(grid, &p->matrix));
  PetscCall(TestRandomVector(p->matrix, 1, &p->b));
  PetscCall(TestRandomVector(p->matrix, 2, &p->x));
  PetscCall(TestCreateSolver(p->matrix, &p->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Problem *p)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&p->solver));
  PetscCall(VecDestroy(&p->x));
  PetscCall(VecDestroy(&p->b));
  PetscCall(MatDestroy(&p->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectReason(const Problem *p, KSPConvergedReason expected)
{
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(KSPSolve(p->solver, p->b, p->x));
  PetscCall(KSPGetConvergedReason(p->solver, &reason));
  EXPECT(reason == expected, "%s, not %s", KSPConvergedReasons[reason], KSPConvergedReasons[expected]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode History(TestGrid grid, const char type[], const char options[], PetscReal history[],
                              PetscInt *length)
{
  Problem p;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-ksp_type %s -ksp_gmres_restart %d -ksp_gcrodr_recycle 0 -ksp_agmres_eigen 0 "
                           "-ksp_gmres_modifiedgramschmidt -ksp_max_it %d %s",
                           type, RESTART, HISTORY / 2, options));
  PetscCall(Create(grid, &p));
  PetscCall(KSPSetResidualHistory(p.solver, history, HISTORY, PETSC_TRUE));
  PetscCall(KSPSolve(p.solver, p.b, p.x));
  PetscCall(KSPGetResidualHistory(p.solver, NULL, length));
  PetscCall(Destroy(&p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResidualsAreThoseOfGmres(void)
{
  const struct {
    TestGrid    grid;
    const char *options;
  } trials[] = {{GRID, "-pc_type jacobi -ksp_pc_side right"},
                {GRID, "-pc_type jacobi -ksp_pc_side left -ksp_initial_guess_nonzero"},
                {{.nx = 30, .ny = 20, .convection = 20}, "-pc_type none -ksp_pc_side right"},
                {{.nx = 30, .ny = 30, .contrast = 3}, "-pc_type bjacobi -ksp_pc_side right -ksp_gmres_restart 60"},
                {{.nx = 20, .ny = 20, .shift = -0.06}, "-pc_type asm -ksp_pc_side right -ksp_gmres_restart 40"}};
  PetscReal expected[HISTORY], history[HISTORY];
  PetscInt  expected_length, length;

  PetscFunctionBegin;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(trials); t++) {
    PetscCall(History(trials[t].grid, "gmres", trials[t].options, expected, &expected_length));
    for (int m = 0; m < 2; m++) {
      PetscReal worst = 0;

      PetscCall(History(trials[t].grid, METHODS[m], trials[t].options, history, &length));
      EXPECT(length == expected_length, "%s, trial %zu: %d residuals, not %d", METHODS[m], t, (int)length,
             (int)expected_length);
      for (PetscInt i = 0; i < PetscMin(length, expected_length); i++)
        worst = PetscMax(worst, PetscAbsReal(history[i] / expected[i] - 1));
      EXPECT(worst < 1e-3, "%s, trial %zu: the residuals differ by %g", METHODS[m], t, worst);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIterate(KSP solver, PetscInt iteration, PetscReal norm, void *context)
{
  PetscInt *calls = context;
  PetscReal built;
  Vec       residual;

  PetscFunctionBegin;
  EXPECT(iteration == (*calls)++, "iteration %d is out of turn", (int)iteration);
  PetscCall(KSPBuildResidual(solver, NULL, NULL, &residual));
  PetscCall(VecNorm(residual, NORM_2, &built));
  PetscCall(VecDestroy(&residual));
  EXPECT(PetscAbsReal(built / norm - 1) < 1e-3, "iteration %d has the residual %g, not %g", (int)iteration, built,
         norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MonitorsSeeEachIterate(void)
{
  const char *const variants[] = {"gcrodr", "gcrodr -ksp_gcrodr_variant flexible", "agmres -ksp_agmres_eigen 3"};

  PetscFunctionBegin;
  for (int v = 0; v < 3; v++) {
    Problem  p;
    PetscInt calls = 0, iterations;

    PetscCall(TestSetOptions("-ksp_type %s -ksp_gmres_restart %d -pc_type jacobi -ksp_initial_guess_nonzero",
                             variants[v], RESTART));
    PetscCall(Create(GRID, &p));
    PetscCall(KSPMonitorSet(p.solver, CheckIterate, &calls, NULL));
    PetscCall(ExpectReason(&p, KSP_CONVERGED_RTOL));
    PetscCall(KSPGetIterationNumber(p.solver, &iterations));
    EXPECT(calls == iterations + 1 && iterations > 2 * RESTART, "%d calls in %d iterations", (int)calls,
           (int)iterations);
    PetscCall(Destroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopAtSeven(PETSC_UNUSED KSP solver, PetscInt iteration, PETSC_UNUSED PetscReal norm,
                                  KSPConvergedReason *reason, PETSC_UNUSED void *context)
{
  *reason = iteration == 7 ? KSP_CONVERGED_ATOL : KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

static PetscErrorCode LimitsAndTestsAreHonoured(void)
{
  PetscFunctionBegin;
  for (int m = 0; m < 2; m++) {
    Problem  p;
    PetscInt iterations;

    PetscCall(TestSetOptions("-ksp_type %s -ksp_gmres_restart %d -pc_type jacobi -ksp_max_it 17", METHODS[m], RESTART));
    PetscCall(Create(GRID, &p));
    PetscCall(ExpectReason(&p, KSP_DIVERGED_ITS));
    PetscCall(KSPGetIterationNumber(p.solver, &iterations));
    EXPECT(iterations == 17, "%s made %d iterations", METHODS[m], (int)iterations);
    PetscCall(KSPSetTolerances(p.solver, 1e-19, PETSC_DEFAULT, PETSC_DEFAULT, 5000));
    PetscCall(ExpectReason(&p, KSP_DIVERGED_BREAKDOWN));
    PetscCall(KSPSetConvergenceTest(p.solver, StopAtSeven, NULL, NULL));
    PetscCall(ExpectReason(&p, KSP_CONVERGED_ATOL));
    PetscCall(KSPGetIterationNumber(p.solver, &iterations));
    EXPECT(iterations == 7, "%s made %d iterations", METHODS[m], (int)iterations);
    PetscCall(Destroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With 2 unknowns a rank is empty, and every case runs out of Krylov space. */
static PetscErrorCode SmallAndExactProblemsEnd(void)
{
  const struct {
    PetscInt    size, iterations;
    const char *options;
  } trials[] = {{2, 2, "-pc_type none"}, {9, 9, "-pc_type none"}, {40, 1, "-pc_type redundant"}};

  PetscFunctionBegin;
  for (int trial = 0; trial < 6; trial++) {
    ModelCost cost = {0};
    Problem   p;

    PetscCall(TestSetOptions("-ksp_type %s %s", METHODS[trial % 2], trials[trial / 2].options));
    PetscCall(Create((TestGrid){.nx = trials[trial / 2].size, .convection = 1}, &p));
    for (int repeat = 0; repeat < 2; repeat++) PetscCall(ModelSolve(p.solver, p.b, &cost));
    EXPECT(cost.residual <= 1e-8 && cost.iterations <= 2 * trials[trial / 2].iterations,
           "trial %d: residual %g after %d", trial, cost.residual, (int)cost.iterations);
    PetscCall(VecZeroEntries(p.b));
    PetscCall(ExpectReason(&p, KSP_CONVERGED_ATOL));
    PetscCall(Destroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TransposeIsSolved(void)
{
  PetscFunctionBegin;
  for (int m = 0; m < 2; m++) {
    Problem   p;
    Mat       transpose;
    PetscReal residual;

    PetscCall(TestSetOptions("-ksp_type %s -ksp_gmres_restart %d -pc_type bjacobi", METHODS[m], RESTART));
    PetscCall(Create(GRID, &p));
    PetscCall(ExpectReason(&p, KSP_CONVERGED_RTOL));
    PetscCall(KSPSolveTranspose(p.solver, p.b, p.x));
    PetscCall(MatTranspose(p.matrix, MAT_INITIAL_MATRIX, &transpose));
    PetscCall(TestResidual(transpose, p.b, p.x, &residual));
    EXPECT(residual <= 1e-8, "%s: residual %g", METHODS[m], residual);
    PetscCall(MatDestroy(&transpose));
    PetscCall(Destroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailuresAreNamed(void)
{
  PetscFunctionBegin;
  for (int m = 0; m < 2; m++) {
    Problem p;

    PetscCall(TestSetOptions("-ksp_type %s -pc_type none", METHODS[m]));
    PetscCall(Create(GRID, &p));
    PetscCall(MatZeroEntries(p.matrix));
    PetscCall(ExpectReason(&p, KSP_DIVERGED_BREAKDOWN));
    PetscCall(MatShift(p.matrix, NAN));
    PetscCall(ExpectReason(&p, KSP_DIVERGED_NANORINF));
    PetscCall(Destroy(&p));
    PetscCall(TestSetOptions("-ksp_type %s -pc_type bjacobi -sub_pc_type lu", METHODS[m]));
    PetscCall(Create(GRID, &p));
    PetscCall(MatZeroEntries(p.matrix));
    PetscCall(ExpectReason(&p, KSP_DIVERGED_PC_FAILED));
    EXPECT_ERROR(KSPGMRESSetRestart(p.solver, 0), "-ksp_gmres_restart");
    EXPECT_ERROR(KSPGcrodrSetStrategy(p.solver, (KSPGcrodrStrategy)2), "-ksp_gcrodr_strategy must be a or b");
    EXPECT_ERROR(m ? KSPAgmresSetEigenCount(p.solver, -2) : KSPGcrodrSetRecycle(p.solver, -2), "at least 0");
    PetscCall(Destroy(&p));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleOfTheSystemDoesNotMatter(void)
{
  PetscFunctionBegin;
  for (int m = 0; m < 2; m++) {
    PetscInt iterations[3];

    for (int i = 0; i < 3; i++) {
      ModelCost cost = {0};
      Problem   p;

      PetscCall(TestSetOptions("-ksp_type %s -pc_type none", METHODS[m]));
      PetscCall(Create(GRID, &p));
      PetscCall(MatScale(p.matrix, PetscPowRealInt(1e60, i - 1)));
      PetscCall(ModelSolve(p.solver, p.b, &cost));
      EXPECT(cost.residual <= 1e-8, "%s: residual %g", METHODS[m], cost.residual);
      iterations[i] = cost.iterations;
      PetscCall(Destroy(&p));
    }
    EXPECT(PetscAbsInt(iterations[0] - iterations[1]) <= 2 && PetscAbsInt(iterations[2] - iterations[1]) <= 2,
           "%s: %d, %d and %d iterations", METHODS[m], (int)iterations[0], (int)iterations[1], (int)iterations[2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {
      TEST_CASE(ResidualsAreThoseOfGmres),     TEST_CASE(MonitorsSeeEachIterate), TEST_CASE(LimitsAndTestsAreHonoured),
      TEST_CASE(SmallAndExactProblemsEnd),     TEST_CASE(TransposeIsSolved),      TEST_CASE(FailuresAreNamed),
      TEST_CASE(ScaleOfTheSystemDoesNotMatter)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

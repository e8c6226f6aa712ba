/* What -pc_type aras chooses with no other option, and what it does when that is wrong.  ranks: 1 2 */
#include "support/elements.h"
#include "support/operators.h"

#define DEFAULT "-ksp_type fgmres -pc_type aras "

static const TestGrid rock = {.nx = 24, .ny = 24, .nz = 24, .contrast = 3};

static PetscErrorCode ExpectSolver(KSP solver, const char name[])
{
  PetscBool stated = PETSC_FALSE;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribesText((PetscObject)pc, "subdomain_solver", name, &stated));
  EXPECT(stated, "the solver is not '%s'", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the matrix over. */
static PetscErrorCode ExpectChoice(Mat matrix, const char options[], const char name[], PetscInt most_steps)
{
  KSP      solver = NULL;
  PetscInt steps;

  PetscFunctionBegin;
  PetscCall(TestSolveWith(matrix, options, PETSC_FALSE, 1.01e-8, &solver));
  PetscCall(ExpectSolver(solver, name));
  PetscCall(KSPGetIterationNumber(solver, &steps));
  EXPECT(steps <= most_steps, "%s took %d steps", name, (int)steps);
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowsTheKindOfMatrix(void)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(rock, &matrix));
  PetscCall(ExpectChoice(matrix, DEFAULT, "aggregation", 3));
  PetscCall(TestElementMatrix(130, 10, 0.3, &matrix));
  PetscCall(ExpectChoice(matrix, DEFAULT, "aggregation", 3));
  PetscCall(TestCentralMatrix(24, 3, &matrix));
  PetscCall(ExpectChoice(matrix, DEFAULT, "aggregation", 3));
  PetscCall(
      TestGridMatrix((TestGrid){.nx = 24, .ny = 24, .nz = 24, .fields = 3, .convection = 2, .shift = 1}, &matrix));
  PetscCall(ExpectChoice(matrix, DEFAULT, "blockilu", 3));
  PetscCall(TestReservoirMatrix(20, &matrix));
  PetscCall(ExpectChoice(matrix, DEFAULT, "blockilu, two stages", 4));
  PetscCall(TestGridMatrix((TestGrid){.nx = 22, .ny = 22, .nz = 22, .shift = -1}, &matrix));
  PetscCall(ExpectChoice(matrix, DEFAULT, "direct, single precision", 5));
  PetscCall(TestGridMatrix((TestGrid){.nx = 20, .ny = 20}, &matrix));
  PetscCall(ExpectChoice(matrix, DEFAULT, "direct", 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OptionsOverrideIt(void)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(rock, &matrix));
  PetscCall(ExpectChoice(matrix, DEFAULT "-sub_pc_type ilu", "as given", 200));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern stays, so the PC begins the second matrix with the solver of the first. */
static PetscErrorCode MovesToAStrongerSolver(void)
{
  const char *const methods[] = {DEFAULT, "-ksp_type gmres -ksp_pc_side right -pc_type aras"};

  PetscFunctionBegin;
  for (int m = 0; m < 2; m++) {
    KSP      solver = NULL;
    PetscInt applications;
    Mat      matrix;

    PetscCall(TestGridMatrix((TestGrid){.nx = 22, .ny = 22, .nz = 22}, &matrix));
    PetscCall(TestSolveWith(matrix, methods[m], PETSC_FALSE, 1.01e-8, &solver));
    PetscCall(ExpectSolver(solver, "aggregation"));
    PetscCall(MatShift(matrix, -1));
    PetscCall(TestSolveCounting(solver, 2, PETSC_FALSE, 1.01e-8, &applications));
    PetscCall(ExpectSolver(solver, "direct, single precision"));
    EXPECT(applications < 15, "%d applications", (int)applications);
    PetscCall(KSPDestroy(&solver));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The training solve is counted, and leaves an operator that is linear. */
static PetscErrorCode ServesMethodsThatAreNotFlexible(void)
{
  const char *const methods[] = {"-ksp_type gmres -pc_type aras", "-ksp_type cg -pc_type aras",
                                 "-ksp_type bcgs -pc_type aras"};
  Mat               matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(rock, &matrix));
  for (int m = 0; m < 3; m++) {
    KSP        solver   = NULL;
    PetscInt64 training = 0;
    PetscInt   steps;
    PC         pc;

    PetscCall(TestSolveWith(matrix, methods[m], PETSC_FALSE, 1e-6, &solver));
    PetscCall(KSPGetIterationNumber(solver, &steps));
    PetscCall(KSPGetPC(solver, &pc));
    PetscCall(TestDescribedInteger((PetscObject)pc, "training_applications", &training));
    EXPECT(steps <= 4 && training > 0, "%s: %d steps after %d in training", methods[m], (int)steps, (int)training);
    PetscCall(TestExpectLinear(pc, 1e-4));
    PetscCall(KSPDestroy(&solver));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In single precision it would stall near 1e-7. The program names it, so that the options do not give it away. */
static PetscErrorCode GivesMinresDoublePrecision(void)
{
  const char *const nestings[] = {"-pc_type aras",
                                  "-pc_type fieldsplit -pc_fieldsplit_type additive -fieldsplit_pc_type aras"};

  PetscFunctionBegin;
  for (int n = 0; n < 2; n++) {
    KSPConvergedReason reason;
    PetscReal          error;
    KSP                solver;
    Mat                matrix;
    Vec                b, x, product;

    PetscCall(TestGridMatrix((TestGrid){.nx = 20, .ny = 20, .nz = 20, .fields = n + 1, .contrast = 2}, &matrix));
    PetscCall(TestSetOptions("%s -ksp_rtol 1e-11 -ksp_max_it 200", nestings[n]));
    PetscCall(TestCreateSolver(matrix, &solver));
    PetscCall(KSPSetType(solver, KSPMINRES));
    PetscCall(TestRandomVector(matrix, 1, &b));
    PetscCall(MatCreateVecs(matrix, &x, &product));
    PetscCall(KSPSolve(solver, b, x));
    PetscCall(KSPGetConvergedReason(solver, &reason));
    PetscCall(MatMult(matrix, x, product));
    PetscCall(TestDistance(product, b, &error));
    EXPECT(reason > 0 && error < 1e-9, "nesting %d: %s at %g", n, KSPConvergedReasons[reason], (double)error);
    PetscCall(VecDestroy(&b));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&product));
    PetscCall(KSPDestroy(&solver));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A definite matrix whose row sums mislead is no wave equation. */
static PetscErrorCode IteratesOnAScaledDefiniteMatrix(void)
{
  Mat matrix;
  Vec scales;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 40, .ny = 40, .nz = 40}, &matrix));
  PetscCall(TestRandomVector(matrix, 3, &scales));
  PetscCall(VecScale(scales, 2));
  PetscCall(VecExp(scales));
  PetscCall(MatDiagonalScale(matrix, scales, scales));
  PetscCall(VecDestroy(&scales));
  PetscCall(ExpectChoice(matrix, DEFAULT, "aggregation", 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changing the sign of one field's diagonal gives the signs of a stabilised Stokes problem, and no zeros. */
static PetscErrorCode IteratesOnNodesOfBothSigns(void)
{
  PetscScalar *values;
  PetscInt     size;
  Mat          matrix;
  Vec          diagonal;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 32, .ny = 32, .nz = 32, .fields = 2}, &matrix));
  PetscCall(MatCreateVecs(matrix, &diagonal, NULL));
  PetscCall(MatGetDiagonal(matrix, diagonal));
  PetscCall(VecGetLocalSize(diagonal, &size));
  PetscCall(VecGetArray(diagonal, &values));
  for (PetscInt i = 1; i < size; i += 2) values[i] *= -1.5;
  PetscCall(VecRestoreArray(diagonal, &values));
  PetscCall(MatDiagonalSet(matrix, diagonal, INSERT_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(ExpectChoice(matrix, DEFAULT, "blockilu", 4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At such a Peclet number the multigrid stands still, and is soon given up. */
static PetscErrorCode LeavesMultigridWhereItFails(void)
{
  PetscBool stayed = PETSC_TRUE;
  KSP       solver = NULL;
  Mat       matrix;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(TestCentralMatrix(24, 3000, &matrix));
  PetscCall(TestSolveWith(matrix, DEFAULT "-ksp_max_it 12", PETSC_FALSE, 1.01e-8, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribesText((PetscObject)pc, "subdomain_solver", "aggregation", &stayed));
  EXPECT(!stayed, "the multigrid was kept");
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TurnsToFactorsOverManySolves(void)
{
  PetscInt applications;
  KSP      solver = NULL;
  Mat      matrix;

  PetscFunctionBegin;
  PetscCall(TestElementMatrix(130, 10, 0.3, &matrix));
  PetscCall(TestSolveWith(matrix, DEFAULT, PETSC_FALSE, 1.01e-8, &solver));
  for (PetscInt seed = 2; seed < 30; seed++) {
    PetscCall(TestSolveCounting(solver, seed, PETSC_FALSE, 1.01e-8, &applications));
    if (seed == 3) PetscCall(ExpectSolver(solver, "aggregation"));
  }
  PetscCall(ExpectSolver(solver, "direct, single precision"));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Small changes leave the factors alone, and a large one renews them within the solve. */
static PetscErrorCode KeepsFactorsWhileTheyServe(void)
{
  PetscInt64 factorisations[2] = {0, 0};
  PetscInt   applications;
  KSP        solver = NULL;
  Mat        matrix;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 22, .ny = 22, .nz = 22, .shift = -1}, &matrix));
  PetscCall(TestSolveWith(matrix, DEFAULT, PETSC_FALSE, 1.01e-8, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  for (PetscInt step = 0; step < 7; step++) {
    PetscCall(MatShift(matrix, step < 6 ? 1e-7 : -0.5));
    PetscCall(TestSolveCounting(solver, step, PETSC_FALSE, 1.01e-8, &applications));
    PetscCall(TestDescribedInteger((PetscObject)pc, "factorisations", &factorisations[step == 6]));
  }
  EXPECT(factorisations[0] == 1 && factorisations[1] == 2 && applications < 25,
         "%d factorisations, then %d with %d applications", (int)factorisations[0], (int)factorisations[1],
         (int)applications);
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(FollowsTheKindOfMatrix),       TEST_CASE(OptionsOverrideIt),
                            TEST_CASE(MovesToAStrongerSolver),       TEST_CASE(ServesMethodsThatAreNotFlexible),
                            TEST_CASE(GivesMinresDoublePrecision),   TEST_CASE(IteratesOnAScaledDefiniteMatrix),
                            TEST_CASE(IteratesOnNodesOfBothSigns),   TEST_CASE(LeavesMultigridWhereItFails),
                            TEST_CASE(TurnsToFactorsOverManySolves), TEST_CASE(KeepsFactorsWhileTheyServe)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/* Systems that break domain decomposition solvers, through the library.  ranks: 1 2 3 4 */
#include "support/operators.h"

#define FLEXIBLE "-ksp_type fgmres -ksp_gmres_restart 300 -ksp_max_it 300 -ksp_gmres_modifiedgramschmidt -pc_type aras "

typedef PetscScalar Entry(PetscInt size, PetscInt row, PetscInt column);

/* A matrix of the nonzero values of a function. The first `idle` ranks get no rows, if there are more. */
static PetscErrorCode Tabulate(PetscInt size, Entry *entry, PetscMPIInt idle, Mat *matrix)
{
  PetscMPIInt rank, ranks;
  PetscInt    local, first, end;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  idle  = PetscMin(idle, ranks - 1);
  local = rank < idle ? 0 : size / (ranks - idle) + (rank - idle < size % (ranks - idle));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, local, local, size, size, local, NULL, size, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < size; j++)
      if (entry(size, i, j) != 0.0) PetscCall(MatSetValue(*matrix, i, j, entry(size, i, j), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar Chain(PETSC_UNUSED PetscInt size, PetscInt i, PetscInt j)
{
  return i == j ? 2.01 : PetscAbsInt(i - j) == 1 ? -1 : 0;
}

static PetscScalar Diagonal(PETSC_UNUSED PetscInt size, PetscInt i, PetscInt j)
{
  return i == j ? 1 + (PetscReal)i : 0;
}

static PetscScalar Islands(PetscInt size, PetscInt i, PetscInt j)
{
  return i % 3 == j % 3 ? Chain(size, i / 3, j / 3) : 0;
}

/* Regular, though no diagonal is stored and every block of odd size is singular. */
static PetscScalar Hollow(PETSC_UNUSED PetscInt size, PetscInt i, PetscInt j)
{
  return j == i + 1 ? 1 : j == i - 1 ? -1.1 : 0;
}

/* One-way coupling: no entry has a mirror image. */
static PetscScalar Upwind(PetscInt size, PetscInt i, PetscInt j)
{
  return i == j ? 1.1 : j == (i + size - 1) % size ? -1 : 0;
}

static PetscScalar Neumann(PetscInt size, PetscInt i, PetscInt j)
{
  return i == j ? (i > 0) + (i < size - 1) : PetscAbsInt(i - j) == 1 ? -1 : 0;
}

static PetscScalar Spoilt(PetscInt size, PetscInt i, PetscInt j)
{
  return i == size - 1 && j == i ? NAN : Chain(size, i, j);
}

static PetscErrorCode ExpectSolved(PetscInt size, Entry *entry, PetscMPIInt idle, const char options[],
                                   const char key[])
{
  Mat        matrix;
  KSP        solver;
  PC         pc;
  PetscInt   count;
  PetscInt64 stated;

  PetscFunctionBegin;
  PetscCall(Tabulate(size, entry, idle, &matrix));
  PetscCall(TestSetOptions(FLEXIBLE "%s", options));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 2e-8, &count));
  PetscCall(TestSolveCounting(solver, 2, PETSC_TRUE, 2e-8, &count));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribedInteger((PetscObject)pc, key, &stated));
  EXPECT(stated > 0, "with %s, %s is %d", options, key, (int)stated);
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TinyAndEmpty(void)
{
  PetscFunctionBegin;
  PetscCall(ExpectSolved(1, Chain, 0, "", "subdomains"));
  PetscCall(ExpectSolved(3, Chain, 0, "", "subdomains"));
  PetscCall(ExpectSolved(3, Chain, 1, "-pc_aras_subdomains 50 -pc_aras_schwarz multiplicative", "subdomains"));
  PetscCall(ExpectSolved(9, Chain, 3, "-pc_aras_subdomains 4 -pc_aras_patches 7 -pc_aras_dense_limit 0", "subdomains"));
  PetscCall(ExpectSolved(60, Chain, 2, "-pc_aras_subdomains 2 -pc_aras_overlap 1000", "subdomains"));
  PetscCall(
      ExpectSolved(60, Chain, 1, "-pc_aras_subdomains 7 -pc_aras_block_size 4 -pc_aras_whole_blocks", "subdomains"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnusualGraphs(void)
{
  PetscFunctionBegin;
  PetscCall(ExpectSolved(40, Diagonal, 0, "-pc_aras_subdomains 5", "subdomains"));
  PetscCall(ExpectSolved(90, Islands, 0, "-pc_aras_subdomains 5", "subdomains"));
  PetscCall(ExpectSolved(90, Upwind, 0, "-pc_aras_subdomains 6 -pc_aras_overlap 0", "subdomains"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SingularBlocksRecover(void)
{
  PetscFunctionBegin;
  PetscCall(ExpectSolved(40, Hollow, 0, "-pc_aras_subdomains 4 -pc_aras_partitioner rows", "repaired_pivots"));
  PetscCall(ExpectSolved(40, Hollow, 0, "-pc_aras_subdomains 4 -pc_aras_partitioner rows -sub_pc_type lu",
                         "replaced_subdomain_solvers"));
  PetscCall(ExpectSolved(40, Hollow, 0, "-pc_aras_subdomains 2 -pc_aras_partitioner rows", "repaired_pivots"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SingularConsistentSystem(void)
{
  Mat          matrix;
  MatNullSpace constants;
  KSP          solver;
  Vec          b, x;
  PetscReal    residual;

  PetscFunctionBegin;
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  for (int trial = 0; trial < 4; trial++) {
    PetscCall(Tabulate(150, Neumann, 0, &matrix));
    if (trial % 2) PetscCall(MatSetNullSpace(matrix, constants));
    PetscCall(TestSetOptions(FLEXIBLE "-pc_aras_subdomains %d", trial < 2 ? 6 : 1));
    PetscCall(TestCreateSolver(matrix, &solver));
    for (PetscInt seed = 0; seed < 3; seed++) {
      PetscCall(TestRandomVector(matrix, seed, &b));
      PetscCall(MatNullSpaceRemove(constants, b));
      PetscCall(VecDuplicate(b, &x));
      PetscCall(KSPSolve(solver, b, x));
      PetscCall(TestResidual(matrix, b, x, &residual));
      EXPECT(residual < 2e-8, "trial %d, right-hand side %d: residual %g", trial, (int)seed, (double)residual);
      PetscCall(VecDestroy(&b));
      PetscCall(VecDestroy(&x));
    }
    PetscCall(KSPDestroy(&solver));
    PetscCall(MatDestroy(&matrix));
  }
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ZeroRightHandSideAndGuess(void)
{
  Mat       matrix;
  KSP       solver;
  Vec       b, x;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(Tabulate(80, Chain, 0, &matrix));
  PetscCall(TestSetOptions("-pc_type aras -pc_aras_subdomains 5 -ksp_rtol 1e-11"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(MatCreateVecs(matrix, &b, NULL));
  PetscCall(TestRandomVector(matrix, 1, &x));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(VecNorm(x, NORM_2, &norm));
  EXPECT(norm == 0, "b = 0 gave a solution of norm %g", (double)norm);
  PetscCall(VecSet(b, 1));
  PetscCall(VecSet(x, -7));
  PetscCall(KSPSetInitialGuessNonzero(solver, PETSC_TRUE));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(TestResidual(matrix, b, x, &norm));
  EXPECT(norm < 1e-8, "a guess left a residual of %g", (double)norm);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyShifted(Mat shell, Vec x, Vec y)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &matrix));
  PetscCall(MatMult(matrix, x, y));
  PetscCall(VecAXPY(y, 0.01, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatrixFreeOperator(void)
{
  Mat      matrix, shell;
  PC       pc;
  KSP      solver;
  PetscInt rows, count;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 15, .ny = 15}, &matrix));
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, matrix, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))MultiplyShifted));
  PetscCall(TestSetOptions("-pc_type aras -pc_aras_subdomains 6 -ksp_pc_side right"));
  PetscCall(TestCreateSolver(shell, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  EXPECT_ERROR(PCSetUp(pc), "assembled");
  PetscCall(KSPSetOperators(solver, shell, matrix));
  PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 2e-8, &count));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFailure(Entry *entry, const char options[])
{
  Mat                matrix;
  KSP                solver;
  PC                 pc;
  Vec                b, x;
  KSPConvergedReason reason;
  PCFailedReason     failure;

  PetscFunctionBegin;
  PetscCall(Tabulate(40, entry, 0, &matrix));
  PetscCall(TestSetOptions("-pc_type aras -pc_aras_subdomains 4 -pc_aras_partitioner rows %s", options));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(KSPGetConvergedReason(solver, &reason));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCGetFailedReason(pc, &failure));
  EXPECT(reason == KSP_DIVERGED_PC_FAILED && failure == PC_SUBPC_ERROR, "with %s: %s, %s", options,
         KSPConvergedReasons[reason], PCFailedReasons[failure]);
  /* New values, with which no subdomain fails, end the failure. */
  if (entry != Spoilt) {
    PetscInt count;

    PetscCall(MatSetOption(matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(MatShift(matrix, 8));
    PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 1e-4, &count));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the last subdomain is indefinite, so that CG breaks down on it alone. */
static PetscScalar LastIndefinite(PetscInt size, PetscInt i, PetscInt j)
{
  return i == j && i > size - 5 ? -3 : Chain(size, i, j);
}

static PetscErrorCode FailureOnOneRankEndsAll(void)
{
  PetscFunctionBegin;
  PetscCall(ExpectFailure(Spoilt, "-ksp_type fgmres"));
  PetscCall(ExpectFailure(Hollow, "-ksp_type gmres -sub_pc_type lu -pc_aras_recover 0"));
  PetscCall(ExpectFailure(LastIndefinite, "-ksp_type fgmres -sub_ksp_type cg -sub_pc_type none"));
  PetscCall(ExpectFailure(LastIndefinite, "-ksp_type gmres -sub_ksp_type cg -sub_pc_type none"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shift deep into the spectrum makes the Galerkin matrices nearly singular, and plain Schwarz does not converge. */
static PetscErrorCode GuardTurnsToLeastSquares(void)
{
  Mat       matrix;
  KSP       solver;
  PC        pc;
  PetscInt  counts[2];
  PetscBool turned;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 90, .ny = 90, .shift = -1.3}, &matrix));
  PetscCall(TestSetOptions(
      FLEXIBLE "-pc_aras_subdomains 6 -pc_aras_partitioner rows -pc_aras_patches 1 -pc_aras_basis_size 200"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 2e-8, &counts[0]));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribesText((PetscObject)pc, "projection", "least squares", &turned));
  EXPECT(turned, "the Galerkin projection stayed for %d applications", (int)counts[0]);
  PetscCall(TestExpectLinear(pc, 1e-6));
  PetscCall(TestSolveCounting(solver, 2, PETSC_TRUE, 2e-8, &counts[1]));
  EXPECT(counts[1] < counts[0], "the adjoint took %d applications", (int)counts[1]);
  PetscCall(TestExpectLinear(pc, 1e-6));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(TinyAndEmpty),
                            TEST_CASE(UnusualGraphs),
                            TEST_CASE(SingularBlocksRecover),
                            TEST_CASE(SingularConsistentSystem),
                            TEST_CASE(ZeroRightHandSideAndGuess),
                            TEST_CASE(MatrixFreeOperator),
                            TEST_CASE(FailureOnOneRankEndsAll),
                            TEST_CASE(GuardTurnsToLeastSquares)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

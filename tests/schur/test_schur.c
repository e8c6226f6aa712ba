/* -pc_type schur as a solver: any matrix, any subdomains, any outer method. ranks: 1 2 3 4 */
#include "ras/partition.h"
#include "schur/beams.h"

static const TestGrid    GRID    = {.nx = 7, .ny = 6, .nz = 4, .convection = 2, .contrast = 2};
static const char *const FORMS[] = {"dense", "sparse -pc_schur_keep 0.3", "ilut -pc_schur_keep 0.3"};

/* Expects a solve and a transposed one to reach 1e-8 in at most `most` outer iterations. */
static PetscErrorCode ExpectSolves(KSP solver, PetscInt most)
{
  PetscInt iterations;
  Mat      matrix;
  Vec      b, x, r;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver, &matrix, NULL));
  PetscCall(TestRandomVector(matrix, 3, &b));
  PetscCall(VecNormalize(b, NULL));
  PetscCall(MatCreateVecs(matrix, &x, &r));
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscReal residual;

    PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(solver, b, x));
    PetscCall((transpose ? MatMultTranspose : MatMult)(matrix, x, r));
    PetscCall(VecAXPY(r, -1, b));
    PetscCall(VecNorm(r, NORM_2, &residual));
    PetscCall(KSPGetIterationNumber(solver, &iterations));
    EXPECT(residual < 1e-8 && iterations <= most, "residual %g in %d steps, transpose %d", (double)residual,
           (int)iterations, transpose);
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for a new solver, which must have an interface of a size in [least, largest]. */
static PetscErrorCode ExpectSolved(Mat matrix, PetscInt most, PetscInt least, PetscInt largest)
{
  PetscInt64 size;
  KSP        solver;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPSetTolerances(solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, most + 1));
  PetscCall(ExpectSolves(solver, most));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribedInteger((PetscObject)pc, "interface_size", &size));
  EXPECT(size >= least && size <= largest, "interface of %d rows", (int)size);
  PetscCall(KSPDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnyNumberOfSubdomains(void)
{
  const int counts[] = {1, 2, 7, 1000};
  Mat       matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 7, .ny = 6, .convection = 2, .contrast = 1}, &matrix));
  for (int c = 0; c < 4; c++) {
    for (int f = 0; f < 3; f++) {
      PetscCall(TestSetOptions(
          "-ksp_type fgmres -pc_type schur -pc_schur_subdomains %d -pc_schur_form %s -pc_schur_adaptive %d", counts[c],
          FORMS[f], (c + f) % 2));
      PetscCall(ExpectSolved(matrix, 1, c > 0, c > 0 ? 41 : 0));
    }
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnyMethodOutsideAndInside(void)
{
  const struct {
    const char *options;
    PetscInt    most;
  } methods[] = {{"", 2},
                 {"-ksp_type preonly", 1},
                 {"-ksp_type bcgs -pc_schur_adaptive", 2},
                 {"-pc_schur_adaptive -pc_schur_interface_ksp_type gmres -pc_schur_interface_ksp_pc_side right", 2},
                 {"-ksp_type fgmres -pc_schur_interface_ksp_rtol 1e-3", 4},
                 {"-ksp_type fgmres -pc_schur_interface_ksp_type preonly -pc_schur_adaptive", 20}};
  /* Without a graph partitioner the subdomains are slabs, whose interface is larger. */
  const PetscInt largest = strcmp(ARAS_PARTITIONER_DEFAULT, ARAS_PARTITIONER_ROWS) == 0 ? 140 : 120;
  Mat            matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(GRID, &matrix));
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(methods); m++) {
    PetscCall(TestSetOptions("-pc_type schur -pc_schur_subdomains 5 %s", methods[m].options));
    PetscCall(ExpectSolved(matrix, methods[m].most, 1, largest));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OneSweepIsLinear(void)
{
  Mat matrix;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(GRID, &matrix));
  for (int f = 0; f < 3; f++) {
    PetscCall(TestSetOptions(
        "-pc_type schur -pc_schur_subdomains 4 -pc_schur_interface_ksp_type preonly -pc_schur_form %s", FORMS[f]));
    PetscCall(TestCreatePC(matrix, &pc));
    PetscCall(TestExpectLinear(pc, 1e-10));
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockMatrices(void)
{
  Mat matrix, blocked;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 6, .ny = 6, .fields = 3, .convection = 1}, &matrix));
  PetscCall(MatConvert(matrix, MATBAIJ, MAT_INITIAL_MATRIX, &blocked));
  PetscCall(TestSetOptions("-pc_type schur -pc_schur_subdomains 2 -pc_schur_partitioner rows"));
  PetscCall(ExpectSolved(matrix, 2, 18, 18));
  PetscCall(ExpectSolved(blocked, 2, 18, 18));
  PetscCall(MatDestroy(&matrix));
  PetscCall(MatDestroy(&blocked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { ROWS = 120 };
typedef enum { DIAGONAL, ONE_WAY, ARROW, SADDLE, SHIFT, PATTERNS } Pattern;

static PetscScalar Entry(Pattern pattern, PetscInt i, PetscInt j)
{
  const PetscInt distance = PetscAbsInt(i - j);

  if (pattern == SHIFT) return j == (i + 1) % ROWS;
  if (pattern == SADDLE && (i % 3 == 2 || j % 3 == 2))
    return distance == 1 ? (PetscReal)(i % 3 == 2 ? j - i : i - j) : 0;
  if (i == j) return 4 + TestRandom(1, i);
  if (pattern == ONE_WAY) return j == i + 1 || j == i - 7 ? -1 : 0;
  if (pattern == ARROW) return i == ROWS - 1 || j == ROWS - 1 ? 0.1 : -(distance == 1);
  return pattern == SADDLE && distance <= 2 ? -1 : 0;
}

/* The first of several ranks has no rows. */
static PetscErrorCode PatternMatrix(Pattern pattern, Mat *matrix)
{
  PetscMPIInt rank, ranks;
  PetscInt    first, end, rows = ROWS;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks > 1) rows = rank == 0 ? 0 : ROWS / (ranks - 1) + (rank == 1 ? ROWS % (ranks - 1) : 0);
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, ROWS, ROWS, rows, NULL, ROWS - rows, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < ROWS; j++)
      if (Entry(pattern, i, j) != 0.0) PetscCall(MatSetValue(*matrix, i, j, Entry(pattern, i, j), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interiors of the cyclic shift are singular, so the outer method has their repairs to make up for. */
static PetscErrorCode AwkwardPatterns(void)
{
  const PetscInt interface[PATTERNS] = {0, 21, 4, 12, 12}, most[PATTERNS] = {1, 1, 1, 1, 10};
  Mat            matrix;

  PetscFunctionBegin;
  for (Pattern pattern = DIAGONAL; pattern < PATTERNS; pattern++) {
    PetscCall(PatternMatrix(pattern, &matrix));
    for (int f = 0; f < (pattern == SHIFT ? 1 : 3); f += 2) {
      PetscCall(TestSetOptions("-ksp_type fgmres -pc_type schur -pc_schur_subdomains 4 -pc_schur_partitioner rows "
                               "-pc_schur_elimination %s -pc_schur_form %s",
                               PetscDefined(HAVE_MUMPS) ? "mumps" : "solves", FORMS[f]));
      PetscCall(ExpectSolved(matrix, most[pattern], pattern != DIAGONAL, interface[pattern]));
    }
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewValuesPatternsAndSettings(void)
{
  Mat matrix, other;
  KSP solver;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(GRID, &matrix));
  PetscCall(PatternMatrix(ONE_WAY, &other));
  PetscCall(TestSetOptions("-ksp_type preonly -pc_type schur -pc_schur_subdomains 3 -pc_schur_adaptive"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  for (PCSchurForm form = PC_SCHUR_FORM_DENSE; form <= PC_SCHUR_FORM_ILUT; form++) {
    PetscCall(PCSchurSetForm(pc, form));
    PetscCall(ExpectSolves(solver, 1));
    PetscCall(MatShift(matrix, 0.5));
    PetscCall(ExpectSolves(solver, 1));
  }
  PetscCall(KSPReset(solver));
  PetscCall(KSPSetOperators(solver, other, other));
  PetscCall(ExpectSolves(solver, 1));
  PetscCall(MatDestroy(&other));
  PetscCall(PatternMatrix(ARROW, &other));
  PetscCall(KSPSetOperators(solver, other, other));
  PetscCall(ExpectSolves(solver, 1));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscCall(MatDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDiagonalEntry(Mat matrix, PetscInt row, PetscScalar value)
{
  PetscFunctionBegin;
  PetscCall(MatSetValue(matrix, row, row, value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row 0 is in an interior, and row 29 on the interface. */
static PetscErrorCode FailureIsReportedAndPasses(void)
{
  KSPConvergedReason reason;
  PCFailedReason     failure;
  Mat                matrix;
  Vec                b, x;
  KSP                solver;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(PatternMatrix(ONE_WAY, &matrix));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(TestSetOptions("-pc_type schur -pc_schur_subdomains 4 -pc_schur_partitioner rows"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  for (PetscInt row = 0; row < 30; row += 29) {
    PetscCall(SetDiagonalEntry(matrix, row, NAN));
    PetscCall(KSPSolve(solver, b, x));
    PetscCall(KSPGetConvergedReason(solver, &reason));
    PetscCall(PCGetFailedReason(pc, &failure));
    EXPECT(reason == KSP_DIVERGED_PC_FAILED && failure != PC_NOERROR, "reasons %d and %d", reason, failure);
    PetscCall(SetDiagonalEntry(matrix, row, 4));
    PetscCall(ExpectSolves(solver, 2));
  }
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadSettings(void)
{
  Mat matrix;
  IS  boxes;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(TestBeamsCreate((TestBeams){1, 2, 2, 1}, &matrix, &boxes));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCSCHUR));
  PetscCall(PCSetOperators(pc, matrix, matrix));
  EXPECT_ERROR(PCSchurSetSubdomainCount(pc, 0), "-pc_schur_subdomains");
  EXPECT_ERROR(PCSchurSetDropping(pc, PETSC_DECIDE, 5), "-pc_schur_keep");
  EXPECT_ERROR(PCSchurSetIlutDropping(pc, -0.5, 1), "-pc_schur_ilut_threshold");
  EXPECT_ERROR(PCSchurGetSubKSP(pc, NULL, NULL), "PCSetUp");
  PetscCall(PCSchurSetPartition(pc, 7, boxes));
  EXPECT_ERROR(PCSetUp(pc), "from 0 to 6");
  PetscCall(PCSchurSetPartition(pc, 11, boxes));
  PetscCall(PCSetUp(pc));
  PetscCall(PCDestroy(&pc));
  PetscCall(ISDestroy(&boxes));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(AnyNumberOfSubdomains),
                            TEST_CASE(AnyMethodOutsideAndInside),
                            TEST_CASE(OneSweepIsLinear),
                            TEST_CASE(BlockMatrices),
                            TEST_CASE(AwkwardPatterns),
                            TEST_CASE(NewValuesPatternsAndSettings),
                            TEST_CASE(FailureIsReportedAndPasses),
                            TEST_CASE(BadSettings)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

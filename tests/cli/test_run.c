/* The solve driver as the commands use it, and its passes over a matrix. ranks: 1 3 */
#include "cli/convert.h"
#include "driver/rows.h"
#include "driver/run.h"
#include "support/problems.h"

static PetscErrorCode UseJacobi(KSP solver, void *calls)
{
  PC pc;

  PetscFunctionBegin;
  ++*(int *)calls;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSolution(ArasRun run, Mat matrix, Vec b, Vec x)
{
  const ArasOutcome outcome = ArasRunLastOutcome(run);
  PetscReal         residual;

  PetscFunctionBegin;
  PetscCall(TestResidual(matrix, b, x, &residual));
  EXPECT(outcome.converged && residual < 1e-8, "residual %g", (double)residual);
  EXPECT(PetscAbsReal(outcome.residual - residual) < 1e-11, "claimed %g", (double)outcome.residual);
  PetscCall(VecZeroEntries(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveSequence(const char options[], PCType expected)
{
  int       calls = 0, status;
  PetscBool same;
  ArasRun   run;
  Mat       matrix, transpose;
  Vec       b, x;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("%s", options));
  PetscCall(TestGridMatrix((TestGrid){.nx = 12, .ny = 10, .convection = 2, .contrast = 2}, &matrix));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(ArasRunCreate(PETSC_COMM_WORLD, "test", &run));
  PetscCall(ArasRunSetDefaults(run, UseJacobi, &calls));
  for (int step = 0; step < 2; step++) {
    PetscCall(MatShift(matrix, step));
    PetscCall(MatTranspose(matrix, MAT_INITIAL_MATRIX, &transpose));
    PetscCall(ArasRunSetMatrix(run, matrix));
    PetscCall(ArasRunSolve(run, b, x));
    PetscCall(ExpectSolution(run, matrix, b, x));
    PetscCall(ArasRunSolveTranspose(run, b, x));
    PetscCall(ExpectSolution(run, transpose, b, x));
    PetscCall(MatDestroy(&transpose));
  }
  PetscCall(KSPGetPC(ArasRunSolver(run), &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, expected, &same));
  PetscCall(ArasRunFinish(&run, &status));
  EXPECT(same && calls == 1 && status == 0, "%s: type kept %d, %d solvers, status %d", options, (int)same, calls,
         status);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NewValuesAndTransposes(void)
{
  PetscFunctionBegin;
  PetscCall(SolveSequence(" ", PCJACOBI));
  PetscCall(SolveSequence("-pc_type asm -equilibrate", PCASM));
  PetscCall(SolveSequence("-pc_type aras -pc_aras_subdomains 4", PCARAS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With Jacobi's method, an indefinite problem on a long line of cells needs a step for each cell. */
static PetscErrorCode StagnationEndsInADirectSolve(void)
{
  int     calls = 0, status;
  ArasRun run;
  Mat     matrix;
  Vec     b, x;

  PetscFunctionBegin;
  PetscCall(TestSetOptions(" "));
  PetscCall(TestGridMatrix((TestGrid){.nx = 2000, .ny = 1}, &matrix));
  PetscCall(MatShift(matrix, -2.7));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(ArasRunCreate(PETSC_COMM_WORLD, "test", &run));
  PetscCall(ArasRunSetDefaults(run, UseJacobi, &calls));
  PetscCall(ArasRunDistrustMatrices(run));
  PetscCall(ArasRunSetMatrix(run, matrix));
  for (int solve = 0; solve < 2; solve++) {
    PetscCall(ArasRunSolve(run, b, x));
    PetscCall(ExpectSolution(run, matrix, b, x));
    const PetscInt iterations = ArasRunLastOutcome(run).iterations;

    EXPECT(solve ? iterations < 4 : iterations >= 100 && iterations < 400, "solve %d: %d iterations", solve,
           (int)iterations);
  }
  PetscCall(ArasRunFinish(&run, &status));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { ORDER = 24 };

static PetscBool HasEntry(PetscInt seed, PetscInt row, PetscInt column)
{
  return (PetscBool)(TestRandom(seed, row * ORDER + column) > 0.75 || column == (row * row + seed) % ORDER);
}

/* Kuhn's serial search for an augmenting path. */
static PetscBool Augment(PetscInt seed, PetscInt row, PetscInt holder[], PetscBool seen[])
{
  for (PetscInt column = 0; column < ORDER; column++) {
    if (seen[column] || !HasEntry(seed, row, column)) continue;
    seen[column] = PETSC_TRUE;
    if (holder[column] && !Augment(seed, holder[column] - 1, holder, seen)) continue;
    holder[column] = row + 1;
    return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static PetscErrorCode RandomPattern(PetscInt seed, Mat *matrix)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ORDER, ORDER, ORDER, NULL, ORDER, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < ORDER; j++)
      if (i == j || HasEntry(seed, i, j)) PetscCall(MatSetValue(*matrix, i, j, HasEntry(seed, i, j), INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StructureAgreesWithSerialMatching(void)
{
  int singular = 0, hidden = 0;

  PetscFunctionBegin;
  for (PetscInt seed = 0; seed < 100; seed++) {
    PetscInt holder[ORDER] = {0}, rank = 0;
    char     cause[128];
    Mat      matrix;

    for (PetscInt row = 0; row < ORDER; row++) rank += Augment(seed, row, holder, (PetscBool[ORDER]){PETSC_FALSE});
    PetscCall(RandomPattern(seed, &matrix));
    PetscCall(ArasFindStructuralSingularity(matrix, 4, cause, sizeof cause));
    EXPECT(!cause[0] == (rank == ORDER), "seed %d has rank %d, cause '%s'", (int)seed, (int)rank, cause);
    singular += rank < ORDER;
    hidden += strstr(cause, "fewer unknowns") != NULL;
    PetscCall(MatDestroy(&matrix));
  }
  EXPECT(singular < 80 && hidden > 0, "the sample is one-sided: %d singular, %d without an empty line", singular,
         hidden);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry (i, j) of a matrix with ragged blocks and both signs. */
static PetscScalar Entry(PetscInt seed, PetscBool symmetric, PetscInt i, PetscInt j)
{
  if (symmetric && j < i) return Entry(seed, symmetric, j, i);
  return HasEntry(seed, i, j) ? TestRandom(seed + 1000, i * ORDER + j) - 0.3 : 0;
}

static PetscErrorCode RaggedMatrix(PetscInt seed, PetscBool symmetric, PetscInt block_size, Mat *matrix)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatCreate(PETSC_COMM_WORLD, matrix));
  PetscCall(MatSetSizes(*matrix, PETSC_DECIDE, PETSC_DECIDE, ORDER, ORDER));
  PetscCall(MatSetBlockSize(*matrix, block_size));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*matrix, ORDER, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*matrix, ORDER, NULL, ORDER, NULL));
  PetscCall(MatSetOption(*matrix, MAT_IGNORE_ZERO_ENTRIES, PETSC_TRUE));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < ORDER; j++)
      PetscCall(MatSetValue(*matrix, i, j, Entry(seed, symmetric, i, j), ADD_VALUES));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares A x, |A| |x| and |A|^T |x|, for x_j = 5 - j, with their sums. */
static PetscErrorCode ExpectProducts(Mat matrix, PetscInt seed, PetscBool symmetric)
{
  PetscInt first, end;
  Vec      x, y;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &x, &y));
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  for (PetscInt j = first; j < end; j++) PetscCall(VecSetValue(x, j, 5 - j, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(x));
  PetscCall(VecAssemblyEnd(x));
  for (int kind = 0; kind < 3; kind++) {
    PetscReal error;

    PetscCall(kind ? ArasAbsoluteProduct(matrix, (PetscBool)(kind == 2), x, y) : MatMult(matrix, x, y));
    for (PetscInt i = first; i < end; i++)
      for (PetscInt j = 0; j < ORDER; j++) {
        const PetscScalar term = (kind == 2 ? Entry(seed, symmetric, j, i) : Entry(seed, symmetric, i, j)) * (5 - j);

        PetscCall(VecSetValue(y, i, kind ? -PetscAbsScalar(term) : -term, ADD_VALUES));
      }
    PetscCall(VecAssemblyBegin(y));
    PetscCall(VecAssemblyEnd(y));
    PetscCall(VecNorm(y, NORM_INFINITY, &error));
    EXPECT(error < 1e-12, "seed %d, product %d: error %g", (int)seed, kind, (double)error);
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With blocks of 12, one of three ranks is empty. */
static PetscErrorCode EveryStorageGivesTheSameProducts(void)
{
  static const MatType  types[] = {MATAIJ, MATBAIJ, MATSBAIJ, MATDENSE};
  static const PetscInt sizes[] = {1, 2, 3, 4, 12};

  PetscFunctionBegin;
  for (PetscInt seed = 0; seed < 20; seed++) {
    const PetscBool symmetric = (PetscBool)(seed % 4 == 2);
    Mat             matrix;

    PetscCall(RaggedMatrix(seed, symmetric, sizes[seed % 5], &matrix));
    PetscCall(ArasConvertMatrix(types[seed % 4], &matrix));
    PetscCall(ExpectProducts(matrix, seed, symmetric));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(NewValuesAndTransposes), TEST_CASE(StagnationEndsInADirectSolve),
                            TEST_CASE(StructureAgreesWithSerialMatching), TEST_CASE(EveryStorageGivesTheSameProducts)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

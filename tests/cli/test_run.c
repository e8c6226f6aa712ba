/* The solve driver as the commands use it, and the search for structural singularity. ranks: 1 3 */
#include "driver/diagnose.h"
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
    PetscCall(ArasFindStructuralSingularity(matrix, cause, sizeof cause));
    EXPECT(!cause[0] == (rank == ORDER), "seed %d has rank %d, cause '%s'", (int)seed, (int)rank, cause);
    singular += rank < ORDER;
    hidden += strstr(cause, "fewer unknowns") != NULL;
    PetscCall(MatDestroy(&matrix));
  }
  EXPECT(singular < 80 && hidden > 0, "the sample is one-sided: %d singular, %d without an empty line", singular,
         hidden);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(NewValuesAndTransposes), TEST_CASE(StructureAgreesWithSerialMatching)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

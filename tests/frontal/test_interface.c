/* The frontal solver as a PETSc type: failures, refusals, views, and use inside another PC.
   ranks: 1 4 */
#include "frontal/checks.h"

static PetscErrorCode Diagonal(PetscInt rows, PetscInt columns, PetscScalar value, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, rows, columns, 1, NULL, matrix));
  for (PetscInt i = 0; i < rows; i++) PetscCall(MatSetValue(*matrix, i, i, value, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Three nodes leave the fourth rank an empty block. */
static PetscErrorCode SolvesTheBlocksOfSchwarz(void)
{
  const TestGrid    grids[]   = {{.nx = 3, .fields = 2}, {.nx = 20, .ny = 15, .fields = 2, .convection = 1}};
  const char *const solvers[] = {"frontal", "lu"};

  PetscFunctionBegin;
  for (int g = 0; g < 2; g++) {
    Mat       matrix;
    Vec       b, x[2];
    PetscReal distance;

    PetscCall(TestGridMatrix(grids[g], &matrix));
    PetscCall(TestRandomVector(matrix, 1, &b));
    for (int s = 0; s < 2; s++) {
      KSP solver;

      PetscCall(TestSetOptions("-ksp_type preonly -pc_type asm -sub_pc_type %s", solvers[s]));
      PetscCall(TestCreateSolver(matrix, &solver));
      PetscCall(VecDuplicate(b, x + s));
      PetscCall(KSPSolve(solver, b, x[s]));
      PetscCall(KSPDestroy(&solver));
    }
    PetscCall(TestDistance(x[0], x[1], &distance));
    EXPECT(distance < 1e-13, "it is %g from PETSc's LU", (double)distance);
    for (int s = 0; s < 2; s++) PetscCall(VecDestroy(x + s));
    PetscCall(VecDestroy(&b));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FailsOnNaNAndRecovers(void)
{
  const PetscReal values[] = {NAN, 2, INFINITY, 0};
  KSP             solver   = NULL;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-ksp_type preonly -pc_type frontal"));
  for (int i = 0; i < 4; i++) {
    Mat                matrix;
    Vec                b;
    KSPConvergedReason reason;

    PetscCall(Diagonal(5, 5, values[i], &matrix));
    PetscCall(solver ? KSPSetOperators(solver, matrix, matrix) : TestCreateSolver(matrix, &solver));
    PetscCall(TestRandomVector(matrix, 1, &b));
    PetscCall(KSPSolve(solver, b, b));
    PetscCall(KSPGetConvergedReason(solver, &reason));
    EXPECT(i % 2 ? reason > 0 : reason == KSP_DIVERGED_PC_FAILED, "%g gives the reason %d", (double)values[i], reason);
    PetscCall(VecDestroy(&b));
    PetscCall(MatDestroy(&matrix));
  }
  PetscCall(KSPDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectRefusal(Mat *matrix, const char words[])
{
  PC pc;

  PetscFunctionBegin;
  EXPECT_ERROR(FrontalTestCreate(*matrix, &pc), words);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefusesWhatItCannotDo(void)
{
  Mat         matrix;
  PC          pc;
  PetscMPIInt rank, ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks > 1) {
    PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, rank == 0, rank == 1, 1, 1, 1, NULL, 1, NULL, &matrix));
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(ExpectRefusal(&matrix, "local"));
  }
  PetscCall(MatCreateShell(PETSC_COMM_SELF, 4, 4, 4, 4, NULL, &matrix));
  PetscCall(ExpectRefusal(&matrix, "needs the entries"));
  PetscCall(Diagonal(3, 4, 1, &matrix));
  PetscCall(ExpectRefusal(&matrix, "square"));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCFRONTAL));
  EXPECT_ERROR(PCFrontalSetThreshold(pc, 2), "at most 1");
  EXPECT_ERROR(PCFrontalSetNullPivot(pc, -0.5), "at least 0");
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepRepairs(void *context, const char key[], PetscInt64 value)
{
  if (strcmp(key, "repaired_pivots") == 0) *(PetscInt64 *)context = value;
  return PETSC_SUCCESS;
}

static PetscErrorCode IgnoreReal(PETSC_UNUSED void *context, PETSC_UNUSED const char key[],
                                 PETSC_UNUSED PetscReal value)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode IgnoreText(PETSC_UNUSED void *context, PETSC_UNUSED const char key[],
                                 PETSC_UNUSED const char value[])
{
  return PETSC_SUCCESS;
}

static PetscErrorCode ReportsRepairs(void)
{
  PetscInt64         repairs    = 0;
  const ArasRecorder recorder   = {.integer = KeepRepairs, .real = IgnoreReal, .text = IgnoreText, .context = &repairs};
  char               text[2048] = "";
  FILE              *file       = fmemopen(text, sizeof text, "w");
  PetscViewer        viewer;
  Mat                matrix;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(Diagonal(7, 7, 0, &matrix));
  PetscCall(FrontalTestCreate(matrix, &pc));
  PetscCall(ArasDescribe((PetscObject)pc, &recorder));
  PetscCall(PetscViewerASCIIOpenWithFILE(PETSC_COMM_SELF, file, &viewer));
  PetscCall(PCView(pc, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  (void)fclose(file);
  EXPECT(repairs == 7, "%d repairs are described", (int)repairs);
  EXPECT(strstr(text, "7 repaired pivots") && strstr(text, "in double"), "the view is:\n%s", text);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(SolvesTheBlocksOfSchwarz), TEST_CASE(FailsOnNaNAndRecovers),
                            TEST_CASE(RefusesWhatItCannotDo), TEST_CASE(ReportsRepairs)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

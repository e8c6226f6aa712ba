/* Subdomain solves that factor only the diagonal blocks of two groups of fields, with PETSc's field split around the
   frontal solver. With -print_counts it prints the table of docs/frontal.md.
   ranks: 1 2 */
#include "io/system.h"
#include "support/problems.h"

typedef struct {
  PetscInt   applications;
  PetscInt64 bytes;
  PetscReal  residual;
} Counts;

static PetscErrorCode AddFactorBytes(KSP solver, PetscInt64 *bytes)
{
  PC            pc;
  PCFrontalInfo info;
  PetscBool     split;
  PetscInt      count = 0;
  KSP          *parts = NULL;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCFrontalGetInfo(pc, &info));
  *bytes += info.bytes;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFIELDSPLIT, &split));
  if (split) PetscCall(PCFieldSplitGetSubKSP(pc, &count, &parts));
  for (PetscInt i = 0; i < count; i++) PetscCall(AddFactorBytes(parts[i], bytes));
  PetscCall(PetscFree(parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Mat matrix, const char split[], Counts *counts)
{
  KSP      solver, *subdomains;
  PC       pc;
  Vec      b, x;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-ksp_type fgmres -ksp_gmres_restart 300 -ksp_max_it 300 -pc_type aras "
                           "-pc_aras_subdomains 8 -pc_aras_whole_blocks %s",
                           split));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(TestRandomVector(matrix, 1, &x));
  PetscCall(VecDuplicate(x, &b));
  PetscCall(MatMult(matrix, x, b));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(TestResidual(matrix, b, x, &counts->residual));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCArasGetApplications(pc, &counts->applications));
  PetscCall(PCArasGetSubKSP(pc, &count, &subdomains));
  for (PetscInt s = 0; s < count; s++) PetscCall(AddFactorBytes(subdomains[s], &counts->bytes));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &counts->bytes, 1, MPIU_INT64, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with whole and with split subdomains. */
static PetscErrorCode Compare(Mat matrix, const char first[], const char second[], Counts counts[2])
{
  char split[256];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(
      split, sizeof split,
      "-sub_pc_type fieldsplit -sub_pc_fieldsplit_0_fields %s "
      "-sub_pc_fieldsplit_1_fields %s -sub_fieldsplit_0_pc_type frontal -sub_fieldsplit_1_pc_type frontal",
      first, second));
  PetscCall(Solve(matrix, "", counts));
  PetscCall(Solve(matrix, split, counts + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SplittingSavesFactorMemory(void)
{
  Mat    matrix;
  Counts counts[2] = {{0}};

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 24, .ny = 24, .fields = 7, .convection = 1}, &matrix));
  PetscCall(Compare(matrix, "0,1,2,3,4", "5,6", counts));
  EXPECT(counts[1].residual < 2e-8, "the residual is %g", (double)counts[1].residual);
  EXPECT(counts[1].bytes > 0.5 * counts[0].bytes && counts[1].bytes < 0.7 * counts[0].bytes,
         "the factors take %g of the bytes, where 29/49 is expected", (double)counts[1].bytes / counts[0].bytes);
  EXPECT(counts[1].applications <= 2 * counts[0].applications, "%d applications against %d",
         (int)counts[1].applications, (int)counts[0].applications);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintsCounts(void)
{
  const struct {
    const char *name, *first, *second;
    PetscInt    block_size;
  } files[] = {{"cfd/DK01R.mtx", "0,1,2,3,4", "5,6", 7},
               {"cfd/GT01R.mtx.gz", "0,1,2,4", "3", 5},
               {"cfd/2dcyl1.mtx", "0,3", "1,2", 4},
               {"reservoir/compflow6k.mtx.gz", "0", "1,2", 3}};

  PetscFunctionBegin;
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(files); f++) {
    char           path[PETSC_MAX_PATH_LEN];
    PetscBool      found;
    ArasSystemFile system;
    Counts         counts[2] = {{0}};

    PetscCall(TestDataPath(files[f].name, path, &found));
    if (!found) break;
    PetscCall(ArasReadSystem(PETSC_COMM_WORLD, path, files[f].block_size, &system));
    PetscCall(Compare(system.matrix, files[f].first, files[f].second, counts));
    EXPECT(counts[1].bytes < counts[0].bytes, "%s: the split saves nothing", files[f].name);
    PetscCall(PetscPrintf(
        PETSC_COMM_WORLD, "# %s %s / %s: bytes %.2f, applications %d and %d, residual %.0e and %.0e\n", files[f].name,
        files[f].first, files[f].second, (double)counts[1].bytes / counts[0].bytes, (int)counts[0].applications,
        (int)counts[1].applications, (double)counts[0].residual, (double)counts[1].residual));
    PetscCall(ArasSystemFileDestroy(&system));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(SplittingSavesFactorMemory), TEST_CASE(PrintsCounts)};

  return TestMain(argc, argv, cases, argc > 1 && strcmp(argv[1], "-print_counts") == 0 ? 2 : 1);
}

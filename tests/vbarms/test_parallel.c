/* The forms of vbarms on several subdomains, against PETSc's Schwarz methods with LU.
   ranks: 1 2 3 4 */
#include "ras/partition.h"
#include "schur/vbarms/parallel.h"
#include "vbarms/planted.h"

static const char *const parallel_forms[] = {"jacobi", "ras", "schur"};

/* Solves A x = b and A^T x = b with the present options, checks the true residuals, and counts the first solve. */
static PetscErrorCode Iterations(Mat matrix, PetscBool transposed_too, PetscInt *iterations)
{
  KSP       ksp;
  Vec       b, x, product;
  PetscReal residual;

  PetscFunctionBegin;
  PetscCall(TestRandomVector(matrix, 5, &b));
  PetscCall(MatCreateVecs(matrix, &x, &product));
  PetscCall(TestCreateSolver(matrix, &ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(TestResidual(matrix, b, x, &residual));
  EXPECT(residual < 2e-8, "residual %g", (double)residual);
  if (transposed_too) {
    PetscCall(KSPSolveTranspose(ksp, b, x));
    PetscCall(MatMultTranspose(matrix, x, product));
    PetscCall(TestDistance(product, b, &residual));
    EXPECT(residual < 2e-8, "transposed residual %g", (double)residual);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SchwarzFormsMatchPetsc(void)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 12, .ny = 12, .fields = 3, .convection = 1}, &matrix));
  for (int overlap = 0; overlap < 3; overlap++) {
    PetscInt ours, theirs;

    PetscCall(TestSetOptions("-ksp_pc_side right -pc_type vbarms -pc_vbarms_drop 0 -pc_vbarms_parallel %s "
                             "-pc_vbarms_overlap %d",
                             overlap ? "ras" : "jacobi", overlap ? overlap : 5));
    PetscCall(Iterations(matrix, PETSC_TRUE, &ours));
    PetscCall(TestSetOptions("-ksp_pc_side right -pc_type asm -sub_pc_type lu -pc_asm_overlap %d", overlap));
    PetscCall(Iterations(matrix, PETSC_FALSE, &theirs));
    EXPECT(ours == theirs, "overlap %d: %d iterations against %d", overlap, (int)ours, (int)theirs);
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With nothing dropped and the interface system solved fully, it is a direct solver; also after new values. */
static PetscErrorCode SchurFormIsDirect(void)
{
  const char *cases[] = {"", "-pc_vbarms_subdomains 5 -pc_vbarms_complement explicit", "-pc_vbarms_subdomains 2",
                         "-pc_vbarms_subdomains 20 -pc_vbarms_levels 3 -pc_vbarms_last_size 4"};

  PetscFunctionBegin;
  for (int c = 0; c < 4; c++) {
    Mat       matrix;
    PC        pc;
    PetscReal error;

    PetscCall(PlantedMatrix(PETSC_COMM_WORLD, (Planted){6, 2, 5, c, (PetscBool)(c == 2), 0}, &matrix, NULL));
    PetscCall(TestSetOptions("-pc_vbarms_parallel schur -pc_vbarms_drop 0 -pc_vbarms_interface_ksp_rtol 1e-14 "
                             "-pc_vbarms_interface_ksp_max_it 60 %s",
                             cases[c]));
    PetscCall(VbarmsCreate(matrix, &pc));
    for (int values = 0; values < 2; values++) {
      PetscCall(VbarmsError(pc, matrix, &error));
      EXPECT(error < 1e-8, "'%s', values %d: error %g", cases[c], values, (double)error);
      PetscCall(MatShift(matrix, 1e-3));
    }
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectWholeBlocks(Planted planted, ArasVbLayout layout)
{
  const ArasVbSettings settings = {.blocks = PC_VBARMS_BLOCKS_AUTO};
  const PetscInt       blocks   = planted.side * planted.side;
  PetscInt            *block, *owner, *bounds, first, end, node_size, used = 0;
  PetscMPIInt          ranks;
  Mat                  matrix;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  const PetscInt count = layout.subdomains > 0 ? layout.subdomains : ranks;
  PetscCall(PlantedMatrix(PETSC_COMM_WORLD, planted, &matrix, &block));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(PetscCalloc2(end - first, &owner, 2 * blocks, &bounds));
  PetscCall(ArasVbAssignRows(matrix, NULL, &layout, &settings, count, owner, &node_size));
  /* The highest subdomain of each block, and the count minus its lowest. */
  for (PetscInt i = first; i < end; i++) {
    bounds[block[i]]          = PetscMax(bounds[block[i]], owner[i - first]);
    bounds[blocks + block[i]] = PetscMax(bounds[blocks + block[i]], count - owner[i - first]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bounds, 2 * blocks, MPIU_INT, MPI_MAX, PETSC_COMM_WORLD));
  for (PetscInt b = 0; b < blocks; b++) {
    EXPECT(bounds[b] + bounds[blocks + b] == count, "%s: block %d is split", layout.partitioner, (int)b);
    used += bounds[b] != bounds[0];
  }
  EXPECT(used > 0 || count == 1, "all blocks are in one subdomain");
  PetscCall(PetscFree2(owner, bounds));
  PetscCall(PetscFree(block));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks' rows cut through blocks, and a shuffle scatters every block over the ranks. */
static PetscErrorCode NoBlockIsSplit(void)
{
  const Planted cases[] = {{7, 2, 6, 1, PETSC_FALSE, 0}, {7, 2, 6, 1, PETSC_TRUE, 0}, {7, 5, 5, 1, PETSC_FALSE, 0.1}};
  const ArasVbLayout layouts[] = {{.subdomains = PETSC_DECIDE, .partitioner = ARAS_PARTITIONER_ROWS},
                                  {.subdomains = 5, .partitioner = ARAS_PARTITIONER_ROWS},
                                  {.subdomains = 4, .partitioner = ARAS_PARTITIONER_DEFAULT}};

  PetscFunctionBegin;
  for (int c = 0; c < 9; c++) PetscCall(ExpectWholeBlocks(cases[c / 3], layouts[c % 3]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EachFormImprovesOnTheLast(void)
{
  PetscFunctionBegin;
  for (int blocked = 0; blocked < 2; blocked++) {
    PetscInt before = PETSC_MAX_INT, iterations;
    Mat      matrix;

    PetscCall(TestGridMatrix((TestGrid){.nx = 14, .ny = 14, .fields = 4, .convection = 0.3}, &matrix));
    if (blocked) PetscCall(MatConvert(matrix, MATBAIJ, MAT_INPLACE_MATRIX, &matrix));
    for (int f = 0; f < 3; f++) {
      PetscCall(TestSetOptions("-ksp_type fgmres -pc_type vbarms -pc_vbarms_subdomains 6 -pc_vbarms_parallel %s",
                               parallel_forms[f]));
      PetscCall(Iterations(matrix, PETSC_TRUE, &iterations));
      EXPECT(iterations < before, "%s: %d iterations after %d", parallel_forms[f], (int)iterations, (int)before);
      before = iterations;
    }
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoreSubdomainsThanRows(void)
{
  Mat      matrix;
  PetscInt iterations;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 3}, &matrix));
  for (int f = 0; f < 6; f++) {
    PetscCall(TestSetOptions("-ksp_type fgmres -pc_type vbarms -pc_vbarms_subdomains %d -pc_vbarms_parallel %s",
                             f < 3 ? 7 : 1, parallel_forms[f % 3]));
    PetscCall(Iterations(matrix, PETSC_FALSE, &iterations));
    EXPECT(iterations <= 3, "case %d: %d iterations", f, (int)iterations);
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectVbarmsInSubdomains(Mat matrix)
{
  KSP        ksp, *solvers;
  PC         pc;
  PetscInt   count;
  PetscInt64 entries;

  PetscFunctionBegin;
  PetscCall(TestCreateSolver(matrix, &ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCArasGetSubKSP(pc, &count, &solvers));
  for (PetscInt s = 0; s < count; s++) {
    PetscCall(KSPGetPC(solvers[s], &pc));
    PetscCall(PCVbarmsGetSize(pc, &entries, NULL));
    EXPECT(entries > 0, "subdomain %d has no factors of vbarms", (int)s);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ServesAsSubdomainSolver(void)
{
  const char *common = "-ksp_type fgmres -pc_type aras -pc_aras_subdomains 4 -pc_aras_partitioner rows";
  Mat         matrix;
  PetscInt    exact, inexact;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 16, .ny = 16, .fields = 3, .convection = 1}, &matrix));
  PetscCall(TestSetOptions("%s -sub_pc_type lu", common));
  PetscCall(Iterations(matrix, PETSC_FALSE, &exact));
  PetscCall(TestSetOptions("%s -sub_pc_type vbarms -sub_pc_vbarms_drop 1e-4", common));
  PetscCall(Iterations(matrix, PETSC_FALSE, &inexact));
  PetscCall(ExpectVbarmsInSubdomains(matrix));
  EXPECT(inexact <= exact + 2, "%d iterations against %d", (int)inexact, (int)exact);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(SchwarzFormsMatchPetsc), TEST_CASE(SchurFormIsDirect),
                            TEST_CASE(NoBlockIsSplit),         TEST_CASE(EachFormImprovesOnTheLast),
                            TEST_CASE(MoreSubdomainsThanRows), TEST_CASE(ServesAsSubdomainSolver)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/* The aggregation multigrid on the kinds of matrix that it claims, judged by the true residual.  ranks: 1 3 */
#include "support/elements.h"
#include "support/operators.h"

#define FLEXIBLE "-ksp_type fgmres -pc_type aggregation -pc_aggregation_cycles 1"

static PetscErrorCode CyclesStayFlat(void)
{
  PetscInt64 cycles[2] = {0, 0};
  Mat        matrix;

  PetscFunctionBegin;
  for (int fine = 0; fine < 2; fine++) {
    PetscCall(TestGridMatrix((TestGrid){.nx = fine ? 192 : 48, .ny = fine ? 192 : 48, .contrast = 4}, &matrix));
    PetscCall(TestCountWith(matrix, FLEXIBLE, PETSC_FALSE, "cycles", &cycles[fine]));
    PetscCall(MatDestroy(&matrix));
  }
  EXPECT(cycles[1] <= 1.5 * cycles[0] && cycles[1] < 45, "%d cycles, and %d on 16 times the cells", (int)cycles[0],
         (int)cycles[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Positive couplings, anisotropy and Dirichlet rows that are left unsymmetric; then the same with the other sign. */
static PetscErrorCode TakesFiniteElements(void)
{
  PetscInt64 cycles[3] = {0};
  Mat        matrix;

  PetscFunctionBegin;
  PetscCall(TestElementMatrix(64, 100, 0.3, &matrix));
  PetscCall(TestCountWith(matrix, FLEXIBLE, PETSC_FALSE, "cycles", &cycles[0]));
  PetscCall(TestCountWith(matrix, FLEXIBLE, PETSC_TRUE, "cycles", &cycles[1]));
  PetscCall(MatScale(matrix, -1e-20));
  PetscCall(TestCountWith(matrix, FLEXIBLE, PETSC_FALSE, "cycles", &cycles[2]));
  EXPECT(cycles[0] < 90 && cycles[1] < 90 && PetscAbsInt(cycles[2] - cycles[0]) <= 5,
         "%d cycles, %d transposed, %d negated", (int)cycles[0], (int)cycles[1], (int)cycles[2]);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakesMildConvection(void)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 20, .ny = 20, .nz = 20, .convection = 0.5, .contrast = 1}, &matrix));
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscInt64 cycles = 0;

    PetscCall(TestCountWith(matrix, "-ksp_type fgmres -pc_type aggregation", transpose, "cycles", &cycles));
    EXPECT(cycles <= 24, "%d cycles", (int)cycles);
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Upwind differences on a plane, coarse and fine, and central ones in a wind that turns. */
static PetscErrorCode TakesStrongConvection(void)
{
  const PetscInt sides[] = {50, 200};
  PetscInt64     cycles  = 0;
  Mat            matrix;

  PetscFunctionBegin;
  for (int n = 0; n < 4; n++) {
    PetscCall(
        TestGridMatrix((TestGrid){.nx = sides[n % 2], .ny = sides[n % 2], .convection = n < 2 ? 3 : 300}, &matrix));
    PetscCall(TestCountWith(matrix, FLEXIBLE, PETSC_FALSE, "cycles", &cycles));
    EXPECT(cycles <= 25, "%d cycles in case %d", (int)cycles, n);
    PetscCall(MatDestroy(&matrix));
  }
  PetscCall(TestCentralMatrix(24, 8, &matrix));
  PetscCall(TestCountWith(matrix, FLEXIBLE, PETSC_FALSE, "cycles", &cycles));
  EXPECT(cycles <= 30, "%d cycles for central differences", (int)cycles);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsLinearUnderPlainCG(void)
{
  PetscInt steps;
  Mat      matrix;
  KSP      solver = NULL;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 70, .ny = 70, .contrast = 2}, &matrix));
  PetscCall(TestSolveWith(matrix, "-ksp_type cg -ksp_norm_type unpreconditioned -pc_type aggregation", PETSC_FALSE,
                          1.1e-8, &solver));
  PetscCall(KSPGetIterationNumber(solver, &steps));
  EXPECT(steps < 45, "%d steps", (int)steps);
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestExpectLinear(pc, 1e-4));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finite differences often give their boundary conditions the other sign, and another size. */
static PetscErrorCode TakesDominantRowsOfEitherSign(void)
{
  const PetscInt side      = 24;
  PetscInt64     cycles[2] = {0, 0};
  PetscInt       first, end;
  PetscBool      chosen = PETSC_FALSE;
  Mat            matrix;
  Vec            signs;
  KSP            solver = NULL;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = side, .ny = side, .nz = side}, &matrix));
  PetscCall(TestCountWith(matrix, FLEXIBLE, PETSC_FALSE, "cycles", &cycles[0]));
  PetscCall(MatCreateVecs(matrix, &signs, NULL));
  PetscCall(VecGetOwnershipRange(signs, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(signs, i, i % side == 0 ? 1 : -1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(signs));
  PetscCall(VecAssemblyEnd(signs));
  PetscCall(MatDiagonalScale(matrix, signs, NULL));
  PetscCall(TestCountWith(matrix, FLEXIBLE, PETSC_FALSE, "cycles", &cycles[1]));
  EXPECT(PetscAbsInt(cycles[1] - cycles[0]) <= 2, "%d cycles, and %d with signs", (int)cycles[0], (int)cycles[1]);
  for (int transpose = 1; transpose >= 0; transpose--) {
    PetscCall(KSPDestroy(&solver));
    PetscCall(TestSolveWith(matrix, "-ksp_type fgmres -pc_type aras", transpose, 1.01e-8, &solver));
  }
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestDescribesText((PetscObject)pc, "subdomain_solver", "aggregation", &chosen));
  EXPECT(chosen, "aras took it for a saddle point");
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&signs));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fault is on the last rank alone, and all must refuse. */
static PetscErrorCode RefusesBothSigns(void)
{
  PetscInt end, rows;
  Mat      matrix;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 12, .ny = 12}, &matrix));
  PetscCall(MatGetOwnershipRange(matrix, NULL, &end));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  if (end == rows) PetscCall(MatSetValue(matrix, rows - 1, rows - 1, -1, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetOperators(pc, matrix, matrix));
  PetscCall(PCSetType(pc, PCAGGREGATION));
  EXPECT_ERROR(PCSetUp(pc), "one sign");
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each row is tied only to one half the matrix away, so on several ranks no node finds a partner. */
static PetscErrorCode LeavesALargeStalledLevelInPlace(void)
{
  const PetscInt rows       = 60000;
  PetscInt64     replicated = -1;
  PetscInt       first, end;
  Mat            matrix;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, rows, 2, NULL, 1, NULL, &matrix));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatSetValue(matrix, row, row, 1.2, INSERT_VALUES));
    PetscCall(MatSetValue(matrix, row, (row + rows / 2) % rows, -1, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(TestCountWith(matrix, FLEXIBLE, PETSC_FALSE, "replicated_nodes", &replicated));
  EXPECT(replicated == 0, "a level of %d nodes is on every rank", (int)replicated);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A well ties far cells to one another. Its links lie outside the stencil, and must leave the cycle symmetric. */
static PetscErrorCode TakesLinksBesideAStencil(void)
{
  PetscInt steps[2];

  PetscFunctionBegin;
  for (int well = 0; well < 2; well++) {
    KSP solver = NULL;
    Mat matrix;
    PC  pc;

    PetscCall(TestGridMatrix((TestGrid){.nx = 24, .ny = 24, .nz = 24, .contrast = 2}, &matrix));
    PetscCall(MatSetOption(matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    for (PetscInt k = 1; well && PetscGlobalRank == 0 && k < 24; k++) {
      const PetscInt ends[] = {23, k == 1 ? 24 : 576 * k + 300};

      PetscCall(MatSetValues(matrix, 2, ends, 2, ends, (PetscScalar[]){50, -50, -50, 50}, ADD_VALUES));
    }
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(TestSolveWith(matrix, "-ksp_type cg -ksp_norm_type unpreconditioned -pc_type aggregation", PETSC_FALSE,
                            1.1e-8, &solver));
    PetscCall(KSPGetIterationNumber(solver, &steps[well]));
    PetscCall(KSPGetPC(solver, &pc));
    PetscCall(TestExpectLinear(pc, 1e-4));
    PetscCall(KSPDestroy(&solver));
    PetscCall(MatDestroy(&matrix));
  }
  EXPECT(steps[1] <= 1.5 * steps[0], "%d steps with the well, and %d without", (int)steps[1], (int)steps[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(CyclesStayFlat),
                            TEST_CASE(TakesFiniteElements),
                            TEST_CASE(TakesMildConvection),
                            TEST_CASE(TakesStrongConvection),
                            TEST_CASE(IsLinearUnderPlainCG),
                            TEST_CASE(TakesLinksBesideAStencil),
                            TEST_CASE(TakesDominantRowsOfEitherSign),
                            TEST_CASE(RefusesBothSigns),
                            TEST_CASE(LeavesALargeStalledLevelInPlace)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/* The adaptive basis: what it saves, what it keeps, and its forms against one another.  ranks: 1 2 3 4 */
#include "support/operators.h"

/* A fixed size takes the budget away, so that these counts are the method's own. */
#define FLEXIBLE "-ksp_type fgmres -ksp_gmres_restart 300 -pc_type aras -pc_aras_basis_size 96 "

static const TestGrid rock = {.nx = 40, .ny = 40, .contrast = 3};
static const TestGrid flow = {.nx = 28, .ny = 28, .fields = 2, .convection = 0.01, .contrast = 3};

static PetscErrorCode Count(Mat matrix, const char options[], const char more[], PetscInt *applications)
{
  KSP solver;

  PetscFunctionBegin;
  PetscCall(TestSetOptions(FLEXIBLE "%s %s", options, more));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 2e-8, applications));
  PetscCall(KSPDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SavesApplications(void)
{
  Mat      matrix;
  KSP      solver;
  PetscInt plain, first, second, adjoint;

  PetscFunctionBegin;
  for (int g = 0; g < 2; g++) {
    PetscCall(TestGridMatrix(g ? flow : rock, &matrix));
    PetscCall(Count(matrix, "-pc_aras_subdomains 32", "-pc_aras_basis none", &plain));
    PetscCall(TestSetOptions(FLEXIBLE "-pc_aras_subdomains 32"));
    PetscCall(TestCreateSolver(matrix, &solver));
    PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 2e-8, &first));
    PetscCall(TestSolveCounting(solver, 2, PETSC_FALSE, 2e-8, &second));
    PetscCall(TestSolveCounting(solver, 3, PETSC_TRUE, 2e-8, &adjoint));
    EXPECT(first < 0.6 * plain && second < 0.3 * plain && adjoint < 0.3 * plain, "RAS %d; adaptive %d, %d, adjoint %d",
           (int)plain, (int)first, (int)second, (int)adjoint);
    PetscCall(KSPDestroy(&solver));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The dense and the sparse coarse problem share no code but the couplings, and give one operator, to the single
   precision in which their two bases are kept. */
static PetscErrorCode SparseEqualsDense(void)
{
  Mat       matrix;
  KSP       solvers[2];
  PC        pcs[2];
  PetscInt  counts[2], sizes[2];
  PetscReal distance;

  PetscFunctionBegin;
  for (int trial = 0; trial < 4; trial++) {
    PetscCall(TestGridMatrix(trial % 2 ? flow : rock, &matrix));
    for (int k = 0; k < 2; k++) {
      PetscCall(TestSetOptions(FLEXIBLE "-pc_aras_subdomains %d -pc_aras_partitioner rows -pc_aras_basis_size 6 "
                                        "-ksp_rtol 1e-2 -pc_aras_refresh 1 -pc_aras_dense_limit %d",
                               trial < 2 ? 2 : 9, k ? 30 : 1000));
      PetscCall(TestCreateSolver(matrix, &solvers[k]));
      PetscCall(TestSolveCounting(solvers[k], 1, PETSC_FALSE, 1e-2, &counts[k]));
      PetscCall(KSPGetPC(solvers[k], &pcs[k]));
      PetscCall(TestExpectLinear(pcs[k], 1e-9));
      PetscCall(PCArasGetCoarseSize(pcs[k], &sizes[k]));
    }
    PetscCall(TestPCDistance(pcs[0], pcs[1], &distance));
    EXPECT(distance < 1e-6 && counts[0] == counts[1] && sizes[0] == sizes[1] && sizes[0] > 30,
           "trial %d: distance %g, sizes %d and %d", trial, (double)distance, (int)sizes[0], (int)sizes[1]);
    for (int k = 0; k < 2; k++) PetscCall(KSPDestroy(&solvers[k]));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VariantsConverge(void)
{
  const char *const variants[] = {"-pc_aras_refresh 4",    "-pc_aras_dense_limit 0",
                                  "-pc_aras_fields apart", "-pc_aras_fields joined -pc_aras_patches 5",
                                  "-pc_aras_form aras2",   "-pc_aras_schwarz multiplicative",
                                  "-pc_aras_basis_size 12"};
  Mat               matrix;
  PetscInt          plain, count;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(flow, &matrix));
  PetscCall(Count(matrix, "-pc_aras_subdomains 24", "-pc_aras_basis none", &plain));
  for (size_t v = 0; v < PETSC_STATIC_ARRAY_LENGTH(variants); v++) {
    PetscCall(Count(matrix, "-pc_aras_subdomains 24", variants[v], &count));
    EXPECT(count < 0.8 * plain, "%s took %d applications, RAS %d", variants[v], (int)count, (int)plain);
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FinerPatchesHelpInexactSolves(void)
{
  const char *const options = "-pc_aras_subdomains 4 -sub_pc_type ilu";
  Mat               matrix;
  PetscInt          coarse, fine;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(rock, &matrix));
  PetscCall(Count(matrix, options, "-pc_aras_patches 1", &coarse));
  PetscCall(Count(matrix, options, "-pc_aras_patches 12", &fine));
  EXPECT(fine < 0.6 * coarse, "1 patch each took %d, 12 took %d", (int)coarse, (int)fine);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepsSpaceUntilPatternChanges(void)
{
  TestGrid grid = flow;
  Mat      matrix, other;
  KSP      solver;
  PC       pc;
  PetscInt first, again, size;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(grid, &matrix));
  PetscCall(TestSetOptions(FLEXIBLE "-pc_aras_subdomains 16"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 2e-8, &first));
  PetscCall(MatShift(matrix, 1e-3));
  PetscCall(TestSolveCounting(solver, 2, PETSC_FALSE, 2e-8, &again));
  EXPECT(again < 0.6 * first, "new values took %d applications after %d", (int)again, (int)first);

  grid.convection *= 1.1;
  PetscCall(TestGridMatrix(grid, &other));
  PetscCall(KSPSetOperators(solver, other, other));
  PetscCall(TestSolveCounting(solver, 3, PETSC_FALSE, 2e-8, &again));
  EXPECT(again < 0.6 * first, "another matrix of the pattern took %d applications after %d", (int)again, (int)first);

  PetscCall(MatSetOption(other, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatSetValue(other, 0, 500, 1e-3, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(other, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(other, MAT_FINAL_ASSEMBLY));
  PetscCall(PCSetUp(pc));
  PetscCall(PCArasGetCoarseSize(pc, &size));
  EXPECT(size == 0, "a new pattern left a coarse space of %d", (int)size);
  PetscCall(TestSolveCounting(solver, 4, PETSC_FALSE, 2e-8, &again));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscCall(MatDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rough scaling of the matrix makes the basis useless. It is compressed, and never passes its limit. */
static PetscErrorCode LimitHoldsOverASequence(void)
{
  Mat        matrix;
  KSP        solver;
  PC         pc;
  PetscInt   count;
  PetscInt64 depth, compressions;
  Vec        scales;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(rock, &matrix));
  PetscCall(TestSetOptions(FLEXIBLE "-pc_aras_subdomains 2 -pc_aras_basis_size 10"));
  PetscCall(TestRandomVector(matrix, 9, &scales));
  PetscCall(VecAbs(scales));
  PetscCall(VecShift(scales, 0.5));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  for (PetscInt step = 0; step < 4; step++) {
    PetscCall(TestSolveCounting(solver, step, PETSC_FALSE, 2e-8, &count));
    PetscCall(TestDescribedInteger((PetscObject)pc, "vectors_per_patch", &depth));
    EXPECT(depth >= 5 && depth <= 10, "%d vectors", (int)depth);
    PetscCall(MatDiagonalScale(matrix, scales, scales));
  }
  PetscCall(TestDescribedInteger((PetscObject)pc, "compressions", &compressions));
  EXPECT(compressions >= 1, "%d compressions", (int)compressions);
  PetscCall(VecDestroy(&scales));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc marks a block matrix as changed when it is converted, and that must not cost the basis. */
static PetscErrorCode BlockFormatsCountAlike(void)
{
  const MatType types[] = {MATBAIJ, MATSBAIJ};
  TestGrid      grid    = flow;
  Mat           matrix, converted;
  PetscInt      expected, count;

  PetscFunctionBegin;
  for (int t = 0; t < 2; t++) {
    if (t == 1) grid.convection = 0;
    PetscCall(TestGridMatrix(grid, &matrix));
    if (t == 1) PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatConvert(matrix, types[t], MAT_INITIAL_MATRIX, &converted));
    PetscCall(Count(matrix, "-pc_aras_subdomains 12", "-pc_aras_partitioner rows", &expected));
    PetscCall(Count(converted, "-pc_aras_subdomains 12", "-pc_aras_partitioner rows", &count));
    EXPECT(PetscAbsInt(count - expected) <= 1, "%s took %d applications, AIJ %d", types[t], (int)count, (int)expected);
    PetscCall(MatDestroy(&converted));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The memory that PETSc holds, and its reductions so far. */
static PetscErrorCode TakeStock(PETSC_UNUSED KSP solver, PetscInt step, PETSC_UNUSED PetscReal norm, void *context)
{
  PetscLogDouble *stock = context;

  PetscFunctionBegin;
  if (step != 8 && step != 28) PetscFunctionReturn(PETSC_SUCCESS);
  stock += step == 8 ? 0 : 2;
  PetscCall(PetscMallocGetCurrentUsage(&stock[0]));
  stock[1] = petsc_allreduce_ct;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The basis takes half a vector a step, several at a time, and its coarse problem a little. FGMRES would add two. */
static PetscErrorCode StepsAreCheap(void)
{
  PetscLogDouble stock[4] = {0}, vectors;
  Mat            matrix;
  KSP            solver;
  PetscInt       rows, count;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 200, .ny = 200, .contrast = 2}, &matrix));
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(TestSetOptions(FLEXIBLE "-pc_aras_subdomains 12 -pc_aras_patches 1 -pc_aras_partitioner rows "
                                    "-sub_pc_type jacobi -ksp_max_it 29"));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPMonitorSet(solver, TakeStock, stock, NULL));
  PetscCall(TestSolveCounting(solver, 1, PETSC_FALSE, 1, &count));
  vectors = (stock[2] - stock[0]) / 20 / (PetscLogDouble)(rows * sizeof(PetscScalar));
  if (stock[0] == 0) PetscCall(TestSkip("PETSc tracks memory only under -malloc_dump"));
  else EXPECT(vectors > 0.4 && vectors < 1.2, "%g vectors a step", vectors);
  EXPECT(stock[3] - stock[1] <= 5 * 20, "%g reductions in 20 steps", stock[3] - stock[1]);
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(SavesApplications),
                            TEST_CASE(SparseEqualsDense),
                            TEST_CASE(VariantsConverge),
                            TEST_CASE(FinerPatchesHelpInexactSolves),
                            TEST_CASE(KeepsSpaceUntilPatternChanges),
                            TEST_CASE(LimitHoldsOverASequence),
                            TEST_CASE(BlockFormatsCountAlike),
                            TEST_CASE(StepsAreCheap)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

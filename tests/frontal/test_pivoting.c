/* The frontal solver on matrices that need pivoting, are badly scaled or are singular. */
#include "dense/factor.h"
#include "frontal/checks.h"

static PetscInt RandomBelow(PetscInt bound, PetscInt seed, PetscInt index)
{
  return (PetscInt)((TestRandom(seed, index) + 1) / 2 * bound);
}

/* Up to `count` entries in each row, within `band` of the diagonal but seldom on it. With a `shift`, one more lies that
   far to the right, cyclically, which makes the matrix regular. */
static PetscErrorCode RandomMatrix(PetscInt seed, PetscInt n, PetscInt count, PetscInt band, PetscInt shift,
                                   Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, PetscMin(count + 1, n), NULL, matrix));
  for (PetscInt i = 0; i < n; i++) {
    if (shift) PetscCall(MatSetValue(*matrix, i, (i + shift) % n, 2, ADD_VALUES));
    for (PetscInt k = i * count; k < (i + 1) * count; k++) {
      const PetscInt j = i - band + RandomBelow(2 * band + 1, seed, k);

      if (j >= 0 && j < n) PetscCall(MatSetValue(*matrix, i, j, TestRandom(seed + 500, k), ADD_VALUES));
    }
  }
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesWithoutDiagonal(void)
{
  PetscInt delayed = 0;

  PetscFunctionBegin;
  for (PetscInt seed = 0; seed < 120; seed++) {
    const PetscInt n = 2 + RandomBelow(seed % 10 ? 90 : 700, seed, -5), count = RandomBelow(6, seed, -2);
    Mat            matrix;
    PCFrontalInfo  info;

    PetscCall(TestSetOptions("-pc_frontal_precision %s", seed % 3 ? "double" : "single"));
    PetscCall(
        RandomMatrix(seed, n, count, 1 + RandomBelow(n / 2, seed, -3), 1 + RandomBelow(n - 1, seed, -4), &matrix));
    PetscCall(FrontalTestSolves(matrix, "random", seed % 3 ? 1e-8 : 1e-3, &info));
    EXPECT(info.repaired_pivots == 0, "seed %d: a regular matrix was repaired", (int)seed);
    delayed += info.delayed_pivots;
    PetscCall(MatDestroy(&matrix));
  }
  EXPECT(delayed > 1000, "only %d pivots were delayed, so this tests little", (int)delayed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesSymmetricIndefinite(void)
{
  const PetscReal shifts[] = {-0.5, -4, -7};

  PetscFunctionBegin;
  for (int i = 0; i < 3; i++) {
    Mat           matrix;
    PCFrontalInfo info;

    PetscCall(TestGridMatrix((TestGrid){.nx = 30, .ny = 21, .fields = 2, .shift = shifts[i]}, &matrix));
    PetscCall(FrontalTestSolves(matrix, "indefinite", 1e-11, &info));
    EXPECT(info.symmetric == !PetscDefined(USE_COMPLEX) && info.repaired_pivots == 0, "shift %g has the wrong form",
           (double)shifts[i]);
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* D1 A D2 has the solutions of A, whatever the units of its rows and unknowns. */
static PetscErrorCode IgnoresUnits(void)
{
  Mat          matrix, scaled;
  Vec          units[2], x, b;
  PC           pc;
  PetscReal    residual;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 14, .ny = 12, .fields = 3, .convection = 2}, &matrix));
  for (int side = 0; side < 2; side++) {
    PetscCall(MatCreateVecs(matrix, units + side, NULL));
    PetscCall(VecGetArray(units[side], &values));
    for (int i = 0; i < 14 * 12 * 3; i++) values[i] = PetscPowReal(10, 12 * TestRandom(side, i));
    PetscCall(VecRestoreArray(units[side], &values));
  }
  PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, &scaled));
  PetscCall(MatDiagonalScale(scaled, units[0], units[1]));
  PetscCall(FrontalTestCreate(scaled, &pc));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(VecPointwiseMult(units[0], units[0], b));
  PetscCall(PCApply(pc, units[0], x));
  PetscCall(VecPointwiseMult(x, units[1], x));
  PetscCall(TestResidual(matrix, b, x, &residual));
  EXPECT(residual < 1e-8, "the residual is %g", (double)residual);
  for (int side = 0; side < 2; side++) PetscCall(VecDestroy(units + side));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&scaled));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts (1 - `kept`) times the row sums from the diagonal. */
static PetscErrorCode NeumannMatrix(TestGrid grid, PetscReal kept, Mat *matrix)
{
  Vec sums;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(grid, matrix));
  PetscCall(MatCreateVecs(*matrix, NULL, &sums));
  PetscCall(MatGetRowSum(*matrix, sums));
  PetscCall(VecScale(sums, kept - 1));
  PetscCall(MatDiagonalSet(*matrix, sums, ADD_VALUES));
  PetscCall(VecDestroy(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RepairsNeumannProblems(void)
{
  const PetscReal convections[] = {0, 0.05, 2}; /* with convection, no pivot need be small */

  PetscFunctionBegin;
  for (int variant = 0; variant < 6; variant++) {
    Mat           matrix;
    PC            pc;
    PetscReal     residual, largest;
    PCFrontalInfo info;

    PetscCall(TestSetOptions("-pc_frontal_precision %s", variant % 2 ? "single" : "double"));
    PetscCall(NeumannMatrix((TestGrid){.nx = 50, .ny = 40, .convection = convections[variant / 2]}, 0, &matrix));
    PetscCall(FrontalTestCreate(matrix, &pc));
    PetscCall(FrontalTestResidual(matrix, pc, &residual));
    PetscCall(PCFrontalGetInfo(pc, &info));
    EXPECT(residual < 1e-10, "variant %d: a consistent system has the residual %g", variant, (double)residual);
    EXPECT(info.repaired_pivots == 1 && info.precision == PC_FRONTAL_DOUBLE, "variant %d: %d repairs", variant,
           (int)info.repaired_pivots);
    PetscCall(FrontalTestAmplification(matrix, pc, &largest));
    EXPECT(largest < 1e5, "variant %d: an inconsistent system gives %g", variant, (double)largest);
    PetscCall(PCDestroy(&pc));
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inverse of each block doubles along its length, though every pivot is 1, and the blocks outnumber the pins. */
static PetscErrorCode BoundsHiddenSingularity(void)
{
  enum { LENGTH = 200, ROWS = 10 * LENGTH };
  Mat           matrix;
  PC            pc;
  PetscReal     largest;
  PCFrontalInfo info;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, ROWS, ROWS, 2, NULL, &matrix));
  for (PetscInt i = 0; i < ROWS; i++) {
    PetscCall(MatSetValue(matrix, i, i, 1, INSERT_VALUES));
    if (i % LENGTH) PetscCall(MatSetValue(matrix, i, i - 1, -2, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(FrontalTestCreate(matrix, &pc));
  PetscCall(FrontalTestAmplification(matrix, pc, &largest));
  PetscCall(PCFrontalGetInfo(pc, &info));
  EXPECT(largest < 1e8 && (info.shift > 0 || info.repaired_pivots > 0), "it amplifies by %g", (double)largest);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IllConditioningLeavesSingle(void)
{
  Mat           matrix;
  PCFrontalInfo info;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-pc_frontal_precision single"));
  PetscCall(NeumannMatrix((TestGrid){.nx = 50, .ny = 40}, 1e-7, &matrix));
  PetscCall(FrontalTestSolves(matrix, "nearly singular", 1e-10, &info));
  EXPECT(info.precision == PC_FRONTAL_DOUBLE && info.repaired_pivots == 0, "single precision was kept");
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of negligible singular values, or -1 if some are neither negligible nor clearly not. */
static PetscErrorCode Nullity(Mat matrix, PetscInt n, PetscInt *nullity)
{
  Mat          dense;
  PetscScalar *entries;
  PetscReal   *values;

  PetscFunctionBegin;
  PetscCall(MatConvert(matrix, MATSEQDENSE, MAT_INITIAL_MATRIX, &dense));
  PetscCall(PetscMalloc1(n, &values));
  PetscCall(MatDenseGetArray(dense, &entries));
  PetscCall(ArasSVD(n, n, entries, n, values, NULL, 1, NULL, 1));
  PetscCall(MatDenseRestoreArray(dense, &entries));
  for (*nullity = 0; *nullity < n && values[n - 1 - *nullity] < 1e-14;) ++*nullity;
  if (*nullity < n && values[n - 1 - *nullity] < 1e-6) *nullity = -1;
  PetscCall(PetscFree(values));
  PetscCall(MatDestroy(&dense));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the transpose, and then clears a few rows and columns. */
static PetscErrorCode Symmetrise(PetscInt seed, Mat matrix)
{
  Mat transpose;

  PetscFunctionBegin;
  PetscCall(MatTranspose(matrix, MAT_INITIAL_MATRIX, &transpose));
  PetscCall(MatAXPY(matrix, 1, transpose, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatZeroRowsColumns(matrix, 3, (PetscInt[]){seed % 3, 4, 5 + seed % 5}, 0, NULL, NULL));
  PetscCall(MatDestroy(&transpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* So few entries leave rows and columns empty, and others dependent. */
static PetscErrorCode RepairsAsManyPivotsAsTheNullity(void)
{
  PetscInt total = 0;

  PetscFunctionBegin;
  for (PetscInt seed = 0; seed < 200; seed++) {
    const PetscInt n       = 10 + RandomBelow(80, seed, -5);
    PetscInt       nullity = 0;
    Mat            matrix;
    PCFrontalInfo  info;

    PetscCall(RandomMatrix(seed, n, 1 + seed % 3, 2 + seed % 9, 0, &matrix));
    if (seed >= 100) PetscCall(Symmetrise(seed, matrix));
    PetscCall(Nullity(matrix, n, &nullity));
    PetscCall(FrontalTestSolves(matrix, "singular", 1e-8, &info));
    EXPECT(nullity < 0 || info.repaired_pivots == nullity, "seed %d: %d repairs for the nullity %d", (int)seed,
           (int)info.repaired_pivots, (int)nullity);
    total += nullity;
    PetscCall(MatDestroy(&matrix));
  }
  EXPECT(total > 300, "the matrices are hardly singular");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A constraint on the mean makes the last row dense. The plain matrix needs no delay, and so should this one hardly. */
static PetscErrorCode DenseRowDelaysNothing(void)
{
  PetscFunctionBegin;
  for (int convective = 0; convective < 2; convective++) {
    PCFrontalInfo info;
    PetscInt      rows, first, end;
    Mat           matrix;

    PetscCall(TestGridMatrix((TestGrid){.nx = 70, .ny = 70, .convection = 0.01 * convective}, &matrix));
    PetscCall(MatSetOption(matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(MatGetSize(matrix, &rows, NULL));
    PetscCall(MatGetOwnershipRange(matrix, &first, &end));
    for (PetscInt i = first; i < end; i++) {
      PetscCall(MatSetValue(matrix, i, rows - 1, i < rows - 1 ? 1e-4 : 0, INSERT_VALUES));
      if (i < rows - 1) PetscCall(MatSetValue(matrix, rows - 1, i, 1e-4, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(FrontalTestSolves(matrix, "a constraint on the mean", 1e-11, &info));
    EXPECT(info.delayed_pivots <= 2, "%d pivots were delayed", (int)info.delayed_pivots);
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(DenseRowDelaysNothing),       TEST_CASE(SolvesWithoutDiagonal),
                            TEST_CASE(SolvesSymmetricIndefinite),   TEST_CASE(IgnoresUnits),
                            TEST_CASE(RepairsNeumannProblems),      TEST_CASE(BoundsHiddenSingularity),
                            TEST_CASE(IllConditioningLeavesSingle), TEST_CASE(RepairsAsManyPivotsAsTheNullity)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

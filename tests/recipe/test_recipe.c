/* Equilibration and the detection of block sizes. ranks: 1 2 3 4 */
#include "io/system.h"
#include "support/problems.h"

/* A copy without a block size, whose rows lie unevenly: the second rank has none. With `thin`, blocks between nodes
   keep only their diagonal and their first column. */
static PetscErrorCode Disguise(TestGrid grid, PetscBool thin, Mat *copy)
{
  PetscInt    rows, first, end, local = PETSC_DECIDE;
  PetscMPIInt rank, ranks;
  Mat         matrix;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix(grid, &matrix));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks > 2) local = rank == 1 ? 0 : rows / (ranks - 1) + (rank ? 0 : rows % (ranks - 1));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, local, local, rows, rows, 60, NULL, 60, NULL, copy));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first, size = PetscMax(grid.fields, 1); row < end; row++) {
    const PetscInt    *columns;
    const PetscScalar *values;
    PetscInt           count;

    PetscCall(MatGetRow(matrix, row, &count, &columns, &values));
    for (PetscInt k = 0; k < count; k++)
      if (!thin || columns[k] / size == row / size || columns[k] % size == 0 || columns[k] % size == row % size)
        PetscCall(MatSetValue(*copy, row, columns[k], values[k], INSERT_VALUES));
    PetscCall(MatRestoreRow(matrix, row, &count, &columns, &values));
  }
  PetscCall(MatAssemblyBegin(*copy, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*copy, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectBlockSize(TestGrid grid, PetscBool thin)
{
  PetscInt size, node_size;
  Mat      matrix;

  PetscFunctionBegin;
  PetscCall(Disguise(grid, thin, &matrix));
  PetscCall(ArasDetectBlockSize(matrix, &size));
  PetscCall(ArasDetectNodeSize(matrix, &node_size, NULL));
  EXPECT(size == PetscMax(grid.fields, 1) && node_size == size, "%d x %d x %d with %d fields, thin %d: found %d",
         (int)grid.nx, (int)grid.ny, (int)grid.nz, (int)grid.fields, (int)thin, (int)size);
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlockSizesAreFound(void)
{
  const TestGrid grids[] = {{.nx = 60}, {.nx = 12, .ny = 10}, {.nx = 6, .ny = 5, .nz = 4}};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(grids); i++) {
    for (TestGrid grid = grids[i]; ++grid.fields <= 8;) {
      PetscCall(ExpectBlockSize(grid, PETSC_FALSE));
      PetscCall(ExpectBlockSize(grid, PETSC_TRUE));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same matrix without some rows and columns at its start or at its end. */
static PetscErrorCode Trim(PetscInt front, PetscInt back, Mat *matrix)
{
  PetscInt rows, first, end;
  IS       kept;
  Mat      whole = *matrix;

  PetscFunctionBegin;
  PetscCall(MatGetSize(whole, &rows, NULL));
  PetscCall(MatGetOwnershipRange(whole, &first, &end));
  first = PetscMax(first, front);
  end   = PetscMin(end, rows - back);
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, PetscMax(end - first, 0), first, 1, &kept));
  PetscCall(MatCreateSubMatrix(whole, kept, kept, MAT_INITIAL_MATRIX, matrix));
  PetscCall(ISDestroy(&kept));
  PetscCall(MatDestroy(&whole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NodesNeedNotDivideTheRows(void)
{
  const struct {
    PetscInt fields, front, back;
  } cases[] = {{4, 2, 0}, {4, 0, 2}, {3, 1, 0}, {5, 0, 3}, {6, 3, 0}};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    PetscInt node_size, block_size;
    Mat      matrix;

    PetscCall(Disguise((TestGrid){.nx = 12, .ny = 10, .fields = cases[i].fields}, PETSC_FALSE, &matrix));
    PetscCall(Trim(cases[i].front, cases[i].back, &matrix));
    PetscCall(ArasDetectNodeSize(matrix, &node_size, NULL));
    PetscCall(ArasDetectBlockSize(matrix, &block_size));
    EXPECT(node_size == cases[i].fields && (cases[i].front + cases[i].back) % block_size == 0,
           "case %d has nodes of %d in blocks of %d", (int)i, (int)node_size, (int)block_size);
    PetscCall(MatDestroy(&matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Most of its nodes have four unknowns, but the first ones have two, so 4 does not divide its rows. */
static PetscErrorCode Raefsky2HasNodesOfFour(void)
{
  char           path[PETSC_MAX_PATH_LEN];
  PetscBool      found;
  PetscInt       node_size, block_size;
  ArasSystemFile system = {0};

  PetscFunctionBegin;
  PetscCall(TestDataPath("cfd/raefsky2.mtx.gz", path, &found));
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasReadSystem(PETSC_COMM_WORLD, path, 1, &system));
  PetscCall(ArasDetectNodeSize(system.matrix, &node_size, &block_size));
  EXPECT(node_size == 4 && block_size == 2, "nodes of %d in blocks of %d", (int)node_size, (int)block_size);
  PetscCall(ArasSystemFileDestroy(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GridLinesAreNoBlocks(void)
{
  PetscFunctionBegin;
  for (PetscInt n = 4; n <= 16; n++) {
    PetscCall(ExpectBlockSize((TestGrid){.nx = n, .ny = 24}, PETSC_FALSE));
    PetscCall(ExpectBlockSize((TestGrid){.nx = n, .ny = 4, .nz = 6}, PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors spread over 12 orders of magnitude. */
static PetscErrorCode WildFactors(Mat matrix, PetscInt seed, Vec *factors)
{
  PetscFunctionBegin;
  PetscCall(TestRandomVector(matrix, seed, factors));
  PetscCall(VecAbs(*factors));
  PetscCall(VecScale(*factors, 12 * PetscLogReal(10)));
  PetscCall(VecExp(*factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectUnitRows(Mat matrix, Vec work)
{
  PetscReal least, most;

  PetscFunctionBegin;
  PetscCall(MatGetRowMaxAbs(matrix, work, NULL));
  PetscCall(VecMin(work, NULL, &least));
  PetscCall(VecMax(work, NULL, &most));
  EXPECT(least > 0.9 && most < 1.1, "maxima run from %g to %g", (double)least, (double)most);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RowsAndColumnsReachOne(void)
{
  Mat matrix, transpose;
  Vec left, right;

  PetscFunctionBegin;
  PetscCall(Disguise((TestGrid){.nx = 9, .ny = 7, .fields = 2, .convection = 3}, PETSC_FALSE, &matrix));
  PetscCall(WildFactors(matrix, 1, &left));
  PetscCall(WildFactors(matrix, 2, &right));
  PetscCall(MatDiagonalScale(matrix, left, right));
  PetscCall(ArasEquilibrate(matrix, left, right));
  PetscCall(MatDiagonalScale(matrix, left, right));
  PetscCall(MatTranspose(matrix, MAT_INITIAL_MATRIX, &transpose));
  PetscCall(ExpectUnitRows(matrix, left));
  PetscCall(ExpectUnitRows(transpose, left));
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  PetscCall(MatDestroy(&matrix));
  PetscCall(MatDestroy(&transpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SymmetryIsKeptInAnyStorage(void)
{
  PetscBool equal;
  Mat       matrix, blocked;
  Vec       left, right, other;

  PetscFunctionBegin;
  PetscCall(TestGridMatrix((TestGrid){.nx = 9, .ny = 7, .fields = 3, .contrast = 8}, &matrix));
  PetscCall(MatConvert(matrix, MATBAIJ, MAT_INITIAL_MATRIX, &blocked));
  PetscCall(MatCreateVecs(matrix, &right, &left));
  PetscCall(VecDuplicate(left, &other));
  PetscCall(ArasEquilibrate(matrix, left, right));
  PetscCall(VecEqual(left, right, &equal));
  EXPECT(equal, "the two sides differ");
  PetscCall(ArasEquilibrate(blocked, other, right));
  PetscCall(VecEqual(left, other, &equal));
  EXPECT(equal, "BAIJ differs from AIJ");
  PetscCall(MatZeroEntries(matrix));
  PetscCall(ArasEquilibrate(matrix, left, right));
  PetscCall(VecSet(other, 1));
  PetscCall(VecEqual(left, other, &equal));
  EXPECT(equal, "rows of zeros have a factor other than 1");
  PetscCall(VecDestroy(&left));
  PetscCall(VecDestroy(&right));
  PetscCall(VecDestroy(&other));
  PetscCall(MatDestroy(&matrix));
  PetscCall(MatDestroy(&blocked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(BlockSizesAreFound),     TEST_CASE(NodesNeedNotDivideTheRows),
                            TEST_CASE(Raefsky2HasNodesOfFour), TEST_CASE(GridLinesAreNoBlocks),
                            TEST_CASE(RowsAndColumnsReachOne), TEST_CASE(SymmetryIsKeptInAnyStorage)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

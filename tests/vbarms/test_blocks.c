/* Block detection against planted and natural blocks. */
#include "io/system.h"
#include "vbarms/planted.h"

/* The share of the true blocks that vbarms finds exactly: with all their rows, and no other. */
static PetscErrorCode Detect(Mat matrix, const PetscInt truth[], PetscReal *share)
{
  PC              pc;
  IS              found;
  const PetscInt *block;
  PetscInt        rows, blocks = 0, exact = 0, *size, *first, *members, *together;

  PetscFunctionBegin;
  PetscCall(VbarmsCreate(matrix, &pc));
  PetscCall(PCVbarmsGetBlocks(pc, &found));
  PetscCall(ISGetSize(found, &rows));
  PetscCall(ISGetIndices(found, &block));
  PetscCall(PetscCalloc4(rows, &size, rows, &first, rows, &members, rows, &together));
  for (PetscInt i = 0; i < rows; i++) {
    size[block[i]]++;
    if (members[truth[i]]++ == 0) first[truth[i]] = block[i];
    together[truth[i]] += block[i] == first[truth[i]];
  }
  for (; blocks < rows && members[blocks]; blocks++)
    exact += together[blocks] == members[blocks] && size[first[blocks]] == members[blocks];
  *share = (PetscReal)exact / blocks;
  PetscCall(PetscFree4(size, first, members, together));
  PetscCall(ISRestoreIndices(found, &block));
  PetscCall(ISDestroy(&found));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectPlanted(Planted planted, const char options[])
{
  Mat       matrix;
  PetscInt *truth;
  PetscReal share = 0;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("-pc_vbarms_blocks %s", options));
  PetscCall(PlantedMatrix(PETSC_COMM_WORLD, planted, &matrix, &truth));
  PetscCall(Detect(matrix, truth, &share));
  EXPECT(share == 1, "%s, seed %d: found %g of the blocks", options, (int)planted.seed, (double)share);
  PetscCall(PetscFree(truth));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindsPlantedBlocksAfterPermutation(void)
{
  const char *methods[] = {"checksum", "angle", "graph -pc_vbarms_density 0.85", "auto"};

  PetscFunctionBegin;
  for (PetscInt seed = 0; seed < 3; seed++)
    for (int m = 0; m < 4; m++) PetscCall(ExpectPlanted((Planted){7, 3, 6, seed, PETSC_TRUE, 0}, methods[m]));
  PetscCall(ExpectPlanted((Planted){6, 1, 12, 0, PETSC_TRUE, 0}, "checksum"));
  PetscCall(ExpectPlanted((Planted){6, 1, 12, 0, PETSC_FALSE, 0}, "auto"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindsBlocksWithHoles(void)
{
  PetscFunctionBegin;
  for (PetscInt seed = 0; seed < 3; seed++) {
    PetscCall(ExpectPlanted((Planted){7, 4, 7, seed, PETSC_TRUE, 0.05}, "angle"));
    PetscCall(ExpectPlanted((Planted){7, 4, 7, seed, PETSC_TRUE, 0.05}, "graph -pc_vbarms_density 0.8"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of nonzeros among the entries of the nonzero blocks. */
static PetscErrorCode MeasureDensity(PC pc, Mat matrix, PetscReal *density)
{
  IS              found;
  const PetscInt *block, *columns;
  PetscInt        rows, count, nonzeros = 0, entries = 0;
  char           *filled;

  PetscFunctionBegin;
  PetscCall(PCVbarmsGetBlocks(pc, &found));
  PetscCall(ISGetSize(found, &rows));
  PetscCall(ISGetIndices(found, &block));
  PetscCall(PetscCalloc1(rows * rows, &filled));
  for (PetscInt i = 0; i < rows; i++) {
    PetscCall(MatGetRow(matrix, i, &count, &columns, NULL));
    for (PetscInt k = 0; k < count; k++) filled[block[i] * rows + block[columns[k]]] = 1;
    nonzeros += count;
    PetscCall(MatRestoreRow(matrix, i, &count, &columns, NULL));
  }
  for (PetscInt e = 0; e < rows * rows; e++) entries += filled[block[e / rows] * rows + block[e % rows]];
  *density = (PetscReal)nonzeros / entries;
  PetscCall(PetscFree(filled));
  PetscCall(ISRestoreIndices(found, &block));
  PetscCall(ISDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GraphMethodKeepsItsFloor(void)
{
  Mat       matrix, transposed;
  PetscReal density = 0, blocks, before = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(PlantedMatrix(PETSC_COMM_WORLD, (Planted){8, 2, 5, 1, PETSC_TRUE, 0.1}, &matrix, NULL));
  PetscCall(MatTranspose(matrix, MAT_INITIAL_MATRIX, &transposed));
  PetscCall(MatAXPY(matrix, 1e-9, transposed, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatDestroy(&transposed));
  for (int percent = 100; percent > 0; percent -= 30) {
    PC pc;

    PetscCall(TestSetOptions("-pc_vbarms_blocks graph -pc_vbarms_density %g", percent / 100.0));
    PetscCall(VbarmsCreate(matrix, &pc));
    PetscCall(MeasureDensity(pc, matrix, &density));
    PetscCall(VbarmsFact(pc, "blocks", &blocks));
    EXPECT(density >= percent / 100.0 && blocks < before, "floor %d%%: density %g in %g blocks", percent,
           (double)density, (double)blocks);
    before = blocks;
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlocksKeepTheirLimit(void)
{
  const char *methods[] = {"checksum", "angle", "graph", "auto"};
  Mat         matrix;

  PetscFunctionBegin;
  PetscCall(PlantedMatrix(PETSC_COMM_WORLD, (Planted){4, 9, 9, 0, PETSC_FALSE, 0}, &matrix, NULL));
  for (int m = 0; m < 4; m++) {
    PetscReal largest;
    PC        pc;

    PetscCall(TestSetOptions("-pc_vbarms_blocks %s -pc_vbarms_max_block_size 4", methods[m]));
    PetscCall(VbarmsCreate(matrix, &pc));
    PetscCall(VbarmsFact(pc, "largest_block", &largest));
    EXPECT(largest == 4, "%s: a block of %g", methods[m], (double)largest);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks of these files are nodes of consecutive rows. The first method must find all, and the others a share:
   some rows of GT01R are exactly like those of another node. */
static PetscErrorCode ExpectNatural(const char name[], PetscInt size, PetscReal least, PetscInt count,
                                    const char *const options[])
{
  char           path[PETSC_MAX_PATH_LEN];
  PetscBool      found;
  ArasSystemFile system;
  PetscInt       rows, *truth;
  PetscReal      share = 0;

  PetscFunctionBegin;
  PetscCall(TestDataPath(name, path, &found));
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasReadSystem(PETSC_COMM_WORLD, path, 1, &system));
  PetscCall(MatGetSize(system.matrix, &rows, NULL));
  PetscCall(PetscMalloc1(rows, &truth));
  for (PetscInt i = 0; i < rows; i++) truth[i] = i / size;
  for (PetscInt m = 0; m < count; m++) {
    PetscCall(TestSetOptions("-pc_vbarms_drop 1 -pc_vbarms_retries 0 -pc_vbarms_blocks %s", options[m]));
    PetscCall(Detect(system.matrix, truth, &share));
    EXPECT(share >= (m == 0 ? 1 : least), "%s, %s: found %g of the blocks", name, options[m], (double)share);
  }
  PetscCall(PetscFree(truth));
  PetscCall(ArasSystemFileDestroy(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindsNaturalBlocks(void)
{
  const char *const methods[] = {"auto", "angle", "graph -pc_vbarms_density 0.85", "checksum"};

  PetscFunctionBegin;
  PetscCall(ExpectNatural("cfd/2dcyl1.mtx", 4, 1, 4, methods));
  PetscCall(ExpectNatural("cfd/GT01R.mtx.gz", 5, 0.92, 3, methods));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(FindsPlantedBlocksAfterPermutation), TEST_CASE(FindsBlocksWithHoles),
                            TEST_CASE(GraphMethodKeepsItsFloor), TEST_CASE(BlocksKeepTheirLimit),
                            TEST_CASE(FindsNaturalBlocks)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

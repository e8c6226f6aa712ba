/* MatConvert() inserts into BAIJ and SBAIJ entry by entry, and on several ranks grows the rows as it goes. Here the
   blocks are counted first, and each row of blocks is inserted whole. */
#include "cli/convert.h"

/* One row of blocks. */
typedef struct {
  PetscInt     size;   /* of a block */
  PetscInt     lowest; /* the block columns before this one are left out */
  PetscInt     count, *columns;
  PetscScalar *values; /* `size` rows of `count * size` */
} Strip;

static PetscErrorCode FindColumns(Mat matrix, PetscInt block_row, Strip *strip)
{
  const PetscInt size = strip->size;

  PetscFunctionBegin;
  strip->count = 0;
  for (PetscInt row = block_row * size; row < (block_row + 1) * size; row++) {
    const PetscInt *columns, known = strip->count;
    PetscInt        length, next = 0, passed = strip->lowest * size;

    PetscCall(MatGetRow(matrix, row, &length, &columns, NULL));
    for (PetscInt k = 0; k < length; k++) {
      if (columns[k] < passed) continue;
      const PetscInt block = columns[k] / size;

      passed = (block + 1) * size;
      while (next < known && strip->columns[next] < block) next++;
      if (next == known || strip->columns[next] != block) strip->columns[strip->count++] = block;
    }
    PetscCall(MatRestoreRow(matrix, row, &length, &columns, NULL));
    if (known > 0 && strip->count > known) PetscCall(PetscSortInt(strip->count, strip->columns));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindValues(Mat matrix, PetscInt block_row, Strip *strip)
{
  const PetscInt size = strip->size, width = strip->count * size;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(strip->values, (size_t)size * (size_t)width));
  for (PetscInt i = 0; i < size; i++) {
    PetscScalar *const line = strip->values + (size_t)i * (size_t)width;
    const PetscScalar *values;
    const PetscInt    *columns;
    PetscInt           length, block = 0;

    PetscCall(MatGetRow(matrix, block_row * size + i, &length, &columns, &values));
    for (PetscInt k = 0; k < length; k++) {
      if (columns[k] < strip->lowest * size) continue;
      while (columns[k] >= (strip->columns[block] + 1) * size) block++;
      line[(block - strip->columns[block]) * size + columns[k]] = values[k];
    }
    PetscCall(MatRestoreRow(matrix, block_row * size + i, &length, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills a matrix that has its sizes and type; with `upper`, only from the diagonal blocks on. */
static PetscErrorCode CopyBlocks(Mat matrix, PetscBool upper, Mat blocks)
{
  Strip    strip = {0};
  PetscInt first, end, columns, widest = 0, *own, *other;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(matrix, &strip.size));
  PetscCall(MatGetSize(matrix, NULL, &columns));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  first /= strip.size;
  end /= strip.size;
  PetscCall(PetscCalloc2(end - first, &own, end - first, &other));
  PetscCall(PetscMalloc1(columns / strip.size, &strip.columns)); /* only its start is ever touched */
  for (PetscInt row = first; row < end; row++) {
    if (upper) strip.lowest = row;
    PetscCall(FindColumns(matrix, row, &strip));
    for (PetscInt k = 0; k < strip.count; k++) own[row - first] += strip.columns[k] >= first && strip.columns[k] < end;
    other[row - first] = strip.count - own[row - first];
    widest             = PetscMax(widest, strip.count);
  }
  PetscCall(MatXAIJSetPreallocation(blocks, strip.size, own, other, own, other));
  PetscCall(PetscFree2(own, other));
  PetscCall(PetscMalloc1((size_t)widest * (size_t)(strip.size * strip.size), &strip.values));
  for (PetscInt row = first; row < end; row++) {
    if (upper) strip.lowest = row;
    PetscCall(FindColumns(matrix, row, &strip));
    PetscCall(FindValues(matrix, row, &strip));
    PetscCall(MatSetValuesBlocked(blocks, 1, &row, strip.count, strip.columns, strip.values, INSERT_VALUES));
  }
  PetscCall(PetscFree(strip.columns));
  PetscCall(PetscFree(strip.values));
  PetscCall(MatAssemblyBegin(blocks, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(blocks, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConvertToBlocks(Mat matrix, MatType type, PetscBool upper, Mat *blocks)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)matrix), blocks));
  PetscCall(MatSetSizes(*blocks, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*blocks, type));
  PetscCall(CopyBlocks(matrix, upper, *blocks));
  PetscCall(MatPropagateSymmetryOptions(matrix, *blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasBaseType(MatType type, MatType base)
{
  if (strncmp(type, "seq", 3) == 0 || strncmp(type, "mpi", 3) == 0) type += 3;
  return (PetscBool)(strcmp(type, base) == 0);
}

PetscErrorCode ArasConvertMatrix(MatType type, Mat *matrix)
{
  const PetscBool upper = HasBaseType(type, MATSBAIJ);
  MatNullSpace    right, left;
  Mat             converted;

  PetscFunctionBegin;
  if (strcmp(type, MATAIJ) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (upper || HasBaseType(type, MATBAIJ)) PetscCall(ConvertToBlocks(*matrix, type, upper, &converted));
  else PetscCall(MatConvert(*matrix, type, MAT_INITIAL_MATRIX, &converted));
  PetscCall(MatGetNullSpace(*matrix, &right));
  PetscCall(MatGetTransposeNullSpace(*matrix, &left));
  PetscCall(MatSetNullSpace(converted, right));
  PetscCall(MatSetTransposeNullSpace(converted, left));
  PetscCall(MatDestroy(matrix));
  *matrix = converted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

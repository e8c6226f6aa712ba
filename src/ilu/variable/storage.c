/* The memory of a variable-block matrix, which is written row by row. */
#include "base/memory.h"
#include "ilu/variable/level.h"

/* Less spare room than this is kept for the next factorisation. */
enum { SPARE_BYTES = 1 << 24 };

PetscErrorCode ArasVbMatrixBegin(ArasVbMatrix *matrix, PetscInt rows)
{
  PetscFunctionBegin;
  if (!matrix->first) PetscCall(PetscMalloc2(rows + 1, &matrix->first, rows + 1, &matrix->place));
  matrix->rows     = 0;
  matrix->first[0] = matrix->place[0] = 0;
  PetscCall(ArasVbMatrixReserve(matrix, 1, ARAS_VB_LANES * sizeof(PetscScalar)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An array that grows keeps its huge pages. */
static PetscErrorCode Resize(size_t bytes, void *array)
{
  return *(void **)array ? PetscRealloc(bytes, array) : ArasAllocateBytes(bytes, false, array);
}

PetscErrorCode ArasVbMatrixReserve(ArasVbMatrix *matrix, size_t blocks, size_t bytes)
{
  PetscFunctionBegin;
  if (blocks > matrix->block_capacity) {
    matrix->block_capacity = PetscMax(blocks, 2 * matrix->block_capacity);
    PetscCall(Resize(matrix->block_capacity * sizeof(PetscInt), &matrix->column));
  }
  if (bytes > matrix->byte_capacity) {
    matrix->byte_capacity = PetscMax(bytes, 2 * matrix->byte_capacity);
    PetscCall(Resize(matrix->byte_capacity, &matrix->value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbMatrixEnd(ArasVbMatrix *matrix, size_t entry_size)
{
  const size_t used = matrix->place[matrix->rows] * entry_size, margin = ARAS_VB_LANES * entry_size;

  PetscFunctionBegin;
  if (matrix->byte_capacity > used + SPARE_BYTES) {
    matrix->byte_capacity = used + margin;
    PetscCall(Resize(matrix->byte_capacity, &matrix->value));
  }
  PetscCall(PetscMemzero((char *)matrix->value + used, margin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbMatrixDestroy(ArasVbMatrix *matrix)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(matrix->first, matrix->place));
  PetscCall(PetscFree(matrix->column));
  PetscCall(PetscFree(matrix->value));
  PetscCall(PetscMemzero(matrix, sizeof *matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

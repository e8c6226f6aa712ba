#include "ilu/variable/sparse.h"

/* Gives or takes back the arrays of the lender. */
static PetscErrorCode Lend(ArasVbSparse *sparse, PetscBool begin)
{
  Mat          lender = sparse->lender;
  PetscBool    blocked, done;
  PetscScalar *value = (PetscScalar *)sparse->value;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)lender, MATSEQBAIJ, &blocked));
  sparse->node_size = 1;
  if (blocked) PetscCall(MatGetBlockSize(lender, &sparse->node_size));
  PetscCall((begin ? MatGetRowIJ : MatRestoreRowIJ)(lender, 0, PETSC_FALSE, blocked, &sparse->nodes, &sparse->start,
                                                    &sparse->column, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "vbarms cannot read the rows of this matrix; convert it to AIJ");
  if (blocked) {
    PetscCall((begin ? MatSeqBAIJGetArray : MatSeqBAIJRestoreArray)(lender, &value));
    sparse->value = value;
  } else PetscCall((begin ? MatSeqAIJGetArrayRead : MatSeqAIJRestoreArrayRead)(lender, &sparse->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sequential matrix inside a parallel type on one rank, or else the matrix itself. */
static PetscErrorCode Unwrap(Mat matrix, Mat *inner)
{
  PetscBool wrapped;

  PetscFunctionBegin;
  *inner = matrix;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &wrapped, MATMPIAIJ, MATMPIBAIJ, MATMPISBAIJ, ""));
  if (wrapped) PetscCall(MatGetDiagonalBlock(matrix, inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbSparseBorrow(Mat matrix, ArasVbSparse *sparse)
{
  PetscBool readable;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(sparse, sizeof *sparse));
  PetscCall(Unwrap(matrix, &matrix));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &readable, MATSEQAIJ, MATSEQBAIJ, ""));
  if (readable) {
    PetscCall(PetscObjectReference((PetscObject)matrix));
    sparse->lender = matrix;
  } else PetscCall(MatConvert(matrix, MATSEQAIJ, MAT_INITIAL_MATRIX, &sparse->lender));
  PetscCall(Lend(sparse, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbSparseRelease(ArasVbSparse *sparse)
{
  PetscFunctionBegin;
  if (sparse->lender) {
    PetscCall(Lend(sparse, PETSC_FALSE));
    PetscCall(MatDestroy(&sparse->lender));
  } else {
    PetscCall(PetscFree(sparse->start));
    PetscCall(PetscFree(sparse->column));
    PetscCall(PetscFree(sparse->value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal Reciprocal(PetscReal norm)
{
  return norm > 1 / PETSC_MAX_REAL ? 1 / norm : 1;
}

/* Scales a row to 1-norm 1, and adds it to the sums of the columns. No column factors means that all are 1. */
ARAS_INLINE PetscReal ScaleRow(PetscInt count, const PetscInt column[], const PetscScalar value[],
                               const PetscReal column_scale[], PetscReal *restrict column_sum)
{
  PetscReal sum = 0;

#pragma omp simd reduction(+ : sum)
  for (PetscInt q = 0; q < count; q++) sum += PetscAbsScalar(value[q]) * (column_scale ? column_scale[column[q]] : 1);
  const PetscReal scale = Reciprocal(sum);
#pragma GCC unroll 4
  for (PetscInt q = 0; q < count; q++) column_sum[column[q]] += scale * PetscAbsScalar(value[q]);
  return scale;
}

/* The same for the rows of a node. */
ARAS_INLINE void ScaleNode(PetscInt size, PetscInt count, const PetscInt column[], const PetscScalar value[],
                           const PetscReal column_scale[], PetscReal *restrict scale, PetscReal *restrict column_sum)
{
  for (PetscInt r = 0; r < size; r++) scale[r] = 0;
  for (size_t q = 0; q < (size_t)count; q++)
    for (PetscInt c = 0; c < size; c++)
      for (PetscInt r = 0; r < size; r++)
        scale[r] += PetscAbsScalar(value[(q * size + c) * size + r]) * column_scale[column[q] * size + c];
  for (PetscInt r = 0; r < size; r++) scale[r] = Reciprocal(scale[r]);
  for (size_t q = 0; q < (size_t)count; q++)
    for (PetscInt c = 0; c < size; c++)
      for (PetscInt r = 0; r < size; r++)
        column_sum[column[q] * size + c] += scale[r] * PetscAbsScalar(value[(q * size + c) * size + r]);
}

static void ScaleRows(const ArasVbSparse *sparse, PetscBool first, const PetscReal column_scale[],
                      PetscReal row_scale[], PetscReal column_sum[])
{
  const PetscInt size = sparse->node_size;

#define SCALE(size) ScaleNode(size, count, column, value, column_scale, row_scale + node * (size), column_sum)
  for (PetscInt node = 0; node < sparse->nodes; node++) {
    const PetscInt     count  = sparse->start[node + 1] - sparse->start[node];
    const PetscInt    *column = sparse->column + sparse->start[node];
    const PetscScalar *value  = sparse->value + (size_t)sparse->start[node] * size * size;

    if (size == 1 && first) row_scale[node] = ScaleRow(count, column, value, NULL, column_sum);
    else if (size == 1) row_scale[node] = ScaleRow(count, column, value, column_scale, column_sum);
    else switch (size) {
        ARAS_VB_SIZES(SCALE)
      default: SCALE(size);
      }
  }
}

PetscErrorCode ArasVbSparseScale(const ArasVbSparse *sparse, PetscInt sweeps, PetscReal row_scale[],
                                 PetscReal column_scale[])
{
  const PetscInt rows = sparse->nodes * sparse->node_size;
  PetscReal     *column_sum;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows, &column_sum));
  for (PetscInt j = 0; j < rows; j++) column_scale[j] = 1;
  for (PetscInt sweep = 0; sweep < PetscMax(sweeps, 1); sweep++) {
    PetscCall(PetscArrayzero(column_sum, rows));
    ScaleRows(sparse, (PetscBool)(sweep == 0), column_scale, row_scale, column_sum);
    for (PetscInt j = 0; j < rows && sweeps > 0; j++) column_scale[j] = Reciprocal(column_sum[j]);
  }
  PetscCall(PetscFree(column_sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Products and substitutions with blocks, and their storage. */
#include "ilu/rounded.h"

/* Cells are only passed within this file, so their calling convention does not matter. */
#pragma GCC diagnostic ignored "-Wpsabi"

enum { N = CFD_BLOCK };

/* The blocks are fetched this many bytes ahead; the processor alone does not look far enough. */
enum { AHEAD = 2048 };

/* ---- Products ---- */

ARAS_INLINE CfdCell Column(const CfdBlock *block, int c)
{
  return *(const CfdCell *)((const float *)block + c * N);
}

ARAS_INLINE CfdCell Times(const CfdBlock *block, const float x[N])
{
  return (Column(block, 0) * x[0] + Column(block, 1) * x[1]) +
         (Column(block, 2) * x[2] + Column(block, 3) * x[3] + Column(block, 4) * x[4]);
}

ARAS_INLINE CfdCell TransposeTimes(const CfdBlock *block, const CfdCell *x)
{
  CfdCell product = {0};

  for (int r = 0; r < N; r++) {
    const float(*a)[N] = block->column;

    product += (CfdCell){a[0][r], a[1][r], a[2][r], a[3][r], a[4][r]} * (*x)[r];
  }
  return product;
}

typedef uint32_t Words __attribute__((vector_size(sizeof(CfdCell)), aligned(sizeof(uint32_t)), may_alias));

ARAS_INLINE CfdCell Unpack(const CfdPackedBlock *block, int c)
{
  const Words words = *(const Words *)((const uint32_t *)block + c / 2 * N);

  if (c == N - 1) return (CfdCell)words;
  if (c % 2) return (CfdCell)(words << 16);
  return (CfdCell)(words & 0xffff0000U);
}

ARAS_INLINE CfdCell PackedRowTimes(const CfdPackedMatrix *matrix, PetscInt row, const CfdCell x[])
{
  CfdCell sum = {0};

  for (PetscInt n = matrix->start[row]; n < matrix->start[row + 1]; n++) {
    const CfdPackedBlock *a = &matrix->blocks[n];
    const float          *y = (const float *)&x[matrix->columns[n]];

    __builtin_prefetch((const char *)a + AHEAD);
    sum +=
        (Unpack(a, 0) * y[0] + Unpack(a, 1) * y[1]) + (Unpack(a, 2) * y[2] + Unpack(a, 3) * y[3] + Unpack(a, 4) * y[4]);
  }
  return sum;
}

ARAS_INLINE void SubtractTransposedRow(const CfdPackedMatrix *matrix, PetscInt row, const CfdCell *x, CfdCell r[])
{
  for (PetscInt n = matrix->start[row]; n < matrix->start[row + 1]; n++) {
    for (int c = 0; c < N; c++) {
      const CfdCell terms = Unpack(&matrix->blocks[n], c) * *x;

      r[matrix->columns[n]][c] -= terms[0] + terms[1] + terms[2] + terms[3] + terms[4];
    }
  }
}

ARAS_KERNEL static void Subtract(const CfdPackedMatrix *matrix, PetscBool transpose, const CfdCell x[], CfdCell r[])
{
  for (PetscInt i = 0; i < matrix->rows; i++) {
    if (transpose) SubtractTransposedRow(matrix, i, &x[i], r);
    else r[i] -= PackedRowTimes(matrix, i, x);
  }
}

void CfdBlockSubtract(const CfdPackedMatrix *matrix, PetscBool transpose, const CfdCell x[], CfdCell r[])
{
  Subtract(matrix, transpose, x, r);
}

/* ---- Substitutions ---- */

ARAS_KERNEL static void Solve(const CfdBlockFactors *factors, CfdCell x[])
{
  const PetscInt rows = factors->rows;

  for (PetscInt i = 0; i < rows; i++) x[i] -= PackedRowTimes(&factors->lower, i, x);
  for (PetscInt i = rows - 1; i >= 0; i--) {
    x[i] -= PackedRowTimes(&factors->upper, rows - 1 - i, x);
    x[i] = Times(&factors->inverse_pivots[i], (const float *)&x[i]);
  }
}

ARAS_KERNEL static void SolveTranspose(const CfdBlockFactors *factors, CfdCell x[])
{
  const PetscInt rows = factors->rows;

  for (PetscInt i = 0; i < rows; i++) {
    x[i] = TransposeTimes(&factors->inverse_pivots[i], &x[i]);
    SubtractTransposedRow(&factors->upper, rows - 1 - i, &x[i], x);
  }
  for (PetscInt i = rows - 1; i >= 0; i--) SubtractTransposedRow(&factors->lower, i, &x[i], x);
}

void CfdBlockSolve(const CfdBlockFactors *factors, PetscBool transpose, CfdCell x[])
{
  if (transpose) SolveTranspose(factors, x);
  else Solve(factors, x);
}

/* ---- Storage ---- */

PetscErrorCode CfdBlockMatrixCreate(PetscInt rows, PetscInt blocks, CfdBlockMatrix *matrix)
{
  matrix->rows = rows;
  return PetscCalloc3(rows + 1, &matrix->start, blocks, &matrix->columns, blocks + 1, &matrix->blocks);
}

PetscErrorCode CfdBlockMatrixDestroy(CfdBlockMatrix *matrix)
{
  return PetscFree3(matrix->start, matrix->columns, matrix->blocks);
}

PetscErrorCode CfdPackedMatrixDestroy(CfdPackedMatrix *matrix)
{
  return PetscFree3(matrix->start, matrix->columns, matrix->blocks);
}

PetscErrorCode CfdBlockFactorsDestroy(CfdBlockFactors *factors)
{
  PetscFunctionBegin;
  PetscCall(CfdPackedMatrixDestroy(&factors->lower));
  PetscCall(CfdPackedMatrixDestroy(&factors->upper));
  PetscCall(PetscFree(factors->inverse_pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdBlockMatrixCopy(Mat matrix, CfdBlockMatrix *copy)
{
  const PetscInt *start, *columns;
  PetscScalar    *values;
  PetscInt        rows;
  PetscBool       done;

  PetscFunctionBegin;
  PetscCall(CfdBlockMatrixDestroy(copy));
  PetscCall(MatGetRowIJ(matrix, 0, PETSC_FALSE, PETSC_TRUE, &rows, &start, &columns, &done));
  PetscCall(MatSeqBAIJGetArray(matrix, &values));
  PetscCall(CfdBlockMatrixCreate(rows, start[rows], copy));
  PetscCall(PetscArraycpy(copy->start, start, rows + 1));
  PetscCall(PetscArraycpy(copy->columns, columns, start[rows]));
  for (size_t n = 0; n < (size_t)start[rows] * N * N; n++) ((float *)copy->blocks)[n] = (float)values[n];
  PetscCall(MatSeqBAIJRestoreArray(matrix, &values));
  PetscCall(MatRestoreRowIJ(matrix, 0, PETSC_FALSE, PETSC_TRUE, &rows, &start, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

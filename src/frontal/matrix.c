#include "frontal/matrix.h"

static PetscErrorCode GetSequentialAIJ(Mat source, Mat *holder)
{
  PetscBool parallel, aij, convertible;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)source, &parallel, MATMPIAIJ, MATMPIBAIJ, MATMPISBAIJ,
                                          MATMPIDENSE, ""));
  if (parallel) PetscCall(MatGetDiagonalBlock(source, &source));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)source, MATSEQAIJ, &aij));
  if (aij) {
    PetscCall(PetscObjectReference((PetscObject)source));
    *holder = source;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatHasOperation(source, MATOP_GET_ROW, &convertible));
  PetscCheck(convertible, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "-pc_type frontal needs the entries of the matrix; assemble it as aij, baij or sbaij");
  PetscCall(MatConvert(source, MATSEQAIJ, MAT_INITIAL_MATRIX, holder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalMatrixOpen(Mat source, FrontalMatrix *matrix)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)source);
  PetscMPIInt    ranks;
  PetscInt       rows, columns;
  PetscBool      done;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCheck(ranks == 1, comm, PETSC_ERR_SUP,
             "-pc_type frontal works on one rank, not %d; use -pc_type aras, or frontal as a -sub_pc_type", ranks);
  PetscCall(MatGetSize(source, &rows, &columns));
  PetscCheck(rows == columns, comm, PETSC_ERR_SUP,
             "-pc_type frontal needs a square matrix, not %" PetscInt_FMT " by %" PetscInt_FMT, rows, columns);
  PetscCall(GetSequentialAIJ(source, &matrix->holder));
  PetscCall(
      MatGetRowIJ(matrix->holder, 0, PETSC_FALSE, PETSC_FALSE, &matrix->size, &matrix->start, &matrix->column, &done));
  PetscCheck(done, comm, PETSC_ERR_SUP, "The matrix does not give its rows; assemble it as aij");
  PetscCall(MatSeqAIJGetArrayRead(matrix->holder, &matrix->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalMatrixClose(FrontalMatrix *matrix)
{
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatSeqAIJRestoreArrayRead(matrix->holder, &matrix->value));
  PetscCall(MatRestoreRowIJ(matrix->holder, 0, PETSC_FALSE, PETSC_FALSE, &matrix->size, &matrix->start, &matrix->column,
                            &done));
  PetscCall(MatDestroy(&matrix->holder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ARAS_KERNEL static PetscBool AreFinite(PetscInt count, const PetscScalar values[])
{
  int bad = 0;

  for (PetscInt i = 0; i < count; i++) bad |= !(PetscAbsScalar(values[i]) <= PETSC_MAX_REAL);
  return bad ? PETSC_FALSE : PETSC_TRUE;
}

PetscBool FrontalMatrixIsFinite(const FrontalMatrix *matrix)
{
  return AreFinite(matrix->start[matrix->size], matrix->value);
}

/* Matches each entry above the diagonal with its mirror image, and collects the diagonal. `next` is the first
   unmatched entry of each row. */
static PetscBool IsSymmetric(const FrontalMatrix *a, PetscInt next[], PetscReal diagonal[])
{
  for (PetscInt i = 0; i < a->size; i++) {
    if (next[i] == a->start[i + 1] || a->column[next[i]] != i) return PETSC_FALSE;
    diagonal[i] = PetscRealPart(a->value[next[i]]);
    for (PetscInt entry = next[i] + 1; entry < a->start[i + 1]; entry++) {
      const PetscInt    j = a->column[entry], mirror = next[j]++;
      const PetscScalar value = a->value[entry];

      if (mirror == a->start[j + 1] || a->column[mirror] != i) return PETSC_FALSE;
      if (PetscAbsScalar(value - a->value[mirror]) > 8 * PETSC_MACHINE_EPSILON * PetscAbsScalar(value))
        return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

PetscErrorCode FrontalScaleSymmetric(const FrontalMatrix *matrix, PetscReal row_scale[], PetscReal column_scale[],
                                     PetscBool *found)
{
  PetscInt *next;
  PetscReal sign;

  PetscFunctionBegin;
  *found = PETSC_FALSE;
  if (PetscDefined(USE_COMPLEX) || matrix->size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(matrix->size, &next));
  PetscCall(PetscArraycpy(next, matrix->start, matrix->size));
  *found = IsSymmetric(matrix, next, row_scale);
  PetscCall(PetscFree(next));
  sign = *found && row_scale[0] < 0 ? -1 : 1;
  for (PetscInt i = 0; i < matrix->size && *found; i++) {
    if (sign * row_scale[i] > 0) {
      column_scale[i] = 1 / PetscSqrtReal(sign * row_scale[i]);
      row_scale[i]    = sign * column_scale[i];
    } else *found = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An empty row or column gets the fallback. */
static inline PetscReal Reciprocal(PetscReal norm, PetscReal fallback)
{
  return norm > 4 / PETSC_MAX_REAL && norm <= PETSC_MAX_REAL ? 1 / norm : fallback;
}

/* Scales the rows and then the columns to norm 1, in the maximum norm or in the sum norm. */
ARAS_INLINE void Sweep(const FrontalMatrix *a, PetscBool maximum, PetscReal row_scale[], PetscReal column_scale[],
                       PetscReal norms[])
{
  PetscReal fallback = 0;

  for (PetscInt j = 0; j < a->size; j++) norms[j] = 0;
  for (PetscInt i = 0; i < a->size; i++) {
    PetscReal norm = 0, scale;

    for (PetscInt entry = a->start[i]; entry < a->start[i + 1]; entry++) {
      const PetscReal size = PetscAbsScalar(a->value[entry]) * column_scale[a->column[entry]];

      norm = maximum ? PetscMax(norm, size) : norm + size;
    }
    row_scale[i] = scale = Reciprocal(norm, 0);
    if (fallback == 0 || (scale > 0 && scale < fallback)) fallback = scale;
    for (PetscInt entry = a->start[i]; entry < a->start[i + 1]; entry++) {
      const PetscReal size   = PetscAbsScalar(a->value[entry]) * scale;
      PetscReal      *column = norms + a->column[entry];

      *column = maximum ? PetscMax(*column, size) : *column + size;
    }
  }
  for (PetscInt i = 0; i < a->size; i++) {
    if (row_scale[i] == 0) row_scale[i] = fallback > 0 ? fallback : 1;
    column_scale[i] = Reciprocal(norms[i], 1);
  }
}

PetscErrorCode FrontalScale(const FrontalMatrix *matrix, PetscInt sweeps, PetscReal row_scale[],
                            PetscReal column_scale[])
{
  PetscReal *norms;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(matrix->size, &norms));
  for (PetscInt j = 0; j < matrix->size; j++) column_scale[j] = 1;
  for (PetscInt sweep = 0; sweep < sweeps; sweep++) Sweep(matrix, PETSC_FALSE, row_scale, column_scale, norms);
  Sweep(matrix, PETSC_TRUE, row_scale, column_scale, norms);
  PetscCall(PetscFree(norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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

/* The scale for a norm, or the fallback if that is no more than noise. */
static inline PetscReal Reciprocal(PetscReal norm, PetscReal noise, PetscReal fallback)
{
  return norm > PetscMax(noise, 4 / PETSC_MAX_REAL) && norm <= PETSC_MAX_REAL ? 1 / norm : fallback;
}

/* The norms of the rows of A diag(scale): maxima or sums. */
ARAS_INLINE void RowNorms(const FrontalMatrix *a, PetscBool maximum, const PetscReal scale[], PetscReal norms[])
{
  for (PetscInt i = 0; i < a->size; i++) {
    PetscReal norm = 0;

#pragma GCC unroll 4
    for (PetscInt k = a->start[i]; k < a->start[i + 1]; k++) {
      const PetscReal size = PetscAbsScalar(a->value[k]) * (scale ? scale[a->column[k]] : 1);

      norm = maximum ? PetscMax(norm, size) : norm + size;
    }
    norms[i] = norm;
  }
}

/* Scales the columns of diag(row_scale) A to norm 1. */
ARAS_INLINE void ScaleColumns(const FrontalMatrix *a, PetscBool maximum, PetscReal noise, const PetscReal row_scale[],
                              PetscReal scale[])
{
  for (PetscInt j = 0; j < a->size; j++) scale[j] = 0;
  for (PetscInt i = 0; i < a->size; i++) {
    const PetscReal factor = row_scale[i];

    for (PetscInt k = a->start[i]; k < a->start[i + 1]; k++) {
      const PetscReal size = PetscAbsScalar(a->value[k]) * factor, norm = scale[a->column[k]];

      scale[a->column[k]] = maximum ? PetscMax(norm, size) : norm + size;
    }
  }
  for (PetscInt j = 0; j < a->size; j++) scale[j] = Reciprocal(scale[j], noise, 1);
}

/* The geometric mean of the norms that are not zero. */
static PetscReal Typical(PetscInt count, const PetscReal norms[])
{
  PetscReal sum = 0, terms = 0;

  for (PetscInt i = 0; i < count; i++) {
    if (Reciprocal(norms[i], 0, 0) == 0) continue;
    sum += PetscLogReal(norms[i]);
    terms++;
  }
  return terms > 0 ? PetscExpReal(sum / terms) : 1;
}

/* Turns norms into scales. A row of no more than `noise` times the typical norm is scaled as a typical one. */
static void InvertNorms(PetscInt count, PetscReal noise, PetscReal norms[])
{
  PetscBool needed = noise > 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscReal typical;

  for (PetscInt i = 0; i < count; i++)
    if (Reciprocal(norms[i], 0, 0) == 0) needed = PETSC_TRUE;
  typical = needed ? Typical(count, norms) : 1;
  for (PetscInt i = 0; i < count; i++) norms[i] = Reciprocal(norms[i], noise * typical, 1 / typical);
}

PetscErrorCode FrontalScale(const FrontalMatrix *matrix, FrontalScaling scaling, PetscReal row_scale[],
                            PetscReal column_scale[])
{
  enum { CAREFUL_SWEEPS = 40 };
  const PetscReal noise = scaling == FRONTAL_SCALING_SCEPTICAL ? 1e4 * PETSC_MACHINE_EPSILON : 0;

  PetscFunctionBegin;
  RowNorms(matrix, PETSC_TRUE, NULL, row_scale);
  InvertNorms(matrix->size, noise, row_scale);
  for (PetscInt sweep = 1; sweep <= CAREFUL_SWEEPS && scaling == FRONTAL_SCALING_CAREFUL; sweep++) {
    ScaleColumns(matrix, PETSC_FALSE, 0, row_scale, column_scale);
    RowNorms(matrix, sweep == CAREFUL_SWEEPS ? PETSC_TRUE : PETSC_FALSE, column_scale, row_scale);
    InvertNorms(matrix->size, 0, row_scale);
  }
  ScaleColumns(matrix, PETSC_TRUE, noise, row_scale, column_scale);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scalings that let threshold pivoting keep to the planned order.

   The symmetric one makes the diagonal 1 in the primal rows: those whose diagonal entry is significant and has the more
   common sign. Each other row, such as a constraint, is then scaled to make its largest entry in the primal columns or
   on the diagonal 1. If entries above 1 remain, sweeps of Ruiz's iteration (A scaling algorithm to equilibrate both
   rows and columns norms in matrices, 2001) bring them down.

   sparse/scale.h does not serve here: the rows of separators stand on several ranks at once, and empty rows and
   constraints need scales of their own. */
#include "frontal/scaling.h"

/* A primal diagonal entry is at least this fraction of the largest entry of its row in the columns whose diagonal has
   its sign. */
static const PetscReal significant = 1e-2;

/* A row is dense if it is this many times as long as the mean. */
enum { DENSE_ROW = 30 };

enum { SAMPLED_ROWS = 16, RUIZ_SWEEPS = 20, CAREFUL_SWEEPS = 40 };

/* The scale for a norm, or the fallback if that is no more than noise. */
static inline PetscReal Reciprocal(PetscReal norm, PetscReal noise, PetscReal fallback)
{
  return norm > PetscMax(noise, 4 / PETSC_MAX_REAL) && norm <= PETSC_MAX_REAL ? 1 / norm : fallback;
}

ARAS_INLINE void FindRowNorms(const ArasCsr *a, PetscBool maximum, const PetscReal scale[], PetscReal norms[])
{
  for (PetscInt i = 0; i < a->rows; i++) {
    PetscReal norm = 0;

#pragma GCC unroll 4
    for (PetscInt k = a->start[i]; k < a->start[i + 1]; k++) {
      const PetscReal size = PetscAbsScalar(a->value[k]) * (scale ? scale[a->column[k]] : 1);

      norm = maximum ? PetscMax(norm, size) : norm + size;
    }
    norms[i] = norm;
  }
}

/* The norms of the rows of A diag(scale), or of A if there is no scale: maxima or sums. */
static PetscErrorCode RowNorms(const FrontalMatrix *a, PetscBool maximum, const PetscReal scale[], PetscReal norms[])
{
  if (!maximum) FindRowNorms(&a->csr, PETSC_FALSE, scale, norms);
  else if (scale) FindRowNorms(&a->csr, PETSC_TRUE, scale, norms);
  else FindRowNorms(&a->csr, PETSC_TRUE, NULL, norms);
  return FrontalHaloMax(a->team, norms);
}

/* Scales the columns of diag(row_scale) A to norm 1. */
ARAS_INLINE PetscErrorCode ScaleColumns(const FrontalMatrix *matrix, PetscBool maximum, PetscReal noise,
                                        const PetscReal row_scale[], PetscReal scale[])
{
  const ArasCsr *a = &matrix->csr;

  for (PetscInt j = 0; j < a->rows; j++) scale[j] = 0;
  for (PetscInt i = 0; i < a->rows; i++) {
    const PetscReal factor = row_scale[i];

    for (PetscInt k = a->start[i]; k < a->start[i + 1]; k++) {
      const PetscReal size = PetscAbsScalar(a->value[k]) * factor, norm = scale[a->column[k]];

      scale[a->column[k]] = maximum ? PetscMax(norm, size) : norm + size;
    }
  }
  PetscCall(FrontalHaloMax(matrix->team, scale));
  for (PetscInt j = 0; j < a->rows; j++) scale[j] = Reciprocal(scale[j], noise, 1);
  return PETSC_SUCCESS;
}

/* The geometric mean of the norms that are not zero. */
static PetscErrorCode Typical(const FrontalMatrix *a, const PetscReal norms[], PetscReal *typical)
{
  PetscReal sums[2] = {0, 0}; /* of the logarithms, and of ones */

  PetscFunctionBegin;
  for (PetscInt i = 0; i < FrontalOwnedRows(a->team, a->csr.rows); i++) {
    if (Reciprocal(norms[i], 0, 0) == 0) continue;
    sums[0] += PetscLogReal(norms[i]);
    sums[1]++;
  }
  PetscCall(FrontalReduce(a->team, MPIU_SUM, 2, sums));
  *typical = sums[1] > 0 ? PetscExpReal(sums[0] / sums[1]) : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns norms into scales. A row of no more than `noise` times the typical norm is scaled as a typical one. */
static PetscErrorCode InvertNorms(const FrontalMatrix *a, PetscReal noise, PetscReal norms[])
{
  PetscBool plain   = (PetscBool)(noise == 0);
  PetscReal typical = 1;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < a->csr.rows; i++)
    if (Reciprocal(norms[i], 0, 0) == 0) plain = PETSC_FALSE;
  PetscCall(FrontalAgree(a->team, &plain));
  if (!plain) PetscCall(Typical(a, norms, &typical));
  for (PetscInt i = 0; i < a->csr.rows; i++) norms[i] = Reciprocal(norms[i], noise * typical, 1 / typical);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The more common sign of the diagonal. A row that is no more than its diagonal entry says nothing about the others. */
static PetscErrorCode FindCommonSign(const FrontalMatrix *a, const PetscReal diagonal[], PetscReal *sign)
{
  PetscReal vote = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < FrontalOwnedRows(a->team, a->csr.rows); i++)
    if (ArasCsrLength(&a->csr, i) > 1) vote += PetscSign(diagonal[i]);
  PetscCall(FrontalReduce(a->team, MPIU_SUM, 1, &vote));
  *sign = vote < 0 ? -1 : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the primal rows their scales, and the others 0. Tells whether all rows are primal. */
static PetscErrorCode ScalePrimalRows(const FrontalMatrix *a, const PetscReal diagonal[], PetscReal norms[],
                                      PetscReal scale[], PetscBool *all)
{
  PetscReal sign = 1;

  PetscFunctionBegin;
  PetscCall(FindCommonSign(a, diagonal, &sign));
  for (PetscInt i = 0; i < a->csr.rows; i++) scale[i] = sign * diagonal[i] > 0;
  PetscCall(RowNorms(a, PETSC_TRUE, scale, norms));
  *all = PETSC_TRUE;
  for (PetscInt i = 0; i < a->csr.rows; i++) {
    const PetscReal entry = sign * diagonal[i];

    scale[i] = entry > significant * norms[i] ? Reciprocal(PetscSqrtReal(entry), 0, 0) : 0;
    if (scale[i] == 0) *all = PETSC_FALSE;
  }
  PetscCall(FrontalAgree(a->team, all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scale of the primal rows and then of the others. A row that meets neither a primal column nor its diagonal is
   scaled as a typical one. */
static PetscErrorCode ScaleByClasses(const FrontalMatrix *a, PetscReal scale[])
{
  const PetscInt n = a->csr.rows;
  PetscReal     *diagonal, *norms;
  PetscBool      all;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n, &diagonal, n, &norms));
  for (PetscInt i = 0; i < n; i++) diagonal[i] = PetscRealPart(FrontalEntry(&a->csr, i, i));
  PetscCall(ScalePrimalRows(a, diagonal, norms, scale, &all));
  if (!all) {
    PetscCall(RowNorms(a, PETSC_TRUE, scale, norms));
    for (PetscInt i = 0; i < n; i++)
      scale[i] = scale[i] > 0 ? 1 / scale[i] : PetscMax(norms[i], PetscSqrtReal(PetscAbsReal(diagonal[i])));
    PetscCall(InvertNorms(a, 0, scale));
  }
  PetscCall(PetscFree2(diagonal, norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps until the largest scaled entry of each row that is not zero lies within a factor of 2 from 1. */
static PetscErrorCode Equilibrate(const FrontalMatrix *a, PetscReal scale[])
{
  PetscReal *norms;
  PetscBool  even = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(a->csr.rows, &norms));
  for (PetscInt sweep = 0; sweep < RUIZ_SWEEPS && !even; sweep++) {
    PetscCall(RowNorms(a, PETSC_TRUE, scale, norms));
    even = PETSC_TRUE;
    for (PetscInt i = 0; i < a->csr.rows; i++) {
      const PetscReal largest = norms[i] * scale[i];

      if (largest == 0 || (largest >= 0.5 && largest <= 2)) continue;
      scale[i] *= Reciprocal(PetscSqrtReal(largest), 0, 1);
      even = PETSC_FALSE;
    }
    PetscCall(FrontalAgree(a->team, &even));
  }
  PetscCall(PetscFree(norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Elimination sums the entries of a dense row, such as a constraint on the mean, until they outweigh every pivot and
   delay it. Such a row gets a 2-norm of 1. The two scales may be one array. */
static PetscErrorCode DampDenseRows(const FrontalMatrix *matrix, const PetscReal column_scale[], PetscReal row_scale[])
{
  const ArasCsr  *a     = &matrix->csr;
  const PetscReal dense = DENSE_ROW * (PetscReal)a->start[a->rows] / (PetscReal)PetscMax(a->rows, 1);
  PetscReal      *norms;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(a->rows, &norms));
  for (PetscInt i = 0; i < a->rows; i++) {
    if ((PetscReal)ArasCsrLength(a, i) <= dense) continue;
    for (PetscInt k = a->start[i]; k < a->start[i + 1]; k++)
      norms[i] += PetscSqr(row_scale[i] * PetscAbsScalar(a->value[k]) * column_scale[a->column[k]]);
  }
  PetscCall(FrontalHaloMax(matrix->team, norms));
  for (PetscInt i = 0; i < a->rows; i++)
    if (norms[i] > 1) row_scale[i] /= PetscSqrtReal(norms[i]);
  PetscCall(PetscFree(norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Looks at a few rows, which spares most unsymmetric matrices the scaling and the full test. */
static PetscBool SeemsSymmetric(const ArasCsr *a)
{
  PetscReal total = 0, difference = 0;

  for (PetscInt i = 0; i < a->rows; i += a->rows / SAMPLED_ROWS + 1) {
    for (PetscInt k = a->start[i]; k < a->start[i + 1]; k++) {
      total += PetscAbsScalar(a->value[k]);
      difference += PetscAbsScalar(a->value[k] - FrontalEntry(a, a->column[k], i));
    }
  }
  return (PetscBool)(difference <= PETSC_SQRT_MACHINE_EPSILON * total);
}

/* Assembly leaves errors in proportion to the terms that it sums, which may be far larger than the entry. */
static inline PetscBool IsRounding(PetscScalar difference, PetscReal scale, PetscReal other_scale)
{
  return (PetscBool)(PetscAbsScalar(difference) * scale * other_scale <= 32 * PETSC_MACHINE_EPSILON);
}

/* Passes the entries of a row before a column. They have no mirror images, and so must be negligible. */
static inline PetscBool PassUnmatched(const ArasCsr *a, const PetscReal scale[], PetscInt row, PetscInt column,
                                      PetscInt *next)
{
  for (; *next < a->start[row + 1] && a->column[*next] < column; ++*next)
    if (!IsRounding(a->value[*next], scale[row], scale[a->column[*next]])) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Matches each entry above the diagonal with its mirror image. `next` is the first unmatched entry of each row. */
static PetscBool IsSymmetric(const ArasCsr *a, const PetscReal scale[], PetscInt next[])
{
  for (PetscInt i = 0; i < a->rows; i++) {
    if (!PassUnmatched(a, scale, i, i, next + i)) return PETSC_FALSE;
    for (PetscInt k = next[i]; k < a->start[i + 1]; k++) {
      const PetscInt j      = a->column[k];
      PetscScalar    mirror = 0;

      if (!PassUnmatched(a, scale, j, i, next + j)) return PETSC_FALSE;
      if (next[j] < a->start[j + 1] && a->column[next[j]] == i) mirror = a->value[next[j]++];
      if (!IsRounding(a->value[k] - mirror, scale[i], scale[j])) return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

PetscErrorCode FrontalScaleSymmetric(const FrontalMatrix *matrix, PetscReal scale[], PetscBool *found)
{
  PetscInt *next;

  PetscFunctionBegin;
  *found = (PetscBool)(!PetscDefined(USE_COMPLEX) && SeemsSymmetric(&matrix->csr));
  PetscCall(FrontalAgree(matrix->team, found));
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ScaleByClasses(matrix, scale));
  PetscCall(Equilibrate(matrix, scale));
  PetscCall(PetscMalloc1(matrix->csr.rows, &next));
  PetscCall(PetscArraycpy(next, matrix->csr.start, matrix->csr.rows));
  *found = IsSymmetric(&matrix->csr, scale, next);
  PetscCall(PetscFree(next));
  PetscCall(FrontalAgree(matrix->team, found));
  if (*found) PetscCall(DampDenseRows(matrix, scale, scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the diagonal has zeros, but fewer than other entries. */
static PetscErrorCode IsSaddlePoint(const FrontalMatrix *a, PetscBool *saddle)
{
  PetscReal counts[2] = {0, 0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < FrontalOwnedRows(a->team, a->csr.rows); i++) counts[FrontalEntry(&a->csr, i, i) != 0]++;
  PetscCall(FrontalReduce(a->team, MPIU_SUM, 2, counts));
  *saddle = (PetscBool)(counts[0] > 0 && counts[0] < counts[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the multipliers of a saddle point have the larger coefficients, scaling the rows by these would make all primal
   pivots seem small. Its columns are therefore scaled first. */
PetscErrorCode FrontalScale(const FrontalMatrix *matrix, FrontalScaling scaling, PetscReal row_scale[],
                            PetscReal column_scale[])
{
  const PetscReal noise  = scaling == FRONTAL_SCALING_SCEPTICAL ? 1e4 * PETSC_MACHINE_EPSILON : 0;
  PetscBool       saddle = PETSC_FALSE;

  PetscFunctionBegin;
  if (scaling == FRONTAL_SCALING_PLAIN) PetscCall(IsSaddlePoint(matrix, &saddle));
  if (saddle) PetscCall(ScaleByClasses(matrix, column_scale));
  PetscCall(RowNorms(matrix, PETSC_TRUE, saddle ? column_scale : NULL, row_scale));
  PetscCall(InvertNorms(matrix, noise, row_scale));
  for (PetscInt sweep = 1; sweep <= CAREFUL_SWEEPS && scaling == FRONTAL_SCALING_CAREFUL; sweep++) {
    PetscCall(ScaleColumns(matrix, PETSC_FALSE, 0, row_scale, column_scale));
    PetscCall(RowNorms(matrix, (PetscBool)(sweep == CAREFUL_SWEEPS), column_scale, row_scale));
    PetscCall(InvertNorms(matrix, 0, row_scale));
  }
  PetscCall(ScaleColumns(matrix, PETSC_TRUE, noise, row_scale, column_scale));
  PetscCall(DampDenseRows(matrix, column_scale, row_scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

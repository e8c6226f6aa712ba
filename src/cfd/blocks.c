/* Incomplete factors by levels of fill, as in Saad, Iterative Methods for Sparse Linear Systems, 2003. */
#include "cfd/blocks.h"

/* Cells are only passed within this file, so their calling convention does not matter. */
#pragma GCC diagnostic ignored "-Wpsabi"

enum { N = CFD_BLOCK };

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

ARAS_INLINE CfdCell RowTimes(const CfdBlockMatrix *matrix, PetscInt row, const CfdCell x[])
{
  CfdCell sum = {0};

  for (PetscInt n = matrix->start[row]; n < matrix->start[row + 1]; n++)
    sum += Times(&matrix->blocks[n], (const float *)&x[matrix->columns[n]]);
  return sum;
}

ARAS_INLINE void SubtractTransposedRow(const CfdBlockMatrix *matrix, PetscInt row, const CfdCell *x, CfdCell r[])
{
  for (PetscInt n = matrix->start[row]; n < matrix->start[row + 1]; n++)
    r[matrix->columns[n]] -= TransposeTimes(&matrix->blocks[n], x);
}

ARAS_KERNEL static void Subtract(const CfdBlockMatrix *matrix, PetscBool transpose, const CfdCell x[], CfdCell r[])
{
  for (PetscInt i = 0; i < matrix->rows; i++) {
    if (transpose) SubtractTransposedRow(matrix, i, &x[i], r);
    else r[i] -= RowTimes(matrix, i, x);
  }
}

void CfdBlockSubtract(const CfdBlockMatrix *matrix, PetscBool transpose, const CfdCell x[], CfdCell r[])
{
  Subtract(matrix, transpose, x, r);
}

/* The rows of `upper` are stored last first, so that both substitutions stream forwards through memory. */
ARAS_KERNEL static void Solve(const CfdBlockFactors *factors, CfdCell x[])
{
  const PetscInt rows = factors->lower.rows;

  for (PetscInt i = 0; i < rows; i++) x[i] -= RowTimes(&factors->lower, i, x);
  for (PetscInt i = rows - 1; i >= 0; i--) {
    x[i] -= RowTimes(&factors->upper, rows - 1 - i, x);
    x[i] = Times(&factors->inverse_pivots[i], (const float *)&x[i]);
  }
}

ARAS_KERNEL static void SolveTranspose(const CfdBlockFactors *factors, CfdCell x[])
{
  const PetscInt rows = factors->lower.rows;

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

static PetscErrorCode Allocate(PetscInt rows, PetscInt blocks, CfdBlockMatrix *matrix)
{
  matrix->rows = rows;
  return PetscCalloc3(rows + 1, &matrix->start, blocks, &matrix->columns, blocks + 1, &matrix->blocks);
}

PetscErrorCode CfdBlockMatrixDestroy(CfdBlockMatrix *matrix)
{
  return PetscFree3(matrix->start, matrix->columns, matrix->blocks);
}

PetscErrorCode CfdBlockFactorsDestroy(CfdBlockFactors *factors)
{
  PetscFunctionBegin;
  PetscCall(CfdBlockMatrixDestroy(&factors->lower));
  PetscCall(CfdBlockMatrixDestroy(&factors->upper));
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
  PetscCall(Allocate(rows, start[rows], copy));
  PetscCall(PetscArraycpy(copy->start, start, rows + 1));
  PetscCall(PetscArraycpy(copy->columns, columns, start[rows]));
  for (size_t n = 0; n < (size_t)start[rows] * N * N; n++) ((float *)copy->blocks)[n] = (float)values[n];
  PetscCall(MatSeqBAIJRestoreArray(matrix, &values));
  PetscCall(MatRestoreRowIJ(matrix, 0, PETSC_FALSE, PETSC_TRUE, &rows, &start, &columns, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The pattern of the factors ---- */

typedef struct {
  PetscInt column, level;
} Entry;

/* Row i runs from start[i] to start[i + 1], and has its diagonal at diagonal[i]. */
typedef struct {
  PetscInt *start, *diagonal, capacity;
  Entry    *entries;
} Pattern;

/* A row in the making: a sorted list of columns, which begins at next[rows] and ends at `rows`. */
typedef struct {
  PetscInt *next, *level;
} List;

/* Adds the fill that eliminating column k brings. */
static void Merge(const Pattern *pattern, PetscInt k, PetscInt levels, const List *list)
{
  PetscInt before = k;

  for (PetscInt n = pattern->diagonal[k] + 1; list->level[k] < levels && n < pattern->start[k + 1]; n++) {
    const PetscInt j = pattern->entries[n].column, level = list->level[k] + pattern->entries[n].level + 1;

    if (level > levels) continue;
    while (list->next[before] < j) before = list->next[before];
    if (list->next[before] == j) {
      list->level[j] = PetscMin(list->level[j], level);
    } else {
      list->next[j]      = list->next[before];
      list->next[before] = j;
      list->level[j]     = level;
    }
  }
}

static PetscErrorCode FindPattern(const CfdBlockMatrix *matrix, PetscInt levels, Pattern *pattern)
{
  const PetscInt rows = matrix->rows;
  PetscInt       used = 0;
  List           list;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(rows + 1, &pattern->start, rows, &pattern->diagonal));
  PetscCall(PetscCalloc2(rows + 1, &list.next, rows, &list.level));
  for (PetscInt i = 0; i < rows; i++) {
    list.next[rows] = rows;
    for (PetscInt n = matrix->start[i + 1] - 1; n >= matrix->start[i]; n--) {
      list.next[matrix->columns[n]]  = list.next[rows];
      list.next[rows]                = matrix->columns[n];
      list.level[matrix->columns[n]] = 0;
    }
    if (used + rows > pattern->capacity) {
      pattern->capacity = 2 * (used + rows);
      PetscCall(PetscRealloc(pattern->capacity * sizeof(Entry), &pattern->entries));
    }
    for (PetscInt k = list.next[rows]; k < rows; k = list.next[k]) {
      if (k < i) Merge(pattern, k, levels, &list);
      if (k == i) pattern->diagonal[i] = used;
      pattern->entries[used++] = (Entry){k, list.level[k]};
    }
    pattern->start[i + 1] = used;
  }
  PetscCall(PetscFree2(list.next, list.level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AppendRow(const Pattern *pattern, PetscInt begin, PetscInt end, PetscInt row, CfdBlockMatrix *triangle)
{
  triangle->start[row + 1] = triangle->start[row];
  for (PetscInt n = begin; n < end; n++) triangle->columns[triangle->start[row + 1]++] = pattern->entries[n].column;
}

static PetscErrorCode AllocateFactors(const CfdBlockMatrix *matrix, PetscInt levels, CfdBlockFactors *factors)
{
  const PetscInt rows    = matrix->rows;
  Pattern        pattern = {0};
  PetscInt       below   = 0;

  PetscFunctionBegin;
  PetscCall(FindPattern(matrix, levels, &pattern));
  for (PetscInt i = 0; i < rows; i++) below += pattern.diagonal[i] - pattern.start[i];
  PetscCall(Allocate(rows, below, &factors->lower));
  PetscCall(Allocate(rows, pattern.start[rows] - below - rows, &factors->upper));
  PetscCall(PetscCalloc1(rows + 1, &factors->inverse_pivots));
  for (PetscInt i = 0, back = rows - 1; i < rows; i++, back--) {
    AppendRow(&pattern, pattern.start[i], pattern.diagonal[i], i, &factors->lower);
    AppendRow(&pattern, pattern.diagonal[back] + 1, pattern.start[back + 1], i, &factors->upper);
  }
  PetscCall(PetscFree2(pattern.start, pattern.diagonal));
  PetscCall(PetscFree(pattern.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Their values ---- */

/* Gauss-Jordan elimination with partial pivoting, in place. Returns whether the inverse is finite. */
static PetscBool Invert(CfdBlock *block)
{
  double a[N][2 * N], size = 0;

  for (int r = 0; r < N; r++)
    for (int c = 0; c < 2 * N; c++) a[r][c] = c < N ? block->column[c][r] : (float)(c - N == r);
  for (int k = 0; k < N; k++) {
    int    best = k;
    double row[2 * N];

    for (int r = k + 1; r < N; r++) best = fabs(a[r][k]) > fabs(a[best][k]) ? r : best;
    for (int c = 0; c < 2 * N; c++) row[c] = a[best][c] / a[best][k];
    memmove(a[best], a[k], sizeof row);
    for (int r = 0; r < N; r++)
      for (int c = 2 * N - 1; c >= k; c--) a[r][c] = r == k ? row[c] : a[r][c] - a[r][k] * row[c];
  }
  for (int r = 0; r < N; r++)
    for (int c = 0; c < N; c++) size += fabsf(block->column[c][r] = (float)a[r][N + c]);
  return isfinite(size) ? PETSC_TRUE : PETSC_FALSE;
}

/* A block of the row under elimination. */
typedef struct {
  CfdCell column[N];
} Padded;

ARAS_INLINE void Store(const Padded *padded, CfdBlock *block)
{
  for (int c = 0; c < N; c++) memcpy(block->column[c], &padded->column[c], sizeof block->column[c]);
}

/* Eliminates the blocks of a row before its diagonal.
     slot  in  for each column, its block in the row, or NULL where fill is dropped */
ARAS_KERNEL static void Eliminate(CfdBlockFactors *factors, PetscInt row, Padded *const slot[])
{
  const CfdBlockMatrix *lower = &factors->lower, *upper = &factors->upper;

  for (PetscInt n = lower->start[row]; n < lower->start[row + 1]; n++) {
    const PetscInt k = lower->columns[n], back = lower->rows - 1 - k;
    Padded         multiplier = {0};

    for (int c = 0; c < N; c++)
      for (int r = 0; r < N; r++) multiplier.column[c] += slot[k]->column[r] * factors->inverse_pivots[k].column[c][r];
    Store(&multiplier, &lower->blocks[n]);
    for (PetscInt m = upper->start[back]; m < upper->start[back + 1]; m++) {
      Padded *target = slot[upper->columns[m]];

      for (int c = 0; target && c < N; c++) {
        CfdCell column = target->column[c];

        for (int r = 0; r < N; r++) column -= multiplier.column[r] * upper->blocks[m].column[c][r];
        target->column[c] = column;
      }
    }
  }
}

/* Gives the columns of a row consecutive blocks of `work`, or takes them back if it is NULL. Returns the rest. */
static Padded *Assign(const CfdBlockMatrix *triangle, PetscInt row, Padded *work, Padded *slot[])
{
  for (PetscInt n = triangle->start[row]; n < triangle->start[row + 1]; n++)
    slot[triangle->columns[n]] = work ? work++ : NULL;
  return work;
}

static PetscBool FactorRow(const CfdBlockMatrix *matrix, PetscInt row, Padded work[], Padded *slot[],
                           CfdBlockFactors *factors)
{
  const CfdBlockMatrix *lower = &factors->lower, *upper = &factors->upper;
  const PetscInt        back  = matrix->rows - 1 - row;
  Padded               *pivot = Assign(upper, back, Assign(lower, row, work, slot), slot);

  slot[row] = pivot;
  memset(work, 0, (pivot + 1 - work) * sizeof *work);
  for (PetscInt n = matrix->start[row]; n < matrix->start[row + 1]; n++)
    for (int c = 0; c < N; c++)
      memcpy(&slot[matrix->columns[n]]->column[c], matrix->blocks[n].column[c], sizeof(float[N]));
  Eliminate(factors, row, slot);
  for (PetscInt n = upper->start[back]; n < upper->start[back + 1]; n++)
    Store(slot[upper->columns[n]], &upper->blocks[n]);
  Store(pivot, &factors->inverse_pivots[row]);
  Assign(lower, row, NULL, slot);
  Assign(upper, back, NULL, slot);
  slot[row] = NULL;
  return Invert(&factors->inverse_pivots[row]);
}

PetscErrorCode CfdBlockFactor(const CfdBlockMatrix *matrix, PetscInt levels, CfdBlockFactors *factors,
                              PetscBool *regular)
{
  Padded *work, **slot;

  PetscFunctionBegin;
  PetscCall(CfdBlockFactorsDestroy(factors));
  PetscCall(AllocateFactors(matrix, levels, factors));
  PetscCall(PetscCalloc2(matrix->rows, &work, matrix->rows, &slot));
  *regular = PETSC_TRUE;
  for (PetscInt row = 0; row < matrix->rows && *regular; row++) *regular = FactorRow(matrix, row, work, slot, factors);
  PetscCall(PetscFree2(work, slot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

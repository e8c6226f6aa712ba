/* Incomplete factors by levels of fill, as in Saad, Iterative Methods for Sparse Linear Systems, 2003. */
#include "ilu/rounded.h"

enum { N = CFD_BLOCK };

/* As CfdBlockFactors, before they are packed. */
typedef struct {
  CfdBlockMatrix lower, upper;
  CfdBlock      *inverse_pivots;
} Factors;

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

static PetscErrorCode AllocateFactors(const CfdBlockMatrix *matrix, PetscInt levels, Factors *factors)
{
  const PetscInt rows    = matrix->rows;
  Pattern        pattern = {0};
  PetscInt       below   = 0;

  PetscFunctionBegin;
  PetscCall(FindPattern(matrix, levels, &pattern));
  for (PetscInt i = 0; i < rows; i++) below += pattern.diagonal[i] - pattern.start[i];
  PetscCall(CfdBlockMatrixCreate(rows, below, &factors->lower));
  PetscCall(CfdBlockMatrixCreate(rows, pattern.start[rows] - below - rows, &factors->upper));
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
ARAS_KERNEL static void Eliminate(Factors *factors, PetscInt row, Padded *const slot[])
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

static PetscBool FactorRow(const CfdBlockMatrix *matrix, PetscInt row, float shift, Padded work[], Padded *slot[],
                           Factors *factors)
{
  const CfdBlockMatrix *lower = &factors->lower, *upper = &factors->upper;
  const PetscInt        back  = matrix->rows - 1 - row;
  Padded               *pivot = Assign(upper, back, Assign(lower, row, work, slot), slot);

  slot[row] = pivot;
  memset(work, 0, (pivot + 1 - work) * sizeof *work);
  for (PetscInt n = matrix->start[row]; n < matrix->start[row + 1]; n++)
    for (int c = 0; c < N; c++)
      memcpy(&slot[matrix->columns[n]]->column[c], matrix->blocks[n].column[c], sizeof(float[N]));
  for (int c = 0; c < N; c++) pivot->column[c] *= 1 + shift;
  Eliminate(factors, row, slot);
  for (PetscInt n = upper->start[back]; n < upper->start[back + 1]; n++)
    Store(slot[upper->columns[n]], &upper->blocks[n]);
  Store(pivot, &factors->inverse_pivots[row]);
  Assign(lower, row, NULL, slot);
  Assign(upper, back, NULL, slot);
  slot[row] = NULL;
  return Invert(&factors->inverse_pivots[row]);
}

/* ---- Packing ---- */

static float Size(const CfdBlock *block)
{
  float square = 0;

  for (int c = 0; c < N; c++)
    for (int r = 0; r < N; r++) square += block->column[c][r] * block->column[c][r];
  return sqrtf(square / N);
}

static void PackBlock(const CfdBlock *block, CfdPackedBlock *packed)
{
  const uint32_t half = 0x8000U;
  uint32_t       bits[N][N];

  memcpy(bits, block, sizeof bits);
  for (int r = 0; r < N; r++) {
    for (int c = 0; c < N - 1; c += 2)
      packed->words[c / 2][r] = ((bits[c][r] + half) & 0xffff0000U) | (bits[c + 1][r] + half) >> 16U;
    packed->words[N / 2][r] = bits[N - 1][r];
  }
}

/* Packs the blocks that matter.
     inverse_pivots  in  for the upper triangle, whose blocks are measured against them; else NULL */
static PetscErrorCode Pack(const CfdBlockMatrix *full, const CfdBlock inverse_pivots[], PetscReal drop,
                           CfdPackedMatrix *packed)
{
  const PetscInt rows = full->rows, most = full->start[rows];
  PetscInt       kept = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(rows + 1, &packed->start, most, &packed->columns, most + 1, &packed->blocks));
  packed->rows     = rows;
  packed->start[0] = 0;
  for (PetscInt i = 0; i < rows; i++) {
    const float weight = inverse_pivots ? Size(&inverse_pivots[rows - 1 - i]) : 1;

    for (PetscInt n = full->start[i]; n < full->start[i + 1]; n++) {
      if (weight * Size(&full->blocks[n]) < drop) continue;
      packed->columns[kept] = full->columns[n];
      PackBlock(&full->blocks[n], &packed->blocks[kept++]);
    }
    packed->start[i + 1] = kept;
  }
  packed->blocks[kept] = (CfdPackedBlock){0};
  PetscCall(PetscInfo(NULL, "Packing keeps %" PetscInt_FMT " of %" PetscInt_FMT " blocks\n", kept, most));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdBlockMatrixPack(const CfdBlockMatrix *matrix, CfdPackedMatrix *packed)
{
  PetscFunctionBegin;
  PetscCall(CfdPackedMatrixDestroy(packed));
  PetscCall(Pack(matrix, NULL, 0, packed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdBlockFactor(const CfdBlockMatrix *matrix, PetscInt levels, PetscReal shift, PetscReal drop,
                              CfdBlockFactors *factors, PetscBool *regular)
{
  Factors full = {0};
  Padded *work, **slot;

  PetscFunctionBegin;
  PetscCall(CfdBlockFactorsDestroy(factors));
  PetscCall(AllocateFactors(matrix, levels, &full));
  PetscCall(PetscMalloc2(matrix->rows, &work, matrix->rows, &slot));
  for (PetscInt row = 0; row < matrix->rows; row++) slot[row] = NULL;
  *regular = PETSC_TRUE;
  for (PetscInt row = 0; row < matrix->rows && *regular; row++)
    *regular = FactorRow(matrix, row, (float)shift, work, slot, &full);
  PetscCall(PetscFree2(work, slot));
  factors->rows           = matrix->rows;
  factors->inverse_pivots = full.inverse_pivots;
  PetscCall(Pack(&full.lower, NULL, drop, &factors->lower));
  PetscCall(CfdBlockMatrixDestroy(&full.lower));
  PetscCall(Pack(&full.upper, full.inverse_pivots, drop, &factors->upper));
  PetscCall(CfdBlockMatrixDestroy(&full.upper));
  PetscFunctionReturn(PETSC_SUCCESS);
}

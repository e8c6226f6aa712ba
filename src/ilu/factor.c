/* Incomplete factors, row by row, as in Saad, "Iterative Methods for Sparse Linear Systems" (2003).

   Eliminating column k from row i subtracts w_ik U_kj from w_ij. That is kept only if its level, one more than
   the levels of those two, is allowed. A block that is small beside its pivot is dropped before it is used. Where
   blocks are dropped so, products that would open a block of too high a level are not even formed, although a later one
   may open it. Blocks of U are used as they were rounded, so no copy in full precision is kept. */
#include "ilu/lanes.h"

enum { WORD = 64 };

/* The row under elimination. Its blocks stand in *slots*, in the order in which they arose. */
typedef struct {
  int      *slot;   /* of each column, or -1 */
  int      *column; /* of each slot */
  uint8_t  *level;
  float    *blocks; /* each column padded to a register, unless the blocks are scalars */
  int       count, capacity;
  uint64_t *pending, *summary; /* a bit for each column still to be eliminated, and one for each word of those */
  size_t    lowest;            /* no word of the summary before this has a bit */
} Row;

typedef struct {
  const ArasBlocks *matrix;
  ArasIluFactors   *factors;
  ArasIluRule       rule;
  Row               row;
  uint8_t          *upper_level; /* of each block of U */
  size_t            level_capacity;
  float            *pivot_size; /* the squared size of each inverse pivot */
  int               longest;    /* of the rows of U */
  bool              regular;
} Elimination;

ARAS_INLINE float *Block(int b, const Row *row, int slot)
{
  return row->blocks + (ptrdiff_t)slot * (b == 1 ? 1 : b * ARAS_ILU_LANES);
}

/* Opens a slot of zeros. */
ARAS_INLINE int Open(int b, Row *row, int i, int column, int level)
{
  const int slot = row->count++;

  row->slot[column] = slot;
  row->column[slot] = column;
  row->level[slot]  = (uint8_t)level;
  if (b == 1) *Block(b, row, slot) = 0;
  else UNROLLED for (int c = 0; c < b; c++)((Lanes *)Block(b, row, slot))[c] = (Lanes){0};
  const uint64_t lower = column < i;
  const size_t   word  = (size_t)column / WORD;

  row->pending[word] |= lower << (unsigned)column % WORD;
  row->summary[word / WORD] |= lower << word % WORD;
  row->lowest = PetscMin(row->lowest, word / WORD);
  return slot;
}

/* Takes the first column that is still to be eliminated, or returns -1. */
ARAS_INLINE int Next(Row *row, int i)
{
  for (; row->lowest <= (size_t)i / WORD / WORD; row->lowest++) {
    uint64_t *const summary = &row->summary[row->lowest];

    if (!*summary) continue;
    const size_t word = row->lowest * WORD + __builtin_ctzll(*summary);
    const int    k    = (int)word * WORD + __builtin_ctzll(row->pending[word]);

    row->pending[word] &= row->pending[word] - 1;
    *summary &= *summary - (row->pending[word] == 0);
    return k;
  }
  return -1;
}

/* The squared Frobenius norm over that of the identity. */
ARAS_INLINE float Size(int b, const float *block)
{
  const Lanes *columns = (const Lanes *)block;
  Lanes        squares = {0};
  float        sum     = 0;

  if (b == 1) return *block * *block;
  UNROLLED for (int c = 0; c < b; c++) squares += columns[c] * columns[c];
  UNROLLED for (int r = 0; r < b; r++) sum += squares[r];
  return sum * (1.0F / (float)b);
}

ARAS_INLINE void Append(int b, ArasBlocks *triangle, int i, int column, const float *block)
{
  const ptrdiff_t n = triangle->start[i + 1]++;

  triangle->column[n] = column;
  if (b == 1) triangle->value[n] = *block;
  else Pack(b, (const Lanes *)block, triangle->value + n * ArasBlockWidth(b, true));
}

/* target -= left times a rounded block. */
ARAS_INLINE void SubtractProduct(int b, const Lanes left[], const float *rounded, Lanes target[])
{
  UNROLLED for (int c = 0; c < b; c++)
  {
    const Lanes right = Column(b, true, rounded, c);
    Lanes       sum   = target[c];

    UNROLLED for (int r = 0; r < b; r++) sum -= left[r] * right[r];
    target[c] = sum;
  }
}

ARAS_INLINE void EliminateColumn(int b, Elimination *job, Row *row, int i, int k)
{
  const ArasBlocks *upper = &job->factors->upper;
  const int         own = row->slot[k], base = row->level[own] + 1, levels = job->rule.levels;
  const float      *left   = Block(b, row, own);
  const float       scalar = *left;

  const int opened = job->rule.drop > 0 ? levels : INT_MAX;

  if (row->level[own] > levels || Size(b, left) * job->pivot_size[k] < job->rule.drop * job->rule.drop) return;
  Append(b, &job->factors->lower, i, k, left);
  for (ptrdiff_t n = upper->start[k], end = upper->start[k + 1]; n < end; n++) {
    const int column = upper->column[n], level = base + job->upper_level[n];
    int       slot = row->slot[column];

    if (slot < 0 && level > opened) continue;
    if (slot < 0) slot = Open(b, row, i, column, PetscMin(level, levels + 1));
    row->level[slot] = (uint8_t)PetscMin(row->level[slot], level);
    if (b == 1) *Block(b, row, slot) -= scalar * upper->value[n];
    else
      SubtractProduct(b, (const Lanes *)left, upper->value + n * ArasBlockWidth(b, true), (Lanes *)Block(b, row, slot));
  }
}

/* Gauss-Jordan elimination on the columns, with the largest entry of each row as its pivot. A pivot of 0, as
   in a row of zeros, becomes 1: the matrix is scaled, and the probe of the factors tells whether they still serve. */
ARAS_INLINE void Invert(int b, Lanes a[], Lanes inverse[])
{
  UNROLLED for (int c = 0; c < b; c++)
  {
    inverse[c]    = (Lanes){0};
    inverse[c][c] = 1;
  }
  UNROLLED for (int k = 0; k < b; k++)
  {
    int best = k;

    for (int c = k + 1; c < b; c++) best = fabsf(a[c][k]) > fabsf(a[best][k]) ? c : best;
    if (a[best][k] == 0) a[best][k] = 1;
    const float reciprocal = 1 / a[best][k];
    const Lanes pivot = a[best] * reciprocal, companion = inverse[best] * reciprocal;

    a[best]       = a[k];
    inverse[best] = inverse[k];
    for (int c = 0; c < b; c++) {
      inverse[c] -= companion * a[c][k];
      a[c] -= pivot * a[c][k];
    }
    a[k]       = pivot;
    inverse[k] = companion;
  }
}

/* Inverts the pivot, which has the first slot, and writes the row of U. */
ARAS_INLINE void FinishRow(int b, Elimination *job, Row *row, int i)
{
  ArasBlocks *const upper                   = &job->factors->upper;
  Lanes             inverse[ARAS_ILU_LANES] = {0}, scaled[ARAS_ILU_LANES];

  if (b == 1) inverse[0] = (Lanes){row->blocks[0] != 0 ? 1 / row->blocks[0] : 1};
  else Invert(b, (Lanes *)row->blocks, inverse);
  UNROLLED for (int c = 0; c < b; c++) Store(b, &inverse[c], job->factors->inverse_pivots + ((ptrdiff_t)i * b + c) * b);
  job->pivot_size[i] = Size(b, (const float *)inverse);
  job->regular       = isfinite(job->pivot_size[i]);
  for (int slot = 0; slot < row->count; slot++) {
    const float *block = Block(b, row, slot);

    row->slot[row->column[slot]] = -1;
    if (row->column[slot] <= i || row->level[slot] > job->rule.levels) continue;
    UNROLLED for (int c = 0; c < b; c++)
    {
      scaled[c] = inverse[0] * block[c * ARAS_ILU_LANES];
      UNROLLED for (int r = 1; r < b; r++) scaled[c] += inverse[r] * block[c * ARAS_ILU_LANES + r];
    }
    if (Size(b, (const float *)scaled) < job->rule.drop * job->rule.drop) continue;
    job->upper_level[upper->start[i + 1]] = row->level[slot];
    Append(b, upper, i, row->column[slot], (const float *)scaled);
  }
}

ARAS_INLINE void LoadRow(int b, const ArasBlocks *matrix, float shift, Row *row, int i)
{
  const Words lane = {0, 1, 2, 3, 4, 5, 6, 7}, inside = (Words)(lane < (uint32_t)b);

  row->count  = 0;
  row->lowest = (size_t)i / WORD / WORD;
  Open(b, row, i, i, 0);
  for (ptrdiff_t n = matrix->start[i]; n < matrix->start[i + 1]; n++) {
    const int    column = matrix->column[n];
    const float *source = matrix->value + n * b * b, factor = column == i ? 1 + shift : 1;
    float *const block = Block(b, row, column == i ? 0 : Open(b, row, i, column, 0));

    if (b == 1) *block = factor * *source;
    else
      UNROLLED for (int c = 0; c < b; c++)((Lanes *)block)[c] =
          factor * (Lanes)((Words)Column(b, false, source, c) & inside);
  }
}

/* Whether the row can take so many more slots, and the factors a block for each. */
ARAS_INLINE bool HasRoom(const Elimination *job, const Row *row, int i, int more)
{
  const ArasIluFactors *factors = job->factors;
  const size_t          slots   = (size_t)row->count + more;

  return slots <= (size_t)row->capacity && factors->lower.start[i] + slots <= factors->lower.capacity &&
         factors->upper.start[i] + slots <= PetscMin(factors->upper.capacity, job->level_capacity);
}

static PetscErrorCode MakeRoom(Elimination *job, Row *row, int i, int more)
{
  ArasIluFactors *const factors = job->factors;
  const size_t          slots = (size_t)row->count + more, b = job->matrix->block;

  PetscFunctionBegin;
  PetscCall(ArasBlocksReserve(&factors->lower, factors->lower.start[i] + slots));
  PetscCall(ArasBlocksReserve(&factors->upper, factors->upper.start[i] + slots));
  if (job->level_capacity < factors->upper.capacity) {
    job->level_capacity = factors->upper.capacity;
    PetscCall(PetscRealloc(job->level_capacity, &job->upper_level));
  }
  if (slots <= (size_t)row->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  row->capacity = 2 * (int)slots;
  PetscCall(PetscRealloc(row->capacity * sizeof(int), &row->column));
  PetscCall(PetscRealloc(row->capacity, &row->level));
  PetscCall(PetscRealloc(row->capacity * b * sizeof(Lanes), &row->blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ARAS_INLINE PetscErrorCode FactorAs(int b, Elimination *job)
{
  const ArasBlocks *matrix = job->matrix;
  ArasBlocks *const lower = &job->factors->lower, *const upper = &job->factors->upper;
  Row *const row = &job->row;

  for (int i = 0; i < matrix->rows && job->regular; i++) {
    const int entries = matrix->start[i + 1] - matrix->start[i] + 1;

    lower->start[i + 1] = lower->start[i];
    upper->start[i + 1] = upper->start[i];
    row->count          = 0;
    if (!HasRoom(job, row, i, entries)) PetscCall(MakeRoom(job, row, i, entries));
    LoadRow(b, matrix, job->rule.shift, row, i);
    for (int k = Next(row, i); k >= 0; k = Next(row, i)) {
      if (!HasRoom(job, row, i, job->longest)) PetscCall(MakeRoom(job, row, i, job->longest));
      EliminateColumn(b, job, row, i, k);
    }
    FinishRow(b, job, row, i);
    job->longest = PetscMax(job->longest, upper->start[i + 1] - upper->start[i]);
  }
  return PETSC_SUCCESS;
}

ARAS_KERNEL static PetscErrorCode Factor(Elimination *job)
{
  WITH_BLOCK_SIZE(job->matrix->block, return FactorAs(b, job))
  return PETSC_SUCCESS;
}

PetscErrorCode ArasIluFactor(const ArasBlocks *matrix, ArasIluRule rule, ArasIluFactors *factors, bool *regular)
{
  const int    rows = matrix->rows, b = matrix->block;
  const size_t expected = (size_t)matrix->start[rows] * (1 + PetscMin(rule.levels, 3)) + 1, words = rows / WORD + 1;
  Elimination  job = {.matrix = matrix, .factors = factors, .rule = rule, .regular = true};

  PetscFunctionBegin;
  if (factors->upper.rows != rows || factors->upper.block != b) PetscCall(ArasIluFactorsDestroy(factors));
  PetscCall(ArasBlocksBegin(&factors->lower, rows, b, true, expected));
  PetscCall(ArasBlocksBegin(&factors->upper, rows, b, true, expected));
  if (!factors->inverse_pivots) PetscCall(ArasCalloc((size_t)rows * b * b + ARAS_ILU_LANES, &factors->inverse_pivots));
  PetscCall(PetscCalloc4(rows, &job.row.slot, words, &job.row.pending, words / WORD + 1, &job.row.summary, rows,
                         &job.pivot_size));
  for (int i = 0; i < rows; i++) job.row.slot[i] = -1;
  PetscCall(Factor(&job));
  *regular = job.regular;
  PetscCall(PetscFree4(job.row.slot, job.row.pending, job.row.summary, job.pivot_size));
  PetscCall(PetscFree(job.row.column));
  PetscCall(PetscFree(job.row.level));
  PetscCall(PetscFree(job.row.blocks));
  PetscCall(PetscFree(job.upper_level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIluFactorsDestroy(ArasIluFactors *factors)
{
  PetscFunctionBegin;
  PetscCall(ArasBlocksDestroy(&factors->lower));
  PetscCall(ArasBlocksDestroy(&factors->upper));
  PetscCall(PetscFree(factors->inverse_pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

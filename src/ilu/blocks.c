/* The storage of blocks, their products, and substitutions with their factors. */
#include "ilu/lanes.h"

/* Blocks are fetched this many bytes ahead; the processor alone does not look far enough. */
enum { AHEAD = 2048 };

PetscErrorCode ArasBlocksReserve(ArasBlocks *matrix, size_t blocks)
{
  const size_t width = ArasBlockWidth(matrix->block, matrix->rounded);

  PetscFunctionBegin;
  if (blocks <= matrix->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(blocks < INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many entries for one rank; use more ranks");
  matrix->capacity = blocks + blocks / 2;
  PetscCall(PetscRealloc(matrix->capacity * sizeof(int), &matrix->column));
  PetscCall(PetscRealloc((matrix->capacity * width + ARAS_ILU_LANES) * sizeof(float), &matrix->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBlocksBegin(ArasBlocks *matrix, int rows, int block, bool rounded, size_t expected_blocks)
{
  PetscFunctionBegin;
  if (matrix->start && matrix->rows == rows && matrix->block == block && matrix->rounded == rounded)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasBlocksDestroy(matrix));
  *matrix = (ArasBlocks){.rows = rows, .block = block, .rounded = rounded, .capacity = expected_blocks};
  PetscCall(ArasCalloc(rows + 1, &matrix->start));
  PetscCall(ArasMalloc(expected_blocks, &matrix->column));
  PetscCall(ArasMalloc(expected_blocks * ArasBlockWidth(block, rounded) + ARAS_ILU_LANES, &matrix->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBlocksDestroy(ArasBlocks *matrix)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(matrix->start));
  PetscCall(PetscFree(matrix->column));
  PetscCall(PetscFree(matrix->value));
  *matrix = (ArasBlocks){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasBlocksRound(ArasBlocks *matrix)
{
  const int    b    = matrix->block;
  const size_t full = ArasBlockWidth(b, false), width = ArasBlockWidth(b, true);

  for (size_t n = 0; n < (size_t)matrix->start[matrix->rows]; n++) {
    Lanes columns[ARAS_ILU_LANES] = {0};
    float packed[ARAS_ILU_LANES * (ARAS_ILU_LANES + 1)];

    for (int c = 0; c < b; c++) columns[c] = Column(b, false, matrix->value + n * full, c);
    Pack(b, columns, packed);
    memcpy(matrix->value + n * width, packed, width * sizeof(float));
  }
  matrix->rounded = true;
}

/* A row times x. Rows that are taken last first are read backwards too, so that they stream through memory. */
ARAS_INLINE Lanes RowTimes(int b, bool rounded, bool backwards, const ArasBlocks *matrix, int row, const float x[])
{
  const ptrdiff_t width = (ptrdiff_t)ArasBlockWidth(b, rounded), step = backwards ? -1 : 1;
  const ptrdiff_t first = backwards ? matrix->start[row + 1] - 1 : matrix->start[row];
  const ptrdiff_t end   = backwards ? matrix->start[row] - 1 : matrix->start[row + 1];
  Lanes           sum   = {0};

  for (ptrdiff_t n = first; n != end; n += step) {
    const float *block = matrix->value + n * width;

    if (b > 2) __builtin_prefetch((const char *)block + step * AHEAD);
    sum += Times(b, rounded, block, x + (ptrdiff_t)matrix->column[n] * b);
  }
  return sum;
}

ARAS_INLINE float ScalarRowTimes(const ArasBlocks *matrix, int row, ptrdiff_t ahead, const float x[])
{
  const float    *value  = matrix->value;
  const int      *column = matrix->column;
  const ptrdiff_t end    = matrix->start[row + 1];
  ptrdiff_t       n      = matrix->start[row];
  float           even = 0, odd = 0;

  __builtin_prefetch((const char *)(value + n) + ahead);
  __builtin_prefetch((const char *)(column + n) + ahead);
  for (; n + 1 < end; n += 2) {
    even += value[n] * x[column[n]];
    odd += value[n + 1] * x[column[n + 1]];
  }
  if (n < end) even += value[n] * x[column[n]];
  return even + odd;
}

ARAS_INLINE void MultiplyAs(int b, bool rounded, const ArasBlocks *matrix, const float x[], float y[])
{
  for (int i = 0; i < matrix->rows; i++) {
    if (b == 1) y[i] = ScalarRowTimes(matrix, i, AHEAD, x);
    else {
      const Lanes product = RowTimes(b, rounded, false, matrix, i, x);

      Store(b, &product, y + (ptrdiff_t)i * b);
    }
  }
}

ARAS_KERNEL static void Multiply(ArasBlocks matrix, const float x[], float y[])
{
  if (matrix.rounded) WITH_BLOCK_SIZE(matrix.block, MultiplyAs(b, true, &matrix, x, y))
  else WITH_BLOCK_SIZE(matrix.block, MultiplyAs(b, false, &matrix, x, y))
}

void ArasBlocksMultiply(const ArasBlocks *matrix, const float x[], float y[])
{
  Multiply(*matrix, x, y);
}

/* y = (pivots + lower)^-1 r. */
ARAS_INLINE void ForwardAs(int b, const ArasIluFactors *factors, const float r[], float y[])
{
  for (ptrdiff_t i = 0; i < factors->lower.rows; i++) {
    const float *inverse = factors->inverse_pivots + i * b * b;

    if (b == 1) y[i] = *inverse * (r[i] - ScalarRowTimes(&factors->lower, (int)i, AHEAD, y));
    else {
      const Lanes defect = Load(r + i * b) - RowTimes(b, true, false, &factors->lower, (int)i, y);
      const Lanes solved = Times(b, false, inverse, (const float *)&defect);

      Store(b, &solved, y + i * b);
    }
  }
}

ARAS_KERNEL static void Forward(ArasIluFactors factors, const float r[],
                                float y[]){WITH_BLOCK_SIZE(factors.lower.block, ForwardAs(b, &factors, r, y))}

/* x = (I + upper)^-1 y. */
ARAS_INLINE void BackwardAs(int b, const ArasBlocks *upper, const float y[], float x[])
{
  for (ptrdiff_t i = upper->rows - 1; i >= 0; i--) {
    if (b == 1) x[i] = y[i] - ScalarRowTimes(upper, (int)i, -AHEAD, x);
    else {
      const Lanes solved = Load(y + i * b) - RowTimes(b, true, true, upper, (int)i, x);

      Store(b, &solved, x + i * b);
    }
  }
}

ARAS_KERNEL static void Backward(ArasBlocks upper, const float y[],
                                 float x[]){WITH_BLOCK_SIZE(upper.block, BackwardAs(b, &upper, y, x))}

/* y += sign block^T x. */
ARAS_INLINE void AddTransposedBlock(int b, bool rounded, float sign, const float *block, const float x[], float y[])
{
  UNROLLED for (int c = 0; c < b; c++)
  {
    const Lanes terms = Column(b, rounded, block, c) * Load(x);
    float       sum   = 0;

    UNROLLED for (int r = 0; r < b; r++) sum += terms[r];
    y[c] += sign * sum;
  }
}

ARAS_INLINE void AddTransposedRowAs(int b, bool rounded, float sign, const ArasBlocks *matrix, int row, const float x[],
                                    float y[])
{
  for (ptrdiff_t n = matrix->start[row]; n < matrix->start[row + 1]; n++)
    AddTransposedBlock(b, rounded, sign, matrix->value + n * ArasBlockWidth(b, rounded), x,
                       y + (ptrdiff_t)matrix->column[n] * b);
}

/* y += sign times the transpose of a row, times the unknowns x of its node. */
ARAS_KERNEL static void AddTransposedRow(float sign, const ArasBlocks *matrix, int row, const float x[], float y[])
{
  if (matrix->rounded) WITH_BLOCK_SIZE(matrix->block, AddTransposedRowAs(b, true, sign, matrix, row, x, y))
  else WITH_BLOCK_SIZE(matrix->block, AddTransposedRowAs(b, false, sign, matrix, row, x, y))
}

void ArasBlocksAddTransposed(const ArasBlocks *matrix, const float x[], float y[])
{
  for (int i = 0; i < matrix->rows; i++) AddTransposedRow(1, matrix, i, x + (ptrdiff_t)i * matrix->block, y);
}

/* x = the transposed inverse of pivot i, times y. */
static void DivideByTransposedPivot(const ArasIluFactors *factors, ptrdiff_t i, const float y[], float x[])
{
  const int    b       = factors->upper.block;
  const float *inverse = factors->inverse_pivots + i * b * b;
  float        product[ARAS_ILU_LANES];

  for (int c = 0; c < b; c++) {
    product[c] = 0;
    for (int r = 0; r < b; r++) product[c] += inverse[c * b + r] * y[r];
  }
  for (int c = 0; c < b; c++) x[c] = product[c];
}

void ArasIluSolve(const ArasIluFactors *factors, ArasIluForm form, const float b[], float work[], float x[])
{
  const ptrdiff_t rows = factors->upper.rows, block = factors->upper.block;

  if (form == ARAS_ILU_PLAIN) Forward(*factors, b, work);
  else {
    memcpy(work, b, rows * block * sizeof(float));
    for (int i = 0; i < rows; i++) AddTransposedRow(-1, &factors->upper, i, work + i * block, work);
  }
  for (ptrdiff_t i = 0; form == ARAS_ILU_SYMMETRIC && i < rows; i++)
    DivideByTransposedPivot(factors, i, work + i * block, work + i * block);
  if (form != ARAS_ILU_TRANSPOSED) Backward(factors->upper, work, x);
  for (ptrdiff_t i = rows - 1; form == ARAS_ILU_TRANSPOSED && i >= 0; i--) {
    DivideByTransposedPivot(factors, i, work + i * block, x + i * block);
    AddTransposedRow(-1, &factors->lower, (int)i, x + i * block, work);
  }
}

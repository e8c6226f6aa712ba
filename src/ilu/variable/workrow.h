/* The block row under elimination and its kernels, for the type Entry that single.c or full.c defines.

   The row is a dense column-major panel over all unknowns, zero between uses. Its height is padded to a length of
   vector, so that every kernel works on whole vectors. A tree of bits holds its block columns: inserting one takes no
   branch, and they come out in order. */
#ifndef ARAS_ILU_VARIABLE_WORKROW_H
#define ARAS_ILU_VARIABLE_WORKROW_H

#include "dense/blas.h"
#include "ilu/variable/level.h"

typedef struct {
  const PetscInt *offset;
  PetscInt        block, height, lanes; /* which block row, its height, and the padded one */
  Entry          *panel;
  uint64_t       *bits, *summary; /* one bit for each block column, and one for each word of those */
  PetscInt        low, high;      /* bounds on the block columns that are set */
  PetscInt        count, *kept;   /* the blocks that wait to be stored */
  Magnitude      *size;           /* their squared sizes */
  Magnitude      *weight;         /* the squared size of the inverse of each pivot block */
  Magnitude       threshold;      /* the squared drop tolerance; NaN drops all */
  PetscLogDouble  products;
} WorkRow;

static inline PetscInt Lanes(PetscInt height)
{
  if (height <= 2 || height > ARAS_VB_LANES) return height;
  return height <= 4 ? 4 : ARAS_VB_LANES;
}

ARAS_INLINE void Insert(uint64_t bits[], uint64_t summary[], size_t block)
{
  bits[block / 64] |= (uint64_t)1 << (block % 64);
  summary[block / 4096] |= (uint64_t)1 << (block / 64 % 64);
}

/* Inserts a block column that may lie outside the bounds. */
ARAS_INLINE void Widen(WorkRow *row, PetscInt block)
{
  Insert(row->bits, row->summary, block);
  row->low  = PetscMin(row->low, block);
  row->high = PetscMax(row->high, block);
}

/* Removes and returns the first block column, or returns -1 if there is none below the limit. */
ARAS_INLINE PetscInt TakeFirst(WorkRow *row, PetscInt limit)
{
  size_t group = (size_t)row->low / 4096;

  while (!row->summary[group])
    if ((PetscInt)++group > row->high / 4096) return -1;
  const size_t   word = group * 64 + __builtin_ctzll(row->summary[group]);
  const uint64_t bits = row->bits[word], rest = bits & (bits - 1);
  const PetscInt block = (PetscInt)(word * 64) + __builtin_ctzll(bits);
  if (block >= limit) return -1;
  row->bits[word] = rest;
  row->summary[group] ^= (uint64_t)(rest == 0) << (word % 64);
  return row->low = block;
}

ARAS_INLINE Magnitude Square(Entry entry)
{
#if defined(PETSC_USE_COMPLEX)
  return __real__ entry * __real__ entry + __imag__ entry * __imag__ entry;
#else
  return entry * entry;
#endif
}

ARAS_INLINE Magnitude SquaredNorm(PetscInt lanes, PetscInt width, const Entry block[])
{
  Magnitude sums[ARAS_VB_LANES] = {0}, total = 0;

  if (lanes > ARAS_VB_LANES) {
    for (PetscInt e = 0; e < lanes * width; e++) total += Square(block[e]);
    return total;
  }
  for (PetscInt c = 0; c < width; c++, block += lanes) {
#pragma omp simd
    for (PetscInt i = 0; i < lanes; i++) sums[i] += Square(block[i]);
  }
  for (PetscInt i = 0; i < lanes; i++) total += sums[i];
  return total;
}

/* Moves a block column of the panel to the list of kept ones, or clears it if it is small. Says which. Its size
   estimates the multiplier that it makes: its own norm times that of the inverse of its pivot block. */
ARAS_INLINE PetscBool Keep(WorkRow *row, PetscInt lanes, PetscInt block, PetscInt width)
{
  Entry          *values = row->panel + (size_t)row->offset[block] * lanes;
  const Magnitude factor = 2 * row->weight[PetscMin(block, row->block)] / (Magnitude)(row->height + width);
  const Magnitude size   = factor * SquaredNorm(lanes, width, values);

  if (!(size >= row->threshold) && block != row->block) {
    for (PetscInt e = 0; e < lanes * width; e++) values[e] = 0;
    return PETSC_FALSE;
  }
  row->size[row->count]   = size;
  row->kept[row->count++] = block;
  return PETSC_TRUE;
}

/* y -= l u, where l is lanes by depth and u is depth by width. */
ARAS_INLINE void SubtractProduct(PetscInt lanes, PetscInt depth, PetscInt width, const Entry *restrict l,
                                 const Entry *restrict u, Entry *restrict y)
{
  for (PetscInt c = 0; c < width; c++, u += depth, y += lanes) {
#pragma omp simd
    for (PetscInt i = 0; i < lanes; i++) {
      Entry sum = y[i];

#pragma GCC unroll 8
      for (PetscInt p = 0; p < depth; p++) sum -= l[p * lanes + i] * u[p];
      y[i] = sum;
    }
  }
}

#if !ENTRY_IS_SCALAR && !defined(PETSC_USE_COMPLEX) && defined(__GNUC__) && __GNUC__ >= 12
typedef float Pair __attribute__((vector_size(8 * sizeof(float)), aligned(sizeof(float)), may_alias));
typedef float Column __attribute__((vector_size(4 * sizeof(float)), aligned(sizeof(float)), may_alias));

/* The same for a square u. Columns of 4 floats fill only half a vector, so they go in pairs. */
ARAS_INLINE void SubtractSquare(PetscInt lanes, PetscInt depth, const Entry *restrict l, const Entry *restrict u,
                                Entry *restrict y)
{
#define TWICE(p)  __builtin_shufflevector(((const Column *)l)[p], ((const Column *)l)[p], 0, 1, 2, 3, 0, 1, 2, 3)
#define SPREAD(p) __builtin_shufflevector(pair, pair, p, p, p, p, 4 + (p), 4 + (p), 4 + (p), 4 + (p))
  if (lanes != 4 || depth != 4) SubtractProduct(lanes, depth, depth, l, u, y);
  else
    for (int half = 0; half < 2; half++) {
      const Pair pair = ((const Pair *)u)[half];

      ((Pair *)y)[half] -=
          (TWICE(0) * SPREAD(0) + TWICE(1) * SPREAD(1)) + (TWICE(2) * SPREAD(2) + TWICE(3) * SPREAD(3));
    }
}
#else
#define SubtractSquare(lanes, depth, l, u, y) SubtractProduct(lanes, depth, depth, l, u, y)
#endif

/* The same for any sizes. */
static PetscErrorCode SubtractLargeProduct(PetscInt lanes, PetscInt depth, PetscInt width, const Entry l[],
                                           const Entry u[], Entry y[])
{
#if ENTRY_IS_SCALAR
  return ArasGemm('N', 'N', lanes, width, depth, -1, l, lanes, u, depth, 1, y, lanes);
#else
  for (PetscInt c = 0; c < width; c++)
    for (PetscInt p = 0; p < depth; p++)
      SubtractProduct(lanes, 1, 1, l + p * lanes, u + c * depth + p, y + (size_t)c * lanes);
  return PETSC_SUCCESS;
#endif
}

/* Subtracts block k of the row times block row k of `upper`, which is `depth` high. */
ARAS_INLINE PetscErrorCode SubtractRow(WorkRow *row, PetscInt lanes, PetscInt depth, PetscBool small,
                                       const ArasVbMatrix *upper, PetscInt k)
{
  const PetscInt *offset = row->offset, *column = upper->column + upper->first[k];
  const size_t    count = upper->first[k + 1] - upper->first[k];
  const Entry    *u     = (const Entry *)upper->value + upper->place[k];
  Entry *const panel = row->panel, *const multiplier = panel + (size_t)offset[k] * lanes;
  uint64_t *const bits = row->bits, *const summary = row->summary;
  Entry l[ARAS_VB_LANES * ARAS_VB_LANES];

  if (small) memcpy(l, multiplier, lanes * depth * sizeof *l);
  for (size_t q = 0; q < count; q++) {
    const PetscInt j = column[q], width = offset[j + 1] - offset[j];
    Entry         *y = panel + (size_t)offset[j] * lanes;

    if (!small) PetscCall(SubtractLargeProduct(lanes, depth, width, multiplier, u, y));
    else if (width == depth) SubtractSquare(lanes, depth, l, u, y);
    else SubtractProduct(lanes, depth, width, l, u, y);
    Insert(bits, summary, j);
    u += depth * width;
  }
  if (count) row->high = PetscMax(row->high, column[count - 1]);
  if (small || !ENTRY_IS_SCALAR) row->products += (double)row->height * (upper->place[k + 1] - upper->place[k]);
  return PETSC_SUCCESS;
}

ARAS_INLINE PetscErrorCode Step(WorkRow *row, PetscInt lanes, PetscInt depth, const ArasVbMatrix *upper, PetscInt k)
{
  if (!Keep(row, lanes, k, depth) || !upper) return PETSC_SUCCESS;
  return SubtractRow(row, lanes, depth, PETSC_TRUE, upper, k);
}

static PetscErrorCode LargeStep(WorkRow *row, const ArasVbMatrix *upper, PetscInt k)
{
  const PetscInt depth = row->offset[k + 1] - row->offset[k];

  if (!Keep(row, row->lanes, k, depth) || !upper) return PETSC_SUCCESS;
  return SubtractRow(row, row->lanes, depth, PETSC_FALSE, upper, k);
}

ARAS_INLINE PetscErrorCode EliminateInLanes(WorkRow *row, PetscInt lanes, const ArasVbMatrix *upper, PetscInt limit)
{
#define STEP(depth) (void)Step(row, lanes, depth, upper, k)
  for (PetscInt k; (k = TakeFirst(row, limit)) >= 0;) {
    switch (row->offset[k + 1] - row->offset[k]) {
      ARAS_SMALL_SIZES(STEP)
    default: PetscCall(LargeStep(row, upper, k));
    }
  }
  return PETSC_SUCCESS;
}

/* Lists the blocks before `limit` that are not dropped, in order, and subtracts each times its row of `upper`. With no
   upper factor it only lists them. */
ARAS_KERNEL static PetscErrorCode Eliminate(WorkRow *row, const ArasVbMatrix *upper, PetscInt limit)
{
  row->count = 0;
  switch (row->lanes) {
  case 1: return EliminateInLanes(row, 1, upper, limit);
  case 2: return EliminateInLanes(row, 2, upper, limit);
  case 4: return EliminateInLanes(row, 4, upper, limit);
  case 8: return EliminateInLanes(row, 8, upper, limit);
  default: break;
  }
  for (PetscInt k; (k = TakeFirst(row, limit)) >= 0;) PetscCall(LargeStep(row, upper, k));
  return PETSC_SUCCESS;
}

/* Moves the kept blocks to `out`, multiplied by minus `negated` if that is given. Up to `lanes` entries behind each
   column are overwritten. */
ARAS_INLINE void MoveSmall(WorkRow *row, PetscInt height, const Entry *restrict negated, Entry *restrict out)
{
  const PetscInt lanes = Lanes(height);

  for (PetscInt t = 0; t < row->count; t++)
    for (PetscInt c = row->offset[row->kept[t]], end = row->offset[row->kept[t] + 1]; c < end; c++, out += height) {
      Entry *from = row->panel + (size_t)c * lanes, product[ARAS_VB_LANES] = {0};

      if (negated) SubtractProduct(lanes, height, 1, negated, from, product);
      else memcpy(product, from, lanes * sizeof *out);
      memcpy(out, product, lanes * sizeof *out);
      memset(from, 0, lanes * sizeof *out);
    }
}

static PetscErrorCode MoveLarge(WorkRow *row, const Entry negated[], Entry out[])
{
  const PetscInt height = row->height;

  PetscFunctionBegin;
  for (PetscInt t = 0; t < row->count; t++) {
    const PetscInt width = row->offset[row->kept[t] + 1] - row->offset[row->kept[t]];
    Entry         *from  = row->panel + (size_t)row->offset[row->kept[t]] * height;

    if (negated) {
      PetscCall(PetscArrayzero(out, height * width));
      PetscCall(SubtractLargeProduct(height, height, width, negated, from, out));
    } else PetscCall(PetscArraycpy(out, from, height * width));
    PetscCall(PetscArrayzero(from, height * width));
    out += height * width;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

ARAS_KERNEL static PetscErrorCode MoveKept(WorkRow *row, const Entry negated[], Entry out[])
{
#define MOVE(height) MoveSmall(row, height, negated, out)
  switch (row->height) {
    ARAS_SMALL_SIZES(MOVE)
  default: return MoveLarge(row, negated, out);
  }
  return PETSC_SUCCESS;
}

#endif

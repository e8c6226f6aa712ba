/* Triangular sweeps over factors of the type Entry that single.c or full.c defines. All arithmetic is on PetscScalar,
   so the preconditioner is linear to full precision however it is stored.

   A column of a block is read as one or two vectors of four. The lanes beyond its height hold the next column, and
   their results are not used. */
#ifndef ARAS_ILU_VARIABLE_SWEEP_H
#define ARAS_ILU_VARIABLE_SWEEP_H

#include "dense/blas.h"
#include "ilu/variable/level.h"

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
typedef PetscScalar Quad[4];

ARAS_INLINE void AddScaled(Quad *sum, const Entry a[], PetscScalar x)
{
  for (int i = 0; i < 4; i++) (*sum)[i] += (PetscScalar)a[i] * x;
}

ARAS_INLINE void AddQuad(Quad *sum, Quad *term)
{
  for (int i = 0; i < 4; i++) (*sum)[i] += (*term)[i];
}
#else
typedef PetscScalar Quad __attribute__((vector_size(4 * sizeof(PetscScalar))));

/* The empty statement hides that these loads overlap; the compiler would build each from pieces of the others. */
ARAS_INLINE void AddScaled(Quad *sum, const Entry a[], PetscScalar x)
{
  __asm__("" : "+r"(a));
  *sum += (Quad){a[0], a[1], a[2], a[3]} * x;
}

ARAS_INLINE void AddQuad(Quad *sum, Quad *term)
{
  *sum += *term;
}
#endif

/* A column of sums. Several are carried side by side, so that no addition waits for the one before. */
typedef struct {
  Quad half[2];
} Sums;

/* A tall block row is cut into strips of STRIP rows. */
enum { CHAINS = 4, STRIP = 16 };

/* The factors are fetched this many bytes ahead of their use, in lines. */
enum { AHEAD = 2048, LINE = 64 };

ARAS_INLINE void Prefetch(const Entry block[], PetscInt entries, ptrdiff_t distance)
{
#pragma GCC unroll 8
  for (size_t byte = 0; byte < entries * sizeof(Entry); byte += LINE)
    __builtin_prefetch((const char *)block + byte + distance);
}

ARAS_INLINE void AddColumn(PetscInt height, Sums *sums, const Entry column[], PetscScalar x)
{
  AddScaled(&sums->half[0], column, x);
  if (height > 4) AddScaled(&sums->half[1], column + 4, x);
}

ARAS_INLINE void AddSquare(PetscInt height, Sums sums[CHAINS], const Entry block[], const PetscScalar x[])
{
#pragma GCC unroll 8
  for (PetscInt c = 0; c < height; c++) AddColumn(height, &sums[c % CHAINS], block + c * height, x[c]);
}

/* Adds up the chains into y. */
ARAS_INLINE void Collect(PetscInt height, Sums sums[CHAINS], PetscScalar y[])
{
  for (int half = 0; half < (height + 3) / 4; half++) {
    if (height > 3) AddQuad(&sums[2].half[half], &sums[3].half[half]);
    if (height > 1) AddQuad(&sums[0].half[half], &sums[1].half[half]);
    if (height > 2) AddQuad(&sums[0].half[half], &sums[2].half[half]);
  }
#pragma GCC unroll 8
  for (PetscInt i = 0; i < height; i++) y[i] = sums[0].half[i / 4][i % 4];
}

/* What a sweep reads. */
typedef struct {
  const PetscInt *offset, *column;
  const size_t   *first, *place, *inverse_place;
  const Entry    *value, *inverse; /* no inverse: no division */
  PetscBool       backward;
} Sweeper;

static Sweeper MakeSweeper(const ArasVbLevel *level, ArasVbSweep sweep)
{
  const ArasVbMatrix *matrix = &level->parts[sweep.part], *inverse = &level->parts[ARAS_VB_INVERSE];

  return (Sweeper){.offset        = level->offset,
                   .column        = matrix->column,
                   .first         = matrix->first,
                   .place         = matrix->place,
                   .inverse_place = inverse->place,
                   .value         = matrix->value,
                   .inverse       = sweep.divide ? inverse->value : NULL,
                   .backward      = sweep.part == ARAS_VB_UPPER ? PETSC_TRUE : PETSC_FALSE};
}

/* y = M_i x for blocks of one size. A backward sweep reads the row backwards too: memory is then one stream, and the
   unknowns that were found last are needed last. */
ARAS_INLINE void MultiplyUniform(const Sweeper *s, PetscInt height, PetscInt i, const PetscScalar x[], PetscScalar y[])
{
  const ptrdiff_t begin = (ptrdiff_t)s->first[i], end = (ptrdiff_t)s->first[i + 1], step = s->backward ? -1 : 1;
  const ptrdiff_t stop         = s->backward ? begin - 1 : end;
  Sums            sums[CHAINS] = {0};

  for (ptrdiff_t q = s->backward ? end - 1 : begin; q != stop; q += step) {
    if (height > 2) Prefetch(s->value + q * height * height, height * height, step * AHEAD);
    AddSquare(height, sums, s->value + q * height * height, x + (size_t)s->column[q] * height);
  }
  Collect(height, sums, y);
}

ARAS_INLINE void MultiplyVariable(const Sweeper *s, PetscInt height, PetscInt i, const PetscScalar x[], PetscScalar y[])
{
  const Entry *block        = s->value + s->place[i];
  Sums         sums[CHAINS] = {0};

  for (size_t q = s->first[i]; q < s->first[i + 1]; q++) {
    const PetscInt begin = s->offset[s->column[q]], width = s->offset[s->column[q] + 1] - begin;

    Prefetch(block, height * height, s->backward ? -AHEAD : AHEAD);
    if (width == height) AddSquare(height, sums, block, x + begin);
    else
      for (PetscInt c = 0; c < width; c++) AddColumn(height, &sums[0], block + c * height, x[begin + c]);
    block += height * width;
  }
  Collect(height, sums, y);
}

ARAS_INLINE void SweepSmallRow(const Sweeper *s, PetscInt height, PetscBool uniform, PetscInt i, PetscScalar x[])
{
  PetscScalar *own = x + s->offset[i], y[ARAS_VB_LANES];

  if (uniform) MultiplyUniform(s, height, i, x, y);
  else MultiplyVariable(s, height, i, x, y);
  for (PetscInt r = 0; r < height; r++) y[r] = own[r] - y[r];
  if (s->inverse) {
    Sums sums[CHAINS] = {0};

    AddSquare(height, sums, s->inverse + s->inverse_place[i], y);
    Collect(height, sums, y);
  }
  for (PetscInt r = 0; r < height; r++) own[r] = y[r];
}

/* y = the first `quads` quads of rows from `strip` on, in block row i, times x. The row is `height` high. */
ARAS_INLINE void MultiplyStrip(const Sweeper *s, PetscInt quads, PetscInt height, PetscInt i, const Entry strip[],
                               const PetscScalar x[], PetscScalar y[])
{
  const ptrdiff_t distance        = s->backward ? -(ptrdiff_t)((s->place[i + 1] - s->place[i]) * sizeof(Entry)) : AHEAD;
  Quad            even[STRIP / 4] = {0}, odd[STRIP / 4] = {0};

  for (size_t q = s->first[i]; q < s->first[i + 1]; q++) {
    const PetscInt end = s->offset[s->column[q] + 1];
    PetscInt       c   = s->offset[s->column[q]];

    for (; c + 1 < end; c += 2, strip += 2 * height) {
      Prefetch(strip, 4 * quads, distance);
      Prefetch(strip + height, 4 * quads, distance);
#pragma GCC unroll 4
      for (PetscInt k = 0; k < quads; k++) {
        AddScaled(&even[k], strip + 4 * k, x[c]);
        AddScaled(&odd[k], strip + height + 4 * k, x[c + 1]);
      }
    }
    if (c == end) continue;
#pragma GCC unroll 4
    for (PetscInt k = 0; k < quads; k++) AddScaled(&even[k], strip + 4 * k, x[c]);
    strip += height;
  }
#pragma GCC unroll 16
  for (PetscInt r = 0; r < 4 * quads; r++) y[r] = even[r / 4][r % 4] + odd[r / 4][r % 4];
}

/* y = M_i x, for a block row of any height, strip by strip. Up to three entries behind y are overwritten. */
ARAS_INLINE void MultiplyTall(const Sweeper *s, PetscInt height, PetscInt i, const PetscScalar x[], PetscScalar y[])
{
  for (PetscInt top = 0; top < height; top += STRIP) {
    const Entry *strip = s->value + s->place[i] + top;

    switch ((height - top + 3) / 4) {
    case 1: MultiplyStrip(s, 1, height, i, strip, x, y + top); break;
    case 2: MultiplyStrip(s, 2, height, i, strip, x, y + top); break;
    case 3: MultiplyStrip(s, 3, height, i, strip, x, y + top); break;
    default: MultiplyStrip(s, 4, height, i, strip, x, y + top);
    }
  }
}

/* A block row above the sizes with kernels of their own. A call of the BLAS for each block would cost more than its
   products. `diagonal` is a sweep over the inverses. */
ARAS_KERNEL static void SweepTallRow(const Sweeper *s, const Sweeper *diagonal, PetscInt i, PetscScalar scratch[],
                                     PetscScalar x[])
{
  const PetscInt height = s->offset[i + 1] - s->offset[i];
  PetscScalar   *own    = x + s->offset[i];

  MultiplyTall(s, height, i, x, scratch);
  for (PetscInt r = 0; r < height; r++) own[r] -= scratch[r];
  if (!s->inverse) return;
  MultiplyTall(diagonal, height, i, x, scratch);
  memcpy(own, scratch, height * sizeof *own);
}

/* y += alpha A^T x, where A is height by width. */
ARAS_INLINE PetscErrorCode AddTransposed(PetscInt height, PetscInt width, PetscReal alpha, const Entry a[],
                                         const PetscScalar *restrict x, PetscScalar *restrict y)
{
#if ENTRY_IS_SCALAR
  if (height > ARAS_VB_LANES) return ArasGemm('T', 'N', width, 1, height, alpha, a, height, x, height, 1, y, width);
#endif
  for (PetscInt c = 0; c < width; c++, a += height) {
    PetscScalar sum = 0;

    for (PetscInt r = 0; r < height; r++) sum += (PetscScalar)a[r] * x[r];
    y[c] += alpha * sum;
  }
  return PETSC_SUCCESS;
}

/* One block row of a transposed sweep, for any height. */
ARAS_INLINE PetscErrorCode SweepTransposedRow(const Sweeper *s, PetscInt height, PetscInt i, PetscScalar scratch[],
                                              PetscScalar x[])
{
  const Entry *block = s->value + s->place[i];
  PetscScalar *own   = x + s->offset[i];

  if (s->inverse) {
    for (PetscInt r = 0; r < height; r++) {
      scratch[r] = own[r];
      own[r]     = 0;
    }
    PetscCall(AddTransposed(height, height, 1, s->inverse + s->inverse_place[i], scratch, own));
  }
  for (size_t q = s->first[i]; q < s->first[i + 1]; q++) {
    const PetscInt begin = s->offset[s->column[q]], width = s->offset[s->column[q] + 1] - begin;

    if (width == height) PetscCall(AddTransposed(height, height, -1, block, own, x + begin));
    else PetscCall(AddTransposed(height, width, -1, block, own, x + begin));
    block += height * width;
  }
  return PETSC_SUCCESS;
}

ARAS_KERNEL static PetscErrorCode Sweep(const ArasVbLevel *level, ArasVbSweep sweep, PetscScalar x[])
{
  const Sweeper  s = MakeSweeper(level, sweep), diagonal = MakeSweeper(level, (ArasVbSweep){.part = ARAS_VB_INVERSE});
  const PetscInt step = s.backward ? -1 : 1, stop = s.backward ? sweep.begin - 1 : sweep.end;
  PetscInt       i = s.backward ? sweep.end - 1 : sweep.begin;

#define UNIFORM_ROWS(height)                                                                                           \
  for (; i != stop; i += step) SweepSmallRow(&s, height, PETSC_TRUE, i, x)
#define VARIABLE_ROW(height) SweepSmallRow(&s, height, PETSC_FALSE, i, x)
  switch (level->uniform ? level->largest : 0) {
    ARAS_SMALL_SIZES(UNIFORM_ROWS)
  }
  for (; i != stop; i += step) {
    switch (s.offset[i + 1] - s.offset[i]) {
      ARAS_SMALL_SIZES(VARIABLE_ROW)
    default: SweepTallRow(&s, &diagonal, i, level->scratch, x);
    }
  }
  return PETSC_SUCCESS;
}

ARAS_KERNEL static PetscErrorCode SweepTransposed(const ArasVbLevel *level, ArasVbSweep sweep, PetscScalar x[])
{
  const Sweeper  s    = MakeSweeper(level, sweep);
  const PetscInt step = s.backward ? 1 : -1, stop = s.backward ? sweep.end : sweep.begin - 1;

#define TRANSPOSED_ROW(height) PetscCall(SweepTransposedRow(&s, height, i, level->scratch, x))
  for (PetscInt i = s.backward ? sweep.begin : sweep.end - 1; i != stop; i += step) {
    switch (s.offset[i + 1] - s.offset[i]) {
      ARAS_SMALL_SIZES(TRANSPOSED_ROW)
    default: TRANSPOSED_ROW(s.offset[i + 1] - s.offset[i]);
    }
  }
  return PETSC_SUCCESS;
}

#endif

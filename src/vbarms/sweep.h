/* Triangular sweeps over factors of the type Entry that single.c or full.c defines. All arithmetic is on PetscScalar,
   so the preconditioner is linear to full precision however it is stored.

   A column of a block is read as one or two vectors of four. The lanes beyond its height hold the next column, and
   their results are not used. */
#ifndef ARAS_VBARMS_SWEEP_H
#define ARAS_VBARMS_SWEEP_H

#include "dense/blas.h"
#include "vbarms/level.h"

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

enum { CHAINS = 4 };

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

  for (ptrdiff_t q = s->backward ? end - 1 : begin; q != stop; q += step)
    AddSquare(height, sums, s->value + q * height * height, x + (size_t)s->column[q] * height);
  Collect(height, sums, y);
}

ARAS_INLINE void MultiplyVariable(const Sweeper *s, PetscInt height, PetscInt i, const PetscScalar x[], PetscScalar y[])
{
  const Entry *block        = s->value + s->place[i];
  Sums         sums[CHAINS] = {0};

  for (size_t q = s->first[i]; q < s->first[i + 1]; q++) {
    const PetscInt begin = s->offset[s->column[q]], width = s->offset[s->column[q] + 1] - begin;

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

/* y += alpha op(A) x, where A is height by width. */
ARAS_INLINE PetscErrorCode AddProduct(char op, PetscInt height, PetscInt width, PetscReal alpha, const Entry a[],
                                      const PetscScalar *restrict x, PetscScalar *restrict y)
{
#if ENTRY_IS_SCALAR
  const PetscInt rows = op == 'N' ? height : width, columns = op == 'N' ? width : height;

  if (height > ARAS_VB_LANES) return ArasGemm(op, 'N', rows, 1, columns, alpha, a, height, x, columns, 1, y, rows);
#endif
  for (PetscInt c = 0; c < width; c++, a += height) {
    PetscScalar sum = 0;

    if (op == 'N')
      for (PetscInt r = 0; r < height; r++) y[r] += (PetscScalar)a[r] * (alpha * x[c]);
    else {
      for (PetscInt r = 0; r < height; r++) sum += (PetscScalar)a[r] * x[r];
      y[c] += alpha * sum;
    }
  }
  return PETSC_SUCCESS;
}

/* x_i = op(D_i) x_i. */
ARAS_INLINE PetscErrorCode Divide(const Sweeper *s, char op, PetscInt height, PetscInt i, PetscScalar scratch[],
                                  PetscScalar own[])
{
  for (PetscInt r = 0; r < height; r++) {
    scratch[r] = own[r];
    own[r]     = 0;
  }
  return AddProduct(op, height, height, 1, s->inverse + s->inverse_place[i], scratch, own);
}

/* One block row of a sweep, or with op = 'T' of its transpose, for any height. */
ARAS_INLINE PetscErrorCode SweepRow(const Sweeper *s, char op, PetscInt height, PetscInt i, PetscScalar scratch[],
                                    PetscScalar x[])
{
  const Entry *block = s->value + s->place[i];
  PetscScalar *own   = x + s->offset[i];

  if (op == 'T' && s->inverse) PetscCall(Divide(s, op, height, i, scratch, own));
  for (size_t q = s->first[i]; q < s->first[i + 1]; q++) {
    const PetscInt begin = s->offset[s->column[q]], width = s->offset[s->column[q] + 1] - begin;

    if (op == 'N') PetscCall(AddProduct(op, height, width, -1, block, x + begin, own));
    else if (width == height) PetscCall(AddProduct(op, height, height, -1, block, own, x + begin));
    else PetscCall(AddProduct(op, height, width, -1, block, own, x + begin));
    block += height * width;
  }
  if (op == 'N' && s->inverse) PetscCall(Divide(s, op, height, i, scratch, own));
  return PETSC_SUCCESS;
}

ARAS_KERNEL static PetscErrorCode Sweep(const ArasVbLevel *level, ArasVbSweep sweep, PetscScalar x[])
{
  const Sweeper  s    = MakeSweeper(level, sweep);
  const PetscInt step = s.backward ? -1 : 1, stop = s.backward ? sweep.begin - 1 : sweep.end;
  PetscInt       i = s.backward ? sweep.end - 1 : sweep.begin;

#define UNIFORM_ROWS(height)                                                                                           \
  for (; i != stop; i += step) SweepSmallRow(&s, height, PETSC_TRUE, i, x)
#define VARIABLE_ROW(height) SweepSmallRow(&s, height, PETSC_FALSE, i, x)
  switch (level->uniform ? level->largest : 0) {
    ARAS_VB_SIZES(UNIFORM_ROWS)
  }
  for (; i != stop; i += step) {
    switch (s.offset[i + 1] - s.offset[i]) {
      ARAS_VB_SIZES(VARIABLE_ROW)
    default: PetscCall(SweepRow(&s, 'N', s.offset[i + 1] - s.offset[i], i, level->scratch, x));
    }
  }
  return PETSC_SUCCESS;
}

ARAS_KERNEL static PetscErrorCode SweepTransposed(const ArasVbLevel *level, ArasVbSweep sweep, PetscScalar x[])
{
  const Sweeper  s    = MakeSweeper(level, sweep);
  const PetscInt step = s.backward ? 1 : -1, stop = s.backward ? sweep.end : sweep.begin - 1;

#define TRANSPOSED_ROW(height) PetscCall(SweepRow(&s, 'T', height, i, level->scratch, x))
  for (PetscInt i = s.backward ? sweep.begin : sweep.end - 1; i != stop; i += step) {
    switch (s.offset[i + 1] - s.offset[i]) {
      ARAS_VB_SIZES(TRANSPOSED_ROW)
    default: TRANSPOSED_ROW(s.offset[i + 1] - s.offset[i]);
    }
  }
  return PETSC_SUCCESS;
}

#endif

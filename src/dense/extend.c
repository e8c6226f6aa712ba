/* A large front does not fit in the cache, so each of its columns is cleared and takes all its additions at once. */
#include "dense/extend.h"

#if defined(__x86_64__) && ARAS_HAVE_SINGLE
#include <immintrin.h>
#define HAVE_EXPAND 1
#else
#define HAVE_EXPAND 0
#endif

enum { LANES = 64 / sizeof(Entry) };

/* How far a complement has been added. */
typedef struct {
  const Entry      *entries;
  PetscInt          column;
  const ArasRowRun *run, *end;
} Cursor;

static PetscInt FindRuns(const ArasComplement *c, PetscBool wide)
{
  PetscInt count = 0;

  for (PetscInt i = c->delayed, expected = -1; i < c->size; i++) {
    const PetscInt row = c->target[i], lane = wide ? (PetscInt)((size_t)row % LANES) : 0;

    if (row - lane != expected) c->runs[count++] = (ArasRowRun){row - lane, 0};
    c->runs[count - 1].extent += (PetscInt)1 << lane;
    expected = wide ? row - lane : row + 1;
  }
  return count;
}

/* Adds to the rows from `top` on, which is in the first run or before it. Returns the end of the source. */
ARAS_KERNEL static const Entry *AddByRuns(const ArasRowRun *run, const ArasRowRun *end, PetscInt top,
                                          const Entry *source, Entry column[])
{
  for (; run < end; run++) {
    const PetscInt first = PetscMax(run->first, top), length = run->first + run->extent - first;

#pragma omp simd
    for (PetscInt i = 0; i < length; i++) column[first + i] += source[i];
    source += length;
  }
  return source;
}

#if HAVE_EXPAND
/* The same, at a cost that does not depend on how scattered the rows are. */
__attribute__((target("avx512f,popcnt"))) static const Entry *
AddByLanes(const ArasRowRun *run, const ArasRowRun *end, PetscInt top, const Entry *source, Entry column[])
{
  for (unsigned kept = ~0U << (unsigned)(top % LANES); run < end; run++, kept = ~0U) {
    const unsigned lanes  = (unsigned)run->extent & kept;
    Entry *const   target = column + run->first;

#if defined(ARAS_SINGLE)
    _mm512_storeu_ps(target,
                     _mm512_loadu_ps(target) + _mm512_maskz_expand_ps((__mmask16)lanes, _mm512_loadu_ps(source)));
#else
    _mm512_storeu_pd(target,
                     _mm512_loadu_pd(target) + _mm512_maskz_expand_pd((__mmask8)lanes, _mm512_loadu_pd(source)));
#endif
    source += __builtin_popcount(lanes);
  }
  return source;
}
#else
#define AddByLanes AddByRuns
#endif

/* Adds the column at the cursor, and moves on. */
static inline void AddColumn(const ArasFront *f, const ArasComplement *c, PetscBool wide, Cursor *at)
{
  const PetscInt target = c->target[at->column++], top = f->symmetric ? target : 0;
  Entry *const   column = f->entries + target * f->ld;

  if (!f->symmetric)
    for (PetscInt i = 0; i < c->delayed; i++) column[c->target[i]] += *at->entries++;
  else if (top >= at->run->first + (wide ? LANES : at->run->extent)) at->run++;
  at->entries = (wide ? AddByLanes : AddByRuns)(at->run, at->end, top, at->entries, column);
}

/* The delayed columns land among the others. In a symmetric front some of their entries cross the diagonal. */
static void AddDelayedColumns(const ArasFront *f, const ArasComplement *c, PetscBool wide, Cursor at)
{
  at.entries = c->entries;
  at.column  = 0;
  for (PetscInt j = 0; j < c->delayed; j++) {
    const PetscInt column = c->target[j];

    if (!f->symmetric) AddColumn(f, c, wide, &at);
    else
      for (PetscInt i = j; i < c->size; i++)
        f->entries[PetscMax(c->target[i], column) + PetscMin(c->target[i], column) * f->ld] += *at.entries++;
  }
}

/* Of a symmetric column only what the kernels touch: the band above the diagonal, and the start, into which the last
   vector of the column before it reaches. */
static inline void ClearColumn(const ArasFront *f, PetscInt j)
{
  const size_t top    = f->symmetric ? PetscMax(j - ARAS_DIAGONAL_BAND, 0) / LANES * LANES : 0;
  Entry *const column = f->entries + j * f->ld;

  memset(column + top, 0, (f->ld - top) * sizeof(Entry) + ARAS_SLACK_BYTES);
}

void TYPED(ArasFrontExtend)(const ArasFront *front, PetscInt count, const ArasComplement complements[], PetscBool clear)
{
  const PetscBool wide = (PetscBool)(HAVE_EXPAND && ArasHasWideVectors());
  const PetscBool fits = (PetscBool)(front->size <= ARAS_DIAGONAL_BAND);
  Cursor          at[ARAS_COMPLEMENTS_AT_ONCE];

  for (PetscInt k = 0; k < count; k++) {
    const ArasComplement *c       = complements + k;
    const size_t          delayed = c->delayed,
                 skipped          = delayed * c->size - (front->symmetric ? delayed * (delayed - 1) / 2 : 0);

    at[k] = (Cursor){c->entries + skipped, c->delayed, c->runs, c->runs + FindRuns(c, wide)};
  }
  if (clear && fits) memset(front->entries, 0, front->ld * front->size * sizeof(Entry) + ARAS_SLACK_BYTES);
  for (PetscInt j = 0; j < front->size; j++) {
    if (clear && !fits) ClearColumn(front, j);
    for (PetscInt k = 0; k < count; k++)
      if (at[k].column < complements[k].size && complements[k].target[at[k].column] == j)
        AddColumn(front, complements + k, wide, at + k);
  }
  for (PetscInt k = 0; k < count; k++) AddDelayedColumns(front, complements + k, wide, at[k]);
}

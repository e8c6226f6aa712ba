/* The forward and backward sweeps for one right-hand side. Entries of the factors are widened as they are loaded, so
   all arithmetic is that of PetscScalar. A vector may reach past the end of a column: what it reads there goes to the
   spare slot, or is multiplied by the zero in it. */
#include "frontal/sweep.h"

#include "dense/product.h"

/* Columns are taken in groups, and the rows of a panel with several groups in chunks that stay in the cache. */
enum { GROUP = 8, CHUNK = 4096, PREFETCH_BYTES = 3072 };

#if defined(PETSC_USE_COMPLEX)
enum { LANES = 1 };
typedef PetscScalar Vector;
#define LOAD(entries)    (*(entries))
#define GATHER(x, slots) ((x)[*(slots)])
#define LANE(vector, i)  (vector)
#define TOTAL(vector)    (vector)
#else
enum { LANES = FRONTAL_PADDING + 1 };
typedef PetscScalar Vector __attribute__((vector_size(LANES * sizeof(PetscScalar))));
#define LOAD(entries)    ((Vector){(entries)[0], (entries)[1], (entries)[2], (entries)[3]})
#define GATHER(x, slots) ((Vector){(x)[(slots)[0]], (x)[(slots)[1]], (x)[(slots)[2]], (x)[(slots)[3]]})
#define LANE(vector, i)  ((vector)[i])
#define TOTAL(vector)    (((vector)[0] + (vector)[2]) + ((vector)[1] + (vector)[3]))
#endif

/* Runs the statement with `count`, which is at most GROUP, as the constant `columns`. */
#define GROUP_CASE(count, statement)                                                                                   \
  case count: {                                                                                                        \
    const int columns = count;                                                                                         \
    statement;                                                                                                         \
  } break;
#define FOR_GROUP(count, statement)                                                                                    \
  switch (count) {                                                                                                     \
    GROUP_CASE(1, statement)                                                                                           \
    GROUP_CASE(2, statement)                                                                                           \
    GROUP_CASE(3, statement)                                                                                           \
    GROUP_CASE(4, statement)                                                                                           \
    GROUP_CASE(5, statement)                                                                                           \
    GROUP_CASE(6, statement)                                                                                           \
    GROUP_CASE(7, statement)                                                                                           \
    GROUP_CASE(8, statement)                                                                                           \
  default: __builtin_unreachable();                                                                                    \
  }

/* Part of a panel. */
typedef struct {
  const Entry    *entries;
  size_t          ld, rows;
  const PetscInt *slots;
} Block;

/* How far ahead of a sweep the memory is asked for: at least a whole group. */
ARAS_INLINE size_t Lead(Block p)
{
  return PetscMax(PREFETCH_BYTES, sizeof(Entry) * GROUP * p.ld);
}

/* Moves down by `vectors` vectors, and prefetches as much as that read in the columns. The empty statement keeps the
   compiler from giving each column a pointer of its own. */
ARAS_INLINE void Advance(int vectors, int columns, const Entry **entries, uintptr_t *ahead)
{
  const size_t bytes = sizeof(Entry) * LANES * vectors * columns;

  for (size_t byte = 0; byte < bytes; byte += FRONTAL_LINE_BYTES) __builtin_prefetch((const void *)(*ahead + byte));
  *ahead += bytes;
  *entries += (size_t)LANES * vectors;
  __asm__("" : "+r"(*entries));
}

/* sums += P weights, two vectors at a time. */
ARAS_INLINE void SpreadGroup(int columns, Block p, const PetscScalar weights[], Vector sums[])
{
  uintptr_t   ahead = (uintptr_t)p.entries + Lead(p);
  PetscScalar w[GROUP];

  UNROLL(for (int j = 0; j < columns; j++) w[j] = weights[j]);
  for (size_t v = 0; v * LANES < p.rows; v += 2, Advance(2, columns, &p.entries, &ahead)) {
    Vector first = sums[v], second = sums[v + 1];

    UNROLL(for (int j = 0; j < columns; j++) first += LOAD(p.entries + j * p.ld) * w[j]);
    UNROLL(for (int j = 0; j < columns; j++) second += LOAD(p.entries + j * p.ld + LANES) * w[j]);
    sums[v]     = first;
    sums[v + 1] = second;
  }
}

/* totals += P^T gathered, two vectors at a time. */
ARAS_INLINE void CollectGroup(int columns, Block p, const Vector gathered[], PetscScalar totals[])
{
  uintptr_t ahead = (uintptr_t)p.entries - Lead(p);
  Vector    sums[GROUP];

  UNROLL(for (int j = 0; j < columns; j++) sums[j] = (Vector){0});
  for (size_t v = 0; v * LANES < p.rows; v += 2, Advance(2, columns, &p.entries, &ahead)) {
    UNROLL(for (int j = 0; j < columns; j++) sums[j] += LOAD(p.entries + j * p.ld) * gathered[v]);
    UNROLL(for (int j = 0; j < columns; j++) sums[j] += LOAD(p.entries + j * p.ld + LANES) * gathered[v + 1]);
  }
  UNROLL(for (int j = 0; j < columns; j++) totals[j] += TOTAL(sums[j]));
}

ARAS_INLINE Block Part(Block p, size_t row, PetscInt column)
{
  return (Block){p.entries + row + column * p.ld, p.ld, PetscMin(p.rows - row, CHUNK), p.slots + row};
}

/* x[slots] -= P own, where `own` are the values of the pivots. A block with a head includes their rows, which then
   start from zero. */
ARAS_INLINE void SpreadNarrow(int columns, Block p, PetscBool head, PetscScalar own[], PetscScalar x[])
{
  uintptr_t   ahead = (uintptr_t)p.entries + PREFETCH_BYTES;
  PetscScalar w[GROUP];

  UNROLL(for (int j = 0; j < columns; j++) w[j] = own[j]);
  if (head) memset(own, 0, columns * sizeof *own);
  for (size_t i = 0; i < p.rows; i += LANES, Advance(1, columns, &p.entries, &ahead)) {
    Vector sum = LOAD(p.entries) * w[0];

    UNROLL(for (int j = 1; j < columns; j++) sum += LOAD(p.entries + j * p.ld) * w[j]);
    UNROLL(for (int lane = 0; lane < LANES; lane++) x[p.slots[i + lane]] -= LANE(sum, lane));
  }
}

ARAS_KERNEL static void SpreadWide(PetscInt width, const Block *block, PetscBool head, PetscScalar own[],
                                   PetscScalar x[])
{
  const Block p = *block;
  PetscScalar weights[ARAS_PANEL_WIDTH];
  Vector      sums[CHUNK / LANES + 1];

  memcpy(weights, own, width * sizeof *own);
  if (head) memset(own, 0, width * sizeof *own);
  for (size_t row = 0; row < p.rows; row += CHUNK) {
    const Block chunk = Part(p, row, 0);

    memset(sums, 0, ((chunk.rows + LANES - 1) / LANES + 1) * sizeof *sums);
    for (PetscInt j = 0; j < width; j += GROUP)
      FOR_GROUP(PetscMin(GROUP, width - j), SpreadGroup(columns, Part(p, row, j), weights + j, sums));
    for (size_t i = 0; i < chunk.rows; i += LANES)
      UNROLL(for (int lane = 0; lane < LANES; lane++) x[chunk.slots[i + lane]] -= ((PetscScalar *)sums)[i + lane]);
  }
}

/* own -= P^T x[slots]. With a head the result replaces `own`. */
ARAS_INLINE void CollectNarrow(int columns, Block p, PetscBool head, PetscScalar own[], const PetscScalar x[])
{
  uintptr_t ahead = (uintptr_t)p.entries - PREFETCH_BYTES;
  Vector    sums[GROUP];

  UNROLL(for (int j = 0; j < columns; j++) sums[j] = (Vector){0});
  for (size_t i = 0; i < p.rows; i += LANES, Advance(1, columns, &p.entries, &ahead)) {
    const Vector values = GATHER(x, p.slots + i);

    UNROLL(for (int j = 0; j < columns; j++) sums[j] += LOAD(p.entries + j * p.ld) * values);
  }
  UNROLL(for (int j = 0; j < columns; j++) own[j] = (head ? 0 : own[j]) - TOTAL(sums[j]));
}

ARAS_KERNEL static void CollectWide(PetscInt width, const Block *block, PetscBool head, PetscScalar own[],
                                    const PetscScalar x[])
{
  const Block p                        = *block;
  PetscScalar totals[ARAS_PANEL_WIDTH] = {0};
  Vector      gathered[CHUNK / LANES + 1];

  for (size_t row = 0; row < p.rows; row += CHUNK) {
    const Block chunk = Part(p, row, 0);
    size_t      v     = 0;

    for (; v * LANES < chunk.rows; v++) gathered[v] = GATHER(x, chunk.slots + v * LANES);
    gathered[v] = (Vector){0};
    for (PetscInt j = (width - 1) / GROUP * GROUP; j >= 0; j -= GROUP)
      FOR_GROUP(PetscMin(GROUP, width - j), CollectGroup(columns, Part(p, row, j), gathered, totals + j));
  }
  for (PetscInt j = 0; j < width; j++) own[j] = (head ? 0 : own[j]) - totals[j];
}

/* Goes up through the lower blocks if `head`, and through the upper ones otherwise. */
ARAS_INLINE void Forward(const FrontalFactors *factors, FrontalStretch s, PetscBool head)
{
  const FrontalPanel *const panels = factors->panels.data,
                            *panel = panels + s.from->panels, *const end = panels + s.to->panels;
  const PetscInt *lists = FrontalLists(factors, head ? PETSC_FALSE : PETSC_TRUE);
  const Entry    *entries =
      head ? (const Entry *)factors->lower.data + s.from->lower : (const Entry *)factors->upper.data + s.from->upper;
  PetscScalar *const x = factors->work;

  for (PetscScalar *own = x + s.from->pivots; panel < end; panel++) {
    const PetscInt width = panel->width, skipped = head ? 0 : width, rows = panel->rows - skipped;
    const Block    block = {entries, rows, rows, lists + panel->list + skipped};

    if (width > GROUP) SpreadWide(width, &(Block){block.entries, block.ld, block.rows, block.slots}, head, own, x);
    else FOR_GROUP(width, SpreadNarrow(columns, block, head, own, x));
    entries += (size_t)width * rows;
    own += width;
  }
}

/* Goes down through the lower blocks if `head`. Otherwise it takes the upper ones, which in the symmetric form are the
   lower ones without their heads. */
ARAS_INLINE void Backward(const FrontalFactors *factors, FrontalStretch s, PetscBool head)
{
  const FrontalPanel *const first = factors->panels.data;
  const PetscInt           *lists = FrontalLists(factors, head ? PETSC_FALSE : PETSC_TRUE);
  const PetscBool           lower = head || factors->info.symmetric ? PETSC_TRUE : PETSC_FALSE;
  const Entry              *entries =
      lower ? (const Entry *)factors->lower.data + s.to->lower : (const Entry *)factors->upper.data + s.to->upper;
  PetscScalar *const x   = factors->work;
  PetscScalar       *own = x + s.to->pivots;

  for (const FrontalPanel *panel = first + s.to->panels; panel-- > first + s.from->panels;) {
    const PetscInt width = panel->width, skipped = head ? 0 : width, rows = panel->rows - skipped;
    const size_t   ld = lower ? panel->rows : rows;
    Block          block;

    entries -= width * ld;
    own -= width;
    block = (Block){entries + (ld - rows), ld, rows, lists + panel->list + skipped};
    if (width > GROUP) CollectWide(width, &(Block){block.entries, block.ld, block.rows, block.slots}, head, own, x);
    else FOR_GROUP(width, CollectNarrow(columns, block, head, own, x));
  }
}

ARAS_KERNEL static void Sweep(const FrontalFactors *factors, FrontalStretch s)
{
  const PetscBool transpose = (PetscBool)(s.transpose && !factors->info.symmetric);

  factors->work[factors->slots] = 0;
  if (s.backward && transpose) Backward(factors, s, PETSC_TRUE);
  else if (s.backward) Backward(factors, s, PETSC_FALSE);
  else if (transpose) Forward(factors, s, PETSC_FALSE);
  else Forward(factors, s, PETSC_TRUE);
}

void TYPED(FrontalSweep)(const FrontalFactors *factors, FrontalStretch stretch)
{
  Sweep(factors, stretch);
}

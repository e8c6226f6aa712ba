/* The forward and backward sweeps for one right-hand side. Entries of the factors are widened as they are loaded, so
   all arithmetic is that of PetscScalar. A vector may reach past the end of a column: what it reads there goes to the
   spare slot, or is multiplied by the zero in it. */
#include "dense/product.h"
#include "frontal/factors.h"

/* Columns are taken in groups, and the rows of a panel with several groups in chunks that stay in the cache. */
enum { GROUP = 8, CHUNK = 1024, PREFETCH_BYTES = 2048 };

#define UNROLL _Pragma("GCC unroll 8")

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

/* Asks for as much memory ahead of the sweep as one step over `columns` columns reads. */
ARAS_INLINE void Prefetch(int columns, uintptr_t address)
{
  UNROLL for (size_t bytes = 0; bytes < sizeof(Entry) * LANES * columns; bytes += FRONTAL_LINE_BYTES)
      __builtin_prefetch((const void *)(address + bytes));
}

/* With P the block: x[slots] -= P weights, or else sums += P weights. */
ARAS_INLINE void Spread(int columns, Block p, const PetscScalar weights[], PetscScalar x[], Vector sums[])
{
  uintptr_t   ahead = (uintptr_t)(p.entries + columns * p.ld) + PREFETCH_BYTES;
  PetscScalar w[GROUP];

  UNROLL for (int j = 0; j < columns; j++) w[j] = weights[j];
  for (size_t i = 0; i < p.rows; i += LANES, ahead += sizeof(Entry) * LANES * columns) {
    Vector sum = LOAD(p.entries + i) * w[0];

    if (!x) Prefetch(columns, ahead);
    UNROLL for (int j = 1; j < columns; j++) sum += LOAD(p.entries + i + j * p.ld) * w[j];
    if (x) {
      UNROLL for (int lane = 0; lane < LANES; lane++) x[p.slots[i + lane]] -= LANE(sum, lane);
    } else sums[i / LANES] += sum;
  }
}

/* With P the block: totals += P^T x[slots], or else totals += P^T gathered. */
ARAS_INLINE void Collect(int columns, Block p, const PetscScalar x[], const Vector gathered[], PetscScalar totals[])
{
  uintptr_t ahead = (uintptr_t)p.entries - sizeof(Entry) * GROUP * p.ld - PREFETCH_BYTES;
  Vector    sums[GROUP];

  UNROLL for (int j = 0; j < columns; j++) sums[j] = (Vector){0};
  for (size_t i = 0; i < p.rows; i += LANES, ahead += sizeof(Entry) * LANES * columns) {
    const Vector values = x ? GATHER(x, p.slots + i) : gathered[i / LANES];

    if (!x) Prefetch(columns, ahead);
    UNROLL for (int j = 0; j < columns; j++) sums[j] += LOAD(p.entries + i + j * p.ld) * values;
  }
  UNROLL for (int j = 0; j < columns; j++) totals[j] += TOTAL(sums[j]);
}

ARAS_INLINE Block Part(Block p, size_t row, PetscInt column)
{
  return (Block){p.entries + row + column * p.ld, p.ld, PetscMin(p.rows - row, CHUNK), p.slots + row};
}

/* The pivots' values are `own`. A block with a head includes their rows, and replaces them. */
ARAS_INLINE void SpreadNarrow(int columns, Block p, PetscBool head, PetscScalar own[], PetscScalar x[])
{
  PetscScalar weights[GROUP];

  UNROLL for (int j = 0; j < columns; j++) weights[j] = own[j];
  UNROLL for (int j = 0; j < columns; j++) own[j]     = head ? 0 : weights[j];
  Spread(columns, p, weights, x, NULL);
}

ARAS_KERNEL static void SpreadWide(PetscInt width, const Block *block, PetscBool head, PetscScalar own[],
                                   PetscScalar x[])
{
  const Block p = *block;
  PetscScalar weights[ARAS_PANEL_WIDTH];
  Vector      sums[CHUNK / LANES];

  memcpy(weights, own, width * sizeof *own);
  if (head) memset(own, 0, width * sizeof *own);
  for (size_t row = 0; row < p.rows; row += CHUNK) {
    const Block chunk = Part(p, row, 0);

    memset(sums, 0, (chunk.rows + LANES - 1) / LANES * sizeof *sums);
    for (PetscInt j = 0; j < width; j += GROUP)
      FOR_GROUP(PetscMin(GROUP, width - j), Spread(columns, Part(p, row, j), weights + j, NULL, sums));
    for (size_t i = 0; i < chunk.rows; i += LANES)
      UNROLL for (int lane = 0; lane < LANES; lane++) x[chunk.slots[i + lane]] -= ((PetscScalar *)sums)[i + lane];
  }
}

ARAS_INLINE void CollectNarrow(int columns, Block p, PetscBool head, PetscScalar own[], const PetscScalar x[])
{
  PetscScalar totals[GROUP];

  UNROLL for (int j = 0; j < columns; j++) totals[j] = head ? -0.0 : -own[j];
  Collect(columns, p, x, NULL, totals);
  UNROLL for (int j = 0; j < columns; j++) own[j] = -totals[j];
}

ARAS_KERNEL static void CollectWide(PetscInt width, const Block *block, PetscBool head, PetscScalar own[],
                                    const PetscScalar x[])
{
  const Block p                        = *block;
  PetscScalar totals[ARAS_PANEL_WIDTH] = {0};
  Vector      gathered[CHUNK / LANES];

  for (size_t row = 0; row < p.rows; row += CHUNK) {
    const Block chunk = Part(p, row, 0);

    for (size_t i = 0; i < chunk.rows; i += LANES) gathered[i / LANES] = GATHER(x, chunk.slots + i);
    for (PetscInt j = (width - 1) / GROUP * GROUP; j >= 0; j -= GROUP)
      FOR_GROUP(PetscMin(GROUP, width - j), Collect(columns, Part(p, row, j), NULL, gathered, totals + j));
  }
  for (PetscInt j = 0; j < width; j++) own[j] = (head ? 0 : own[j]) - totals[j];
}

/* Goes up through the lower blocks if `head`, and through the upper ones otherwise. */
ARAS_INLINE void Forward(const FrontalFactors *factors, PetscBool head)
{
  const FrontalPanel *panel = factors->panels.data, *const end = panel + factors->panel_count;
  const PetscInt    *lists   = FrontalLists(factors, head ? PETSC_FALSE : PETSC_TRUE);
  const Entry       *entries = head ? factors->lower.data : factors->upper.data;
  PetscScalar *const x       = factors->work;

  if (!x) return;
  for (PetscScalar *own = x; panel < end; panel++) {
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
ARAS_INLINE void Backward(const FrontalFactors *factors, PetscBool head)
{
  const FrontalPanel *const first   = factors->panels.data;
  const PetscInt           *lists   = FrontalLists(factors, head ? PETSC_FALSE : PETSC_TRUE);
  const PetscBool           lower   = head || factors->info.symmetric ? PETSC_TRUE : PETSC_FALSE;
  const Entry              *entries = lower ? (const Entry *)factors->lower.data + factors->lower_count
                                            : (const Entry *)factors->upper.data + factors->upper_count;
  PetscScalar *const        x       = factors->work;
  PetscScalar              *own     = x + factors->size;

  if (!x) return;
  for (const FrontalPanel *panel = first + factors->panel_count; panel-- > first;) {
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

ARAS_KERNEL static void Sweep(const FrontalFactors *factors, PetscBool transpose)
{
  factors->work[factors->size] = 0;
  if (transpose) Forward(factors, PETSC_FALSE);
  else Forward(factors, PETSC_TRUE);
  factors->work[factors->size] = 0;
  if (transpose) Backward(factors, PETSC_TRUE);
  else Backward(factors, PETSC_FALSE);
}

void TYPED(FrontalSweep)(const FrontalFactors *factors, PetscBool transpose)
{
  Sweep(factors, transpose && !factors->info.symmetric ? PETSC_TRUE : PETSC_FALSE);
}

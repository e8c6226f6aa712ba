/* Solves with the factors. Several right-hand sides are interleaved, so that a panel acts on them by one product.

   In a team the forward sweep goes up the tree of ranks, each of which sends its leader what is left of the right-hand
   side. The backward sweep comes down with the solution in the same slots. */
#include "frontal/solve.h"

#include "dense/product.h"
#include "frontal/sweep.h"

/* Fewer columns than FEWEST go one by one, and a pass takes at most MOST. A panel is used STAGE_ROWS rows at a time. */
enum { FEWEST = 3, MOST = 64, STAGE_ROWS = 96, TRANSPOSED_COLUMNS = 8 };

typedef struct {
  const FrontalFactors *factors;
  PetscInt              columns, stride; /* the right-hand sides, and their number with padding */
  PetscScalar          *x;               /* `stride` entries for each slot */
  PetscScalar          *own;             /* room for the slots of a panel; NULL for one right-hand side */
  PetscScalar          *stage;
} Pass;

/* Rows of a block of a panel. */
typedef struct {
  const FrontalBuffer *buffer;
  size_t               start, ld;
  PetscInt             rows, width;
  const PetscInt      *slots;
} Piece;

ARAS_KERNEL static void Widen(PetscInt rows, PetscInt width, const float source[], size_t ld, PetscScalar stage[])
{
  for (PetscInt j = 0; j < width; j++, source += ld, stage += rows) {
#pragma omp simd
    for (PetscInt i = 0; i < rows; i++) stage[i] = source[i];
  }
}

/* Up to STAGE_ROWS rows of the piece from `row` on, as PetscScalar. The next rows are prefetched, since their columns
   are too many streams for the processor to follow. */
static const PetscScalar *Stage(const Pass *pass, const Piece *piece, PetscInt row, size_t *ld)
{
  const PetscBool single = pass->factors->info.precision == PC_FRONTAL_SINGLE ? PETSC_TRUE : PETSC_FALSE;
  const size_t    unit   = single ? sizeof(float) : sizeof(PetscScalar);
  const char     *source = (const char *)piece->buffer->data + (piece->start + row) * unit;
  const PetscInt  rows = PetscMin(STAGE_ROWS, piece->rows - row), next = PetscMin(STAGE_ROWS, piece->rows - row - rows);

  for (PetscInt j = 0; j < piece->width && next > 0; j++)
    for (size_t byte = 0; byte < next * unit; byte += FRONTAL_LINE_BYTES)
      __builtin_prefetch(source + (rows + j * piece->ld) * unit + byte, 0, 2);
  *ld = single ? (size_t)rows : piece->ld;
  if (!single) return (const PetscScalar *)source;
  if (piece->ld == *ld) Widen(rows * piece->width, 1, (const float *)source, 0, pass->stage);
  else Widen(rows, piece->width, (const float *)source, piece->ld, pass->stage);
  return pass->stage;
}

/* x[slots] -= P own, where the pivots' slots start from zero. */
static void SpreadBlock(const Pass *pass, const Piece *piece, PetscScalar own[])
{
  const size_t bytes   = sizeof(PetscScalar) * piece->width * pass->stride;
  ArasProduct  product = {.m        = pass->stride,
                          .k        = piece->width,
                          .a        = pass->own,
                          .c        = pass->x,
                          .lda      = pass->stride,
                          .ldc      = pass->stride,
                          .b_column = 1};

  memcpy(pass->own, own, bytes);
  memset(own, 0, bytes);
  for (PetscInt row = 0; row < piece->rows; row += STAGE_ROWS) {
    product.n         = PetscMin(STAGE_ROWS, piece->rows - row);
    product.b         = Stage(pass, piece, row, &product.b_row);
    product.c_columns = piece->slots + row;
    ArasSubtractProductDouble(&product);
  }
}

/* own -= P^T x[slots]. */
static void CollectBlock(const Pass *pass, const Piece *piece, PetscScalar own[])
{
  ArasProduct product = {.m     = pass->stride,
                         .n     = piece->width,
                         .a     = pass->x,
                         .c     = own,
                         .lda   = pass->stride,
                         .ldc   = pass->stride,
                         .b_row = 1};

  for (PetscInt row = 0; row < piece->rows; row += STAGE_ROWS) {
    product.k         = PetscMin(STAGE_ROWS, piece->rows - row);
    product.b         = Stage(pass, piece, row, &product.b_column);
    product.a_columns = piece->slots + row;
    ArasSubtractProductDouble(&product);
  }
}

static void ForwardBlock(const Pass *pass, FrontalStretch s)
{
  const FrontalFactors *factors = pass->factors;
  const FrontalPanel   *panels  = factors->panels.data;
  PetscScalar          *own     = pass->x + s.from->pivots * pass->stride;

  for (size_t p = s.from->panels, start = s.from->lower; p < s.to->panels; p++) {
    const PetscInt  width = panels[p].width, rows = panels[p].rows;
    const PetscInt *slots = FrontalLists(factors, PETSC_FALSE) + panels[p].list;

    SpreadBlock(pass, &(Piece){&factors->lower, start, rows, rows, width, slots}, own);
    start += (size_t)width * rows;
    own += width * pass->stride;
  }
}

static void BackwardBlock(const Pass *pass, FrontalStretch s)
{
  const FrontalFactors *factors   = pass->factors;
  const FrontalPanel   *panels    = factors->panels.data;
  const PetscBool       symmetric = factors->info.symmetric;
  const FrontalBuffer  *buffer    = symmetric ? &factors->lower : &factors->upper;
  PetscScalar          *own       = pass->x + s.to->pivots * pass->stride;

  for (size_t p = s.to->panels, start = symmetric ? s.to->lower : s.to->upper; p-- > s.from->panels;) {
    const PetscInt  width = panels[p].width, rows = panels[p].rows - width, head = symmetric ? width : 0;
    const PetscInt *slots = FrontalLists(factors, PETSC_TRUE) + panels[p].list + width;

    start -= (size_t)width * (head + rows);
    own -= width * pass->stride;
    CollectBlock(pass, &(Piece){buffer, start + head, head + rows, rows, width, slots}, own);
  }
}

static void Sweep(const Pass *pass, FrontalStretch stretch)
{
  if (pass->own) (stretch.backward ? BackwardBlock : ForwardBlock)(pass, stretch);
#if ARAS_HAVE_SINGLE
  else if (pass->factors->info.precision == PC_FRONTAL_SINGLE) FrontalSweepSingle(pass->factors, stretch);
#endif
  else FrontalSweepDouble(pass->factors, stretch);
}

/* Adds what the other branch of a level leaves of the right-hand side, or sends that branch the solution. */
static PetscErrorCode Join(const Pass *pass, PetscInt level, FrontalStretch stretch)
{
  const FrontalFactors *factors = pass->factors;
  const FrontalTeam    *team    = factors->team;
  const FrontalJoin    *join    = factors->joins + level;
  const PetscInt       *slot    = stretch.backward == stretch.transpose ? factors->rows.slot : factors->columns.slot;
  const size_t          stride = pass->stride, count = join->delayed + factors->local_rows - team->first[level];
  PetscScalar          *message;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count * stride, &message));
  if (!stretch.backward)
    PetscCall(FrontalReceive(team, team->source[level], message, count * stride * sizeof *message));
  for (PetscInt k = 0; k < (PetscInt)count; k++) {
    const PetscInt     label = k < join->delayed ? join->label + k : team->first[level] + k - join->delayed;
    PetscScalar *const x = pass->x + slot[label] * stride, *const item = message + k * stride;

    for (size_t c = 0; c < stride; c++) {
      if (stretch.backward) item[c] = x[c];
      else x[c] += item[c];
    }
  }
  if (stretch.backward) PetscCall(FrontalSend(team, team->source[level], message, count * stride * sizeof *message));
  PetscCall(PetscFree(message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The panels of the interior or of a separator. */
static FrontalStretch StretchOf(const FrontalFactors *factors, PetscInt level, PetscBool backward, PetscBool transpose)
{
  static const FrontalMark start = {0};
  const PetscBool          last  = (PetscBool)(!factors->team || level == factors->team->led);

  return (FrontalStretch){level ? &factors->joins[level].mark : &start,
                          last ? &factors->end : &factors->joins[level + 1].mark, backward, transpose};
}

/* Solves in place in the slots. */
static PetscErrorCode SweepBothWays(const Pass *pass, PetscBool transpose)
{
  const FrontalFactors *factors = pass->factors;
  const FrontalTeam    *team    = factors->team;
  const PetscInt        led     = team ? team->led : 0;

  PetscFunctionBegin;
  for (PetscInt level = 0; level <= led; level++) {
    const FrontalStretch stretch = StretchOf(factors, level, PETSC_FALSE, transpose);

    if (level > 0) PetscCall(Join(pass, level, stretch));
    Sweep(pass, stretch);
  }
  if (team && team->target >= 0) {
    PetscScalar *const rest  = pass->x + factors->end.pivots * pass->stride;
    const size_t       bytes = (factors->slots - factors->end.pivots) * pass->stride * sizeof *rest;

    PetscCall(FrontalSend(team, team->target, rest, bytes));
    PetscCall(FrontalReceive(team, team->target, rest, bytes));
  }
  for (PetscInt level = led; level >= 0; level--) {
    const FrontalStretch stretch = StretchOf(factors, level, PETSC_TRUE, transpose);

    Sweep(pass, stretch);
    if (level > 0) PetscCall(Join(pass, level, stretch));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSolve(const FrontalFactors *factors, PetscBool transpose, const PetscScalar b[], PetscScalar x[])
{
  const FrontalSide *in   = transpose ? &factors->columns : &factors->rows;
  const FrontalSide *out  = transpose ? &factors->rows : &factors->columns;
  PetscScalar *const work = factors->work;

  PetscFunctionBegin;
#pragma GCC unroll 4
  for (PetscInt s = 0; s < factors->slots; s++) work[s] = in->scale[s] * b[in->origin[s]];
  PetscCall(SweepBothWays(&(Pass){.factors = factors, .columns = 1, .stride = 1, .x = work}, transpose));
#pragma GCC unroll 4
  for (PetscInt s = 0; s < factors->slots; s++) x[out->origin[s]] = out->scale[s] * work[s];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpositions go through the rows in their own order, so that each column is read or written in sequence. */
static void Interleave(const Pass *pass, const PetscInt slot[], const PetscScalar b[], size_t ldb)
{
  const FrontalFactors *factors = pass->factors;

  for (PetscInt label = factors->local_rows; label < factors->slots; label++)
    memset(pass->x + (size_t)factors->rows.slot[label] * pass->stride, 0, pass->stride * sizeof *pass->x);
  for (PetscInt first = 0; first < pass->stride; first += TRANSPOSED_COLUMNS) {
    const PetscInt count = PetscMin(TRANSPOSED_COLUMNS, pass->columns - first);
    const PetscInt room  = PetscMin(TRANSPOSED_COLUMNS, pass->stride - first);

    for (PetscInt i = 0; i < factors->local_rows; i++) {
      PetscScalar *const x     = pass->x + (size_t)slot[i] * pass->stride + first;
      const PetscReal    scale = factors->rows.scale[slot[i]];

      if (count == TRANSPOSED_COLUMNS)
        for (PetscInt c = 0; c < TRANSPOSED_COLUMNS; c++) x[c] = scale * b[i + (first + c) * ldb];
      else
        for (PetscInt c = 0; c < room; c++) x[c] = c < count ? scale * b[i + (first + c) * ldb] : 0;
    }
  }
}

static void Separate(const Pass *pass, const PetscInt slot[], PetscScalar result[], size_t ld)
{
  const FrontalFactors *factors = pass->factors;

  for (PetscInt first = 0; first < pass->columns; first += TRANSPOSED_COLUMNS) {
    const PetscInt count = PetscMin(TRANSPOSED_COLUMNS, pass->columns - first);

    for (PetscInt i = 0; i < factors->local_rows; i++) {
      const PetscScalar *x     = pass->x + (size_t)slot[i] * pass->stride + first;
      const PetscReal    scale = factors->columns.scale[slot[i]];

      if (count == TRANSPOSED_COLUMNS)
        for (PetscInt c = 0; c < TRANSPOSED_COLUMNS; c++) result[i + (first + c) * ld] = scale * x[c];
      else
        for (PetscInt c = 0; c < count; c++) result[i + (first + c) * ld] = scale * x[c];
    }
  }
}

/* Half a cache line of doubles, or whole lines. */
static PetscInt Stride(PetscInt columns)
{
  return PetscDefined(USE_COMPLEX) ? columns : columns <= 4 ? 4 : (columns + 7) / 8 * 8;
}

static PetscErrorCode SolveInterleaved(const FrontalFactors *factors, PetscInt columns, const PetscScalar b[],
                                       size_t ldb, PetscScalar x[], size_t ldx)
{
  const PetscInt n = factors->slots, passes = (columns + MOST - 1) / MOST,
                 most = Stride((columns + passes - 1) / passes);
  const size_t  own = (size_t)ARAS_PANEL_WIDTH * most, stage = (size_t)ARAS_PANEL_WIDTH * STAGE_ROWS;
  FrontalBuffer work = {0};
  PetscInt     *row_slot, *column_slot;

  PetscFunctionBegin;
  PetscCall(FrontalBufferReserve(&work, (own + stage + (size_t)n * most) * sizeof(PetscScalar), 0));
  PetscCall(PetscMalloc2(n + 1, &row_slot, n + 1, &column_slot));
  for (PetscInt s = 0; s < n; s++) row_slot[factors->rows.origin[s]] = column_slot[factors->columns.origin[s]] = s;
  for (PetscInt first = 0; first < columns; first += most) {
    const PetscInt     count  = PetscMin(most, columns - first);
    PetscScalar *const memory = work.data;
    const Pass         pass   = {factors, count, Stride(count), memory + own + stage, memory, memory + own};

    Interleave(&pass, row_slot, b + first * ldb, ldb);
    PetscCall(SweepBothWays(&pass, PETSC_FALSE));
    Separate(&pass, column_slot, x + first * ldx, ldx);
  }
  PetscCall(PetscFree2(row_slot, column_slot));
  PetscCall(FrontalBufferFree(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSolveBlock(const FrontalFactors *factors, PetscInt columns, const PetscScalar b[], PetscInt ldb,
                                 PetscScalar x[], PetscInt ldx)
{
  PetscFunctionBegin;
  if (columns >= FEWEST) PetscCall(SolveInterleaved(factors, columns, b, ldb, x, ldx));
  else
    for (size_t c = 0; c < (size_t)columns; c++)
      PetscCall(FrontalSolve(factors, PETSC_FALSE, b + c * ldb, x + c * ldx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

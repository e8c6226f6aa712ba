/* Solves with the factors. Several right-hand sides are interleaved, so that a panel acts on them by one product. */
#include "dense/product.h"
#include "frontal/factors.h"

/* Fewer columns than FEWEST go one by one, and a pass takes at most MOST. A panel is used STAGE_ROWS rows at a time. */
enum { FEWEST = 3, MOST = 64, STAGE_ROWS = 96, TRANSPOSED_COLUMNS = 8 };

void FrontalSolve(const FrontalFactors *factors, PetscBool transpose, const PetscScalar b[], PetscScalar x[])
{
  const FrontalSide *in   = transpose ? &factors->columns : &factors->rows;
  const FrontalSide *out  = transpose ? &factors->rows : &factors->columns;
  PetscScalar *const work = factors->work;

#pragma GCC unroll 4
  for (PetscInt s = 0; s < factors->size; s++) work[s] = in->scale[s] * b[in->origin[s]];
#if ARAS_HAVE_SINGLE
  (factors->info.precision == PC_FRONTAL_SINGLE ? FrontalSweepSingle : FrontalSweepDouble)(factors, transpose);
#else
  FrontalSweepDouble(factors, transpose);
#endif
#pragma GCC unroll 4
  for (PetscInt s = 0; s < factors->size; s++) x[out->origin[s]] = out->scale[s] * work[s];
}

typedef struct {
  const FrontalFactors *factors;
  PetscInt              columns, stride; /* the right-hand sides, and their number with padding */
  PetscScalar          *x;               /* `stride` entries for each slot */
  PetscScalar          *own;             /* room for the slots of a panel */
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

static void SweepBlock(const Pass *pass)
{
  const FrontalFactors *factors   = pass->factors;
  const FrontalPanel   *panels    = factors->panels.data;
  const PetscBool       symmetric = factors->info.symmetric;
  PetscScalar          *own       = pass->x;
  size_t                start     = 0;

  for (PetscInt p = 0; p < factors->panel_count; p++) {
    const PetscInt width = panels[p].width, rows = panels[p].rows;
    const Piece    piece = {
           &factors->lower, start, rows, rows, width, FrontalLists(factors, PETSC_FALSE) + panels[p].list};

    SpreadBlock(pass, &piece, own);
    start += (size_t)width * rows;
    own += width * pass->stride;
  }
  if (!symmetric) start = factors->upper_count;
  for (PetscInt p = factors->panel_count - 1; p >= 0; p--) {
    const PetscInt  width = panels[p].width, rows = panels[p].rows - width, head = symmetric ? width : 0;
    const PetscInt *slots = FrontalLists(factors, PETSC_TRUE) + panels[p].list + width;

    start -= (size_t)width * (head + rows);
    own -= width * pass->stride;
    CollectBlock(pass,
                 &(Piece){symmetric ? &factors->lower : &factors->upper, start + head, head + rows, rows, width, slots},
                 own);
  }
}

/* The transpositions go through the rows in their own order, so that each column is read or written in sequence. */
static void Interleave(const Pass *pass, const PetscInt slot[], const PetscScalar b[], size_t ldb)
{
  const FrontalFactors *factors = pass->factors;

  for (PetscInt first = 0; first < pass->stride; first += TRANSPOSED_COLUMNS) {
    const PetscInt count = PetscMin(TRANSPOSED_COLUMNS, pass->columns - first);
    const PetscInt room  = PetscMin(TRANSPOSED_COLUMNS, pass->stride - first);

    for (PetscInt i = 0; i < factors->size; i++) {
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

    for (PetscInt i = 0; i < factors->size; i++) {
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
  const PetscInt n = factors->size, passes = (columns + MOST - 1) / MOST,
                 most = Stride((columns + passes - 1) / passes);
  const size_t  own = (size_t)ARAS_PANEL_WIDTH * most, stage = (size_t)ARAS_PANEL_WIDTH * STAGE_ROWS;
  FrontalBuffer work = {0};
  PetscInt     *row_slot, *column_slot;

  PetscFunctionBegin;
  PetscCall(FrontalBufferReserve(&work, (own + stage + (size_t)n * most) * sizeof(PetscScalar), 0));
  PetscCall(PetscMalloc2(n, &row_slot, n, &column_slot));
  for (PetscInt s = 0; s < n; s++) row_slot[factors->rows.origin[s]] = column_slot[factors->columns.origin[s]] = s;
  for (PetscInt first = 0; first < columns; first += most) {
    const PetscInt     count  = PetscMin(most, columns - first);
    PetscScalar *const memory = work.data;
    const Pass         pass   = {factors, count, Stride(count), memory + own + stage, memory, memory + own};

    Interleave(&pass, row_slot, b + first * ldb, ldb);
    SweepBlock(&pass);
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
  if (factors->size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (columns >= FEWEST) PetscCall(SolveInterleaved(factors, columns, b, ldb, x, ldx));
  else
    for (size_t c = 0; c < (size_t)columns; c++) FrontalSolve(factors, PETSC_FALSE, b + c * ldb, x + c * ldx);
  PetscFunctionReturn(PETSC_SUCCESS);
}

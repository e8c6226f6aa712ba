/* The scales and the values of a rank's blocks, read from the caller's matrix in place. */
#include "ilu/lanes.h"
#include "ilu/local.h"
#include "sparse/csr.h"
#include "sparse/rows.h"

/* Rows of scalars or of whole blocks, and what their columns are among the local ones. */
typedef struct {
  ArasCsr         rows;
  bool            blocked;
  const PetscInt *local_column; /* NULL if they are local already */
} Part;

typedef struct {
  ArasIluLocal *local;
  Part          inside, outside, ghosts;
  int          *slot; /* the latest block of the copy in each local node's column */
} Source;

/* The local unknown of a global one, or -1. */
static PetscErrorCode LocalUnknown(const ArasIluLocal *local, PetscInt global, PetscInt *unknown)
{
  const PetscInt node = global / local->block;
  PetscInt       ghost;

  PetscFunctionBegin;
  *unknown = global - local->first * local->block;
  if (node >= local->first && node < local->first + local->owned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFindInt(node, local->nodes - local->owned, local->ghost, &ghost));
  *unknown = ghost < 0 ? -1 : (local->owned + ghost) * local->block + global % local->block;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of the ghosts, cut down to the local columns. Without overlap only their diagonal blocks are of use. */
static PetscErrorCode FetchGhostRows(const ArasIluLocal *local, Mat matrix, ArasCsr *rows)
{
  const PetscInt b = local->block, count = (local->nodes - local->owned) * b;
  PetscInt      *wanted, used            = 0;
  size_t         most = 0;
  ArasRows       fetched;
  ArasRow        row;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &wanted));
  for (PetscInt k = 0; k < count; k++) wanted[k] = local->ghost[k / b] * b + k % b;
  PetscCall(ArasRowsFetch(matrix, count, wanted, &fetched));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(ArasRowsGet(fetched, wanted[k], &row));
    most += row.length;
  }
  PetscCall(ArasCsrCreate(count, most, PETSC_TRUE, rows));
  for (PetscInt k = 0; k < count; k++) {
    PetscCall(ArasRowsGet(fetched, wanted[k], &row));
    for (PetscInt e = 0; e < row.length; e++) {
      PetscCall(LocalUnknown(local, row.columns[e], &rows->column[used]));
      rows->value[used] = row.values[e];
      used += rows->column[used] >= 0 && (local->overlap || row.columns[e] / b == wanted[k] / b);
    }
    rows->start[k + 1] = used;
  }
  PetscCall(ArasRowsDestroy(&fetched));
  PetscCall(PetscFree(wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The magnitudes in the diagonal block of a local node, whose rows in a part are those of its node `own`. */
ARAS_INLINE void DiagonalBlock(int b, const Part *part, ptrdiff_t own, ptrdiff_t node, double block[])
{
  const ArasCsr *rows = &part->rows;

  for (int k = 0; k < b * b; k++) block[k] = 0;
  for (ptrdiff_t e = rows->start[own]; part->blocked && e < rows->start[own + 1]; e++)
    for (int k = 0; rows->column[e] == node && k < b * b; k++) block[k] = fabs(rows->value[e * b * b + k]);
  for (int r = 0; !part->blocked && r < b; r++)
    for (ptrdiff_t e = rows->start[own * b + r], end = rows->start[own * b + r + 1]; e < end; e++) {
      const size_t c = (size_t)(rows->column[e] - node * b);

      if (c < (size_t)b) block[c * b + r] = fabs(rows->value[e]);
    }
}

/* Roughly x^-1/2, to 4%, from the bits of a positive number. */
ARAS_INLINE double InverseRoot(double x)
{
  uint64_t bits;

  memcpy(&bits, &x, sizeof bits);
  bits = 0x5fe6eb50c7b537a9U - (bits >> 1U);
  memcpy(&x, &bits, sizeof x);
  return x;
}

/* The nearest power of two, which scales without rounding. */
ARAS_INLINE double PowerOfTwo(double x)
{
  uint64_t bits;

  x *= M_SQRT2;
  memcpy(&bits, &x, sizeof bits);
  bits &= 0x7ff0000000000000U;
  memcpy(&x, &bits, sizeof x);
  return x;
}

/* Equilibrates a diagonal block, after Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in
   matrices" (2001). A row or a column of zeros keeps its scale. */
ARAS_INLINE void Equilibrate(int b, const double block[], int rounds, double rows[], double columns[])
{
  for (int round = 0; round < rounds; round++) {
    double in_row[ARAS_ILU_LANES] = {0}, in_column[ARAS_ILU_LANES] = {0};

    for (int c = 0; c < b; c++)
      for (int r = 0; r < b; r++) {
        const double size = block[c * b + r] * (rows[r] * columns[c]);

        in_row[r]    = PetscMax(in_row[r], size);
        in_column[c] = PetscMax(in_column[c], size);
      }
    for (int f = 0; f < b; f++) {
      if (in_row[f] > 0) rows[f] *= InverseRoot(in_row[f]);
      if (in_column[f] > 0) columns[f] *= InverseRoot(in_column[f]);
    }
  }
}

/* The scales of a node depend on its diagonal block alone, so those of a ghost are its owner's. */
ARAS_INLINE void ScaleAs(int b, const Source *source)
{
  const ArasIluLocal *local = source->local;

  for (ptrdiff_t node = 0; node < local->nodes; node++) {
    double *const rows = local->row_scale + node * b, *const columns = local->column_scale + node * b;
    double block[ARAS_ILU_LANES * ARAS_ILU_LANES];

    if (node < local->owned) DiagonalBlock(b, &source->inside, node, node, block);
    else DiagonalBlock(b, &source->ghosts, node - local->owned, node, block);
    for (int f = 0; f < b; f++) rows[f] = columns[f] = 1;
    Equilibrate(b, block, b == 1 ? 1 : 4, rows, columns);
    for (int f = 0; f < b; f++) {
      rows[f]    = PowerOfTwo(rows[f]);
      columns[f] = PowerOfTwo(columns[f]);
    }
  }
}

/* The block of the row in the making that lies in a local node's column. It is opened on first need. */
ARAS_INLINE float *Target(int b, const Source *source, ptrdiff_t node, int first, int *count)
{
  const ArasBlocks *copy = &source->local->matrix;

  if (b == 1 || source->slot[node] < first) {
    copy->column[*count] = source->local->place[node];
    if (b == 1) return copy->value + (*count)++;
    memset(copy->value + (ptrdiff_t)*count * b * b, 0, sizeof(float) * b * b);
    source->slot[node] = (*count)++;
  }
  return copy->value + (ptrdiff_t)source->slot[node] * b * b;
}

/* Adds the entries that a part has for a node. Zeros open no block, which halves an upwind matrix. */
ARAS_INLINE void CopyEntries(int b, const Source *source, const Part *part, ptrdiff_t own, ptrdiff_t node, int first,
                             int *count)
{
  const ArasCsr *rows      = &part->rows;
  const double  *row_scale = source->local->row_scale + node * b, *column_scale = source->local->column_scale;

  for (ptrdiff_t e = rows->start[own]; part->blocked && e < rows->start[own + 1]; e++) {
    const ptrdiff_t column = part->local_column ? part->local_column[rows->column[e]] / b : rows->column[e];
    const double   *from   = rows->value + e * b * b;
    bool            zero   = true;

    for (int k = 0; k < b * b; k++) zero &= from[k] == 0;
    if (zero) continue;
    float *const block = Target(b, source, column, first, count);

    for (int c = 0; c < b; c++)
      for (int r = 0; r < b; r++)
        block[c * b + r] = (float)(row_scale[r] * from[c * b + r] * column_scale[column * b + c]);
  }
  for (int r = 0; !part->blocked && r < b; r++)
    for (ptrdiff_t e = rows->start[own * b + r], end = rows->start[own * b + r + 1]; e < end; e++) {
      const size_t column = part->local_column ? part->local_column[rows->column[e]] : rows->column[e];

      if (rows->value[e] == 0) continue;
      Target(b, source, (ptrdiff_t)(column / b), first, count)[column % b * b + r] =
          (float)(row_scale[r] * rows->value[e] * column_scale[column]);
    }
}

static size_t Entries(const Part *part, int b, ptrdiff_t first_node, ptrdiff_t end_node)
{
  const int height = part->blocked ? 1 : b;

  return part->rows.start ? part->rows.start[end_node * height] - part->rows.start[first_node * height] : 0;
}

ARAS_INLINE PetscErrorCode CopyAs(int b, const Source *source)
{
  ArasIluLocal *const local = source->local;
  ArasBlocks *const   copy  = &local->matrix;
  int                 count = 0;

  for (int place = 0; place < local->nodes; place++) {
    const int    node = local->node[place], ghost = node - local->owned, first = count;
    const size_t most = ghost < 0
                            ? Entries(&source->inside, b, node, node + 1) + Entries(&source->outside, b, node, node + 1)
                            : Entries(&source->ghosts, b, ghost, ghost + 1);

    if (count + most > copy->capacity) PetscCall(ArasBlocksReserve(copy, count + most));
    if (ghost >= 0) CopyEntries(b, source, &source->ghosts, ghost, node, first, &count);
    else CopyEntries(b, source, &source->inside, node, node, first, &count);
    if (ghost < 0 && source->outside.rows.start) CopyEntries(b, source, &source->outside, node, node, first, &count);
    copy->start[place + 1] = count;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Copy(const Source *source, bool rescale)
{
  ArasIluLocal *const local = source->local;
  const int           block = local->block;
  const size_t        own =
      Entries(&source->inside, block, 0, local->owned) + Entries(&source->outside, block, 0, local->owned);
  const size_t ghosts   = Entries(&source->ghosts, block, 0, local->nodes - local->owned);
  const size_t expected = (source->inside.blocked ? own : own / block / block) + ghosts / block / block;

  PetscFunctionBegin;
  PetscCall(ArasBlocksBegin(&local->matrix, local->nodes, block, false, expected + expected / 8 + 4096));
  for (int node = 0; node < local->nodes; node++) source->slot[node] = -1;
  if (rescale) WITH_BLOCK_SIZE(block, ScaleAs(b, source))
  WITH_BLOCK_SIZE(block, PetscCall(CopyAs(b, source)))
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIluLocalFill(ArasIluLocal *local, Mat matrix, bool rescale)
{
  Source        source = {.local = local};
  ArasLocalRows rows;
  PetscInt     *ghost_column;

  PetscFunctionBegin;
  if (local->halo) PetscCall(FetchGhostRows(local, matrix, &source.ghosts.rows));
  PetscCall(ArasLocalRowsGet(matrix, &rows));
  PetscCall(PetscMalloc2(rows.ghosts + 1, &ghost_column, local->nodes + 1, &source.slot));
  for (PetscInt g = 0; g < rows.ghosts; g++)
    PetscCall(LocalUnknown(local, rows.ghost[g] * rows.block, &ghost_column[g]));
  source.inside  = (Part){rows.inside, rows.block > 1, NULL};
  source.outside = (Part){rows.outside, rows.block > 1, ghost_column};
  PetscCall(Copy(&source, rescale));
  PetscCall(PetscFree2(ghost_column, source.slot));
  PetscCall(ArasLocalRowsRestore(&rows));
  PetscCall(ArasCsrDestroy(&source.ghosts.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

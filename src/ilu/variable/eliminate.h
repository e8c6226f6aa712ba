/* The incomplete factorisation of one level, row by row, for the type Entry that single.c or full.c defines. */
#ifndef ARAS_ILU_VARIABLE_ELIMINATE_H
#define ARAS_ILU_VARIABLE_ELIMINATE_H

#include "ilu/variable/workrow.h"
#include "sparse/select.h"

/* The weight of the blocks of a Schur complement, whose pivots are not known: that of a pivot block of size 1/4. */
enum { USUAL_WEIGHT = 16 };

/* A banded order is given up when the factors so far have MOST_BAND_FILL times the nonzeros of their rows. That
   number counts a few rows more than are done, so that a handful of long ones do not decide. It is also given up when a
   pivot has grown to MOST_BAND_GROWTH: such growth raises the residual that GMRES can attain. */
enum { MOST_BAND_FILL = 7, MOST_BAND_GROWTH = 10 };
static const PetscReal spare_fraction = 0.01;

typedef struct {
  ArasVbLevel        *level;
  const ArasVbSparse *sparse;
  ArasVbDropping      dropping;
  WorkRow             row;
  PetscInt           *position; /* the first unknown of each node */
  PetscReal          *ranking;  /* for the choice of the largest blocks */
  PetscScalar        *pivot;
  PetscBLASInt       *exchanges;
  Entry              *negated; /* minus the inverse of the pivot block, as high as the work row */
} Elimination;

static PetscErrorCode EliminationBegin(Elimination *e)
{
  const ArasVbLevel *level = e->level;
  const size_t       count = level->blocks.count, lanes = Lanes(level->largest), square = lanes * level->largest;
  WorkRow           *row = &e->row;

  PetscFunctionBegin;
  row->offset = level->offset;
  PetscCall(PetscCalloc4(lanes * level->rows, &row->panel, count, &row->weight, count / 64 + 1, &row->bits,
                         count / 4096 + 1, &row->summary));
  PetscCall(PetscMalloc7(count, &row->kept, count, &row->size, e->sparse->csr.rows, &e->position, count, &e->ranking,
                         2 * square, &e->pivot, lanes, &e->exchanges, square, &e->negated));
  for (size_t b = 0; b < count; b++) row->weight[b] = USUAL_WEIGHT;
  for (PetscInt p = 0; p < e->sparse->csr.rows; p++) e->position[level->blocks.row[p]] = p * e->sparse->node_size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EliminationEnd(Elimination *e)
{
  PetscFunctionBegin;
  PetscCall(PetscLogFlops(2 * e->row.products));
  PetscCall(PetscFree4(e->row.panel, e->row.weight, e->row.bits, e->row.summary));
  PetscCall(PetscFree7(e->row.kept, e->row.size, e->position, e->ranking, e->pivot, e->exchanges, e->negated));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scales the entries of `count` nodes with the same columns that lie in the block columns [begin, end), and puts them
   into the panel. The nodes are neighbours in the input and in their block. */
ARAS_INLINE void LoadNodes(Elimination *e, PetscInt size, PetscInt count, PetscInt node, PetscInt begin, PetscInt end)
{
  const ArasVbSparse *sparse = e->sparse;
  const size_t        length = ArasCsrLength(&sparse->csr, node), lanes = e->row.lanes;
  const PetscInt     *column = sparse->csr.column + sparse->csr.start[node];
  const PetscScalar  *value  = sparse->csr.value + (size_t)sparse->csr.start[node] * size * size;
  const PetscReal    *left = e->level->row_scale + node * size, *right = e->level->column_scale;
  const PetscInt     *block_of = e->level->blocks.block_of, *position = e->position;
  Entry *const        panel    = e->row.panel + (position[node] - e->row.offset[e->row.block]);
  PetscInt            previous = -1;

  for (size_t q = 0; q < length; q++, value += size * size) {
    const PetscInt j = column[q], block = block_of[j];

    if (block != previous) {
      if (block < begin || block >= end) continue;
      Widen(&e->row, previous = block);
    }
    for (PetscInt c = 0; c < size; c++) {
      Entry *restrict to    = panel + (position[j] + c) * lanes;
      const PetscReal scale = right[j * size + c];

      for (PetscInt r = 0; r < size * count; r++)
        to[r] = (Entry)(left[r] * value[size > 1 ? (size_t)c * size + r : r * length] * scale);
    }
  }
}

/* How many scalar rows of a block, from its p-th on, can be loaded together. */
static PetscInt RunLength(const ArasVbSparse *sparse, const PetscInt node[], PetscInt p, PetscInt end)
{
  PetscInt count = 1;

  while (p + count < end && count < ARAS_VB_LANES && node[p + count] == node[p] + count &&
         ArasSameColumns(&sparse->csr, node[p], node[p + count]))
    count++;
  return count;
}

/* Starts the work row with the block columns [begin, end) of a block row of the input. */
static void Load(Elimination *e, PetscInt block, PetscInt begin, PetscInt end)
{
  const ArasRowBlocks *blocks = &e->level->blocks;
  const PetscInt       size = e->sparse->node_size, last = blocks->first[block + 1];
  WorkRow             *row = &e->row;

  row->block = row->low = row->high = block;
  row->height                       = row->offset[block + 1] - row->offset[block];
  row->lanes                        = Lanes(row->height);
  row->threshold                    = e->level->broke_down ? NAN : (Magnitude)PetscSqr(e->dropping.drop);
  if (begin <= block && block < end) Widen(row, block);
#define LOAD_RUN(count) LoadNodes(e, 1, count, blocks->row[p], begin, end)
#define LOAD_NODE(size) LoadNodes(e, size, 1, blocks->row[p], begin, end)
  for (PetscInt p = blocks->first[block], count = 1; p < last; p += count) {
    if (size == 1) {
      switch (count = RunLength(e->sparse, blocks->row, p, last)) {
        ARAS_SMALL_SIZES(LOAD_RUN)
      }
    } else {
      switch (size) {
        ARAS_SMALL_SIZES(LOAD_NODE)
      default: LOAD_NODE(size);
      }
    }
  }
}

/* Copies a stored block row into columns of the work row that are still zero. */
static void Unpack(WorkRow *row, const ArasVbMatrix *matrix, PetscInt i)
{
  const Entry *value = (const Entry *)matrix->value + matrix->place[i];

  for (size_t q = matrix->first[i]; q < matrix->first[i + 1]; q++) {
    const PetscInt block = matrix->column[q];

    Widen(row, block);
    for (PetscInt c = row->offset[block]; c < row->offset[block + 1]; c++, value += row->height)
      memcpy(row->panel + (size_t)c * row->lanes, value, row->height * sizeof *value);
  }
}

static void ClearBlock(WorkRow *row, PetscInt block)
{
  const size_t width = row->offset[block + 1] - row->offset[block];

  memset(row->panel + (size_t)row->offset[block] * row->lanes, 0, width * row->lanes * sizeof(Entry));
}

/* Drops all kept blocks but the diagonal one. */
static void Discard(WorkRow *row)
{
  PetscInt count = 0;

  for (PetscInt t = 0; t < row->count; t++)
    if (row->kept[t] == row->block) row->kept[count++] = row->block;
    else ClearBlock(row, row->kept[t]);
  row->count = count;
}

/* Of the kept blocks [begin, end), moves the `most` largest, the firm ones and the diagonal one to the places from
   `count` on, and drops the others. Returns the next place. */
static PetscInt KeepLargest(Elimination *e, PetscInt begin, PetscInt end, PetscInt most, PetscInt count)
{
  WorkRow *row  = &e->row;
  PetscInt ties = most;

  for (PetscInt t = begin; t < end; t++) e->ranking[t] = row->size[t];
  PetscReal least = ArasCutOff(end - begin, e->ranking + begin, most);
  if (e->dropping.firm > 0) least = PetscMin(least, PetscSqr(e->dropping.firm));
  for (PetscInt t = begin; t < end; t++) ties -= row->size[t] > least;
  for (PetscInt t = begin; t < end; t++) {
    const PetscInt  block = row->kept[t];
    const PetscBool large = (PetscBool)(row->size[t] > least || (row->size[t] == least && ties-- > 0));

    if (large || block == row->block) row->kept[count++] = block;
    else ClearBlock(row, block);
  }
  return count;
}

/* For an update, U and W each have the limit to themselves, or one would starve the other. */
static void Limit(Elimination *e, PetscInt most)
{
  WorkRow *row        = &e->row;
  PetscInt first_part = row->count;

  while (e->level->update_only && first_part > 0 && row->kept[first_part - 1] >= e->level->split) first_part--;
  row->count = KeepLargest(e, first_part, row->count, most, KeepLargest(e, 0, first_part, most, 0));
}

/* Begins the next block row of a matrix, and tells where its entries go. */
static PetscErrorCode AppendRow(ArasVbMatrix *matrix, PetscInt count, const PetscInt columns[], size_t entries,
                                Entry **values)
{
  const size_t first = matrix->first[matrix->rows], place = matrix->place[matrix->rows];

  PetscFunctionBeginHot;
  PetscCall(ArasVbMatrixReserve(matrix, first + count, (place + entries + ARAS_VB_LANES) * sizeof(Entry)));
  for (PetscInt t = 0; t < count; t++) matrix->column[first + t] = columns[t];
  matrix->first[++matrix->rows] = first + count;
  matrix->place[matrix->rows]   = place + entries;
  *values                       = (Entry *)matrix->value + place;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the kept blocks to the next row of a matrix. `divide` multiplies them by the inverse of the pivot block. */
static PetscErrorCode StoreAll(Elimination *e, PetscBool divide, ArasVbMatrix *matrix)
{
  WorkRow *row    = &e->row;
  size_t   width  = 0;
  Entry   *values = NULL;

  PetscFunctionBeginHot;
  for (PetscInt t = 0; t < row->count; t++) width += row->offset[row->kept[t] + 1] - row->offset[row->kept[t]];
  PetscCall(AppendRow(matrix, row->count, row->kept, width * row->height, &values));
  PetscCall(MoveKept(row, divide ? e->negated : NULL, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same within the limit on blocks per row. */
static PetscErrorCode Store(Elimination *e, PetscBool divide, ArasVbMatrix *matrix)
{
  const PetscInt most = e->dropping.max_blocks;

  PetscFunctionBeginHot;
  if (most >= 0 && e->row.count > most) Limit(e, most);
  PetscCall(StoreAll(e, divide, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores all that is left of the work row and is not dropped. */
static PetscErrorCode StoreRest(Elimination *e, PetscBool divide, ArasVbMatrix *matrix)
{
  PetscFunctionBeginHot;
  PetscCall(Eliminate(&e->row, NULL, e->level->blocks.count));
  PetscCall(Store(e, divide, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the stored inverse of the work row's pivot block the one that Store() divides by. */
static void UsePivot(Elimination *e)
{
  const ArasVbMatrix *matrix  = &e->level->parts[ARAS_VB_INVERSE];
  const Entry        *inverse = (const Entry *)matrix->value + matrix->place[e->row.block];
  const PetscInt      height = e->row.height, lanes = e->row.lanes;

  for (PetscInt c = 0; c < height; c++)
    for (PetscInt i = 0; i < lanes; i++) e->negated[c * lanes + i] = i < height ? -inverse[c * height + i] : 0;
}

/* Takes the diagonal block out of the work row, where it comes first by now, and stores its inverse. The scaled matrix
   has norms near 1, so the bounds of a repair are absolute. */
static PetscErrorCode InvertPivot(Elimination *e)
{
  ArasVbLevel    *level  = e->level;
  WorkRow        *row    = &e->row;
  const PetscInt  height = row->height, block = TakeFirst(row, row->block + 1);
  const Entry    *values     = row->panel + (size_t)row->offset[block] * row->lanes;
  const PetscReal substitute = PetscMax(PetscMin(10 * e->dropping.drop, 1), PetscSqrtReal(ENTRY_EPSILON));
  const PetscReal tiny       = PetscMax(ENTRY_EPSILON, e->dropping.least_pivot);
  PetscBool       repaired;
  Entry          *inverse = NULL;
  Magnitude       weight  = 0;

  PetscFunctionBeginHot;
  for (PetscInt c = 0; c < height; c++)
    for (PetscInt i = 0; i < height; i++) {
      e->pivot[c * height + i] = values[c * row->lanes + i];
      if (!(PetscAbsScalar(e->pivot[c * height + i]) <= e->dropping.largest_pivot)) level->broke_down = PETSC_TRUE;
      if (level->banded && PetscAbsScalar(e->pivot[c * height + i]) > MOST_BAND_GROWTH) level->abandoned = PETSC_TRUE;
    }
  ClearBlock(row, block);
  PetscCall(ArasVbInvert(height, e->pivot, e->exchanges, tiny, substitute, &repaired));
  if (repaired && level->repairs++ == 0) level->repaired_row = level->row[row->offset[block]];
  PetscCall(AppendRow(&level->parts[ARAS_VB_INVERSE], 1, &block, (size_t)height * height, &inverse));
  for (PetscInt i = 0; i < height * height; i++) {
    inverse[i] = (Entry)e->pivot[i];
    weight += Square(inverse[i]);
  }
  /* Under a limit on the fill, all that the small pivots of constraints would keep makes an update worse. */
  if (!level->update_only) row->weight[block] = PetscMax(weight / (Magnitude)height, 1);
  UsePivot(e);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsOverfilled(const Elimination *e, PetscInt done)
{
  const ArasVbLevel *level    = e->level;
  const PetscReal    nonzeros = (PetscReal)e->sparse->csr.start[e->sparse->csr.rows] * PetscSqr(e->sparse->node_size);
  const size_t       entries  = level->parts[ARAS_VB_LOWER].place[done] + level->parts[ARAS_VB_UPPER].place[done];

  return (PetscBool)((PetscReal)entries >
                     MOST_BAND_FILL * nonzeros *
                         ((PetscReal)level->offset[done] / (PetscReal)level->rows + spare_fraction));
}

/* Block ILUT on the rows of B, over the block columns before `end`. */
static PetscErrorCode FactorLeadingRows(Elimination *e, PetscInt end)
{
  ArasVbMatrix *lower = &e->level->parts[ARAS_VB_LOWER], *upper = &e->level->parts[ARAS_VB_UPPER];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < e->level->split && !e->level->abandoned; i++) {
    Load(e, i, 0, end);
    PetscCall(Eliminate(&e->row, upper, i));
    if (e->level->update_only) Discard(&e->row);
    else PetscCall(Store(e, PETSC_FALSE, lower));
    PetscCall(InvertPivot(e));
    PetscCall(StoreRest(e, PETSC_TRUE, upper));
    if (e->level->banded && IsOverfilled(e, i + 1)) e->level->abandoned = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One elimination of [B F] gives L and [U W]; carried on through [E C], it gives G and leaves S. */
static PetscErrorCode FactorImplicitly(Elimination *e, ArasVbMatrix *complement)
{
  ArasVbLevel *level = e->level;

  PetscFunctionBegin;
  PetscCall(FactorLeadingRows(e, level->blocks.count));
  for (PetscInt i = level->split; i < level->blocks.count; i++) {
    Load(e, i, 0, level->blocks.count);
    PetscCall(Eliminate(&e->row, &level->parts[ARAS_VB_UPPER], level->split));
    PetscCall(Store(e, PETSC_FALSE, &level->parts[ARAS_VB_LOWER]));
    PetscCall(StoreRest(e, PETSC_FALSE, complement));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same without C, so that it leaves -G W. No limit holds for that. */
static PetscErrorCode FormUpdate(Elimination *e, ArasVbMatrix *update)
{
  ArasVbLevel *level = e->level;

  PetscFunctionBegin;
  PetscCall(FactorLeadingRows(e, level->blocks.count));
  for (PetscInt i = level->split; i < level->blocks.count; i++) {
    Load(e, i, 0, level->split);
    PetscCall(Eliminate(&e->row, &level->parts[ARAS_VB_UPPER], level->split));
    Discard(&e->row);
    PetscCall(Eliminate(&e->row, NULL, level->blocks.count));
    PetscCall(StoreAll(e, PETSC_FALSE, update));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts the work row as block row i of [F; C], minus row `r` of `left` times W. */
static PetscErrorCode LoadReduced(Elimination *e, PetscInt i, const ArasVbMatrix *left, PetscInt r,
                                  const ArasVbMatrix *w)
{
  PetscFunctionBegin;
  Load(e, i, e->level->split, e->level->blocks.count);
  Unpack(&e->row, left, r);
  PetscCall(Eliminate(&e->row, w, e->level->split));
  Discard(&e->row);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores the block columns [begin, end) of every block row outside that range, without dropping. */
static PetscErrorCode CopyBorder(Elimination *e, PetscInt begin, PetscInt end, ArasVbMatrix *border)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < e->level->blocks.count; i++) {
    Load(e, i, begin, begin <= i && i < end ? begin : end);
    e->row.threshold = 0;
    PetscCall(Eliminate(&e->row, NULL, end));
    PetscCall(StoreAll(e, PETSC_FALSE, border));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors B alone, forms W and G as matrices of their own, and then S = C - G W. Only E and F are kept. */
static PetscErrorCode FactorExplicitly(Elimination *e, ArasVbMatrix *complement)
{
  ArasVbLevel   *level = e->level;
  const PetscInt split = level->split, count = level->blocks.count;
  ArasVbMatrix   w = {0}, g = {0};

  PetscFunctionBegin;
  PetscCall(FactorLeadingRows(e, split));
  PetscCall(ArasVbMatrixBegin(&w, split));
  PetscCall(ArasVbMatrixBegin(&g, count - split));
  for (PetscInt i = 0; i < split; i++) {
    PetscCall(LoadReduced(e, i, &level->parts[ARAS_VB_LOWER], i, &w));
    UsePivot(e);
    PetscCall(StoreRest(e, PETSC_TRUE, &w));
  }
  for (PetscInt i = split; i < count; i++) {
    Load(e, i, 0, split);
    PetscCall(Eliminate(&e->row, &level->parts[ARAS_VB_UPPER], split));
    PetscCall(Store(e, PETSC_FALSE, &g));
    PetscCall(LoadReduced(e, i, &g, i - split, &w));
    PetscCall(StoreRest(e, PETSC_FALSE, complement));
  }
  PetscCall(ArasVbMatrixDestroy(&w));
  PetscCall(ArasVbMatrixDestroy(&g));
  PetscCall(CopyBorder(e, 0, split, &level->parts[ARAS_VB_E]));
  PetscCall(CopyBorder(e, split, count, &level->parts[ARAS_VB_F]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes S as the input of the next level. Blocks of one size become its nodes. */
static PetscErrorCode ExportComplement(const ArasVbLevel *level, const ArasVbMatrix *matrix, ArasVbSparse *sparse)
{
  const PetscInt *offset = level->offset, origin = offset[level->split], size = level->uniform ? level->largest : 1;
  const PetscInt  nodes   = (level->rows - origin) / size;
  const size_t    entries = matrix->place[matrix->rows], square = (size_t)size * size;
  PetscInt        node = 0, length = 0;

  PetscFunctionBegin;
  PetscCheck(entries / square <= PETSC_MAX_INT, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A Schur complement of vbarms outgrew the index type; raise -pc_vbarms_drop or use more subdomains");
  *sparse = (ArasVbSparse){.node_size = size};
  PetscCall(ArasCsrCreate(nodes, entries / square, PETSC_FALSE, &sparse->csr));
  PetscCall(PetscMalloc1(entries, &sparse->csr.value));
  const ArasCsr out = sparse->csr;
  for (PetscInt i = 0; i < matrix->rows; i++) {
    const PetscInt height = (offset[level->split + i + 1] - offset[level->split + i]) / size;

    for (PetscInt r = 0; r < height; r++, out.start[++node] = length) {
      const Entry *from = (const Entry *)matrix->value + matrix->place[i] + r;

      for (size_t q = matrix->first[i]; q < matrix->first[i + 1]; q++)
        for (PetscInt c = offset[matrix->column[q]]; c < offset[matrix->column[q] + 1]; c += size) {
          for (size_t t = 0; t < square; t++) out.value[length * square + t] = from[t];
          out.column[length++] = (c - origin) / size;
          from += height * square;
        }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empties the parts. Untouched memory costs nothing, so the factors get ample room at once. */
static PetscErrorCode BeginParts(ArasVbLevel *level, const ArasVbSparse *sparse)
{
  const size_t blocks = sparse->csr.start[sparse->csr.rows], entries = blocks * sparse->node_size * sparse->node_size;

  PetscFunctionBegin;
  level->repairs    = 0;
  level->broke_down = level->abandoned = PETSC_FALSE;
  for (int part = 0; part < ARAS_VB_PARTS; part++) {
    ArasVbMatrix *matrix = &level->parts[part];

    if (part <= ARAS_VB_UPPER && !matrix->value)
      PetscCall(ArasVbMatrixReserve(matrix, blocks, 4 * entries * sizeof(Entry)));
    if (part <= ARAS_VB_INVERSE || level->keeps_borders) PetscCall(ArasVbMatrixBegin(matrix, level->blocks.count));
  }
  PetscCall(ArasVbMatrixReserve(&level->parts[ARAS_VB_INVERSE], level->split,
                                ((size_t)level->rows * level->largest + ARAS_VB_LANES) * sizeof(Entry)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FactorLevel(ArasVbLevel *level, const ArasVbSparse *sparse, ArasVbDropping dropping,
                                  ArasVbSparse *complement)
{
  Elimination  e       = {.level = level, .sparse = sparse, .dropping = dropping};
  ArasVbMatrix reduced = {0};

  PetscFunctionBegin;
  PetscCall(BeginParts(level, sparse));
  PetscCall(ArasVbMatrixBegin(&reduced, level->blocks.count - level->split));
  PetscCall(EliminationBegin(&e));
  if (level->update_only) PetscCall(FormUpdate(&e, &reduced));
  else if (level->keeps_borders) PetscCall(FactorExplicitly(&e, &reduced));
  else PetscCall(FactorImplicitly(&e, &reduced));
  PetscCall(EliminationEnd(&e));
  for (int part = 0; part < ARAS_VB_PARTS; part++)
    if (level->parts[part].first) PetscCall(ArasVbMatrixEnd(&level->parts[part], sizeof(Entry)));
  if (level->split < level->blocks.count) PetscCall(ExportComplement(level, &reduced, complement));
  PetscCall(ArasVbMatrixDestroy(&reduced));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif

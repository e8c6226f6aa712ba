/* Cutting the matrix into couplings. */
#include "coarse/couplings.h"

#include "base/list.h"
#include "sparse/route.h"
#include "sparse/rows.h"
#include <petscsf.h>

/* This rank's rows, as the diagonal block and the rest, and where each of their columns lies. Pieces are numbered with
   the ghosts after this rank's own. */
typedef struct {
  Mat        inside, outside; /* `outside` is NULL on one rank */
  PetscInt  *piece, *place;   /* of each local row, then of each column of `outside` */
  PetscReal *unit;            /* of each, as the patches have them */
} Columns;

static const ArasPiece *Piece(const ArasCouplings *couplings, PetscInt piece)
{
  return piece < couplings->patches->count ? &couplings->patches->pieces[piece]
                                           : &couplings->ghosts[piece - couplings->patches->count];
}

/* Finds the patch of each ghost row, and its place in the stacks. */
static PetscErrorCode LookUpGhosts(const ArasPatches *patches, const Columns *columns, PetscInt count,
                                   const PetscInt rows[], PetscInt patch[], PetscInt stacked[])
{
  const PetscLayout layout = patches->layout;
  PetscInt         *table;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n, &table));
  for (PetscInt i = 0; i < layout->n; i++) table[i] = patches->pieces[columns->piece[i]].patch;
  PetscCall(ArasLookUp(layout, table, count, rows, patch));
  for (PetscInt i = 0; i < layout->n; i++) table[patches->row[i]] = layout->rstart + i;
  PetscCall(ArasLookUp(layout, table, count, rows, stacked));
  PetscCall(PetscFree(table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeGhosts(ArasCouplings *couplings, const PetscInt rows[], Columns *columns)
{
  const ArasPatches *patches = couplings->patches;
  const PetscInt     count = couplings->ghost_rows, own = patches->layout->n;
  PetscInt          *patch, *stacked, *order, *roots;
  PetscReal         *units;

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(count, &patch, count, &stacked, count, &order, count, &roots, count, &units));
  PetscCall(LookUpGhosts(patches, columns, count, rows, patch, stacked));
  for (PetscInt i = 0; i < count; i++) order[i] = i;
  PetscCall(PetscIntSortSemiOrderedWithArray(count, patch, order));
  PetscCall(PetscCalloc1(PetscMin(count, patches->total), &couplings->ghosts));
  for (PetscInt i = 0; i < count; i++) {
    if (i == 0 || patch[i] != patch[i - 1])
      couplings->ghosts[couplings->ghost_count++] = (ArasPiece){.patch = patch[i], .start = i};
    columns->piece[own + order[i]] = patches->count + couplings->ghost_count - 1;
    columns->place[own + order[i]] = couplings->ghosts[couplings->ghost_count - 1].size++;
    roots[i]                       = stacked[order[i]];
  }
  PetscCall(PetscSFCreate(patches->layout->comm, &couplings->to_ghosts));
  PetscCall(PetscSFSetGraphLayout(couplings->to_ghosts, patches->layout, count, NULL, PETSC_OWN_POINTER, roots));
  PetscCall(PetscSFBcastBegin(couplings->to_ghosts, MPIU_REAL, patches->unit, units, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(couplings->to_ghosts, MPIU_REAL, patches->unit, units, MPI_REPLACE));
  for (PetscInt i = 0; i < count; i++) columns->unit[own + order[i]] = units[i];
  PetscCall(PetscFree5(patch, stacked, order, roots, units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocateColumns(ArasCouplings *couplings, Columns *columns)
{
  const ArasPatches *patches    = couplings->patches;
  PetscInt          *ghost_rows = NULL, all;

  PetscFunctionBegin;
  PetscCall(ArasSplitRows(couplings->matrix, &columns->inside, &columns->outside, &couplings->ghost_rows, &ghost_rows));
  all = patches->layout->n + couplings->ghost_rows;
  PetscCall(PetscMalloc3(all, &columns->piece, all, &columns->place, all, &columns->unit));
  for (PetscInt p = 0; p < patches->count; p++) {
    for (PetscInt i = 0; i < patches->pieces[p].size; i++) {
      const PetscInt stacked = patches->pieces[p].start + i, row = patches->row[stacked];

      columns->piece[row] = p;
      columns->place[row] = i;
      columns->unit[row]  = patches->unit[stacked];
    }
  }
  PetscCall(MakeGhosts(couplings, ghost_rows, columns));
  PetscCall(PetscFree(ghost_rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nonzero entries that join one piece's rows to other pieces, in the order of the rows. */
typedef struct {
  PetscInt     count, capacity;
  PetscInt    *row, *piece, *place;
  PetscScalar *value;
} Entries;

static PetscErrorCode EntriesFit(Entries *entries, PetscInt more)
{
  PetscFunctionBegin;
  if (entries->count + more <= entries->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  entries->capacity = 2 * entries->capacity + more;
  PetscCall(PetscRealloc(entries->capacity * sizeof(PetscInt), &entries->row));
  PetscCall(PetscRealloc(entries->capacity * sizeof(PetscInt), &entries->piece));
  PetscCall(PetscRealloc(entries->capacity * sizeof(PetscInt), &entries->place));
  PetscCall(PetscRealloc(entries->capacity * sizeof(PetscScalar), &entries->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads one row of a block whose columns are those from `offset` on. */
static PetscErrorCode ReadRow(Mat block, PetscInt row, PetscInt offset, PetscScalar weight, const Columns *columns,
                              Entries *entries)
{
  const PetscInt     own = columns->piece[row];
  const PetscInt    *indices;
  const PetscScalar *values;
  PetscInt           length;

  PetscFunctionBegin;
  PetscCall(MatGetRow(block, row, &length, &indices, &values));
  PetscCall(EntriesFit(entries, length));
  for (PetscInt j = 0; j < length; j++) {
    const PetscInt column = offset + indices[j];

    if (columns->piece[column] == own || values[j] == 0.0) continue;
    entries->row[entries->count]     = columns->place[row];
    entries->piece[entries->count]   = columns->piece[column];
    entries->place[entries->count]   = columns->place[column];
    entries->value[entries->count++] = weight * columns->unit[row] * values[j] * columns->unit[column];
  }
  PetscCall(MatRestoreRow(block, row, &length, &indices, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPiece(const ArasCouplings *couplings, const ArasPiece *piece, const Columns *columns,
                                Entries *entries)
{
  const ArasPatches *patches = couplings->patches;
  const PetscScalar *weights = NULL;

  PetscFunctionBegin;
  entries->count = 0;
  if (couplings->weights) PetscCall(VecGetArrayRead(couplings->weights, &weights));
  for (PetscInt i = 0; i < piece->size; i++) {
    const PetscInt    row    = patches->row[piece->start + i];
    const PetscScalar weight = weights ? weights[row] : 1;

    if (patches->count > 1) PetscCall(ReadRow(columns->inside, row, 0, weight, columns, entries));
    if (columns->outside) PetscCall(ReadRow(columns->outside, row, patches->layout->n, weight, columns, entries));
  }
  if (couplings->weights) PetscCall(VecRestoreArrayRead(couplings->weights, &weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the places of the right piece that the coupling touches. `mark` is all false before and after. */
static PetscErrorCode ListColumns(ArasCoupling *coupling, char mark[])
{
  const PetscInt entries = coupling->start[coupling->row_count];
  PetscInt       lowest = coupling->right->size, highest = -1;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < entries; e++) {
    coupling->column_count += !mark[coupling->places[e]];
    mark[coupling->places[e]] = 1;
    lowest                    = PetscMin(lowest, coupling->places[e]);
    highest                   = PetscMax(highest, coupling->places[e]);
  }
  PetscCall(PetscMalloc1(coupling->column_count, &coupling->columns));
  for (PetscInt place = lowest, k = 0; place <= highest; place++) {
    if (mark[place]) coupling->columns[k++] = place;
    mark[place] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is known of the coupling to each right piece while one left piece is cut. */
typedef struct {
  PetscInt coupling, entries, rows, last_row;
} Tally;

static PetscErrorCode OpenCouplings(ArasCouplings *couplings, const ArasPiece *left, const Entries *entries,
                                    Tally tallies[], ArasList *touched)
{
  PetscFunctionBegin;
  touched->count = 0;
  for (PetscInt e = 0; e < entries->count; e++) {
    Tally *tally = &tallies[entries->piece[e]];

    if (tally->entries++ == 0) PetscCall(ArasListAppend(touched, entries->piece[e]));
    if (tally->rows == 0 || tally->last_row != entries->row[e]) tally->rows++;
    tally->last_row = entries->row[e];
  }
  PetscCall(PetscRealloc((couplings->count + touched->count + 1) * sizeof(ArasCoupling), &couplings->blocks));
  for (PetscInt k = 0; k < touched->count; k++) {
    Tally        *tally    = &tallies[touched->items[k]];
    ArasCoupling *coupling = &couplings->blocks[couplings->count];

    *coupling = (ArasCoupling){.left     = left,
                               .right    = Piece(couplings, touched->items[k]),
                               .to_ghost = (PetscBool)(touched->items[k] >= couplings->patches->count)};
    PetscCall(PetscMalloc4(tally->rows, &coupling->rows, tally->rows + 1, &coupling->start, tally->entries,
                           &coupling->places, tally->entries, &coupling->values));
    coupling->start[0] = 0;
    *tally             = (Tally){.coupling = couplings->count++, .last_row = -1};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FillCouplings(ArasCouplings *couplings, const Entries *entries, Tally tallies[])
{
  for (PetscInt e = 0; e < entries->count; e++) {
    Tally        *tally    = &tallies[entries->piece[e]];
    ArasCoupling *coupling = &couplings->blocks[tally->coupling];

    if (tally->last_row != entries->row[e]) coupling->rows[coupling->row_count++] = tally->last_row = entries->row[e];
    coupling->places[tally->entries]     = entries->place[e];
    coupling->values[tally->entries]     = entries->value[e];
    coupling->start[coupling->row_count] = ++tally->entries;
  }
}

static PetscErrorCode CutPieces(ArasCouplings *couplings, const Columns *columns)
{
  const ArasPatches *patches = couplings->patches;
  Entries            entries = {0};
  ArasList           touched = {0};
  Tally             *tallies;
  char              *mark;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(patches->count + couplings->ghost_count, &tallies, patches->layout->n + couplings->ghost_rows,
                         &mark));
  for (PetscInt p = 0; p < patches->count; p++) {
    PetscCall(ReadPiece(couplings, &patches->pieces[p], columns, &entries));
    PetscCall(OpenCouplings(couplings, &patches->pieces[p], &entries, tallies, &touched));
    FillCouplings(couplings, &entries, tallies);
    for (PetscInt k = 0; k < touched.count; k++) {
      PetscCall(ListColumns(&couplings->blocks[tallies[touched.items[k]].coupling], mark));
      tallies[touched.items[k]] = (Tally){0};
    }
  }
  PetscCall(PetscFree2(tallies, mark));
  PetscCall(ArasListFree(&touched));
  PetscCall(PetscFree(entries.row));
  PetscCall(PetscFree(entries.piece));
  PetscCall(PetscFree(entries.place));
  PetscCall(PetscFree(entries.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCouplingsCreate(const ArasPatches *patches, Mat matrix, Vec weights, PetscBool hermitian,
                                   ArasCouplings *couplings)
{
  Columns columns = {0};

  PetscFunctionBegin;
  *couplings = (ArasCouplings){.patches = patches, .hermitian = hermitian, .matrix = matrix, .weights = weights};
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(PetscObjectReference((PetscObject)weights));
  PetscCall(PetscCalloc1(patches->count + 1, &couplings->blocks));
  for (; couplings->count < patches->count; couplings->count++)
    couplings->blocks[couplings->count].left = couplings->blocks[couplings->count].right =
        &patches->pieces[couplings->count];
  PetscCall(LocateColumns(couplings, &columns));
  PetscCall(CutPieces(couplings, &columns));
  for (int n = 0; n < (hermitian ? 1 : 2); n++)
    PetscCall(MatCreateVecs(columns.inside, &couplings->in[n], &couplings->out[n]));
  PetscCall(PetscFree3(columns.piece, columns.place, columns.unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCouplingsDestroy(ArasCouplings *couplings)
{
  PetscFunctionBegin;
  for (ArasCoupling *coupling = couplings->blocks; coupling < couplings->blocks + couplings->count; coupling++) {
    PetscCall(PetscFree4(coupling->rows, coupling->start, coupling->places, coupling->values));
    PetscCall(PetscFree(coupling->columns));
    PetscCall(PetscFree(coupling->entries));
  }
  for (PetscInt g = 0; g < couplings->ghost_count; g++) PetscCall(PetscFree(couplings->ghosts[g].vectors));
  PetscCall(PetscFree(couplings->blocks));
  PetscCall(PetscFree(couplings->ghosts));
  PetscCall(PetscSFDestroy(&couplings->to_ghosts));
  PetscCall(MatDestroy(&couplings->matrix));
  PetscCall(VecDestroy(&couplings->weights));
  for (int n = 0; n < 2; n++) PetscCall(VecDestroy(&couplings->in[n]));
  for (int n = 0; n < 2; n++) PetscCall(VecDestroy(&couplings->out[n]));
  PetscCall(PetscFree(couplings->work));
  *couplings = (ArasCouplings){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

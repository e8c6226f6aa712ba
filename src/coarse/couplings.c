/* Cutting the matrix into links. */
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

static const ArasPiece *Piece(const ArasLinks *links, PetscInt piece)
{
  return piece < links->patches->count ? &links->patches->pieces[piece] : &links->ghosts[piece - links->patches->count];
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

static PetscErrorCode MakeGhosts(ArasLinks *links, const PetscInt rows[], Columns *columns)
{
  const ArasPatches *patches = links->patches;
  const PetscInt     count = links->ghost_rows, own = patches->layout->n;
  PetscInt          *patch, *stacked, *order, *roots;
  PetscReal         *units;

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(count, &patch, count, &stacked, count, &order, count, &roots, count, &units));
  PetscCall(LookUpGhosts(patches, columns, count, rows, patch, stacked));
  for (PetscInt i = 0; i < count; i++) order[i] = i;
  PetscCall(PetscIntSortSemiOrderedWithArray(count, patch, order));
  PetscCall(PetscCalloc1(PetscMin(count, patches->total), &links->ghosts));
  for (PetscInt i = 0; i < count; i++) {
    if (i == 0 || patch[i] != patch[i - 1])
      links->ghosts[links->ghost_count++] = (ArasPiece){.patch = patch[i], .start = i};
    columns->piece[own + order[i]] = patches->count + links->ghost_count - 1;
    columns->place[own + order[i]] = links->ghosts[links->ghost_count - 1].size++;
    roots[i]                       = stacked[order[i]];
  }
  PetscCall(PetscSFCreate(patches->layout->comm, &links->to_ghosts));
  PetscCall(PetscSFSetGraphLayout(links->to_ghosts, patches->layout, count, NULL, PETSC_OWN_POINTER, roots));
  PetscCall(PetscSFBcastBegin(links->to_ghosts, MPIU_REAL, patches->unit, units, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(links->to_ghosts, MPIU_REAL, patches->unit, units, MPI_REPLACE));
  for (PetscInt i = 0; i < count; i++) columns->unit[own + order[i]] = units[i];
  PetscCall(PetscFree5(patch, stacked, order, roots, units));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocateColumns(ArasLinks *links, Columns *columns)
{
  const ArasPatches *patches    = links->patches;
  PetscInt          *ghost_rows = NULL, all;

  PetscFunctionBegin;
  PetscCall(ArasSplitRows(links->matrix, &columns->inside, &columns->outside, &links->ghost_rows, &ghost_rows));
  all = patches->layout->n + links->ghost_rows;
  PetscCall(PetscMalloc3(all, &columns->piece, all, &columns->place, all, &columns->unit));
  for (PetscInt p = 0; p < patches->count; p++) {
    for (PetscInt i = 0; i < patches->pieces[p].size; i++) {
      const PetscInt stacked = patches->pieces[p].start + i, row = patches->row[stacked];

      columns->piece[row] = p;
      columns->place[row] = i;
      columns->unit[row]  = patches->unit[stacked];
    }
  }
  PetscCall(MakeGhosts(links, ghost_rows, columns));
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

static PetscErrorCode ReadPiece(const ArasLinks *links, const ArasPiece *piece, const Columns *columns,
                                Entries *entries)
{
  const ArasPatches *patches = links->patches;
  const PetscScalar *weights = NULL;

  PetscFunctionBegin;
  entries->count = 0;
  if (links->weights) PetscCall(VecGetArrayRead(links->weights, &weights));
  for (PetscInt i = 0; i < piece->size; i++) {
    const PetscInt    row    = patches->row[piece->start + i];
    const PetscScalar weight = weights ? weights[row] : 1;

    if (patches->count > 1) PetscCall(ReadRow(columns->inside, row, 0, weight, columns, entries));
    if (columns->outside) PetscCall(ReadRow(columns->outside, row, patches->layout->n, weight, columns, entries));
  }
  if (links->weights) PetscCall(VecRestoreArrayRead(links->weights, &weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the places of the right piece that the link touches. `mark` is all false before and after. */
static PetscErrorCode ListColumns(ArasLink *link, char mark[])
{
  const PetscInt entries = link->start[link->row_count];
  PetscInt       lowest = link->right->size, highest = -1;

  PetscFunctionBegin;
  for (PetscInt e = 0; e < entries; e++) {
    link->column_count += !mark[link->places[e]];
    mark[link->places[e]] = 1;
    lowest                = PetscMin(lowest, link->places[e]);
    highest               = PetscMax(highest, link->places[e]);
  }
  PetscCall(PetscMalloc1(link->column_count, &link->columns));
  for (PetscInt place = lowest, k = 0; place <= highest; place++) {
    if (mark[place]) link->columns[k++] = place;
    mark[place] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is known of the link to each right piece while one left piece is cut. */
typedef struct {
  PetscInt link, entries, rows, last_row;
} Tally;

static PetscErrorCode OpenLinks(ArasLinks *links, const ArasPiece *left, const Entries *entries, Tally tallies[],
                                ArasList *touched)
{
  PetscFunctionBegin;
  touched->count = 0;
  for (PetscInt e = 0; e < entries->count; e++) {
    Tally *tally = &tallies[entries->piece[e]];

    if (tally->entries++ == 0) PetscCall(ArasListAppend(touched, entries->piece[e]));
    if (tally->rows == 0 || tally->last_row != entries->row[e]) tally->rows++;
    tally->last_row = entries->row[e];
  }
  PetscCall(PetscRealloc((links->count + touched->count + 1) * sizeof(ArasLink), &links->links));
  for (PetscInt k = 0; k < touched->count; k++) {
    Tally    *tally = &tallies[touched->items[k]];
    ArasLink *link  = &links->links[links->count];

    *link = (ArasLink){.left     = left,
                       .right    = Piece(links, touched->items[k]),
                       .to_ghost = (PetscBool)(touched->items[k] >= links->patches->count)};
    PetscCall(PetscMalloc4(tally->rows, &link->rows, tally->rows + 1, &link->start, tally->entries, &link->places,
                           tally->entries, &link->values));
    link->start[0] = 0;
    *tally         = (Tally){.link = links->count++, .last_row = -1};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FillLinks(ArasLinks *links, const Entries *entries, Tally tallies[])
{
  for (PetscInt e = 0; e < entries->count; e++) {
    Tally    *tally = &tallies[entries->piece[e]];
    ArasLink *link  = &links->links[tally->link];

    if (tally->last_row != entries->row[e]) link->rows[link->row_count++] = tally->last_row = entries->row[e];
    link->places[tally->entries] = entries->place[e];
    link->values[tally->entries] = entries->value[e];
    link->start[link->row_count] = ++tally->entries;
  }
}

static PetscErrorCode CutPieces(ArasLinks *links, const Columns *columns)
{
  const ArasPatches *patches = links->patches;
  Entries            entries = {0};
  ArasList           touched = {0};
  Tally             *tallies;
  char              *mark;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(patches->count + links->ghost_count, &tallies, patches->layout->n + links->ghost_rows, &mark));
  for (PetscInt p = 0; p < patches->count; p++) {
    PetscCall(ReadPiece(links, &patches->pieces[p], columns, &entries));
    PetscCall(OpenLinks(links, &patches->pieces[p], &entries, tallies, &touched));
    FillLinks(links, &entries, tallies);
    for (PetscInt k = 0; k < touched.count; k++) {
      PetscCall(ListColumns(&links->links[tallies[touched.items[k]].link], mark));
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

PetscErrorCode ArasLinksCreate(const ArasPatches *patches, Mat matrix, Vec weights, PetscBool hermitian,
                               ArasLinks *links)
{
  Columns columns = {0};

  PetscFunctionBegin;
  *links = (ArasLinks){.patches = patches, .hermitian = hermitian, .matrix = matrix, .weights = weights};
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(PetscObjectReference((PetscObject)weights));
  PetscCall(PetscCalloc1(patches->count + 1, &links->links));
  for (; links->count < patches->count; links->count++)
    links->links[links->count].left = links->links[links->count].right = &patches->pieces[links->count];
  PetscCall(LocateColumns(links, &columns));
  PetscCall(CutPieces(links, &columns));
  PetscCall(MatCreateVecs(columns.inside, &links->in, &links->out));
  PetscCall(PetscFree3(columns.piece, columns.place, columns.unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLinksDestroy(ArasLinks *links)
{
  PetscFunctionBegin;
  for (ArasLink *link = links->links; link < links->links + links->count; link++) {
    PetscCall(PetscFree4(link->rows, link->start, link->places, link->values));
    PetscCall(PetscFree(link->columns));
    PetscCall(PetscFree(link->entries));
  }
  for (PetscInt g = 0; g < links->ghost_count; g++) PetscCall(PetscFree(links->ghosts[g].vectors));
  PetscCall(PetscFree(links->links));
  PetscCall(PetscFree(links->ghosts));
  PetscCall(PetscSFDestroy(&links->to_ghosts));
  PetscCall(MatDestroy(&links->matrix));
  PetscCall(VecDestroy(&links->weights));
  PetscCall(VecDestroy(&links->in));
  PetscCall(VecDestroy(&links->out));
  PetscCall(PetscFree(links->work));
  *links = (ArasLinks){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

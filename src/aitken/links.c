/* Cutting the matrix into links. */
#include "aitken/links.h"

#include "ras/list.h"
#include "ras/route.h"
#include <petsc/private/hashmapi.h>
#include <petscsf.h>

/* Where each column of this rank's rows lies. Pieces are numbered with the ghosts after this rank's own. */
typedef struct {
  PetscInt  *piece, *place; /* of each local row, then of each ghost row */
  PetscReal *unit;          /* of each, as the patches have them */
  PetscHMapI ghost;         /* from a global row of another rank to its index in those arrays */
} Columns;

static const ArasPiece *Piece(const ArasLinks *links, PetscInt piece)
{
  return piece < links->patches->count ? &links->patches->pieces[piece] : &links->ghosts[piece - links->patches->count];
}

/* The rising global columns that other ranks own. */
static PetscErrorCode GhostRows(Mat matrix, PetscInt *count, PetscInt *rows[])
{
  const PetscInt *blocks     = NULL;
  PetscInt        block_size = 1;
  PetscBool       aij, baij;
  Mat             outside = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)matrix, MATMPIAIJ, &aij));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)matrix, MATMPIBAIJ, &baij));
  if (aij) PetscCall(MatMPIAIJGetSeqAIJ(matrix, NULL, &outside, &blocks));
  if (baij) PetscCall(MatMPIBAIJGetSeqBAIJ(matrix, NULL, &outside, &blocks));
  if (baij) PetscCall(MatGetBlockSize(matrix, &block_size));
  *count = 0;
  if (outside) PetscCall(MatGetSize(outside, NULL, count));
  PetscCall(PetscMalloc1(*count, rows));
  for (PetscInt i = 0; i < *count && blocks; i++) (*rows)[i] = blocks[i / block_size] * block_size + i % block_size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts the ghost rows by patch, and finds the place of each in the stack of its rank. */
static PetscErrorCode SortGhosts(const ArasPatches *patches, const Columns *columns, PetscInt count, PetscInt rows[],
                                 PetscInt patch[], PetscInt stacked[])
{
  const PetscLayout layout = patches->layout;
  PetscInt         *table;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n, &table));
  for (PetscInt i = 0; i < layout->n; i++) table[i] = patches->pieces[columns->piece[i]].patch;
  PetscCall(ArasLookUp(layout, table, count, rows, patch));
  PetscCall(PetscIntSortSemiOrderedWithArray(count, patch, rows));
  for (PetscInt i = 0; i < layout->n; i++) table[patches->row[i]] = layout->rstart + i;
  PetscCall(ArasLookUp(layout, table, count, rows, stacked));
  PetscCall(PetscFree(table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeGhosts(ArasLinks *links, PetscInt rows[], Columns *columns)
{
  const ArasPatches *patches = links->patches;
  const PetscInt     count = links->ghost_rows, own = patches->layout->n;
  PetscInt          *patch, *stacked;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &patch, count, &stacked));
  PetscCall(SortGhosts(patches, columns, count, rows, patch, stacked));
  PetscCall(PetscCalloc1(PetscMin(count, patches->total), &links->ghosts));
  for (PetscInt i = 0; i < count; i++) {
    if (i == 0 || patch[i] != patch[i - 1])
      links->ghosts[links->ghost_count++] = (ArasPiece){.patch = patch[i], .start = i};
    columns->piece[own + i] = patches->count + links->ghost_count - 1;
    columns->place[own + i] = links->ghosts[links->ghost_count - 1].size++;
    PetscCall(PetscHMapISet(columns->ghost, rows[i], own + i));
  }
  PetscCall(PetscSFCreate(patches->layout->comm, &links->to_ghosts));
  PetscCall(PetscSFSetGraphLayout(links->to_ghosts, patches->layout, count, NULL, PETSC_OWN_POINTER, stacked));
  PetscCall(PetscSFBcastBegin(links->to_ghosts, MPIU_REAL, patches->unit, columns->unit + own, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(links->to_ghosts, MPIU_REAL, patches->unit, columns->unit + own, MPI_REPLACE));
  PetscCall(PetscFree2(patch, stacked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocateColumns(ArasLinks *links, Mat matrix, Columns *columns)
{
  const ArasPatches *patches    = links->patches;
  PetscInt          *ghost_rows = NULL, all;

  PetscFunctionBegin;
  PetscCall(GhostRows(matrix, &links->ghost_rows, &ghost_rows));
  all = patches->layout->n + links->ghost_rows;
  PetscCall(PetscMalloc3(all, &columns->piece, all, &columns->place, all, &columns->unit));
  PetscCall(PetscHMapICreate(&columns->ghost));
  for (PetscInt p = 0; p < patches->count; p++) {
    for (PetscInt i = 0; i < patches->pieces[p].size; i++) {
      columns->piece[patches->row[patches->pieces[p].start + i]] = p;
      columns->place[patches->row[patches->pieces[p].start + i]] = i;
    }
  }
  for (PetscInt i = 0; i < patches->layout->n; i++) columns->unit[patches->row[i]] = patches->unit[i];
  PetscCall(MakeGhosts(links, ghost_rows, columns));
  PetscCall(PetscFree(ghost_rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nonzero entries of one piece's rows, in the order of the rows. */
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

static PetscErrorCode ReadPiece(const ArasPatches *patches, const ArasPiece *piece, Mat matrix,
                                const PetscScalar weights[], const Columns *columns, Entries *entries)
{
  const PetscInt first = patches->layout->rstart, own = patches->layout->n;

  PetscFunctionBegin;
  entries->count = 0;
  for (PetscInt i = 0; i < piece->size; i++) {
    const PetscInt     row    = patches->row[piece->start + i];
    const PetscScalar  weight = (weights ? weights[row] : 1) * columns->unit[row];
    const PetscInt    *global;
    const PetscScalar *values;
    PetscInt           length;

    PetscCall(MatGetRow(matrix, first + row, &length, &global, &values));
    PetscCall(EntriesFit(entries, length));
    for (PetscInt j = 0; j < length; j++) {
      PetscInt column = global[j] - first;

      if (values[j] == 0.0) continue;
      if (column < 0 || column >= own) PetscCall(PetscHMapIGet(columns->ghost, global[j], &column));
      entries->row[entries->count]     = i;
      entries->piece[entries->count]   = columns->piece[column];
      entries->place[entries->count]   = columns->place[column];
      entries->value[entries->count++] = weight * values[j] * columns->unit[column];
    }
    PetscCall(MatRestoreRow(matrix, first + row, &length, &global, &values));
  }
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

    *link = (ArasLink){.left = left, .right = Piece(links, touched->items[k])};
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

static PetscErrorCode CutPieces(ArasLinks *links, Mat matrix, const PetscScalar weights[], const Columns *columns)
{
  const ArasPatches *patches = links->patches;
  Entries            entries = {0};
  ArasList           touched = {0};
  Tally             *tallies;
  char              *mark;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(patches->count + links->ghost_count, &tallies, patches->layout->n + links->ghost_rows, &mark));
  for (PetscInt p = 0; p < patches->count; p++) {
    PetscCall(ReadPiece(patches, &patches->pieces[p], matrix, weights, columns, &entries));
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

PetscErrorCode ArasLinksCreate(const ArasPatches *patches, Mat matrix, const PetscScalar weights[], PetscBool hermitian,
                               ArasLinks *links)
{
  Columns columns = {0};

  PetscFunctionBegin;
  *links = (ArasLinks){.patches = patches, .hermitian = hermitian};
  PetscCall(LocateColumns(links, matrix, &columns));
  PetscCall(CutPieces(links, matrix, weights, &columns));
  PetscCall(PetscFree3(columns.piece, columns.place, columns.unit));
  PetscCall(PetscHMapIDestroy(&columns.ghost));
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
  PetscCall(PetscFree(links->work));
  *links = (ArasLinks){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

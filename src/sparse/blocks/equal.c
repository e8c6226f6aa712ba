/* Rows with equal patterns, found by checksums (Ashcraft, "Compressed graphs and the minimum degree algorithm", 1995).
   With the diagonal counted, such rows are neighbours of each other, so the checksums need no sorting. */
#include "sparse/blocks.h"

#include "base/list.h"
#include "sparse/route.h"

PetscErrorCode ArasFindEqualRuns(const ArasCsr *matrix, PetscInt most_rows, ArasRowBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(ArasRowBlocksCreate(matrix->rows, 0, blocks));
  for (PetscInt i = 0; i < matrix->rows; i++) {
    const PetscBool has_room = (PetscBool)(i > 0 && ArasBlockLength(blocks, blocks->count - 1) < most_rows);
    const PetscBool joins = (PetscBool)(has_room && ArasCsrLength(matrix, i) > 0 && ArasSameColumns(matrix, i - 1, i));

    ArasRowBlocksAppend(blocks, i, (PetscBool)!joins);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the first of each set of equal vertices. The lists still ascend, since a list that has one of a set has all. */
static void Contract(ArasCsr *graph, const PetscInt target[])
{
  PetscInt count = 0, listed = 0;

  for (PetscInt v = 0; v < graph->rows; v++) {
    const PetscInt first = graph->start[v], end = graph->start[v + 1];

    if (target[v] < count) continue;
    graph->start[count++] = listed;
    for (PetscInt q = first, last = -1; q < end; q++)
      if (target[graph->column[q]] > last) last = graph->column[listed++] = target[graph->column[q]];
  }
  graph->start[count] = listed;
  graph->rows         = count;
}

/* Candidates are compared in full, so plain sums will do as checksums. */
PetscErrorCode ArasJoinEqual(ArasCsr *graph, PetscInt joinable, PetscInt most, PetscBool contract,
                             ArasRowBlocks *blocks)
{
  const PetscInt n = graph->rows;
  PetscInt      *target, *members, count = 0;
  size_t        *sums;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(n, &sums, n, &target, n, &members));
  for (PetscInt v = 0; v < n; v++) {
    const PetscInt *other = graph->column + graph->start[v];
    size_t          sum   = 0;

    for (PetscInt k = 0, length = ArasCsrLength(graph, v); k < length; k++) sum += other[k];
    sums[v] = sum;
    for (; *other < v; other++)
      if (sums[*other] == sum && members[target[*other]] < most && ArasSameColumns(graph, v, *other)) break;
    target[v] = *other < v && v < joinable ? target[*other] : count++;
    members[target[v]]++;
  }
  if (count < n) PetscCall(ArasRowBlocksRelabel(blocks, target));
  if (count < n && contract) Contract(graph, target);
  PetscCall(PetscFree3(sums, target, members));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Across ranks ---- */

/* A checksum of the columns of a row and its diagonal. */
static PetscInt Checksum(PetscInt row, PetscInt count, const PetscInt columns[])
{
  uint64_t sum = ArasMix(row);

  for (PetscInt k = 0; k < count; k++)
    if (columns[k] != row) sum += ArasMix(columns[k]);
  return (PetscInt)(sum >> 33);
}

/* The checksum of each local row, and the columns left of it that other ranks hold, in order and each once. */
static PetscErrorCode ScanRows(Mat matrix, PetscLayout layout, PetscInt keys[], ArasList *foreign)
{
  PetscFunctionBegin;
  for (PetscInt row = layout->rstart; row < layout->rend; row++) {
    const PetscInt *columns;
    PetscInt        count;

    PetscCall(MatGetRow(matrix, row, &count, &columns, NULL));
    keys[row - layout->rstart] = Checksum(row, count, columns);
    for (PetscInt k = 0; k < count && columns[k] < layout->rstart; k++) PetscCall(ArasListAppend(foreign, columns[k]));
    PetscCall(MatRestoreRow(matrix, row, &count, &columns, NULL));
  }
  if (foreign->count) PetscCall(PetscSortRemoveDupsInt(&foreign->count, foreign->items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasFindBlockLeaders(Mat matrix, PetscInt leader[])
{
  PetscLayout layout;
  ArasList    foreign = {0};
  PetscInt   *keys, *foreign_keys;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(matrix, &layout, NULL));
  PetscCall(PetscMalloc1(layout->n, &keys));
  PetscCall(ScanRows(matrix, layout, keys, &foreign));
  PetscCall(PetscMalloc1(foreign.count, &foreign_keys));
  PetscCall(ArasLookUp(layout, keys, foreign.count, foreign.items, foreign_keys));
  for (PetscInt i = 0, row = layout->rstart; i < layout->n; i++, row++) {
    const PetscInt *columns;
    PetscInt        count;

    leader[i] = row;
    PetscCall(MatGetRow(matrix, row, &count, &columns, NULL));
    for (PetscInt k = 0; k < count && columns[k] < leader[i]; k++) {
      PetscInt place = columns[k] - layout->rstart;

      if (place < 0) PetscCall(PetscFindInt(columns[k], foreign.count, foreign.items, &place));
      if ((columns[k] < layout->rstart ? foreign_keys : keys)[place] == keys[i]) leader[i] = columns[k];
    }
    PetscCall(MatRestoreRow(matrix, row, &count, &columns, NULL));
  }
  PetscCall(ArasListFree(&foreign));
  PetscCall(PetscFree(keys));
  PetscCall(PetscFree(foreign_keys));
  PetscFunctionReturn(PETSC_SUCCESS);
}

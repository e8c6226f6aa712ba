/* Compression of a pattern. The unknowns of one cell stand together and have nearly the same pattern, even where
   blocks are incomplete or cut, so runs of rows are compared and no block size is needed. */
#include "frontal/graph.h"

/* Rows that merely resemble one another make nodes of at most this size, which keeps a wide band from swelling. */
enum { MOST_ALIKE = 8 };

/* Whether a row of `length` entries belongs to a node whose rows hold `known` columns, `common` of them in the row. */
static PetscBool IsAlike(PetscInt64 length, PetscInt64 known, PetscInt64 common)
{
  return (PetscBool)(common > 0 && 20 * common >= 17 * PetscMin(length, known) &&
                     5 * common >= 3 * PetscMax(length, known));
}

static PetscBool RepeatsLastRow(const FrontalMatrix *a, PetscInt i)
{
  const PetscInt *row = a->column + a->start[i], length = a->start[i + 1] - a->start[i];

  return (PetscBool)(i > 0 && length > 0 && length == a->start[i] - a->start[i - 1] && row[0] == row[-length] &&
                     memcmp(row, row - length, length * sizeof *row) == 0);
}

/* Finds the nodes, and lists the columns of each in `columns` from start[node] on. */
static void GroupRows(const FrontalMatrix *a, FrontalGraph *graph, PetscInt node_of[], PetscInt seen[],
                      PetscInt start[], PetscInt columns[])
{
  PetscInt node = -1, listed = 0;

  for (PetscInt j = 0; j < a->size; j++) seen[j] = -2;
  for (PetscInt i = 0; i < a->size; node_of[i++] = node) {
    const PetscInt *row = a->column + a->start[i], length = a->start[i + 1] - a->start[i];
    PetscInt        fresh = 0;

    if (RepeatsLastRow(a, i)) continue;
    for (PetscInt k = 0; k < length; k++) {
      columns[listed + fresh] = row[k];
      fresh += seen[row[k]] != node;
    }
    if (i == 0 || i - graph->first_row[node] >= MOST_ALIKE || !IsAlike(length, listed - start[node], length - fresh)) {
      graph->first_row[++node] = i;
      start[node]              = listed;
      fresh                    = length;
      memcpy(columns + listed, row, length * sizeof *row);
    }
    for (; fresh > 0; fresh--) seen[columns[listed++]] = node;
  }
  graph->count                   = node + 1;
  graph->first_row[graph->count] = a->size;
  start[graph->count]            = listed;
}

/* Replaces the listed columns by their nodes, once each, and leaves out the node itself. */
static void NameNodes(PetscInt count, const PetscInt node_of[], PetscInt seen[], PetscInt start[], PetscInt list[])
{
  PetscInt listed = 0;

  for (PetscInt node = 0; node < count; node++) seen[node] = -1;
  for (PetscInt node = 0; node < count; node++) {
    const PetscInt first = start[node];

    start[node] = listed;
    seen[node]  = node;
    for (PetscInt k = first; k < start[node + 1]; k++) {
      const PetscInt other = node_of[list[k]];

      if (seen[other] != node) list[listed++] = other;
      seen[other] = node;
    }
  }
  start[count] = listed;
}

/* Lists each edge at both of its ends, and each node at itself. An edge that had both directions comes twice. */
static void ListBothWays(PetscInt count, const PetscInt start[], const PetscInt list[], PetscInt both_start[],
                         PetscInt both[])
{
  for (PetscInt node = 0; node < count; node++) both_start[node] = 1 + start[node + 1] - start[node];
  for (PetscInt k = 0; k < start[count]; k++) both_start[list[k]]++;
  both_start[count] = 0;
  for (PetscInt node = 0; node < count; node++) both_start[node + 1] += both_start[node];
  for (PetscInt node = 0; node < count; node++) {
    both[--both_start[node]] = node;
    for (PetscInt k = start[node]; k < start[node + 1]; k++) {
      both[--both_start[node]]    = list[k];
      both[--both_start[list[k]]] = node;
    }
  }
}

/* Transposing symmetric lists sorts them, and brings repeats together. */
static void SortLists(FrontalGraph *graph, const PetscInt both[], PetscInt end[])
{
  PetscInt *const start = graph->start, *const sorted = graph->neighbour;
  PetscInt listed = 0;

  for (PetscInt node = 0; node < graph->count; node++) end[node] = start[node];
  for (PetscInt node = 0; node < graph->count; node++)
    for (PetscInt k = start[node]; k < start[node + 1]; k++) sorted[end[both[k]]++] = node;
  for (PetscInt node = 0; node < graph->count; node++) {
    const PetscInt first = start[node];

    start[node] = listed;
    for (PetscInt k = first, last = -1; k < end[node]; last = sorted[k++])
      if (sorted[k] != last) sorted[listed++] = sorted[k];
  }
  start[graph->count] = listed;
}

PetscErrorCode FrontalGraphCreate(const FrontalMatrix *matrix, FrontalGraph *graph)
{
  const PetscInt n = matrix->size;
  PetscInt      *node_of, *work, *start, *list, *both, length;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(n + 1, &graph->first_row, n + 1, &graph->start));
  PetscCall(PetscMalloc4(n, &node_of, n, &work, n + 1, &start, matrix->start[n], &list));
  GroupRows(matrix, graph, node_of, work, start, list);
  NameNodes(graph->count, node_of, work, start, list);
  PetscCall(PetscIntCast(2 * (PetscInt64)start[graph->count] + graph->count, &length));
  PetscCall(PetscMalloc1(length, &both));
  PetscCall(PetscMalloc1(length, &graph->neighbour));
  ListBothWays(graph->count, start, list, graph->start, both);
  SortLists(graph, both, work);
  PetscCall(PetscFree(both));
  PetscCall(PetscFree4(node_of, work, start, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalGraphDestroy(FrontalGraph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(graph->first_row, graph->start));
  PetscCall(PetscFree(graph->neighbour));
  PetscFunctionReturn(PETSC_SUCCESS);
}

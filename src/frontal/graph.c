/* Compression of a pattern. The unknowns of one cell stand together and have nearly the same pattern, even where
   blocks are incomplete or cut, so runs of rows are compared and no block size is needed. */
#include "frontal/graph.h"

/* Whether a row of `length` entries belongs to a node whose rows hold `known` columns, `common` of them in the row. */
static PetscBool IsAlike(PetscInt length, PetscInt known, PetscInt common)
{
  return (PetscBool)(common > 0 && common >= 0.85 * PetscMin(length, known) && common >= 0.6 * PetscMax(length, known));
}

/* Finds the nodes, and lists the columns of each in `columns` from start[node] on. */
static void GroupRows(const FrontalMatrix *a, FrontalGraph *graph, PetscInt node_of[], PetscInt seen[],
                      PetscInt start[], PetscInt columns[])
{
  PetscInt node = -1, listed = 0;

  for (PetscInt j = 0; j < a->size; j++) seen[j] = -2;
  for (PetscInt i = 0; i < a->size; i++) {
    const PetscInt *row = a->column + a->start[i], length = a->start[i + 1] - a->start[i];
    PetscInt        common = 0;

    if (i > 0 && length > 0 && length == a->start[i] - a->start[i - 1] &&
        !memcmp(row, row - length, length * sizeof *row)) {
      node_of[i] = node;
      continue;
    }
    for (PetscInt k = 0; k < length; k++) common += seen[row[k]] == node;
    if (i == 0 || !IsAlike(length, listed - start[node], common)) {
      graph->first_row[++node] = i;
      start[node]              = listed;
      common                   = 0;
    }
    node_of[i] = node;
    for (PetscInt k = 0; k < length && common < length; k++) {
      if (seen[row[k]] != node) columns[listed++] = row[k];
      seen[row[k]] = node;
    }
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

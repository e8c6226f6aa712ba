/* Compression of a pattern. The unknowns of one cell stand together and have nearly the same pattern, even where
   blocks are incomplete or cut, so runs of rows are compared and no block size is needed. Nodes that lie apart are then
   joined if they have the same neighbours, as the fields of a mixed finite element do. */
#include "frontal/graph.h"

#include "base/memory.h"

/* Rows that merely resemble one another make nodes of at most this size, which keeps a wide band from swelling. */
enum { MOST_ALIKE = 8 };

/* Whether a row of `length` entries belongs to a node whose rows hold `known` columns, `common` of them in the row. */
static PetscBool IsAlike(PetscInt64 length, PetscInt64 known, PetscInt64 common)
{
  return (PetscBool)(common > 0 && 20 * common >= 17 * PetscMin(length, known) &&
                     5 * common >= 3 * PetscMax(length, known));
}

static PetscBool RepeatsLastRow(const ArasCsr *a, PetscInt i)
{
  const PetscInt *row = a->column + a->start[i], length = a->start[i + 1] - a->start[i];

  return (PetscBool)(i > 0 && length > 0 && length == a->start[i] - a->start[i - 1] && row[0] == row[-length] &&
                     memcmp(row, row - length, length * sizeof *row) == 0);
}

/* Finds the nodes, and lists the columns of each in `columns` from start[node] on. */
static void GroupRows(const ArasCsr *a, PetscInt interior, FrontalGraph *graph, PetscInt node_of[], PetscInt seen[],
                      PetscInt start[], PetscInt columns[])
{
  PetscInt node = -1, listed = 0;

  for (PetscInt j = 0; j < a->rows; j++) seen[j] = -2;
  for (PetscInt i = 0; i < a->rows; node_of[i++] = node) {
    const PetscInt *row = a->column + a->start[i], length = a->start[i + 1] - a->start[i];
    PetscInt        fresh = 0;

    if (i < interior && RepeatsLastRow(a, i)) continue;
    for (PetscInt k = 0; k < length; k++) {
      columns[listed + fresh] = row[k];
      fresh += seen[row[k]] != node;
    }
    if (i == 0 || i >= interior || i - graph->first_row[node] >= MOST_ALIKE ||
        !IsAlike(length, listed - start[node], length - fresh)) {
      graph->first_row[++node] = i;
      start[node]              = listed;
      fresh                    = length;
      memcpy(columns + listed, row, length * sizeof *row);
    }
    for (; fresh > 0; fresh--) seen[columns[listed++]] = node;
  }
  graph->count                   = node + 1;
  graph->interior                = graph->count - (a->rows - interior);
  graph->first_row[graph->count] = a->rows;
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

static PetscBool AreTwins(const FrontalGraph *graph, PetscInt node, PetscInt other)
{
  const PetscInt *start = graph->start, length = start[node + 1] - start[node];

  return (PetscBool)(length == start[other + 1] - start[other] &&
                     memcmp(graph->neighbour + start[node], graph->neighbour + start[other],
                            length * sizeof(PetscInt)) == 0);
}

/* Gives twins the same new number, in the order of the first of them, and returns how many numbers it used. Twins are
   neighbours, and the sums of their lists tell most others apart. */
static PetscInt NumberTwins(const FrontalGraph *graph, size_t sum[], PetscInt number[])
{
  PetscInt count = 0;

  for (PetscInt node = 0; node < graph->count; node++) {
    const PetscInt *other = graph->neighbour + graph->start[node];

    sum[node] = 0;
    for (PetscInt k = graph->start[node]; k < graph->start[node + 1]; k++) sum[node] += graph->neighbour[k];
    while (*other < node && (sum[*other] != sum[node] || !AreTwins(graph, node, *other))) other++;
    number[node] = *other < node && node < graph->interior ? number[*other] : count++;
  }
  return count;
}

/* Keeps the first of each set of twins. The lists still ascend, since a list that has one twin has all. */
static void JoinTwins(FrontalGraph *graph, const PetscInt number[])
{
  PetscInt count = 0, listed = 0;

  for (PetscInt node = 0; node < graph->count; node++) {
    const PetscInt first = graph->start[node], end = graph->start[node + 1];

    if (number[node] < count) continue;
    graph->start[count++] = listed;
    for (PetscInt k = first, last = -1; k < end; k++)
      if (number[graph->neighbour[k]] > last) last = graph->neighbour[listed++] = number[graph->neighbour[k]];
  }
  graph->start[count] = listed;
  graph->interior -= graph->count - count;
  graph->count = count;
}

static void ListRows(PetscInt rows, FrontalGraph *graph)
{
  PetscInt *const first = graph->first_row;

  memset(first, 0, (graph->count + 1) * sizeof *first);
  for (PetscInt i = 0; i < rows; i++) first[graph->node_of[i]]++;
  for (PetscInt node = 0; node < graph->count; node++) first[node + 1] += first[node];
  for (PetscInt i = rows - 1; i >= 0; i--) graph->row[--first[graph->node_of[i]]] = i;
}

/* Joins the twins, and keeps no more room than the lists need. */
static PetscErrorCode Compress(PetscInt rows, FrontalGraph *graph)
{
  PetscInt *number, *lists = graph->neighbour;
  size_t   *sum;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(graph->count, &sum, graph->count, &number));
  if (NumberTwins(graph, sum, number) < graph->count) JoinTwins(graph, number);
  for (PetscInt i = 0; i < rows; i++) graph->node_of[i] = number[graph->node_of[i]];
  PetscCall(PetscFree2(sum, number));
  ListRows(rows, graph);
  PetscCall(ArasMalloc(graph->start[graph->count], &graph->neighbour));
  PetscCall(PetscArraycpy(graph->neighbour, lists, graph->start[graph->count]));
  PetscCall(PetscFree(lists));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalGraphCreate(const FrontalMatrix *matrix, FrontalGraph *graph)
{
  const PetscInt n = matrix->csr.rows;
  PetscInt      *work, *start, *list, *both, length;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(n + 1, &graph->first_row, n, &graph->row, n, &graph->node_of, n + 1, &graph->start));
  PetscCall(PetscMalloc2(n, &work, n + 1, &start));
  PetscCall(ArasMalloc(matrix->csr.start[n], &list));
  GroupRows(&matrix->csr, FrontalInteriorRows(matrix->team, n), graph, graph->node_of, work, start, list);
  NameNodes(graph->count, graph->node_of, work, start, list);
  PetscCall(PetscIntCast(2 * (PetscInt64)start[graph->count] + graph->count, &length));
  PetscCall(ArasMalloc(length, &both));
  ListBothWays(graph->count, start, list, graph->start, both);
  PetscCall(PetscFree(list));
  PetscCall(ArasMalloc(length, &graph->neighbour));
  SortLists(graph, both, work);
  PetscCall(PetscFree(both));
  PetscCall(PetscFree2(work, start));
  PetscCall(Compress(n, graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalGraphCovers(const FrontalGraph *graph, const ArasCsr *matrix, PetscBool *covers)
{
  PetscInt *mark;
  int       stray = 0;

  PetscFunctionBegin;
  *covers = PETSC_FALSE;
  if (matrix->rows != graph->first_row[graph->count]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(graph->count, &mark));
  for (PetscInt node = 0; node < graph->count; node++) {
    for (PetscInt k = graph->start[node]; k < graph->start[node + 1]; k++) mark[graph->neighbour[k]] = node + 1;
    for (PetscInt r = graph->first_row[node]; r < graph->first_row[node + 1]; r++)
      for (PetscInt k = matrix->start[graph->row[r]]; k < matrix->start[graph->row[r] + 1]; k++)
        stray |= mark[graph->node_of[matrix->column[k]]] != node + 1;
  }
  *covers = (PetscBool)!stray;
  PetscCall(PetscFree(mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalGraphDestroy(FrontalGraph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(graph->first_row, graph->row, graph->node_of, graph->start));
  PetscCall(PetscFree(graph->neighbour));
  PetscFunctionReturn(PETSC_SUCCESS);
}

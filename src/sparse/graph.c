#include "sparse/graph.h"

#include "base/list.h"
#include "sparse/csr.h"
#include "sparse/route.h"
#include "sparse/rows.h"
#include <petsc/private/hashmapi.h>

/* The weight of a node's strongest edge; the weakest weighs 1. */
enum { STRONGEST = 30 };

typedef struct {
  ArasList from, to, weight;
} Edges;

/* The neighbours of one node, each with the sum of the moduli in its block. */
typedef struct {
  PetscHMapI place;
  ArasList   nodes;
  PetscReal *norms;
  PetscInt   capacity;
} Star;

PetscErrorCode ArasNodeLayout(Mat matrix, PetscInt block_size, PetscLayout *nodes)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(PetscLayoutCreateFromSizes(PetscObjectComm((PetscObject)matrix),
                                       (end + block_size - 1) / block_size - (first + block_size - 1) / block_size,
                                       PETSC_DECIDE, 1, nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StarPlace(Star *star, PetscInt node, PetscInt *place)
{
  PetscFunctionBegin;
  PetscCall(PetscHMapIGet(star->place, node, place));
  if (*place >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  *place = star->nodes.count;
  PetscCall(PetscHMapISet(star->place, node, *place));
  PetscCall(ArasListAppend(&star->nodes, node));
  if (star->capacity < star->nodes.capacity) {
    star->capacity = star->nodes.capacity;
    PetscCall(PetscRealloc(star->capacity * sizeof(PetscReal), &star->norms));
  }
  star->norms[*place] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a row, divided by its largest entry so that the scaling of the equations does not count. */
static PetscErrorCode StarAddRow(Star *star, PetscInt node, PetscInt block_size, const ArasRow *row)
{
  PetscReal largest = 1 / PETSC_MAX_REAL;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < row->length; j++) largest = PetscMax(largest, PetscAbsScalar(row->values[j]));
  for (PetscInt j = 0; j < row->length;) {
    const PetscInt other = row->columns[j] / block_size;
    PetscReal      sum   = 0;
    PetscInt       place;

    for (; j < row->length && row->columns[j] < (other + 1) * block_size; j++) sum += PetscAbsScalar(row->values[j]);
    if (other == node) continue;
    PetscCall(StarPlace(star, other, &place));
    star->norms[place] += sum / largest;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EdgesAppend(Edges *edges, PetscInt from, PetscInt to, PetscInt weight)
{
  PetscFunctionBegin;
  PetscCall(ArasListAppend(&edges->from, from));
  PetscCall(ArasListAppend(&edges->to, to));
  PetscCall(ArasListAppend(&edges->weight, weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the star's edges to the list. */
static PetscErrorCode StarEmit(Star *star, PetscInt node, Edges *edges)
{
  PetscReal strongest = PETSC_MACHINE_EPSILON; /* not 0, which stored zeros would leave */

  PetscFunctionBegin;
  for (PetscInt k = 0; k < star->nodes.count; k++) strongest = PetscMax(strongest, star->norms[k]);
  for (PetscInt k = 0; k < star->nodes.count; k++) {
    const PetscReal strength = star->norms[k] / strongest;
    const PetscInt  weight   = strength <= 1 ? 1 + (PetscInt)((STRONGEST - 1) * strength) : 1; /* 1 for a NaN */

    PetscCall(EdgesAppend(edges, node, star->nodes.items[k], weight));
    PetscCall(PetscHMapIDel(star->place, star->nodes.items[k]));
  }
  star->nodes.count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The edges that leave this rank's nodes. The last node's rows may run on into the next ranks'. */
static PetscErrorCode ListEdges(Mat matrix, PetscLayout nodes, PetscInt block_size, Edges *edges)
{
  ArasList last = {0};
  Star     star = {0};
  ArasRows rows;

  PetscFunctionBegin;
  for (PetscInt k = 1; k < block_size && nodes->n > 0; k++)
    PetscCall(ArasListAppend(&last, (nodes->rend - 1) * block_size + k));
  PetscCall(ArasRowsFetch(matrix, last.count, last.items, &rows));
  PetscCall(PetscHMapICreate(&star.place));
  for (PetscInt node = nodes->rstart; node < nodes->rend; node++) {
    for (PetscInt k = 0; k < block_size; k++) {
      ArasRow row;

      PetscCall(ArasRowsGet(rows, node * block_size + k, &row));
      PetscCall(StarAddRow(&star, node, block_size, &row));
    }
    PetscCall(StarEmit(&star, node, edges));
  }
  PetscCall(PetscHMapIDestroy(&star.place));
  PetscCall(ArasListFree(&star.nodes));
  PetscCall(PetscFree(star.norms));
  PetscCall(ArasRowsDestroy(&rows));
  PetscCall(ArasListFree(&last));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the reverse of every rank's edges that end here. */
static PetscErrorCode AddReverses(PetscLayout nodes, Edges *edges)
{
  ArasRoute route;
  PetscInt *from, *to, *weight;

  PetscFunctionBegin;
  PetscCall(ArasRouteCreateToOwners(nodes, edges->to.count, edges->to.items, &route));
  PetscCall(ArasRouteSend(&route, edges->to.items, &from));
  PetscCall(ArasRouteSend(&route, edges->from.items, &to));
  PetscCall(ArasRouteSend(&route, edges->weight.items, &weight));
  for (PetscInt e = 0; e < route.received; e++) PetscCall(EdgesAppend(edges, from[e], to[e], weight[e]));
  PetscCall(PetscFree(from));
  PetscCall(PetscFree(to));
  PetscCall(PetscFree(weight));
  PetscCall(ArasRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts each node's edges and merges those with the same end, adding their weights. */
static PetscErrorCode MergeEdges(PetscInt count, PetscInt start[], PetscInt to[], PetscInt weight[])
{
  PetscInt kept = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt first = start[i], end = start[i + 1];

    PetscCall(PetscSortIntWithArray(end - first, to + first, weight + first));
    start[i] = kept;
    for (PetscInt e = first; e < end; e++) {
      if (kept > start[i] && to[kept - 1] == to[e]) {
        weight[kept - 1] += weight[e];
      } else {
        to[kept]       = to[e];
        weight[kept++] = weight[e];
      }
    }
  }
  start[count] = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each node, the far end of its strongest edge if it is dense, else -1. */
static PetscErrorCode FindAnchors(PetscLayout nodes, const ArasCsr *graph, const PetscInt weight[], PetscInt anchor[],
                                  PetscBool *any)
{
  PetscInt64 edges = graph->start[graph->rows];

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &edges, 1, MPIU_INT64, MPI_SUM, nodes->comm));
  *any = PETSC_FALSE;
  for (PetscInt v = 0, dense = ArasDenseLength(edges, nodes->N); v < graph->rows; v++) {
    PetscInt best = graph->start[v];

    anchor[v] = -1;
    if (ArasCsrLength(graph, v) <= dense) continue;
    for (PetscInt e = best; e < graph->start[v + 1]; e++)
      if (weight[e] > weight[best]) best = e;
    anchor[v] = graph->column[best];
    *any      = PETSC_TRUE;
  }
  PetscCall(ArasAnyRank(nodes->comm, *any, any));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Thin(PetscLayout nodes, const ArasCsr *graph, PetscInt weight[])
{
  PetscInt *anchor, *far_anchor, kept = 0;
  PetscBool any;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->rows + 1, &anchor));
  PetscCall(FindAnchors(nodes, graph, weight, anchor, &any));
  if (!any) PetscFunctionReturn(PetscFree(anchor));
  PetscCall(PetscMalloc1(graph->start[graph->rows] + 1, &far_anchor));
  PetscCall(ArasLookUp(nodes, anchor, graph->start[graph->rows], graph->column, far_anchor));
  for (PetscInt v = 0, e = 0; v < graph->rows; graph->start[++v] = kept)
    for (; e < graph->start[v + 1]; e++) {
      if (anchor[v] >= 0 && anchor[v] != graph->column[e]) continue;
      if (far_anchor[e] >= 0 && far_anchor[e] != nodes->rstart + v) continue;
      graph->column[kept] = graph->column[e];
      weight[kept++]      = weight[e];
    }
  PetscCall(PetscFree(far_anchor));
  PetscCall(PetscFree(anchor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGraph(Mat matrix, PetscLayout nodes, PetscInt block_size, PetscBool weighted,
                                  PetscBool thin, Mat *graph)
{
  Edges     edges = {0};
  PetscInt *start, *to, *weight;

  PetscFunctionBegin;
  PetscCall(ListEdges(matrix, nodes, block_size, &edges));
  PetscCall(AddReverses(nodes, &edges));
  PetscCall(PetscCalloc1(nodes->n + 2, &start));
  PetscCall(PetscMalloc1(edges.to.count + 1, &to));
  PetscCall(PetscMalloc1(edges.to.count + 1, &weight));
  for (PetscInt e = 0; e < edges.to.count; e++) start[edges.from.items[e] - nodes->rstart + 2]++;
  for (PetscInt i = 0; i < nodes->n; i++) start[i + 2] += start[i + 1];
  for (PetscInt e = 0; e < edges.to.count; e++) {
    const PetscInt place = start[edges.from.items[e] - nodes->rstart + 1]++;

    to[place]     = edges.to.items[e];
    weight[place] = edges.weight.items[e];
  }
  PetscCall(ArasListFree(&edges.from));
  PetscCall(ArasListFree(&edges.to));
  PetscCall(ArasListFree(&edges.weight));
  PetscCall(MergeEdges(nodes->n, start, to, weight));
  if (thin) PetscCall(Thin(nodes, &(ArasCsr){nodes->n, start, to, NULL}, weight));
  if (!weighted) PetscCall(PetscFree(weight));
  PetscCall(MatCreateMPIAdj(nodes->comm, nodes->n, nodes->N, start, to, weight, graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasNodeGraph(Mat matrix, PetscLayout nodes, PetscInt block_size, PetscBool weighted, Mat *graph)
{
  return CreateGraph(matrix, nodes, block_size, weighted, PETSC_FALSE, graph);
}

PetscErrorCode ArasThinNodeGraph(Mat matrix, PetscLayout nodes, PetscInt block_size, PetscBool weighted, Mat *graph)
{
  return CreateGraph(matrix, nodes, block_size, weighted, PETSC_TRUE, graph);
}

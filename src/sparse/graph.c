#include "sparse/graph.h"

#include "base/list.h"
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
    PetscReal *old = star->norms;

    star->capacity = star->nodes.capacity;
    PetscCall(PetscMalloc1(star->capacity, &star->norms));
    PetscCall(PetscArraycpy(star->norms, old, *place));
    PetscCall(PetscFree(old));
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
  PetscReal strongest = 0;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < star->nodes.count; k++) strongest = PetscMax(strongest, star->norms[k]);
  for (PetscInt k = 0; k < star->nodes.count; k++) {
    const PetscReal share = star->norms[k] / strongest;

    PetscCall(EdgesAppend(edges, node, star->nodes.items[k],
                          share > 0 && share <= 1 ? 1 + (PetscInt)((STRONGEST - 1) * share) : 1));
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

PetscErrorCode ArasNodeGraph(Mat matrix, PetscLayout nodes, PetscInt block_size, PetscBool weighted, Mat *graph)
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
  if (!weighted) PetscCall(PetscFree(weight));
  PetscCall(MatCreateMPIAdj(nodes->comm, nodes->n, nodes->N, start, to, weight, graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "schur/separator.h"

#include "sparse/graph.h"
#include "sparse/route.h"

/* The depth of a node is its distance from the interiors: 1 on a face, 2 on an edge and 3 at a corner. */
enum { INTERIOR = 0, CORNER = 3, UNREACHED = 4 };

typedef struct {
  PetscLayout     nodes;
  const PetscInt *start, *neighbour;
  PetscInt       *owner, *depth;
  PetscInt       *seen;  /* beside `neighbour`: what LookAround() found there */
  PetscInt        dense; /* a node with more neighbours is dense */
} Graph;

static PetscBool IsLocal(const Graph *graph, PetscInt node)
{
  return (PetscBool)(node >= graph->nodes->rstart && node < graph->nodes->rend);
}

static PetscBool IsDense(const Graph *graph, PetscInt v)
{
  return (PetscBool)(graph->start[v + 1] - graph->start[v] > graph->dense);
}

/* Reads a table of the nodes at the far end of every edge. */
static PetscErrorCode LookAround(const Graph *graph, const PetscInt table[])
{
  const PetscInt edges = graph->start[graph->nodes->n];
  ArasList       far   = {0};

  PetscFunctionBegin;
  for (PetscInt e = 0; e < edges; e++)
    if (!IsLocal(graph, graph->neighbour[e])) PetscCall(ArasListAppend(&far, graph->neighbour[e]));
  PetscCall(ArasLookUp(graph->nodes, table, far.count, far.items, far.items));
  for (PetscInt e = 0; e < edges; e++)
    if (IsLocal(graph, graph->neighbour[e])) graph->seen[e] = table[graph->neighbour[e] - graph->nodes->rstart];
  for (PetscInt e = 0, f = 0; f < far.count; e++)
    if (!IsLocal(graph, graph->neighbour[e])) graph->seen[e] = far.items[f++];
  PetscCall(ArasListFree(&far));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether LookAround() found a value in [least, most] next to the node. */
static PetscBool Sees(const Graph *graph, PetscInt v, PetscInt least, PetscInt most)
{
  for (PetscInt e = graph->start[v]; e < graph->start[v + 1]; e++)
    if (graph->seen[e] >= least && graph->seen[e] <= most) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Of each edge between subdomains, the end with the lower owner is taken. A dense node goes first, to spare its
 * neighbours. */
static PetscErrorCode CoverCutEdges(Graph *graph)
{
  PetscInt64 edges = graph->start[graph->nodes->n];

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &edges, 1, MPIU_INT64, MPI_SUM, graph->nodes->comm));
  graph->dense = ArasDenseLength(edges, graph->nodes->N);
  for (PetscInt v = 0; v < graph->nodes->n; v++) graph->depth[v] = IsDense(graph, v) ? -1 : graph->owner[v];
  PetscCall(LookAround(graph, graph->depth));
  for (PetscInt v = 0; v < graph->nodes->n; v++)
    graph->depth[v] = IsDense(graph, v) || Sees(graph, v, graph->owner[v] + 1, PETSC_MAX_INT) ? UNREACHED : INTERIOR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A constraint, which has a zero diagonal, would leave its interior singular if it lost its unknowns to the interface,
   so it follows them. */
static PetscErrorCode TakeConstraints(const Graph *graph, Mat matrix)
{
  const PetscScalar *entries;
  Vec                diagonal;

  PetscFunctionBegin;
  PetscCall(LookAround(graph, graph->depth));
  PetscCall(MatCreateVecs(matrix, NULL, &diagonal));
  PetscCall(MatGetDiagonal(matrix, diagonal));
  PetscCall(VecGetArrayRead(diagonal, &entries));
  for (PetscInt v = 0; v < graph->nodes->n; v++)
    if (entries[v] == 0.0 && Sees(graph, v, UNREACHED, UNREACHED)) graph->depth[v] = UNREACHED;
  PetscCall(VecRestoreArrayRead(diagonal, &entries));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Offer(const Graph *graph, PetscInt depth, PetscInt subdomain, PetscInt v, ArasPairs *offers)
{
  PetscFunctionBegin;
  if (graph->depth[v] != depth || IsDense(graph, v)) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt e = graph->start[v]; e < graph->start[v + 1]; e++)
    if (graph->seen[e] == UNREACHED) PetscCall(ArasPairsAppend(offers, subdomain, graph->neighbour[e]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes at a depth hand their subdomains on to the nodes that they are the first to reach. */
static PetscErrorCode Spread(const Graph *graph, PetscInt depth, ArasOverlap *overlap)
{
  const ArasPairs *extra  = &overlap->extra;
  ArasPairs        offers = {0};

  PetscFunctionBegin;
  PetscCall(LookAround(graph, graph->depth));
  for (PetscInt v = 0; v < graph->nodes->n; v++) PetscCall(Offer(graph, depth, graph->owner[v], v, &offers));
  for (PetscInt p = 0; p < extra->rows.count; p++)
    PetscCall(Offer(graph, depth, extra->subdomains.items[p], extra->rows.items[p] - graph->nodes->rstart, &offers));
  PetscCall(ArasOverlapAdd(overlap, &offers));
  PetscCall(ArasPairsFree(&offers));
  for (PetscInt v = 0; v < graph->nodes->n; v++)
    if (graph->depth[v] == UNREACHED && Sees(graph, v, depth, depth)) graph->depth[v] = depth + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindSharers(const Graph *graph, PetscInt block_size, ArasPairs *sharers)
{
  ArasOverlap overlap;

  PetscFunctionBegin;
  PetscCall(ArasOverlapCreate(graph->nodes, graph->owner, &overlap));
  for (PetscInt depth = INTERIOR; depth < CORNER; depth++) PetscCall(Spread(graph, depth, &overlap));
  for (PetscInt p = 0; p < overlap.extra.rows.count; p++)
    for (PetscInt k = 0; k < block_size; k++)
      PetscCall(ArasPairsAppend(sharers, overlap.extra.subdomains.items[p],
                                (overlap.extra.rows.items[p] - graph->nodes->rstart) * block_size + k));
  PetscCall(ArasOverlapDestroy(&overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurSeparate(Mat matrix, PetscInt block_size, const PetscInt owner[], PetscBool on_interface[],
                                 ArasPairs *sharers)
{
  Graph     graph = {0};
  Mat       adjacency;
  PetscInt  count;
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(ArasNodeLayout(matrix, block_size, &graph.nodes));
  PetscCall(ArasNodeGraph(matrix, graph.nodes, block_size, PETSC_FALSE, &adjacency));
  PetscCall(MatGetRowIJ(adjacency, 0, PETSC_FALSE, PETSC_FALSE, &count, &graph.start, &graph.neighbour, &done));
  PetscCall(PetscCalloc3(count + 1, &graph.owner, count + 1, &graph.depth, graph.start[count] + 1, &graph.seen));
  for (PetscInt v = 0; v < count; v++) graph.owner[v] = owner[v * block_size];
  PetscCall(CoverCutEdges(&graph));
  if (block_size == 1) PetscCall(TakeConstraints(&graph, matrix));
  PetscCall(FindSharers(&graph, block_size, sharers));
  for (PetscInt i = 0; i < count * block_size; i++)
    on_interface[i] = (PetscBool)(graph.depth[i / block_size] != INTERIOR);
  PetscCall(PetscFree3(graph.owner, graph.depth, graph.seen));
  PetscCall(MatRestoreRowIJ(adjacency, 0, PETSC_FALSE, PETSC_FALSE, &count, &graph.start, &graph.neighbour, &done));
  PetscCall(MatDestroy(&adjacency));
  PetscCall(PetscLayoutDestroy(&graph.nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

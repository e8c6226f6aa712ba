/* The life of a network, its symmetry, and its replication. */
#include "multigrid/graph.h"

PetscErrorCode ArasMgGraphAllocate(MPI_Comm comm, int nodes, int ghosts, size_t links, ArasMgGraph *graph)
{
  PetscFunctionBegin;
  PetscCheck(links < INT_MAX / 2, PETSC_COMM_SELF, PETSC_ERR_SUP, "Too many entries for one rank; use more ranks");
  *graph = (ArasMgGraph){.comm = comm, .nodes = nodes, .ghosts = ghosts};
  PetscCall(PetscMalloc2(nodes + 1, &graph->start, nodes + 1, &graph->leak));
  PetscCall(ArasMalloc(links, &graph->links));
  graph->start[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgGraphDestroy(ArasMgGraph *graph)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(graph->start, graph->leak));
  PetscCall(PetscFree(graph->links));
  PetscCall(PetscSFDestroy(&graph->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares the products of the weights and of their transpose with one irregular vector. */
PetscErrorCode ArasMgGraphAsymmetry(const ArasMgGraph *graph, double *mean, double *largest)
{
  const int nodes = graph->nodes, room = nodes + graph->ghosts + 1;
  double    sums[2] = {0, nodes};
  float    *x, *difference, *size;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(room, &x, room, &difference, room, &size));
  for (int i = 0; i < nodes; i++) x[i] = 1 + (float)((uint32_t)i * 2654435761U >> 8U) * 0x1p-24F;
  PetscCall(ArasHaloFill(graph->halo, MPI_FLOAT, x, x + nodes));
  for (int i = 0; i < nodes; i++) {
    float product = 0, magnitude = fabsf(graph->leak[i]);

    for (int e = graph->start[i]; e < graph->start[i + 1]; e++) {
      const ArasMgLink link = graph->links[e];

      product += link.weight * x[link.node];
      magnitude += fabsf(link.weight);
      difference[link.node] -= link.weight * x[i];
    }
    difference[i] += product;
    size[i] = magnitude;
  }
  PetscCall(ArasHaloAdd(graph->halo, difference + nodes, difference));
  *largest = 0;
  for (int i = 0; i < nodes; i++) {
    const double share = difference[i] != 0 ? fabsf(difference[i]) / (size[i] + fabsf(difference[i])) : 0;

    sums[0] += share;
    *largest = PetscMax(*largest, share);
  }
  PetscCall(PetscFree3(x, difference, size));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, graph->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 1, MPI_DOUBLE, MPI_MAX, graph->comm));
  *mean = sums[0] / PetscMax(sums[1], 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each link gives half its weight to either direction. */
PetscErrorCode ArasMgGraphSymmetricPart(const ArasMgGraph *graph, ArasMgGraph *part)
{
  const int   nodes = graph->nodes;
  int        *end, *place, count = 0;
  ArasMgLink *inflows;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(nodes + 2, &end, nodes, &place));
  PetscCall(ArasMalloc(graph->start[nodes], &inflows));
  for (int e = 0; e < graph->start[nodes]; e++)
    if (graph->links[e].node < nodes) end[graph->links[e].node + 2]++;
  for (int i = 0; i < nodes; i++) end[i + 2] += end[i + 1];
  for (int i = 0; i < nodes; i++)
    for (int e = graph->start[i]; e < graph->start[i + 1]; e++)
      if (graph->links[e].node < nodes)
        inflows[end[graph->links[e].node + 1]++] = (ArasMgLink){i, graph->links[e].weight};
  PetscCall(ArasMgGraphAllocate(graph->comm, nodes, 0, 2 * (size_t)graph->start[nodes], part));
  for (int i = 0; i < nodes; i++) {
    const ArasMgLink *const lists[2][2] = {{graph->links + graph->start[i], graph->links + graph->start[i + 1]},
                                           {inflows + end[i], inflows + end[i + 1]}};

    for (int list = 0; list < 2; list++)
      for (const ArasMgLink *link = lists[list][0]; link < lists[list][1]; link++) {
        if (link->node >= nodes) continue;
        /* `place` is one more than where the neighbour was last put. */
        if (place[link->node] <= part->start[i]) {
          part->links[count] = (ArasMgLink){link->node, 0};
          place[link->node]  = ++count;
        }
        part->links[place[link->node] - 1].weight += link->weight / 2;
      }
    part->leak[i]      = 0;
    part->start[i + 1] = count;
  }
  PetscCall(PetscFree(inflows));
  PetscCall(PetscFree2(end, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An array that is cut among the ranks. */
typedef struct {
  int *counts, *first, own_first, total;
} Cut;

static PetscErrorCode CutCreate(MPI_Comm comm, int count, Cut *cut)
{
  int rank, ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscCalloc2(ranks, &cut->counts, ranks + 1, &cut->first));
  PetscCallMPI(MPI_Allgather(&count, 1, MPI_INT, cut->counts, 1, MPI_INT, comm));
  for (int r = 0; r < ranks; r++) cut->first[r + 1] = cut->first[r] + cut->counts[r];
  cut->own_first = cut->first[rank];
  cut->total     = cut->first[ranks];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgGraphReplicate(ArasMgGraph *graph, int *first)
{
  const MPI_Comm comm = graph->comm;
  ArasMgGraph    whole;
  Cut            nodes = {0}, links = {0};
  int           *global;

  PetscFunctionBegin;
  PetscCall(CutCreate(comm, graph->nodes, &nodes));
  PetscCall(CutCreate(comm, graph->start[graph->nodes], &links));
  PetscCall(PetscCalloc1(graph->nodes + graph->ghosts + 1, &global));
  PetscCall(ArasMgGraphAllocate(MPI_COMM_SELF, nodes.total, 0, links.total, &whole));
  for (int i = 0; i < graph->nodes; i++) {
    global[i]                  = nodes.own_first + i;
    whole.leak[global[i]]      = graph->leak[i];
    whole.start[global[i] + 1] = links.own_first + graph->start[i + 1];
  }
  PetscCall(ArasHaloFill(graph->halo, MPI_INT, global, global + graph->nodes));
  for (int e = 0; e < graph->start[graph->nodes]; e++)
    whole.links[links.own_first + e] = (ArasMgLink){global[graph->links[e].node], graph->links[e].weight};
  PetscCallMPI(MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_FLOAT, whole.leak, nodes.counts, nodes.first, MPI_FLOAT, comm));
  PetscCallMPI(MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_INT, whole.start + 1, nodes.counts, nodes.first, MPI_INT, comm));
  PetscCallMPI(MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_2INT, whole.links, links.counts, links.first, MPI_2INT, comm));
  *first = nodes.own_first;
  PetscCall(PetscFree(global));
  PetscCall(PetscFree2(nodes.counts, nodes.first));
  PetscCall(PetscFree2(links.counts, links.first));
  PetscCall(ArasMgGraphDestroy(graph));
  *graph = whole;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The set-up of the multigrid's levels. */
#include "multigrid/multigrid.h"

/* A level with fewer nodes is copied to every rank, which saves messages and lets groups span ranks. */
enum { REPLICATED_NODES = 1000, ALIGNMENT = 16 };

/* The work of each level is at most this share of the bound for the level above. */
static const double DECAY = 0.7;

static int Row(const ArasMgLevel *level, int node)
{
  return level->matrix.place ? level->matrix.place[node] : node;
}

static PetscErrorCode ListBorder(const ArasMgGraph *graph, ArasMgLevel *level)
{
  PetscFunctionBegin;
  if (!graph->ghosts) PetscFunctionReturn(PETSC_SUCCESS);
  for (int e = 0; e < graph->start[graph->nodes]; e++) level->border_size += graph->links[e].node >= graph->nodes;
  PetscCall(PetscMalloc1(level->border_size, &level->border));
  for (int e = 0, node = 0, count = 0; count < level->border_size; e++) {
    if (graph->links[e].node < graph->nodes) continue;
    while (e >= graph->start[node + 1]) node++;
    level->border[count++] = (ArasMgBorderLink){
        .row = Row(level, node), .ghost = graph->links[e].node - graph->nodes, .weight = graph->links[e].weight};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors start on cache lines, and have the operator's margin and a spare entry between them. */
static PetscErrorCode AllocateVectors(int ghosts, ArasMgLevel *level)
{
  float      **vectors[] = {&level->residual, &level->solution,  &level->correction,
                            &level->product,  &level->direction, &level->image};
  const size_t count     = PETSC_STATIC_ARRAY_LENGTH(vectors);
  const size_t stride    = (((size_t)level->matrix.size + level->matrix.margin) / ALIGNMENT + 5) * ALIGNMENT;

  PetscFunctionBegin;
  PetscCall(ArasCalloc(level->matrix.margin + ALIGNMENT + count * stride + ghosts, &level->storage));
  float *next = level->storage + level->matrix.margin;

  next += ALIGNMENT - (uintptr_t)next / sizeof(float) % ALIGNMENT;
  for (size_t v = 0; v < count; v++, next += stride) *vectors[v] = next;
  level->ghosts = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The level takes the halo over. */
static PetscErrorCode LevelCreate(const ArasMgGraph *graph, const ArasMgHalo *halo, ArasMgLevel **created)
{
  PetscInt64   totals[2] = {graph->nodes, graph->start[graph->nodes]};
  ArasMgLevel *level;
  bool         stencil;

  PetscFunctionBegin;
  PetscCall(PetscNew(&level));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, totals, 2, MPIU_INT64, MPI_SUM, halo->comm));
  *level = (ArasMgLevel){
      .halo = *halo, .nodes = graph->nodes, .total_nodes = totals[0], .total_links = totals[1], .sweeps = 1};
  *created = level;
  PetscCall(ArasMgStencilCreate(graph, &level->matrix, &stencil));
  if (!stencil) PetscCall(ArasMgSlicesCreate(graph, &level->matrix));
  PetscCall(ListBorder(graph, level));
  PetscCall(AllocateVectors(graph->ghosts, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces a distributed coarse graph by a copy of the whole, and renumbers the groups to match. */
static PetscErrorCode Replicate(ArasMgLevel *fine, int merged[], ArasMgGraph *graph, ArasMgHalo *halo)
{
  ArasMgGraph whole;
  int         rank, ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(halo->comm, &rank));
  PetscCallMPI(MPI_Comm_size(halo->comm, &ranks));
  PetscCall(PetscCalloc1(ranks + 1, &fine->first));
  PetscCallMPI(MPI_Allgather(&graph->nodes, 1, MPI_INT, fine->first + 1, 1, MPI_INT, halo->comm));
  for (int r = 0; r < ranks; r++) fine->first[r + 1] += fine->first[r];
  PetscCall(ArasMgGraphReplicate(graph, halo, fine->first, &whole));
  for (int i = 0; i < fine->nodes; i++) merged[i] += merged[i] < 0 ? 0 : fine->first[rank];
  PetscCall(ArasMgGraphDestroy(graph));
  PetscCall(ArasMgHaloDestroy(halo));
  *graph = whole;
  PetscCall(ArasMgHaloCreate(MPI_COMM_SELF, NULL, 0, NULL, halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Connect(ArasMgLevel *level, const int merged[])
{
  const int spare = level->coarse->matrix.size;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(level->nodes, &level->parent));
  for (int i = 0; i < level->nodes; i++)
    level->parent[Row(level, i)] = merged[i] < 0 ? spare : Row(level->coarse, merged[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the level below, unless no node needs one, and replaces the graph by the coarse one. Where coarsening stalls,
   the quality is relaxed; where that does not help either, the links between ranks are to blame. */
static PetscErrorCode Descend(ArasMgLevel *level, int passes, float *quality, ArasMgGraph *graph)
{
  ArasMgHalo halo;
  PetscInt64 nodes;
  int       *merged, ranks;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->nodes + graph->ghosts + 1, &merged));
  PetscCall(ArasMgGraphCoarsen(graph, &level->halo, passes, *quality, merged, &halo));
  nodes = graph->nodes;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &nodes, 1, MPIU_INT64, MPI_SUM, halo.comm));
  PetscCallMPI(MPI_Comm_size(halo.comm, &ranks));
  if (2 * nodes > level->total_nodes) *quality *= 2;
  if (ranks > 1 && nodes > 0 && (nodes < REPLICATED_NODES || 10 * nodes > 9 * level->total_nodes))
    PetscCall(Replicate(level, merged, graph, &halo));
  if (nodes > 0 && (ranks > 1 || nodes < level->total_nodes || isfinite(*quality))) {
    PetscCall(LevelCreate(graph, &halo, &level->coarse));
    PetscCall(Connect(level, merged));
  } else {
    PetscCall(ArasMgHaloDestroy(&halo));
  }
  PetscCall(PetscFree(merged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A level takes two steps if the work of all levels then still falls geometrically. */
static void ChooseSteps(ArasMgLevel *finest)
{
  double budget = (double)(finest->total_nodes + finest->total_links);

  for (ArasMgLevel *level = finest->coarse; level; level = level->coarse) {
    budget *= DECAY;
    level->steps = 2 * (double)(level->total_nodes + level->total_links) <= budget ? 2 : 1;
    budget /= level->steps;
  }
}

PetscErrorCode ArasMgLevelsCreate(Mat matrix, const ArasMgCycle *cycle, ArasMgLevel **finest, double *scale)
{
  float       quality = (float)cycle->quality;
  ArasMgGraph graph;
  ArasMgHalo  halo;

  PetscFunctionBegin;
  PetscCall(ArasMgGraphFromMatrix(matrix, &graph, &halo, scale));
  PetscCall(LevelCreate(&graph, &halo, finest));
  for (ArasMgLevel *level = *finest; level; level = level->coarse) {
    PetscCall(Descend(level, (int)cycle->passes, &quality, &graph));
    for (int s = 0; s < level->halo.send_start[level->halo.peers]; s++)
      level->halo.send_node[s] = Row(level, level->halo.send_node[s]);
  }
  PetscCall(ArasMgGraphDestroy(&graph));
  (*finest)->steps  = (int)cycle->cycles;
  (*finest)->sweeps = (int)cycle->sweeps;
  ChooseSteps(*finest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgLevelsDestroy(ArasMgLevel **finest)
{
  ArasMgLevel *level = *finest;

  PetscFunctionBegin;
  if (!level) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasMgLevelsDestroy(&level->coarse));
  PetscCall(ArasMgHaloDestroy(&level->halo));

  PetscCall(PetscFree(level->matrix.place));
  PetscCall(PetscFree(level->matrix.slice_start));
  PetscCall(PetscFree(level->matrix.column));
  PetscCall(PetscFree(level->matrix.weight));
  PetscCall(PetscFree(level->border));
  PetscCall(PetscFree(level->storage));
  PetscCall(PetscFree(level->parent));
  PetscCall(PetscFree(level->first));
  PetscCall(PetscFree(*finest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

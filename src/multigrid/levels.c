/* The set-up of the multigrid's levels. */
#include "multigrid/multigrid.h"

/* A level with fewer nodes is copied to every rank, which saves messages and lets groups span ranks. */
enum { REPLICATED_NODES = 1000, MOST_REPLICATED_NODES = 20000, ALIGNMENT = 16 };

/* With more links than this to a node, groups stay compact even in a flow. */
enum { WIDE_STENCIL = 10 };

/* Constants over groups are too stiff for diffusion, so steps of fixed length overshoot. They suit convection. */
static const float STRIDE = 1.6F, CONVECTIVE_STRIDE = 1.2F;

/* No pair is worth making beyond this. */
static const float WORST_QUALITY = 1e6F;

/* The work of each level is at most this share of the bound for the level above. */
static const double DECAY = 0.7;

static int Row(const ArasMgLevel *level, int node)
{
  return level->matrix.place ? level->matrix.place[node] : node;
}

static PetscErrorCode ListBorder(const ArasMgGraph *graph, ArasMgLevel *level)
{
  const int strays = level->matrix.strays;

  PetscFunctionBegin;
  level->remote_ghosts = graph->ghosts;
  level->border_size   = strays;
  for (int e = 0; graph->ghosts && e < graph->start[graph->nodes]; e++)
    level->border_size += graph->links[e].node >= graph->nodes;
  PetscCall(PetscMalloc2(level->border_size, &level->border, strays, &level->stray_rows));
  for (int e = 0, node = 0, count = 0, stray = 0; count < level->border_size; e++) {
    const ArasMgLink link  = graph->links[e];
    int              ghost = link.node - graph->nodes;

    if (ghost < 0 && stray == strays) continue;
    while (e >= graph->start[node + 1]) node++;
    if (ghost < 0 && ArasMgStencilHolds(&level->matrix, node, link.node)) continue;
    if (ghost < 0) {
      ghost                      = graph->ghosts + stray;
      level->stray_rows[stray++] = link.node;
    }
    level->border[count++] = (ArasMgBorderLink){.row = Row(level, node), .ghost = ghost, .weight = link.weight};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors start on cache lines, and have the operator's margin and a spare entry between them. */
static PetscErrorCode AllocateVectors(int ghosts, bool finest, ArasMgLevel *level)
{
  float      **vectors[] = {&level->product,    &level->residual,  &level->solution,
                            &level->correction, &level->direction, &level->image};
  const size_t count     = finest ? 1 : PETSC_STATIC_ARRAY_LENGTH(vectors);
  const size_t stride    = (((size_t)level->matrix.size + level->matrix.margin) / ALIGNMENT + 5) * ALIGNMENT;

  PetscFunctionBegin;
  PetscCall(ArasCalloc(level->matrix.margin + ALIGNMENT + count * stride + ghosts, &level->storage));
  float *next = level->storage + level->matrix.margin;

  next += ALIGNMENT - (uintptr_t)next / sizeof(float) % ALIGNMENT;
  for (size_t v = 0; v < count; v++, next += stride) *vectors[v] = next;
  level->ghosts = next;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the finest level can be a stencil, and its vectors are those of the steps round the cycle. */
static PetscErrorCode LevelCreate(const ArasMgGraph *graph, bool finest, ArasMgKind kind, ArasMgLevel **created)
{
  PetscInt64   totals[2] = {graph->nodes, graph->start[graph->nodes]};
  ArasMgLevel *level;
  bool         stencil = false;
  int         *place;

  PetscFunctionBegin;
  PetscCall(PetscNew(&level));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, totals, 2, MPIU_INT64, MPI_SUM, graph->comm));
  *level   = (ArasMgLevel){.comm        = graph->comm,
                           .nodes       = graph->nodes,
                           .total_nodes = totals[0],
                           .total_links = totals[1],
                           .steps       = 1,
                           .sweeps      = kind == ARAS_MG_CONVECTIVE ? 2 : 1,
                           .stride      = kind == ARAS_MG_CONVECTIVE ? CONVECTIVE_STRIDE : STRIDE};
  *created = level;
  if (finest && kind == ARAS_MG_SYMMETRIC) PetscCall(ArasMgStencilCreate(graph, &level->matrix, &stencil));
  if (!stencil) PetscCall(ArasMgSlicesCreate(graph, kind == ARAS_MG_CONVECTIVE, &level->matrix));
  PetscCall(ListBorder(graph, level));
  PetscCall(AllocateVectors(graph->ghosts + level->matrix.strays, finest, level));
  if (!graph->halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(graph->nodes + 1, &place));
  for (int i = 0; i < graph->nodes; i++) place[i] = Row(level, i);
  PetscCall(ArasHaloRenumber(graph->halo, 1, level->matrix.size, place, NULL, &level->halo));
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Connect(ArasMgLevel *level, int first, const int merged[])
{
  const int spare = level->coarse->matrix.size;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(level->nodes, &level->parent));
  for (int i = 0; i < level->nodes; i++)
    level->parent[Row(level, i)] = merged[i] < 0 ? spare : Row(level->coarse, first + merged[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the level below, and replaces the graph by the coarse one. Where coarsening is slow, the quality is relaxed.
   Where it stalls all the same, the links between ranks are to blame: a small level is then replicated, and a large
   one is left to the smoother. */
static PetscErrorCode Descend(ArasMgLevel *level, ArasMgKind kind, int passes, float *quality, ArasMgGraph *graph)
{
  PetscInt64 nodes;
  int       *merged, first = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->nodes + graph->ghosts + 1, &merged));
  PetscCall(ArasMgGraphCoarsen(graph, kind == ARAS_MG_CONVECTIVE, passes, *quality, merged));
  nodes = graph->nodes;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &nodes, 1, MPIU_INT64, MPI_SUM, graph->comm));
  const bool stalled   = 10 * nodes > 9 * level->total_nodes;
  const bool replicate = graph->halo && nodes < (stalled ? MOST_REPLICATED_NODES : REPLICATED_NODES);

  if (2 * nodes > level->total_nodes) *quality *= stalled ? 4 : 2;
  if (nodes > 0 && (!stalled || replicate || *quality < WORST_QUALITY)) {
    if (replicate) PetscCall(ArasMgGraphReplicate(graph, &first));
    PetscCall(LevelCreate(graph, false, kind, &level->coarse));
    PetscCall(Connect(level, first, merged));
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

PetscErrorCode ArasMgLevelsCreate(ArasMgGraph *graph, ArasMgKind kind, const ArasMgSettings *settings,
                                  ArasMgLevel **finest)
{
  float quality = (float)settings->quality;

  PetscFunctionBegin;
  PetscCall(LevelCreate(graph, true, kind, finest));
  for (ArasMgLevel *level = *finest; level; level = level->coarse) {
    /* Groups along a flow are lines, and sweeps carry an error only a few nodes along one. */
    const bool wide   = level == *finest && level->total_links > WIDE_STENCIL * level->total_nodes;
    const bool gentle = kind == ARAS_MG_CONVECTIVE && !wide && settings->passes > 1;

    PetscCall(Descend(level, kind, (int)settings->passes - gentle, &quality, graph));
  }
  PetscCall(ArasMgGraphDestroy(graph));
  (*finest)->sweeps = (int)settings->sweeps;
  ChooseSteps(*finest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

double ArasMgLevelsCost(const ArasMgLevel *level)
{
  if (!level) return 0;
  const double pass = 8 * (double)level->total_links + 20 * (double)level->total_nodes;

  return level->steps * ((2 * level->sweeps + 2) * pass + ArasMgLevelsCost(level->coarse));
}

PetscErrorCode ArasMgLevelsDestroy(ArasMgLevel **finest)
{
  ArasMgLevel *level = *finest;

  PetscFunctionBegin;
  if (!level) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasMgLevelsDestroy(&level->coarse));
  PetscCall(PetscSFDestroy(&level->halo));
  PetscCall(PetscFree(level->matrix.place));
  PetscCall(PetscFree(level->matrix.slice_start));
  PetscCall(PetscFree(level->matrix.column));
  PetscCall(PetscFree(level->matrix.weight));
  PetscCall(PetscFree2(level->border, level->stray_rows));
  PetscCall(PetscFree(level->storage));
  PetscCall(PetscFree(level->parent));
  PetscCall(PetscFree(*finest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

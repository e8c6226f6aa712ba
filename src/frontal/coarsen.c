/* Heavy-edge matching. Visiting the vertices in their own order, and not at random, keeps to the cache. */
#include "frontal/coarsen.h"

#include "base/memory.h"

enum { FREE = -1 };

PetscErrorCode FrontalWeightedGraphCreate(PetscInt count, size_t edges, PetscBool strengths,
                                          FrontalWeightedGraph *graph)
{
  PetscFunctionBegin;
  PetscCall(ArasMalloc(2 * (size_t)count + 2 + (strengths ? 2 : 1) * (edges + 1), &graph->weight));
  graph->count     = count;
  graph->start     = graph->weight + count;
  graph->neighbour = graph->start + count + 1;
  graph->strength  = strengths ? graph->neighbour + edges + 1 : NULL;
  graph->start[0]  = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalWeightedGraphDestroy(FrontalWeightedGraph *graph)
{
  return PetscFree(graph->weight);
}

/* The free neighbour with the strongest edge for its weight, or FREE. Among equal edges, that to a vertex of few
   neighbours is the greater part of its couplings. */
static inline PetscInt FindPartner(const FrontalWeightedGraph *g, const PetscInt cluster[], PetscInt v)
{
  PetscInt partner = FREE;
  float    best    = 0;

  for (PetscInt k = g->start[v], end = g->start[v + 1]; k < end; k++) {
    const PetscInt u = g->neighbour[k];
    const float    rating =
        g->strength ? (float)g->strength[k] / (float)g->weight[u] : 1 / (float)(g->start[u + 1] - g->start[u]);
    const float offer = (float)(cluster[u] == FREE) * rating;

    partner = offer > best ? u : partner;
    best    = PetscMax(offer, best);
  }
  return partner;
}

/* The lightest cluster beside a vertex that has no free neighbour. One without any neighbour goes with the last. */
static PetscInt FindHost(const FrontalWeightedGraph *g, const PetscInt cluster[], const PetscInt weight[], PetscInt v,
                         PetscInt last)
{
  PetscInt host = g->start[v] == g->start[v + 1] ? last : FREE;

  for (PetscInt k = g->start[v]; k < g->start[v + 1]; k++)
    if (host == FREE || weight[cluster[g->neighbour[k]]] < weight[host]) host = cluster[g->neighbour[k]];
  return host;
}

/* Returns the number of clusters. The members of each are linked from `head` through `next`. */
static PetscInt FormClusters(const FrontalWeightedGraph *g, PetscInt heaviest, uint32_t seed, PetscInt cluster[],
                             PetscInt weight[], PetscInt head[], PetscInt next[])
{
  PetscInt count = 0, v = seed ? (PetscInt)(FrontalScramble(seed) % g->count) : 0, loner = FREE;

  for (PetscInt i = 0; i < g->count; i++) cluster[i] = FREE;
  for (PetscInt i = 0; i < g->count; i++, v = v + 1 < g->count ? v + 1 : 0) {
    if (cluster[v] != FREE) continue;
    const PetscInt members[2] = {v, FindPartner(g, cluster, v)};
    PetscInt       c          = members[1] == FREE ? FindHost(g, cluster, weight, v, loner) : FREE;

    if (c == FREE || weight[c] + g->weight[v] > heaviest) {
      c         = count++;
      weight[c] = 0;
      head[c]   = FREE;
    }
    if (g->start[v] == g->start[v + 1]) loner = c;
    for (int k = 0; k < 2 && members[k] != FREE; k++) {
      if (k > 0 && weight[c] + g->weight[members[k]] > heaviest) continue;
      cluster[members[k]] = c;
      weight[c] += g->weight[members[k]];
      next[members[k]] = head[c];
      head[c]          = members[k];
    }
  }
  return count;
}

/* Sums the edges of each cluster's members. It has no branch, since none could be predicted. `sum` starts as zero. */
ARAS_INLINE void Contract(const FrontalWeightedGraph *fine, PetscBool strengths, const PetscInt cluster[],
                          const PetscInt head[], const PetscInt next[], PetscInt sum[], FrontalWeightedGraph *coarse)
{
  const PetscInt *const neighbour = fine->neighbour, *const strength = fine->strength;
  PetscInt *const list   = coarse->neighbour;
  PetscInt        listed = 0;

  for (PetscInt c = 0; c < coarse->count; c++) {
    sum[c] = 1;
    for (PetscInt v = head[c]; v != FREE; v = next[v]) {
      for (PetscInt k = fine->start[v], end = fine->start[v + 1]; k < end; k++) {
        const PetscInt other = cluster[neighbour[k]], before = sum[other];

        list[listed] = other;
        listed += before == 0;
        sum[other] = before + (strengths ? strength[k] : 1);
      }
    }
    sum[c] = 0;
    for (PetscInt k = coarse->start[c]; k < listed; k++) {
      coarse->strength[k] = sum[list[k]];
      sum[list[k]]        = 0;
    }
    coarse->start[c + 1] = listed;
  }
}

PetscErrorCode FrontalCoarsen(const FrontalWeightedGraph *fine, PetscInt heaviest, uint32_t seed, PetscInt cluster[],
                              FrontalWeightedGraph *coarse)
{
  const PetscInt n = fine->count;
  PetscInt      *weight, *head, *next, count;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n, &weight, n, &head, n, &next));
  count = FormClusters(fine, heaviest, seed, cluster, weight, head, next);
  PetscCall(FrontalWeightedGraphCreate(count, fine->start[n], PETSC_TRUE, coarse));
  PetscCall(PetscArraycpy(coarse->weight, weight, count));
  PetscCall(PetscArrayzero(weight, count));
  if (fine->strength) Contract(fine, PETSC_TRUE, cluster, head, next, weight, coarse);
  else Contract(fine, PETSC_FALSE, cluster, head, next, weight, coarse);
  PetscCall(PetscFree3(weight, head, next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Coarsening by repeated pairing, after Napov and Notay, "An algebraic multigrid method with guaranteed convergence
   rate" (2012).

   The mass of a group of nodes is the sum of their diagonal entries. Two groups of masses m and n that are coupled by
   w hide an error mode which smoothing damps at a rate of about w (1/m + 1/n). So each node pairs with the free
   neighbour for which this rate is highest, provided that it is at least 1 / quality.

   With convection a node leans on its upwind neighbour alone, and would join it until groups ran the length of the
   flow. There w is the mean of the two directions, as in Notay, "Aggregation-based algebraic multigrid for
   convection-diffusion equations" (2012). */
#include "multigrid/graph.h"

#include <petsc/private/hashmapi.h>

enum { DROPPED = -1, FREE = -2 };

/* A node whose leak is this share of its diagonal needs no coarse correction. */
static const float DOMINANT = 0.3F;

/* Joining a group must give this many times the rate that pairing needs. */
static const float JOIN = 1.2F;

/* Pairs the free nodes, and returns the number of groups. One that finds no free partner may join a group instead. */
static int Pair(const ArasMgGraph *graph, const float inverse_mass[], float least_rate, int group[],
                float group_inverse_mass[])
{
  int count = 0;

  for (int i = 0; i < graph->nodes; i++) {
    float best    = least_rate;
    int   partner = -1;

    if (group[i] != FREE) continue;
    for (int e = graph->start[i]; e < graph->start[i + 1]; e++) {
      const int   j    = graph->links[e].node;
      const float rate = group[j] == FREE ? graph->links[e].weight * (inverse_mass[i] + inverse_mass[j]) : 0;

      partner = rate > best ? j : partner;
      best    = rate > best ? 1.001F * rate : best;
    }
    if (partner >= 0) {
      group[i] = group[partner]   = count;
      group_inverse_mass[count++] = inverse_mass[i] / (1 + inverse_mass[i] / inverse_mass[partner]);
      continue;
    }
    best = JOIN * least_rate;
    for (int e = graph->start[i]; e < graph->start[i + 1]; e++) {
      const int   g    = group[graph->links[e].node];
      const float rate = g >= 0 ? graph->links[e].weight * (inverse_mass[i] + group_inverse_mass[g]) : 0;

      partner = rate > best ? g : partner;
      best    = rate > best ? rate : best;
    }
    group[i] = partner >= 0 ? partner : count++;
    group_inverse_mass[group[i]] =
        partner >= 0 ? inverse_mass[i] / (1 + inverse_mass[i] / group_inverse_mass[partner]) : inverse_mass[i];
  }
  return count;
}

/* Sorts the nodes by group: the members of group g are member[first[g]] up to member[first[g + 1]]. */
static void ListMembers(int nodes, const int group[], int groups, int first[], int member[])
{
  for (int i = 0; i < nodes; i++) first[group[i] + 2] += group[i] != DROPPED;
  for (int g = 0; g < groups; g++) first[g + 2] += first[g + 1];
  for (int i = 0; i < nodes; i++)
    if (group[i] != DROPPED) member[first[group[i] + 1]++] = i;
}

/* Replaces a network by that of its groups. Links inside a group vanish, and links to dropped nodes become leaks. */
static PetscErrorCode Contract(ArasMgGraph *fine, const int group[], int nodes, int ghosts)
{
  ArasMgGraph coarse;
  int        *first, *member, *seen, *touched, count = 0;
  float      *sum;

  PetscFunctionBegin;
  PetscCall(ArasMgGraphAllocate(fine->comm, nodes, ghosts, fine->start[fine->nodes], &coarse));
  PetscCall(PetscCalloc3(nodes + 2, &first, nodes + ghosts + 1, &seen, nodes + ghosts + 1, &sum));
  PetscCall(PetscMalloc2(fine->nodes, &member, nodes + ghosts + 2, &touched));
  ListMembers(fine->nodes, group, nodes, first, member);
  /* `seen` and `sum` are shifted by one, so that dropped nodes need no branch. */
  for (int g = 1; g <= nodes; g++) {
    float leak = 0;
    int   size = 0;

    seen[0] = seen[g] = g;
    for (int m = first[g - 1]; m < first[g]; m++) {
      leak += fine->leak[member[m]];
      for (int e = fine->start[member[m]], end = fine->start[member[m] + 1]; e < end; e++) {
        const int other = group[fine->links[e].node] + 1;

        touched[size] = other;
        size += seen[other] != g;
        seen[other] = g;
        sum[other] += fine->links[e].weight;
      }
    }
    for (int t = 0; t < size; t++) {
      coarse.links[count++] = (ArasMgLink){touched[t] - 1, sum[touched[t]]};
      sum[touched[t]]       = 0;
    }
    coarse.leak[g - 1] = leak + sum[0];
    coarse.start[g]    = count;
    sum[0] = sum[g] = 0;
  }
  PetscCall(PetscFree3(first, seen, sum));
  PetscCall(PetscFree2(member, touched));
  PetscCall(ArasMgGraphDestroy(fine));
  *fine = coarse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The inverse masses of single nodes, and which of them are dropped. */
static void Weigh(const ArasMgGraph *graph, float inverse_mass[], int group[])
{
  for (int i = 0; i < graph->nodes; i++) {
    float diagonal = graph->leak[i];

    for (int e = graph->start[i]; e < graph->start[i + 1]; e++) diagonal += graph->links[e].weight;
    inverse_mass[i] = diagonal > 0 ? 1 / diagonal : 0;
    group[i]        = graph->leak[i] >= DOMINANT * diagonal ? DROPPED : FREE;
  }
}

/* Numbers the distinct coarse nodes that the ghosts were merged into, and makes their halo. The ghosts of one rank
   stand together, and its coarse nodes are told apart by a hash map. */
static PetscErrorCode CoarsenHalo(PetscSF fine, int fine_nodes, int nodes, int merged[], int *ghosts, PetscSF *coarse)
{
  int *const         ghost_merged = merged + fine_nodes;
  const PetscSFNode *owners;
  PetscSFNode       *roots;
  PetscInt           count;
  PetscHMapI         numbers;

  PetscFunctionBegin;
  *ghosts = 0;
  if (!fine) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasHaloFill(fine, MPI_INT, merged, ghost_merged));
  PetscCall(PetscSFGetGraph(fine, NULL, &count, NULL, &owners));
  PetscCall(PetscMalloc1(count, &roots));
  PetscCall(PetscHMapICreate(&numbers));
  for (PetscInt g = 0; g < count; g++) {
    PetscInt number;

    if (g > 0 && owners[g].rank != owners[g - 1].rank) PetscCall(PetscHMapIClear(numbers));
    if (ghost_merged[g] == DROPPED) continue;
    PetscCall(PetscHMapIGet(numbers, ghost_merged[g], &number));
    if (number < 0) {
      number        = (*ghosts)++;
      roots[number] = (PetscSFNode){owners[g].rank, ghost_merged[g]};
      PetscCall(PetscHMapISet(numbers, ghost_merged[g], number));
    }
    ghost_merged[g] = nodes + (int)number;
  }
  PetscCall(PetscHMapIDestroy(&numbers));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)fine), coarse));
  PetscCall(PetscSFSetGraph(*coarse, nodes, *ghosts, NULL, PETSC_OWN_POINTER, roots, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pairs the nodes of `guide` so many times over, and leaves the group of each in `merged`. The guide is contracted
   after each pass but the last, whose groups stay in `group`. Ghosts stay single. */
static PetscErrorCode PairRepeatedly(ArasMgGraph *guide, int passes, float quality, float *const inverse_mass[2],
                                     int group[], int merged[], int *groups)
{
  const int fine_nodes = guide->nodes;

  PetscFunctionBegin;
  for (int i = 0; i < fine_nodes; i++) merged[i] = i;
  for (int pass = 0; pass < passes; pass++) {
    int *const ghost_group = group + guide->nodes;

    for (int i = 0; pass > 0 && i < guide->nodes; i++) group[i] = FREE;
    for (int g = 0; g < guide->ghosts; g++) ghost_group[g] = DROPPED;
    *groups = Pair(guide, inverse_mass[pass % 2], 1 / quality, group, inverse_mass[1 - pass % 2]);
    for (int i = 0; i < fine_nodes; i++)
      if (merged[i] != DROPPED) merged[i] = group[merged[i]];
    if (pass == passes - 1) break;
    for (int g = 0; g < guide->ghosts; g++) ghost_group[g] = *groups + g;
    PetscCall(Contract(guide, group, *groups, guide->ghosts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgGraphCoarsen(ArasMgGraph *graph, bool convective, int passes, float quality, int merged[])
{
  const int   fine_nodes = graph->nodes, ghosts = graph->ghosts, room = fine_nodes + ghosts + 1;
  PetscSF     fine_halo = graph->halo, coarse_halo = NULL;
  ArasMgGraph symmetric = {0};
  float      *inverse_mass[2];
  int        *group, nodes = 0, coarse_ghosts = 0;

  PetscFunctionBegin;
  graph->halo = NULL;
  PetscCall(PetscMalloc3(room, &inverse_mass[0], room, &inverse_mass[1], room, &group));
  Weigh(graph, inverse_mass[0], group);
  if (convective) PetscCall(ArasMgGraphSymmetricPart(graph, &symmetric));
  PetscCall(PairRepeatedly(convective ? &symmetric : graph, passes, quality, inverse_mass, group, merged, &nodes));
  PetscCall(ArasMgGraphDestroy(&symmetric));
  PetscCall(CoarsenHalo(fine_halo, fine_nodes, nodes, merged, &coarse_ghosts, &coarse_halo));
  PetscCall(PetscArraycpy(group + graph->nodes, merged + fine_nodes, ghosts));
  PetscCall(Contract(graph, convective ? merged : group, nodes, coarse_ghosts));
  graph->halo = coarse_halo;
  PetscCall(PetscSFDestroy(&fine_halo));
  PetscCall(PetscFree3(inverse_mass[0], inverse_mass[1], group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

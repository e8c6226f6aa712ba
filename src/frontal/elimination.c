/* The elimination tree of an order and the lengths of the factor's columns, in time nearly linear in the edges. */
#include "frontal/elimination.h"

/* Each step adopts the trees that hold its earlier neighbours. `top` leads from a step towards its tree's root. */
static void FindParents(const FrontalGraph *graph, const PetscInt order[], PetscInt step[], PetscInt parent[],
                        PetscInt top[])
{
  const PetscInt n = graph->interior;

  for (PetscInt i = 0; i < graph->nodes.count; i++) step[i < n ? order[i] : i] = i;
  for (PetscInt i = 0; i < n; i++) {
    parent[i] = top[i] = n;
    for (PetscInt k = graph->edges.start[order[i]]; k < graph->edges.start[order[i] + 1]; k++) {
      for (PetscInt j = step[graph->edges.column[k]], above; j < i; j = above) {
        above  = top[j];
        top[j] = i;
        if (above == n) parent[j] = i;
      }
    }
  }
}

/* Renumbers the steps so that each subtree is a range that ends in its root. `place` first holds subtree sizes. */
static void Postorder(PetscInt n, const PetscInt order[], const PetscInt parent[], PetscInt place[], PetscInt end[],
                      FrontalElimination *e)
{
  for (PetscInt i = 0; i <= n; i++) place[i] = 1;
  for (PetscInt i = 0; i < n; i++) place[parent[i]] += place[i];
  place[n] = end[n] = n;
  for (PetscInt i = n - 1; i >= 0; i--) {
    const PetscInt size = place[i];

    place[i] = end[i] = end[parent[i]] - 1;
    end[parent[i]] -= size;
    e->node[place[i]]   = order[i];
    e->step[order[i]]   = place[i];
    e->parent[place[i]] = place[parent[i]];
  }
}

static inline PetscInt FindTop(PetscInt top[], PetscInt j)
{
  while (top[j] != j) j = top[j] = top[top[j]];
  return j;
}

/* A row of the factor fills the paths from its entries up to its diagonal. Its weight is added at each entry, and taken
   off where the paths of successive entries meet and above the diagonal; sums over subtrees then count it once. */
static void CountBorders(const FrontalGraph *graph, PetscInt previous[], PetscInt top[], FrontalElimination *e)
{
  const PetscInt n = graph->interior;

  for (PetscInt j = 0; j <= n; j++) {
    e->border[j] = 0;
    top[j]       = j;
  }
  for (PetscInt j = 0; j < graph->nodes.count; j++) previous[j] = -1;
  for (PetscInt j = 0; j < n; j++) {
    const PetscInt node = e->node[j], rows = FrontalNodeRows(graph, node);

    for (PetscInt k = graph->edges.start[node]; k < graph->edges.start[node + 1]; k++) {
      const PetscInt i = e->step[graph->edges.column[k]], weight = FrontalNodeRows(graph, graph->edges.column[k]);

      if (i < j) continue;
      e->border[j] += weight;
      if (previous[i] >= 0) e->border[FindTop(top, previous[i])] -= weight;
      previous[i] = j;
    }
    top[j] = e->parent[j];
    e->border[j] -= rows;
    e->border[e->parent[j]] += e->border[j];
    e->entries += rows * (rows + 2.0 * e->border[j]);
    e->flops += FrontalFlops(rows, e->border[j]);
  }
}

PetscErrorCode FrontalEliminationCreate(const FrontalGraph *graph, const PetscInt order[],
                                        FrontalElimination *elimination)
{
  const PetscInt      n = graph->interior;
  FrontalElimination *e = elimination;
  PetscInt           *parent, *work, *more_work;

  PetscFunctionBegin;
  e->entries = e->flops = 0;
  PetscCall(PetscMalloc4(n, &e->node, graph->nodes.count, &e->step, n, &e->parent, n + 1, &e->border));
  PetscCall(PetscMalloc3(n, &parent, graph->nodes.count + 1, &work, n + 1, &more_work));
  FindParents(graph, order, e->step, parent, work);
  Postorder(n, order, parent, work, more_work, e);
  CountBorders(graph, work, more_work, e);
  PetscCall(PetscFree3(parent, work, more_work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalEliminationDestroy(FrontalElimination *elimination)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(elimination->node, elimination->step, elimination->parent, elimination->border));
  PetscFunctionReturn(PETSC_SUCCESS);
}

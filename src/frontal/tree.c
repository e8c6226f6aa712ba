/* From an elimination tree to fronts, by relaxed amalgamation. */
#include "frontal/tree.h"

/* A child joins its parent if the zeros that this stores in each factor cost less than a front of its own: a fixed
   overhead, an index for each row of its border in every solve, and the moving of its Schur complement. */
static PetscBool IsWorthMerging(PetscLogDouble pivots, PetscLogDouble border, PetscLogDouble parent_size)
{
  return (PetscBool)(pivots * (parent_size - border) <= 12 + border * (0.5 + border / 200));
}

static void TryMerging(const FrontalElimination *e, PetscInt child, PetscInt pivots[], PetscInt front_of[])
{
  const PetscInt parent = e->parent[child];

  if (!IsWorthMerging(pivots[child], e->border[child], pivots[parent] + e->border[parent])) return;
  pivots[parent] += pivots[child];
  front_of[child] = -1;
}

/* Gives each step its front, and returns their number. The child with the longest border is tried first. */
static PetscInt Amalgamate(const FrontalGraph *graph, const FrontalElimination *e, PetscInt pivots[], PetscInt child[],
                           PetscInt sibling[], PetscInt front_of[])
{
  const PetscInt n     = graph->count;
  PetscInt       count = 0;

  for (PetscInt j = 0; j <= n; j++) child[j] = -1;
  for (PetscInt j = 0; j < n; j++) {
    PetscInt *link = child + e->parent[j];

    pivots[j]   = FrontalNodeRows(graph, e->node[j]);
    front_of[j] = 0;
    for (PetscInt c = child[j]; c >= 0; c = sibling[c]) TryMerging(e, c, pivots, front_of);
    if (*link >= 0 && e->border[*link] > e->border[j]) link = sibling + *link;
    sibling[j] = *link;
    *link      = j;
  }
  for (PetscInt j = 0; j < n; j++)
    if (front_of[j] == 0) front_of[j] = count++;
  for (PetscInt j = n - 1; j >= 0; j--)
    if (front_of[j] < 0) front_of[j] = front_of[e->parent[j]];
  return count;
}

/* The last step of a front tells its size and its parent. */
static void DescribeFronts(PetscInt n, const FrontalElimination *e, const PetscInt pivots[], const PetscInt front_of[],
                           PetscInt parent[], FrontalTree *tree)
{
  for (PetscInt j = 0; j < n; j++) {
    const PetscInt f = front_of[j], above = e->parent[j] < n ? front_of[e->parent[j]] : tree->front_count;

    if (above == f) continue;
    parent[f] = above;
    tree->child_count[above]++;
    tree->first[f + 1]        = tree->first[f] + pivots[j];
    tree->border_start[f + 1] = tree->border_start[f] + e->border[j];
  }
}

static void PlaceRows(const FrontalGraph *graph, const FrontalElimination *e, const PetscInt front_of[],
                      PetscInt next[], PetscInt node_at[], FrontalTree *tree)
{
  for (PetscInt f = 0; f < tree->front_count; f++) next[f] = tree->first[f];
  for (PetscInt j = 0; j < graph->count; j++) {
    const PetscInt node = e->node[j];

    node_at[next[front_of[j]]] = node;
    for (PetscInt row = graph->first_row[node]; row < graph->first_row[node + 1]; row++) {
      tree->position[row]            = next[front_of[j]]++;
      tree->row[tree->position[row]] = row;
    }
  }
}

/* A node lies in the border of each front on the paths from its earlier neighbours up to its own front. */
static void FillBorders(const FrontalGraph *graph, const FrontalElimination *e, const PetscInt front_of[],
                        const PetscInt parent[], const PetscInt node_at[], PetscInt filled[], FrontalTree *tree)
{
  for (PetscInt f = 0; f < tree->front_count; f++) filled[f] = 0;
  for (PetscInt position = 0, rows; position < tree->size; position += rows) {
    const PetscInt node = node_at[position], own = front_of[e->step[node]];

    rows = FrontalNodeRows(graph, node);
    for (PetscInt k = graph->start[node]; k < graph->start[node + 1]; k++) {
      for (PetscInt f = front_of[e->step[graph->neighbour[k]]]; f < own; f = parent[f]) {
        PetscInt *const end = tree->border + tree->border_start[f] + filled[f];

        if (filled[f] > 0 && end[-1] >= position) break;
        for (PetscInt i = 0; i < rows; i++) end[i] = position + i;
        filled[f] += rows;
      }
    }
  }
}

static PetscErrorCode BuildFronts(const FrontalGraph *graph, const FrontalElimination *e, FrontalTree *tree)
{
  const PetscInt n = graph->count;
  PetscInt      *pivots, *front_of, *parent, *work, *node_at, count;

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(n, &pivots, n, &front_of, n, &parent, n + 1, &work, tree->size, &node_at));
  tree->front_count = count = Amalgamate(graph, e, pivots, work, parent, front_of);
  PetscCall(PetscCalloc3(count + 1, &tree->first, count + 1, &tree->child_count, count + 1, &tree->border_start));
  DescribeFronts(n, e, pivots, front_of, parent, tree);
  PetscCall(
      PetscMalloc3(tree->size, &tree->row, tree->size, &tree->position, tree->border_start[count], &tree->border));
  PlaceRows(graph, e, front_of, work, node_at, tree);
  FillBorders(graph, e, front_of, parent, node_at, work, tree);
  PetscCall(PetscFree5(pivots, front_of, parent, work, node_at));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalTreeCreate(const FrontalMatrix *matrix, PCFrontalOrdering ordering, FrontalTree *tree)
{
  FrontalGraph       graph;
  FrontalElimination elimination;

  PetscFunctionBegin;
  PetscCall(FrontalGraphCreate(matrix, &graph));
  PetscCall(FrontalOrder(&graph, ordering, &elimination));
  PetscCall(PetscInfo(NULL, "%" PetscInt_FMT " rows make %" PetscInt_FMT " nodes; LU needs %g entries and %g flops\n",
                      matrix->size, graph.count, elimination.entries, elimination.flops));
  tree->size     = matrix->size;
  tree->ordering = elimination.ordering;
  PetscCall(BuildFronts(&graph, &elimination, tree));
  PetscCall(FrontalEliminationDestroy(&elimination));
  PetscCall(FrontalGraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalTreeDestroy(FrontalTree *tree)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(tree->first, tree->child_count, tree->border_start));
  PetscCall(PetscFree3(tree->row, tree->position, tree->border));
  *tree = (FrontalTree){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

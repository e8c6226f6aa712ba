/* From an elimination tree to fronts, by relaxed amalgamation. */
#include "frontal/tree.h"

/* Trees in use, in lists by their hash. */
enum { SHELVES = 1024 };
static FrontalTree *shelves[SHELVES];

/* In stored zeros: the cost of a front, of a row of its border, and of an entry of its Schur complement. */
static const PetscReal front_cost = 24, index_cost = 0.75, moving_cost = 0.005;

/* A child joins its parent if the zeros in each factor of the joint front cost less than a front of its own. */
static void TryMerging(const FrontalElimination *e, PetscInt child, PetscInt pivots[], PetscReal zeros[],
                       PetscInt front_of[])
{
  const PetscInt  parent = e->parent[child];
  const PetscReal border = e->border[child], added = pivots[child] * (pivots[parent] + e->border[parent] - border);

  if (added > 0 && zeros[parent] + zeros[child] + added > front_cost + border * (index_cost + border * moving_cost))
    return;
  zeros[parent] += zeros[child] + added;
  pivots[parent] += pivots[child];
  front_of[child] = -1;
}

/* Gives each step its front, and returns their number. The child with the longest border is tried first. */
static PetscInt Amalgamate(const FrontalGraph *graph, const FrontalElimination *e, PetscInt pivots[], PetscReal zeros[],
                           PetscInt child[], PetscInt sibling[], PetscInt front_of[])
{
  const PetscInt n     = graph->count;
  PetscInt       count = 0;

  for (PetscInt j = 0; j <= n; j++) child[j] = -1;
  for (PetscInt j = 0; j < n; j++) {
    PetscInt *link = child + e->parent[j];

    pivots[j]   = FrontalNodeRows(graph, e->node[j]);
    front_of[j] = 0;
    zeros[j]    = 0;
    for (PetscInt c = child[j]; c >= 0; c = sibling[c]) TryMerging(e, c, pivots, zeros, front_of);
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
  PetscReal     *zeros;

  PetscFunctionBegin;
  PetscCall(PetscMalloc6(n, &zeros, n, &pivots, n, &front_of, n, &parent, n + 1, &work, tree->size, &node_at));
  tree->front_count = count = Amalgamate(graph, e, pivots, zeros, work, parent, front_of);
  PetscCall(PetscCalloc3(count + 1, &tree->first, count + 1, &tree->child_count, count + 1, &tree->border_start));
  DescribeFronts(n, e, pivots, front_of, parent, tree);
  PetscCall(
      PetscMalloc3(tree->size, &tree->row, tree->size, &tree->position, tree->border_start[count], &tree->border));
  PlaceRows(graph, e, front_of, work, node_at, tree);
  FillBorders(graph, e, front_of, parent, node_at, work, tree);
  PetscCall(PetscFree6(zeros, pivots, front_of, parent, work, node_at));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(const FrontalMatrix *matrix, PCFrontalOrdering ordering, FrontalTree *tree)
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

ARAS_KERNEL static uint64_t Hash(PetscInt count, const PetscInt values[])
{
  uint64_t hash = (uint64_t)count;

  for (PetscInt i = 0; i < count; i++) {
    uint64_t bits = (((uint64_t)i << 32U) ^ (uint64_t)values[i]) * 0x9E3779B97F4A7C15U;

    bits = (bits ^ (bits >> 32U)) * 0xBF58476D1CE4E5B9U;
    hash += bits ^ (bits >> 29U);
  }
  return hash;
}

/* PETSc compares only counters of changes, which two different matrices may share, so the pattern itself is hashed. */
PetscErrorCode FrontalTreeGet(const FrontalMatrix *matrix, PCFrontalOrdering ordering, FrontalTree **tree,
                              PetscBool *analysed)
{
  const PetscInt n     = matrix->size;
  const uint64_t hash  = 3 * Hash(n + 1, matrix->start) + Hash(matrix->start[n], matrix->column) + ordering;
  FrontalTree   *found = shelves[hash % SHELVES];

  PetscFunctionBegin;
  while (found && (found->hash != hash || found->size != n)) found = found->next;
  *analysed = found ? PETSC_FALSE : PETSC_TRUE;
  if (!found) {
    PetscCall(PetscNew(&found));
    PetscCall(Analyse(matrix, ordering, found));
    found->hash             = hash;
    found->next             = shelves[hash % SHELVES];
    shelves[hash % SHELVES] = found;
  }
  found->users++;
  *tree = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalTreeRelease(FrontalTree **tree)
{
  FrontalTree *released = *tree, **link;

  PetscFunctionBegin;
  *tree = NULL;
  if (!released || --released->users > 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (link = shelves + released->hash % SHELVES; *link != released;) link = &(*link)->next;
  *link = released->next;
  PetscCall(PetscFree3(released->first, released->child_count, released->border_start));
  PetscCall(PetscFree3(released->row, released->position, released->border));
  PetscCall(PetscFree(released));
  PetscFunctionReturn(PETSC_SUCCESS);
}

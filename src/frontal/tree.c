/* From an elimination tree to fronts, by relaxed amalgamation. */
#include "frontal/tree.h"

#include "frontal/order.h"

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
  const PetscInt n     = graph->interior;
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
  for (PetscInt p = graph->nodes.first[graph->interior]; p < tree->size; p++) {
    tree->row[p] = tree->position[p] = p;
    node_at[p]                       = graph->nodes.block_of[p];
  }
  for (PetscInt j = 0; j < graph->interior; j++) {
    const PetscInt node = e->node[j];

    node_at[next[front_of[j]]] = node;
    for (PetscInt r = graph->nodes.first[node]; r < graph->nodes.first[node + 1]; r++) {
      const PetscInt row = graph->nodes.row[r];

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
    for (PetscInt k = graph->edges.start[node]; k < graph->edges.start[node + 1]; k++) {
      for (PetscInt f = front_of[e->step[graph->edges.column[k]]]; f < own; f = parent[f]) {
        PetscInt *const end = tree->border + tree->border_start[f] + filled[f];

        if (filled[f] > 0 && end[-1] >= position) break;
        for (PetscInt i = 0; i < rows; i++) end[i] = position + i;
        filled[f] += rows;
      }
    }
  }
}

/* Appends a front with the positions up to `end` as its pivots, and the marked ones after them as its border. */
static void AppendFront(FrontalTree *tree, PetscInt end, PetscInt children, const char marked[])
{
  const PetscInt f    = tree->front_count++;
  size_t         next = tree->border_start[f];

  for (PetscInt p = end; p < tree->size; p++)
    if (marked[p]) tree->border[next++] = p;
  tree->first[f + 1]        = end;
  tree->child_count[f]      = children;
  tree->border_start[f + 1] = next;
}

/* Marks the positions that the matrix couples to a separator. */
static void MarkNeighbours(const FrontalGraph *graph, PetscInt first, PetscInt end, char marked[])
{
  for (PetscInt p = first; p < end; p++)
    for (PetscInt k = graph->edges.start[graph->nodes.block_of[p]];
         k < graph->edges.start[graph->nodes.block_of[p] + 1]; k++)
      if (graph->edges.column[k] >= graph->interior) marked[graph->nodes.first[graph->edges.column[k]]] = 1;
}

/* Each branch tells its leader which rows of the separators above it lie in its border. */
static PetscErrorCode AppendSeparators(const FrontalTeam *team, FrontalTree *tree)
{
  const PetscInt n = tree->size, owned = FrontalOwnedRows(team, n);
  PetscInt       roots = tree->child_count[tree->front_count];
  char          *own, *other;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(n + 1, &own, n + 1, &other));
  for (size_t k = 0; k < tree->border_start[tree->front_count]; k++) own[tree->border[k]] = 1;
  for (PetscInt level = 1; level <= team->led; level++, roots = 1) {
    const PetscInt first = team->first[level], end = team->first[level + 1];

    PetscCall(FrontalReceive(team, team->source[level], other + first, n - first));
    AppendFront(tree, first, 0, other);
    for (PetscInt p = end; p < n; p++) own[p] = (char)(own[p] || other[p]);
    MarkNeighbours(&tree->graph, first, end, own);
    AppendFront(tree, end, roots + 1, own);
  }
  if (roots != 1) AppendFront(tree, owned, roots, own);
  if (team->target >= 0) PetscCall(FrontalSend(team, team->target, own + owned, n - owned));
  PetscCall(PetscFree2(own, other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildFronts(const FrontalTeam *team, const FrontalElimination *e, FrontalTree *tree)
{
  const FrontalGraph *graph = &tree->graph;
  const PetscInt      n = graph->interior, top = team ? 2 * team->led + 1 : 0;
  const size_t        top_borders = (size_t)top * (graph->nodes.count - n);
  PetscInt           *pivots, *front_of, *parent, *work, *node_at, count;
  PetscReal          *zeros;

  PetscFunctionBegin;
  PetscCall(PetscMalloc6(n, &zeros, n, &pivots, graph->nodes.count, &front_of, n, &parent, n + 1, &work, tree->size,
                         &node_at));
  tree->front_count = tree->interior_fronts = count = Amalgamate(graph, e, pivots, zeros, work, parent, front_of);
  for (PetscInt j = n; j < graph->nodes.count; j++) front_of[j] = count;
  PetscCall(PetscCalloc3(count + top + 1, &tree->first, count + top + 1, &tree->child_count, count + top + 1,
                         &tree->border_start));
  DescribeFronts(n, e, pivots, front_of, parent, tree);
  PetscCall(PetscMalloc3(tree->size, &tree->row, tree->size, &tree->position, tree->border_start[count] + top_borders,
                         &tree->border));
  PlaceRows(graph, e, front_of, work, node_at, tree);
  FillBorders(graph, e, front_of, parent, node_at, work, tree);
  PetscCall(PetscFree6(zeros, pivots, front_of, parent, work, node_at));
  if (team) PetscCall(AppendSeparators(team, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(const FrontalMatrix *matrix, PCFrontalOrdering ordering, FrontalTree *tree)
{
  FrontalElimination elimination;

  PetscFunctionBegin;
  tree->size = matrix->csr.rows;
  PetscCall(FrontalGraphCreate(matrix, &tree->graph));
  PetscCall(FrontalOrder(&tree->graph, ordering, &elimination));
  PetscCall(PetscInfo(NULL, "%" PetscInt_FMT " rows make %" PetscInt_FMT " nodes; LU needs %g entries and %g flops\n",
                      tree->size, tree->graph.nodes.count, elimination.entries, elimination.flops));
  tree->ordering = elimination.ordering;
  PetscCall(BuildFronts(matrix->team, &elimination, tree));
  PetscCall(FrontalEliminationDestroy(&elimination));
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

static PetscErrorCode Fits(const FrontalTree *tree, uint64_t hash, const FrontalMatrix *matrix, PetscBool *fits)
{
  PetscFunctionBegin;
  *fits = PETSC_FALSE;
  if (tree && tree->hash == hash) PetscCall(FrontalGraphFits(&tree->graph, &matrix->csr, fits));
  PetscCall(FrontalAgree(matrix->team, fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc compares only counters of changes, which two different matrices may share. So a hash of the pattern finds the
   candidates, and each is checked against the pattern itself. */
PetscErrorCode FrontalTreeGet(const FrontalMatrix *matrix, PCFrontalOrdering ordering, FrontalTree *earlier,
                              FrontalTree **tree, PetscBool *analysed)
{
  const ArasCsr *a     = &matrix->csr;
  const uint64_t hash  = 3 * Hash(a->rows + 1, a->start) + Hash(a->start[a->rows], a->column) + ordering;
  FrontalTree  **shelf = shelves + hash % SHELVES, *found = matrix->team ? earlier : *shelf;
  PetscBool      fits;

  PetscFunctionBegin;
  PetscCall(Fits(found, hash, matrix, &fits));
  while (!fits && found && found->next) {
    found = found->next;
    PetscCall(Fits(found, hash, matrix, &fits));
  }
  *analysed = (PetscBool)!fits;
  if (!fits) {
    PetscCall(PetscNew(&found));
    PetscCall(Analyse(matrix, ordering, found));
    found->hash = hash;
  }
  if (!fits && !matrix->team) {
    found->next = *shelf;
    *shelf      = found;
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
  for (link = shelves + released->hash % SHELVES; *link && *link != released;) link = &(*link)->next;
  if (*link) *link = released->next;
  PetscCall(FrontalGraphDestroy(&released->graph));
  PetscCall(PetscFree3(released->first, released->child_count, released->border_start));
  PetscCall(PetscFree3(released->row, released->position, released->border));
  PetscCall(PetscFree(released));
  PetscFunctionReturn(PETSC_SUCCESS);
}

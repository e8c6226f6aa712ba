/* The far end of a component is found as by George and Liu, "An implementation of a pseudoperipheral node finder",
   1979. Unlike the searches of sparse/search.h, these cross the ranks, a level at a time. */
#include "gprems/levels.h"
#include "base/list.h"
#include "sparse/graph.h"
#include "sparse/route.h"

enum { UNSEEN = -1, MOST_SEARCHES = 4 };

typedef struct {
  ArasLevels     *levels;
  const PetscInt *start, *neighbours;
  ArasList        seen; /* the local vertices of the latest search, level by level */
  PetscInt        last; /* where its last level begins in that list */
} Search;

static PetscInt Degree(const Search *search, PetscInt vertex)
{
  return search->start[vertex + 1] - search->start[vertex];
}

/* Of several possible parents the least is kept, so that the order of arrival does not matter. */
static PetscErrorCode Visit(Search *search, PetscInt vertex, PetscInt level, PetscInt parent)
{
  ArasLevels    *levels = search->levels;
  const PetscInt local  = vertex - levels->layout->rstart;

  PetscFunctionBegin;
  if (levels->level[local] == UNSEEN) {
    levels->level[local]  = level;
    levels->parent[local] = parent;
    PetscCall(ArasListAppend(&search->seen, local));
  } else if (levels->level[local] == level) levels->parent[local] = PetscMin(levels->parent[local], parent);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VisitRemote(Search *search, const ArasList *vertices, const ArasList *parents, PetscInt level)
{
  ArasRoute route;
  PetscInt *arrived, *their_parents;

  PetscFunctionBegin;
  PetscCall(ArasRouteCreateToOwners(search->levels->layout, vertices->count, vertices->items, &route));
  PetscCall(ArasRouteSend(&route, vertices->items, &arrived));
  PetscCall(ArasRouteSend(&route, parents->items, &their_parents));
  for (PetscInt i = 0; i < route.received; i++) PetscCall(Visit(search, arrived[i], level, their_parents[i]));
  PetscCall(PetscFree(arrived));
  PetscCall(PetscFree(their_parents));
  PetscCall(ArasRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives `level` to the unseen neighbours of the vertices that were seen from place `first` on. */
static PetscErrorCode Expand(Search *search, PetscInt first, PetscInt level)
{
  const PetscLayout layout = search->levels->layout;
  const PetscInt    end    = search->seen.count;
  ArasList          remote = {0}, parents = {0};
  PetscBool         crossing;

  PetscFunctionBegin;
  for (PetscInt i = first; i < end; i++) {
    const PetscInt vertex = search->seen.items[i];

    for (PetscInt k = search->start[vertex]; k < search->start[vertex + 1]; k++) {
      const PetscInt other = search->neighbours[k];

      if (other >= layout->rstart && other < layout->rend) {
        PetscCall(Visit(search, other, level, layout->rstart + vertex));
        continue;
      }
      PetscCall(ArasListAppend(&remote, other));
      PetscCall(ArasListAppend(&parents, layout->rstart + vertex));
    }
  }
  PetscCall(ArasAnyRank(layout->comm, remote.count > 0 ? PETSC_TRUE : PETSC_FALSE, &crossing));
  if (crossing) PetscCall(VisitRemote(search, &remote, &parents, level));
  PetscCall(ArasListFree(&remote));
  PetscCall(ArasListFree(&parents));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the latest search by one from `root`, whose levels are numbered after those of earlier components. */
static PetscErrorCode SearchFrom(Search *search, PetscInt root, PetscInt *depth)
{
  const ArasLevels *levels  = search->levels;
  PetscBool         growing = PETSC_TRUE;
  PetscInt          first   = 0;

  PetscFunctionBegin;
  while (search->seen.count > 0) levels->level[search->seen.items[--search->seen.count]] = UNSEEN;
  if (root >= levels->layout->rstart && root < levels->layout->rend) PetscCall(Visit(search, root, levels->count, -1));
  for (*depth = 0; growing; ++*depth) {
    search->last = first;
    first        = search->seen.count;
    PetscCall(Expand(search, search->last, levels->count + *depth + 1));
    PetscCall(ArasAnyRank(levels->layout->comm, search->seen.count > first ? PETSC_TRUE : PETSC_FALSE, &growing));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first vertex of least degree in the last level of the latest search. */
static PetscErrorCode FarEnd(const Search *search, PetscInt *end)
{
  const PetscLayout layout = search->levels->layout;
  PetscInt64        least  = INT64_MAX;

  PetscFunctionBegin;
  for (PetscInt i = search->last; i < search->seen.count; i++) {
    const PetscInt vertex = search->seen.items[i];

    least = PetscMin(least, (PetscInt64)Degree(search, vertex) * layout->N + layout->rstart + vertex);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPIU_INT64, MPI_MIN, layout->comm));
  *end = (PetscInt)(least % layout->N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddComponent(Search *search, PetscInt root)
{
  PetscInt depth, before = 0;

  PetscFunctionBegin;
  search->seen.count = 0;
  PetscCall(SearchFrom(search, root, &depth));
  for (int searches = 1; searches < MOST_SEARCHES && depth > before; searches++) {
    before = depth;
    PetscCall(FarEnd(search, &root));
    PetscCall(SearchFrom(search, root, &depth));
  }
  search->levels->count += depth;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Vertices without neighbours, such as Dirichlet rows, may lie anywhere, and are spread over the levels. */
static PetscErrorCode AddAll(Search *search)
{
  ArasLevels       *levels = search->levels;
  const PetscLayout layout = levels->layout;

  PetscFunctionBegin;
  for (PetscInt next = 0;;) {
    PetscInt root;

    while (next < layout->n && (levels->level[next] != UNSEEN || Degree(search, next) == 0)) next++;
    root = next < layout->n ? layout->rstart + next : layout->N;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &root, 1, MPIU_INT, MPI_MIN, layout->comm));
    if (root == layout->N) break;
    PetscCall(AddComponent(search, root));
  }
  if (levels->count == 0) levels->count = layout->N;
  for (PetscInt i = 0; i < layout->n; i++) {
    if (levels->level[i] != UNSEEN) continue;
    levels->level[i]  = (layout->rstart + i) % levels->count;
    levels->parent[i] = -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLevelsCreate(Mat matrix, PetscInt block_size, ArasLevels *levels)
{
  Search    search = {.levels = levels};
  Mat       graph;
  PetscInt  vertices;
  PetscBool done;

  PetscFunctionBegin;
  *levels = (ArasLevels){0};
  PetscCall(ArasNodeLayout(matrix, block_size, &levels->layout));
  PetscCall(ArasThinNodeGraph(matrix, levels->layout, block_size, PETSC_FALSE, &graph));
  PetscCall(PetscMalloc2(levels->layout->n, &levels->level, levels->layout->n, &levels->parent));
  for (PetscInt i = 0; i < levels->layout->n; i++) levels->level[i] = UNSEEN;
  PetscCall(MatGetRowIJ(graph, 0, PETSC_FALSE, PETSC_FALSE, &vertices, &search.start, &search.neighbours, &done));
  PetscCall(AddAll(&search));
  PetscCall(MatRestoreRowIJ(graph, 0, PETSC_FALSE, PETSC_FALSE, &vertices, &search.start, &search.neighbours, &done));
  PetscCall(ArasListFree(&search.seen));
  PetscCall(MatDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLevelsDestroy(ArasLevels *levels)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(levels->level, levels->parent));
  PetscCall(PetscLayoutDestroy(&levels->layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLevelsCut(const ArasLevels *levels, PetscInt parts, PetscInt overlap, PetscInt starts[])
{
  const PetscLayout layout = levels->layout;
  PetscInt         *before; /* the vertices in earlier levels */
  PetscMPIInt       length;

  PetscFunctionBegin;
  PetscCall(PetscMPIIntCast(levels->count + 1, &length));
  PetscCall(PetscCalloc1(length, &before));
  for (PetscInt i = 0; i < layout->n; i++) before[levels->level[i] + 1]++;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, before, length, MPIU_INT, MPI_SUM, layout->comm));
  for (PetscInt level = 0; level < levels->count; level++) before[level + 1] += before[level];
  starts[0] = 0;
  for (PetscInt part = 1; part < parts; part++) {
    const PetscInt   latest = levels->count - (parts - part) * overlap;
    const PetscInt64 ideal  = (PetscInt64)layout->N * part / parts;
    PetscInt         start  = starts[part - 1] + overlap;

    /* The middle of the shared levels should lie at the ideal cut. */
    while (start < latest && before[start + (overlap + 1) / 2] < ideal) start++;
    starts[part] = start;
  }
  starts[parts] = levels->count;
  PetscCall(PetscFree(before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

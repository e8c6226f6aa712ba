/* Reverse Cuthill-McKee on the graph of the blocks, from a pseudoperipheral vertex. PETSc's wants the graph sorted and
   made a matrix, which costs more than the ordering does. */
#include "ilu/variable/blocks.h"

typedef struct {
  const ArasVbGraph *graph;
  PetscInt          *queue, *degrees;
  PetscInt          *visit, visits; /* the latest search to reach each vertex, counted from 1 */
} Search;

/* The outcome of a search: the vertices in its queue, its levels, and where the last of them begins. */
typedef struct {
  PetscInt count, levels, last;
} Reach;

/* Queues the component of the root breadth first. `by_degree` sorts what each vertex adds. */
static PetscErrorCode Explore(Search *search, PetscInt root, PetscBool by_degree, Reach *reach)
{
  const ArasVbGraph *graph = search->graph;
  const PetscInt     stamp = ++search->visits;
  PetscInt          *queue = search->queue, *visit = search->visit, count = 1;

  PetscFunctionBegin;
  *reach      = (Reach){0};
  queue[0]    = root;
  visit[root] = stamp;
  for (PetscInt head = 0, level_end = 0; head < count; head++) {
    const PetscInt v = queue[head], before = count;

    if (head == level_end) {
      *reach    = (Reach){.levels = reach->levels + 1, .last = head};
      level_end = count;
    }
    for (PetscInt q = graph->start[v], end = graph->start[v + 1]; q < end; q++) {
      const PetscInt w = graph->neighbour[q];

      queue[count] = w;
      count += visit[w] != stamp;
      visit[w] = stamp;
    }
    if (!by_degree || count - before < 2) continue;
    for (PetscInt k = before; k < count; k++) search->degrees[k] = ArasVbDegree(graph, queue[k]);
    PetscCall(PetscSortIntWithArray(count - before, search->degrees + before, queue + before));
  }
  reach->count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the component of the seed in the queue, in Cuthill and McKee's order from one of its far ends. */
static PetscErrorCode OrderComponent(Search *search, PetscInt seed, PetscInt *count)
{
  Reach    reach;
  PetscInt levels;

  PetscFunctionBegin;
  PetscCall(Explore(search, seed, PETSC_FALSE, &reach));
  do {
    PetscInt root = search->queue[reach.last];

    for (PetscInt k = reach.last; k < reach.count; k++)
      if (ArasVbDegree(search->graph, search->queue[k]) < ArasVbDegree(search->graph, root)) root = search->queue[k];
    levels = reach.levels;
    PetscCall(Explore(search, root, PETSC_TRUE, &reach));
  } while (reach.levels > levels);
  *count = reach.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the vertices would lie less far behind their first neighbours, in all, than they do now. */
static PetscBool ShrinksEnvelope(const ArasVbGraph *graph, const PetscInt place[])
{
  PetscInt64 change = 0;

  for (PetscInt v = 0; v < graph->vertices; v++) {
    PetscInt first = v, first_place = place[v];

    for (PetscInt q = graph->start[v]; q < graph->start[v + 1]; q++) {
      first       = PetscMin(first, graph->neighbour[q]);
      first_place = PetscMin(first_place, place[graph->neighbour[q]]);
    }
    change += (place[v] - first_place) - (v - first);
  }
  return (PetscBool)(change < 0);
}

PetscErrorCode ArasVbNarrowBand(const ArasVbSparse *sparse, ArasVbBlocks *blocks)
{
  const PetscInt n = blocks->count;
  ArasVbGraph    graph;
  Search         search = {.graph = &graph};
  PetscInt      *place;

  PetscFunctionBegin;
  PetscCall(ArasVbGraphCreate(sparse->start, sparse->column, blocks, &graph));
  PetscCall(PetscCalloc4(n + 1, &search.queue, n, &search.degrees, n, &search.visit, n, &place));
  for (PetscInt seed = 0, placed = 0, count = 0; seed < n; seed++) {
    if (search.visit[seed]) continue;
    PetscCall(OrderComponent(&search, seed, &count));
    while (count > 0) place[search.queue[--count]] = placed++;
  }
  if (ShrinksEnvelope(&graph, place)) PetscCall(ArasVbBlocksRelabel(blocks, place));
  PetscCall(PetscFree4(search.queue, search.degrees, search.visit, place));
  PetscCall(ArasVbGraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "sparse/search.h"

/* Visits the vertices that can be reached from `root` through those whose mark is `from`, and marks them `to`. */
static PetscInt Search(const ArasCsr *graph, PetscInt root, PetscInt from, PetscInt to, PetscInt mark[],
                       PetscInt queue[])
{
  PetscInt count = 1;

  queue[0]   = root;
  mark[root] = to;
  for (PetscInt head = 0; head < count; head++) {
    const PetscInt vertex = queue[head], end = graph->start[vertex + 1];

    for (PetscInt e = graph->start[vertex]; e < end; e++) {
      const PetscInt neighbour = graph->column[e];

      if (neighbour < 0 || neighbour >= graph->rows || mark[neighbour] != from) continue;
      mark[neighbour] = to;
      queue[count++]  = neighbour;
    }
  }
  return count;
}

PetscInt ArasSearchFromFarEnd(const ArasCsr *graph, PetscInt root, PetscInt from, PetscInt to, PetscInt mark[],
                              PetscInt queue[])
{
  const PetscInt seen = -1 - to, count = Search(graph, root, from, seen, mark, queue);
  PetscInt       reached = Search(graph, queue[count - 1], seen, to, mark, queue);

  /* In a directed graph the far end may not lead back, but the root leads to all that is left. */
  if (reached < count && mark[root] == seen) reached += Search(graph, root, seen, to, mark, queue + reached);
  for (PetscInt head = 0; reached < count; head++)
    for (PetscInt e = graph->start[queue[head]]; e < graph->start[queue[head] + 1]; e++) {
      const PetscInt neighbour = graph->column[e];

      if (neighbour >= 0 && neighbour < graph->rows && mark[neighbour] == seen)
        reached += Search(graph, neighbour, seen, to, mark, queue + reached);
    }
  return count;
}

PetscErrorCode ArasReverseCuthillMcKee(const ArasCsr *graph, PetscInt order[])
{
  PetscInt *mark, count = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(graph->rows, &mark));
  for (PetscInt root = 0; root < graph->rows; root++)
    if (mark[root] == 0) count += ArasSearchFromFarEnd(graph, root, 0, 1, mark, order + count);
  for (PetscInt low = 0, high = count - 1; low < high; low++, high--) {
    const PetscInt vertex = order[low];

    order[low]  = order[high];
    order[high] = vertex;
  }
  PetscCall(PetscFree(mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOrderByPetsc(const ArasCsr *graph, MatOrderingType type, PetscInt order[])
{
  const PetscInt  n = graph->rows;
  const PetscInt *indices;
  PetscScalar    *values;
  Mat             pattern;
  IS              rows, columns;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->start[n], &values));
  for (PetscInt q = 0; q < graph->start[n]; q++) values[q] = 1;
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, graph->start, graph->column, values, &pattern));
  PetscCall(MatSetOption(pattern, MAT_STRUCTURALLY_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatGetOrdering(pattern, type, &rows, &columns));
  PetscCall(ISGetIndices(rows, &indices));
  PetscCall(PetscArraycpy(order, indices, n));
  PetscCall(ISRestoreIndices(rows, &indices));
  PetscCall(ISDestroy(&rows));
  PetscCall(ISDestroy(&columns));
  PetscCall(MatDestroy(&pattern));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

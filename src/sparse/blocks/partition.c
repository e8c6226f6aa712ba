/* Partitions into blocks, and their quotient graphs. */
#include "sparse/blocks.h"

/* Turns counts at start[1...] into the places where each list begins, still shifted by one. Filling list i through
   start[i + 1]++ then leaves compressed rows. */
static void PrepareLists(PetscInt lists, PetscInt start[])
{
  for (PetscInt i = 1, total = 0; i <= lists; i++) {
    const PetscInt count = start[i];

    start[i] = total;
    total += count;
  }
}

PetscErrorCode ArasRowBlocksCreate(PetscInt rows, PetscInt size, ArasRowBlocks *blocks)
{
  PetscFunctionBegin;
  *blocks = (ArasRowBlocks){.rows = rows};
  PetscCall(PetscMalloc3(rows + 1, &blocks->first, rows, &blocks->row, rows, &blocks->block_of));
  blocks->first[0] = 0;
  for (PetscInt i = 0; i < rows && size > 0; i++) ArasRowBlocksAppend(blocks, i, (PetscBool)(i % size == 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRowBlocksRelabel(ArasRowBlocks *blocks, const PetscInt target[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(blocks->first, blocks->rows + 1));
  blocks->count = 0;
  for (PetscInt i = 0; i < blocks->rows; i++) {
    const PetscInt block = blocks->block_of[i] = target[blocks->block_of[i]];

    blocks->first[block + 1]++;
    blocks->count = PetscMax(blocks->count, block + 1);
  }
  PrepareLists(blocks->count, blocks->first);
  for (PetscInt i = 0; i < blocks->rows; i++) blocks->row[blocks->first[blocks->block_of[i] + 1]++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRowBlocksDestroy(ArasRowBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(blocks->first, blocks->row, blocks->block_of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A symmetric graph needs no counting. */
static PetscErrorCode Transpose(const ArasCsr *graph, PetscBool symmetric, ArasCsr *transposed)
{
  const PetscInt n = graph->rows, edges = graph->start[n], *column = graph->column;

  PetscFunctionBegin;
  PetscCall(ArasCsrCreate(n, edges, PETSC_FALSE, transposed));
  PetscInt *const next = transposed->start + 1, *const list = transposed->column;

  if (symmetric) PetscCall(PetscArraycpy(next, graph->start, n));
  else {
    PetscCall(PetscArrayzero(next, n));
    for (PetscInt q = 0; q < edges; q++) next[column[q]]++;
    PrepareLists(n, transposed->start);
  }
  for (PetscInt v = 0; v < n; v++)
    for (PetscInt q = graph->start[v], end = graph->start[v + 1]; q < end; q++) list[next[column[q]]++] = v;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends w to the list of v, the last so far, unless it is there. seen[w] is 1 more than the last list that got w. */
static inline PetscInt Append(PetscInt v, PetscInt w, PetscInt seen[], PetscInt list[], PetscInt length)
{
  list[length] = w;
  length += seen[w] != v + 1;
  seen[w] = v + 1;
  return length;
}

static PetscErrorCode DirectedQuotient(const ArasCsr *matrix, const ArasRowBlocks *blocks, PetscInt seen[],
                                       ArasCsr *graph)
{
  const PetscInt *start = matrix->start, *column = matrix->column;
  PetscInt        length = 0;

  PetscFunctionBegin;
  PetscCall(ArasCsrCreate(blocks->count, (size_t)start[blocks->rows] + blocks->count, PETSC_FALSE, graph));
  PetscCall(PetscArrayzero(seen, blocks->count));
  for (PetscInt b = 0; b < blocks->count; b++) {
    length = Append(b, b, seen, graph->column, length);
    for (PetscInt p = blocks->first[b]; p < blocks->first[b + 1]; p++) {
      if (p > blocks->first[b] && ArasSameColumns(matrix, blocks->row[p - 1], blocks->row[p])) continue;
      for (PetscInt q = start[blocks->row[p]], end = start[blocks->row[p] + 1]; q < end; q++)
        length = Append(b, blocks->block_of[column[q]], seen, graph->column, length);
    }
    graph->start[b + 1] = length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasQuotientGraph(const ArasCsr *matrix, const ArasRowBlocks *blocks, ArasCsr *graph)
{
  ArasCsr   halves[2];
  PetscInt *seen, most, length = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(blocks->count, &seen));
  PetscCall(DirectedQuotient(matrix, blocks, seen, &halves[0]));
  PetscCall(Transpose(&halves[0], PETSC_FALSE, &halves[1]));
  PetscCall(PetscIntCast(2 * (PetscInt64)halves[0].start[blocks->count], &most));
  PetscCall(ArasCsrCreate(blocks->count, most, PETSC_FALSE, graph));
  PetscCall(PetscArrayzero(seen, blocks->count));
  for (PetscInt b = 0; b < blocks->count; b++) {
    for (int half = 0; half < 2; half++)
      for (PetscInt q = halves[half].start[b], end = halves[half].start[b + 1]; q < end; q++)
        length = Append(b, halves[half].column[q], seen, graph->column, length);
    graph->start[b + 1] = length;
  }
  for (int half = 0; half < 2; half++) PetscCall(ArasCsrDestroy(&halves[half]));
  PetscCall(PetscFree(seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasGraphSort(ArasCsr *graph)
{
  ArasCsr sorted;

  PetscFunctionBegin;
  PetscCall(Transpose(graph, PETSC_TRUE, &sorted));
  PetscCall(ArasCsrDestroy(graph));
  *graph = sorted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLeadingGraph(const ArasCsr *graph, PetscInt count, ArasCsr *leading)
{
  PetscFunctionBegin;
  PetscCall(ArasCsrCreate(count, graph->start[count], PETSC_FALSE, leading));
  for (PetscInt v = 0, listed = 0; v < count; leading->start[++v] = listed)
    for (PetscInt q = graph->start[v]; q < graph->start[v + 1] && graph->column[q] < count; q++)
      leading->column[listed++] = graph->column[q];
  PetscFunctionReturn(PETSC_SUCCESS);
}

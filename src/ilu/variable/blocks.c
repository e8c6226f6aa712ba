/* Partitions into blocks, and their quotient graphs. */
#include "ilu/variable/blocks.h"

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

/* Lists the nodes of each block from block_of. */
static PetscErrorCode ListMembers(ArasVbBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(blocks->first, blocks->nodes + 1));
  blocks->count = 0;
  for (PetscInt i = 0; i < blocks->nodes; i++) {
    blocks->first[blocks->block_of[i] + 1]++;
    blocks->count = PetscMax(blocks->count, blocks->block_of[i] + 1);
  }
  PrepareLists(blocks->count, blocks->first);
  for (PetscInt i = 0; i < blocks->nodes; i++) blocks->node[blocks->first[blocks->block_of[i] + 1]++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbBlocksCreate(PetscInt nodes, PetscInt size, ArasVbBlocks *blocks)
{
  PetscFunctionBegin;
  blocks->nodes = nodes;
  PetscCall(PetscMalloc3(nodes + 1, &blocks->first, nodes, &blocks->node, nodes, &blocks->block_of));
  for (PetscInt i = 0; i < nodes; i++) blocks->block_of[i] = i / size;
  PetscCall(ListMembers(blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbBlocksRelabel(ArasVbBlocks *blocks, const PetscInt target[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < blocks->nodes; i++) blocks->block_of[i] = target[blocks->block_of[i]];
  PetscCall(ListMembers(blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbBlocksDestroy(ArasVbBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(blocks->first, blocks->node, blocks->block_of));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transpose(const ArasCsr *graph, ArasCsr *transposed)
{
  const PetscInt edges = graph->start[graph->rows];

  PetscFunctionBegin;
  PetscCall(ArasCsrCreate(graph->rows, edges, PETSC_FALSE, transposed));
  PetscCall(PetscArrayzero(transposed->start, graph->rows + 1));
  for (PetscInt q = 0; q < edges; q++) transposed->start[graph->column[q] + 1]++;
  PrepareLists(graph->rows, transposed->start);
  for (PetscInt v = 0; v < graph->rows; v++)
    for (PetscInt q = graph->start[v]; q < graph->start[v + 1]; q++)
      transposed->column[transposed->start[graph->column[q] + 1]++] = v;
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

static PetscErrorCode DirectedQuotient(const ArasCsr *matrix, const ArasVbBlocks *blocks, PetscInt seen[],
                                       ArasCsr *graph)
{
  const PetscInt *start = matrix->start, *column = matrix->column;
  PetscInt        length = 0;

  PetscFunctionBegin;
  PetscCall(ArasCsrCreate(blocks->count, (size_t)start[blocks->nodes] + blocks->count, PETSC_FALSE, graph));
  PetscCall(PetscArrayzero(seen, blocks->count));
  for (PetscInt b = 0; b < blocks->count; b++) {
    length = Append(b, b, seen, graph->column, length);
    for (PetscInt p = blocks->first[b]; p < blocks->first[b + 1]; p++) {
      if (p > blocks->first[b] && ArasVbSameColumns(matrix, blocks->node[p - 1], blocks->node[p])) continue;
      for (PetscInt q = start[blocks->node[p]], end = start[blocks->node[p] + 1]; q < end; q++)
        length = Append(b, blocks->block_of[column[q]], seen, graph->column, length);
    }
    graph->start[b + 1] = length;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbGraphCreate(const ArasCsr *matrix, const ArasVbBlocks *blocks, ArasCsr *graph)
{
  ArasCsr   halves[2];
  PetscInt *seen, length = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(blocks->count, &seen));
  PetscCall(DirectedQuotient(matrix, blocks, seen, &halves[0]));
  PetscCall(Transpose(&halves[0], &halves[1]));
  PetscCall(ArasCsrCreate(blocks->count, 2 * (size_t)halves[0].start[blocks->count], PETSC_FALSE, graph));
  PetscCall(PetscArrayzero(seen, blocks->count));
  for (PetscInt b = 0; b < blocks->count; b++) {
    for (int half = 0; half < 2; half++)
      for (PetscInt q = halves[half].start[b]; q < halves[half].start[b + 1]; q++)
        length = Append(b, halves[half].column[q], seen, graph->column, length);
    graph->start[b + 1] = length;
  }
  for (int half = 0; half < 2; half++) PetscCall(ArasCsrDestroy(&halves[half]));
  PetscCall(PetscFree(seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbGraphSort(ArasCsr *graph)
{
  ArasCsr sorted;

  PetscFunctionBegin;
  PetscCall(Transpose(graph, &sorted));
  PetscCall(ArasCsrDestroy(graph));
  *graph = sorted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compression of a pattern. The unknowns of one cell stand together and have nearly the same pattern, even where
   blocks are incomplete or cut, so runs of rows are compared and no block size is needed. Nodes that lie apart are then
   joined if they have the same neighbours, as the fields of a mixed finite element do. */
#include "frontal/graph.h"

PetscErrorCode FrontalGraphCreate(const FrontalMatrix *matrix, FrontalGraph *graph)
{
  const PetscInt interior_rows  = FrontalInteriorRows(matrix->team, matrix->csr.rows);
  const PetscInt separator_rows = matrix->csr.rows - interior_rows;

  PetscFunctionBegin;
  PetscCall(ArasFindSimilarRuns(&matrix->csr, interior_rows, &graph->nodes));
  PetscCall(ArasQuotientGraph(&matrix->csr, &graph->nodes, &graph->edges));
  PetscCall(ArasGraphSort(&graph->edges));
  PetscCall(
      ArasJoinEqual(&graph->edges, graph->nodes.count - separator_rows, PETSC_MAX_INT, PETSC_TRUE, &graph->nodes));
  graph->interior = graph->nodes.count - separator_rows;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalGraphFits(const FrontalGraph *graph, const ArasCsr *matrix, PetscBool *fits)
{
  PetscInt *mark;
  int       stray = 0;

  PetscFunctionBegin;
  *fits = PETSC_FALSE;
  if (matrix->rows != graph->nodes.first[graph->nodes.count]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(graph->nodes.count, &mark));
  for (PetscInt node = 0; node < graph->nodes.count; node++) {
    for (PetscInt k = graph->edges.start[node]; k < graph->edges.start[node + 1]; k++)
      mark[graph->edges.column[k]] = node + 1;
    for (PetscInt r = graph->nodes.first[node]; r < graph->nodes.first[node + 1]; r++)
      for (PetscInt k = matrix->start[graph->nodes.row[r]]; k < matrix->start[graph->nodes.row[r] + 1]; k++)
        stray |= mark[graph->nodes.block_of[matrix->column[k]]] != node + 1;
  }
  *fits = (PetscBool)!stray;
  PetscCall(PetscFree(mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalGraphDestroy(FrontalGraph *graph)
{
  PetscFunctionBegin;
  PetscCall(ArasRowBlocksDestroy(&graph->nodes));
  PetscCall(ArasCsrDestroy(&graph->edges));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fill-reducing orderings from PETSc and the libraries under it, and the choice among them. */
#include "frontal/graph.h"

/* A PETSc without METIS may still reach it through CHOLMOD. The references are weak, since only PETSc links that. */
#if !defined(PETSC_HAVE_METIS) && defined(PETSC_HAVE_SUITESPARSE) && __has_include(<suitesparse/cholmod.h>)
#include <suitesparse/cholmod.h>
#pragma weak cholmod_l_start
#pragma weak cholmod_l_metis
#pragma weak cholmod_l_finish
#define METIS_THROUGH_CHOLMOD 1
#else
#define METIS_THROUGH_CHOLMOD 0
#endif

/* Graphs this small are not ordered. The costs are in flops of the factorisation: that of an entry of the factors over
   a hundred solves, and those of the orderings for an edge of the graph, where a node counts as several edges. */
enum { TINY_GRAPH = 8, ENTRY_COST = 1500, ND_COST = 3000, METIS_COST = 10000, EDGES_PER_NODE = 12 };

PetscBool FrontalHasOrdering(PCFrontalOrdering ordering)
{
  if (ordering == PC_FRONTAL_ORDERING_AMD) return PetscDefined(HAVE_SUITESPARSE) ? PETSC_TRUE : PETSC_FALSE;
  if (ordering != PC_FRONTAL_ORDERING_METIS) return PETSC_TRUE;
#if METIS_THROUGH_CHOLMOD
  return cholmod_l_metis ? PETSC_TRUE : PETSC_FALSE;
#else
  return PetscDefined(HAVE_METIS) ? PETSC_TRUE : PETSC_FALSE;
#endif
}

static PetscErrorCode OrderByPetsc(const FrontalGraph *graph, MatOrderingType type, PetscInt order[])
{
  const PetscInt  n = graph->count;
  const PetscInt *indices;
  PetscScalar    *values;
  Mat             pattern;
  IS              rows, columns;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->start[n], &values));
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, graph->start, graph->neighbour, values, &pattern));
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

#if METIS_THROUGH_CHOLMOD
/* A CHOLMOD that was built without METIS refuses, and PETSc's dissection stands in. */
static PetscErrorCode OrderByMetis(const FrontalGraph *graph, PetscInt order[])
{
  const PetscInt n = graph->count, edges = graph->start[n];
  cholmod_sparse pattern = {.nrow   = n,
                            .ncol   = n,
                            .nzmax  = edges,
                            .stype  = 1,
                            .itype  = CHOLMOD_LONG,
                            .xtype  = CHOLMOD_PATTERN,
                            .sorted = 1,
                            .packed = 1};
  cholmod_common common;
  int64_t       *start, *neighbour, *permutation;
  int            done;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n + 1, &start, edges, &neighbour, n, &permutation));
  for (PetscInt i = 0; i <= n; i++) start[i] = graph->start[i];
  for (PetscInt k = 0; k < edges; k++) neighbour[k] = graph->neighbour[k];
  pattern.p = start;
  pattern.i = neighbour;
  cholmod_l_start(&common);
  common.print = 0;
  done         = cholmod_l_metis(&pattern, NULL, 0, 0, permutation, &common);
  cholmod_l_finish(&common);
  for (PetscInt i = 0; i < n && done; i++) order[i] = (PetscInt)permutation[i];
  PetscCall(PetscFree3(start, neighbour, permutation));
  if (!done) PetscCall(OrderByPetsc(graph, MATORDERINGND, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode OrderByMetis(const FrontalGraph *graph, PetscInt order[])
{
  PetscFunctionBegin;
  PetscCall(OrderByPetsc(graph, MATORDERINGMETISND, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode Eliminate(const FrontalGraph *graph, PCFrontalOrdering ordering, FrontalElimination *elimination)
{
  PetscInt *order;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->count, &order));
  if (graph->count <= TINY_GRAPH) ordering = PC_FRONTAL_ORDERING_NATURAL;
  if (ordering == PC_FRONTAL_ORDERING_AMD) PetscCall(OrderByPetsc(graph, MATORDERINGAMD, order));
  else if (ordering == PC_FRONTAL_ORDERING_ND) PetscCall(OrderByPetsc(graph, MATORDERINGND, order));
  else if (ordering == PC_FRONTAL_ORDERING_METIS) PetscCall(OrderByMetis(graph, order));
  else
    for (PetscInt i = 0; i < graph->count; i++) order[i] = i;
  PetscCall(FrontalEliminationCreate(graph, order, elimination));
  elimination->ordering = ordering;
  PetscCall(PetscFree(order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscLogDouble Cost(const FrontalElimination *elimination)
{
  return elimination->flops + ENTRY_COST * elimination->entries;
}

/* Dissection gains nothing on minimum degree while the factors are a few times the matrix, and about two fifths of the
   cost on large three-dimensional graphs. */
static PetscLogDouble ExpectedGain(const FrontalGraph *graph, const FrontalElimination *best)
{
  const PetscLogDouble node_rows = (PetscLogDouble)graph->first_row[graph->count] / graph->count;
  const PetscLogDouble fill      = best->entries / (graph->start[graph->count] * node_rows * node_rows);

  return PetscMin(0.4, (fill - 3.5) / 25) * Cost(best);
}

/* Tries another ordering if that is likely to pay, and keeps the better. */
static PetscErrorCode Challenge(const FrontalGraph *graph, PCFrontalOrdering ordering, PetscLogDouble edge_cost,
                                FrontalElimination *best)
{
  const PetscLogDouble edges = graph->start[graph->count] + (PetscLogDouble)EDGES_PER_NODE * graph->count;
  FrontalElimination   other;

  PetscFunctionBegin;
  if (!FrontalHasOrdering(ordering) || best->ordering == ordering || graph->count <= TINY_GRAPH ||
      ExpectedGain(graph, best) <= edge_cost * edges)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Eliminate(graph, ordering, &other));
  if (Cost(&other) < Cost(best)) {
    PetscCall(FrontalEliminationDestroy(best));
    *best = other;
  } else PetscCall(FrontalEliminationDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalOrder(const FrontalGraph *graph, PCFrontalOrdering ordering, FrontalElimination *elimination)
{
  const PetscBool has_amd = FrontalHasOrdering(PC_FRONTAL_ORDERING_AMD);

  PetscFunctionBegin;
  if (ordering != PC_FRONTAL_ORDERING_AUTO) {
    PetscCall(Eliminate(graph, ordering, elimination));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Eliminate(graph, has_amd ? PC_FRONTAL_ORDERING_AMD : PC_FRONTAL_ORDERING_ND, elimination));
  PetscCall(Challenge(graph, PC_FRONTAL_ORDERING_ND, ND_COST, elimination));
  PetscCall(Challenge(graph, PC_FRONTAL_ORDERING_METIS, METIS_COST, elimination));
  PetscFunctionReturn(PETSC_SUCCESS);
}

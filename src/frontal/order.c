/* Fill-reducing orderings from PETSc and the libraries under it, and the choice among them. */
#include "frontal/order.h"

#include "frontal/dissect.h"
#include "sparse/search.h"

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

/* Making a Mat to reach AMD through PETSc costs as much as ordering a small subdomain. */
#if defined(PETSC_HAVE_SUITESPARSE) && !defined(PETSC_USE_64BIT_INDICES) && __has_include(<suitesparse/amd.h>)
#include <suitesparse/amd.h>
#pragma weak amd_order
#define AMD_DIRECTLY 1
#else
#define AMD_DIRECTLY 0
#endif

/* Graphs this small are not ordered, and those up to SMALL_GRAPH by minimum degree at first. The costs are in flops of
   the factorisation: that of an entry of the factors over a hundred solves, and that of dissection for an edge of the
   graph, where a node counts as several edges. */
enum { TINY_GRAPH = 8, SMALL_GRAPH = 2000, ENTRY_COST = 1500, DISSECTION_COST = 6000, EDGES_PER_NODE = 12 };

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

#if METIS_THROUGH_CHOLMOD
/* A CHOLMOD that was built without METIS refuses, and PETSc's dissection stands in. */
static PetscErrorCode OrderByMetis(const ArasCsr *graph, PetscInt order[])
{
  const PetscInt n = graph->rows, edges = graph->start[n];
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
  for (PetscInt k = 0; k < edges; k++) neighbour[k] = graph->column[k];
  pattern.p = start;
  pattern.i = neighbour;
  cholmod_l_start(&common);
  common.print = 0;
  done         = cholmod_l_metis(&pattern, NULL, 0, 0, permutation, &common);
  cholmod_l_finish(&common);
  for (PetscInt i = 0; i < n && done; i++) order[i] = (PetscInt)permutation[i];
  PetscCall(PetscFree3(start, neighbour, permutation));
  if (!done) PetscCall(ArasOrderByPetsc(graph, MATORDERINGND, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode OrderByMetis(const ArasCsr *graph, PetscInt order[])
{
  PetscFunctionBegin;
  PetscCall(ArasOrderByPetsc(graph, MATORDERINGMETISND, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode OrderByAmd(const ArasCsr *graph, PetscInt order[])
{
#if AMD_DIRECTLY
  if (amd_order && amd_order(graph->rows, graph->start, graph->column, order, NULL, NULL) == AMD_OK)
    return PETSC_SUCCESS;
#endif
  return ArasOrderByPetsc(graph, MATORDERINGAMD, order);
}

/* The libraries know nothing of the separators between ranks, so they get the graph without them. */
static PetscErrorCode OrderByLibrary(const FrontalGraph *graph, PCFrontalOrdering ordering, PetscInt order[])
{
  ArasCsr inner = graph->edges;

  PetscFunctionBegin;
  if (graph->interior < graph->nodes.count) PetscCall(ArasLeadingGraph(&graph->edges, graph->interior, &inner));
  if (ordering == PC_FRONTAL_ORDERING_AMD) PetscCall(OrderByAmd(&inner, order));
  else PetscCall(OrderByMetis(&inner, order));
  if (graph->interior < graph->nodes.count) PetscCall(ArasCsrDestroy(&inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Eliminate(const FrontalGraph *graph, PCFrontalOrdering ordering, FrontalElimination *elimination)
{
  PetscInt *order;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->interior, &order));
  if (graph->interior <= TINY_GRAPH) ordering = PC_FRONTAL_ORDERING_NATURAL;
  if (ordering == PC_FRONTAL_ORDERING_NATURAL)
    for (PetscInt i = 0; i < graph->interior; i++) order[i] = i;
  else if (ordering == PC_FRONTAL_ORDERING_ND) PetscCall(FrontalDissect(graph, order));
  else PetscCall(OrderByLibrary(graph, ordering, order));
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
  const PetscLogDouble node_rows = (PetscLogDouble)graph->nodes.first[graph->nodes.count] / graph->nodes.count;
  const PetscLogDouble fill      = best->entries / (graph->edges.start[graph->nodes.count] * node_rows * node_rows);

  return PetscMin(0.4, (fill - 3.5) / 25) * Cost(best);
}

static PetscLogDouble DissectionCost(const FrontalGraph *graph)
{
  return DISSECTION_COST *
         (graph->edges.start[graph->nodes.count] + (PetscLogDouble)EDGES_PER_NODE * graph->nodes.count);
}

/* The rows in the widest level of breadth-first searches, and the most levels of one. A level is a separator.
   The searches of sparse/search.h keep no levels, and would take a second pass. */
static PetscErrorCode MeasureLevels(const FrontalGraph *graph, PetscLogDouble *width, PetscInt *depth)
{
  PetscInt *queue, *level, end = 0;

  PetscFunctionBegin;
  *width = *depth = 0;
  PetscCall(PetscCalloc2(graph->nodes.count, &queue, graph->nodes.count, &level));
  for (PetscInt root = 0; root < graph->nodes.count; root++) {
    if (level[root]) continue;
    level[root]  = 1;
    queue[end++] = root;
    for (PetscInt next = end - 1, current = 1, rows = 0; next < end; next++) {
      const PetscInt node = queue[next];

      rows    = (level[node] == current ? rows : 0) + FrontalNodeRows(graph, node);
      current = level[node];
      *width  = PetscMax(*width, rows);
      *depth  = PetscMax(*depth, current);
      for (PetscInt k = graph->edges.start[node]; k < graph->edges.start[node + 1]; k++) {
        if (level[graph->edges.column[k]]) continue;
        level[graph->edges.column[k]] = current + 1;
        queue[end++]                  = graph->edges.column[k];
      }
    }
  }
  PetscCall(PetscFree2(queue, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Minimum degree need not be tried on a graph that is as deep as a mesh, and so wide that a front of that width costs
   as much as dissection. Nor can it take account of separators between ranks. */
static PetscErrorCode IsForDissection(const FrontalGraph *graph, PetscBool *certain)
{
  PetscLogDouble width;
  PetscInt       depth;

  PetscFunctionBegin;
  *certain = (PetscBool)(graph->interior < graph->nodes.count || !FrontalHasOrdering(PC_FRONTAL_ORDERING_AMD));
  if (*certain || graph->nodes.count <= SMALL_GRAPH) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureLevels(graph, &width, &depth));
  *certain = (PetscBool)(2 * depth > cbrt(graph->nodes.count) && FrontalFlops(width, 0) > DissectionCost(graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalOrder(const FrontalGraph *graph, PCFrontalOrdering ordering, FrontalElimination *elimination)
{
  PetscBool          dissect;
  FrontalElimination other;

  PetscFunctionBegin;
  if (ordering != PC_FRONTAL_ORDERING_AUTO) PetscFunctionReturn(Eliminate(graph, ordering, elimination));
  PetscCall(IsForDissection(graph, &dissect));
  PetscCall(Eliminate(graph, dissect ? PC_FRONTAL_ORDERING_ND : PC_FRONTAL_ORDERING_AMD, elimination));
  if (elimination->ordering != PC_FRONTAL_ORDERING_AMD || ExpectedGain(graph, elimination) <= DissectionCost(graph))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Eliminate(graph, PC_FRONTAL_ORDERING_ND, &other));
  if (Cost(&other) < Cost(elimination)) {
    PetscCall(FrontalEliminationDestroy(elimination));
    *elimination = other;
  } else PetscCall(FrontalEliminationDestroy(&other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

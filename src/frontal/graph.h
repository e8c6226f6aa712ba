/* The compressed graph of a matrix, and its orderings. */
#ifndef ARAS_FRONTAL_GRAPH_H
#define ARAS_FRONTAL_GRAPH_H

#include "frontal/matrix.h"
#include <aras/frontal.h>

/* A node is a run of rows with nearly the same pattern. The graph is symmetric, its lists ascend, and each node is
   its own neighbour. */
typedef struct {
  PetscInt  count;
  PetscInt *first_row; /* count + 1 of them */
  PetscInt *start, *neighbour;
} FrontalGraph;

/* An order of elimination, postordered. The arrays but `step` are indexed by step. */
typedef struct {
  PCFrontalOrdering ordering;
  PetscInt         *node, *step;    /* inverse to one another */
  PetscInt         *parent;         /* in the elimination tree; the number of nodes for a root */
  PetscInt         *border;         /* rows of the factor under the node's own */
  PetscLogDouble    entries, flops; /* of an LU factorisation */
} FrontalElimination;

static inline PetscInt FrontalNodeRows(const FrontalGraph *graph, PetscInt node)
{
  return graph->first_row[node + 1] - graph->first_row[node];
}

/* The flops of LU on the leading columns of a front. */
static inline PetscLogDouble FrontalFlops(PetscLogDouble pivots, PetscLogDouble border)
{
  return 2 * pivots * (pivots * pivots / 3 + border * (pivots + border));
}

PetscErrorCode FrontalGraphCreate(const FrontalMatrix *matrix, FrontalGraph *graph);
PetscErrorCode FrontalGraphDestroy(FrontalGraph *graph);

/* Finds the elimination tree and the fill of the order that lists the nodes. */
PetscErrorCode FrontalEliminationCreate(const FrontalGraph *graph, const PetscInt order[],
                                        FrontalElimination *elimination);
PetscErrorCode FrontalEliminationDestroy(FrontalElimination *elimination);

/* Whether this PETSc brings the ordering. */
PetscBool FrontalHasOrdering(PCFrontalOrdering ordering);

/* Creates the elimination of an ordering, or the best of those that are worth their cost. */
PetscErrorCode FrontalOrder(const FrontalGraph *graph, PCFrontalOrdering ordering, FrontalElimination *elimination);

#endif

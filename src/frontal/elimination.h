/* The symbolic elimination of a graph's interior nodes. Nothing is collective. */
#ifndef ARAS_FRONTAL_ELIMINATION_H
#define ARAS_FRONTAL_ELIMINATION_H

#include "frontal/graph.h"
#include <aras/frontal.h>

/* An order of elimination, postordered. The arrays but `step` are indexed by step. */
typedef struct {
  PCFrontalOrdering ordering;
  PetscInt         *node, *step;    /* inverse to one another; `step` leaves a node of a separator its number */
  PetscInt         *parent;         /* in the elimination tree; the number of steps for a root */
  PetscInt         *border;         /* rows of the factor under the node's own */
  PetscLogDouble    entries, flops; /* of an LU factorisation */
} FrontalElimination;

/* The flops of LU on the leading columns of a front. */
static inline PetscLogDouble FrontalFlops(PetscLogDouble pivots, PetscLogDouble border)
{
  return 2 * pivots * (pivots * pivots / 3 + border * (pivots + border));
}

/* Finds the elimination tree and the fill of the order that lists the nodes. */
PetscErrorCode FrontalEliminationCreate(const FrontalGraph *graph, const PetscInt order[],
                                        FrontalElimination *elimination);
PetscErrorCode FrontalEliminationDestroy(FrontalElimination *elimination);

#endif

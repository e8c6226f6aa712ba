/* Fill-reducing orderings of a graph's interior nodes. Nothing is collective. */
#ifndef ARAS_FRONTAL_ORDER_H
#define ARAS_FRONTAL_ORDER_H

#include "frontal/elimination.h"

/* Whether this PETSc brings the ordering. */
PetscBool FrontalHasOrdering(PCFrontalOrdering ordering);

/* Creates the elimination of an ordering, or the best of those that are worth their cost. */
PetscErrorCode FrontalOrder(const FrontalGraph *graph, PCFrontalOrdering ordering, FrontalElimination *elimination);

#endif

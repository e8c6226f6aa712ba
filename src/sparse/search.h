/* Breadth-first searches, and orders: that of Cuthill and McKee, "Reducing the bandwidth of sparse symmetric matrices"
   (1969), reversed, and PETSc's. Neighbours outside [0, rows) are passed over. Nothing is collective. */
#ifndef ARAS_SPARSE_SEARCH_H
#define ARAS_SPARSE_SEARCH_H

#include "sparse/csr.h"

/* Visits the vertices that can be reached from `root` through those whose mark is `from`, and marks them `to`. It
   starts from a far end: the last vertex that a first search reaches. That search marks its vertices -1 - `to`.
     queue  out  the vertices in the order of the visit; their number is returned */
PetscInt ArasSearchFromFarEnd(const ArasCsr *graph, PetscInt root, PetscInt from, PetscInt to, PetscInt mark[],
                              PetscInt queue[]);

/* order[k] is the k-th vertex of an order with a narrow band. The graph need not be symmetric or connected. */
PetscErrorCode ArasReverseCuthillMcKee(const ArasCsr *graph, PetscInt order[]);

/* The same by one of PETSc's orderings, for a symmetric graph whose lists ascend. */
PetscErrorCode ArasOrderByPetsc(const ArasCsr *graph, MatOrderingType type, PetscInt order[]);

#endif

/* An order of the nodes along the flow of an upwind matrix, in which little is left above the diagonal.

   A node is taken once the nodes that it depends on are. Where the flow turns in circles none is ever ready, and the
   one with the least share of its inflow still missing goes first. Nothing is collective. */
#ifndef ARAS_ILU_DOWNWIND_H
#define ARAS_ILU_DOWNWIND_H

#include "sparse/csr.h"
#include <stdbool.h>

/* Orders a rank's nodes of `block` unknowns.
     order  out  order[k] is the k-th node
     found  out  whether the couplings point one way, so that the order is of use */
PetscErrorCode ArasOrderDownwind(const ArasLocalRows *rows, int block, PetscInt order[], bool *found);

#endif

/* Algebraic Robin conditions for optimised Schwarz. */
#ifndef ARAS_RAS_ROBIN_H
#define ARAS_RAS_ROBIN_H

#include "ras/decomposition.h"

/* Adds to each diagonal entry of the subdomain matrices `parameter` times the sum of the entries that the subdomain
   cuts from its row, counting only the columns of the row's own field. Collective. */
PetscErrorCode ArasAddRobin(ArasDecomposition decomposition, Mat matrix, PetscInt fields, PetscScalar parameter,
                            Mat submatrices[]);

#endif

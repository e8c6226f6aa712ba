/* The dominant eigenvectors of P, by a block form of Arnoldi's method. */
#ifndef ARAS_AITKEN_ARNOLDI_H
#define ARAS_AITKEN_ARNOLDI_H

#include "aitken/basis.h"

/* Makes a basis span the `wanted` dominant eigenvectors, and forms its P_U. The search goes on from the vectors that it
   has, until they are accurate or it has `most`. With real scalars a conjugate pair stays whole. Collective. */
PetscErrorCode ArasArnoldi(ArasBasis basis, PetscInt wanted, PetscInt most);

#endif

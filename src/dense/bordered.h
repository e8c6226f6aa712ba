/* The factors of a matrix that grows by borders. Growing to size n costs as much in all as one LU factorisation.

   The matrix is kept as L D U, with L and U unit block triangular and a block for each border. Pivoting stays inside
   the blocks of D, so the leading matrices must be regular; a pivot that is not takes its unknown out of the system.
   Nothing is collective. */
#ifndef ARAS_DENSE_BORDERED_H
#define ARAS_DENSE_BORDERED_H

#include "base/compat.h"

typedef struct ArasBorder_ ArasBorder;

/* Start it as {0}, but for `hermitian`, which halves the work and the memory. */
typedef struct {
  PetscBool   hermitian;
  PetscInt    size;
  PetscInt    dropped; /* unknowns taken out */
  PetscInt    count;
  ArasBorder *borders;
} ArasBordered;

/* Grows the matrix A to [A right; below^H corner]. The arguments are destroyed.
     right, below  in  size by width, contiguous; `below` is not read if the matrix is Hermitian
     corner        in  width by width, contiguous */
PetscErrorCode ArasBorderedGrow(ArasBordered *factors, PetscInt width, PetscScalar right[], PetscScalar below[],
                                PetscScalar corner[]);

/* B = A^-1 B, or A^-H B if `adjoint`. B is contiguous. */
PetscErrorCode ArasBorderedSolve(const ArasBordered *factors, PetscBool adjoint, PetscInt columns, PetscScalar b[]);

/* Frees the factors and leaves a matrix of size 0. */
PetscErrorCode ArasBorderedReset(ArasBordered *factors);

#endif

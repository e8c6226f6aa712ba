/* Products and LU factors of column-major matrices, with PetscInt sizes. Any size may be 0. Nothing is collective. */
#ifndef ARAS_DENSE_BLAS_H
#define ARAS_DENSE_BLAS_H

#include "base/compat.h"

/* C = alpha op(A) op(B) + beta C, where C is m by n and op is 'N', 'T' or 'C'. */
PetscErrorCode ArasGemm(char op_a, char op_b, PetscInt m, PetscInt n, PetscInt k, PetscScalar alpha,
                        const PetscScalar a[], PetscInt lda, const PetscScalar b[], PetscInt ldb, PetscScalar beta,
                        PetscScalar c[], PetscInt ldc);

/* Overwrites the n by n matrix with its LU factors. `singular` tells whether a pivot is exactly zero. */
PetscErrorCode ArasLUFactor(PetscInt n, PetscScalar a[], PetscInt lda, PetscBLASInt pivots[], PetscBool *singular);

/* B = op(A)^-1 B from the factors of ArasLUFactor(). */
PetscErrorCode ArasLUSolve(char op, PetscInt n, const PetscScalar factors[], PetscInt lda, const PetscBLASInt pivots[],
                           PetscInt columns, PetscScalar b[], PetscInt ldb);

#endif

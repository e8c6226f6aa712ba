/* Eigenvalues of small column-major matrices, which are destroyed. Nothing is collective. Entries must be finite.

   Eigenvalue j of a general matrix is real[j] + i imaginary[j]. With complex scalars column j of `vectors` is its right
   eigenvector. With real scalars a conjugate pair is adjacent, the positive imaginary part first, and its two columns
   hold the real and the imaginary part of the first one's eigenvector. `vectors` may be NULL. */
#ifndef ARAS_DENSE_EIGEN_H
#define ARAS_DENSE_EIGEN_H

#include "base/compat.h"

/* A x = lambda x. */
PetscErrorCode ArasEigen(PetscInt n, PetscScalar a[], PetscInt lda, PetscReal real[], PetscReal imaginary[],
                         PetscScalar vectors[], PetscInt ldv);

/* A x = lambda B x. An infinite or undetermined eigenvalue is given as the real number PETSC_MAX_REAL. */
PetscErrorCode ArasGeneralizedEigen(PetscInt n, PetscScalar a[], PetscInt lda, PetscScalar b[], PetscInt ldb,
                                    PetscReal real[], PetscReal imaginary[], PetscScalar vectors[], PetscInt ldv);

/* A x = lambda x for a Hermitian matrix, of which the upper triangle is read. The values rise, and the orthonormal
   eigenvectors overwrite the matrix. */
PetscErrorCode ArasHermitianEigen(PetscInt n, PetscScalar a[], PetscInt lda, PetscReal values[]);

/* Chooses the `wanted` eigenvalues of smallest or largest modulus. With real scalars a pair stays whole and in order:
   if `wanted` would split one, it is taken when that makes no more than `most`, and left otherwise.
     chosen  out  room for n indices; the first `count` are the choice, the most extreme first */
PetscErrorCode ArasEigenChoose(PetscInt n, const PetscReal real[], const PetscReal imaginary[], PetscBool largest,
                               PetscInt wanted, PetscInt most, PetscInt chosen[], PetscInt *count);

#endif

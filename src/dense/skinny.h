/* Products with tall matrices of few columns, column-major. They stream the tall matrix once and pack nothing, which
   general BLAS does not do at these shapes. Any size may be 0. Nothing is collective. */
#ifndef ARAS_DENSE_SKINNY_H
#define ARAS_DENSE_SKINNY_H

#include "base/compat.h"

/* An entry of a basis that is kept in half the bytes, where the scalars allow it. */
#if defined(PETSC_USE_REAL_DOUBLE) && !defined(PETSC_USE_COMPLEX)
typedef float ArasRounded;
#else
typedef PetscScalar ArasRounded;
#endif

/* C += alpha A^H B, for A with m columns and B with n, both with `rows` rows. */
PetscErrorCode ArasSkinnyDots(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const PetscScalar a[],
                              PetscInt lda, const PetscScalar b[], PetscInt ldb, PetscScalar c[], PetscInt ldc);

/* B += alpha A C, for A with m columns and B with n, both with `rows` rows. */
PetscErrorCode ArasSkinnyAdd(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const PetscScalar a[],
                             PetscInt lda, const PetscScalar c[], PetscInt ldc, PetscScalar b[], PetscInt ldb);

/* The same two for a rounded A. The arithmetic is still that of PetscScalar. */
PetscErrorCode ArasRoundedDots(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const ArasRounded a[],
                               PetscInt lda, const PetscScalar b[], PetscInt ldb, PetscScalar c[], PetscInt ldc);
PetscErrorCode ArasRoundedAdd(PetscInt rows, PetscInt m, PetscInt n, PetscReal alpha, const ArasRounded a[],
                              PetscInt lda, const PetscScalar c[], PetscInt ldc, PetscScalar b[], PetscInt ldb);

#endif

/* Factorisations of small column-major matrices. Any size may be 0. Nothing is collective. Entries must be finite. */
#ifndef ARAS_DENSE_FACTOR_H
#define ARAS_DENSE_FACTOR_H

#include "dense/blas.h"

/* Workspace that comes from the heap only when it is large, for small problems that are solved at every step. */
typedef struct {
  PetscScalar *entries;
  PetscScalar  local[512];
} ArasScratch;

static inline PetscErrorCode ArasScratchGet(size_t count, ArasScratch *scratch)
{
  scratch->entries = scratch->local;
  return count > PETSC_STATIC_ARRAY_LENGTH(scratch->local) ? PetscMalloc1(count, &scratch->entries) : PETSC_SUCCESS;
}

static inline PetscErrorCode ArasScratchRestore(ArasScratch *scratch)
{
  return scratch->entries == scratch->local ? PETSC_SUCCESS : PetscFree(scratch->entries);
}

/* B = A, for m by n matrices that do not overlap. */
PetscErrorCode ArasDenseCopy(PetscInt m, PetscInt n, const PetscScalar a[], PetscInt lda, PetscScalar b[],
                             PetscInt ldb);

/* Makes the m by n matrix `diagonal` times the identity. */
PetscErrorCode ArasDenseSetDiagonal(PetscInt m, PetscInt n, PetscScalar diagonal, PetscScalar a[], PetscInt lda);

/* The 2-norm of n contiguous entries; it is not finite if one of them is not. */
PetscReal ArasDenseNorm(PetscInt n, const PetscScalar x[]);

/* Householder's A = Q R for an m by n matrix. With k = min(m, n), `r` receives the k by n upper triangle, whose
   diagonal is real and not negative. The first k columns of `a` receive Q if `form_q`; otherwise `a` is destroyed. */
PetscErrorCode ArasQR(PetscInt m, PetscInt n, PetscScalar a[], PetscInt lda, PetscScalar r[], PetscInt ldr,
                      PetscBool form_q);

/* Overwrites a Hermitian matrix, of which the upper triangle is read, with the upper triangular R of A = R^H R.
   If it is not positive definite, `definite` is false and the matrix is destroyed. */
PetscErrorCode ArasCholesky(PetscInt n, PetscScalar a[], PetscInt lda, PetscBool *definite);

/* B = op(R)^-1 B on side 'L', or B op(R)^-1 on side 'R', for an upper triangular R and an m by n matrix B. */
PetscErrorCode ArasTriangularSolve(char side, char op, PetscInt m, PetscInt n, const PetscScalar r[], PetscInt ldr,
                                   PetscScalar b[], PetscInt ldb);

/* The thin decomposition A = U diag(sigma) V^H of an m by n matrix, which is destroyed. With k = min(m, n), `sigma`
   receives k falling values, `u` is m by k, and `vh`, which is V^H, is k by n. Either of the two may be NULL. */
PetscErrorCode ArasSVD(PetscInt m, PetscInt n, PetscScalar a[], PetscInt lda, PetscReal sigma[], PetscScalar u[],
                       PetscInt ldu, PetscScalar vh[], PetscInt ldvh);

/* The n by `columns` matrix X of least norm that minimises |B - A X|, for an m by n matrix A, which is destroyed.
   Singular values under `tolerance` times the largest count as 0. `rank` may be NULL. */
PetscErrorCode ArasLeastSquares(PetscInt m, PetscInt n, PetscScalar a[], PetscInt lda, PetscInt columns,
                                const PetscScalar b[], PetscInt ldb, PetscReal tolerance, PetscScalar x[], PetscInt ldx,
                                PetscInt *rank);

#endif

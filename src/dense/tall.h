/* Tall and skinny matrices whose rows are spread over a communicator. Each rank holds `rows` of them, perhaps none,
   column-major. Small results are the same on every rank. Collective, unless it says otherwise.

   Demmel, Grigori, Hoemmen and Langou, "Communication-optimal parallel and sequential QR and LU factorizations",
   2012. */
#ifndef ARAS_DENSE_TALL_H
#define ARAS_DENSE_TALL_H

#include "dense/factor.h"

/* Sums `count` entries over the ranks, in place. One reduction. */
PetscErrorCode ArasTallSum(MPI_Comm comm, PetscInt count, PetscScalar values[]);

/* C = A^H B, for A with m columns and B with n. C is m by n and contiguous. One reduction. */
PetscErrorCode ArasTallDot(MPI_Comm comm, PetscInt rows, PetscInt m, PetscInt n, const PetscScalar a[], PetscInt lda,
                           const PetscScalar b[], PetscInt ldb, PetscScalar c[]);

/* B = A S for an m by n matrix S. B may be any columns of the array that holds A. Not collective. */
PetscErrorCode ArasTallCombine(PetscInt rows, PetscInt m, PetscInt n, const PetscScalar a[], PetscInt lda,
                               const PetscScalar s[], PetscInt lds, PetscScalar b[], PetscInt ldb);

/* The n by n triangle R of A = Q R, with a diagonal that is not negative. It reads A once. One reduction. */
PetscErrorCode ArasTallTriangle(MPI_Comm comm, PetscInt rows, PetscInt n, const PetscScalar a[], PetscInt lda,
                                PetscScalar r[], PetscInt ldr);

/* A = U diag(sigma) V^H, and U overwrites A. `sigma` receives n falling values; the n by n `vh` may be NULL.
   One reduction. */
PetscErrorCode ArasTallSVD(MPI_Comm comm, PetscInt rows, PetscInt n, PetscScalar a[], PetscInt lda, PetscReal sigma[],
                           PetscScalar vh[], PetscInt ldvh);

/* One pass of Cholesky QR, A = Q R, and Q overwrites A. It is made only if the smallest singular value of A is safely
   above `threshold`, and the condition number, with columns scaled, is under `condition`. Q then misses being
   orthonormal by the square of that number times the rounding unit. Not collective.
     r     in,out  the upper triangle of A^H A, and then R; it is destroyed if the pass is not made
     done  out     whether the pass was made */
PetscErrorCode ArasTallCholeskyPass(PetscInt rows, PetscInt n, PetscScalar a[], PetscInt lda, PetscReal threshold,
                                    PetscReal condition, PetscScalar r[], PetscInt ldr, PetscBool *done);

/* A = Q R by Cholesky QR, repeated if A is ill-conditioned, and by the SVD if it is nearly dependent. Singular values
   up to `threshold` are dropped: Q overwrites the first `rank` columns of A, and the rows of the n by n matrix R past
   `rank` are 0. R need not be triangular. If A is not finite, the rank is 0 and R is not finite.
     reductions  in,out  grows by the number made, from 1 to 3; may be NULL */
PetscErrorCode ArasTallOrthonormalize(MPI_Comm comm, PetscInt rows, PetscInt n, PetscScalar a[], PetscInt lda,
                                      PetscReal threshold, PetscScalar r[], PetscInt ldr, PetscInt *rank,
                                      PetscInt64 *reductions);

#endif

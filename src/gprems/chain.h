/* A chain of overlapping blocks, and multiplicative Schwarz on it in explicit product form.

   Every nonzero of A lies in some block A_i, and only blocks that follow each other share rows; C_i is the submatrix on
   those of A_i and A_(i+1). With each completed by the identity, one multiplicative sweep is

       M^-1 = A_p^-1 C_(p-1) A_(p-1)^-1 ... C_1 A_1^-1,

   which needs no residual. Shared rows belong to the later block, and are the *tail* of the earlier one.
   The entries of a dense row or column that lie in no block are left out of M.

   Nuentsa Wakam, "Parallelism and robustness in hybrid solvers for large linear systems", 2011. */
#ifndef ARAS_GPREMS_CHAIN_H
#define ARAS_GPREMS_CHAIN_H

#include "ras/solvers.h"
#include <petscsf.h>

/* This rank's part of a block's tail. */
typedef struct {
  PetscInt  size;
  PetscInt *places; /* in the local part */
  IS        rows;
  Vec       in, out;
} ArasTail;

/* Read its fields freely; only this module writes them. */
typedef struct {
  ArasDecomposition decomposition;
  ArasSolvers       solvers;
  PetscInt          levels, overlap, block_size;
  PetscInt64        applications; /* one for each vector */
  ArasTail         *tails;        /* one per local part */
  Mat              *overlaps;     /* C_i, one per local part */
  /* The roots are inner rows, and the leaves the tail of a rank's last part. A rank has its leaves in one of the
     two, and its roots in the other, so that it can wait for the ranks before it without holding up those after. */
  PetscSF      ahead, behind;
  PetscSF      forests[2]; /* the same two, in an order that all ranks agree on */
  PetscInt     capacity;   /* columns of the work space */
  PetscInt     longest;    /* rows of the largest part */
  PetscScalar *in, *out, *ghosts;
} ArasChain;

/* Finds the blocks of an AIJ or BAIJ matrix. Collective.
     blocks   in  how many, or PETSC_DECIDE
     overlap  in  shared level sets, or PETSC_DECIDE */
PetscErrorCode ArasChainCreate(Mat matrix, PetscInt blocks, PetscInt overlap, const ArasSolverSettings *settings,
                               ArasChain **result);
PetscErrorCode ArasChainDestroy(ArasChain **chain);

/* Takes the present values of the matrix, and factors the blocks. Collective. */
PetscErrorCode ArasChainSetUp(ArasChain *chain, Mat matrix);

/* y = M^-1 y, or M^-T y, for `count` columns in the inner layout that lie side by side. A rank waits only for its
   neighbours in the chain. Collective. */
PetscErrorCode ArasChainApply(ArasChain *chain, PetscBool transpose, PetscInt count, PetscScalar y[]);

#endif

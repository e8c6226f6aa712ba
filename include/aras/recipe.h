/* The preparation of hard Jacobians: scaling, and the block size that a file does not state. */
#ifndef ARAS_RECIPE_H
#define ARAS_RECIPE_H

#include <aras/base.h>

/* Finds positive factors such that the largest magnitude in each row and column of diag(left) A diag(right) is
   near 1. A symmetric or Hermitian matrix gets left = right. A row or column of zeros gets the factor 1. The matrix
   is not changed. Collective.
     matrix  in   assembled and square: AIJ, BAIJ, or any type that converts to AIJ
     left    out  the row factors, laid out as the rows
     right   out  the column factors, laid out as the columns */
ARAS_EXTERN PetscErrorCode ArasEquilibrate(Mat matrix, Vec left, Vec right);

/* Finds the number of unknowns per node from the pattern of a matrix whose unknowns are numbered node by node. The
   blocks may be incomplete. A block size above 1 that the matrix already has is returned as it is. The rows may be
   distributed in any way, so a block that is found may straddle two ranks. Collective.
     matrix      in   assembled and square
     block_size  out  a divisor of the number of rows, at most 16 if detected; 1 for a scalar problem */
ARAS_EXTERN PetscErrorCode ArasDetectBlockSize(Mat matrix, PetscInt *block_size);

/* The same, and also the true size of the nodes. A size up to 8 need not divide the rows, if some at the start or at
   the end belong to smaller nodes or to none. Collective.
     matrix      in   assembled and square
     node_size   out  the unknowns per node; may be NULL
     block_size  out  what ArasDetectBlockSize() finds, which divides that size and the rows; may be NULL */
ARAS_EXTERN PetscErrorCode ArasDetectNodeSize(Mat matrix, PetscInt *node_size, PetscInt *block_size);

#endif

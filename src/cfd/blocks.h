/* Sparse matrices of 5 by 5 blocks in single precision, and their incomplete LU factors. Nothing is collective. */
#ifndef ARAS_CFD_BLOCKS_H
#define ARAS_CFD_BLOCKS_H

#include "compat.h"
#include <petscmat.h>

enum { CFD_BLOCK = 5 };

/* The unknowns of a cell, padded to a register. The padding holds anything. */
typedef float CfdCell __attribute__((vector_size(8 * sizeof(float)), aligned(sizeof(float)), may_alias));

/* Stored by columns. Each is read as a CfdCell, so an array of blocks ends in a spare one. */
typedef struct {
  float column[CFD_BLOCK][CFD_BLOCK];
} CfdBlock;

/* Compressed rows of blocks, with ascending columns. Start it as {0}. */
typedef struct {
  PetscInt  rows, *start, *columns;
  CfdBlock *blocks;
} CfdBlockMatrix;

/* (I + lower) (pivots + upper). Start it as {0}. */
typedef struct {
  CfdBlockMatrix lower, upper;
  CfdBlock      *inverse_pivots;
} CfdBlockFactors;

/* Replaces `copy` by a sequential BAIJ matrix of this block size. */
PetscErrorCode CfdBlockMatrixCopy(Mat matrix, CfdBlockMatrix *copy);
PetscErrorCode CfdBlockMatrixDestroy(CfdBlockMatrix *matrix);

/* Replaces `factors` by the ILU(levels) of a matrix that stores its diagonal.
     regular  out  whether every pivot could be inverted */
PetscErrorCode CfdBlockFactor(const CfdBlockMatrix *matrix, PetscInt levels, CfdBlockFactors *factors,
                              PetscBool *regular);
PetscErrorCode CfdBlockFactorsDestroy(CfdBlockFactors *factors);

/* r -= A x, or the same with the transpose. */
void CfdBlockSubtract(const CfdBlockMatrix *matrix, PetscBool transpose, const CfdCell x[], CfdCell r[]);

/* Solves with the factors or their transpose, in place. */
void CfdBlockSolve(const CfdBlockFactors *factors, PetscBool transpose, CfdCell x[]);

#endif

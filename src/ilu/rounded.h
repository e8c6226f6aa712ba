/* Sparse matrices of 5 by 5 blocks in single precision, and their incomplete LU factors. Nothing is collective. */
#ifndef ARAS_ILU_ROUNDED_H
#define ARAS_ILU_ROUNDED_H

#include "base/compat.h"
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

/* A block in three fifths of the bytes: columns 0 and 1, and 2 and 3, share words as the upper halves of floats. */
typedef struct {
  uint32_t words[3][CFD_BLOCK];
} CfdPackedBlock;

/* Start it as {0}. */
typedef struct {
  PetscInt        rows, *start, *columns;
  CfdPackedBlock *blocks;
} CfdPackedMatrix;

/* (I + lower) (pivots + upper). The rows of `upper` are stored last first, so that both substitutions stream forwards
   through memory. Start it as {0}. */
typedef struct {
  PetscInt        rows;
  CfdPackedMatrix lower, upper;
  CfdBlock       *inverse_pivots;
} CfdBlockFactors;

PetscErrorCode CfdBlockMatrixCreate(PetscInt rows, PetscInt blocks, CfdBlockMatrix *matrix);

/* Replaces `copy` by a sequential BAIJ matrix of this block size. */
PetscErrorCode CfdBlockMatrixCopy(Mat matrix, CfdBlockMatrix *copy);
PetscErrorCode CfdBlockMatrixDestroy(CfdBlockMatrix *matrix);

/* Replaces `packed` by a rounded copy of a matrix. */
PetscErrorCode CfdBlockMatrixPack(const CfdBlockMatrix *matrix, CfdPackedMatrix *packed);
PetscErrorCode CfdPackedMatrixDestroy(CfdPackedMatrix *matrix);

/* Replaces `factors` by the ILU(levels) of a matrix that stores its diagonal.
     shift    in   the diagonal blocks are first raised by this share of themselves
     drop     in   blocks smaller than this, relative to their pivot, are left out of the finished factors
     regular  out  whether every pivot could be inverted */
PetscErrorCode CfdBlockFactor(const CfdBlockMatrix *matrix, PetscInt levels, PetscReal shift, PetscReal drop,
                              CfdBlockFactors *factors, PetscBool *regular);
PetscErrorCode CfdBlockFactorsDestroy(CfdBlockFactors *factors);

/* r -= A x, or the same with the transpose. */
void CfdBlockSubtract(const CfdPackedMatrix *matrix, PetscBool transpose, const CfdCell x[], CfdCell r[]);

/* Solves with the factors or their transpose, in place. */
void CfdBlockSolve(const CfdBlockFactors *factors, PetscBool transpose, CfdCell x[]);

#endif

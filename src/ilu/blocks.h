/* Sparse matrices of square blocks in single precision, and their incomplete LU factors. Nothing is collective.

   Solves with such matrices wait on memory, so the factors are rounded to bfloat16, the upper half of a float. Two
   columns of a block share one column of words, and an odd last column keeps all its bits. A vector holds the unknowns
   of one node after another, and needs ARAS_ILU_LANES floats after its end. */
#ifndef ARAS_ILU_BLOCKS_H
#define ARAS_ILU_BLOCKS_H

#include "base/memory.h"

enum { ARAS_ILU_LANES = 8 };

/* Compressed rows of column-major blocks, in no order within a row. Start it as {0}. */
typedef struct {
  int    rows, block;
  bool   rounded;
  int   *start, *column;
  float *value;
  size_t capacity; /* in blocks */
} ArasBlocks;

/* (pivots + lower) (I + upper). Start it as {0}. */
typedef struct {
  ArasBlocks lower, upper;
  float     *inverse_pivots;
} ArasIluFactors;

typedef struct {
  int   levels;
  float drop;
  float shift; /* the diagonal blocks are first raised by this share of themselves */
} ArasIluRule;

/* The floats that a block takes. */
static inline size_t ArasBlockWidth(int block, bool rounded)
{
  return (size_t)block * (rounded ? (block + 1) / 2 : block);
}

/* The bytes that a pass over a matrix reads. */
static inline double ArasBlocksBytes(const ArasBlocks *matrix)
{
  const double blocks = matrix->start ? matrix->start[matrix->rows] : 0;

  return sizeof(float) * (blocks * (double)(ArasBlockWidth(matrix->block, matrix->rounded) + 1) + matrix->rows);
}

/* Empties a matrix of this shape, and keeps its memory if it had that shape before. */
PetscErrorCode ArasBlocksBegin(ArasBlocks *matrix, int rows, int block, bool rounded, size_t expected_blocks);
PetscErrorCode ArasBlocksReserve(ArasBlocks *matrix, size_t blocks);
PetscErrorCode ArasBlocksDestroy(ArasBlocks *matrix);

/* Rounds a matrix in place. */
void ArasBlocksRound(ArasBlocks *matrix);

/* y = A x, and y += A^T x. */
void ArasBlocksMultiply(const ArasBlocks *matrix, const float x[], float y[]);
void ArasBlocksAddTransposed(const ArasBlocks *matrix, const float x[], float y[]);

/* Factors a matrix that is not rounded, dropping by level of fill and by size.
     regular  out  whether every pivot could be inverted; if not, the factors are of no use */
PetscErrorCode ArasIluFactor(const ArasBlocks *matrix, ArasIluRule rule, ArasIluFactors *factors, bool *regular);
PetscErrorCode ArasIluFactorsDestroy(ArasIluFactors *factors);

/* The symmetric form, (I + upper)^T pivots (I + upper), is for a symmetric matrix, whose two rounded factors differ. */
typedef enum { ARAS_ILU_PLAIN, ARAS_ILU_TRANSPOSED, ARAS_ILU_SYMMETRIC } ArasIluForm;

/* Solves with the factors. The three vectors differ. */
void ArasIluSolve(const ArasIluFactors *factors, ArasIluForm form, const float b[], float work[], float x[]);

#endif

/* Blocks: the rows of a matrix that belong together, as the unknowns of one node do.

   Rows belong together if they have equal patterns (equal.c) or similar ones (similar.c). Either way the result is a
   partition of the rows, which has a quotient graph (partition.c). Where all blocks have one size, a sample of the
   pattern tells it (size.c, declared in include/aras/recipe.h). Functions are not collective unless they say so. */
#ifndef ARAS_SPARSE_BLOCKS_H
#define ARAS_SPARSE_BLOCKS_H

#include "sparse/csr.h"

/* Scatters the bits of an index. Sums of these tell sets of indices apart. */
static inline uint64_t ArasMix(PetscInt index)
{
  const uint64_t mixed = ((uint64_t)index + 1) * 0x9E3779B97F4A7C15U;

  return (mixed ^ (mixed >> 29)) * 0xBF58476D1CE4E5B9U;
}

/* Whether two rows have the same columns. */
static inline PetscBool ArasSameColumns(const ArasCsr *matrix, PetscInt i, PetscInt j)
{
  const PetscInt length = ArasCsrLength(matrix, i);

  if (length != ArasCsrLength(matrix, j)) return PETSC_FALSE;
  if (length == 0) return PETSC_TRUE;
  const PetscInt *one = matrix->column + matrix->start[i], *other = matrix->column + matrix->start[j];

  return (PetscBool)(one[0] == other[0] && memcmp(one, other, length * sizeof *one) == 0);
}

/* ---- Partitions ---- */

/* Block b holds row[first[b]] up to row[first[b + 1] - 1], ascending; block_of is the inverse map. */
typedef struct {
  PetscInt  rows, count;
  PetscInt *first, *row, *block_of;
} ArasRowBlocks;

static inline PetscInt ArasBlockLength(const ArasRowBlocks *blocks, PetscInt block)
{
  return blocks->first[block + 1] - blocks->first[block];
}

/* Puts the next row in a new block, or in the last one. */
static inline void ArasRowBlocksAppend(ArasRowBlocks *blocks, PetscInt row, PetscBool starts_block)
{
  blocks->count += starts_block;
  blocks->row[row]             = row;
  blocks->block_of[row]        = blocks->count - 1;
  blocks->first[blocks->count] = row + 1;
}

/* Blocks of `size` consecutive rows. With a size of 0 there are none yet, and the rows are to be appended. */
PetscErrorCode ArasRowBlocksCreate(PetscInt rows, PetscInt size, ArasRowBlocks *blocks);
PetscErrorCode ArasRowBlocksDestroy(ArasRowBlocks *blocks);

/* Makes block b part of the new block target[b]. The targets are 0, 1, 2, ... without gaps. */
PetscErrorCode ArasRowBlocksRelabel(ArasRowBlocks *blocks, const PetscInt target[]);

/* The graph of the blocks in the pattern of A + A^T + I. */
PetscErrorCode ArasQuotientGraph(const ArasCsr *matrix, const ArasRowBlocks *blocks, ArasCsr *graph);

/* Puts each list of neighbours of a symmetric graph in ascending order. */
PetscErrorCode ArasGraphSort(ArasCsr *graph);

/* The part of a sorted graph that lies among its first `count` vertices. */
PetscErrorCode ArasLeadingGraph(const ArasCsr *graph, PetscInt count, ArasCsr *leading);

/* ---- Detection ---- */

/* Creates blocks of at most `most_rows` consecutive rows with the same columns, which takes one pass and no graph. */
PetscErrorCode ArasFindEqualRuns(const ArasCsr *matrix, PetscInt most_rows, ArasRowBlocks *blocks);

/* The same for rows with nearly the same columns, as in incomplete blocks. Only the first `joinable` are joined. */
PetscErrorCode ArasFindSimilarRuns(const ArasCsr *matrix, PetscInt joinable, ArasRowBlocks *blocks);

/* Joins up to `most` of the first `joinable` blocks that have the same neighbours in their sorted quotient graph. With
   `contract`, which needs `most` to be no limit, the graph becomes that of the new blocks. */
PetscErrorCode ArasJoinEqual(ArasCsr *graph, PetscInt joinable, PetscInt most, PetscBool contract,
                             ArasRowBlocks *blocks);

/* When a block may join another. */
typedef struct {
  PetscReal cosine, density; /* the least between their patterns, and the least fraction of nonzeros in their rows */
  PetscInt  most_rows;
} ArasJoinRule;

/* The angle method and the graph method. `pattern` is the sorted quotient graph of the single rows. */
PetscErrorCode ArasJoinSimilar(const ArasCsr *pattern, ArasJoinRule rule, ArasRowBlocks *blocks);
PetscErrorCode ArasJoinByDensity(const ArasCsr *pattern, PetscReal density, PetscInt most_rows, ArasRowBlocks *blocks);

/* For each local row, the first row of its block: the first of its columns whose row has the same pattern, as far as a
   checksum tells. Collective. */
PetscErrorCode ArasFindBlockLeaders(Mat matrix, PetscInt leader[]);

#endif

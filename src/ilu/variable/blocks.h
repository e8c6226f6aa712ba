/* Partitions of the nodes of a matrix into blocks: their graph, their detection and their order. Nothing here is
   collective. */
#ifndef ARAS_ILU_VARIABLE_BLOCKS_H
#define ARAS_ILU_VARIABLE_BLOCKS_H

#include "ilu/variable/settings.h"
#include "sparse/blocks.h"
#include "sparse/scale.h"

/* The input of a level. Rows and columns count nodes of `node_size` unknowns, and each entry is a column-major square
   of that size, so SeqAIJ and SeqBAIJ are read in place. */
typedef struct {
  ArasCsr  csr;
  PetscInt node_size;
  Mat      matrix; /* whose rows these are; NULL for a Schur complement */
} ArasVbSparse;

/* Block b holds node[first[b]] up to node[first[b + 1] - 1]; block_of is the inverse map. */
typedef struct {
  PetscInt  nodes, count;
  PetscInt *first, *node, *block_of;
} ArasVbBlocks;

static inline PetscInt ArasVbBlockNodes(const ArasVbBlocks *blocks, PetscInt block)
{
  return blocks->first[block + 1] - blocks->first[block];
}

/* Whether two rows have the same columns, and any at all. */
static inline PetscBool ArasVbSameColumns(const ArasCsr *matrix, PetscInt i, PetscInt j)
{
  const PetscInt length = ArasCsrLength(matrix, i), *column = matrix->column;

  if (length == 0 || length != ArasCsrLength(matrix, j)) return PETSC_FALSE;
  return (PetscBool)(memcmp(column + matrix->start[i], column + matrix->start[j], length * sizeof *column) == 0);
}

/* Blocks of `size` consecutive nodes. */
PetscErrorCode ArasVbBlocksCreate(PetscInt nodes, PetscInt size, ArasVbBlocks *blocks);

/* Makes block b part of the new block target[b]. The targets are 0, 1, 2, ... without gaps. */
PetscErrorCode ArasVbBlocksRelabel(ArasVbBlocks *blocks, const PetscInt target[]);

PetscErrorCode ArasVbBlocksDestroy(ArasVbBlocks *blocks);

/* The graph of the blocks in the pattern of A + A^T + I. */
PetscErrorCode ArasVbGraphCreate(const ArasCsr *matrix, const ArasVbBlocks *blocks, ArasCsr *graph);

/* The same graph, with each list of neighbours in ascending order. */
PetscErrorCode ArasVbGraphSort(ArasCsr *graph);

/* Finds dense blocks by the method of the settings. */
PetscErrorCode ArasVbDetectBlocks(const ArasVbSparse *sparse, const ArasVbSettings *settings, ArasVbBlocks *blocks);

/* Orders the first `count` blocks among themselves by a MatOrderingType. Here and in independent groups, a block with
   a row of zeros on the diagonal waits for its neighbours. */
PetscErrorCode ArasVbOrderLeading(const ArasVbSparse *sparse, MatOrderingType type, PetscInt count,
                                  ArasVbBlocks *blocks);

/* Leaves the blocks as they are or orders them by reverse Cuthill-McKee, whichever has the smaller envelope. Then they
 * wait as above. */
PetscErrorCode ArasVbOrderBanded(const ArasVbSparse *sparse, ArasVbBlocks *blocks);

/* Puts the blocks that hold a marked node last. `split` is the number of the others. */
PetscErrorCode ArasVbOrderMarkedLast(const PetscBool marked[], ArasVbBlocks *blocks, PetscInt *split);

/* Puts groups of blocks first that are not coupled to each other. `split` is the number of blocks in them. The two
   scalings are those under which dominance is judged. */
PetscErrorCode ArasVbOrderIndependent(const ArasVbSparse *sparse, const PetscReal row_scale[],
                                      const PetscReal column_scale[], const ArasVbSettings *settings,
                                      ArasVbBlocks *blocks, PetscInt *split);

#endif

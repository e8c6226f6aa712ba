/* Partitions of the nodes of a matrix into blocks: their graph, their detection and their order. Nothing here is
   collective. */
#ifndef ARAS_ILU_VARIABLE_BLOCKS_H
#define ARAS_ILU_VARIABLE_BLOCKS_H

#include "ilu/variable/settings.h"
#include "ilu/variable/sparse.h"

/* Block b holds node[first[b]] up to node[first[b + 1] - 1]; block_of is the inverse map. */
typedef struct {
  PetscInt  nodes, count;
  PetscInt *first, *node, *block_of;
} ArasVbBlocks;

/* A symmetric graph in compressed rows, in which each vertex is its own neighbour. */
typedef struct {
  PetscInt  vertices;
  PetscInt *start, *neighbour;
} ArasVbGraph;

static inline PetscInt ArasVbBlockNodes(const ArasVbBlocks *blocks, PetscInt block)
{
  return blocks->first[block + 1] - blocks->first[block];
}

static inline PetscInt ArasVbDegree(const ArasVbGraph *graph, PetscInt v)
{
  return graph->start[v + 1] - graph->start[v];
}

/* Scatters the bits of an index. Sums of these tell sets of indices apart. */
static inline uint64_t ArasVbMix(PetscInt index)
{
  const uint64_t mixed = ((uint64_t)index + 1) * 0x9E3779B97F4A7C15U;

  return (mixed ^ (mixed >> 29)) * 0xBF58476D1CE4E5B9U;
}

/* Blocks of `size` consecutive nodes. */
PetscErrorCode ArasVbBlocksCreate(PetscInt nodes, PetscInt size, ArasVbBlocks *blocks);

/* Makes block b part of the new block target[b]. The targets are 0, 1, 2, ... without gaps. */
PetscErrorCode ArasVbBlocksRelabel(ArasVbBlocks *blocks, const PetscInt target[]);

PetscErrorCode ArasVbBlocksDestroy(ArasVbBlocks *blocks);

/* The graph of the blocks in the pattern of A + A^T + I, where A has the given compressed rows. */
PetscErrorCode ArasVbGraphCreate(const PetscInt start[], const PetscInt column[], const ArasVbBlocks *blocks,
                                 ArasVbGraph *graph);

/* The same graph, with each list of neighbours in ascending order. */
PetscErrorCode ArasVbGraphSort(ArasVbGraph *graph);

PetscErrorCode ArasVbGraphDestroy(ArasVbGraph *graph);

/* Finds dense blocks by the method of the settings. */
PetscErrorCode ArasVbDetectBlocks(const ArasVbSparse *sparse, const ArasVbSettings *settings, ArasVbBlocks *blocks);

/* Orders the first `count` blocks among themselves by a MatOrderingType. Here and in independent groups, a block with
   a row of zeros on the diagonal waits for its neighbours. */
PetscErrorCode ArasVbOrderLeading(const ArasVbSparse *sparse, MatOrderingType type, PetscInt count,
                                  ArasVbBlocks *blocks);

/* Leaves the blocks as they are or orders them by reverse Cuthill-McKee, whichever has the smaller envelope. */
PetscErrorCode ArasVbNarrowBand(const ArasVbSparse *sparse, ArasVbBlocks *blocks);

/* The same, and then blocks wait for their neighbours as above. */
PetscErrorCode ArasVbOrderBanded(const ArasVbSparse *sparse, ArasVbBlocks *blocks);

/* Puts the blocks that hold a marked node last. `split` is the number of the others. */
PetscErrorCode ArasVbOrderMarkedLast(const PetscBool marked[], ArasVbBlocks *blocks, PetscInt *split);

/* Puts groups of blocks first that are not coupled to each other. `split` is the number of blocks in them. The two
   scalings are those under which dominance is judged. */
PetscErrorCode ArasVbOrderIndependent(const ArasVbSparse *sparse, const PetscReal row_scale[],
                                      const PetscReal column_scale[], const ArasVbSettings *settings,
                                      ArasVbBlocks *blocks, PetscInt *split);

#endif

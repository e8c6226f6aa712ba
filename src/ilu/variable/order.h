/* The blocks into which a level gathers its nodes, and their order. Nothing here is collective. */
#ifndef ARAS_ILU_VARIABLE_ORDER_H
#define ARAS_ILU_VARIABLE_ORDER_H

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

/* Finds dense blocks by the method of the settings. */
PetscErrorCode ArasVbDetectBlocks(const ArasVbSparse *sparse, const ArasVbSettings *settings, ArasRowBlocks *blocks);

/* Orders the first `count` blocks among themselves by a MatOrderingType. Here and in independent groups, a block with
   a row of zeros on the diagonal waits for its neighbours. */
PetscErrorCode ArasVbOrderLeading(const ArasVbSparse *sparse, MatOrderingType type, PetscInt count,
                                  ArasRowBlocks *blocks);

/* Leaves the blocks as they are or orders them by reverse Cuthill-McKee, whichever has the smaller envelope. Then they
   wait as above. */
PetscErrorCode ArasVbOrderBanded(const ArasVbSparse *sparse, ArasRowBlocks *blocks);

/* Puts the blocks that hold a marked node last. `split` is the number of the others. */
PetscErrorCode ArasVbOrderMarkedLast(const PetscBool marked[], ArasRowBlocks *blocks, PetscInt *split);

/* Puts groups of blocks first that are not coupled to each other. `split` is the number of blocks in them. The two
   scalings are those under which dominance is judged. */
PetscErrorCode ArasVbOrderIndependent(const ArasVbSparse *sparse, const PetscReal row_scale[],
                                      const PetscReal column_scale[], const ArasVbSettings *settings,
                                      ArasRowBlocks *blocks, PetscInt *split);

#endif

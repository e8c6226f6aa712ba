/* A rank's part of a matrix, as blocks in single precision: scaled, reordered, and with one layer of ghost nodes.

   Local nodes are the rank's own and then the ghosts. Each has a *place* in the order of elimination, and vectors are
   laid out by place. The Krylov method keeps its residuals 0 on the ghosts. Functions are collective. */
#ifndef ARAS_ILU_LOCAL_H
#define ARAS_ILU_LOCAL_H

#include "ilu/blocks.h"
#include "sparse/single/halo.h"
#include <aras/blockilu.h>

/* Start it as {0}. */
typedef struct {
  MPI_Comm   comm;
  int        block, owned, nodes;
  bool       overlap;                  /* without it the rows of the ghosts are only their diagonal blocks */
  bool       upwind;                   /* whether this rank's nodes are in the order of a flow */
  PetscInt   first, *ghost;            /* global nodes */
  int       *place, *node;             /* of each local node, and at each place */
  double    *row_scale, *column_scale; /* of each local unknown: the matrix kept is R A C */
  PetscSF    halo;                     /* between the floats of a vector */
  ArasBlocks matrix;
} ArasIluLocal;

/* Finds the ghosts and the order for an AIJ or BAIJ matrix whose ranks hold whole nodes. */
PetscErrorCode ArasIluLocalCreate(Mat matrix, int block, bool overlap, PCBlockILUOrdering ordering,
                                  ArasIluLocal *local);

/* Takes the values of a matrix with that pattern, and with `rescale` new scales too. */
PetscErrorCode ArasIluLocalFill(ArasIluLocal *local, Mat matrix, bool rescale);

PetscErrorCode ArasIluLocalDestroy(ArasIluLocal *local);

/* y = A x, or A^T x, and 0 on the ghosts. The ghosts of x are overwritten. */
PetscErrorCode ArasIluLocalMultiply(const ArasIluLocal *local, bool transpose, float x[], float y[]);

/* Not collective. */
void ArasIluClearGhosts(const ArasIluLocal *local, float x[]);

#endif

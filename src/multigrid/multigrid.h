/* -pc_type aggregation: multigrid for the networks of Darcy flow, in single precision.

   Levels come from repeated pairing, and each is solved by one or two steps of flexible conjugate gradients: the
   K-cycle of Notay and Vassilevski, "Recursive Krylov-based multigrid cycles" (2008). It is not a linear operator, so
   the iteration round it must be flexible. */
#ifndef ARAS_MULTIGRID_MULTIGRID_H
#define ARAS_MULTIGRID_MULTIGRID_H

#include "multigrid/operator.h"
#include <aras/aggregation.h>

typedef struct {
  PetscInt  cycles;  /* on the finest level, in one application */
  PetscInt  sweeps;  /* before and after the correction, on the finest level */
  PetscInt  passes;  /* of pairing, from each level to the next */
  PetscReal quality; /* see ArasMgGraphCoarsen() */
} ArasMgCycle;

/* A link to a ghost. */
typedef struct {
  int   row, ghost;
  float weight;
  float saved; /* the row's right-hand side, while a sweep changes it */
} ArasMgBorderLink;

typedef struct ArasMgLevel {
  ArasMgOperator    matrix;
  ArasMgHalo        halo;
  int               nodes, border_size;
  ArasMgBorderLink *border;
  PetscInt64        total_nodes, total_links; /* over all ranks */
  int               steps, sweeps;
  float            *storage, *ghosts;
  float            *residual, *solution; /* what the level is given, and what it returns */
  float            *correction, *product, *direction, *image;

  struct ArasMgLevel *coarse;
  int                *parent; /* for each row, its row on the coarse level, or the spare entry after the last */
  int                *first;  /* where every rank holds the whole coarse level: the first of each rank's nodes */
} ArasMgLevel;

/* Builds the levels for `scale` times the matrix. Collective. */
PetscErrorCode ArasMgLevelsCreate(Mat matrix, const ArasMgCycle *cycle, ArasMgLevel **finest, double *scale);
PetscErrorCode ArasMgLevelsDestroy(ArasMgLevel **finest);

/* Approximates `solution` from `residual`, which it spoils. Collective. */
PetscErrorCode ArasMgLevelSolve(ArasMgLevel *level);

#endif

/* -pc_type aggregation: multigrid for the networks of Darcy flow, in single precision.

   Levels come from repeated pairing, and each is solved by one or two steps of flexible conjugate gradients: the
   K-cycle of Notay and Vassilevski, "Recursive Krylov-based multigrid cycles" (2008). It is not a linear operator, so
   the iteration round it must be flexible. */
#ifndef ARAS_MULTIGRID_MULTIGRID_H
#define ARAS_MULTIGRID_MULTIGRID_H

#include "multigrid/operator.h"
#include <petscpc.h>

#define PCAGGREGATION "aggregation"

typedef struct {
  PetscInt  cycles;  /* on the finest level, in one application */
  PetscInt  sweeps;  /* before and after the correction, on the finest level */
  PetscInt  passes;  /* of pairing, from each level to the next */
  PetscReal quality; /* see DarcyGraphCoarsen() */
} DarcyCycle;

/* A link to a ghost. */
typedef struct {
  int   row, ghost;
  float weight;
  float saved; /* the row's right-hand side, while a sweep changes it */
} DarcyBorderLink;

typedef struct DarcyLevel {
  DarcyOperator    matrix;
  DarcyHalo        halo;
  int              nodes, border_size;
  DarcyBorderLink *border;
  PetscInt64       total_nodes, total_links; /* over all ranks */
  int              steps, sweeps;
  float           *storage, *ghosts;
  float           *residual, *solution; /* what the level is given, and what it returns */
  float           *correction, *product, *direction, *image;

  struct DarcyLevel *coarse;
  int               *parent; /* for each row, its row on the coarse level, or the spare entry after the last */
  int               *first;  /* where every rank holds the whole coarse level: the first of each rank's nodes */
} DarcyLevel;

/* Builds the levels for `scale` times the matrix. Collective. */
PetscErrorCode DarcyLevelsCreate(Mat matrix, const DarcyCycle *cycle, DarcyLevel **finest, double *scale);
PetscErrorCode DarcyLevelsDestroy(DarcyLevel **finest);

/* Approximates `solution` from `residual`, which it spoils. Collective. */
PetscErrorCode DarcyLevelSolve(DarcyLevel *level);

/* Makes the type known to PETSc. Not collective. */
PetscErrorCode DarcyMultigridRegister(void);

/* -pc_aggregation_cycles. Does nothing on another type of PC. Logically collective. */
PetscErrorCode DarcyMultigridSetCycles(PC pc, PetscInt cycles);

#endif

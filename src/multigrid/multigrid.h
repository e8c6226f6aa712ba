/* Aggregation multigrid on networks, in single precision.

   Levels come from repeated pairing, and each is solved by one or two steps of a Krylov method: the K-cycle of Notay
   and Vassilevski, "Recursive Krylov-based multigrid cycles" (2008). That is not a linear operator. Where one is
   needed, steps of fixed length take their place, which gives a W-cycle. Functions are collective. */
#ifndef ARAS_MULTIGRID_MULTIGRID_H
#define ARAS_MULTIGRID_MULTIGRID_H

#include "multigrid/operator.h"

typedef struct {
  PetscInt  sweeps;  /* before and after the correction, on the finest level */
  PetscInt  passes;  /* of pairing, from each level to the next */
  PetscReal quality; /* see ArasMgGraphCoarsen() */
} ArasMgSettings;

/* How far the weights of a network differ in their two directions. */
typedef enum { ARAS_MG_SYMMETRIC, ARAS_MG_NEARLY_SYMMETRIC, ARAS_MG_CONVECTIVE } ArasMgKind;

/* A link to a ghost. */
typedef struct {
  int   row, ghost;
  float weight;
  float saved; /* the row's right-hand side, while a sweep changes it */
} ArasMgBorderLink;

typedef struct ArasMgLevel {
  MPI_Comm          comm; /* MPI_COMM_SELF where every rank holds the whole level */
  ArasMgOperator    matrix;
  PetscSF           halo; /* from rows to ghosts */
  int               nodes, border_size;
  ArasMgBorderLink *border;
  int        remote_ghosts, *stray_rows; /* after those, each stray link has a ghost that mirrors one of these rows */
  PetscInt64 total_nodes, total_links;   /* over all ranks */
  int        steps, sweeps;
  float      stride; /* the length of a step that must be fixed */
  float     *storage, *ghosts, *product;
  float     *residual, *solution; /* what a coarse level is given, and what it returns */
  float     *correction, *direction, *image;

  struct ArasMgLevel *coarse;
  int                *parent; /* for each row, its row on the coarse level, or the spare entry after the last */
} ArasMgLevel;

/* Builds the levels of a graph, which it uses up. */
PetscErrorCode ArasMgLevelsCreate(ArasMgGraph *graph, ArasMgKind kind, const ArasMgSettings *settings,
                                  ArasMgLevel **finest);
PetscErrorCode ArasMgLevelsDestroy(ArasMgLevel **finest);

/* The bytes that a step on this level moves, over all ranks. Not collective. */
double ArasMgLevelsCost(const ArasMgLevel *level);

/* y = A x. */
PetscErrorCode ArasMgLevelMultiply(const ArasMgLevel *level, const float x[], float y[]);

/* x = one cycle on b, which is changed meanwhile and restored. */
PetscErrorCode ArasMgLevelCycle(const ArasMgLevel *level, bool linear, float b[], float x[]);

#endif

/* The links within one rank on one level of the multigrid, stored for vector instructions: as the diagonals of a
   stencil where the network is a grid, else in slices of rows. Nothing here is collective. */
#ifndef ARAS_MULTIGRID_OPERATOR_H
#define ARAS_MULTIGRID_OPERATOR_H

#include "multigrid/graph.h"
#include <stdbool.h>

enum { ARAS_MG_LANES = 8 };

typedef struct {
  int    size;   /* of vectors: the nodes and some padding, which stays zero */
  int    margin; /* zeros that a vector needs before and after it */
  int   *place;  /* of each node in a vector; NULL for the order of the graph */
  float *leak;
  float *drain;      /* the leak plus the links to ghosts */
  float *relaxation; /* the inverse of the damped diagonal; on a stencil its sign is the node's colour */

  int    offset[3]; /* a stencil: node i is linked to node i + offset[d] by diagonal[d][i] */
  float *diagonal[3];
  int strays; /* links that are not in the stencil, such as those of wells and faults. They count as links to ghosts */

  int   *slice_start; /* slices: the links of ARAS_MG_LANES rows, interleaved */
  int   *column;
  float *weight; /* in either form, the block that holds all the arrays of floats */
} ArasMgOperator;

/* Stores a symmetric graph as a stencil if it is one; `fits` tells. */
PetscErrorCode ArasMgStencilCreate(const ArasMgGraph *graph, ArasMgOperator *matrix, bool *fits);

/* Stores any graph. With `dominant`, sweeps divide by no less than the sum of a row's couplings, without which they
   would blow up on the central differences of a strong flow. */
PetscErrorCode ArasMgSlicesCreate(const ArasMgGraph *graph, bool dominant, ArasMgOperator *matrix);

/* Whether a stencil holds the link from a node to another node or a ghost. */
bool ArasMgStencilHolds(const ArasMgOperator *matrix, int from, int to);

/* y = A x. */
void ArasMgStencilMultiply(const ArasMgOperator *matrix, const float x[], float y[]);
void ArasMgSlicesMultiply(const ArasMgOperator *matrix, const float x[], float y[]);

/* Gauss-Seidel sweeps on A x = b with the ghosts at 0. Forward sweeps start from x = 0; backward ones are their
 * adjoint. */
void ArasMgStencilSweep(const ArasMgOperator *matrix, int sweeps, bool forward, const float b[], float x[]);
void ArasMgSlicesSweep(const ArasMgOperator *matrix, int sweeps, bool forward, const float b[], float x[]);

/* Two nodes that are relaxed at once add this share of their link to their diagonals, or they would oscillate. */
#define ARAS_MG_DAMPING 0.5F

#endif

/* From a PETSc matrix to a network. Functions are collective.

   A row in which only the diagonal counts is a Dirichlet condition. It is solved apart, in double precision, and its
   column moves to the right-hand side. So such rows may have any sign and size, and need not be symmetric. Other
   boundary conditions may be written with either sign too, so free rows are turned to make their diagonal positive. */
#ifndef ARAS_MULTIGRID_NETWORK_H
#define ARAS_MULTIGRID_NETWORK_H

#include "multigrid/graph.h"

/* An entry of a free row in the column of a Dirichlet row, which is a node or a ghost. */
typedef struct {
  int    row, column;
  double value;
} ArasMgLift;

/* Start it as {0}. */
typedef struct {
  int         nodes, count, lift_count;
  int        *rows;
  double     *inverse_diagonal; /* of each of the `count` rows */
  bool        mixed_signs;      /* whether any rank has turned rows */
  int         turned_count, *turned;
  ArasMgLift *lifts;
  PetscSF     halo;   /* NULL unless some rank has a lift */
  double     *values; /* room for nodes and ghosts; NULL unless some rank has a lift */
} ArasMgDirichlet;

/* The network of `scale` times an AIJ matrix. The scale suits single precision, and makes the diagonal positive.
     valid  out  whether the entries are finite and every diagonal of the rarer sign is dominant;
                 if not, nothing is made
 */
PetscErrorCode ArasMgNetworkCreate(Mat matrix, ArasMgGraph *graph, ArasMgDirichlet *dirichlet, double *scale,
                                   PetscBool *valid);

/* Turns a right-hand side, in place, into that of the free rows. */
PetscErrorCode ArasMgDirichletLift(const ArasMgDirichlet *dirichlet, PetscScalar b[]);

/* Sets the Dirichlet rows of a solution from the original right-hand side. Not collective. */
void ArasMgDirichletSolve(const ArasMgDirichlet *dirichlet, const PetscScalar b[], PetscScalar x[]);

PetscErrorCode ArasMgDirichletDestroy(ArasMgDirichlet *dirichlet);

#endif

/* The distributed graph of the caller's matrix, and small quotients of it on one rank. All functions are collective. */
#ifndef ARAS_FRONTAL_QUOTIENT_H
#define ARAS_FRONTAL_QUOTIENT_H

#include "frontal/coarsen.h"
#include "frontal/rows.h"

enum { FRONTAL_NO_LABEL = -1 };

/* A node is a set of one rank's rows with the same pattern. Each ghost column is a further node, after the rank's own.
   The graph need not be symmetric. */
typedef struct {
  const FrontalRows *rows;
  ArasCsr            edges;
  PetscInt          *weight;
  PetscInt          *node_of; /* by column; FRONTAL_NO_LABEL for a lone row */
  PetscInt          *work;    /* by column */
} FrontalNetwork;

PetscErrorCode FrontalNetworkCreate(const FrontalRows *rows, FrontalNetwork *network);
PetscErrorCode FrontalNetworkDestroy(FrontalNetwork *network);

/* Fills the ghosts of an array by node. */
PetscErrorCode FrontalNetworkSpread(const FrontalNetwork *network, PetscInt values[]);

/* Makes the symmetric graph whose vertices are the labels.
     label     in   by node and ghost: below `count`, or FRONTAL_NO_LABEL for a node to leave out
     quotient  out  on the root */
PetscErrorCode FrontalGatherQuotient(const FrontalNetwork *network, PetscInt count, const PetscInt label[],
                                     PetscMPIInt root, FrontalWeightedGraph *quotient);

#endif

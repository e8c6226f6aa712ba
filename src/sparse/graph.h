/* The distributed graph of a matrix's nodes. */
#ifndef ARAS_SPARSE_GRAPH_H
#define ARAS_SPARSE_GRAPH_H

#include "base/compat.h"
#include <petscmat.h>

/* The layout of the nodes: a node belongs to the rank that holds its first row. Collective. */
PetscErrorCode ArasNodeLayout(Mat matrix, PetscInt block_size, PetscLayout *nodes);

/* The symmetric graph of the nodes of an AIJ or BAIJ matrix, without loops, as a MATMPIADJ. With `weighted`, an edge
   weighs more the larger its blocks are beside the others in their rows. Collective. */
PetscErrorCode ArasNodeGraph(Mat matrix, PetscLayout nodes, PetscInt block_size, PetscBool weighted, Mat *graph);

#endif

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

/* The same, but a dense node keeps only its strongest edge. Its others would make all nodes neighbours of neighbours,
   and tell nothing about where to cut. Collective. */
PetscErrorCode ArasThinNodeGraph(Mat matrix, PetscLayout nodes, PetscInt block_size, PetscBool weighted, Mat *graph);

/* A row, or a node, is dense if it is longer than this: twenty times the mean, and at least 50. */
static inline PetscInt ArasDenseLength(PetscInt64 entries, PetscInt rows)
{
  return (PetscInt)PetscClipInterval(20 * entries / PetscMax(rows, 1), 50, PETSC_MAX_INT);
}

#endif

/* The compressed graph of a matrix. Nothing is collective. */
#ifndef ARAS_FRONTAL_GRAPH_H
#define ARAS_FRONTAL_GRAPH_H

#include "frontal/matrix.h"
#include "sparse/blocks.h"

/* A node is a set of rows with nearly the same pattern. The graph is symmetric, its lists ascend, and each node is its
   own neighbour. The rows of separators between ranks come last, each as a node of its own. */
typedef struct {
  ArasRowBlocks nodes;
  ArasCsr       edges;
  PetscInt      interior; /* the nodes before the separators */
} FrontalGraph;

static inline PetscInt FrontalNodeRows(const FrontalGraph *graph, PetscInt node)
{
  return ArasBlockLength(&graph->nodes, node);
}

PetscErrorCode FrontalGraphCreate(const FrontalMatrix *matrix, FrontalGraph *graph);
PetscErrorCode FrontalGraphDestroy(FrontalGraph *graph);

/* Whether the graph has an edge for each entry of the matrix. */
PetscErrorCode FrontalGraphFits(const FrontalGraph *graph, const ArasCsr *matrix, PetscBool *fits);

#endif

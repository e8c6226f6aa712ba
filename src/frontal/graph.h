/* The compressed graph of a matrix. Nothing is collective. */
#ifndef ARAS_FRONTAL_GRAPH_H
#define ARAS_FRONTAL_GRAPH_H

#include "frontal/matrix.h"

/* A node is a set of rows with nearly the same pattern. The graph is symmetric, its lists ascend, and each node is its
   own neighbour. The rows of separators between ranks come last, each as a node of its own. */
typedef struct {
  PetscInt  count, interior; /* all nodes, and those before the separators */
  PetscInt *first_row, *row; /* node k has the rows from row[first_row[k]] on */
  PetscInt *node_of;
  PetscInt *start, *neighbour;
} FrontalGraph;

static inline PetscInt FrontalNodeRows(const FrontalGraph *graph, PetscInt node)
{
  return graph->first_row[node + 1] - graph->first_row[node];
}

PetscErrorCode FrontalGraphCreate(const FrontalMatrix *matrix, FrontalGraph *graph);
PetscErrorCode FrontalGraphDestroy(FrontalGraph *graph);

/* Whether the graph has an edge for each entry of the matrix. */
PetscErrorCode FrontalGraphCovers(const FrontalGraph *graph, const ArasCsr *matrix, PetscBool *covers);

#endif

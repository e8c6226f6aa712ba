/* The analysis of a pattern: a tree of fronts. A position is a place in the planned order of elimination. */
#ifndef ARAS_FRONTAL_TREE_H
#define ARAS_FRONTAL_TREE_H

#include "frontal/graph.h"

typedef struct {
  PetscInt          size, front_count; /* fronts are numbered in postorder */
  PetscInt         *row, *position;    /* inverse to one another */
  PetscInt         *first;             /* front f plans to eliminate the positions [first[f], first[f + 1]) */
  PetscInt         *child_count;
  size_t           *border_start;
  PetscInt         *border; /* the later positions in each front, ascending */
  PCFrontalOrdering ordering;
} FrontalTree;

static inline PetscInt FrontalBorderSize(const FrontalTree *tree, PetscInt front)
{
  return (PetscInt)(tree->border_start[front + 1] - tree->border_start[front]);
}

PetscErrorCode FrontalTreeCreate(const FrontalMatrix *matrix, PCFrontalOrdering ordering, FrontalTree *tree);

/* Leaves it zeroed. */
PetscErrorCode FrontalTreeDestroy(FrontalTree *tree);

#endif

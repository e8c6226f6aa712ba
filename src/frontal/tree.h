/* The analysis of a pattern: a tree of fronts. A position is a place in the planned order of elimination. */
#ifndef ARAS_FRONTAL_TREE_H
#define ARAS_FRONTAL_TREE_H

#include "frontal/graph.h"

typedef struct FrontalTree {
  PetscInt            size, front_count; /* fronts are numbered in postorder */
  PetscInt           *row, *position;    /* inverse to one another */
  PetscInt           *first;             /* front f plans to eliminate the positions [first[f], first[f + 1]) */
  PetscInt           *child_count;
  size_t             *border_start;
  PetscInt           *border; /* the later positions in each front, ascending */
  PCFrontalOrdering   ordering;
  uint64_t            hash; /* of the pattern and the ordering that was asked for */
  PetscInt            users;
  struct FrontalTree *next;
} FrontalTree;

static inline PetscInt FrontalBorderSize(const FrontalTree *tree, PetscInt front)
{
  return (PetscInt)(tree->border_start[front + 1] - tree->border_start[front]);
}

/* The tree of a pattern. It is analysed only if no tree of that pattern is in use in this process, so equal subdomains
   share one, as do successive matrices. */
PetscErrorCode FrontalTreeGet(const FrontalMatrix *matrix, PCFrontalOrdering ordering, FrontalTree **tree,
                              PetscBool *analysed);

/* Ends one use of a tree, which may be NULL. */
PetscErrorCode FrontalTreeRelease(FrontalTree **tree);

#endif

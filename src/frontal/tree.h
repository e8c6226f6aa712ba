/* The analysis of a pattern: a tree of fronts. A position is a place in the planned order of elimination.

   In a team, a row of a separator has its own number as its position. The fronts of the interior are followed by two
   for each separator that the rank leads: one without pivots, which stands for the Schur complement of the other
   branch, and the separator's. Unless the rank is the first, its last front is its only root. */
#ifndef ARAS_FRONTAL_TREE_H
#define ARAS_FRONTAL_TREE_H

#include "frontal/elimination.h"

typedef struct FrontalTree {
  PetscInt            size, front_count; /* fronts are numbered in postorder */
  PetscInt            interior_fronts;
  PetscInt           *row, *position; /* inverse to one another */
  PetscInt           *first;          /* front f plans to eliminate the positions [first[f], first[f + 1]) */
  PetscInt           *child_count;
  size_t             *border_start;
  PetscInt           *border; /* the later positions in each front, ascending */
  FrontalGraph        graph;  /* the pattern that the fronts have room for */
  PCFrontalOrdering   ordering;
  uint64_t            hash; /* of the pattern and the ordering that was asked for */
  PetscInt            users;
  struct FrontalTree *next;
} FrontalTree;

static inline PetscInt FrontalBorderSize(const FrontalTree *tree, PetscInt front)
{
  return (PetscInt)(tree->border_start[front + 1] - tree->border_start[front]);
}

/* The level whose other branch the front stands for, or 0. */
static inline PetscInt FrontalReceivedLevel(const FrontalTree *tree, const FrontalTeam *team, PetscInt front)
{
  const PetscInt top = front - tree->interior_fronts;

  return team && top >= 0 && top % 2 == 0 && top / 2 < team->led ? top / 2 + 1 : 0;
}

/* The tree of a pattern. On one rank it is analysed only if no tree of that pattern is in use in this process, so equal
   subdomains share one, as do successive matrices. Collective.
     earlier  in  in a team, a tree of the same partition that may serve again, or NULL */
PetscErrorCode FrontalTreeGet(const FrontalMatrix *matrix, PCFrontalOrdering ordering, FrontalTree *earlier,
                              FrontalTree **tree, PetscBool *analysed);

/* Ends one use of a tree, which may be NULL. */
PetscErrorCode FrontalTreeRelease(FrontalTree **tree);

#endif

/* Small vertex separators of a graph on one rank. Nothing is collective. */
#ifndef ARAS_FRONTAL_SEPARATOR_H
#define ARAS_FRONTAL_SEPARATOR_H

#include "frontal/coarsen.h"

/* With e the excess of one side as a fraction of the whole, doubled, a separator costs its weight times
   1 + stiffness e^2, and much more once e exceeds the tolerance. */
typedef struct {
  double   fraction; /* that side 0 should have of the two sides' weight */
  double   stiffness, tolerance;
  PetscInt tries; /* independent ones, on a graph that is coarse enough to make them cheap */
  PetscInt flows; /* at most so many minimum cuts polish the result */
} FrontalCutGoal;

/* Finds sides such that no edge joins 0 to 1. */
PetscErrorCode FrontalSeparate(const FrontalWeightedGraph *graph, FrontalCutGoal goal, FrontalPlace side[]);

#endif

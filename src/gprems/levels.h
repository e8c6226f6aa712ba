/* Level sets of a distributed graph: an edge joins vertices of the same level, or of two that follow each other. */
#ifndef ARAS_GPREMS_LEVELS_H
#define ARAS_GPREMS_LEVELS_H

#include "base/compat.h"
#include <petscmat.h>

typedef struct {
  PetscLayout layout; /* of the vertices */
  PetscInt    count;  /* of levels */
  PetscInt   *level;  /* of each local vertex */
  PetscInt   *parent; /* a global neighbour in the level before, or -1 */
} ArasLevels;

/* Finds many narrow levels in the graph of the nodes of an AIJ or BAIJ matrix, by breadth-first search from a far end
   of each component in turn. They do not depend on the number of ranks. Collective. */
PetscErrorCode ArasLevelsCreate(Mat matrix, PetscInt block_size, ArasLevels *levels);
PetscErrorCode ArasLevelsDestroy(ArasLevels *levels);

/* Cuts the levels into runs of at least `overlap`, so that the runs, each with the `overlap` levels after it, have
   near-equal sizes. Collective.
     starts  out  the first level of each of the `parts` runs, and then the number of levels */
PetscErrorCode ArasLevelsCut(const ArasLevels *levels, PetscInt parts, PetscInt overlap, PetscInt starts[]);

#endif

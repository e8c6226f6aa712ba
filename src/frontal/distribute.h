/* Takes the caller's rows and vectors to the ranks that eliminate them. All functions are collective. */
#ifndef ARAS_FRONTAL_DISTRIBUTE_H
#define ARAS_FRONTAL_DISTRIBUTE_H

#include "frontal/matrix.h"
#include "frontal/partition.h"

typedef struct {
  FrontalBranch branch;
  PetscInt      parent; /* -1 at the top */
  PetscInt      rows;
  PetscInt      rows_above; /* in its ancestors */
  PetscInt      offset;     /* of a separator, among the rows of all separators */
} FrontalPart;

/* A partition for several ranks. Start it as {0}. */
typedef struct {
  FrontalTeam  team;
  PetscInt     users; /* left to those who share it */
  PetscMPIInt  ranks;
  FrontalPart *parts;
  PetscInt    *before; /* by level and rank: the rows of this rank's parts that come from earlier ranks */
  PetscInt     rows;   /* the caller's on this rank */
  PetscInt    *part;   /* of each of them */
  PetscInt    *index;  /* its place within its part */
  PetscSF      owners; /* its leaves are the caller's rows, and its roots the local rows that this rank owns */
} FrontalDistribution;

PetscErrorCode FrontalDistributionCreate(const FrontalRows *rows, FrontalDistribution *distribution);
PetscErrorCode FrontalDistributionDestroy(FrontalDistribution *distribution);

/* Whether the partition still separates the entries of the rows. */
PetscErrorCode FrontalDistributionFits(const FrontalDistribution *distribution, const FrontalRows *rows,
                                       PetscBool *fits);

/* Makes this rank's matrix without the lone columns; on one rank the distribution is NULL. */
PetscErrorCode FrontalDistribute(const FrontalDistribution *distribution, const FrontalRows *rows, ArasCsr *local);

#endif

/* The ranks that factor one matrix. They are the leaves of a binary tree, whose other nodes are vertex separators. A
   rank holds its own interior (level 0) and the separators above it (levels 1 and up), in that order. A separator is
   eliminated by the first rank under it, which is said to lead it.

   The functions are collective, and do nothing if the team is NULL, as it is on one rank. */
#ifndef ARAS_FRONTAL_TEAM_H
#define ARAS_FRONTAL_TEAM_H

#include "base/compat.h"

enum { FRONTAL_MOST_LEVELS = 32 };

typedef struct {
  MPI_Comm    comm;
  PetscMPIInt tag, rank;
  PetscInt    levels, led;                    /* the separators above this rank, of which it leads the first few */
  PetscInt    first[FRONTAL_MOST_LEVELS + 1]; /* level k has the local rows [first[k], first[k + 1]) */
  PetscInt    offset[FRONTAL_MOST_LEVELS];    /* where each level starts among the rows of all separators */
  PetscInt    separator_rows;                 /* of the whole team */
  PetscMPIInt source[FRONTAL_MOST_LEVELS];    /* for a level that it leads, the leader of the other branch */
  PetscMPIInt leader[FRONTAL_MOST_LEVELS], end[FRONTAL_MOST_LEVELS]; /* the ranks under each level: [leader, end) */
  PetscMPIInt target; /* the leader of the first level that it does not lead; -1 for rank 0 */
} FrontalTeam;

/* Of `size` local rows, those that no other rank holds, and those that this rank plans to eliminate. Not collective. */
static inline PetscInt FrontalInteriorRows(const FrontalTeam *team, PetscInt size)
{
  return team ? team->first[1] : size;
}

static inline PetscInt FrontalOwnedRows(const FrontalTeam *team, PetscInt size)
{
  return team ? team->first[team->led + 1] : size;
}

/* Makes an array over the local rows agree among the ranks that hold each: the largest magnitude, or the sum. */
PetscErrorCode FrontalHaloMax(const FrontalTeam *team, PetscReal values[]);
PetscErrorCode FrontalHaloSum(const FrontalTeam *team, PetscScalar values[]);

/* Reduces in place over the ranks. */
PetscErrorCode FrontalReduce(const FrontalTeam *team, MPI_Op operation, PetscMPIInt count, PetscReal values[]);

/* Leaves the flag set only if it is on all ranks. */
PetscErrorCode FrontalAgree(const FrontalTeam *team, PetscBool *flag);

/* Blocking messages of any length between two ranks. */
PetscErrorCode FrontalSend(const FrontalTeam *team, PetscMPIInt rank, const void *data, size_t bytes);
PetscErrorCode FrontalReceive(const FrontalTeam *team, PetscMPIInt rank, void *data, size_t bytes);

#endif

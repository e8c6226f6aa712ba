/* A block-diagonal basis Z: each patch of rows has orthonormal vectors of its own.

   The vectors are rounded to single precision. That makes them only another basis: the projection onto them stays
   exact, since the coarse matrix is formed from them as they are stored.

   All patches have the same number of vectors, the *depth*. Where a patch had nothing new to add, its vector is 0 and
   is called dead. The ranks of a group share the same patches, and each holds a *piece* of each, perhaps empty.

   A *stack* is a rank's part of a vector, reordered piece after piece. *Coefficients* for `count` vectors at depth d
   hold a d by count matrix for each piece in turn. */
#ifndef ARAS_COARSE_PATCHES_H
#define ARAS_COARSE_PATCHES_H

#include "dense/skinny.h"
#include <petscvec.h>

/* Which rows form which patch. */
typedef struct {
  PetscLayout     layout;
  MPI_Comm        group; /* the ranks that share this rank's patches; it must outlive the basis */
  PetscInt        total; /* patches over all groups */
  PetscInt        first; /* this group's patches are a run, and the runs of the groups do not meet */
  PetscInt        count;
  const PetscInt *patch; /* of each local row, counted from `first` */
} ArasPatchPlan;

typedef struct {
  PetscInt     patch;       /* its number among all */
  PetscInt     start, size; /* its rows in the stack */
  PetscReal    drift;       /* a bound on how far its vectors are from orthogonal, in units of rounding */
  ArasRounded *vectors;     /* size by capacity */
} ArasPiece;

typedef struct {
  PetscLayout  layout;
  MPI_Comm     group;
  PetscMPIInt  group_size, group_rank;
  PetscInt     total, count;
  ArasPiece   *pieces;
  PetscInt    *row;  /* the local row at each place of the stack */
  PetscReal   *unit; /* the unit of each place: Z is stored, and is orthonormal, with its rows divided by these */
  PetscInt     depth, capacity;
  PetscBool    spoilt; /* whether the latest stack to be appended was not finite */
  PetscBool   *live;   /* for each vector in turn, for each piece */
  PetscScalar *usage;  /* for each piece, the sum of y y^H over the coefficients y in use, capacity by capacity */
} ArasPatches;

/* Not collective. */
PetscErrorCode ArasPatchesCreate(const ArasPatchPlan *plan, ArasPatches *patches);
PetscErrorCode ArasPatchesDestroy(ArasPatches *patches);

/* Takes the units from a positive vector, if the basis is still empty. Not collective. */
PetscErrorCode ArasPatchesOfferUnits(ArasPatches *patches, Vec units);

/* Adds to each patch the part of its piece of a stack that is new to it, and spoils the stack. Collective on the group.
 */
PetscErrorCode ArasPatchesAppend(ArasPatches *patches, PetscScalar stack[]);

/* This rank's terms of Z^H S, for the first `depth` vectors and `count` stacks side by side. The coefficients arrive
   with the terms for the first `known` vectors, laid out for that depth. Not collective. */
PetscErrorCode ArasPatchesRestrict(const ArasPatches *patches, PetscInt known, PetscInt depth, PetscInt count,
                                   const PetscScalar stacks[], PetscScalar coefficients[]);

/* S = Z C. Not collective. */
PetscErrorCode ArasPatchesExtend(const ArasPatches *patches, PetscInt depth, PetscInt count,
                                 const PetscScalar coefficients[], PetscScalar stacks[]);

/* Notes that the first of `count` vectors' coefficients were of use. Not collective, but the same within the group. */
PetscErrorCode ArasPatchesNoteUse(ArasPatches *patches, PetscInt depth, PetscInt count,
                                  const PetscScalar coefficients[]);

/* Keeps in each patch the `depth` directions that were of most use: the dominant singular vectors of the noted
   coefficients. Collective on the group. */
PetscErrorCode ArasPatchesCompress(ArasPatches *patches, PetscInt depth);

#endif

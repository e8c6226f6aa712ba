/* Combines each correction of a solver with the latest ones, for the least residual: a truncated form of GCR. All
   functions are collective. */
#ifndef ARAS_PC_LEAST_H
#define ARAS_PC_LEAST_H

#include "base/vectors.h"

/* Start it as {0}, but for `limit`. */
typedef struct {
  PetscInt    limit;
  PetscInt    count;              /* corrections taken; the latest `limit` are kept */
  ArasVectors directions, images; /* the images are orthonormal */
} ArasLeast;

/* Turns a correction into the best one. One that adds nothing new is left as it is, and the others are forgotten.
     correction  in,out
     image       in      the matrix times the correction; it is destroyed */
PetscErrorCode ArasLeastImprove(ArasLeast *least, Vec residual, Vec correction, Vec image);

PetscErrorCode ArasLeastReset(ArasLeast *least);

#endif

/* Rows that hold a Dirichlet value by a huge diagonal. Their right-hand sides would hide all others from the norm on
   which the interface solve stops, so they are taken out first. With D the diagonal of those rows P,

       h = D^-1 r_P,      A^-1 r = h + A^-1 ((r - r_P) - (A - D) h),

   which is exact, and leaves nothing huge on the right. Functions are collective. */
#ifndef ARAS_SCHUR_PENALTY_H
#define ARAS_SCHUR_PENALTY_H

#include "base/compat.h"
#include <petscmat.h>

/* Start it as {0}. It stays so for a matrix without such rows. */
typedef struct {
  Mat negated;         /* D - A */
  Vec inverse, others; /* 1 / a_ii on those rows and 0 elsewhere; 0 on those rows and 1 elsewhere */
  Vec held;            /* h */
} ArasPenalty;

/* Finds the rows in the present values of an AIJ matrix that has its diagonal in its pattern wherever it is huge. */
PetscErrorCode ArasPenaltySetUp(ArasPenalty *penalty, Mat matrix);
PetscErrorCode ArasPenaltyDestroy(ArasPenalty *penalty);

/* Replaces r by what remains to be solved for, with A or A^T. The caller adds `held` to that solution. */
PetscErrorCode ArasPenaltyRemove(const ArasPenalty *penalty, PetscBool transpose, Vec r);

#endif

/* The extend-add of Schur complements into a front. Nothing is collective. */
#ifndef ARAS_DENSE_EXTEND_H
#define ARAS_DENSE_EXTEND_H

#include "dense/front.h"

enum { ARAS_COMPLEMENTS_AT_ONCE = 2 };

/* Rows of a front from `first` on. With AVX-512 they are the lanes of one vector that the bits of `extent` mark, and
   otherwise `extent` consecutive rows. */
typedef struct {
  PetscInt first, extent;
} ArasRowRun;

/* A square block by columns without gaps, or its lower triangle if the front is symmetric. */
typedef struct {
  const Entry *entries;       /* with ARAS_SLACK_BYTES after them */
  PetscInt     size, delayed; /* the delayed rows come first */
  PetscInt    *target;        /* the row of the front for each; they rise among the delayed and among the others */
  ArasRowRun  *runs;          /* room for `size` */
} ArasComplement;

/* Adds up to ARAS_COMPLEMENTS_AT_ONCE complements in one pass over a front, whose columns must start on cache lines.
     clear  in  whether the front starts from zero */
void TYPED(ArasFrontExtend)(const ArasFront *front, PetscInt count, const ArasComplement complements[],
                            PetscBool clear);

#endif

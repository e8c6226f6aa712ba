/* The choice and elimination of pivots within a leaf: a few columns of a front that are up to date. */
#ifndef ARAS_DENSE_PIVOTS_H
#define ARAS_DENSE_PIVOTS_H

#include "dense/front.h"

enum { ARAS_LEAF_WIDTH = 8 };

static inline Entry *At(const ArasFront *front, PetscInt row, PetscInt column)
{
  return front->entries + row + column * front->ld;
}

/* Exchanges row and column `place` with the given ones, which are equal in a symmetric front. There all columns between
   the two must have had the same updates. */
void TYPED(ArasFrontMove)(ArasFront *front, PetscInt place, PetscInt row, PetscInt column);

/* Tries each of the columns [first, end) once, and returns the end of the pivots. The others follow, updated. */
PetscInt TYPED(ArasFrontEliminateLeaf)(ArasFront *front, PetscInt first, PetscInt end);

/* Moves acceptable pairs of the summed columns from `next` on side by side to the top, and returns their end. */
PetscInt TYPED(ArasFrontPairColumns)(ArasFront *front, PetscInt next);

/* Gives the null columns from `next` on the pivot 1, and returns the end of the pivots. */
PetscInt TYPED(ArasFrontRepair)(ArasFront *front, PetscInt next);

#endif

/* Partial factorisation of a dense front. Nothing is collective. */
#ifndef ARAS_DENSE_FRONT_H
#define ARAS_DENSE_FRONT_H

#include "dense/product.h"

typedef struct ArasFront {
  Entry    *entries; /* column-major, with ARAS_SLACK_BYTES after the last column */
  size_t    ld;
  PetscInt  size;
  PetscInt  summed;                 /* the leading rows and columns that may hold pivots */
  PetscInt *rows, *columns;         /* labels, which move with the rows and the columns */
  PetscBool symmetric;              /* L D L^T on the lower triangle, rather than LU */
  Entry    *diagonal, *subdiagonal; /* of D, with room for `summed` entries; a pair of pivots has a subdiagonal entry */
  Magnitude threshold;              /* a pivot is at least this fraction of the largest entry in its column */
  Magnitude null_pivot;             /* a column is null if no entry exceeds this */
  Entry    *pack, *strips;          /* as for ArasSubtractSymmetricProduct() */
  PetscInt  repaired;               /* goes up for each null pivot that is replaced by 1 */
  /* If not NULL, it does the work of ArasFrontSubtract() during the elimination. */
  void (*delegate)(const struct ArasFront *front, PetscInt first, const ArasProduct *product);
  void *context; /* for the delegate */
} ArasFront;

/* Subtracts a product of the factors of the pivots from `first` on. */
void TYPED(ArasFrontSubtract)(const ArasFront *front, PetscInt first, const ArasProduct *product);

/* Moves the acceptable pivots to the top, overwrites their rows and columns with the factors and the rest with the
   Schur complement, and returns their number. A symmetric front must come from a matrix whose entries are at most
   about 1. */
PetscInt TYPED(ArasFrontEliminate)(ArasFront *front);

/* The width of the panel that starts at `first`. It never parts a pair of pivots. */
static inline PetscInt ArasFrontPanelWidth(const ArasFront *front, PetscInt first, PetscInt pivots)
{
  const PetscInt width = PetscMin(pivots - first, ARAS_PANEL_WIDTH);

  return front->symmetric && front->subdiagonal[first + width - 1] != 0 ? width - 1 : width;
}

/* Writes `width` pivots from `first` on as a step of block elimination, in which a solve needs only products. With D
   their block, B the block below it and R the block to its right, all before the step:
     lower  out  the columns of [-I; B] D^-1
     upper  out  the columns of (D^-1 R)^T, unless the front is symmetric
   The slack after both is overwritten, and so are the factors of D in the front. */
void TYPED(ArasFrontExtractPanel)(ArasFront *front, PetscInt first, PetscInt width, Entry lower[], Entry upper[]);

#endif

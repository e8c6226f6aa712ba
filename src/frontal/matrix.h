/* The square matrix that one rank factors, wholly or in part. */
#ifndef ARAS_FRONTAL_MATRIX_H
#define ARAS_FRONTAL_MATRIX_H

#include "frontal/team.h"
#include "sparse/csr.h"

/* In a team it holds all entries among the rank's local rows, so those among separators stand on several ranks. */
typedef struct {
  ArasCsr            csr;  /* the columns of a row ascend */
  const FrontalTeam *team; /* NULL on one rank */
} FrontalMatrix;

/* The entry, or zero if it is not stored. */
static inline PetscScalar FrontalEntry(const ArasCsr *a, PetscInt row, PetscInt column)
{
  PetscInt low = a->start[row], high = a->start[row + 1];

  while (low < high) {
    const PetscInt middle = low + (high - low) / 2;

    if (a->column[middle] < column) low = middle + 1;
    else high = middle;
  }
  return low < a->start[row + 1] && a->column[low] == column ? a->value[low] : 0;
}

#endif

/* LU factors of a band matrix, with partial pivoting. Its order may be 0. Nothing is collective. */
#ifndef ARAS_DENSE_BAND_H
#define ARAS_DENSE_BAND_H

#include "base/compat.h"

/* Start it as {0}. */
typedef struct {
  PetscInt      order, reach; /* entries lie at most `reach` from the diagonal */
  PetscScalar  *entries;
  PetscBLASInt *pivots;
} ArasBand;

/* Makes it a zero matrix. */
PetscErrorCode ArasBandCreate(PetscInt order, PetscInt reach, ArasBand *band);
PetscErrorCode ArasBandDestroy(ArasBand *band);

static inline PetscScalar *ArasBandEntry(const ArasBand *band, PetscInt row, PetscInt column)
{
  return band->entries + (size_t)column * (3 * band->reach + 1) + 2 * band->reach + row - column;
}

/* Overwrites the matrix with its factors, and lowers `smallest` to the least modulus of a pivot. */
PetscErrorCode ArasBandFactor(ArasBand *band, PetscReal *smallest);

/* b = A^-1 b, or A^-H b. */
PetscErrorCode ArasBandSolve(const ArasBand *band, PetscBool adjoint, PetscScalar b[]);

#endif

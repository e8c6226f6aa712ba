/* The structured grid that the rows lie on. Functions are collective unless they say otherwise. */
#ifndef ARAS_AITKEN_FOURIER_GRID_H
#define ARAS_AITKEN_FOURIER_GRID_H

#include "aitken/method.h"

/* The *natural* number of a row counts the unknowns of a node first, then x, y and z. */
typedef struct {
  PetscInt sizes[3], fields;
} ArasGrid;

/* The grid of the options or else of the PC's DMDA, or an error that says what to supply.
     natural  out  for each of this rank's rows in the outer layout; the caller frees it */
PetscErrorCode ArasGridFind(ArasMethod method, ArasGrid *grid, PetscInt *natural[]);

/* Not collective. */
static inline PetscInt ArasGridCoordinate(const ArasGrid *grid, PetscInt natural, int axis)
{
  PetscInt node = natural / grid->fields;

  for (int a = 0; a < axis; a++) node /= grid->sizes[a];
  return node % grid->sizes[axis];
}

#endif

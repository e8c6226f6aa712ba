/* An interface that lies in planes across one axis of a structured grid.

   A *sheet* is one field on one plane. Sheets are numbered along the axis, and all cover the same box of *points*. A
   row that has only its diagonal holds a boundary value, and lies on no sheet. Functions are collective. */
#ifndef ARAS_AITKEN_FOURIER_PLANES_H
#define ARAS_AITKEN_FOURIER_PLANES_H

#include "aitken/fourier/grid.h"
#include "aitken/process.h"

/* The matrix along one side of the box, summed over the rest of the interface. For each position it has the couplings
   to the one before, to the one after and to other planes, and the sum of all couplings within the box. */
typedef struct {
  int          axis;
  PetscInt     low, size;
  PetscScalar *before, *after, *across, *sum;
} ArasLine;

typedef struct {
  int       axis;
  ArasLine  lines[2]; /* the first runs fastest in a sheet */
  PetscInt  points, sheets;
  PetscInt *place;        /* of each entry of a trace: its sheet times `points`, plus its point; or -1 */
  PetscInt *first, *last; /* for each sheet, the run of sheets that a Schwarz step takes its values from */
  PetscInt  width;        /* the longest such run */
} ArasPlanes;

/* Fails with a message if there is no grid, or if the subdomains are no slabs of it. It must still be destroyed. */
PetscErrorCode ArasPlanesCreate(const ArasProcess *process, ArasPlanes *planes);
PetscErrorCode ArasPlanesDestroy(ArasPlanes *planes);

#endif

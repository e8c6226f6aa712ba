/* The transform of a sheet along one of its sides, into the eigenvectors of the matrix's part along that side.

   On a uniform grid those are sines and cosines, by FFTW. On any other they are computed, and the transform is a dense
   product, F = O^H S with O unitary and S diagonal. Nothing is collective. */
#ifndef ARAS_AITKEN_FOURIER_MODES_H
#define ARAS_AITKEN_FOURIER_MODES_H

#include "aitken/fourier/planes.h"
#include <fftw3.h>

typedef struct {
  PCArasModes  kind;
  PetscInt     size, inner, outer; /* a sheet is inner by size by outer, and one of those two is 1 */
  PetscReal   *eigenvalues;        /* of each mode, less a constant, against the coupling between planes */
  PetscReal   *weights;            /* S, or what makes FFTW's analysis and then its synthesis orthogonal */
  PetscScalar *vectors, *work;     /* O, and room for a sheet */
  fftw_plan    plans[2];
} ArasModes;

/* `kind` may be automatic. That then means the exact modes or, with `trigonometric`, the nearest sines or cosines. */
PetscErrorCode ArasModesCreate(const ArasPlanes *planes, int side, PCArasModes kind, PetscBool trigonometric,
                               ArasModes *modes);
PetscErrorCode ArasModesDestroy(ArasModes *modes);

/* sheet = F sheet, or F^-H sheet if `dual`. */
PetscErrorCode ArasModesAnalyze(const ArasModes *modes, PetscBool dual, PetscScalar sheet[]);

/* sheet = F^-1 sheet, or F^H sheet if `dual`. */
PetscErrorCode ArasModesSynthesize(const ArasModes *modes, PetscBool dual, PetscScalar sheet[]);

#endif

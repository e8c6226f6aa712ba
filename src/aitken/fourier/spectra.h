/* The Fourier transform of traces. Each rank transforms some whole sheets, and then holds some of the modes of all
   sheets: its *spectrum* has the sheets of its first mode, then those of the next. Modes are numbered from the
   smoothest on. Functions are collective. */
#ifndef ARAS_AITKEN_FOURIER_SPECTRA_H
#define ARAS_AITKEN_FOURIER_SPECTRA_H

#include "aitken/fourier/modes.h"
#include <petscsf.h>

typedef struct {
  const ArasPlanes *planes;
  ArasModes         sides[2];
  PetscReal        *eigenvalues;  /* of all modes, rising */
  PetscInt          first, count; /* this rank's modes */
  PetscInt          length;       /* of a spectrum */
  PetscInt          rows;         /* of a trace */
  PetscInt          held;         /* the sheets that this rank transforms */
  PetscScalar      *sheets;
  PetscSF           traces, spectra; /* their roots are the points of the sheets */
} ArasSpectra;

/* For at least one sheet. `trigonometric` is as for ArasModesCreate(). */
PetscErrorCode ArasSpectraCreate(const ArasProcess *process, const ArasPlanes *planes, PetscBool trigonometric,
                                 ArasSpectra *spectra);
PetscErrorCode ArasSpectraDestroy(ArasSpectra *spectra);

/* As ArasModesAnalyze() and ArasModesSynthesize(). Points that are not on the interface count as 0, and so do entries
   of a trace that are on no sheet. */
PetscErrorCode ArasSpectraAnalyze(const ArasSpectra *spectra, PetscBool dual, const PetscScalar trace[],
                                  PetscScalar spectrum[]);
PetscErrorCode ArasSpectraSynthesize(const ArasSpectra *spectra, PetscBool dual, const PetscScalar spectrum[],
                                     PetscScalar trace[]);

#endif

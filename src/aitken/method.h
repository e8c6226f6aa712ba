/* The Schwarz method that an interface basis accelerates, with the options of such bases. The PC aras keeps one. */
#ifndef ARAS_AITKEN_METHOD_H
#define ARAS_AITKEN_METHOD_H

#include "base/options.h"
#include "base/vectors.h"
#include "ras/schwarz.h"
#include <aras/aitken.h>

/* Those of the interface bases; see the setters. */
typedef struct {
  PCArasInverse  inverse;
  PetscInt       transfer_limit, seed, traces, smoothing;
  PetscReal      build_tolerance, svd_tolerance, relaxation, reduction, fourier_tolerance;
  PetscBool      normalize, estimate;
  PetscInt       grid[3]; /* 0 if none was given */
  IS             natural;
  PCArasAxis     slab_axis;
  PCArasModes    modes[3];
  PCArasCoupling coupling;
} ArasPublishedOptions;

/* The seconds of an interface basis, as Dufaud's tables divide them. */
typedef struct {
  PetscLogDouble sweeps, svd, apply_on_basis, aitken;
} ArasPublishedSeconds;

typedef struct ArasMethod_ {
  PC pc;

  /* The options. */
  char                 basis[ARAS_NAME_LENGTH];
  PCArasSchwarzType    schwarz_type;
  PetscInt             dense_limit;
  ArasPublishedOptions published;

  /* What set-up makes. */
  PetscInt          block_size;
  ArasDecomposition decomposition;
  ArasSchwarz       schwarz;

  /* Totals since the PC was made. */
  ArasClock            clock;
  ArasPublishedSeconds published_seconds;
} * ArasMethod;

/* The names of PCArasModes, as PETSc's options want them. */
extern const char *const aras_modes_names[];

#endif

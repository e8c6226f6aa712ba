/* The equations of the chamber. The field is the real part of E exp(-i omega t), and for all test functions v

       (curl E, curl v) - (k^2 E, v) - i beta <E, v> = -2 i beta <e_j, v>.

   Here k is the wave number of the medium, and <.,.> integrates the tangential parts over the apertures. The waveguide
   behind aperture j sends in its lowest mode e_j, which has the norm 1 and the propagation constant beta. The
   tangential part of E is 0 on metal. */
#ifndef MAXWELL_CHAMBER_H
#define MAXWELL_CHAMBER_H

#include "element.h"

/* The files compile with real scalars too, so that the program can say what it needs. */
#if defined(PETSC_USE_COMPLEX)
#define IMAGINARY_UNIT PETSC_i
#else
#define IMAGINARY_UNIT 0.0
#endif

typedef struct {
  Mesh        mesh;
  PetscInt    overlap;        /* of the subdomains, in cells */
  PetscReal   frequency;      /* in GHz */
  PetscScalar liquid, object; /* relative permittivities; a positive imaginary part is a loss */
} Chamber;

/* The permittivity and the wave number k in an element. */
PetscScalar ChamberPermittivity(const Chamber *chamber, const Element *element);
PetscScalar ChamberWaveNumber(const Chamber *chamber, const Element *element);

/* The frequency in GHz below which the waveguides carry no wave. */
PetscReal ChamberCutOff(void);

/* The matrix, which is complex symmetric. Collective. */
PetscErrorCode ChamberCreateMatrix(const Chamber *chamber, Mat *matrix);

/* The matrix of one subdomain, with the impedance term -i <k E, v> on its cuts. `context` is the chamber. */
PCArasOperatorFunction ChamberSubdomainMatrix;

/* The right-hand sides, a column for each of the first `senders` antennas. Collective. */
PetscErrorCode ChamberCreateSources(const Chamber *chamber, PetscInt senders, Mat *sources);

/* S[i][j] = <E_j, e_i> - delta_ij, the wave that leaves by antenna i while antenna j sends. Collective. */
PetscErrorCode ChamberScattering(const Chamber *chamber, Mat sources, Mat fields, PetscScalar s[ANTENNAS][ANTENNAS]);

#endif

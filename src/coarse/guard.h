/* Notices a Galerkin projection that does harm.

   If the Hermitian part of T A is definite, so is that of every coarse matrix, and the projection is left alone. If
   not, the coarse matrix can be nearly singular again and again, and applications no longer reduce their residuals.
   Hard problems that end well start like that too, so the guard is patient. */
#ifndef ARAS_COARSE_GUARD_H
#define ARAS_COARSE_GUARD_H

#include "coarse/projection.h"

/* Start it as {0}. */
typedef struct {
  PetscInt  steps, measured, growing;
  PetscBool positive, negative; /* the signs that x^H T r has had */
  PetscReal mean;               /* a running mean of the logarithm of |r - A x| / |r| */
  PetscBool tripped;
} ArasGuard;

/* Takes note of one application, from r to x. `work` is overwritten. Collective. */
PetscErrorCode ArasGuardMonitor(ArasGuard *guard, ArasProjection *projection, PetscBool transpose, Vec r, Vec x,
                                Vec work);

#endif

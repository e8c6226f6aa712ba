/* Notices a Galerkin projection that does harm.

   On a definite Hermitian matrix it is optimal in the energy norm, however it treats the residual, and is left alone.
   On any other the coarse matrix can be nearly singular, and the coarse correction then keeps enlarging the residual.
 */
#ifndef ARAS_AITKEN_GUARD_H
#define ARAS_AITKEN_GUARD_H

#include "aitken/projection.h"

/* Start it as {0}. */
typedef struct {
  PetscBool positive, negative; /* the signs that r^H Q r has had */
  PetscReal evidence;           /* the summed logarithms of the residual's growth, less an allowance; never negative */
  PetscBool tripped;
} ArasGuard;

/* Takes note of one coarse correction x = Q r, with s = r - A x. Collective. */
PetscErrorCode ArasGuardWatch(ArasGuard *guard, ArasProjection *projection, Vec r, Vec x, Vec s);

#endif

/* What a Krylov method asks of its preconditioner. Nothing is collective. */
#ifndef ARAS_COARSE_METHODS_H
#define ARAS_COARSE_METHODS_H

#include "base/outer.h"
#include <petscksp.h>

/* Solves the system of `ksp` by flexible GMRES with its preconditioner, for what the preconditioner learns on the way.
   It stops at the tolerances of `ksp` or after `steps`, and leaves `x` as it was. Collective. */
PetscErrorCode ArasRehearse(KSP ksp, Vec b, Vec x, PetscInt steps);

#endif

/* A symmetric use of an interface basis, for methods such as CG, which ARAS would break.

   Each vector is extended into the subdomains by a Schwarz step and cut along them. With Q the Galerkin correction in
   those pieces, the preconditioner is Q + (I - Q A) M (I - A Q). All functions are collective. */
#ifndef ARAS_AITKEN_BALANCE_H
#define ARAS_AITKEN_BALANCE_H

#include "aitken/basis.h"

typedef struct ArasBalance_ *ArasBalance;

/* From the leading vectors of a basis that is built, at one application each. */
PetscErrorCode ArasBalanceCreate(ArasBasis basis, ArasBalance *balance);
PetscErrorCode ArasBalanceDestroy(ArasBalance *balance);

/* x[j] = the preconditioner, or its transpose, times r[j]. */
PetscErrorCode ArasBalanceApply(ArasBalance balance, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[]);

#endif

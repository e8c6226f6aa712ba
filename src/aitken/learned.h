/* Aitken's formula with a learned basis for each subdomain: equation 3.27 of Dufaud, "Contribution to the development
   of Aitken Restricted Additive Schwarz preconditioning" (2011).

   With exact solves, what subdomain i returns on the interface is a linear function P_i of the values on its boundary.
   Each Schwarz step shows every P_i one more input and its response. Subdomain i keeps the inputs, orthonormal, in
   U_i, and the responses in W_i = P_i U_i. With W U^H for the transfer operator P, Aitken's formula is

       (I - W U^H)^-1 d = d + W (I - U^H W)^-1 U^H d.

   Only rows of the interface are stored, each on the rank that owns it, and the small matrix is on every rank. Vectors
   are in the inner layout. Functions are collective unless they say otherwise. */
#ifndef ARAS_AITKEN_LEARNED_H
#define ARAS_AITKEN_LEARNED_H

#include "aitken/method.h"

typedef struct ArasLearned_ *ArasLearned;

/* `limit` bounds the inputs of one subdomain. */
PetscErrorCode ArasLearnedCreate(ArasMethod method, PetscInt limit, ArasLearned *created);
PetscErrorCode ArasLearnedDestroy(ArasLearned *learned);

/* Drops the inputs and responses, as new factors demand. Not collective. */
PetscErrorCode ArasLearnedForget(ArasLearned learned);

/* Not collective. */
PetscBool ArasLearnedHasRoom(ArasLearned learned);
PetscInt  ArasLearnedSize(ArasLearned learned);
PetscInt  ArasLearnedInterfaceSize(ArasLearned learned);

/* One step of the iteration x += increment, for the residual r of x: jump on the interface to where the steps so far
   point, make one Schwarz application, and learn from it. */
PetscErrorCode ArasLearnedStep(ArasLearned learned, PetscBool first, Vec r, Vec increment);

/* The fixed operator x = (I + R^T W (I - U^H W)^-1 U^H R) M r, or its transpose. */
PetscErrorCode ArasLearnedApply(ArasLearned learned, PetscBool transpose, Vec r, Vec x);

#endif

/* Whether dropping has made the preconditioner of the interface unstable, and how to drop with more care. */
#ifndef ARAS_SCHUR_STABILITY_H
#define ARAS_SCHUR_STABILITY_H

#include "schur/additive.h"

enum { ARAS_SCHUR_MOST_RETRIES = 3 };

/* Tests the one-level part of a preconditioner that is set up. It takes three applications. Collective. */
PetscErrorCode ArasSchurIsUnstable(ArasSchurAdditive *additive, PetscBool *unstable);

/* Changes the settled parameters into those of the next retry, counted from 1, and returns whether that changed them.
   The numbers in `given` that are not negative are the user's, and stay. Not collective. */
PetscBool ArasSchurDropLess(const ArasSchurParameters *given, PetscInt retry, ArasSchurParameters *parameters);

#endif

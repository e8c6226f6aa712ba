/* The training solve. A method that is not flexible needs a fixed preconditioner, so flexible GMRES first solves its
   system with the same preconditioner, which learns on the way. All functions are collective. */
#ifndef ARAS_COARSE_TRAINING_H
#define ARAS_COARSE_TRAINING_H

#include "base/outer.h"

/* Makes the solver that trains the preconditioner of `ksp`. It has the tolerances of `ksp`, takes no more steps than
   `ksp` may, and prints its residuals where `ksp` is monitored. */
PetscErrorCode ArasTrainingCreate(KSP ksp, PetscInt restart, KSP *training);

/* Trains for at most `steps`, and leaves `x` as it was. */
PetscErrorCode ArasTrain(KSP ksp, Vec b, Vec x, PetscInt steps);

#endif

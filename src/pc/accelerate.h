/* One application of the PC aras in the inner layout: the accelerator, in the form and for the method at hand. All
   functions are collective. */
#ifndef ARAS_PC_ACCELERATE_H
#define ARAS_PC_ACCELERATE_H

#include "aitken/process.h"
#include "pc/state.h"

/* x[j] = M^-1 r[j], or M^-T r[j], in the form that is set. The method is that of a PC aras. */
ArasStep ArasPCStep;

/* The same for one vector, or the next increment of a learning basis where the method takes those. */
PetscErrorCode ArasPCAccelerate(ArasPC aras, PetscBool transpose, Vec r, Vec x);

/* Whether the next application would be such an increment, if it were given a residual. Not collective. */
PetscBool ArasPCCanStep(ArasPC aras, PetscBool transpose);

/* Whether a method takes the increments of a learning basis. Not collective. */
PetscErrorCode ArasPCTakesSteps(ArasPC aras, KSP ksp, PetscBool *takes);

#endif

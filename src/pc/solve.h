/* What the PC aras does round a solve. */
#ifndef ARAS_PC_SOLVE_H
#define ARAS_PC_SOLVE_H

#include "pc/state.h"

/* Whether an application is the whole of the solve under way, as under KSPPREONLY. Not collective. */
PetscBool ArasPCStandsAlone(ArasPC aras);

/* Solves to the tolerance of that KSP, and marks the PC as failed if it cannot. Collective. */
PetscErrorCode ArasPCSolveAlone(ArasPC aras, Vec b, Vec x);

#endif

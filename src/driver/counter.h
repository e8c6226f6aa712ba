/* Schwarz applications. Methods that keep no count get one, by functions that stand in for their operations. */
#ifndef ARAS_DRIVER_COUNTER_H
#define ARAS_DRIVER_COUNTER_H

#include "base/compat.h"
#include <petscpc.h>

/* Some types choose their operations during set-up, so install the counter after each one. Remove it before the PC is
   destroyed. Logically collective. */
PetscErrorCode ArasCounterInstall(PC pc);
PetscErrorCode ArasCounterRemove(PC pc);

/* The applications of any Schwarz method so far; 0 for another PC. Collective. */
PetscErrorCode ArasCounterRead(PC pc, PetscInt *applications);

#endif

/* The set-up of the PC aras. All functions are collective. */
#ifndef ARAS_PC_SETUP_H
#define ARAS_PC_SETUP_H

#include "pc/state.h"

PetscErrorCode ArasPCSetUp(PC pc);

/* Undoes the set-up down to a level, and carries out the present plan on the present matrix. */
PetscErrorCode ArasPCRefactor(ArasPC aras, ArasStaleness level);

/* Tells the learned space of a matrix that was changed in place while the PC was to be reused. The factors stay. */
PetscErrorCode ArasPCFollowMatrix(ArasPC aras);

/* Between solves: replaces an iterative solver by factors, if so many solves have been made that those pay. */
PetscErrorCode ArasPCAmortise(ArasPC aras);

#endif

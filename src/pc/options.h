/* What the files that hold the setters and options of the PC aras share. */
#ifndef ARAS_PC_OPTIONS_H
#define ARAS_PC_OPTIONS_H

#include "pc/state.h"

/* Declares `aras`, and leaves the setter if the PC is of another type. */
#define FIND_ARAS_OR_RETURN(pc)                                                                                        \
  ArasPC aras;                                                                                                         \
  PetscFunctionBegin;                                                                                                  \
  PetscCall(ArasPCGet(pc, &aras));                                                                                     \
  if (!aras) PetscFunctionReturn(PETSC_SUCCESS)

/* Sets an option of `aras`. A new value undoes the set-up down to `level`. */
#define CHANGE_PLAINLY(option, value, level)                                                                           \
  do {                                                                                                                 \
    if (aras->option != (value)) ArasPCOutdate(aras, level);                                                           \
    aras->option = (value);                                                                                            \
  } while (0)

/* The same for an option that has a meaning only among several subdomains, or for a learned space. */
#define CHANGE(option, value, level)                                                                                   \
  do {                                                                                                                 \
    ArasPCAskForSchwarz(aras);                                                                                         \
    CHANGE_PLAINLY(option, value, level);                                                                              \
  } while (0)

/* Reads the options of the interface bases. Collective. */
PetscErrorCode ArasPublishedReadOptions(PC pc, ArasPC aras, ArasOptionItems PetscOptionsObject);

#endif

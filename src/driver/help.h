/* The short form of -help. A command lists its options by reading them, as any PETSc program does, and what PETSc would
   print of them is laid out again here. So a new option needs no entry anywhere else. Not collective. */
#ifndef ARAS_DRIVER_HELP_H
#define ARAS_DRIVER_HELP_H

#include "base/compat.h"

/* Has the options that are read from now on listed: in PETSc's way with `all`, else one to a line. */
PetscErrorCode ArasHelpStart(PetscBool all);

/* Ends the short list with the chief options of the solver. Those that are read after it are left out. */
void ArasHelpEndWithSolver(void);

#endif

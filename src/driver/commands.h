/* The commands of the program, and what main() does for them. */
#ifndef ARAS_DRIVER_COMMANDS_H
#define ARAS_DRIVER_COMMANDS_H

#include "base/compat.h"

typedef enum {
  ARAS_EXIT_CONVERGED     = 0,
  ARAS_EXIT_NOT_CONVERGED = 1,
  ARAS_EXIT_BAD_INPUT     = 2,
  ARAS_EXIT_FAULT         = 3, /* out of memory, or a defect of aras or of a library */
  ARAS_EXIT_SIGNAL        = 128
} ArasExitStatus;

/* A command that runs on PETSC_COMM_WORLD, with PETSc initialised and the types of aras registered. main() prints an
   error that it returns as one line. Under -help (PetscOptionsHasHelp) it reads its options, calls ArasRunCreate()
   and ArasRunHelp(), and returns without solving. Collective.
     operand  in   the file named after the command, or NULL
     status   out  the exit status, as ArasRunFinish() gives it; 0 on entry */
typedef PetscErrorCode ArasCommand(const char operand[], int *status);

PetscErrorCode ArasCommandSolve(const char operand[], int *status);
PetscErrorCode ArasCommandDarcy(const char operand[], int *status);
PetscErrorCode ArasCommandCfd(const char operand[], int *status);

/* `aras sweep` launches mpiexec, so it runs with neither MPI nor PETSc initialised. It gets the arguments of main()
   unchanged (argv[1] is "sweep") and returns the exit status. */
int ArasCommandSweep(int argc, char **argv);

#endif

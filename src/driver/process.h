/* The program as a process: its environment, its signals, and its end after an error. */
#ifndef ARAS_DRIVER_PROCESS_H
#define ARAS_DRIVER_PROCESS_H

#include "base/compat.h"

/* Starts MPI, with one BLAS thread unless the environment asks for more, and takes over the reporting of errors and
   interrupts. Then starts PETSc. Collective. */
PetscErrorCode ArasProcessStartMPI(void);
PetscErrorCode ArasProcessStartPetsc(int *argc, char ***argv);

/* Prints the error that was raised as one line, once for all ranks, and ends the process. Every rank that meets an
   error calls it; it does not hang if others do not. */
_Noreturn void ArasProcessFail(PetscErrorCode error);

/* An interrupt ends the process at once, unless it is deferred: then the first is only noted. Not collective. */
void ArasInterruptDefer(PetscBool defer);

/* The signal that this rank has noted, or 0. */
int ArasInterruptPending(void);

/* Whether a person is watching standard error, directly or through mpiexec. */
PetscBool ArasProcessHasTerminal(void);

/* A line on the standard error of rank 0 that is overwritten as work goes on: five times a second at most, and not
   within half a second of being enabled. Clear it before anything else is printed. Not collective. */
void ArasProgressEnable(PetscBool enabled);
void ArasProgressShow(const char format[], ...) __attribute__((format(printf, 1, 2)));
void ArasProgressClear(void);

#endif

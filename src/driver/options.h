/* The options that the user gave, as against the defaults that commands add, and the check of their spelling. */
#ifndef ARAS_DRIVER_OPTIONS_H
#define ARAS_DRIVER_OPTIONS_H

#include "io/json.h"

/* Notes what the database holds now as the user's options. Not collective.
     words  in  the command line, ended by NULL; it must outlive PETSc */
PetscErrorCode ArasOptionsRemember(char *const words[]);

/* The user's options as an object of texts, without their dashes; NULL before ArasOptionsRemember(). */
ArasJson ArasOptionsGiven(void);

/* Whether the user gave an option, or any of a family if the name ends in an underscore, as "-sub_" does. Nothing is
   marked as used. */
PetscBool ArasOptionsGivenAny(const char name[]);

/* Puts an option into the database unless it is there: a default that no setter can reach. It is not reported as the
   user's, nor as unused. Not collective.
     name, value  in  such as "-sub_pc_type" and "hypre" */
PetscErrorCode ArasDefaultOption(const char name[], const char value[]);

/* Reads the name of a file between PetscOptionsBegin() and PetscOptionsEnd(), and refuses an option that lacks it.
     path  out  empty if the option is absent */
PetscErrorCode ArasOptionsPath(ArasOptionItems PetscOptionsObject, const char name[], const char help[],
                               char path[PETSC_MAX_PATH_LEN]);

/* Raises an error for an option of the command line that is still unused and that nothing could use, or that needs a
   value and has none. Collective. */
PetscErrorCode ArasOptionsCheckSpelling(MPI_Comm comm);

/* Prints a warning for each of the user's options that no rank has used. Collective.
     unused  in,out  an array, to which their names are appended */
PetscErrorCode ArasOptionsWarnUnused(MPI_Comm comm, ArasJson unused);

#endif

/* Options files, read like every other text file: see io/text.h. */
#ifndef ARAS_CLI_OPTIONS_FILE_H
#define ARAS_CLI_OPTIONS_FILE_H

#include "base/compat.h"

/* Puts the options of each -options_file in its place on a command line, for PetscInitialize(). Only rank 0 opens the
   files. One in YAML, or with aliases, is left for PETSc to read. Collective on MPI_COMM_WORLD.
     count, words  in,out  the command line, which then lives until the program ends */
PetscErrorCode ArasExpandOptionsFiles(int *count, char ***words);

#endif

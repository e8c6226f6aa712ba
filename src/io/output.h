/* An output file that appears whole or not at all.

   Rank 0 writes to a file that has no name until ArasOutputCommit(), so an error, an interrupt or a kill leaves nothing
   behind and an existing file as it was. A symbolic link is followed, an existing file's permissions are kept, and a
   name that ends in .gz is gzipped. Devices, pipes and /dev/stdout are written directly. A failed write is remembered
   and raised by the commit, on all ranks. */
#ifndef ARAS_IO_OUTPUT_H
#define ARAS_IO_OUTPUT_H

#include "io/fault.h"

typedef struct ArasOutputData *ArasOutput;

/* Raises an error unless the path can be written; it changes nothing. Call it before long work. Collective. */
PetscErrorCode ArasOutputCheck(MPI_Comm comm, const char path[]);

/* Raises an error if writing `path` would replace `other`, an input or another output. Either may be NULL or empty.
   Collective. */
PetscErrorCode ArasOutputCheckDistinct(MPI_Comm comm, const char path[], const char other[]);

/* Collective. */
PetscErrorCode ArasOutputOpen(MPI_Comm comm, const char path[], ArasOutput *output);

/* Append on rank 0, and do nothing on other ranks. Not collective. */
PetscErrorCode ArasOutputWrite(ArasOutput output, const void *bytes, size_t count);
PetscErrorCode ArasOutputPrintf(ArasOutput output, const char format[], ...) ARAS_PRINTF(2);

/* Appends the bytes of every rank, in rank order. They pass through rank 0 a megabyte at a time. Collective. */
PetscErrorCode ArasOutputWriteOrdered(ArasOutput output, const void *bytes, size_t count);

/* Puts the file in place and frees the output. Collective. */
PetscErrorCode ArasOutputCommit(ArasOutput *output);

/* Frees the output and leaves no file. Not collective. */
PetscErrorCode ArasOutputDiscard(ArasOutput *output);

/* Whether a path ends in the extension (such as ".vtk"), in any letter case, before any ".gz". Not collective. */
bool ArasHasExtension(const char path[], const char extension[]);

#endif

/* A fault in a file: one rank finds it, and all ranks raise it together as "path:line: message". */
#ifndef ARAS_IO_FAULT_H
#define ARAS_IO_FAULT_H

#include "base/compat.h"
#include <stdarg.h>
#include <stdbool.h>

#define ARAS_PRINTF(position) __attribute__((format(printf, position, (position) + 1)))

/* Zeroed, it holds no fault. */
typedef struct {
  PetscErrorCode code;
  PetscInt64     line; /* 0 where no line applies */
  char           message[512];
} ArasFault;

/* Records a fault, unless one is recorded already. Returns false, for use in a `return`. Not collective. */
bool ArasFaultSet(ArasFault *fault, PetscErrorCode code, PetscInt64 line, const char format[], ...) ARAS_PRINTF(4);
bool ArasFaultSetList(ArasFault *fault, PetscErrorCode code, PetscInt64 line, const char format[], va_list arguments)
    __attribute__((format(printf, 4, 0)));

/* Gives every rank the fault of the lowest rank that has one. Collective. */
PetscErrorCode ArasFaultAgree(MPI_Comm comm, ArasFault *fault);

/* Agrees on the fault, and raises it if there is one. Collective. */
PetscErrorCode ArasFaultRaise(MPI_Comm comm, const char path[], ArasFault *fault);

/* The start of some text, fit for a message: cut short, with bytes beyond printable ASCII spelt as \xNN. */
typedef struct {
  char text[64];
} ArasExcerpt;

ArasExcerpt ArasExcerptOf(const char text[], size_t length);

#endif

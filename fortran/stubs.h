/* What the generated stubs share. A stub has the name that a Fortran compiler gives to the subroutine, takes every
   argument by its address and the lengths of strings last, and calls the C function. */
#ifndef ARAS_FORTRAN_STUBS_H
#define ARAS_FORTRAN_STUBS_H

#include "base/compat.h"
#include <aras.h>

/* A PETSc that knows no Fortran compiler has no PETSC_FORTRAN_CHARLEN_T, and gets the usual names. PETSC_HAVE_FORTRAN
   cannot tell, since from 3.20 it is always defined. */
#if defined(PETSC_HAVE_FORTRAN_CAPS)
#define FORTRAN_NAME(lower, UPPER) UPPER
#elif defined(PETSC_HAVE_FORTRAN_UNDERSCORE) || !defined(PETSC_FORTRAN_CHARLEN_T)
#define FORTRAN_NAME(lower, UPPER) lower##_
#else
#define FORTRAN_NAME(lower, UPPER) lower
#endif

static inline PetscErrorCode FortranLacks(const char function[])
{
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP, "%s() needs a PETSc with real scalars", function);
}

/* A Fortran string without its trailing blanks. */
typedef struct {
  char text[256];
} FortranString;

static inline FortranString FortranStringOf(const char letters[], size_t length)
{
  FortranString string = {""};

  while (length && letters[length - 1] == ' ') length--;
  memcpy(string.text, letters, PetscMin(length, sizeof string.text - 1));
  return string;
}

/* A Fortran subroutine and its context. */
typedef struct {
  void (*subroutine)(void);
  void *context;
} FortranCallback;

/* Keeps a callback for as long as the object lives, in place of any that was kept under the same name. */
static inline PetscErrorCode FortranKeep(PetscObject object, const char name[], FortranCallback callback,
                                         FortranCallback **kept)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscNew(kept));
  **kept = callback;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, *kept));
  PetscCall(ArasContainerOwnPointer(container));
  PetscCall(PetscObjectCompose(object, name, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif

/* Reading options through their setters, for every solver type.

   Each macro reads one option and calls `setter(object, value)` if the user gave it, so that the checks of a value
   stand in one place. They need `PetscOptionsObject` in scope. */
#ifndef ARAS_BASE_OPTIONS_H
#define ARAS_BASE_OPTIONS_H

#include "base/compat.h"
#include <petscoptions.h>

enum { ARAS_NAME_LENGTH = 64 };

#define ARAS_READ(reader, Type, object, option, text, setter, current)                                                 \
  do {                                                                                                                 \
    Type      value_ = (current);                                                                                      \
    PetscBool given_;                                                                                                  \
    PetscCall(reader(option, text, #setter, value_, &value_, &given_));                                                \
    if (given_) PetscCall(setter(object, value_));                                                                     \
  } while (0)
#define ARAS_READ_INT(...)  ARAS_READ(PetscOptionsInt, PetscInt, __VA_ARGS__)
#define ARAS_READ_REAL(...) ARAS_READ(PetscOptionsReal, PetscReal, __VA_ARGS__)
#define ARAS_READ_BOOL(...) ARAS_READ(PetscOptionsBool, PetscBool, __VA_ARGS__)
#define ARAS_READ_ENUM(object, option, text, setter, current, names)                                                   \
  do {                                                                                                                 \
    PetscEnum value_ = (PetscEnum)(current);                                                                           \
    PetscBool given_;                                                                                                  \
    PetscCall(PetscOptionsEnum(option, text, #setter, names, value_, &value_, &given_));                               \
    if (given_) PetscCall(setter(object, (int)value_));                                                                \
  } while (0)
#define ARAS_READ_NAME(object, option, text, setter, current)                                                          \
  do {                                                                                                                 \
    char      value_[ARAS_NAME_LENGTH];                                                                                \
    PetscBool given_;                                                                                                  \
    PetscCall(PetscOptionsString(option, text, #setter, current, value_, sizeof value_, &given_));                     \
    if (given_) PetscCall(setter(object, value_));                                                                     \
  } while (0)

/* PETSc's own checks of pointers are compiled only into its debugging builds, and change their names in 3.20. */
#define ARAS_CHECK_POINTER(pointer)                                                                                    \
  PetscCheck(pointer, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The argument '" #pointer "' must not be NULL")

/* The checks of a value are logically collective on `object`. This one fails unless the value is at least `least`, or
   is PETSC_DECIDE where that may be. */
static inline PetscErrorCode ArasCheckAtLeast(const void *object, const char option[], PetscInt value, PetscInt least,
                                              PetscBool may_decide)
{
  PetscCheck(value >= least || (may_decide && value == PETSC_DECIDE), PetscObjectComm((PetscObject)object),
             PETSC_ERR_ARG_OUTOFRANGE, "%s must be at least %" PetscInt_FMT ", not %" PetscInt_FMT, option, least,
             value);
  return PETSC_SUCCESS;
}

/* Fails unless a condition on the value holds. `range` says it in words. */
static inline PetscErrorCode ArasCheckReal(const void *object, const char option[], PetscReal value, int holds,
                                           const char range[])
{
  PetscCheck(holds, PetscObjectComm((PetscObject)object), PETSC_ERR_ARG_OUTOFRANGE, "%s must be %s, not %g", option,
             range, (double)value);
  return PETSC_SUCCESS;
}

/* Fails unless the value has a name in a list of the form that PetscOptionsEnum() takes. */
static inline PetscErrorCode ArasCheckChoice(const void *object, const char option[], int value,
                                             const char *const names[])
{
  char choices[256] = "";

  for (int i = 0; names[i + 2]; i++) {
    if (i == value) return PETSC_SUCCESS;
    if (i > 0) PetscCall(PetscStrlcat(choices, names[i + 3] ? ", " : " or ", sizeof choices));
    PetscCall(PetscStrlcat(choices, names[i], sizeof choices));
  }
  SETERRQ(PetscObjectComm((PetscObject)object), PETSC_ERR_ARG_OUTOFRANGE, "%s must be %s", option, choices);
}

#endif

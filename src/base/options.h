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

/* Fails unless the value is at least `least`, or is PETSC_DECIDE where that may be. Logically collective on `object`.
 */
static inline PetscErrorCode ArasCheckAtLeast(const void *object, const char option[], PetscInt value, PetscInt least,
                                              PetscBool may_decide)
{
  PetscCheck(value >= least || (may_decide && value == PETSC_DECIDE), PetscObjectComm((PetscObject)object),
             PETSC_ERR_ARG_OUTOFRANGE, "%s must be at least %" PetscInt_FMT ", not %" PetscInt_FMT, option, least,
             value);
  return PETSC_SUCCESS;
}

#endif

/* What the files that hold the setters and options of the PC aras share. */
#ifndef ARAS_PC_OPTIONS_H
#define ARAS_PC_OPTIONS_H

#include "pc/state.h"

/* Declares `aras`, and leaves the setter if the PC is of another type. */
#define FIND_ARAS_OR_RETURN(pc)                                                                                        \
  ArasPC aras;                                                                                                         \
  PetscFunctionBegin;                                                                                                  \
  PetscCall(ArasPCGet(pc, &aras));                                                                                     \
  if (!aras) PetscFunctionReturn(PETSC_SUCCESS)

/* Sets an option of `aras`. A new value undoes the set-up down to `level`. */
#define CHANGE(option, value, level)                                                                                   \
  do {                                                                                                                 \
    if (aras->option != (value)) ArasPCOutdate(aras, level);                                                           \
    aras->option = (value);                                                                                            \
  } while (0)

/* Each reads one option, and calls its setter if it is given. They need `pc` and `PetscOptionsObject` in scope. */
#define READ(reader, Type, option, text, setter, current)                                                              \
  do {                                                                                                                 \
    Type      value_ = (current);                                                                                      \
    PetscBool given_;                                                                                                  \
    PetscCall(reader(option, text, #setter, value_, &value_, &given_));                                                \
    if (given_) PetscCall(setter(pc, value_));                                                                         \
  } while (0)
#define READ_INT(...)  READ(PetscOptionsInt, PetscInt, __VA_ARGS__)
#define READ_REAL(...) READ(PetscOptionsReal, PetscReal, __VA_ARGS__)
#define READ_BOOL(...) READ(PetscOptionsBool, PetscBool, __VA_ARGS__)
#define READ_ENUM(option, text, setter, current, names)                                                                \
  do {                                                                                                                 \
    PetscEnum value_ = (PetscEnum)(current);                                                                           \
    PetscBool given_;                                                                                                  \
    PetscCall(PetscOptionsEnum(option, text, #setter, names, value_, &value_, &given_));                               \
    if (given_) PetscCall(setter(pc, (int)value_));                                                                    \
  } while (0)
#define READ_NAME(option, text, setter, current)                                                                       \
  do {                                                                                                                 \
    char      value_[ARAS_NAME_LENGTH];                                                                                \
    PetscBool given_;                                                                                                  \
    PetscCall(PetscOptionsString(option, text, #setter, current, value_, sizeof value_, &given_));                     \
    if (given_) PetscCall(setter(pc, value_));                                                                         \
  } while (0)

/* Fails unless the value is at least `least`, or is PETSC_DECIDE where that may be. Logically collective. */
PetscErrorCode ArasPCCheckAtLeast(PC pc, const char option[], PetscInt value, PetscInt least, PetscBool may_decide);

/* Reads the options of the interface bases. Collective. */
PetscErrorCode ArasFamilyReadOptions(PC pc, ArasPC aras, ArasOptionItems PetscOptionsObject);

#endif

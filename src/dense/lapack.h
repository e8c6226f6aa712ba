/* What the wrappers of LAPACK share. Only files of src/dense include it. */
#ifndef ARAS_DENSE_LAPACK_H
#define ARAS_DENSE_LAPACK_H

#include "dense/factor.h"
#include <petscblaslapack.h>

/* The argument that only the complex form of a routine takes, with its comma. */
#if defined(PETSC_USE_COMPLEX)
#define ARAS_IF_COMPLEX(argument) argument,
#else
#define ARAS_IF_COMPLEX(argument)
#endif

/* The sizes of a matrix as LAPACK takes them. */
typedef struct {
  PetscBLASInt rows, columns, stride;
} ArasShape;

static inline PetscErrorCode ArasShapeCast(PetscInt rows, PetscInt columns, PetscInt stride, ArasShape *shape)
{
  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(rows, &shape->rows));
  PetscCall(PetscBLASIntCast(columns, &shape->columns));
  PetscCall(PetscBLASIntCast(PetscMax(stride, 1), &shape->stride));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A length of workspace that lets the blocked forms run on a problem with this many columns. */
static inline PetscErrorCode ArasWorkspaceCreate(PetscInt columns, PetscBLASInt *length, ArasScratch *work)
{
  PetscFunctionBegin;
  PetscCall(PetscBLASIntCast(72 * (columns + 1), length));
  PetscCall(ArasScratchGet(*length, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls a routine whose last argument is a local variable `info`, and fails unless that is 0. The routines probe the
   arithmetic on purpose, so traps are off. */
#define ARAS_LAPACK(name, call)                                                                                        \
  do {                                                                                                                 \
    PetscBLASInt info = 0;                                                                                             \
    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));                                                                     \
    PetscCallBLAS(name, call);                                                                                         \
    PetscCall(PetscFPTrapPop());                                                                                       \
    PetscCheck(info == 0, PETSC_COMM_SELF, PETSC_ERR_LIB, name " failed with status %d", (int)info);                   \
  } while (0)

#endif

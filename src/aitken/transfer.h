/* The transfer operator P_U as a dense matrix that every rank repeats, and the inverse of I - P_U. Functions are
   logically collective on the PC. */
#ifndef ARAS_AITKEN_TRANSFER_H
#define ARAS_AITKEN_TRANSFER_H

#include "aitken/method.h"

/* Start it as {0}. */
typedef struct {
  PetscInt      size;
  PetscScalar  *matrix;           /* P_U */
  PetscScalar  *shifted;          /* I - P_U, or its factors */
  PetscBLASInt *pivots;           /* for LU */
  KSP           solver;           /* for the Krylov method */
  PetscReal    *real, *imaginary; /* the eigenvalues by falling modulus, once they were asked for */
} ArasTransfer;

/* Makes P_U a zero matrix of this order, for the caller to fill. Order 0 frees everything. */
PetscErrorCode ArasTransferResize(ArasTransfer *transfer, PetscInt size);

/* Whether all of P_U is finite, which the functions below need. */
PetscBool ArasTransferIsFinite(const ArasTransfer *transfer);

/* Prepares the inverse that the PC's options name, or explains why there is none. */
PetscErrorCode ArasTransferFactor(ArasTransfer *transfer, ArasMethod method);

/* c = ((I - P_U)^-1 - I) c, or the adjoint, for `count` columns. */
PetscErrorCode ArasTransferCorrect(ArasTransfer *transfer, ArasMethod method, PetscBool adjoint, PetscInt count,
                                   PetscScalar c[]);

/* Fills `real` and `imaginary`, unless that is done. */
PetscErrorCode ArasTransferEigenvalues(ArasTransfer *transfer);

/* The largest modulus among the eigenvalues; 0 if there are none. */
PetscErrorCode ArasTransferRadius(ArasTransfer *transfer, PetscReal *radius);

/* Fails with the message for a singular I - P if its smallest pivot is lost in rounding. */
PetscErrorCode ArasTransferCheckPivot(ArasMethod method, PetscReal smallest);

#endif

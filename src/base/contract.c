#include "base/contract.h"

#include <petsc/private/pcimpl.h>

PetscErrorCode ArasCopyEntries(Vec x, Vec y)
{
  const PetscScalar *from;
  PetscScalar       *to;
  PetscInt           count;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &count));
  PetscCall(VecGetArrayRead(x, &from));
  PetscCall(VecGetArrayWrite(y, &to));
  PetscCall(PetscArraycpy(to, from, count));
  PetscCall(VecRestoreArrayWrite(y, &to));
  PetscCall(VecRestoreArrayRead(x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasForgetFailure(PC pc, PetscBool set_up_failed)
{
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &state));
  if (!set_up_failed || state != pc->matstate) pc->failedreason = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Agree(PetscScalar a, PetscScalar b)
{
  return (PetscBool)(PetscAbsScalar(a - b) <= PETSC_SQRT_MACHINE_EPSILON * PetscAbsScalar(a));
}

/* With real x and y, y^T A x equals x^T A y if A is symmetric, and its conjugate if A is Hermitian. */
PetscErrorCode ArasProbeSymmetry(Mat matrix, ArasSymmetry *symmetry)
{
  PetscScalar forms[2];
  PetscRandom random;
  Vec         probes[2], product;

  PetscFunctionBegin;
  if (*symmetry != ARAS_SYMMETRY_UNKNOWN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscRandomCreate(PetscObjectComm((PetscObject)matrix), &random));
  PetscCall(PetscRandomSetInterval(random, -1, 1));
  PetscCall(MatCreateVecs(matrix, &product, NULL));
  for (int k = 0; k < 2; k++) {
    PetscCall(VecDuplicate(product, &probes[k]));
    PetscCall(VecSetRandom(probes[k], random));
  }
  for (int k = 0; k < 2; k++) {
    PetscCall(MatMult(matrix, probes[k], product));
    PetscCall(VecDot(product, probes[1 - k], &forms[k]));
  }
  if (Agree(forms[0], forms[1])) *symmetry = ARAS_SYMMETRIC;
  else *symmetry = Agree(forms[0], PetscConj(forms[1])) ? ARAS_HERMITIAN : ARAS_UNSYMMETRIC;
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&probes[k]));
  PetscCall(VecDestroy(&product));
  PetscCall(PetscRandomDestroy(&random));
  PetscFunctionReturn(PETSC_SUCCESS);
}

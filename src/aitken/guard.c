#include "aitken/guard.h"

/* Growth by up to the first factor is usual. One step counts for no more than the second, since a sound projection
   has its lone peaks. The guard trips when the excess growth of a run of steps multiplies up to the third. */
static const PetscReal usual = 1.1, peak = 3, harmful = 12;

PetscErrorCode ArasGuardWatch(ArasGuard *guard, ArasProjection *projection, Vec r, Vec x, Vec s)
{
  PetscReal growth = 0;

  PetscFunctionBegin;
  if (projection->least_squares) PetscFunctionReturn(PETSC_SUCCESS);
  if (projection->hermitian && !(guard->positive && guard->negative)) {
    PetscScalar energy;

    PetscCall(VecDot(x, r, &energy));
    if (PetscRealPart(energy) > 0) guard->positive = PETSC_TRUE;
    if (PetscRealPart(energy) < 0) guard->negative = PETSC_TRUE;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArasProjectionNormRatio(projection, s, r, &growth));
  PetscCall(PetscInfo(projection->matrix, "The coarse correction scales the residual by %.2g\n", (double)growth));
  if (!(growth > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  guard->evidence = PetscMax(0, guard->evidence + PetscLogReal(PetscMin(growth, peak) / usual));
  guard->tripped  = (PetscBool)(guard->evidence > PetscLogReal(harmful));
  PetscFunctionReturn(PETSC_SUCCESS);
}

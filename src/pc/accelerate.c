/* One application of the accelerator: as a step of its own iteration where it can be, else as a preconditioner. */
#include "pc/accelerate.h"

#include "pc/accelerator.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

PetscErrorCode ArasPCStep(ArasMethod method, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  const ArasPC aras = (ArasPC)method;

  PetscFunctionBegin;
  PetscCall(aras->accelerator->apply(aras, transpose, count, r, x));
  if (aras->form == PC_ARAS_FORM_ARAS) PetscFunctionReturn(PETSC_SUCCESS);
  /* ARAS2 = 2 M - M A M is a second step, on the residual of the first. */
  PetscCall(ArasVectorsFit(&aras->residuals, x[0], count));
  PetscCall(ArasVectorsFit(&aras->updates, x[0], count));
  for (PetscInt j = 0; j < count; j++)
    PetscCall(ArasSchwarzResidual(method->schwarz, transpose, r[j], x[j], aras->residuals.at[j]));
  PetscCall(aras->accelerator->apply(aras, transpose, count, aras->residuals.at, aras->updates.at));
  for (PetscInt j = 0; j < count; j++) PetscCall(VecAXPY(x[j], 1, aras->updates.at[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The increments solve the system of the preconditioning matrix, so that must be the operator. */
PetscErrorCode ArasPCTakesSteps(ArasPC aras, KSP ksp, PetscBool *takes)
{
  const PC pc = aras->method.pc;

  PetscFunctionBegin;
  *takes = PETSC_FALSE;
  if (ksp && aras->accelerator->step && pc->mat == pc->pmat && !aras->solve.drifted && aras->form == PC_ARAS_FORM_ARAS)
    PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, takes, KSPFGMRES, KSPAITKEN, ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArasPCCanStep(ArasPC aras, PetscBool transpose)
{
  const ArasAccelerator *accelerator = aras->accelerator;

  if (!aras->solve.takes_steps || !aras->learning || !accelerator || !accelerator->step) return PETSC_FALSE;
  return accelerator->can_step(aras, transpose);
}

PetscErrorCode ArasPCAccelerate(ArasPC aras, PetscBool transpose, Vec r, Vec x)
{
  ArasSolve *const solve = &aras->solve;
  const PetscBool  can = ArasPCCanStep(aras, transpose), first = (PetscBool)!solve->stepping;

  PetscFunctionBegin;
  /* An Arnoldi vector is no residual. FGMRES ends with this step, and hands the solve back; see pc/lean.h. */
  if (can && solve->arnoldi) solve->flexible->max_it = solve->flexible->its + 1;
  solve->stepping = (PetscBool)(can && !solve->arnoldi);
  if (solve->stepping) PetscCall(aras->accelerator->step(aras, transpose, first, r, x));
  else PetscCall(ArasPCStep(&aras->method, transpose, 1, &r, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

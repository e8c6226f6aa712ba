/* A learning basis contains every direction that it has returned. Applied to FGMRES's next Arnoldi vector, it therefore
   returns mostly those old directions again whenever the residual stagnates. They become dependent at a geometric
   rate, the least-squares solution grows until rounding drowns it, and FGMRES's residual parts from the true one.

   So under FGMRES the basis iterates by itself on the first vector of each cycle, and returns its increments. In exact
   arithmetic they span the same space, and for a symmetric definite matrix they are conjugate. */
#include "pc/accelerate.h"

#include "pc/accelerator.h"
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

/* FGMRES hands over the same vector at the start of each cycle, and the solver aitken hands over the residual. */
static PetscErrorCode Step(ArasPC aras, PetscBool transpose, Vec input, Vec r, Vec x)
{
  ArasSolve *const    solve = &aras->solve;
  const PetscObjectId id    = ((PetscObject)input)->id;
  PetscBool           arnoldi;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)solve->flexible, KSPFGMRES, &arnoldi));
  if (solve->applications == 0 && !solve->first_input) solve->first_input = id;
  const PetscBool first = (PetscBool)(!solve->stepping || (arnoldi && id == solve->first_input));

  if (!arnoldi) PetscFunctionReturn(aras->accelerator->step(aras, transpose, first, r, x, &solve->stepping));
  if (!solve->own_residual) PetscCall(VecDuplicate(r, &solve->own_residual));
  PetscCall(ArasVectorsFit(&aras->residuals, r, 1));
  const Vec residual = first ? r : solve->own_residual;

  PetscCall(aras->accelerator->step(aras, transpose, first, residual, x, &solve->stepping));
  if (!solve->stepping) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasSchwarzResidual(aras->method.schwarz, transpose, residual, x, aras->residuals.at[0]));
  PetscCall(VecCopy(aras->residuals.at[0], solve->own_residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCAccelerate(ArasPC aras, PetscBool transpose, Vec input, Vec r, Vec x)
{
  PetscBool takes = PETSC_FALSE;

  PetscFunctionBegin;
  if (aras->learning) PetscCall(ArasPCTakesSteps(aras, aras->solve.flexible, &takes));
  if (takes) PetscCall(Step(aras, transpose, input, r, x));
  if (!takes || !aras->solve.stepping) PetscCall(ArasPCStep(&aras->method, transpose, 1, &r, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The application of the PC aras, and what it does round a solve. */
#include "coarse/methods.h"
#include "pc/accelerator.h"

#include <petsc/private/pcimpl.h>

PetscErrorCode ArasPCApplyInner(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  PetscFunctionBegin;
  PetscCall(aras->accelerator->apply(aras, transpose, count, r, x));
  if (aras->form == PC_ARAS_FORM_ARAS) PetscFunctionReturn(PETSC_SUCCESS);
  /* ARAS2 = 2 M - M A M is a second step, on the residual of the first. */
  PetscCall(ArasVectorsFit(&aras->residuals, x[0], count));
  PetscCall(ArasVectorsFit(&aras->updates, x[0], count));
  for (PetscInt j = 0; j < count; j++)
    PetscCall(ArasSchwarzResidual(aras->schwarz, transpose, r[j], x[j], aras->residuals.at[j]));
  PetscCall(aras->accelerator->apply(aras, transpose, count, aras->residuals.at, aras->updates.at));
  for (PetscInt j = 0; j < count; j++) PetscCall(VecAXPY(x[j], 1, aras->updates.at[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitInnerVectors(ArasPC aras, PetscInt count)
{
  Vec model;

  PetscFunctionBegin;
  if (count <= aras->inner_r.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasDecompositionCreateVector(aras->decomposition, &model));
  PetscCall(ArasVectorsFit(&aras->inner_r, model, count));
  PetscCall(ArasVectorsFit(&aras->inner_x, model, count));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A subdomain that failed on this rank spoils the result, which the outer method notices on all ranks. */
static PetscErrorCode PassOnFailure(ArasPC aras, Vec x)
{
  PetscFunctionBegin;
  if (aras->accelerator && !aras->schwarz->solvers->failure) PetscFunctionReturn(PETSC_SUCCESS);
  aras->pc->failedreason = PC_SUBPC_ERROR;
  PetscCall(VecSetInf(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyOne(PC pc, PetscBool transpose, Vec r, Vec x)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  if (aras->accelerator && aras->decomposition->from_outer) {
    PetscCall(FitInnerVectors(aras, 1));
    PetscCall(ArasDecompositionToInner(aras->decomposition, r, aras->inner_r.at[0]));
    PetscCall(ArasPCApplyInner(aras, transpose, 1, aras->inner_r.at, aras->inner_x.at));
    PetscCall(ArasDecompositionToOuter(aras->decomposition, aras->inner_x.at[0], x));
  } else if (aras->accelerator) {
    PetscCall(ArasPCApplyInner(aras, transpose, 1, &r, &x));
  }
  PetscCall(PassOnFailure(aras, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCApply(PC pc, Vec r, Vec x)
{
  return ApplyOne(pc, PETSC_FALSE, r, x);
}

PetscErrorCode ArasPCApplyTranspose(PC pc, Vec r, Vec x)
{
  return ApplyOne(pc, PETSC_TRUE, r, x);
}

PetscErrorCode ArasPCMatApply(PC pc, Mat r, Mat x)
{
  ArasPC   aras;
  PetscInt count;
  Vec      column;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  PetscCall(MatGetSize(r, NULL, &count));
  PetscCall(FitInnerVectors(aras, count));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MatDenseGetColumnVecRead(r, j, &column));
    PetscCall(ArasDecompositionToInner(aras->decomposition, column, aras->inner_r.at[j]));
    PetscCall(MatDenseRestoreColumnVecRead(r, j, &column));
  }
  if (aras->accelerator && count > 0)
    PetscCall(ArasPCApplyInner(aras, PETSC_FALSE, count, aras->inner_r.at, aras->inner_x.at));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MatDenseGetColumnVecWrite(x, j, &column));
    PetscCall(ArasDecompositionToOuter(aras->decomposition, aras->inner_x.at[j], column));
    PetscCall(PassOnFailure(aras, column));
    PetscCall(MatDenseRestoreColumnVecWrite(x, j, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetLearning(PC pc, PetscBool learning)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  if (!aras) PetscFunctionReturn(PETSC_SUCCESS);
  aras->learning = learning;
  if (aras->accelerator && aras->accelerator->set_learning) PetscCall(aras->accelerator->set_learning(aras, learning));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPSolve() calls this before it looks for a failure, so that of an earlier solve does not outlive it. */
PetscErrorCode ArasPCSetUpOnBlocks(PC pc)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  if (!aras) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCSetUp(pc));
  if (aras->accelerator) aras->schwarz->solvers->failure = pc->failedreason = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCPreSolve(PC pc, KSP ksp, Vec b, Vec x)
{
  ArasPC    aras;
  PetscBool symmetric;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  PetscCall(PCSetUp(pc));
  if (!aras->accelerator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasKSPNeedsSymmetry(ksp, &symmetric));
  aras->schwarz->type = symmetric && !aras->schwarz_type_is_set ? PC_ARAS_ADDITIVE : aras->schwarz_type;
  if (aras->accelerator->begin_solve) PetscCall(aras->accelerator->begin_solve(aras, ksp, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCPostSolve(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  return PCArasSetLearning(pc, PETSC_FALSE);
}

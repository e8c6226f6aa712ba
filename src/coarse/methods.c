#include "coarse/methods.h"

#include "base/types.h"
#include <petsc/private/kspimpl.h>

static PetscErrorCode ApplyBorrowed(PC shell, Vec r, Vec x)
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &ksp));
  PetscCall((ksp->transpose_solve ? PCApplyTranspose : PCApply)(ksp->pc, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell stands in for the preconditioner, so that the rehearsal does not announce itself to it as another solve. */
static PetscErrorCode CreateRehearsal(KSP ksp, PetscInt steps, KSP *rehearsal)
{
  Mat matrix;
  PC  shell;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)ksp), rehearsal));
  /* A prefix of its own keeps the user's -ksp_view and -ksp_converged_reason from answering twice. */
  PetscCall(KSPSetOptionsPrefix(*rehearsal, "aras_rehearsal_"));
  PetscCall(KSPGetOperators(ksp, &matrix, NULL));
  PetscCall(KSPSetOperators(*rehearsal, matrix, matrix));
  PetscCall(KSPSetType(*rehearsal, KSPFGMRES));
  PetscCall(KSPGMRESSetRestart(*rehearsal, steps));
  PetscCall(KSPGMRESSetCGSRefinementType(*rehearsal, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscCall(KSPSetTolerances(*rehearsal, ksp->rtol, ksp->abstol, PETSC_DEFAULT, steps));
  PetscCall(KSPSetInitialGuessNonzero(*rehearsal, (PetscBool)!ksp->guess_zero));
  PetscCall(KSPGetPC(*rehearsal, &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetContext(shell, ksp));
  PetscCall(PCShellSetApply(shell, ApplyBorrowed));
  PetscCall(PCShellSetApplyTranspose(shell, ApplyBorrowed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRehearse(KSP ksp, Vec b, Vec x, PetscInt steps)
{
  KSP rehearsal = NULL;
  Vec copy;

  PetscFunctionBegin;
  PetscCall(CreateRehearsal(ksp, PetscMax(steps, 1), &rehearsal));
  PetscCall(VecDuplicate(x, &copy));
  if (!ksp->guess_zero) PetscCall(VecCopy(x, copy));
  PetscCall((ksp->transpose_solve ? KSPSolveTranspose : KSPSolve)(rehearsal, b, copy));
  PetscCall(VecDestroy(&copy));
  PetscCall(KSPDestroy(&rehearsal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

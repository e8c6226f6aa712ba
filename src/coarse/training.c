#include "coarse/training.h"

#include <petsc/private/kspimpl.h>

static PetscErrorCode ApplyBorrowed(PC shell, Vec r, Vec x)
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &ksp));
  PetscCall((ksp->transpose_solve ? PCApplyTranspose : PCApply)(ksp->pc, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The monitors of the method itself would look for its own vectors, so they cannot be called for another's steps. */
static PetscErrorCode PrintStep(PETSC_UNUSED KSP training, PetscInt step, PetscReal norm, void *ksp)
{
  const PetscObject owner = ksp;

  return PetscPrintf(PetscObjectComm(owner), "%*s%3" PetscInt_FMT " aras training residual norm %14.12e\n",
                     2 * (int)owner->tablevel, "", step, (double)norm);
}

static PetscErrorCode IsMonitored(KSP ksp, PetscBool *monitored)
{
  const char *const options[] = {"-ksp_monitor", "-ksp_monitor_short", "-ksp_monitor_true_residual"};
  const PetscObject object    = (PetscObject)ksp;

  PetscFunctionBegin;
  *monitored = PETSC_FALSE;
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(options) && !*monitored && ksp->numbermonitors > 0; n++)
    PetscCall(PetscOptionsHasName(object->options, object->prefix, options[n], monitored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell stands in for the preconditioner, so that the training does not announce itself to it as another solve. */
PetscErrorCode ArasTrainingCreate(KSP ksp, PetscInt restart, KSP *training)
{
  PetscBool monitored = PETSC_FALSE;
  Mat       matrix;
  PC        shell;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)ksp), training));
  /* A prefix of its own keeps the user's -ksp_view and -ksp_converged_reason from answering twice. */
  PetscCall(KSPSetOptionsPrefix(*training, "aras_training_"));
  PetscCall(KSPGetOperators(ksp, &matrix, NULL));
  PetscCall(KSPSetOperators(*training, matrix, matrix));
  PetscCall(KSPSetType(*training, KSPFGMRES));
  PetscCall(KSPGMRESSetRestart(*training, PetscMax(restart, 1)));
  PetscCall(KSPGMRESSetCGSRefinementType(*training, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscCall(KSPSetTolerances(*training, ksp->rtol, ksp->abstol, PETSC_DEFAULT, ksp->max_it));
  PetscCall(KSPSetInitialGuessNonzero(*training, (PetscBool)!ksp->guess_zero));
  PetscCall(IsMonitored(ksp, &monitored));
  if (monitored) PetscCall(KSPMonitorSet(*training, PrintStep, ksp, NULL));
  PetscCall(KSPGetPC(*training, &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetContext(shell, ksp));
  PetscCall(PCShellSetApply(shell, ApplyBorrowed));
  PetscCall(PCShellSetApplyTranspose(shell, ApplyBorrowed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTrain(KSP ksp, Vec b, Vec x, PetscInt steps)
{
  KSP training = NULL;
  Vec copy;

  PetscFunctionBegin;
  PetscCall(ArasTrainingCreate(ksp, steps, &training));
  PetscCall(KSPSetTolerances(training, ksp->rtol, ksp->abstol, PETSC_DEFAULT,
                             PetscClipInterval(steps, 1, PetscMax(ksp->max_it, 1))));
  PetscCall(VecDuplicate(x, &copy));
  if (!ksp->guess_zero) PetscCall(VecCopy(x, copy));
  PetscCall((ksp->transpose_solve ? KSPSolveTranspose : KSPSolve)(training, b, copy));
  PetscCall(VecDestroy(&copy));
  PetscCall(KSPDestroy(&training));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The monitor and the convergence test of the solve driver. */
#include "driver/watch.h"
#include "driver/process.h"

/* Rates of convergence are taken over WINDOW iterations. */
enum { WINDOW = 30 };

static PetscErrorCode Store(ArasWatch *watch, PetscInt place, PetscReal residual)
{
  PetscFunctionBegin;
  if (place >= watch->capacity) {
    watch->capacity = 2 * place + 128;
    PetscCall(PetscRealloc(sizeof(PetscReal) * (size_t)watch->capacity, &watch->history));
  }
  /* A method that takes several steps at once reports only the last. */
  for (; watch->length < place; watch->length++)
    watch->history[watch->length] = watch->length ? watch->history[watch->length - 1] : residual;
  watch->history[place] = residual;
  watch->length         = place + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ShowProgress(ArasWatch *watch)
{
  const double now = MPI_Wtime();

  if (now < watch->next_show) return;
  (void)fprintf(stderr, "\r  solve %d: iteration %d, residual %.1e\033[K", (int)watch->solve, (int)watch->length - 1,
                (double)watch->history[watch->length - 1]);
  watch->next_show = now + 0.2;
  watch->shown     = PETSC_TRUE;
}

static PetscErrorCode Monitor(PETSC_UNUSED KSP solver, PetscInt iteration, PetscReal norm, void *context)
{
  ArasWatch *watch = context;

  PetscFunctionBegin;
  if (watch->ratio == 0 && norm > 0) {
    watch->ratio    = watch->pass.residual / norm;
    watch->verified = norm;
  }
  PetscCall(Store(watch, watch->first + iteration, iteration ? watch->ratio * norm : watch->pass.residual));
  if (watch->progress) ShowProgress(watch);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of the user's system at the current iterate, without restarting the method. */
static PetscErrorCode MeasureResidual(KSP solver, const ArasPass *pass, PetscReal *residual)
{
  Mat matrix;
  Vec b, x, r;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver, &matrix, NULL));
  PetscCall(KSPGetRhs(solver, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(KSPBuildSolution(solver, NULL, &x));
  PetscCall(pass->transposed ? MatMultTranspose(matrix, x, r) : MatMult(matrix, x, r));
  PetscCall(VecAYPX(r, -1, b));
  if (pass->weights) PetscCall(VecPointwiseDivide(r, r, pass->weights));
  PetscCall(VecNorm(r, NORM_2, residual));
  *residual /= pass->scale;
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two norms drift apart slowly, so their ratio is measured again at each factor of 30, and at every step near the
   target. Once the method's own norm is spent, only a new pass can help. */
static PetscErrorCode Verify(ArasWatch *watch, KSP solver, PetscReal norm, KSPConvergedReason *reason)
{
  const PetscReal estimate = watch->ratio * norm;
  PetscReal       residual;

  PetscFunctionBegin;
  if (estimate > 2 * watch->pass.target && norm > watch->verified / 30) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureResidual(solver, &watch->pass, &residual));
  if (residual <= watch->pass.target) *reason = KSP_CONVERGED_RTOL;
  watch->ratio    = residual / norm;
  watch->verified = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Either the present rate would exhaust the patience, or GMRES has come far and then stopped dead, which is the sign
   that its basis has lost orthogonality. */
static PetscErrorCode JudgeRate(ArasWatch *watch, KSP solver)
{
  const PetscInt steps = watch->length - 1 - watch->first;
  PetscReal      now, rate;
  PetscBool      gmres;

  PetscFunctionBegin;
  if (steps < WINDOW + 10) PetscFunctionReturn(PETSC_SUCCESS);
  now  = watch->history[watch->length - 1];
  rate = PetscLogReal(watch->history[watch->length - 1 - WINDOW] / now) / WINDOW;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver, &gmres, KSPGMRES, KSPFGMRES, ""));
  if (gmres && now < 1e-6 * watch->pass.residual && rate * WINDOW < 0.05) watch->stalled = PETSC_TRUE;
  /* Convergence tends to quicken, so the forecast is given the benefit of a factor of 2. */
  if (watch->pass.patience > 0 && 3 * steps >= watch->pass.patience &&
      2 * rate * PetscMax(watch->pass.patience - steps, WINDOW) < PetscLogReal(now / watch->pass.target))
    watch->stalled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AgreeOnSignal(ArasWatch *watch, KSP solver)
{
  PetscFunctionBegin;
  watch->signal = ArasInterruptPending();
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &watch->signal, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)solver)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(KSP solver, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  ArasWatch *watch = context;

  PetscFunctionBegin;
  PetscCall(KSPConvergedDefault(solver, iteration, norm, reason, watch->default_test));
  if (*reason || iteration == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (watch->verify) PetscCall(Verify(watch, solver, norm, reason));
  if (*reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (!watch->pass.block) PetscCall(JudgeRate(watch, solver));
  PetscCall(AgreeOnSignal(watch, solver));
  if (watch->stalled || watch->signal) *reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasWatchAttach(ArasWatch *watch, KSP solver)
{
  PetscFunctionBegin;
  if (!watch->default_test) PetscCall(KSPConvergedDefaultCreate(&watch->default_test));
  PetscCall(KSPSetConvergenceTest(solver, Test, watch, NULL));
  PetscCall(KSPMonitorSet(solver, Monitor, watch, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasWatchNextSolve(ArasWatch *watch)
{
  if (watch->solve++ == 0) watch->next_show = MPI_Wtime() + 0.5;
  watch->length = 0;
}

/* The true residual is followed where it differs from the method's norm and the iterate costs no application. */
static PetscErrorCode ChooseVerification(ArasWatch *watch, KSP solver)
{
  KSPNormType norm;
  PCSide      side;
  PetscBool   flexible, left;

  PetscFunctionBegin;
  PetscCall(KSPGetNormType(solver, &norm));
  PetscCall(KSPGetPCSide(solver, &side));
  PetscCall(PetscObjectTypeCompare((PetscObject)solver, KSPFGMRES, &flexible));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver, &left, KSPGMRES, KSPCG, ""));
  watch->verify = (PetscBool)((watch->pass.weights || norm != KSP_NORM_UNPRECONDITIONED) && norm != KSP_NORM_NONE &&
                              (flexible || (left && side == PC_LEFT)) && !watch->pass.block);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasWatchBegin(ArasWatch *watch, KSP solver, ArasPass pass)
{
  /* One pass cannot gain more digits than this; the next starts from a fresh residual. */
  const PetscReal utmost = 1000 * PETSC_MACHINE_EPSILON;

  PetscFunctionBegin;
  watch->pass    = pass;
  watch->first   = PetscMax(watch->length - 1, 0);
  watch->ratio   = 0;
  watch->stalled = PETSC_FALSE;
  PetscCall(ChooseVerification(watch, solver));
  PetscCall(KSPSetTolerances(solver, watch->verify ? utmost : PetscMax(pass.target / pass.residual, utmost), 0,
                             PETSC_DEFAULT, PETSC_DEFAULT));
  ArasInterruptDefer(PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasWatchEnd(ArasWatch *watch, KSP solver)
{
  PetscFunctionBegin;
  ArasInterruptDefer(PETSC_FALSE);
  PetscCall(AgreeOnSignal(watch, solver));
  if (watch->shown) (void)fputs("\r\033[K", stderr);
  watch->shown = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasWatchCorrect(ArasWatch *watch, PetscReal residual)
{
  return Store(watch, PetscMax(watch->length - 1, 0), residual);
}

PetscErrorCode ArasWatchDestroy(ArasWatch *watch)
{
  PetscFunctionBegin;
  if (watch->default_test) PetscCall(KSPConvergedDefaultDestroy(watch->default_test));
  PetscCall(PetscFree(watch->history));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "driver/monitor.h"
#include "driver/process.h"

/* Rates of convergence are taken over WINDOW iterations. */
enum { WINDOW = 30 };

static PetscErrorCode Store(ArasMonitor *monitor, PetscInt place, PetscReal residual)
{
  PetscFunctionBegin;
  if (place >= monitor->capacity) {
    monitor->capacity = 2 * place + 128;
    PetscCall(PetscRealloc(sizeof(PetscReal) * (size_t)monitor->capacity, &monitor->history));
  }
  /* A method that takes several steps at once reports only the last. */
  for (; monitor->length < place; monitor->length++)
    monitor->history[monitor->length] = monitor->length ? monitor->history[monitor->length - 1] : residual;
  monitor->history[place] = residual;
  monitor->length         = place + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(PETSC_UNUSED KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  ArasMonitor *monitor = context;

  PetscFunctionBegin;
  if (monitor->ratio == 0 && norm > 0) {
    monitor->ratio    = monitor->pass.residual / norm;
    monitor->verified = norm;
  }
  PetscCall(Store(monitor, monitor->first + iteration, iteration ? monitor->ratio * norm : monitor->pass.residual));
  ArasProgressShow("solve %d: iteration %d, residual %.1e", (int)monitor->solve, (int)monitor->length - 1,
                   (double)monitor->history[monitor->length - 1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of the user's system at the current iterate, without restarting the method. */
static PetscErrorCode MeasureResidual(KSP ksp, const ArasPass *pass, PetscReal *residual)
{
  Mat matrix;
  Vec b, x, r;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &matrix, NULL));
  PetscCall(KSPGetRhs(ksp, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(KSPBuildSolution(ksp, NULL, &x));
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
static PetscErrorCode Verify(ArasMonitor *monitor, KSP ksp, PetscReal norm, KSPConvergedReason *reason)
{
  const PetscReal estimate = monitor->ratio * norm;
  PetscReal       residual;

  PetscFunctionBegin;
  if (estimate > 2 * monitor->pass.target && norm > monitor->verified / 30) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureResidual(ksp, &monitor->pass, &residual));
  if (residual <= monitor->pass.target) *reason = KSP_CONVERGED_RTOL;
  monitor->ratio    = residual / norm;
  monitor->verified = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Either the present rate would exhaust the patience, or GMRES has come far and then stopped dead, which is the sign
   that its basis has lost orthogonality. */
static PetscErrorCode DetectStagnation(ArasMonitor *monitor, KSP ksp)
{
  const ArasPass *pass  = &monitor->pass;
  const PetscInt  steps = monitor->length - 1 - monitor->first;
  PetscReal       now, rate;
  PetscBool       gmres;

  PetscFunctionBegin;
  if (steps < WINDOW + 10) PetscFunctionReturn(PETSC_SUCCESS);
  now  = monitor->history[monitor->length - 1];
  rate = PetscLogReal(monitor->history[monitor->length - 1 - WINDOW] / now) / WINDOW;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &gmres, KSPGMRES, KSPFGMRES, ""));
  if (gmres && now < 1e-6 * pass->residual && rate * WINDOW < 0.05) monitor->stalled = PETSC_TRUE;
  if (pass->patience == 0 || 3 * steps < pass->patience) PetscFunctionReturn(PETSC_SUCCESS);
  /* Convergence tends to quicken, so the forecast is given the benefit of a factor of 2. */
  const PetscReal forecast = 2 * rate * PetscMax(pass->patience - steps, WINDOW);

  if (forecast < PetscLogReal(now / pass->target)) monitor->stalled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AgreeOnSignal(ArasMonitor *monitor, KSP ksp)
{
  PetscFunctionBegin;
  monitor->signal = ArasInterruptPending();
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &monitor->signal, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)ksp)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  ArasMonitor *monitor = context;

  PetscFunctionBegin;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, monitor->default_test));
  if (*reason || iteration == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (monitor->verify) PetscCall(Verify(monitor, ksp, norm, reason));
  if (*reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (!monitor->pass.block) PetscCall(DetectStagnation(monitor, ksp));
  PetscCall(AgreeOnSignal(monitor, ksp));
  if (monitor->stalled || monitor->signal) *reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMonitorAttach(ArasMonitor *monitor, KSP ksp)
{
  PetscFunctionBegin;
  if (!monitor->default_test) PetscCall(KSPConvergedDefaultCreate(&monitor->default_test));
  PetscCall(KSPSetConvergenceTest(ksp, Test, monitor, NULL));
  PetscCall(KSPMonitorSet(ksp, Monitor, monitor, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasMonitorNextSolve(ArasMonitor *monitor)
{
  monitor->solve++;
  monitor->length = 0;
}

/* The true residual is followed where it differs from the method's norm and the iterate costs no application. */
static PetscErrorCode ChooseVerification(ArasMonitor *monitor, KSP ksp)
{
  KSPNormType norm;
  PCSide      side;
  PetscBool   flexible, left;

  PetscFunctionBegin;
  PetscCall(KSPGetNormType(ksp, &norm));
  PetscCall(KSPGetPCSide(ksp, &side));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPFGMRES, &flexible));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &left, KSPGMRES, KSPCG, ""));
  const int other_norm   = norm != KSP_NORM_NONE && (monitor->pass.weights || norm != KSP_NORM_UNPRECONDITIONED);
  const int free_iterate = flexible || (left && side == PC_LEFT);

  monitor->verify = (PetscBool)(other_norm && free_iterate && !monitor->pass.block);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMonitorBegin(ArasMonitor *monitor, KSP ksp, ArasPass pass)
{
  /* One pass cannot gain more digits than this; the next starts from a fresh residual. */
  const PetscReal utmost = 1000 * PETSC_MACHINE_EPSILON;

  PetscFunctionBegin;
  monitor->pass    = pass;
  monitor->first   = PetscMax(monitor->length - 1, 0);
  monitor->ratio   = 0;
  monitor->stalled = PETSC_FALSE;
  PetscCall(ChooseVerification(monitor, ksp));
  const PetscReal reduction = monitor->verify ? utmost : PetscMax(pass.target / pass.residual, utmost);

  PetscCall(KSPSetTolerances(ksp, reduction, 0, PETSC_DEFAULT, pass.most_steps));
  ArasInterruptDefer(PETSC_TRUE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMonitorEnd(ArasMonitor *monitor, KSP ksp)
{
  PetscFunctionBegin;
  ArasInterruptDefer(PETSC_FALSE);
  PetscCall(AgreeOnSignal(monitor, ksp));
  ArasProgressClear();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMonitorSetLast(ArasMonitor *monitor, PetscReal residual)
{
  return Store(monitor, PetscMax(monitor->length - 1, 0), residual);
}

PetscErrorCode ArasMonitorDestroy(ArasMonitor *monitor)
{
  PetscFunctionBegin;
  if (monitor->default_test) PetscCall(KSPConvergedDefaultDestroy(monitor->default_test));
  PetscCall(PetscFree(monitor->history));
  PetscFunctionReturn(PETSC_SUCCESS);
}

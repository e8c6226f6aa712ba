#include "pc/lean.h"

#include "pc/accelerate.h"
#include <petsc/private/kspimpl.h>

/* The residuals of x and of y, x - y, and the latest increment with its image. */
enum { ROUGH, SMOOTH, LEAD, INCREMENT, IMAGE, VECTORS };

PetscErrorCode ArasLeanBuildSolution(KSP ksp, Vec place, Vec *solution)
{
  PetscFunctionBegin;
  if (place) PetscCall(VecCopy(ksp->vec_sol, place));
  if (solution) *solution = place ? place : ksp->vec_sol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(KSP ksp, PetscReal norm)
{
  PetscFunctionBegin;
  KSPCheckNorm(ksp, norm);
  ksp->rnorm = norm;
  PetscCall(KSPLogResidualHistory(ksp, norm));
  PetscCall(KSPMonitor(ksp, ksp->its, norm));
  PetscCall(ksp->converged(ksp, ksp->its, norm, &ksp->reason, ksp->cnvP));
  if (!ksp->reason && norm == 0) ksp->reason = KSP_CONVERGED_ATOL;
  if (!ksp->reason && ksp->its >= ksp->max_it) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With r rough and s smooth, s + eta (r - s) is shortest for eta = (r - s)^H (-s) / |r - s|^2. Both eta and 1 - eta are
   formed from the products, so that neither is lost where one residual is far smaller than the other.
     norm  in,out  of s */
static PetscErrorCode Smooth(Vec y, const Vec v[VECTORS], PetscReal *norm)
{
  PetscScalar dots[2];

  PetscFunctionBegin;
  PetscCall(VecMDot(v[ROUGH], 2, v, dots));
  const PetscReal   rough = PetscRealPart(dots[ROUGH]) / *norm / *norm;
  const PetscScalar mixed = dots[SMOOTH] / *norm / *norm;
  const PetscReal   gap   = 1 - 2 * PetscRealPart(mixed) + rough;

  if (PetscIsInfOrNanReal(gap)) *norm = gap;
  if (!(gap > 100 * PETSC_MACHINE_EPSILON) || PetscIsInfOrNanReal(gap)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscScalar eta = (1 - PetscConj(mixed)) / gap, rest = (rough - mixed) / gap;

  PetscCall(VecAXPY(y, eta, v[LEAD]));
  PetscCall(VecScale(v[LEAD], rest));
  PetscCall(VecAXPBY(v[SMOOTH], eta, rest, v[ROUGH]));
  PetscCall(VecNorm(v[SMOOTH], NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Steps while the basis learns. Only the residual of the whole solve's guess is reported as a step of its own. */
static PetscErrorCode Iterate(KSP ksp, ArasPC aras, PetscBool begins, const Vec v[VECTORS])
{
  PetscReal norm;
  Mat       matrix;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &matrix, NULL));
  PetscCall(VecCopy(ksp->vec_rhs, v[ROUGH]));
  if (!begins || !ksp->guess_zero) {
    PetscCall(KSP_MatMult(ksp, matrix, ksp->vec_sol, v[IMAGE]));
    PetscCall(VecAXPY(v[ROUGH], -1, v[IMAGE]));
  }
  PetscCall(VecNorm(v[ROUGH], NORM_2, &norm));
  PetscCall(VecCopy(v[ROUGH], v[SMOOTH]));
  PetscCall(VecZeroEntries(v[LEAD]));
  if (begins) PetscCall(Report(ksp, norm));
  else if (norm == 0) ksp->reason = KSP_CONVERGED_ATOL;
  aras->solve.stepping = PETSC_FALSE;
  while (!ksp->reason && ArasPCCanStep(aras, ksp->transpose_solve)) {
    PetscCall(KSP_PCApply(ksp, v[ROUGH], v[INCREMENT]));
    PetscCall(KSP_MatMult(ksp, matrix, v[INCREMENT], v[IMAGE]));
    PetscCall(VecAXPY(v[ROUGH], -1, v[IMAGE]));
    PetscCall(VecAXPY(v[LEAD], 1, v[INCREMENT]));
    PetscCall(Smooth(ksp->vec_sol, v, &norm));
    ksp->its++;
    PetscCall(Report(ksp, norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StandIn(KSP ksp, ArasPC aras, PetscBool begins)
{
  const struct _KSPOps own = *ksp->ops;
  PetscErrorCode       error;
  Vec                 *vectors;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(ksp->vec_rhs, VECTORS, &vectors));
  ksp->ops->buildsolution = ArasLeanBuildSolution;
  error                   = Iterate(ksp, aras, begins, vectors);
  ksp->ops->buildsolution = own.buildsolution;
  PetscCall(VecDestroyVecs(VECTORS, &vectors));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutBackCount(KSP ksp, const struct _p_KSP *before)
{
  ksp->its            = before->its;
  ksp->res_hist_len   = before->res_hist_len;
  ksp->numbermonitors = before->numbermonitors;
  ksp->converged      = before->converged;
  ksp->cnvP           = before->cnvP;
}

/* FGMRES begins by counting from 0 and testing its guess, which is the last step that the caller has seen. */
static PetscErrorCode TestGuess(KSP ksp, PETSC_UNUSED PetscInt step, PetscReal norm, KSPConvergedReason *reason,
                                void *before)
{
  PutBackCount(ksp, before);
  return ksp->converged(ksp, ksp->its, norm, reason, ksp->cnvP);
}

/* Runs FGMRES from where the solve stands. The PC lowers its limit of steps once the basis is to learn again. */
static PetscErrorCode RunArnoldi(KSP ksp, ArasPC aras, PetscBool begins)
{
  struct _p_KSP  before = *ksp;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (!begins) {
    ksp->guess_zero     = PETSC_FALSE;
    ksp->numbermonitors = 0;
    ksp->converged      = TestGuess;
    ksp->cnvP           = &before;
  }
  aras->solve.arnoldi = PETSC_TRUE;
  error               = ksp->ops->solve(ksp);
  aras->solve.arnoldi = PETSC_FALSE;
  if (ksp->converged == TestGuess) PutBackCount(ksp, &before);
  if (ksp->reason == KSP_DIVERGED_ITS && ksp->max_it < before.max_it) ksp->reason = KSP_CONVERGED_ITERATING;
  ksp->guess_zero = before.guess_zero;
  ksp->max_it     = before.max_it;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLeanSolve(KSP ksp, void *aras)
{
  PetscBool begins = PETSC_TRUE;

  PetscFunctionBegin;
  ksp->its    = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  for (; !ksp->reason; begins = (PetscBool)(ksp->its == 0))
    PetscCall((ArasPCCanStep(aras, ksp->transpose_solve) ? StandIn : RunArnoldi)(ksp, aras, begins));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Aitken-Schwarz as a solver. An iteration is a *cycle*: sweep, accelerate on the interface, and sweep once more to
   carry the new values into the subdomains. The true residual is formed after each. */
#include "pc/ksp.h"

#include "pc/accelerate.h"
#include "pc/published.h"
#include <petsc/private/kspimpl.h>

/* The solve is given up after so many cycles in a row that gain less than a thousandth on the best residual. */
enum { MOST_IDLE_CYCLES = 60 };

/* A basis that grows by its own choice does so after a cycle that leaves more than this of the residual. */
static const PetscReal SLOW_CYCLE = 0.5;

typedef struct {
  PetscReal norm, previous, best, target;
  PetscInt  idle;
} Progress;

static PetscErrorCode Renew(const ArasAitken *aitken, ArasBasis basis, ArasIteration *iteration,
                            const Progress *progress)
{
  const PetscBool        automatic = (PetscBool)(aitken->renewal == KSP_AITKEN_RENEW_AUTO);
  const KSPAitkenRenewal renewal   = automatic ? basis->type->renewal : aitken->renewal;
  const PetscBool        slow = (PetscBool)(progress->previous > 0 && progress->norm > SLOW_CYCLE * progress->previous);

  PetscFunctionBegin;
  if (renewal == KSP_AITKEN_RENEW_FRESH) PetscCall(ArasBasisReplace(basis, iteration));
  else if (!basis->built || (renewal == KSP_AITKEN_RENEW_GROW && (slow || !automatic)))
    PetscCall(ArasBasisGrow(basis, iteration));
  else PetscCall(ArasBasisEnsure(basis, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cycle(ArasAitken *aitken, ArasBasis basis, const Progress *progress, Vec residual, Vec correction)
{
  ArasIteration *const iteration = &aitken->iteration;

  PetscFunctionBegin;
  PetscCall(ArasIterationStart(iteration, residual, PetscMin(progress->target, progress->norm) / 2));
  PetscCall(Renew(aitken, basis, iteration, progress));
  if (iteration->sweeps == 0) PetscCall(ArasIterationSweep(iteration, 1));
  if (!ArasIterationHasConverged(iteration) && basis->size > 0) {
    PetscCall(ArasBasisCorrect(basis, PETSC_FALSE, 1, iteration->increment));
    PetscCall(ArasIterationJump(iteration, iteration->increment));
    PetscCall(ArasIterationSweep(iteration, 1));
  }
  aitken->sweeps += iteration->sweeps;
  PetscCall(ArasDecompositionToOuter(basis->process.method->decomposition, iteration->x, correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The basis that the cycles accelerate in, or NULL if they are single steps of the preconditioner. The error of a
   transposed iteration is not decided on the interface, so that is not accelerated further either. */
static PetscErrorCode ChooseBasis(KSP ksp, ArasPC aras, ArasBasis *basis)
{
  ArasAitken *const aitken = ksp->data;
  const ArasBasis   first  = ArasPublishedBasis(aras);

  PetscFunctionBegin;
  *basis = ksp->transpose_solve ? NULL : first;
  if (!first || (*basis && aras->form == PC_ARAS_FORM_ARAS)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasBasisEnsure(first, ksp->work[0]));
  if (!*basis) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasBasisCreate(&aras->method, aitken->second_type, ArasPCStep, aitken->second_size, &aitken->second));
  *basis = aitken->second;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the true residual in the first work vector, and sets the reason if the solve is over. */
static PetscErrorCode Judge(KSP ksp, Mat matrix, Progress *progress)
{
  const Vec residual = ksp->work[0];

  PetscFunctionBegin;
  progress->previous = progress->norm;
  PetscCall(KSP_MatMult(ksp, matrix, ksp->vec_sol, residual));
  PetscCall(VecAYPX(residual, -1, ksp->vec_rhs));
  PetscCall(VecNorm(residual, NORM_2, &progress->norm));
  ksp->rnorm = progress->norm;
  KSPCheckNorm(ksp, progress->norm);
  PetscCall(KSPLogResidualHistory(ksp, progress->norm));
  PetscCall(KSPMonitor(ksp, ksp->its, progress->norm));
  PetscCall(ksp->converged(ksp, ksp->its, progress->norm, &ksp->reason, ksp->cnvP));
  progress->idle = progress->norm < 0.999 * progress->best ? 0 : progress->idle + 1;
  if (progress->idle == 0) progress->best = progress->norm;
  if (!ksp->reason && progress->norm == 0) ksp->reason = KSP_CONVERGED_ATOL;
  if (!ksp->reason && ksp->its >= ksp->max_it) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steps of a learning basis are optimal as they are, and plain Schwarz is to stay the plain iteration. */
static PetscBool NeedsCombining(ArasPC aras)
{
  return (PetscBool)(!aras->solve.stepping && (aras->accelerator != &aras_no_accelerator || ArasPCIsWhole(aras)));
}

static PetscErrorCode Iterate(KSP ksp, ArasPC aras)
{
  ArasAitken *const aitken   = ksp->data;
  const Vec         residual = ksp->work[0], correction = ksp->work[1], image = ksp->work[2];
  Progress          progress = {.best = PETSC_MAX_REAL};
  ArasBasis         basis    = NULL;
  Mat               matrix;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &matrix, NULL));
  PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &progress.target));
  progress.target = PetscMax(ksp->rtol * progress.target, ksp->abstol);
  PetscCall(Judge(ksp, matrix, &progress));
  if (!ksp->reason) PetscCall(ChooseBasis(ksp, aras, &basis));
  if (basis) PetscCall(ArasIterationCreate(&basis->process, &aitken->iteration));
  while (!ksp->reason) {
    if (basis) PetscCall(Cycle(aitken, basis, &progress, residual, correction));
    else PetscCall(KSP_PCApply(ksp, residual, correction));
    if (basis) PetscCall(KSP_RemoveNullSpace(ksp, correction));
    const PetscBool combine = (PetscBool)(aitken->least.limit > 0 && NeedsCombining(aras));

    if (combine) PetscCall(KSP_MatMult(ksp, matrix, correction, image));
    if (combine) PetscCall(ArasLeastImprove(&aitken->least, residual, correction, image));
    PetscCall(VecAXPY(ksp->vec_sol, 1, correction));
    aitken->cycles++;
    ksp->its++;
    PetscCall(Judge(ksp, matrix, &progress));
    if (!ksp->reason && combine && progress.idle >= MOST_IDLE_CYCLES) ksp->reason = KSP_DIVERGED_BREAKDOWN;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasAitkenSolve(KSP ksp)
{
  ArasAitken *const aitken = ksp->data;
  ArasPC            aras;
  PCType            type;
  PetscErrorCode    error;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(ksp->pc, &aras));
  PetscCall(PCGetType(ksp->pc, &type));
  PetscCheck(aras, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "-ksp_type aitken accelerates the Schwarz method of -pc_type aras, and the preconditioner is '%s'. Use "
             "-pc_type aras, or another -ksp_type",
             type);
  ksp->its    = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  error       = Iterate(ksp, aras);
  PetscCall(ArasIterationDestroy(&aitken->iteration));
  PetscCall(ArasBasisDestroy(&aitken->second));
  PetscCall(ArasLeastReset(&aitken->least));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The verdict on a solve, and for a failure its cause and remedy. */
#include "driver/diagnose.h"
#include "driver/iterate.h"

typedef struct {
  const char *reason;
  char        text[512];
} Verdict;

static __attribute__((format(printf, 2, 3))) Verdict Say(const char reason[], const char format[], ...)
{
  Verdict verdict = {.reason = reason};
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(verdict.text, sizeof verdict.text, format, arguments);
  va_end(arguments);
  return verdict;
}

static Verdict BlameSolver(ArasRun run, const ArasSolve *solve, PCFailedReason failure)
{
  const char *remedy =
      run->settings.escalate
          ? "Try more overlap, fewer subdomains, or -pc_type lu."
          : "Try more overlap, fewer subdomains, or no solver options at all, which allows escalation.";

  if (run->failure || solve->reason == KSP_DIVERGED_PC_FAILED)
    return Say("DIVERGED_PC_FAILED", "The preconditioner failed (%s). %s",
               failure > 0 ? PCFailedReasons[failure] : "SETUP_ERROR",
               failure == PC_FACTOR_OUTMEMORY ? "Use more memory, or more subdomains."
                                              : "It may need pivoting, which the default solver has.");
  if (solve->iterations >= run->settings.max_iterations)
    return Say("DIVERGED_ITS", "The limit of %d iterations was reached. Raise -ksp_max_it. %s", (int)solve->iterations,
               remedy);
  if (solve->reason < 0 && !run->watch.stalled)
    return Say(KSPConvergedReasons[solve->reason], "The Krylov method gave up. %s", remedy);
  return Say("DIVERGED_STAGNATION", "The residual stopped falling, so the matrix may be singular. %s", remedy);
}

static PetscErrorCode Explain(ArasRun run, ArasSolve *solve, Verdict *verdict)
{
  PCFailedReason failure;
  PetscInt       null_pivots;
  PetscReal      balanced;
  PC             pc;

  PetscFunctionBegin;
  *verdict = Say(run->totals.reason, "%s", run->totals.explanation);
  if (run->watch.signal) *verdict = Say("INTERRUPTED", "The run was interrupted.");
  if (run->system.singular || run->watch.signal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasSolveMeasureBackwardError(run, solve));
  PetscCall(ArasJsonSetReal(run->record, "backward_error", (double)solve->backward_error));
  PetscCall(ArasEscalationNullPivots(run, &null_pivots));
  PetscCall(ArasBalancedResidual(run->system.matrix, solve->transposed, solve->b, solve->x, &balanced));
  PetscCall(KSPGetPC(run->solver, &pc));
  PetscCall(PCGetFailedReason(pc, &failure));
  if (run->failure) failure = run->failure;
  if (PetscIsInfOrNanReal(solve->residual))
    *verdict = Say("DIVERGED_NANORINF", "The right-hand side holds NaN or infinity.");
  else if (solve->unreachable > PetscMax(solve->target, ARAS_ROUNDING))
    *verdict = Say("DIVERGED_INCONSISTENT",
                   "The matrix is singular and the system is inconsistent: %.1e of b lies outside the range. Balance "
                   "the right-hand side, or fix one unknown.",
                   (double)solve->unreachable);
  else if (solve->backward_error < ARAS_ROUNDING && PetscMin(solve->residual, balanced) < 1e-3)
    *verdict = Say("DIVERGED_ROUNDING",
                   "Rounding forbids a residual of %.1e here. The backward error is %.1e, so the solution is as good "
                   "as the precision allows. Ask for -ksp_rtol %.0e or more.",
                   (double)solve->target, (double)solve->backward_error, (double)(3 * solve->residual));
  else if (solve->blown_up || null_pivots > 0)
    *verdict = Say("DIVERGED_INCONSISTENT",
                   "The matrix is singular to working precision, and the system is inconsistent, or so ill-conditioned "
                   "that rounding forbids the tolerance (backward error %.1e). Look for a missing boundary condition "
                   "or a repeated equation.",
                   (double)solve->backward_error);
  else *verdict = BlameSolver(run, solve, failure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolveJudge(ArasRun run, ArasSolve *solve)
{
  ArasTotals *totals  = &run->totals;
  Verdict     verdict = {.reason = solve->residual <= run->settings.rtol && solve->scale > 0 ? "CONVERGED_RTOL"
                                                                                             : "CONVERGED_ATOL"};

  PetscFunctionBegin;
  run->outcome.converged = (PetscBool)(ArasSolveConverged(solve) && !run->system.singular);
  if (!run->outcome.converged) {
    PetscCall(Explain(run, solve, &verdict));
    if (!totals->failures && ArasJsonFind(run->record, "backward_error"))
      PetscCall(ArasJsonSetReal(run->extras, "backward_error", (double)solve->backward_error));
    PetscCall(ArasRunFail(run, verdict.reason, verdict.text));
  } else if (!totals->failures && (!totals->reason || solve->scale > 0)) totals->reason = verdict.reason;
  if (!(solve->residual <= totals->residual) && !PetscIsNanReal(totals->residual)) totals->residual = solve->residual;
  PetscCall(ArasJsonSetBool(run->record, "converged", run->outcome.converged));
  PetscCall(ArasJsonSetText(run->record, "reason", verdict.reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

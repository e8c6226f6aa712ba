/* How a solve ended, and for a failure its cause and remedy. */
#include "driver/runstate.h"

static __attribute__((format(printf, 3, 4))) void Say(ArasEnding *ending, const char reason[], const char format[], ...)
{
  va_list arguments;

  ending->reason = reason;
  va_start(arguments, format);
  (void)vsnprintf(ending->explanation, sizeof ending->explanation, format, arguments);
  va_end(arguments);
}

/* Leaves the ending as it is if the system is not at fault. */
static void BlameSystem(const ArasSolve *solve, PetscInt null_pivots, ArasEnding *ending)
{
  const double backward_error = (double)ending->backward_error;
  const bool   came_far       = PetscMin(solve->residual, solve->scaled_residual) < 1e-3;

  if (PetscIsInfOrNanReal(solve->residual))
    Say(ending, "DIVERGED_NANORINF", "The right-hand side holds NaN or infinity.");
  else if (solve->unreachable > PetscMax(solve->target, ARAS_ROUNDING))
    Say(ending, "DIVERGED_INCONSISTENT",
        "The matrix is singular and the system is inconsistent: %.1e of b lies outside the range. Balance the "
        "right-hand side, or fix one unknown.",
        (double)solve->unreachable);
  else if (ArasSolveMeetsTarget(solve))
    Say(ending, "DIVERGED_SCALED_RESIDUAL",
        "The residual is small, but large rows hide the others: with rows of equal size it is %.1e, not %.1e. Divide "
        "each equation by its largest entry, allow more iterations or a stronger solver, or raise -scaled_rtol.",
        (double)solve->scaled_residual, (double)solve->scaled_target);
  else if (backward_error < ARAS_ROUNDING && came_far)
    Say(ending, "DIVERGED_ROUNDING",
        "Rounding forbids a residual of %.1e here. The backward error is %.1e, so the solution is as good as the "
        "precision allows. Ask for -ksp_rtol %.0e or more.",
        (double)solve->target, backward_error, (double)(3 * solve->residual));
  else if (solve->blown_up || null_pivots > 0)
    Say(ending, "DIVERGED_INCONSISTENT",
        "The matrix is singular to working precision, and the system is inconsistent, or so ill-conditioned that "
        "rounding forbids the tolerance (backward error %.1e). Look for a missing boundary condition or a repeated "
        "equation.",
        backward_error);
}

static PetscErrorCode BlameSolver(ArasRun run, const ArasSolve *solve, ArasEnding *ending)
{
  const ArasSolver *solver = &run->solver;
  const char    *remedy  = run->settings.escalate ? "-pc_type lu" : "no solver options at all, which allows escalation";
  PCFailedReason failure = solver->failure;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  if (!failure) PetscCall(PCGetFailedReason(pc, &failure));
  if (solver->failure || solve->reason == KSP_DIVERGED_PC_FAILED) {
    Say(ending, "DIVERGED_PC_FAILED", "The preconditioner failed (%s). %s",
        failure > 0 ? PCFailedReasons[failure] : "SETUP_ERROR",
        failure == PC_FACTOR_OUTMEMORY ? "It ran out of memory: use more memory, or more subdomains."
                                       : "It may need pivoting, which the default solver has.");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (solve->iterations >= solver->max_iterations)
    Say(ending, "DIVERGED_ITS", "The limit of %d iterations was reached. Raise -ksp_max_it.", (int)solve->iterations);
  else if (solve->reason < 0 && !solver->monitor.stalled)
    Say(ending, KSPConvergedReasons[solve->reason], "The Krylov method gave up.");
  else Say(ending, "DIVERGED_STAGNATION", "The residual stopped falling, so the matrix may be singular.");
  const size_t length = strlen(ending->explanation);

  (void)snprintf(ending->explanation + length, sizeof ending->explanation - length,
                 " Try more overlap, fewer subdomains, or %s.", remedy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunExplain(ArasRun run, const ArasSolve *solve, ArasEnding *ending)
{
  const bool relative = solve->residual <= run->solver.rtol && solve->norm > 0;
  PetscInt   null_pivots;

  PetscFunctionBegin;
  *ending = (ArasEnding){.backward_error = -1};
  if (run->system.singularity[0])
    Say(ending, "DIVERGED_STRUCTURALLY_SINGULAR",
        "The matrix is structurally singular: %s. Look for a missing equation or unknown.", run->system.singularity);
  else if (ArasSolveConverged(solve)) ending->reason = relative ? "CONVERGED_RTOL" : "CONVERGED_ATOL";
  else if (run->solver.monitor.signal) Say(ending, "INTERRUPTED", "The run was interrupted.");
  if (ending->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasSolveBackwardError(&run->system, solve, &ending->backward_error));
  PetscCall(ArasStageNullPivots(run->solver.stage, run->solver.ksp, &null_pivots));
  BlameSystem(solve, null_pivots, ending);
  if (!ending->reason) PetscCall(BlameSolver(run, solve, ending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a run keeps for its report: notes, times, failures, and what each solve cost. */
#include "driver/runstate.h"

static double Seconds(ArasRun run, const char phase[])
{
  return ArasJsonNumber(ArasJsonFind(run->seconds, phase));
}

PetscErrorCode ArasRunAddSeconds(ArasRun run, const char phase[], double seconds)
{
  return ArasJsonSetReal(run->seconds, phase, Seconds(run, phase) + seconds);
}

PetscErrorCode ArasRunNote(ArasRun run, const char format[], ...)
{
  char    note[PETSC_MAX_PATH_LEN + 256];
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(note, sizeof note, format, arguments);
  va_end(arguments);
  return ArasJsonSetText(run->notes, NULL, note);
}

PetscErrorCode ArasRunFail(ArasRun run, const char reason[], const char explanation[])
{
  ArasEnding *ending = &run->totals.ending;

  if (run->totals.failures++ > 0) return PETSC_SUCCESS;
  ending->reason = reason;
  return PetscStrncpy(ending->explanation, explanation, sizeof ending->explanation);
}

PetscErrorCode ArasCostBegin(ArasRun run, ArasCost *cost)
{
  cost->iterations = run->totals.iterations;
  cost->seconds    = MPI_Wtime() - Seconds(run, "setup");
  return ArasSolverGetApplications(&run->solver, &cost->applications);
}

PetscErrorCode ArasCostEnd(ArasRun run, ArasCost *cost)
{
  ArasCost now;

  PetscFunctionBegin;
  PetscCall(ArasCostBegin(run, &now));
  cost->iterations   = now.iterations - cost->iterations;
  cost->applications = now.applications - cost->applications;
  cost->seconds      = now.seconds - cost->seconds;
  PetscCall(ArasRunAddSeconds(run, "solve", cost->seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A NaN counts as the largest. */
static PetscReal Worse(PetscReal residual, PetscReal other)
{
  return PetscIsNanReal(residual) || residual > other ? residual : other;
}

static PetscErrorCode AddToTotals(ArasRun run, const ArasSolve *solve, const ArasEnding *ending)
{
  ArasTotals *totals = &run->totals;

  PetscFunctionBegin;
  totals->solves++;
  totals->setup_seconds   = Seconds(run, "setup");
  totals->residual        = Worse(totals->residual, solve->residual);
  totals->scaled_residual = Worse(totals->scaled_residual, solve->scaled_residual);
  if (run->outcome.converged) {
    const bool tells_more = !totals->ending.reason || solve->norm > 0; /* than a zero right-hand side */

    if (!totals->failures && tells_more) totals->ending.reason = ending->reason;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!totals->failures && ending->backward_error >= 0)
    PetscCall(ArasJsonSetReal(run->extras, "backward_error", (double)ending->backward_error));
  PetscCall(ArasRunFail(run, ending->reason, ending->explanation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRecordSolve(ArasRun run, const ArasSolve *solve, const ArasEnding *ending, ArasCost cost)
{
  const ArasMonitor *monitor   = &run->solver.monitor;
  const PetscBool    converged = ending->explanation[0] ? PETSC_FALSE : PETSC_TRUE;
  ArasJson           record;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetObject(run->solves, NULL, &record));
  PetscCall(ArasJsonSetBool(record, "converged", converged));
  PetscCall(ArasJsonSetText(record, "reason", ending->reason));
  PetscCall(ArasJsonSetInteger(record, "iterations", cost.iterations));
  PetscCall(ArasJsonSetInteger(record, "schwarz_applications", cost.applications));
  PetscCall(ArasJsonSetReal(record, "residual", (double)solve->residual));
  PetscCall(ArasJsonSetReal(record, "scaled_residual", (double)solve->scaled_residual));
  if (ending->backward_error >= 0) PetscCall(ArasJsonSetReal(record, "backward_error", (double)ending->backward_error));
  PetscCall(ArasJsonSetReal(record, "seconds", cost.seconds));
  PetscCall(ArasJsonSetReal(record, "setup_seconds", Seconds(run, "setup") - run->totals.setup_seconds));
  if (solve->transposed) PetscCall(ArasJsonSetBool(record, "transposed", PETSC_TRUE));
  PetscCall(ArasJsonSetReals(record, "history", monitor->length, monitor->history));
  run->record  = record;
  run->outcome = (ArasOutcome){converged, (PetscInt)cost.iterations, (PetscInt)cost.applications, solve->residual};
  PetscCall(AddToTotals(run, solve, ending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRecordEscalation(ArasRun run, const ArasSolve *solve, const char step[])
{
  const PetscBool hidden = (PetscBool)ArasSolveMeetsTarget(solve);
  const char     *cause  = hidden ? "The scaled residual stagnated" : "Stagnated";
  ArasJson        entry;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetObject(run->escalations, NULL, &entry));
  PetscCall(ArasJsonSetText(entry, "step", step));
  PetscCall(ArasJsonSetInteger(entry, "solve", run->totals.solves + 1));
  PetscCall(ArasJsonSetInteger(entry, "iterations", solve->iterations));
  PetscCall(ArasJsonSetReal(entry, "residual", (double)solve->residual));
  PetscCall(ArasRunNote(run, "%s at %.1e after %d iterations; escalated to %s%s.",
                        run->solver.failure ? "The set-up failed" : cause,
                        (double)(hidden ? solve->scaled_residual : solve->residual), (int)solve->iterations,
                        strstr(step, "solve") ? "a " : "", step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

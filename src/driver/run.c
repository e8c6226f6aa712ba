/* The life cycle of a run. */
#include "driver/help.h"
#include "driver/process.h"
#include "driver/rows.h"
#include "driver/runstate.h"
#include "io/output.h"
#include "io/system.h"

/* Before a solve, the search for structural singularity may cost this many products with the matrix. */
enum { QUICK_MATCHING = 4 };

static PetscErrorCode CreateRecords(ArasRun run)
{
  PetscFunctionBegin;
  PetscCall(ArasJsonCreate(&run->extras));
  PetscCall(ArasJsonCreate(&run->solver.facts));
  PetscCall(ArasJsonSetInteger(run->solver.facts, "subdomains", 0));
  PetscCall(ArasJsonSetInteger(run->solver.facts, "coarse_size", 0));
  PetscCall(ArasJsonCreate(&run->lists));
  PetscCall(ArasJsonSetObject(run->lists, "seconds", &run->seconds));
  PetscCall(ArasJsonSetReal(run->seconds, "read", 0));
  PetscCall(ArasJsonSetReal(run->seconds, "setup", 0));
  PetscCall(ArasJsonSetReal(run->seconds, "solve", 0));
  PetscCall(ArasJsonSetArray(run->lists, "notes", &run->notes));
  PetscCall(ArasJsonSetArray(run->lists, "escalation", &run->escalations));
  PetscCall(ArasJsonSetArray(run->lists, "solves", &run->solves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(MPI_Comm comm, ArasSettings *settings)
{
  const int monitored = ArasOptionsGivenAny("-ksp_monitor") || ArasOptionsGivenAny("-ksp_monitor_");
  PetscBool progress  = (PetscBool)(!monitored && ArasProcessHasTerminal()), scaled_set;

  PetscFunctionBegin;
  settings->scaled_rtol = -1;
  PetscOptionsBegin(comm, NULL, "Options of every solving command", NULL);
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-report", "Write a JSON report", settings->report));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-export", "Write the matrix and right-hand sides in PETSc's format",
                            settings->export));
  PetscCall(PetscOptionsReal("-scaled_rtol", "Bound the residual with rows of equal size (unless given: ksp_rtol^0.75)",
                             NULL, settings->scaled_rtol, &settings->scaled_rtol, &scaled_set));
  PetscCall(PetscOptionsBool("-equilibrate", "Give the solver a scaled copy of the matrix (aras scales for itself)",
                             NULL, PETSC_FALSE, &settings->equilibrate, NULL));
  PetscCall(PetscOptionsBool("-escalate", "Try stronger solvers (unless given: in solve, if no solver is chosen)", NULL,
                             PETSC_FALSE, &settings->escalate, &settings->escalate_set));
  PetscCall(PetscOptionsBool("-rhs_block",
                             "Solve right-hand sides as one block (unless given: under gcrodr, or if many)", NULL,
                             PETSC_FALSE, &settings->block, &settings->block_set));
  PetscCall(PetscOptionsBool("-progress", "Show the iteration as it goes (unless given: on a terminal)", NULL, progress,
                             &progress, NULL));
  PetscOptionsEnd();
  PetscCheck(!scaled_set || settings->scaled_rtol >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-scaled_rtol must not be negative");
  ArasProgressEnable(progress);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunCreate(MPI_Comm comm, const char command[], ArasRun *created)
{
  ArasRun run;

  PetscFunctionBegin;
  PetscCall(PetscNew(&run));
  *created         = run;
  run->comm        = comm;
  run->solver.comm = comm;
  run->command     = command;
  run->start       = MPI_Wtime();
  PetscCall(CreateRecords(run));
  PetscCall(ReadOptions(comm, &run->settings));
  PetscCall(ArasCheckRestarts(comm));
  if (run->settings.report[0]) PetscCall(ArasOutputCheck(comm, run->settings.report));
  if (run->settings.export[0]) PetscCall(ArasOutputCheck(comm, run->settings.export));
  PetscCall(ArasOutputCheckDistinct(comm, run->settings.report, run->settings.export));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunProtect(ArasRun run, const char path[])
{
  PetscFunctionBegin;
  PetscCall(ArasOutputCheckDistinct(run->comm, run->settings.report, path));
  PetscCall(ArasOutputCheckDistinct(run->comm, run->settings.export, path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunSetDefaults(ArasRun run, ArasRunDefaults *defaults, void *context)
{
  run->solver.defaults = defaults;
  run->solver.context  = context;
  return PETSC_SUCCESS;
}

PetscErrorCode ArasRunDistrustMatrices(ArasRun run)
{
  const PetscBool chosen = (PetscBool)(ArasOptionsGivenAny("-pc_type") || ArasOptionsGivenAny("-ksp_type") ||
                                       ArasOptionsGivenAny("-pc_aras_basis"));

  run->settings.distrust = PETSC_TRUE;
  if (!run->settings.escalate_set) run->settings.escalate = (PetscBool)!chosen;
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(ArasRun *run)
{
  PetscFunctionBegin;
  PetscCall(ArasSolverRetire(&(*run)->solver));
  PetscCall(ArasSystemClear(&(*run)->system));
  PetscCall(ArasMonitorDestroy(&(*run)->solver.monitor));
  PetscCall(ArasJsonDestroy(&(*run)->extras));
  PetscCall(ArasJsonDestroy(&(*run)->solver.facts));
  PetscCall(ArasJsonDestroy(&(*run)->lists));
  PetscCall(PetscFree(*run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunHelp(ArasRun *run)
{
  PetscFunctionBegin;
  ArasHelpEndWithSolver();
  PetscCall(ArasSolverCreate(&(*run)->solver, ARAS_STAGE_GIVEN, NULL));
  PetscCall(Destroy(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All the time so far that no phase has claimed was spent on reading or assembling. */
static PetscErrorCode CloseReading(ArasRun run)
{
  double seconds = MPI_Wtime() - run->start;

  PetscFunctionBegin;
  ARAS_JSON_EACH (phase, run->seconds) seconds -= ArasJsonNumber(phase);
  PetscCall(ArasRunAddSeconds(run, "read", PetscMax(seconds, 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunSetMatrix(ArasRun run, Mat matrix)
{
  ArasSystem     *system = &run->system;
  const PetscBool first  = (PetscBool)!system->matrix;
  double          start;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(run->comm));
  if (first) PetscCall(CloseReading(run));
  start = MPI_Wtime();
  PetscCall(ArasSystemSetMatrix(system, matrix, run->settings.equilibrate));
  if (run->settings.distrust)
    PetscCall(ArasFindStructuralSingularity(matrix, QUICK_MATCHING, system->singularity, sizeof system->singularity));
  if (!run->solver.ksp) PetscCall(ArasSolverCreate(&run->solver, ARAS_STAGE_GIVEN, system->scaled));
  if (first) PetscCall(ArasOptionsCheckSpelling(run->comm));
  if (!ArasRunRefused(run) && !ArasRunInterrupted(run)) PetscCall(ArasSolverSetUp(&run->solver, system->scaled));
  PetscCallMPI(MPI_Barrier(run->comm));
  PetscCall(ArasRunAddSeconds(run, "setup", MPI_Wtime() - start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunResetSolver(ArasRun run)
{
  return ArasSolverRetire(&run->solver);
}

ArasOutcome ArasRunLastOutcome(ArasRun run)
{
  return run->outcome;
}

PetscBool ArasRunInterrupted(ArasRun run)
{
  return (PetscBool)(run->solver.monitor.signal != 0);
}

PetscBool ArasRunRefused(ArasRun run)
{
  return (PetscBool)(run->system.singularity[0] != '\0');
}

KSP ArasRunSolver(ArasRun run)
{
  return run->solver.ksp;
}

ArasJson ArasRunExtras(ArasRun run)
{
  return run->extras;
}

ArasJson ArasRunLastRecord(ArasRun run)
{
  return run->record;
}

PetscErrorCode ArasRunFinish(ArasRun *finished, int *status)
{
  const ArasRun     run    = *finished;
  const ArasSystem *system = &run->system;
  const int         signal = run->solver.monitor.signal;

  PetscFunctionBegin;
  if (signal) PetscCall(ArasRunFail(run, "INTERRUPTED", "The run was interrupted."));
  PetscCall(ArasSolverRetire(&run->solver));
  if (run->settings.export[0] && system->matrix && !signal)
    PetscCall(ArasExportSystem(run->settings.export, system->matrix, system->rhs_count, system->rhs));
  PetscCall(ArasRunPublish(run));
  *status = run->totals.failures ? ARAS_EXIT_NOT_CONVERGED : ARAS_EXIT_CONVERGED;
  if (signal) *status = ARAS_EXIT_SIGNAL + signal;
  PetscCall(Destroy(finished));
  PetscFunctionReturn(PETSC_SUCCESS);
}

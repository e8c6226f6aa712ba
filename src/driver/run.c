/* The life cycle of a run, and its system. */
#include "driver/diagnose.h"
#include "driver/process.h"
#include "driver/runstate.h"
#include "io/output.h"
#include "io/system.h"

static PetscErrorCode CreateRecords(ArasRun run)
{
  PetscFunctionBegin;
  PetscCall(ArasJsonCreate(&run->extras));
  PetscCall(ArasJsonCreate(&run->solver_facts));
  PetscCall(ArasJsonSetInteger(run->solver_facts, "subdomains", 0));
  PetscCall(ArasJsonSetInteger(run->solver_facts, "coarse_size", 0));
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
  PetscFunctionBegin;
  settings->progress = (PetscBool)(ArasProcessHasTerminal() && !ArasOptionsGivenAny("-ksp_monitor") &&
                                   !ArasOptionsGivenAny("-ksp_monitor_"));
  PetscOptionsBegin(comm, NULL, "Options of every solving command", NULL);
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-report", "Write a JSON report", settings->report));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-export", "Write the matrix and right-hand sides in PETSc's format",
                            settings->export));
  PetscCall(PetscOptionsBool("-equilibrate", "Give the solver a scaled copy of the matrix (aras scales for itself)",
                             NULL, PETSC_FALSE, &settings->equilibrate, NULL));
  PetscCall(PetscOptionsBool("-escalate", "Turn to stronger solvers on stagnation (unless given: for files)", NULL,
                             PETSC_FALSE, &settings->escalate, &settings->escalate_set));
  PetscCall(PetscOptionsBool("-rhs_block",
                             "Solve right-hand sides as one block (unless given: under gcrodr, or if many)", NULL,
                             PETSC_FALSE, &settings->block, &settings->block_set));
  PetscCall(PetscOptionsBool("-progress", "Show the iteration as it goes (unless given: on a terminal)", NULL,
                             settings->progress, &settings->progress, NULL));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunCreate(MPI_Comm comm, const char command[], ArasRun *created)
{
  ArasRun     run;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCall(PetscNew(&run));
  *created     = run;
  run->comm    = comm;
  run->command = command;
  run->start   = MPI_Wtime();
  PetscCall(CreateRecords(run));
  PetscCall(ReadOptions(comm, &run->settings));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  run->watch.progress = (PetscBool)(run->settings.progress && rank == 0);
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
  run->settings.defaults = defaults;
  run->settings.context  = context;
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

static PetscErrorCode ClearSystem(ArasSystem *system)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&system->matrix));
  PetscCall(MatDestroy(&system->scaled));
  PetscCall(VecDestroy(&system->left));
  PetscCall(VecDestroy(&system->right));
  PetscCall(VecDestroy(&system->residual));
  PetscCall(VecDestroy(&system->correction));
  while (system->rhs_count > 0) PetscCall(VecDestroy(&system->rhs[--system->rhs_count]));
  PetscCall(PetscFree(system->rhs));
  system->singular = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(ArasRun *run)
{
  PetscFunctionBegin;
  PetscCall(ArasSolverRetire(*run));
  PetscCall(ClearSystem(&(*run)->system));
  PetscCall(ArasWatchDestroy(&(*run)->watch));
  PetscCall(ArasJsonDestroy(&(*run)->extras));
  PetscCall(ArasJsonDestroy(&(*run)->solver_facts));
  PetscCall(ArasJsonDestroy(&(*run)->lists));
  PetscCall(PetscFree(*run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunHelp(ArasRun *run)
{
  PetscFunctionBegin;
  PetscCall(ArasSolverCreate(*run, ARAS_STAGE_GIVEN));
  PetscCall(Destroy(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasNullSpace(Mat matrix, PetscBool *has)
{
  MatNullSpace right, left;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(matrix, &right));
  PetscCall(MatGetTransposeNullSpace(matrix, &left));
  *has = (PetscBool)(right || left);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Scaling would move the null spaces, so a matrix that has them is left alone. */
static PetscErrorCode Equilibrate(ArasRun run)
{
  ArasSystem *system   = &run->system;
  PetscBool   singular = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(HasNullSpace(system->matrix, &singular));
  if (run->settings.equilibrate && !singular) {
    PetscCall(MatCreateVecs(system->matrix, &system->right, &system->left));
    PetscCall(ArasEquilibrate(system->matrix, system->left, system->right));
    PetscCall(MatDuplicate(system->matrix, MAT_COPY_VALUES, &system->scaled));
    PetscCall(MatDiagonalScale(system->scaled, system->left, system->right));
    PetscCall(MatPropagateSymmetryOptions(system->matrix, system->scaled));
  } else {
    PetscCall(PetscObjectReference((PetscObject)system->matrix));
    system->scaled = system->matrix;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStructure(ArasRun run)
{
  char cause[128], explanation[256];

  PetscFunctionBegin;
  PetscCall(ArasFindStructuralSingularity(run->system.matrix, cause, sizeof cause));
  if (!cause[0]) PetscFunctionReturn(PETSC_SUCCESS);
  run->system.singular = PETSC_TRUE;
  PetscCall(PetscSNPrintf(explanation, sizeof explanation,
                          "The matrix is structurally singular: %s. Look for a missing equation or unknown.", cause));
  PetscCall(ArasRunFail(run, "DIVERGED_STRUCTURALLY_SINGULAR", explanation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All the time so far that no phase has claimed was spent on reading or assembling. */
static PetscErrorCode CloseReading(ArasRun run)
{
  double seconds = MPI_Wtime() - run->start;

  PetscFunctionBegin;
  for (ArasJson phase = ArasJsonFirst(run->seconds); phase; phase = ArasJsonNext(phase))
    seconds -= ArasJsonNumber(phase);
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
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(ClearSystem(system));
  system->matrix = matrix;
  PetscCall(MatCreateVecs(matrix, &system->correction, &system->residual));
  if (run->settings.distrust) PetscCall(CheckStructure(run));
  PetscCall(Equilibrate(run));
  if (!run->solver) PetscCall(ArasSolverCreate(run, ARAS_STAGE_GIVEN));
  PetscCall(ArasRunAddSeconds(run, "setup", MPI_Wtime() - start));
  if (first) PetscCall(ArasOptionsCheckSpelling(run->comm));
  start = MPI_Wtime();
  if (!system->singular && !run->watch.signal) PetscCall(ArasSolverSetUp(run));
  PetscCallMPI(MPI_Barrier(run->comm));
  PetscCall(ArasRunAddSeconds(run, "setup", MPI_Wtime() - start));

  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunResetSolver(ArasRun run)
{
  return ArasSolverRetire(run);
}

ArasOutcome ArasRunLastOutcome(ArasRun run)
{
  return run->outcome;
}

PetscBool ArasRunInterrupted(ArasRun run)
{
  return (PetscBool)(run->watch.signal != 0);
}

PetscBool ArasRunRefused(ArasRun run)
{
  return run->system.singular;
}

KSP ArasRunSolver(ArasRun run)
{
  return run->solver;
}

ArasJson ArasRunExtras(ArasRun run)
{
  return run->extras;
}

ArasJson ArasRunLastRecord(ArasRun run)
{
  return run->record;
}

PetscErrorCode ArasRunAddSeconds(ArasRun run, const char phase[], double seconds)
{
  return ArasJsonSetReal(run->seconds, phase, ArasJsonNumber(ArasJsonFind(run->seconds, phase)) + seconds);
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
  PetscFunctionBegin;
  if (run->totals.failures++ > 0) PetscFunctionReturn(PETSC_SUCCESS);
  run->totals.reason = reason;
  PetscCall(PetscStrncpy(run->totals.explanation, explanation, sizeof run->totals.explanation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunFinish(ArasRun *finished, int *status)
{
  const ArasRun     run    = *finished;
  const ArasSystem *system = &run->system;

  PetscFunctionBegin;
  if (run->watch.signal) PetscCall(ArasRunFail(run, "INTERRUPTED", "The run was interrupted."));
  PetscCall(ArasSolverRetire(run));
  if (run->settings.export[0] && system->matrix && !run->watch.signal)
    PetscCall(ArasExportSystem(run->settings.export, system->matrix, system->rhs_count, system->rhs));
  PetscCall(ArasRunPublish(run));
  *status = run->totals.failures ? ARAS_EXIT_NOT_CONVERGED : ARAS_EXIT_CONVERGED;
  if (run->watch.signal) *status = ARAS_EXIT_SIGNAL + run->watch.signal;
  PetscCall(Destroy(finished));
  PetscFunctionReturn(PETSC_SUCCESS);
}

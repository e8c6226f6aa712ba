/* `aras darcy`: pressure, flow, wells and effective permeability of a porous medium. */
#include "darcy/study.h"

#include "darcy/solver.h"
#include "driver/process.h"

static PetscErrorCode SetSolverDefaults(KSP solver, void *grid)
{
  return DarcySolverSetDefaults(grid, solver);
}

/* The run would export the system in the solver's order, so it must not see -export. The option is put back and read
   again, lest it count as unused. */
static PetscErrorCode CreateRun(DarcyStudy *study)
{
  char     *path = study->options.system;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-export", path, sizeof(DarcyPath), &given));
  PetscCheck(!given || path[0], study->comm, PETSC_ERR_USER_INPUT, "-export needs the name of a file");
  PetscCall(PetscOptionsClearValue(NULL, "-export"));
  PetscCall(ArasRunCreate(study->comm, "darcy", &study->run));
  if (given) PetscCall(PetscOptionsSetValue(NULL, "-export", path));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-export", &given));
  PetscCall(ArasRunSetDefaults(study->run, SetSolverDefaults, &study->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartProgress(DarcyStudy *study)
{
  PetscBool wanted = (PetscBool)(ArasProcessHasTerminal() && !ArasOptionsGivenAny("-ksp_monitor") &&
                                 !ArasOptionsGivenAny("-ksp_monitor_"));
  int       rank;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-progress", &wanted, NULL));
  PetscCallMPI(MPI_Comm_rank(study->comm, &rank));
  study->progress = wanted && rank == 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveMedia(DarcyStudy *study)
{
  const DarcyOptions *options = &study->options;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(options->realisations, &study->effective));
  for (; study->solved < options->realisations && !ArasRunInterrupted(study->run); study->solved++) {
    study->effective[study->solved] = NAN;
    PetscCall(DarcyStudyNextMedium(study));
    PetscCall(options->transient   ? DarcyTransient(study)
              : options->upscaling ? DarcyUpscale(study)
                                   : DarcySteady(study));
  }
  if (!options->transient && !study->failed) PetscCall(DarcyOutputTime(study, true));
  DarcyProgressEnd(study);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unconverged field is not written, lest it replace a good one. */
static PetscErrorCode Conclude(DarcyStudy *study, int *status)
{
  const DarcyOptions *options     = &study->options;
  const bool          interrupted = ArasRunInterrupted(study->run) || study->signal;

  PetscFunctionBegin;
  if (!interrupted) PetscCall(DarcyReportRecord(study));
  if (!interrupted && options->system[0]) PetscCall(DarcyOutputSystem(study));
  if (study->failed && (options->output[0] || options->picture[0] || options->coarse_output[0]))
    PetscCall(ArasRunNote(study->run, "The fields were not written%s, since the solve did not converge.",
                          study->series_count ? " for the last step" : ""));
  PetscCall(ArasRunFinish(&study->run, status));
  if (study->signal) *status = ARAS_EXIT_SIGNAL + study->signal;
  if (!interrupted) PetscCall(DarcyReportPrint(study, *status == ARAS_EXIT_CONVERGED));
  PetscCall(DarcyOutputFinish(study, !study->failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(DarcyStudy *study, int *status)
{
  PetscFunctionBegin;
  PetscCall(StartProgress(study));
  PetscCall(DarcyOutputCheck(study));
  PetscCall(DarcyStudyRead(study));
  PetscCall(DarcyOutputCheckFormat(study));
  PetscCall(SolveMedia(study));
  PetscCall(Conclude(study, status));
  PetscCall(DarcyStudyClear(study));
  PetscCall(DarcyRockDestroy(&study->rock));
  PetscCall(PetscFree(study->effective));
  PetscCall(PetscFree(study->coarse));
  PetscCall(PetscFree(study->series));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCommandDarcy(PETSC_UNUSED const char operand[], int *status)
{
  DarcyStudy *study;
  PetscBool   help;

  PetscFunctionBegin;
  PetscCall(PetscNew(&study));
  study->comm = PETSC_COMM_WORLD;
  PetscCall(DarcyOptionsRead(study->comm, &study->options));
  PetscCall(CreateRun(study));
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  PetscCall(help ? ArasRunHelp(&study->run) : Run(study, status));
  PetscCall(PetscFree(study->options.steps));
  PetscCall(PetscFree(study));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Slightly compressible flow by backward Euler: (S / dt + A) (p' - p) = q - A p.

   The solver is set up again only when the step or a well's mode changes. A step ends early where a well changes. */
#include "darcy/study.h"

#include "driver/process.h"

/* Times that differ by this share of a step are the same, and a flow below this share of its peak is at rest. */
static const PetscReal SAME_TIME = 1e-9, AT_REST = 1e-6;

typedef struct {
  DarcyStudy *study;
  PetscReal   level; /* the potential at time 0 */
  Vec         drive; /* the residual of that state without storage, under the present conditions */
  PetscReal   next_event;
} March;

static PetscErrorCode SetStorage(DarcyStudy *study)
{
  const DarcyOptions *options = &study->options;
  const DarcyRock    *rock    = &study->rock;
  DarcyFlow          *flow    = &study->flow;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(study->grid.cells + 1, &flow->capacity));
  PetscCall(PetscCalloc1(study->grid.cells + 1, &flow->state.change));
  for (PetscInt n = 0; n < study->grid.cells; n++) {
    const DarcyCell cell  = DarcyCellAt(&study->grid, n);
    const PetscInt  place = study->network.places[n];

    if (!DarcyIsActive(&study->network, n)) continue;
    if (isnan(options->storage)) flow->capacity[n] = options->compressibility * DarcyPoreVolume(rock, cell.at, place);
    else flow->capacity[n] = options->storage * rock->volume_constant * DarcyCellVolume(rock, cell.at, place);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fluid starts at rest, with the pressure of -initial at the top, or else that of EQUIL at its depth. */
static PetscReal InitialPotential(const DarcyStudy *study)
{
  const ArasFluid *fluid   = &study->rock.model.fluid;
  const PetscReal  initial = study->options.initial;

  if (isnan(initial) && !isnan(fluid->datum_pressure))
    return fluid->datum_pressure - study->flow.weight * fluid->datum_depth;
  return (isnan(initial) ? 0 : initial) - study->flow.weight * study->network.blocks->middles[4][2];
}

static PetscErrorCode FindDrive(const March *march)
{
  DarcyFlow     *flow  = &march->study->flow;
  const PetscInt nodes = DarcyNodes(flow->network);
  DarcyState     start;
  DarcyBalance   balance;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(nodes, &start.high, nodes, &start.low));
  start.change = start.low;
  for (PetscInt n = 0; n < nodes; n++) start.high[n] = DarcyIsHeld(flow, n) ? flow->held[n] : march->level;
  PetscCall(DarcyFlowResidual(flow, &start, march->drive, &balance));
  PetscCall(PetscFree2(start.high, start.low));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reconnect(const March *march, bool new_matrix)
{
  DarcyStudy *study = march->study;

  PetscFunctionBegin;
  PetscCall(DarcyStudyConnect(study));
  PetscCall(FindDrive(march));
  if (!new_matrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DarcyStudySetMatrix(study));
  const double start = MPI_Wtime();

  if (study->history.room > 0) PetscCall(DarcyHistorySetMatrix(&study->history, study->matrix));
  PetscCall(ArasRunAddSeconds(study->run, "setup", MPI_Wtime() - start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The right-hand side of the step, for the potential above its first value. */
static PetscErrorCode SetRightHandSide(const March *march)
{
  const DarcyFlow   *flow      = &march->study->flow;
  const PetscReal    frequency = 1 / flow->step;
  const PetscScalar *drive;
  PetscScalar       *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(march->drive, &drive));
  PetscCall(VecGetArrayWrite(march->study->rhs, &values));
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const PetscReal before = (flow->state.high[n] - march->level) - flow->state.change[n];

    values[n] = DarcyIsHeld(flow, n) ? 0 : drive[n] + frequency * flow->capacity[n] * before;
  }
  PetscCall(VecRestoreArrayWrite(march->study->rhs, &values));
  PetscCall(VecRestoreArrayRead(march->drive, &drive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Learn(const March *march)
{
  DarcyStudy  *study = march->study;
  const double start = MPI_Wtime();

  PetscFunctionBegin;
  PetscCall(DarcyHistoryLearn(&study->history, study->flow.state.change, (PetscBool)(study->corrections > 0)));
  PetscCall(ArasRunAddSeconds(study->run, "solve", MPI_Wtime() - start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An interrupt waits for the end of a step, so that the table and the series keep the steps so far. */
static PetscErrorCode WatchForSignal(DarcyStudy *study)
{
  PetscFunctionBegin;
  ArasInterruptDefer(PETSC_TRUE);
  study->signal = ArasInterruptPending();
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &study->signal, 1, MPI_INT, MPI_MAX, study->comm));
  study->failed |= study->signal != 0;
  if (study->signal) PetscCall(ArasRunFail(study->run, "INTERRUPTED", "The run was interrupted."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(March *march, PetscReal step)
{
  DarcyStudy     *study   = march->study;
  const PetscReal now     = study->time + SAME_TIME * step;
  const bool      event   = now >= march->next_event;
  bool            changed = false, again = true;

  PetscFunctionBegin;
  if (event) DarcyWellsSetTime(&study->wells, now, false, &changed);
  if (fabs(step - study->flow.step) > SAME_TIME * step) {
    study->flow.step = step;
    changed          = true;
  }
  march->next_event = DarcyWellsNextEvent(&study->wells, now);
  PetscCall(PetscArrayzero(study->flow.state.change, study->grid.cells));
  for (int round = 0; again; round++) {
    const bool same = !event && !changed && round == 0;

    if (!same) PetscCall(Reconnect(march, changed || round > 0));
    study->resumes = same && !study->options.system[0];
    study->guesses = study->history.room > 0;
    PetscCall(SetRightHandSide(march));
    PetscCall(DarcyStudySolve(study));
    PetscCall(WatchForSignal(study));
    PetscCall(ArasJsonSetReal(ArasRunLastRecord(study->run), "time", study->time + step));
    PetscCall(DarcyStudyCheckWells(study, round, &again));
  }
  if (study->failed) PetscFunctionReturn(PETSC_SUCCESS);
  if (study->guesses) PetscCall(Learn(march));
  study->least_flow = fmax(study->least_flow, AT_REST * study->balance.whole);
  study->time += step;
  study->steps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes one of the user's steps, in parts if a well changes within it. */
static PetscErrorCode Advance(March *march, PetscReal step, bool fields)
{
  DarcyStudy *study = march->study;

  PetscFunctionBegin;
  for (PetscReal left = step; left > 0 && !study->failed;) {
    const PetscReal slack = SAME_TIME * step;
    const PetscReal until = DarcyWellsNextEvent(&study->wells, study->time + slack) - study->time;
    const PetscReal part  = until < left - slack ? until : left;

    PetscCall(Step(march, part));
    left -= part;
    if (!study->failed) PetscCall(DarcyOutputTime(study, fields && left <= 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyTransient(DarcyStudy *study)
{
  const DarcyOptions *options  = &study->options;
  const ArasSchedule *schedule = &study->rock.model.schedule;
  const PetscInt      count    = options->deck_steps ? schedule->step_count : options->step_count;
  const PetscReal    *steps    = options->deck_steps ? schedule->steps : options->steps;
  March               march    = {.study = study};

  PetscFunctionBegin;
  PetscCheck(count > 0, study->comm, PETSC_ERR_USER_INPUT, "%s has no TSTEP or DATES. Give the steps to -dt",
             options->permeability);
  PetscCall(DarcyStudyBuild(study, NULL, false));
  PetscCall(SetStorage(study));
  PetscCall(VecCreateMPI(study->comm, study->grid.cells, PETSC_DECIDE, &march.drive));
  study->history = (DarcyHistory){.room = PetscMin(options->guesses, count + DARCY_RECENT)};
  march.level    = InitialPotential(study);
  PetscCall(DarcyFlowStart(&study->flow, march.level));
  PetscCall(DarcyOutputTime(study, true));
  for (PetscInt n = 0; n < count && !study->failed; n++) {
    DarcyProgress(study, "step %d of %d, time %g", (int)n + 1, (int)count, study->time);
    PetscCall(Advance(&march, steps[n], (n + 1) % options->every == 0 || n == count - 1));
  }
  PetscCall(VecDestroy(&march.drive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steps that all jobs of `aras darcy` share: from the rock to a flow, and its solve. */
#include "darcy/study.h"

#include <petsc/private/petscimpl.h>

enum { MOST_SWITCHES = 50 };

/* A flow that has fallen to this share of the first estimate counts as none. */
static const PetscReal VANISHING = 1e-16;
/* A first pass that misses even its allowance by this factor shows a hard medium, which gets none. */
static const PetscReal NEAR_MISS = 10;

void DarcyProgress(DarcyStudy *study, const char format[], ...)
{
  va_list arguments;

  if (!study->progress || (format == study->last_progress && MPI_Wtime() < study->next_progress)) return;
  (void)fputs("\r  ", stderr);
  if (study->options.realisations > 1)
    (void)fprintf(stderr, "realisation %d of %d: ", (int)study->solved + 1, (int)study->options.realisations);
  va_start(arguments, format);
  (void)vfprintf(stderr, format, arguments);
  va_end(arguments);
  (void)fputs("\033[K\r", stderr);
  study->next_progress = MPI_Wtime() + 0.2;
  study->last_progress = format;
}

void DarcyProgressEnd(DarcyStudy *study)
{
  if (study->last_progress) (void)fputs("\r\033[K", stderr);
  study->last_progress = NULL;
}

static PetscErrorCode ClearSystem(DarcyStudy *study)
{
  PetscFunctionBegin;
  while (study->export_count > 0) PetscCall(VecDestroy(&study->exported[--study->export_count]));
  PetscCall(MatDestroy(&study->matrix));
  PetscCall(VecDestroy(&study->rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyStudyClear(DarcyStudy *study)
{
  PetscFunctionBegin;
  PetscCall(ClearSystem(study));
  PetscCall(DarcyHistoryDestroy(&study->history));
  PetscCall(DarcyFlowDestroy(&study->flow));
  PetscCall(DarcyWellsDestroy(&study->wells));
  PetscCall(DarcyNetworkDestroy(&study->network));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckActive(const DarcyStudy *study, const DarcyPoints *points, const char what[])
{
  int first = points->count;

  PetscFunctionBegin;
  for (int n = points->count - 1; n >= 0; n--) {
    const PetscInt cell = DarcyOwnCell(&study->grid, points->items[n].at);

    if (cell >= 0 && !DarcyIsActive(&study->network, cell)) first = n;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, study->comm));
  PetscCheck(first == points->count, study->comm, PETSC_ERR_USER_INPUT,
             "The %s in cell (%ld, %ld, %ld) lies in an inactive cell. Move it", what, (long)points->items[first].at[0],
             (long)points->items[first].at[1], (long)points->items[first].at[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HoldCells(DarcyStudy *study)
{
  const DarcyPoints *fixed = &study->options.fixed;
  DarcyFlow         *flow  = &study->flow;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(DarcyNodes(&study->network) + 1, &flow->held));
  for (PetscInt n = 0; n < study->grid.cells; n++) flow->held[n] = NAN;
  for (int n = 0; n < fixed->count; n++) {
    const PetscInt cell = DarcyOwnCell(&study->grid, fixed->items[n].at);

    if (cell >= 0) flow->held[cell] = fixed->items[n].value - flow->weight * DarcyFlowDepth(flow, cell);
  }
  PetscCall(DarcyNetworkExchange(&study->network, flow->held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyStudyBuild(DarcyStudy *study, const PetscInt parts[3], bool periodic)
{
  const DarcyOptions *options = &study->options;
  const ArasUnits    *unit    = &ArasUnitSystems[study->rock.model.units];
  ArasCellBox        *box     = &study->grid.box;

  PetscFunctionBegin;
  DarcyProgress(study, "finding the transmissibilities");
  PetscCall(DarcyStudyClear(study));
  PetscCall(DarcyNetworkCreate(&study->rock, parts, periodic, &study->network));
  PetscCall(DarcyWellsCreate(&study->network, &study->wells));
  PetscCall(DarcyFlowCreate(&study->network, study->rock.model.schedule.well_count, &study->flow));
  study->flow.weight = options->density * options->gravity * unit->density * unit->length / unit->pressure;
  study->tolerance   = options->tolerance;
  study->allowance   = 1;
  PetscCall(CheckActive(study, &options->sources, "source"));
  PetscCall(CheckActive(study, &options->fixed, "fixed pressure"));
  if (options->fixed.count) PetscCall(HoldCells(study));
  /* Pictures and the solver's patches take the cells as equal. */
  for (int axis = 0; axis < 3 && !parts; axis++)
    if (study->rock.geometry != DARCY_PLANES || options->widths[axis][0])
      box->spacing[axis] = fmax(DarcyBlockLength(study->network.blocks, axis) / (PetscReal)box->size[axis], 1e-30);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pressure of a face holds at its middle, and is hydrostatic over the rest. */
static PetscErrorCode ConnectFaces(DarcyStudy *study)
{
  const DarcyNetwork *network = &study->network;

  PetscFunctionBegin;
  for (const DarcySide *side = network->sides; side < network->sides + network->side_count; side++) {
    const DarcyBoundary boundary = study->options.boundary[side->face];
    DarcyContact        contact  = {.cell = side->cell, .group = side->face};

    if (boundary.fixed) {
      contact.transmissibility = side->transmissibility;
      contact.potential        = boundary.value - study->flow.weight * network->blocks->middles[side->face][2];
    } else contact.supply = boundary.value * side->area;
    if (boundary.fixed || boundary.value != 0) PetscCall(DarcyFlowAddContact(&study->flow, contact));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyStudyConnect(DarcyStudy *study)
{
  const DarcyPoints *sources = &study->options.sources;

  PetscFunctionBegin;
  study->flow.contact_count = 0;
  PetscCall(ConnectFaces(study));
  for (int n = 0; n < sources->count; n++) {
    const DarcyContact contact = {DarcyOwnCell(&study->grid, sources->items[n].at), DARCY_SOURCES,
                                  .supply = sources->items[n].value};

    if (contact.cell >= 0) PetscCall(DarcyFlowAddContact(&study->flow, contact));
  }
  PetscCall(DarcyWellsConnect(&study->wells, &study->flow));
  PetscCall(DarcyFlowSetUp(&study->flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyStudySetMatrix(DarcyStudy *study)
{
  PetscFunctionBegin;
  DarcyProgress(study, "setting up the solver");
  PetscCall(ArasRunResetSolver(study->run));
  PetscCall(ClearSystem(study));
  PetscCall(DarcyFlowAssemble(&study->flow, &study->matrix));
  PetscCall(MatCreateVecs(study->matrix, NULL, &study->rhs));
  PetscCall(ArasRunSetMatrix(study->run, study->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve under way. The driver diagnoses a failure from the potential, which shares the state's array. */
typedef struct {
  DarcyStudy *study;
  Vec         potential;
} Refinement;

/* The last residual without what storage took is the first residual of the next time step. */
static PetscErrorCode Guess(DarcyStudy *study, Vec residual)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(residual, &values));
  PetscCall(DarcyHistoryGuess(&study->history, study->resumes ? study->flow.net : values));
  PetscCall(VecRestoreArrayRead(residual, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(void *context, Vec correction, Vec residual, PetscReal *shortfall)
{
  const Refinement *refinement = context;
  DarcyStudy       *study      = refinement->study;
  DarcyFlow        *flow       = &study->flow;

  PetscFunctionBegin;
  study->corrections = correction ? study->corrections + 1 : 0;
  if (!correction && study->guesses) {
    if (!study->resumes) PetscCall(DarcyFlowResidual(flow, &flow->state, residual, &study->balance));
    PetscCall(Guess(study, residual));
    correction = study->history.guess;
  }
  if (correction) PetscCall(DarcyFlowCorrect(flow, correction));
  PetscCall(PetscObjectStateIncrease((PetscObject)refinement->potential));
  if (correction || flow->capacity) PetscCall(DarcyFlowResidual(flow, &flow->state, residual, &study->balance));
  else PetscCall(VecCopy(study->rhs, residual));
  study->imbalance =
      study->balance.error == 0 ? 0 : study->balance.error / fmax(study->balance.whole, study->least_flow);
  if (study->corrections > 0 && study->imbalance > NEAR_MISS * study->allowance * study->tolerance)
    study->allowance = 1;
  *shortfall = study->imbalance / (study->allowance * study->tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a series of time steps only the last is kept. */
static PetscErrorCode KeepForExport(DarcyStudy *study)
{
  PetscFunctionBegin;
  if (!study->flow.capacity || study->export_count == 0)
    PetscCall(VecDuplicate(study->rhs, &study->exported[study->export_count++]));
  PetscCall(DarcyFlowRightHandSide(&study->flow, study->matrix, study->exported[study->export_count - 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(DarcyStudy *study)
{
  Refinement refinement = {.study = study};
  char       explanation[256];

  PetscFunctionBegin;
  PetscCall(VecCreateMPIWithArray(study->comm, 1, study->grid.cells, PETSC_DECIDE, study->flow.state.high,
                                  &refinement.potential));
  PetscCall(ArasRunRefine(study->run, study->rhs, refinement.potential, Update, &refinement));
  PetscCall(VecDestroy(&refinement.potential));
  study->worst_imbalance = fmax(study->worst_imbalance, study->imbalance);
  study->failed |= !ArasRunLastOutcome(study->run).converged || ArasRunInterrupted(study->run);
  if (study->failed || study->imbalance <= study->tolerance * study->allowance) PetscFunctionReturn(PETSC_SUCCESS);
  study->failed = true;
  PetscCall(PetscSNPrintf(explanation, sizeof explanation,
                          "The residual is small, but the flows may be wrong by %.1e of the whole. Raise -ksp_max_it, "
                          "lessen the contrasts, or accept that with -balance_rtol.",
                          study->imbalance));
  PetscCall(ArasRunFail(study->run, "DIVERGED_MASS_BALANCE", explanation));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyStudySolve(DarcyStudy *study)
{
  PetscFunctionBegin;
  if (study->options.system[0]) PetscCall(KeepForExport(study));
  PetscCall(Solve(study));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyStudySolveSteady(DarcyStudy *study)
{
  PetscFunctionBegin;
  DarcyProgress(study, "solving");
  if (study->options.system[0]) PetscCall(KeepForExport(study));
  PetscCall(DarcyFlowStart(&study->flow, NAN));
  PetscCall(DarcyFlowResidual(&study->flow, &study->flow.state, study->rhs, &study->balance));
  study->least_flow = VANISHING * study->balance.whole;
  PetscCall(Solve(study));
  PetscCall(DarcyFlowCentre(&study->flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyStudyCheckWells(DarcyStudy *study, int round, bool *again)
{
  bool level_is_fixed = study->options.transient || study->options.fixed.count > 0;

  PetscFunctionBegin;
  for (int face = 0; face < DARCY_FACES; face++) level_is_fixed |= study->options.boundary[face].fixed;
  PetscCall(DarcyWellsMeasure(&study->wells, &study->flow));
  *again = !study->failed && DarcyWellsSwitch(&study->wells, !level_is_fixed);
  if (!*again || round < MOST_SWITCHES) PetscFunctionReturn(PETSC_SUCCESS);
  *again        = false;
  study->failed = true;
  PetscCall(
      ArasRunFail(study->run, "DIVERGED_WELL_CONTROLS",
                  "The wells keep switching between their rates and their pressures. Give some of them only one."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

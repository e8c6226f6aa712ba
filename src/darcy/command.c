/* `aras darcy`: pressure, flow and effective permeability of a porous medium. */
#include "darcy/command.h"

#include "darcy/solver.h"
#include "driver/options.h"
#include "io/permeability.h"
#include "io/system.h"

/* A larger imbalance of a converged solve earns a warning. */
static const PetscReal NOTABLE_IMBALANCE = 1e-3;

typedef struct {
  DarcyOptions options;
  ArasRun      run;
  DarcyGrid    grid;
  DarcyFlow    flow;
  PetscReal   *active;   /* from -active, or NULL */
  PetscReal   *pressure; /* of the latest field, as is the balance */
  DarcyBalance balance;
  PetscInt     solved;
  PetscReal   *effective; /* of each field */
  PetscReal    worst_imbalance;
} Study;

static PetscErrorCode SetSolverDefaults(KSP solver, void *grid)
{
  return DarcySolverSetDefaults(grid, solver);
}

static void PlaceSources(const DarcyOptions *options, DarcyFlow *flow)
{
  const DarcyGrid *grid = flow->grid;

  for (const DarcySource *source = options->sources; source < options->sources + options->source_count; source++) {
    const PetscInt n = DarcyRow(grid, source->at) - grid->first_row;

    if (n >= 0 && n < grid->cells) flow->source[n] += source->rate;
  }
}

static PetscErrorCode Prepare(MPI_Comm comm, Study *study)
{
  const DarcyOptions *options = &study->options;
  char                note[ARAS_READING_NOTE];

  PetscFunctionBegin;
  PetscCall(DarcyGridCreate(comm, options->size, options->spacing, options->layout, &study->grid));
  PetscCall(DarcyOutputCheck(options, &study->grid));
  PetscCall(DarcyFlowCreate(&study->grid, &study->flow));
  PetscCall(PetscArraycpy(study->flow.boundary, options->boundary, DARCY_FACES));
  PlaceSources(options, &study->flow);
  PetscCall(PetscMalloc1(options->realisations, &study->effective));
  if (options->active[0]) {
    PetscCall(PetscMalloc1(study->grid.cells, &study->active));
    PetscCall(ArasReadActive(&study->grid.box, options->active, study->active));
  }
  if (!options->permeability[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasReadPermeability(&study->grid.box, options->permeability, study->flow.permeability, note));
  if (note[0]) PetscCall(ArasRunNote(study->run, "%s", note));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMedium(Study *study)
{
  PetscReal *const *k     = study->flow.permeability;
  DarcyField        field = study->options.field;

  PetscFunctionBegin;
  if (!study->options.permeability[0]) {
    field.seed += study->solved;
    PetscCall(DarcyFieldDraw(&study->grid, &field, k[0]));
    for (PetscInt n = 0; n < study->grid.cells; n++) k[0][n] = k[1][n] = k[2][n] = exp(k[0][n]);
  }
  for (PetscInt n = 0; study->active && n < study->grid.cells; n++)
    if (study->active[n] == 0) k[0][n] = k[1][n] = k[2][n] = 0;
  PetscCall(DarcyFlowSetUp(&study->flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Export(const Study *study)
{
  Mat matrix;
  Vec rhs;

  PetscFunctionBegin;
  PetscCall(DarcyFlowAssemble(&study->flow, true, &matrix, &rhs));
  PetscCall(ArasExportSystem(study->options.system, matrix, 1, &rhs));
  PetscCall(MatDestroy(&matrix));
  PetscCall(VecDestroy(&rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Study *study)
{
  Mat matrix;
  Vec rhs, solution;

  PetscFunctionBegin;
  if (study->solved) PetscCall(ArasRunResetSolver(study->run));
  PetscCall(PetscFree(study->pressure));
  PetscCall(DarcyFlowAssemble(&study->flow, false, &matrix, &rhs));
  PetscCall(VecDuplicate(rhs, &solution));
  PetscCall(VecZeroEntries(solution));
  PetscCall(ArasRunSetMatrix(study->run, matrix));
  PetscCall(ArasRunSolve(study->run, rhs, solution));
  PetscCall(MatDestroy(&matrix));
  PetscCall(VecDestroy(&rhs));
  PetscCall(DarcyFlowPressure(&study->flow, solution, &study->pressure));
  PetscCall(VecDestroy(&solution));
  PetscCall(DarcyFlowBalance(&study->flow, study->pressure, &study->balance));
  study->effective[study->solved++] = study->balance.effective_permeability;
  study->worst_imbalance            = fmax(study->worst_imbalance, study->balance.imbalance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean and the sample standard deviation, which is NaN for one value. */
static void Summarise(PetscInt count, const PetscReal values[], PetscReal *mean, PetscReal *deviation)
{
  PetscReal sum = 0, squares = 0;

  for (PetscInt n = 0; n < count; n++) sum += values[n];
  *mean = sum / (PetscReal)count;
  for (PetscInt n = 0; n < count; n++) squares += PetscSqr(values[n] - *mean);
  *deviation = count > 1 ? sqrt(squares / (PetscReal)(count - 1)) : NAN;
}

static PetscErrorCode Record(const Study *study)
{
  const DarcyBalance *balance = &study->balance;
  const PetscInt     *size = study->grid.box.size, *macro = study->grid.macro;
  ArasJson            report = ArasRunExtras(study->run), faces;
  PetscReal           mean, deviation;

  PetscFunctionBegin;
  Summarise(study->solved, study->effective, &mean, &deviation);
  PetscCall(ArasJsonSetReal(report, "effective_permeability", mean));
  if (study->options.realisations > 1) {
    PetscCall(ArasJsonSetReal(report, "effective_permeability_deviation", deviation));
    PetscCall(ArasJsonSetReals(report, "effective_permeabilities", study->solved, study->effective));
  }
  PetscCall(ArasJsonSetReal(report, "mass_balance", study->worst_imbalance));
  PetscCall(ArasJsonSetReal(report, "inflow", balance->inflow));
  PetscCall(ArasJsonSetReal(report, "outflow", balance->outflow));
  PetscCall(ArasJsonSetObject(report, "face_inflow", &faces));
  for (int face = 0; face < DARCY_FACES; face++)
    PetscCall(ArasJsonSetReal(faces, DarcyFaceNames[face], balance->face_inflow[face]));
  PetscCall(ArasJsonSetReals(report, "pressure_range", 2, (PetscReal[2]){balance->low, balance->high}));
  PetscCall(ArasJsonSetReals(report, "grid", 3, (PetscReal[3]){size[0], size[1], size[2]}));
  PetscCall(ArasJsonSetReals(report, "macro_domains", 3, (PetscReal[3]){macro[0], macro[1], macro[2]}));
  PetscCall(ArasJsonSetInteger(report, "active_cells", balance->active));
  PetscCall(ArasJsonSetInteger(report, "floating_cells", balance->floating));
  if (balance->floating > 0)
    PetscCall(ArasRunNote(
        study->run, "%lld active cells reach no face with a pressure. Each region of them has the mean pressure 0.",
        (long long)balance->floating));
  if (study->worst_imbalance > NOTABLE_IMBALANCE && ArasRunLastOutcome(study->run).converged)
    PetscCall(ArasRunNote(
        study->run,
        "Inflow and outflow differ by %.2g of the flow, which the tolerance does not resolve. Lower -ksp_rtol.",
        study->worst_imbalance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Print(const Study *study, bool converged)
{
  MPI_Comm            comm    = study->grid.box.comm;
  const DarcyBalance *balance = &study->balance;
  PetscReal           mean, deviation;

  PetscFunctionBegin;
  Summarise(study->solved, study->effective, &mean, &deviation);
  if (!converged) PetscCall(PetscPrintf(comm, "The figures below are NOT those of a converged solution.\n"));
  PetscCall(PetscPrintf(comm, "Pressure from %.6g to %.6g in %lld active cells\n", balance->low, balance->high,
                        (long long)balance->active));
  PetscCall(PetscPrintf(comm, "Mass balance: inflow %.6g, outflow %.6g, relative difference %.1e\n", balance->inflow,
                        balance->outflow, balance->imbalance));
  if (isnan(mean)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPrintf(comm, "Effective permeability: %.6g", mean));
  if (study->solved > 1)
    PetscCall(PetscPrintf(comm, " (mean of %d realisations; standard deviation %.3g, standard error %.3g)",
                          (int)study->solved, deviation, deviation / sqrt((double)study->solved)));
  PetscCall(PetscPrintf(comm, "%s\n", mean == 0 ? " (no path joins the two faces)" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unconverged field is not written, lest it replace a good one. */
static PetscErrorCode Conclude(Study *study, int *status)
{
  const bool interrupted = ArasRunInterrupted(study->run);
  const bool writes      = !interrupted && ArasRunLastOutcome(study->run).converged;

  PetscFunctionBegin;
  if (!interrupted) PetscCall(Record(study));
  if (!writes && (study->options.output[0] || study->options.picture[0]))
    PetscCall(ArasRunNote(study->run, "The fields were not written, since the solve did not converge."));
  PetscCall(ArasRunFinish(&study->run, status));
  if (!interrupted) PetscCall(Print(study, *status == ARAS_EXIT_CONVERGED));
  if (writes) PetscCall(DarcyOutputWrite(&study->options, &study->flow, study->pressure));
  if (writes) PetscCall(DarcyOutputShow(&study->options, &study->flow, study->pressure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver's rows follow the ranks' boxes, so the system is exported here, in the order of the grid. */
static PetscErrorCode TakeExport(MPI_Comm comm, DarcyOptions *options)
{
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-export", options->system, sizeof options->system, &given));
  PetscCheck(!given || options->system[0], comm, PETSC_ERR_USER_INPUT, "-export needs the name of a file");
  PetscCall(PetscOptionsClearValue(NULL, "-export"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(MPI_Comm comm, Study *study, int *status)
{
  PetscFunctionBegin;
  PetscCall(Prepare(comm, study));
  do {
    PetscCall(SetMedium(study));
    if (study->options.system[0] && study->solved == study->options.realisations - 1) PetscCall(Export(study));
    PetscCall(Solve(study));
  } while (study->solved < study->options.realisations && !ArasRunInterrupted(study->run));
  PetscCall(Conclude(study, status));
  PetscCall(PetscFree(study->active));
  PetscCall(PetscFree(study->pressure));
  PetscCall(PetscFree(study->effective));
  PetscCall(DarcyFlowDestroy(&study->flow));
  PetscCall(DarcyGridDestroy(&study->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCommandDarcy(PETSC_UNUSED const char operand[], int *status)
{
  MPI_Comm  comm = PETSC_COMM_WORLD;
  Study    *study;
  PetscBool help;

  PetscFunctionBegin;
  PetscCall(PetscNew(&study));
  PetscCall(DarcyOptionsRead(comm, &study->options));
  PetscCall(TakeExport(comm, &study->options));
  PetscCall(ArasRunCreate(comm, "darcy", &study->run));
  PetscCall(ArasRunSetDefaults(study->run, SetSolverDefaults, &study->grid));
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  PetscCall(help ? ArasRunHelp(&study->run) : Run(comm, study, status));
  PetscCall(PetscFree(study));
  PetscFunctionReturn(PETSC_SUCCESS);
}

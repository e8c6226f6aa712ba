/* The results of `aras darcy`, for the report and for a person. */
#include "darcy/study.h"

/* Skewed links earn a note above this share of all. */
static const PetscReal NOTABLE_SKEW = 0.02;

static const char *const MODES[] = {"shut", "rate", "bhp"};

/* The mean and the sample standard deviation, which is NaN for one value. */
static void Summarise(PetscInt count, const PetscReal values[], PetscReal *mean, PetscReal *deviation)
{
  PetscReal sum = 0, squares = 0;

  for (PetscInt n = 0; n < count; n++) sum += values[n];
  *mean = sum / (PetscReal)count;
  for (PetscInt n = 0; n < count; n++) squares += PetscSqr(values[n] - *mean);
  *deviation = count > 1 ? sqrt(squares / (PetscReal)(count - 1)) : NAN;
}

static PetscErrorCode FindRange(DarcyStudy *study)
{
  PetscReal *range = study->range;

  PetscFunctionBegin;
  range[0] = range[1] = PETSC_MIN_REAL;
  for (PetscInt n = 0; n < study->grid.cells; n++) {
    if (!DarcyIsActive(&study->network, n)) continue;
    const PetscReal pressure = DarcyFlowPressure(&study->flow, n);

    range[0] = PetscMax(range[0], -pressure);
    range[1] = PetscMax(range[1], pressure);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, range, 2, MPIU_REAL, MPIU_MAX, study->comm));
  range[0] = 0 - range[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordPermeability(const DarcyStudy *study, ArasJson report)
{
  PetscReal mean, deviation;
  ArasJson  rows;

  PetscFunctionBegin;
  Summarise(study->solved, study->effective, &mean, &deviation);
  PetscCall(ArasJsonSetReal(report, "effective_permeability", mean));
  if (study->options.realisations > 1) {
    PetscCall(ArasJsonSetReal(report, "effective_permeability_deviation", deviation));
    PetscCall(ArasJsonSetReals(report, "effective_permeabilities", study->solved, study->effective));
  }
  if (!study->options.upscaling) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasJsonSetArray(report, "permeability_tensor", &rows));
  for (int row = 0; row < 3; row++) PetscCall(ArasJsonSetReals(rows, NULL, 3, study->tensor[row]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordWells(const DarcyStudy *study, ArasJson report)
{
  const ArasSchedule *schedule = &study->rock.model.schedule;
  ArasJson            list, entry;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetArray(report, "wells", &list));
  for (PetscInt n = 0; n < schedule->well_count; n++) {
    const DarcyWell *well = &study->wells.wells[n];

    PetscCall(ArasJsonSetObject(list, NULL, &entry));
    PetscCall(ArasJsonSetText(entry, "name", schedule->wells[n].name));
    PetscCall(ArasJsonSetText(entry, "control", MODES[well->mode]));
    PetscCall(ArasJsonSetReal(entry, "rate", well->rate));
    PetscCall(ArasJsonSetReal(entry, "bhp", well->pressure));
    PetscCall(ArasJsonSetReal(entry, "index", well->index * study->rock.viscosity));
    PetscCall(ArasJsonSetInteger(entry, "perforations", well->perforations));
    if (well->control && well->control->open && well->perforations == 0)
      PetscCall(ArasRunNote(study->run, "The well %s is shut: it has no open perforation in an active cell.",
                            schedule->wells[n].name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordFlows(const DarcyStudy *study, ArasJson report)
{
  const DarcyOptions *options = &study->options;
  ArasJson            faces;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetReal(report, "mass_balance", study->worst_imbalance));
  PetscCall(ArasJsonSetReal(report, "inflow", study->balance.inflow));
  PetscCall(ArasJsonSetReal(report, "outflow", study->balance.outflow));
  PetscCall(ArasJsonSetObject(report, "face_inflow", &faces));
  for (int face = 0; face < DARCY_FACES; face++)
    PetscCall(ArasJsonSetReal(faces, DarcyFaceNames[face], study->flow.rates[face]));
  if (options->fixed.count) PetscCall(ArasJsonSetReal(report, "fixed_inflow", study->flow.rates[DARCY_HELD]));
  PetscCall(ArasJsonSetReals(report, "pressure_range", 2, study->range));
  if (options->watched.count && !study->failed)
    PetscCall(ArasJsonSetReals(report, "watched_pressures", options->watched.count, study->watched));
  if (!options->transient) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasJsonSetReal(report, "storage_rate", study->balance.storing));
  PetscCall(ArasJsonSetReal(report, "time", study->time));
  PetscCall(ArasJsonSetInteger(report, "steps", study->steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordGrid(const DarcyStudy *study, ArasJson report)
{
  const DarcyNetwork *network = &study->network;
  const PetscInt     *size = study->grid.box.size, *macro = study->grid.macro;
  const PetscReal     skewed = (PetscReal)network->skewed / (PetscReal)PetscMax(network->total, 1);

  PetscFunctionBegin;
  PetscCall(ArasJsonSetText(report, "units", ArasUnitSystems[study->rock.model.units].name));
  PetscCall(ArasJsonSetReals(report, "grid", 3, (PetscReal[3]){size[0], size[1], size[2]}));
  PetscCall(ArasJsonSetReals(report, "macro_domains", 3, (PetscReal[3]){macro[0], macro[1], macro[2]}));
  PetscCall(ArasJsonSetInteger(report, "active_cells", study->flow.active));
  PetscCall(ArasJsonSetInteger(report, "floating_cells", study->flow.floating));
  PetscCall(ArasJsonSetInteger(report, "non_neighbour_connections", network->irregular));
  PetscCall(ArasJsonSetReal(report, "skewed_share", skewed));
  if (study->flow.floating > 0 && !network->periodic)
    PetscCall(ArasRunNote(study->run,
                          "%lld active cells reach no fixed pressure. Each region of them has the mean pressure 0.",
                          (long long)study->flow.floating));
  if (skewed > NOTABLE_SKEW)
    PetscCall(ArasRunNote(study->run,
                          "The grid is skewed by over 15 degrees at %.0f%% of its faces. Two-point fluxes "
                          "have an error there that a finer grid does not remove.",
                          100 * skewed));
  if (network->unjoined > 0)
    PetscCall(ArasRunNote(study->run, "%lld pinch-outs are closed, since the deck has no PINCH.",
                          (long long)network->unjoined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyReportRecord(DarcyStudy *study)
{
  ArasJson report = ArasRunExtras(study->run);

  PetscFunctionBegin;
  PetscCall(FindRange(study));
  PetscCall(RecordPermeability(study, report));
  PetscCall(RecordFlows(study, report));
  if (study->rock.model.schedule.well_count) PetscCall(RecordWells(study, report));
  PetscCall(RecordGrid(study, report));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Enough to show six digits of the range of the pressure. */
static int PressureDigits(const PetscReal range[2])
{
  const PetscReal shared = log10(fmax(fabs(range[0]), fabs(range[1])) / (range[1] - range[0]));

  return 6 + (int)fmin(fmax(round(shared), 0), 9);
}

static PetscErrorCode PrintPoints(const DarcyStudy *study)
{
  const ArasSchedule *schedule = &study->rock.model.schedule;
  const DarcyPoints  *watched  = &study->options.watched;
  const int           digits   = PressureDigits(study->range);

  PetscFunctionBegin;
  for (PetscInt n = 0; n < schedule->well_count; n++) {
    const DarcyWell *well = &study->wells.wells[n];

    if (well->mode == DARCY_SHUT) PetscCall(PetscPrintf(study->comm, "Well %-8s shut\n", schedule->wells[n].name));
    else
      PetscCall(PetscPrintf(study->comm, "Well %-8s rate %.6g, bottom-hole pressure %.*g (held at its %s)\n",
                            schedule->wells[n].name, well->rate, digits, well->pressure,
                            well->mode == DARCY_AT_RATE ? "rate" : "pressure"));
  }
  for (int n = 0; n < watched->count && !study->failed; n++)
    PetscCall(PetscPrintf(study->comm, "Cell (%ld, %ld, %ld): pressure %.*g\n", (long)watched->items[n].at[0],
                          (long)watched->items[n].at[1], (long)watched->items[n].at[2], digits, study->watched[n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entries far below the diagonal are the solver's error, and are shown as 0. */
static PetscErrorCode PrintTensor(const DarcyStudy *study, const char unit[])
{
  PetscFunctionBegin;
  PetscCall(PetscPrintf(study->comm, "Permeability tensor%s%s:\n", unit[0] ? " in" : "", unit));
  for (int n = 0; n < 9; n++) {
    const int       i = n / 3, j = n % 3;
    const PetscReal value = study->tensor[i][j], noise = study->options.tolerance * study->tensor[j][j];

    PetscCall(PetscPrintf(study->comm, " %13.6g%s", i != j && fabs(value) < noise ? 0 : value, j == 2 ? "\n" : ""));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintPermeability(const DarcyStudy *study)
{
  const char *unit = study->rock.model.units == ARAS_CONSISTENT ? "" : " mD";
  PetscReal   mean, deviation;

  PetscFunctionBegin;
  Summarise(study->solved, study->effective, &mean, &deviation);
  if (study->options.upscaling) PetscCall(PrintTensor(study, unit));
  if (isnan(mean)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPrintf(study->comm, "Effective permeability: %.6g%s", mean, unit));
  if (study->solved > 1)
    PetscCall(PetscPrintf(study->comm, " (mean of %d realisations; standard deviation %.3g, standard error %.3g)",
                          (int)study->solved, deviation, deviation / sqrt((double)study->solved)));
  PetscCall(PetscPrintf(study->comm, "%s\n", mean == 0 ? " (no path joins the two faces)" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyReportPrint(const DarcyStudy *study, bool converged)
{
  const DarcyBalance  *balance = &study->balance;
  const ArasUnitSystem units   = study->rock.model.units;
  const int            digits  = PressureDigits(study->range);
  MPI_Comm             comm    = study->comm;

  PetscFunctionBegin;
  if (!converged) PetscCall(PetscPrintf(comm, "The figures below are NOT those of a converged solution.\n"));
  if (study->options.transient)
    PetscCall(PetscPrintf(comm, "Time %.6g after %d steps\n", study->time, (int)study->steps));
  PetscCall(PetscPrintf(comm, "Pressure from %.*g to %.*g in %lld active cells", digits, study->range[0], digits,
                        study->range[1], (long long)study->flow.active));
  if (units != ARAS_CONSISTENT) PetscCall(PetscPrintf(comm, ", in %s units", ArasUnitSystems[units].name));
  PetscCall(PetscPrintf(comm, "\nMass balance: inflow %.6g, outflow %.6g", balance->inflow, balance->outflow));
  if (study->options.transient) PetscCall(PetscPrintf(comm, ", into storage %.6g", balance->storing));
  PetscCall(PetscPrintf(comm, "; the cells miss %.1e of the flow in all\n", study->imbalance));
  PetscCall(PrintPoints(study));
  PetscCall(PrintPermeability(study));
  PetscFunctionReturn(PETSC_SUCCESS);
}

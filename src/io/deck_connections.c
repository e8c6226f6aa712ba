/* The keywords of a deck that make or change connections between cells. */
#include "io/deck.h"

/* X, Y, Z or I, J, K for a high face, and with a minus for a low one. Returns -1 for anything else. */
static int FaceOf(const char name[])
{
  static const char letters[] = "XYZIJK";

  if (!ArasIsListed(name, "[XYZIJK] [XYZIJK][+-]")) return -1;
  return 2 * (int)((strchr(letters, name[0]) - letters) % 3) + (name[1] != '-');
}

PetscErrorCode ArasDeckReadFaults(ArasDeck *deck, const char keyword[])
{
  ArasRecord record;

  PetscFunctionBegin;
  while (ArasDeckNextRecord(deck, keyword, &record)) {
    ArasFaultFace fault = {.region = ArasDeckWholeGrid(deck), .face = FaceOf(record.items[7]), .factor = {1, 1}};

    if (fault.face < 0)
      ArasTextFail(deck->text, "a fault's face must be X, Y, Z, X-, Y- or Z-, not '%s'", record.items[7]);
    memcpy(fault.name, record.items[0], ARAS_NAME);
    if (ArasDeckRegion(deck, &record, 1, &fault.region)) PetscCall(ArasAppend(deck->faults, deck->fault_count, fault));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal ReadFactor(ArasDeck *deck, const ArasRecord *record, int item, PetscReal otherwise)
{
  const PetscReal factor = ArasDeckNumber(deck, record, item, otherwise);

  if (factor < 0) ArasTextFail(deck->text, "item %d of %s is negative. Use 0 to seal", item + 1, record->keyword);
  return factor;
}

/* Within a section the last factor of a fault holds. */
PetscErrorCode ArasDeckReadFaultFactors(ArasDeck *deck, const char keyword[])
{
  ArasRecord record;

  while (ArasDeckNextRecord(deck, keyword, &record)) {
    const PetscReal factor = ReadFactor(deck, &record, 1, 1);
    bool            found  = false;

    for (PetscInt n = 0; n < deck->fault_count; n++) {
      if (!ArasNameMatches(deck->faults[n].name, record.items[0])) continue;
      deck->faults[n].factor[deck->section == ARAS_EDIT] = factor;
      found                                              = true;
    }
    if (!found) ArasTextFail(deck->text, "there is no fault '%s'. Define it in FAULTS first", record.items[0]);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ArasDeckApplyFaults(ArasDeck *deck)
{
  ArasModel *model = deck->model;

  PetscFunctionBegin;
  for (PetscInt n = 0; n < 2 * deck->fault_count; n++) {
    const ArasFaultFace *fault = &deck->faults[n / 2];
    const int            array = (n % 2 ? ARAS_LATE_MULT : ARAS_MULT) + fault->face;
    PetscInt             at[3] = {fault->region.low[0], fault->region.low[1], fault->region.low[2]};

    if (fault->factor[n % 2] == 1) continue;
    PetscCall(ArasModelAllocate(model, array));
    for (bool done = false; !done; done = ArasRegionAdvance(&fault->region, at)) {
      const PetscInt place = ArasWindowPlace(&model->window, at);

      if (place >= 0) model->arrays[array].values[place] *= fault->factor[n % 2];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt ReadRegionNumber(ArasDeck *deck, const ArasRecord *record, int item)
{
  const PetscReal number = ArasDeckNumber(deck, record, item, -1);

  return (PetscInt)PetscClipInterval(number, -1, 1e9);
}

PetscErrorCode ArasDeckReadRegionFactors(ArasDeck *deck, const char keyword[])
{
  ArasModel *model = deck->model;
  ArasRecord record;

  PetscFunctionBegin;
  while (ArasDeckNextRecord(deck, keyword, &record)) {
    ArasRegionFactor rule = {.from       = ReadRegionNumber(deck, &record, 0),
                             .to         = ReadRegionNumber(deck, &record, 1),
                             .factor     = ReadFactor(deck, &record, 2, 1),
                             .regions    = ArasDeckRegionArray(deck, record.items[5]),
                             .neighbours = strcmp(record.items[4], "NNC") != 0,
                             .others     = strcmp(record.items[4], "NONNC") != 0};

    if (!record.items[5][0] && model->region_factor_count > 0)
      rule.regions = model->region_factors[model->region_factor_count - 1].regions;
    for (int axis = 0; axis < 3; axis++) rule.axes[axis] = !record.items[3][0] || strchr(record.items[3], 'X' + axis);
    if (rule.from >= 0 && rule.from == rule.to && rule.factor != 1)
      ArasTextFail(deck->text, "MULTREGT within one region is not supported. Use MULTIREG on MULTX, MULTY and MULTZ");
    PetscCall(ArasAppend(model->region_factors, model->region_factor_count, rule));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDeckReadConnections(ArasDeck *deck, const char keyword[])
{
  ArasRecord record;

  PetscFunctionBegin;
  while (ArasDeckNextRecord(deck, keyword, &record)) {
    ArasConnection connection = {.multiplies = keyword[0] == 'E'};

    for (int axis = 0; axis < 3; axis++) {
      connection.from[axis] = ArasDeckIndex(deck, &record, axis, axis, -1);
      connection.to[axis]   = ArasDeckIndex(deck, &record, 3 + axis, axis, -1);
    }
    connection.value = ReadFactor(deck, &record, 6, connection.multiplies);
    PetscCall(ArasAppend(deck->model->connections, deck->model->connection_count, connection));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDeckReadPinch(ArasDeck *deck, const char keyword[])
{
  ArasRecord record;

  if (!ArasDeckReadRecord(deck, keyword, &record)) return PETSC_SUCCESS;
  deck->model->pinch = (ArasPinch){.on               = true,
                                   .thickness        = ArasDeckNumber(deck, &record, 0, 0.001),
                                   .over_small_cells = strcmp(record.items[1], "NOGAP") != 0,
                                   .largest_gap      = ArasDeckNumber(deck, &record, 2, INFINITY),
                                   .through_all      = strcmp(record.items[3], "ALL") == 0,
                                   .least_multiplier = strcmp(record.items[4], "ALL") == 0};
  return PETSC_SUCCESS;
}

/* The indices of perforations, and the controls of wells. */
#include "darcy/wells.h"

/* A limit may be passed by this share, lest rounding switch a well back and forth. */
static const PetscReal LIMIT_SLACK = 1e-5;

/* Returns a negative number where the bore is too wide for the formula. */
static PetscReal PeacemanIndex(const DarcyRock *rock, const ArasPerforation *hole, PetscInt place)
{
  const int  first = (hole->axis + 1) % 3, second = (hole->axis + 2) % 3;
  PetscReal  size[3];
  DarcyShape shape;

  if (hole->factor > 0) return hole->factor / rock->viscosity;
  DarcyCellShape(rock, hole->at, place, &shape);
  for (int axis = 0; axis < 2; axis++) size[axis] = 2 * hypot(shape.arms[axis][0], shape.arms[axis][1]);
  size[2]            = 2 * shape.arms[2][2] * ArasModelValue(&rock->model, ARAS_NTG, place, 1);
  const PetscReal k1 = rock->permeability[first][place], k2 = rock->permeability[second][place];

  if (k1 == 0 || k2 == 0) return 0;
  const PetscReal kh     = hole->kh > 0 ? hole->kh : sqrt(k1) * sqrt(k2) * size[hole->axis];
  const PetscReal usual  = 0.28 * hypot(size[first] * sqrt(k2), size[second] * sqrt(k1)) / (sqrt(k1) + sqrt(k2));
  const PetscReal radius = hole->equivalent_radius > 0 ? hole->equivalent_radius : usual;
  const PetscReal loss   = log(radius / hole->radius) + hole->skin;

  return loss > 0 ? rock->darcy_constant / rock->viscosity * 2 * PETSC_PI * kh / loss : -1;
}

PetscErrorCode DarcyWellsCreate(DarcyNetwork *network, DarcyWells *wells)
{
  const DarcyRock    *rock     = network->rock;
  const ArasSchedule *schedule = &rock->model.schedule;
  const PetscInt      count    = schedule->perforation_count;
  PetscReal(*facts)[2]; /* the index and the depth */

  PetscFunctionBegin;
  wells->schedule = schedule;
  PetscCall(PetscCalloc2(schedule->well_count, &wells->wells, count, &wells->perforations));
  PetscCall(PetscCalloc1(count + 1, &facts));
  for (PetscInt n = 0; n < count; n++) {
    const ArasPerforation *hole = &schedule->perforations[n];
    const PetscInt         own  = DarcyOwnCell(network->grid, hole->at);

    PetscCall(DarcyNetworkNode(network, hole->at, &wells->perforations[n].node));
    if (own >= 0 && DarcyIsActive(network, own)) facts[n][0] = PeacemanIndex(rock, hole, network->places[own]);
    for (int side = 0; side < 2 && own >= 0; side++)
      facts[n][1] += DarcyCellDepth(rock, hole->at, network->places[own], side) / 2;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, facts, 2 * (int)count, MPIU_REAL, MPIU_SUM, network->grid->box.comm));
  for (PetscInt n = count - 1; n >= 0; n--) {
    const ArasWell *well = &schedule->wells[schedule->perforations[n].well];

    PetscCheck(facts[n][0] >= 0, network->grid->box.comm, PETSC_ERR_USER_INPUT,
               "The well %s is too wide for its cells: ln(r0 / radius) + skin must be positive, where r0 is about a "
               "fifth of a cell. Give a smaller radius, or larger cells",
               well->name);
    wells->perforations[n].index                       = facts[n][0];
    wells->wells[schedule->perforations[n].well].depth = isnan(well->depth) ? facts[n][1] : well->depth;
  }
  PetscCall(PetscFree(facts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyWellsDestroy(DarcyWells *wells)
{
  return PetscFree2(wells->wells, wells->perforations);
}

static bool IsOpenAt(const ArasSchedule *schedule, PetscInt n, PetscReal time)
{
  const ArasPerforation *hole = &schedule->perforations[n];

  if (!hole->open || hole->time > time) return false;
  for (const ArasPerforation *later = hole + 1; later < schedule->perforations + schedule->perforation_count; later++)
    if (later->well == hole->well && later->time <= time && memcmp(later->at, hole->at, sizeof hole->at) == 0)
      return false;
  return true;
}

static DarcyWellMode ModeFor(const DarcyWell *well, bool steady)
{
  const ArasControl *control = well->control;

  if (!control || !control->open || well->perforations == 0) return DARCY_SHUT;
  if (isnan(control->rate) || isnan(control->pressure)) return isnan(control->rate) ? DARCY_AT_PRESSURE : DARCY_AT_RATE;
  return well->mode != DARCY_SHUT ? well->mode : steady ? DARCY_AT_PRESSURE : DARCY_AT_RATE;
}

void DarcyWellsSetTime(DarcyWells *wells, PetscReal time, bool steady, bool *changed)
{
  const ArasSchedule *schedule = wells->schedule;

  *changed = false;
  for (PetscInt w = 0; w < schedule->well_count; w++) {
    wells->wells[w].perforations = 0;
    wells->wells[w].index        = 0;
  }
  for (PetscInt n = 0; n < schedule->perforation_count; n++) {
    DarcyPerforation *hole = &wells->perforations[n];
    DarcyWell        *well = &wells->wells[schedule->perforations[n].well];
    const bool        open = hole->index > 0 && IsOpenAt(schedule, n, time);

    *changed |= open != hole->open;
    hole->open = open;
    well->perforations += open;
    well->index += open ? hole->index : 0;
  }
  for (PetscInt n = 0; n < schedule->control_count; n++) {
    const ArasControl *control = &schedule->controls[n], **latest = &wells->wells[control->well].control;

    if (control->time <= time && (!*latest || control->time >= (*latest)->time)) *latest = control;
  }
  for (DarcyWell *well = wells->wells; well < wells->wells + schedule->well_count; well++) {
    *changed |= well->mode != ModeFor(well, steady);
    well->mode = ModeFor(well, steady);
  }
}

PetscReal DarcyWellsNextEvent(const DarcyWells *wells, PetscReal time)
{
  const ArasSchedule *schedule = wells->schedule;
  PetscReal           next     = INFINITY;

  for (PetscInt n = 0; n < schedule->control_count; n++)
    if (schedule->controls[n].time > time) next = fmin(next, schedule->controls[n].time);
  for (PetscInt n = 0; n < schedule->perforation_count; n++)
    if (schedule->perforations[n].time > time) next = fmin(next, schedule->perforations[n].time);
  return next;
}

static PetscErrorCode ConnectBore(const DarcyWells *wells, PetscInt n, DarcyNetwork *network)
{
  const ArasPerforation  *given = wells->schedule->perforations;
  const DarcyPerforation *hole  = &wells->perforations[n];
  const PetscReal         share = hole->index / wells->wells[given[n].well].index;

  PetscFunctionBegin;
  for (PetscInt m = 0; m < n; m++) {
    const DarcyPerforation *other = &wells->perforations[m];

    if (other->open && given[m].well == given[n].well)
      PetscCall(DarcyNetworkLink(network, DARCY_BORE, (DarcyLink){other->node, hole->node, share * other->index}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyWellsConnect(const DarcyWells *wells, DarcyFlow *flow)
{
  PetscFunctionBegin;
  flow->network->links[DARCY_BORE].count = 0;
  for (PetscInt n = 0; n < wells->schedule->perforation_count; n++) {
    const PetscInt          w       = wells->schedule->perforations[n].well;
    const DarcyWell        *well    = &wells->wells[w];
    const DarcyPerforation *hole    = &wells->perforations[n];
    DarcyContact            contact = {.cell = hole->node, .group = DARCY_WELLS + w};

    if (!hole->open || well->mode == DARCY_SHUT) continue;
    if (well->mode == DARCY_AT_RATE) {
      contact.supply = well->control->rate * hole->index / well->index;
      PetscCall(ConnectBore(wells, n, flow->network));
    } else {
      contact.transmissibility = hole->index;
      contact.potential        = well->control->pressure - flow->weight * well->depth;
    }
    if (hole->node < flow->grid->cells) PetscCall(DarcyFlowAddContact(flow, contact));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every perforation is a node of every rank, so nothing needs to be sent. */
PetscErrorCode DarcyWellsMeasure(DarcyWells *wells, const DarcyFlow *flow)
{
  const ArasSchedule *schedule = wells->schedule;

  for (PetscInt w = 0; w < schedule->well_count; w++) {
    DarcyWell *well = &wells->wells[w];

    well->rate     = well->mode == DARCY_AT_RATE ? well->control->rate + 0.0 : flow->rates[DARCY_WELLS + w];
    well->pressure = well->perforations ? well->rate / well->index + flow->weight * well->depth : NAN;
  }
  for (PetscInt n = 0; n < schedule->perforation_count; n++) {
    const DarcyPerforation *hole = &wells->perforations[n];
    DarcyWell              *well = &wells->wells[schedule->perforations[n].well];

    if (well->mode == DARCY_AT_PRESSURE) well->pressure = well->control->pressure;
    else if (hole->open) well->pressure += hole->index / well->index * flow->state.high[hole->node];
  }
  return PETSC_SUCCESS;
}

/* By how much, as a share, a well passes the limit that does not control it. */
static PetscReal Excess(const DarcyWell *well)
{
  const ArasControl *control = well->control;

  if (well->mode == DARCY_SHUT || isnan(control->rate) || isnan(control->pressure)) return 0;
  const PetscReal sign = control->injects ? 1 : -1, scale = fmax(fabs(control->rate), 1e-300);

  if (well->mode == DARCY_AT_PRESSURE) return sign * (well->rate - control->rate) / scale;
  return sign * (well->pressure - control->pressure) * well->index / scale;
}

/* If all wells would go to their rates, the one that stays is on the side whose rates are the larger. */
static const DarcyWell *LastAtPressure(const DarcyWells *wells)
{
  const DarcyWell *end = wells->wells + wells->schedule->well_count, *kept = NULL;
  PetscReal        net = 0;

  for (const DarcyWell *well = wells->wells; well < end; well++) {
    if (well->mode == DARCY_SHUT) continue;
    if ((well->mode == DARCY_AT_PRESSURE) != (Excess(well) > LIMIT_SLACK)) return NULL;
    net += well->control->rate;
  }
  for (const DarcyWell *well = wells->wells; well < end; well++) {
    if (well->mode == DARCY_SHUT || isnan(well->control->pressure)) continue;
    if ((net == 0 || well->control->injects == (net > 0)) && (!kept || Excess(well) < Excess(kept))) kept = well;
  }
  return kept;
}

bool DarcyWellsSwitch(DarcyWells *wells, bool keep_one)
{
  const DarcyWell *kept     = keep_one ? LastAtPressure(wells) : NULL;
  bool             switched = false;

  for (DarcyWell *well = wells->wells; well < wells->wells + wells->schedule->well_count; well++) {
    DarcyWellMode mode = well->mode;

    if (Excess(well) > LIMIT_SLACK) mode = mode == DARCY_AT_RATE ? DARCY_AT_PRESSURE : DARCY_AT_RATE;
    if (well == kept) mode = DARCY_AT_PRESSURE;
    switched |= mode != well->mode;
    well->mode = mode;
  }
  return switched;
}

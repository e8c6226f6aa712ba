/* The state of a flow, and its residual. */
#include "darcy/flow.h"

/* The net supply of a floating region may be this share of its gross supply. */
static const PetscReal BALANCE_TOLERANCE = 1e-10;

enum { STRETCH = 2048 };

PetscErrorCode DarcyFlowCreate(DarcyNetwork *network, PetscInt wells, DarcyFlow *flow)
{
  const PetscInt nodes = DarcyNodes(network) + 1;

  PetscFunctionBegin;
  *flow = (DarcyFlow){.grid = network->grid, .network = network, .groups = DARCY_WELLS + wells};
  PetscCall(
      PetscMalloc4(nodes, &flow->state.high, nodes, &flow->state.low, nodes, &flow->net, flow->groups, &flow->rates));
  PetscCall(PetscArrayzero(flow->rates, flow->groups));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFlowDestroy(DarcyFlow *flow)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(flow->state.high, flow->state.low, flow->net, flow->rates));
  PetscCall(PetscFree(flow->state.change));
  PetscCall(PetscFree(flow->contacts));
  PetscCall(PetscFree(flow->held));
  PetscCall(PetscFree(flow->capacity));
  PetscCall(DarcyRegionsDestroy(&flow->regions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFlowAddContact(DarcyFlow *flow, DarcyContact contact)
{
  return ArasAppend(flow->contacts, flow->contact_count, contact);
}

PetscReal DarcyFlowDepth(const DarcyFlow *flow, PetscInt cell)
{
  const DarcyCell where = DarcyCellAt(flow->grid, cell);
  const PetscInt  place = flow->network->places[cell];

  return (DarcyCellDepth(flow->network->rock, where.at, place, 0) +
          DarcyCellDepth(flow->network->rock, where.at, place, 1)) /
         2;
}

/* Storage fixes the level of a region as a contact does. */
static PetscErrorCode FindDatums(DarcyFlow *flow)
{
  const DarcyRegions *regions   = &flow->regions;
  PetscInt64          counts[2] = {0};

  PetscFunctionBegin;
  for (PetscInt region = 0; region < regions->count; region++) regions->datum[region] = INFINITY;
  for (const DarcyContact *contact = flow->contacts; contact < flow->contacts + flow->contact_count; contact++) {
    PetscReal *datum = &regions->datum[regions->of_cell[contact->cell]];

    if (contact->transmissibility > 0) *datum = fmin(*datum, contact->potential);
  }
  for (PetscInt n = 0; (flow->held || flow->capacity) && n < flow->grid->cells; n++) {
    PetscReal *datum = &regions->datum[regions->of_cell[n]];

    if (DarcyIsHeld(flow, n)) *datum = fmin(*datum, flow->held[n]);
    if (flow->capacity && flow->capacity[n] > 0) *datum = fmin(*datum, 0);
  }
  PetscCall(DarcyRegionsReduce(regions, MPIU_MIN, regions->datum));
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    counts[0] += DarcyIsActive(flow->network, n);
    counts[1] += DarcyIsActive(flow->network, n) && isinf(regions->datum[regions->of_cell[n]]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, 2, MPIU_INT64, MPI_SUM, flow->grid->box.comm));
  flow->active   = counts[0];
  flow->floating = counts[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A floating region is tied down at its best connected cell, since behind a barrier the tie would hardly hold. */
static PetscErrorCode FindAnchors(DarcyFlow *flow)
{
  const DarcyRegions *regions  = &flow->regions;
  PetscReal          *strength = flow->net, *best;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(strength, DarcyNodes(flow->network)));
  for (int kind = 0; kind < DARCY_LINK_KINDS; kind++)
    for (PetscInt n = 0; n < flow->network->links[kind].count; n++) {
      const DarcyLink *link = &flow->network->links[kind].items[n];

      strength[link->from] += link->from != link->to ? link->transmissibility : 0;
      strength[link->to] += link->from != link->to ? link->transmissibility : 0;
    }
  PetscCall(PetscCalloc1(regions->count, &best));
  for (PetscInt n = 0; n < flow->grid->cells; n++)
    best[regions->of_cell[n]] = fmax(best[regions->of_cell[n]], strength[n]);
  PetscCall(DarcyRegionsReduce(regions, MPIU_MAX, best));
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const PetscInt region = regions->of_cell[n];

    if (isinf(regions->datum[region]) && strength[n] == best[region])
      regions->anchor[region] = flow->grid->first_row + n;
  }
  PetscCall(DarcyRegionsReduce(regions, MPIU_MAX, regions->anchor));
  PetscCall(PetscFree(best));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fails unless the supplies of each floating region cancel. */
static PetscErrorCode CheckSupplies(const DarcyFlow *flow)
{
  const DarcyRegions *regions = &flow->regions;
  MPI_Comm            comm    = flow->grid->box.comm;
  PetscReal          *net, *gross, worst[4] = {0};
  struct {
    double excess;
    int    rank;
  } largest = {0};

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(regions->count, &net, regions->count, &gross));
  for (const DarcyContact *contact = flow->contacts; contact < flow->contacts + flow->contact_count; contact++) {
    net[regions->of_cell[contact->cell]] += contact->supply;
    gross[regions->of_cell[contact->cell]] += fabs(contact->supply);
  }
  PetscCall(DarcyRegionsReduce(regions, MPIU_SUM, net));
  PetscCall(DarcyRegionsReduce(regions, MPIU_SUM, gross));
  for (const DarcyContact *contact = flow->contacts; contact < flow->contacts + flow->contact_count; contact++) {
    const PetscInt  region = regions->of_cell[contact->cell];
    const DarcyCell cell   = DarcyCellAt(flow->grid, contact->cell);

    if (!isinf(regions->datum[region]) || fabs(net[region]) <= fmax(largest.excess, BALANCE_TOLERANCE * gross[region]))
      continue;
    largest.excess = fabs(net[region]);
    memcpy(worst, (PetscReal[4]){net[region], cell.at[0], cell.at[1], cell.at[2]}, sizeof worst);
  }
  PetscCall(PetscFree2(net, gross));
  PetscCallMPI(MPI_Comm_rank(comm, &largest.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE_INT, MPI_MAXLOC, comm));
  PetscCallMPI(MPI_Bcast(worst, 4, MPIU_REAL, largest.rank, comm));
  PetscCheck(worst[0] == 0, comm, PETSC_ERR_USER_INPUT,
             "No steady flow exists: the cells connected to (%.0f, %.0f, %.0f) reach no fixed pressure, and their "
             "sources and fluxes sum to %g. Balance them, or give a face or a well a pressure",
             worst[1], worst[2], worst[3], worst[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFlowSetUp(DarcyFlow *flow)
{
  PetscFunctionBegin;
  PetscCall(DarcyRegionsDestroy(&flow->regions));
  PetscCall(DarcyRegionsCreate(flow->network, &flow->regions));
  PetscCall(FindDatums(flow));
  PetscCheck(flow->active > 0, flow->grid->box.comm, PETSC_ERR_USER_INPUT,
             "No cell is active: each is switched off, or has no permeability or no pore volume");
  for (PetscInt region = 0; region < flow->regions.count; region++) flow->regions.anchor[region] = -1;
  if (flow->floating == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CheckSupplies(flow));
  PetscCall(FindAnchors(flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFlowStart(DarcyFlow *flow, PetscReal level)
{
  PetscFunctionBegin;
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const PetscReal datum = isnan(level) ? flow->regions.datum[flow->regions.of_cell[n]] : level;

    flow->state.high[n] = DarcyIsHeld(flow, n) ? flow->held[n] : isinf(datum) ? 0 : datum;
  }
  PetscCall(PetscArrayzero(flow->state.low, DarcyNodes(flow->network)));
  PetscCall(DarcyNetworkExchange(flow->network, flow->state.high));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds to high + low, with Knuth's two-sum for what the first addition rounds away. */
static inline void Add(PetscReal *high, PetscReal *low, PetscReal value)
{
  const PetscReal sum = *high + value, taken = sum - *high;
  const PetscReal rest = *low + ((*high - (sum - taken)) + (value - taken));

  *high = sum + rest;
  *low  = rest - (*high - sum);
}

static PetscErrorCode ExchangeState(DarcyFlow *flow)
{
  PetscFunctionBegin;
  PetscCall(DarcyNetworkExchange(flow->network, flow->state.high));
  PetscCall(DarcyNetworkExchange(flow->network, flow->state.low));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `held` and the state's change may be NULL. */
ARAS_KERNEL static void AddToState(PetscInt cells, const PetscReal held[], const PetscScalar values[], DarcyState state)
{
#pragma omp simd
  for (PetscInt n = 0; n < cells; n++) {
    const PetscReal value = held && !isnan(held[n]) ? 0 : values[n];

    Add(&state.high[n], &state.low[n], value);
    if (state.change) state.change[n] += value;
  }
}

PetscErrorCode DarcyFlowCorrect(DarcyFlow *flow, Vec correction)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(correction, &values));
  AddToState(flow->grid->cells, flow->held, values, flow->state);
  PetscCall(VecRestoreArrayRead(correction, &values));
  PetscCall(ExchangeState(flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFlowCentre(DarcyFlow *flow)
{
  const DarcyRegions *regions = &flow->regions;
  PetscReal          *sums, *sizes;

  PetscFunctionBegin;
  if (flow->floating == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(regions->count, &sums, regions->count, &sizes));
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    sums[regions->of_cell[n]] += DarcyFlowPressure(flow, n);
    sizes[regions->of_cell[n]]++;
  }
  PetscCall(DarcyRegionsReduce(regions, MPIU_SUM, sums));
  PetscCall(DarcyRegionsReduce(regions, MPIU_SUM, sizes));
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const PetscInt region = regions->of_cell[n];

    if (isinf(regions->datum[region])) Add(&flow->state.high[n], &flow->state.low[n], -sums[region] / sizes[region]);
  }
  PetscCall(PetscFree2(sums, sizes));
  PetscCall(ExchangeState(flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddLinks(const DarcyFlow *flow, const DarcyState *state, const DarcyLink *first, const DarcyLink *end)
{
  const PetscReal *restrict high = state->high, *restrict low = state->low;
  PetscReal *restrict net = flow->net;

  for (const DarcyLink *link = first; link < end; link++) {
    const PetscInt  from = link->from, to = link->to;
    const PetscReal rate = link->transmissibility * ((high[from] - high[to]) + (low[from] - low[to]));

    __builtin_prefetch(link + 128);
    net[from] -= rate;
    net[to] += rate;
  }
}

/* The lists of links run through the cells in the same order, so a stretch of each in turn finds them in the cache. */
static void AddPlainLinks(const DarcyFlow *flow, const DarcyState *state)
{
  const PetscInt64 stretches = flow->grid->cells / STRETCH + 1;

  for (PetscInt64 n = 0; n < stretches; n++)
    for (int kind = 0; kind < DARCY_LINK_KINDS; kind++) {
      const DarcyLinks *links = &flow->network->links[kind];

      if (links->count == 0 || (kind >= DARCY_ROUND && kind < DARCY_OTHER)) continue;
      AddLinks(flow, state, links->items + n * links->count / stretches,
               links->items + (n + 1) * links->count / stretches);
    }
}

/* Returns the flow round the blocks. */
static PetscReal AddPeriodicLinks(const DarcyFlow *flow, const DarcyState *state, int kind)
{
  const DarcyLinks links = flow->network->links[kind];
  PetscReal        whole = 0;

  for (const DarcyLink *link = links.items; link < links.items + links.count; link++) {
    const PetscReal rate = DarcyLinkFlow(flow, state, kind, link);

    if (link->from < flow->grid->cells) whole += fabs(rate);
    if (link->from == link->to) continue;
    flow->net[link->from] -= rate;
    flow->net[link->to] += rate;
  }
  return whole;
}

/* Sets the residual from the net inflows, and sums what storage takes. */
ARAS_KERNEL static void Store(const DarcyFlow *flow, const DarcyState *state, PetscScalar residual[],
                              DarcyBalance *sums)
{
  const PetscReal frequency = flow->capacity ? 1 / flow->step : 0, *net = flow->net, *capacity = flow->capacity;
  PetscReal       storing = 0, gross = 0, error = 0;

#pragma omp simd reduction(+ : storing, gross, error)
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const PetscReal stored = capacity ? frequency * capacity[n] * state->change[n] : 0;

    residual[n] = net[n] - stored;
    storing += stored;
    gross += fabs(stored);
    error += fabs(residual[n]);
  }
  sums->storing = storing;
  sums->whole += gross / 2;
  sums->error = error;
}

static void Tally(const DarcyFlow *flow, PetscInt group, PetscReal rate, DarcyBalance *balance)
{
  flow->rates[group] += rate;
  *(rate > 0 ? &balance->inflow : &balance->outflow) += fabs(rate);
  balance->whole += fabs(rate) / 2;
}

PetscErrorCode DarcyFlowResidual(DarcyFlow *flow, const DarcyState *state, Vec residual, DarcyBalance *balance)
{
  DarcyBalance sums = {0};
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(flow->net, DarcyNodes(flow->network)));
  PetscCall(PetscArrayzero(flow->rates, flow->groups));
  AddPlainLinks(flow, state);
  for (int kind = DARCY_ROUND; kind < DARCY_OTHER; kind++) sums.whole += AddPeriodicLinks(flow, state, kind);
  sums.inflow = sums.outflow = sums.whole;
  for (const DarcyContact *contact = flow->contacts; contact < flow->contacts + flow->contact_count; contact++) {
    const PetscReal rate = DarcyContactFlow(state, contact);

    flow->net[contact->cell] += rate;
    Tally(flow, contact->group, rate, &sums);
  }
  for (PetscInt n = 0; flow->held && n < flow->grid->cells; n++) {
    if (!DarcyIsHeld(flow, n)) continue;
    Tally(flow, DARCY_HELD, -flow->net[n], &sums);
    flow->net[n] = 0;
  }
  PetscCall(VecGetArrayWrite(residual, &values));
  Store(flow, state, values, &sums);
  PetscCall(VecRestoreArrayWrite(residual, &values));
  PetscCallMPI(
      MPI_Allreduce(&sums, balance, sizeof sums / sizeof(PetscReal), MPIU_REAL, MPIU_SUM, flow->grid->box.comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, flow->rates, (int)flow->groups, MPIU_REAL, MPIU_SUM, flow->grid->box.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

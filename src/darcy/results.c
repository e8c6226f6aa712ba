/* What follows from a solution: pressure, velocity, mass balance and effective permeability. */
#include "darcy/flow.h"

PetscErrorCode DarcyFlowPressure(const DarcyFlow *flow, Vec solution, PetscReal *pressure[])
{
  const DarcyRegions *regions = &flow->regions;
  const PetscScalar  *x;
  PetscReal          *sums, *sizes;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(flow->grid->ghost_start[DARCY_FACES] + 1, pressure));
  PetscCall(PetscCalloc2(regions->count, &sums, regions->count, &sizes));
  PetscCall(VecGetArrayRead(solution, &x));
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    sums[regions->of_cell[n]] += x[n];
    sizes[regions->of_cell[n]]++;
  }
  PetscCall(DarcyRegionsSum(regions, sums));
  PetscCall(DarcyRegionsSum(regions, sizes));
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const PetscInt region = regions->of_cell[n];

    (*pressure)[n] = x[n] - (regions->floating[region] ? sums[region] / sizes[region] : 0);
  }
  PetscCall(VecRestoreArrayRead(solution, &x));
  PetscCall(PetscFree2(sums, sizes));
  PetscCall(DarcyGridExchange(flow->grid, *pressure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Outflow(DarcyPassage passage, const PetscReal pressure[], PetscInt n)
{
  const PetscReal beyond = passage.neighbour == DARCY_OUTSIDE ? 0 : pressure[passage.neighbour];

  return passage.transmissibility * (pressure[n] - beyond) - passage.supply;
}

void DarcyFlowVelocity(const DarcyFlow *flow, const PetscReal pressure[], PetscInt n, PetscReal velocity[3])
{
  const DarcyCell cell = DarcyCellAt(flow->grid, n);

  for (int axis = 0; axis < 3; axis++)
    velocity[axis] = (Outflow(DarcyFlowPassage(flow, &cell, 2 * axis + 1), pressure, n) -
                      Outflow(DarcyFlowPassage(flow, &cell, 2 * axis), pressure, n)) /
                     (2 * DarcyFaceArea(flow->grid, axis));
}

/* The axis whose two faces have different pressures while the others are closed, or -1. */
static int DrivenAxis(const DarcyBoundary boundary[DARCY_FACES])
{
  int open = 0, axis = -1;

  for (int face = 0; face < DARCY_FACES; face++) {
    open += boundary[face].fixed || boundary[face].value != 0;
    if (face % 2 && boundary[face].fixed && boundary[face - 1].fixed &&
        boundary[face].value != boundary[face - 1].value)
      axis = face / 2;
  }
  return open == 2 ? axis : -1;
}

/* The power that friction takes in a cell. Each inner face gives half of its own to either side. */
static PetscReal Dissipation(const DarcyFlow *flow, const PetscReal pressure[], const DarcyCell *cell)
{
  PetscReal power = 0;

  for (int face = 0; face < DARCY_FACES; face++) {
    const DarcyPassage passage = DarcyFlowPassage(flow, cell, face);
    const PetscReal    rate    = Outflow(passage, pressure, cell->n);

    if (passage.transmissibility > 0)
      power += rate / passage.transmissibility * rate * (passage.neighbour == DARCY_OUTSIDE ? 1 : 0.5);
  }
  return power;
}

/* The rate times the drop in pressure equals the dissipation, whose error is the square of the solution's. Regions
   that do not reach from one face to the other carry nothing. */
static PetscErrorCode EffectivePermeability(const DarcyFlow *flow, const PetscReal pressure[], int axis,
                                            PetscReal *value)
{
  const ArasCellBox *box    = &flow->grid->box;
  const PetscReal    drop   = flow->boundary[2 * axis].value - flow->boundary[2 * axis + 1].value;
  const PetscReal    length = (PetscReal)box->size[axis] * box->spacing[axis];
  const PetscReal    area   = DarcyFaceArea(flow->grid, axis) * DarcyVolume(box->size) / (PetscReal)box->size[axis];
  const PetscInt     count  = flow->regions.count;
  PetscReal         *inlet, *outlet, *power, total = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(count, &inlet, count, &outlet, count, &power));
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const DarcyCell cell   = DarcyCellAt(flow->grid, n);
    const PetscInt  region = flow->regions.of_cell[n];

    inlet[region] += cell.at[axis] == 0 && flow->permeability[axis][n] > 0;
    outlet[region] += cell.at[axis] == box->size[axis] - 1 && flow->permeability[axis][n] > 0;
    power[region] += Dissipation(flow, pressure, &cell);
  }
  PetscCall(DarcyRegionsSum(&flow->regions, inlet));
  PetscCall(DarcyRegionsSum(&flow->regions, outlet));
  for (PetscInt region = 0; region < count; region++)
    total += inlet[region] > 0 && outlet[region] > 0 ? power[region] : 0;
  PetscCall(PetscFree3(inlet, outlet, power));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPIU_REAL, MPIU_SUM, box->comm));
  *value = total / (drop * drop) * length / area;
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { INFLOW = DARCY_FACES, OUTFLOW, SOURCES, ACTIVE, FLOATING, SUMS };

static void AddCell(const DarcyFlow *flow, const PetscReal pressure[], PetscInt n, PetscReal sums[SUMS])
{
  const DarcyCell cell = DarcyCellAt(flow->grid, n);

  sums[ACTIVE]++;
  sums[FLOATING] += flow->regions.floating[flow->regions.of_cell[n]];
  sums[SOURCES] += flow->source[n] != 0;
  sums[flow->source[n] > 0 ? INFLOW : OUTFLOW] += fabs(flow->source[n]);
  for (int face = 0; face < DARCY_FACES; face++) {
    if (DarcyNeighbour(flow->grid, &cell, face) != DARCY_OUTSIDE) continue;
    const PetscReal rate = -Outflow(DarcyFlowPassage(flow, &cell, face), pressure, n);

    sums[face] += rate;
    sums[rate > 0 ? INFLOW : OUTFLOW] += fabs(rate);
  }
}

PetscErrorCode DarcyFlowBalance(const DarcyFlow *flow, const PetscReal pressure[], DarcyBalance *balance)
{
  const int axis       = DrivenAxis(flow->boundary);
  PetscReal sums[SUMS] = {0}, range[2] = {PETSC_MIN_REAL, PETSC_MIN_REAL};

  PetscFunctionBegin;
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    if (!DarcyFlowIsActive(flow, n)) continue;
    AddCell(flow, pressure, n, sums);
    range[0] = PetscMax(range[0], -pressure[n]);
    range[1] = PetscMax(range[1], pressure[n]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, SUMS, MPIU_REAL, MPIU_SUM, flow->grid->box.comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, range, 2, MPIU_REAL, MPIU_MAX, flow->grid->box.comm));
  *balance = (DarcyBalance){.inflow                 = sums[INFLOW],
                            .outflow                = sums[OUTFLOW],
                            .effective_permeability = NAN,
                            .low                    = -range[0],
                            .high                   = range[1],
                            .active                 = (PetscInt64)sums[ACTIVE],
                            .floating               = (PetscInt64)sums[FLOATING]};
  PetscCall(PetscArraycpy(balance->face_inflow, sums, DARCY_FACES));
  if (axis >= 0 && sums[SOURCES] == 0)
    PetscCall(EffectivePermeability(flow, pressure, axis, &balance->effective_permeability));
  if (sums[INFLOW] != sums[OUTFLOW] && balance->effective_permeability != 0)
    balance->imbalance = fabs(sums[INFLOW] - sums[OUTFLOW]) / fmax(sums[INFLOW], sums[OUTFLOW]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Connected regions of cells: union-find on each rank, and then the lowest row spreads across ranks. */
#include "darcy/flow.h"

static PetscInt Leader(PetscInt leader[], PetscInt n)
{
  while (leader[n] != n) n = leader[n] = leader[leader[n]];
  return n;
}

/* Numbers the regions of this rank's box. Every cell's leader comes before it. */
static void JoinOwnCells(const DarcyFlow *flow, DarcyRegions *regions)
{
  PetscInt *leader = regions->of_cell;

  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const DarcyCell cell = DarcyCellAt(flow->grid, n);

    leader[n] = n;
    for (int axis = 0; axis < 3; axis++) {
      const PetscInt other = DarcyNeighbour(flow->grid, &cell, 2 * axis);

      if (other < 0 || other > n || flow->permeability[axis][n] == 0 || flow->permeability[axis][other] == 0) continue;
      const PetscInt a = Leader(leader, n), b = Leader(leader, other);

      leader[PetscMax(a, b)] = PetscMin(a, b);
    }
  }
  for (PetscInt n = 0; n < flow->grid->cells; n++) leader[n] = leader[n] == n ? regions->count++ : leader[leader[n]];
}

/* Lists the open faces to other ranks, each as its own cell and its ghost. */
static PetscInt ListCrossings(const DarcyFlow *flow, PetscInt (*crossings)[2])
{
  PetscInt count = 0;

  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const DarcyCell cell = DarcyCellAt(flow->grid, n);

    for (int face = 0; face < DARCY_FACES; face++) {
      const PetscInt other = DarcyNeighbour(flow->grid, &cell, face);

      if (other < flow->grid->cells || DarcyFlowPassage(flow, &cell, face).transmissibility == 0) continue;
      crossings[count][0]   = n;
      crossings[count++][1] = other;
    }
  }
  return count;
}

static PetscErrorCode SpreadRoots(const DarcyFlow *flow, DarcyRegions *regions)
{
  const PetscInt room = flow->grid->ghost_start[DARCY_FACES];
  PetscInt(*crossings)[2], count;
  PetscReal *roots;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(room - flow->grid->cells, &crossings, room + 1, &roots));
  count = ListCrossings(flow, crossings);
  for (int changed = 1; changed;) {
    changed = 0;
    for (PetscInt c = 0; c < count; c++) roots[crossings[c][0]] = regions->root[regions->of_cell[crossings[c][0]]];
    PetscCall(DarcyGridExchange(flow->grid, roots));
    for (PetscInt c = 0; c < count; c++) {
      PetscInt *root = &regions->root[regions->of_cell[crossings[c][0]]];

      changed |= roots[crossings[c][1]] < *root;
      *root = PetscMin(*root, (PetscInt)roots[crossings[c][1]]);
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_MAX, flow->grid->box.comm));
  }
  PetscCall(PetscFree2(crossings, roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyRegionsCreate(const DarcyFlow *flow, DarcyRegions *regions)
{
  const DarcyGrid *grid = flow->grid;
  PetscLayout      rows;

  PetscFunctionBegin;
  *regions = (DarcyRegions){0};
  PetscCall(PetscMalloc1(grid->cells, &regions->of_cell));
  JoinOwnCells(flow, regions);
  PetscCall(PetscCalloc2(regions->count, &regions->root, regions->count, &regions->floating));
  for (PetscInt n = grid->cells - 1; n >= 0; n--) regions->root[regions->of_cell[n]] = grid->first_row + n;
  PetscCall(SpreadRoots(flow, regions));
  PetscCall(PetscLayoutCreateFromSizes(grid->box.comm, grid->cells, PETSC_DECIDE, 1, &rows));
  PetscCall(PetscSFCreate(grid->box.comm, &regions->to_root));
  PetscCall(PetscSFSetGraphLayout(regions->to_root, rows, regions->count, NULL, PETSC_OWN_POINTER, regions->root));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyRegionsDestroy(DarcyRegions *regions)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(regions->of_cell));
  PetscCall(PetscFree2(regions->root, regions->floating));
  PetscCall(PetscSFDestroy(&regions->to_root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyRegionsSum(const DarcyRegions *regions, PetscReal sums[])
{
  PetscReal *totals;
  PetscInt   cells;

  PetscFunctionBegin;
  PetscCall(PetscSFGetGraph(regions->to_root, &cells, NULL, NULL, NULL));
  PetscCall(PetscCalloc1(cells, &totals));
  PetscCall(PetscSFReduceBegin(regions->to_root, MPIU_REAL, sums, totals, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(regions->to_root, MPIU_REAL, sums, totals, MPIU_SUM));
  PetscCall(PetscSFBcastBegin(regions->to_root, MPIU_REAL, totals, sums, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(regions->to_root, MPIU_REAL, totals, sums, MPI_REPLACE));
  PetscCall(PetscFree(totals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

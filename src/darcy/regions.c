/* Connected regions of cells: union-find on each rank, and then the lowest row spreads across ranks. */
#include "darcy/flow.h"

/* A link to another rank. */
typedef struct {
  PetscInt cell, ghost;
} Crossing;

static PetscInt Leader(PetscInt leader[], PetscInt n)
{
  while (leader[n] != n) n = leader[n] = leader[leader[n]];
  return n;
}

/* Numbers the regions of this rank's box, and lists the links that leave it. Every cell's leader comes before it. */
static PetscErrorCode JoinOwnCells(const DarcyNetwork *network, DarcyRegions *regions, Crossing *crossings[],
                                   PetscInt *count)
{
  const PetscInt cells  = network->grid->cells;
  PetscInt      *leader = regions->of_cell;

  PetscFunctionBegin;
  for (PetscInt n = 0; n < cells; n++) leader[n] = n;
  for (int kind = 0; kind < DARCY_LINK_KINDS; kind++)
    for (PetscInt n = 0; n < network->links[kind].count; n++) {
      const DarcyLink *link = &network->links[kind].items[n];
      const Crossing   ends = {PetscMin(link->from, link->to), PetscMax(link->from, link->to)};

      if (ends.ghost >= cells) PetscCall(ArasAppend(*crossings, *count, ends));
      else {
        const PetscInt a = Leader(leader, link->from), b = Leader(leader, link->to);

        leader[PetscMax(a, b)] = PetscMin(a, b);
      }
    }
  for (PetscInt n = 0; n < cells; n++) leader[n] = leader[n] == n ? regions->count++ : leader[leader[n]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpreadRoots(DarcyNetwork *network, const DarcyRegions *regions, PetscInt count,
                                  const Crossing crossings[], PetscInt root[])
{
  PetscReal *roots;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(DarcyNodes(network) + 1, &roots));
  for (int changed = 1; changed;) {
    changed = 0;
    for (PetscInt c = 0; c < count; c++) roots[crossings[c].cell] = root[regions->of_cell[crossings[c].cell]];
    PetscCall(DarcyNetworkExchange(network, roots));
    for (PetscInt c = 0; c < count; c++) {
      PetscInt *own = &root[regions->of_cell[crossings[c].cell]];

      changed |= roots[crossings[c].ghost] < *own;
      *own = PetscMin(*own, (PetscInt)roots[crossings[c].ghost]);
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_MAX, network->grid->box.comm));
  }
  PetscCall(PetscFree(roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyRegionsCreate(DarcyNetwork *network, DarcyRegions *regions)
{
  const DarcyGrid *grid      = network->grid;
  Crossing        *crossings = NULL;
  PetscInt         count     = 0, *root;
  PetscLayout      rows;

  PetscFunctionBegin;
  *regions = (DarcyRegions){0};
  PetscCall(PetscMalloc1(grid->cells, &regions->of_cell));
  PetscCall(JoinOwnCells(network, regions, &crossings, &count));
  PetscCall(PetscMalloc2(regions->count, &regions->datum, regions->count, &regions->anchor));
  PetscCall(PetscCalloc1(regions->count, &root));
  for (PetscInt n = grid->cells - 1; n >= 0; n--) root[regions->of_cell[n]] = grid->first_row + n;
  PetscCall(SpreadRoots(network, regions, count, crossings, root));
  PetscCall(PetscLayoutCreateFromSizes(grid->box.comm, grid->cells, PETSC_DECIDE, 1, &rows));
  PetscCall(PetscSFCreate(grid->box.comm, &regions->to_root));
  PetscCall(PetscSFSetGraphLayout(regions->to_root, rows, regions->count, NULL, PETSC_OWN_POINTER, root));
  PetscCall(PetscLayoutDestroy(&rows));
  PetscCall(PetscFree(root));
  PetscCall(PetscFree(crossings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyRegionsDestroy(DarcyRegions *regions)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(regions->of_cell));
  PetscCall(PetscFree2(regions->datum, regions->anchor));
  PetscCall(PetscSFDestroy(&regions->to_root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyRegionsReduce(const DarcyRegions *regions, MPI_Op operation, PetscReal values[])
{
  const PetscReal neutral = operation == MPIU_SUM ? 0 : operation == MPIU_MIN ? INFINITY : -INFINITY;
  PetscReal      *totals;
  PetscInt        cells;

  PetscFunctionBegin;
  PetscCall(PetscSFGetGraph(regions->to_root, &cells, NULL, NULL, NULL));
  PetscCall(PetscMalloc1(cells, &totals));
  for (PetscInt n = 0; n < cells; n++) totals[n] = neutral;
  PetscCall(PetscSFReduceBegin(regions->to_root, MPIU_REAL, values, totals, operation));
  PetscCall(PetscSFReduceEnd(regions->to_root, MPIU_REAL, values, totals, operation));
  PetscCall(PetscSFBcastBegin(regions->to_root, MPIU_REAL, totals, values, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(regions->to_root, MPIU_REAL, totals, values, MPI_REPLACE));
  PetscCall(PetscFree(totals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

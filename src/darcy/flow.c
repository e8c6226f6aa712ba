/* The discrete problem and its matrix. */
#include "darcy/flow.h"

/* The net supply of a floating region may be this share of its gross supply. */
static const PetscReal BALANCE_TOLERANCE = 1e-10;

PetscErrorCode DarcyFlowCreate(const DarcyGrid *grid, DarcyFlow *flow)
{
  const PetscInt room = grid->ghost_start[DARCY_FACES] + 1;

  PetscFunctionBegin;
  *flow = (DarcyFlow){.grid = grid};
  PetscCall(PetscCalloc4(room, &flow->permeability[0], room, &flow->permeability[1], room, &flow->permeability[2],
                         grid->cells, &flow->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFlowDestroy(DarcyFlow *flow)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(flow->permeability[0], flow->permeability[1], flow->permeability[2], flow->source));
  PetscCall(DarcyRegionsDestroy(&flow->regions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal DarcyFaceArea(const DarcyGrid *grid, int axis)
{
  return grid->box.spacing[(axis + 1) % 3] * grid->box.spacing[(axis + 2) % 3];
}

bool DarcyFlowIsActive(const DarcyFlow *flow, PetscInt n)
{
  return flow->permeability[0][n] > 0 || flow->permeability[1][n] > 0 || flow->permeability[2][n] > 0;
}

DarcyPassage DarcyFlowPassage(const DarcyFlow *flow, const DarcyCell *cell, int face)
{
  const int           axis     = face / 2;
  const DarcyBoundary boundary = flow->boundary[face];
  const PetscReal    *k = flow->permeability[axis], area = DarcyFaceArea(flow->grid, axis);
  const PetscReal     shape   = 2 * area / flow->grid->box.spacing[axis];
  DarcyPassage        passage = {.neighbour = DarcyNeighbour(flow->grid, cell, face)};

  if (k[cell->n] == 0) return passage;
  if (passage.neighbour != DARCY_OUTSIDE) {
    if (k[passage.neighbour] > 0) passage.transmissibility = shape / (1 / k[cell->n] + 1 / k[passage.neighbour]);
    return passage;
  }
  passage.transmissibility = boundary.fixed ? shape * k[cell->n] : 0;
  passage.supply           = boundary.value * (boundary.fixed ? passage.transmissibility : area);
  return passage;
}

/* Sums over each region: of the transmissibility to fixed pressures, and of the supply with and without its sign. */
typedef struct {
  PetscReal *contact, *net, *gross;
} Tally;

/* Returns the sum of the diagonal entries. */
static PetscReal Count(const DarcyFlow *flow, const Tally *tally)
{
  PetscReal trace = 0;

  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const DarcyCell cell   = DarcyCellAt(flow->grid, n);
    const PetscInt  region = flow->regions.of_cell[n];

    tally->net[region] += flow->source[n];
    tally->gross[region] += fabs(flow->source[n]);
    for (int face = 0; face < DARCY_FACES; face++) {
      const DarcyPassage passage = DarcyFlowPassage(flow, &cell, face);

      trace += passage.transmissibility;
      if (passage.neighbour != DARCY_OUTSIDE) continue;
      tally->contact[region] += passage.transmissibility;
      tally->net[region] += passage.supply;
      tally->gross[region] += fabs(passage.supply);
    }
  }
  return trace;
}

/* Marks the floating regions. `worst` gets the largest excess of one, a cell of it, and whether that is active. */
static PetscErrorCode FindFloating(DarcyFlow *flow, const Tally *tally, PetscReal worst[5])
{
  struct {
    double excess;
    int    rank;
  } largest = {0};

  PetscFunctionBegin;
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const PetscInt  region = flow->regions.of_cell[n];
    const PetscReal excess = fabs(tally->net[region]);

    flow->regions.floating[region] = tally->contact[region] == 0;
    if (tally->contact[region] > 0 || excess <= fmax(largest.excess, BALANCE_TOLERANCE * tally->gross[region]))
      continue;
    const DarcyCell cell = DarcyCellAt(flow->grid, n);

    largest.excess = excess;
    worst[0]       = tally->net[region];
    for (int axis = 0; axis < 3; axis++) worst[1 + axis] = cell.at[axis];
    worst[4] = DarcyFlowIsActive(flow, n);
  }
  PetscCallMPI(MPI_Comm_rank(flow->grid->box.comm, &largest.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &largest, 1, MPI_DOUBLE_INT, MPI_MAXLOC, flow->grid->box.comm));
  PetscCallMPI(MPI_Bcast(worst, 5, MPIU_REAL, largest.rank, flow->grid->box.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFlowSetUp(DarcyFlow *flow)
{
  MPI_Comm  comm     = flow->grid->box.comm;
  PetscReal worst[5] = {0}, sums[2] = {0};
  Tally     tally;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) PetscCall(DarcyGridExchange(flow->grid, flow->permeability[axis]));
  PetscCall(DarcyRegionsDestroy(&flow->regions));
  PetscCall(DarcyRegionsCreate(flow, &flow->regions));
  const PetscInt count = flow->regions.count;

  PetscCall(PetscCalloc3(count, &tally.contact, count, &tally.net, count, &tally.gross));
  sums[0] = Count(flow, &tally);
  for (PetscInt n = 0; n < flow->grid->cells; n++) sums[1] += DarcyFlowIsActive(flow, n);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPIU_SUM, comm));
  PetscCall(DarcyRegionsSum(&flow->regions, tally.contact));
  PetscCall(DarcyRegionsSum(&flow->regions, tally.net));
  PetscCall(DarcyRegionsSum(&flow->regions, tally.gross));
  PetscCall(FindFloating(flow, &tally, worst));
  PetscCall(PetscFree3(tally.contact, tally.net, tally.gross));
  PetscCheck(sums[1] > 0, comm, PETSC_ERR_USER_INPUT, "No cell is active: each is switched off or has no permeability");
  PetscCheck(sums[0] < 1e150, comm, PETSC_ERR_USER_INPUT,
             "The permeability or the cell size is too large for floating point. Use other units, or a smaller -sigma");
  PetscCheck(worst[0] == 0 || worst[4] != 0, comm, PETSC_ERR_USER_INPUT,
             "The source in cell (%.0f, %.0f, %.0f) lies in an inactive cell. Move it", worst[1], worst[2], worst[3]);
  PetscCheck(
      worst[0] == 0, comm, PETSC_ERR_USER_INPUT,
      "No steady flow exists: the cells connected to (%.0f, %.0f, %.0f) reach no face with a pressure, and their "
      "sources and fluxes sum to %g. Balance them, or give a face a pressure",
      worst[1], worst[2], worst[3], worst[0]);
  flow->pin = sums[0] > 0 ? sums[0] / sums[1] : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal entry comes first. */
typedef struct {
  PetscInt    count, columns[DARCY_FACES + 1];
  PetscScalar values[DARCY_FACES + 1], rhs;
} Equation;

static Equation EquationOf(const DarcyFlow *flow, bool natural, PetscInt n)
{
  const DarcyGrid *grid   = flow->grid;
  const PetscInt   region = flow->regions.of_cell[n];
  const DarcyCell  cell   = DarcyCellAt(grid, n);
  Equation         row    = {.count = 1, .rhs = flow->source[n]};

  row.columns[0] = natural ? DarcyFlatten(grid->box.size, cell.at) : grid->first_row + n;
  if (flow->regions.floating[region] && flow->regions.root[region] == grid->first_row + n) row.values[0] = flow->pin;
  for (int face = 0; face < DARCY_FACES; face++) {
    const DarcyPassage passage = DarcyFlowPassage(flow, &cell, face);
    DarcyCell          other   = cell;

    row.values[0] += passage.transmissibility;
    row.rhs += passage.supply;
    if (passage.neighbour == DARCY_OUTSIDE || passage.transmissibility == 0) continue;
    other.at[face / 2] += face % 2 ? 1 : -1;
    row.columns[row.count]  = natural ? DarcyFlatten(grid->box.size, other.at) : DarcyRow(grid, other.at);
    row.values[row.count++] = -passage.transmissibility;
  }
  return row;
}

static PetscErrorCode CreateMatrix(const DarcyGrid *grid, bool natural, Mat *matrix)
{
  const PetscInt *size  = grid->box.size;
  const PetscInt  links = PetscMin(size[0] - 1, 2) + PetscMin(size[1] - 1, 2) + PetscMin(size[2] - 1, 2);
  PetscInt       *own, *other;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(grid->cells, &own, grid->cells, &other));
  for (PetscInt n = 0; n < grid->cells; n++) {
    const DarcyCell cell = DarcyCellAt(grid, n);

    for (int face = 0; face < DARCY_FACES; face++) other[n] += DarcyNeighbour(grid, &cell, face) >= grid->cells;
    if (natural) other[n] = PetscMin(links, DarcyVolume(size) - grid->cells);
    own[n] = PetscMin(links + 1, grid->cells);
  }
  PetscCall(MatCreate(grid->box.comm, matrix));
  PetscCall(MatSetSizes(*matrix, grid->cells, grid->cells, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatXAIJSetPreallocation(*matrix, 1, own, other, NULL, NULL));
  PetscCall(PetscFree2(own, other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFlowAssemble(const DarcyFlow *flow, bool natural, Mat *matrix, Vec *rhs)
{
  PetscFunctionBegin;
  PetscCall(CreateMatrix(flow->grid, natural, matrix));
  PetscCall(MatCreateVecs(*matrix, NULL, rhs));
  for (PetscInt n = 0; n < flow->grid->cells; n++) {
    const Equation row = EquationOf(flow, natural, n);

    PetscCall(MatSetValues(*matrix, 1, row.columns, row.count, row.columns, row.values, INSERT_VALUES));
    PetscCall(VecSetValue(*rhs, row.columns[0], row.rhs, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(*rhs));
  PetscCall(VecAssemblyEnd(*rhs));
  PetscCall(MatSetOption(*matrix, MAT_SPD, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

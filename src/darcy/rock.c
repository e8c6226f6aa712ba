/* The window of a rank, the units, and the active cells. */
#include "darcy/rock.h"

/* Corners count as equal within this share of a cell's width. */
static const PetscReal CORNER_TOLERANCE = 1e-6;

typedef struct {
  const DarcyGrid *grid;
  const PetscInt  *blocks;
  bool             columns;
} Reach;

static bool Keeps(const void *context, int axis, PetscInt index)
{
  const Reach       *reach = context;
  const ArasCellBox *box   = &reach->grid->box;
  const PetscInt     first = box->start[axis], end = first + box->count[axis];
  PetscInt           at[3] = {0}, position[3];

  if ((axis == 2 && reach->columns) || (index >= first - 1 && index <= end)) return true;
  if (!reach->blocks) return false;
  if (index == 0 || index == box->size[axis] - 1) return true;
  at[axis] = index;
  DarcyLocate(box->size, reach->blocks, at, position);
  const DarcyBox block = DarcyPart(box->size, reach->blocks, position);
  const PetscInt low = block.start[axis], high = low + block.count[axis] - 1;

  return (index == low || index == high) && low < end && high >= first;
}

PetscErrorCode DarcyWindowCreate(const DarcyGrid *grid, const PetscInt blocks[3], bool columns, ArasWindow *window)
{
  return ArasWindowCreate(grid->box.size, Keeps, &(Reach){grid, blocks, columns}, window);
}

void DarcyRockStart(const DarcyGrid *grid, DarcyRock *rock)
{
  *rock = (DarcyRock){.grid = grid, .viscosity = 1};
  ArasModelStart(&rock->model);
}

PetscErrorCode DarcyRockDestroy(DarcyRock *rock)
{
  PetscFunctionBegin;
  PetscCall(ArasModelDestroy(&rock->model));
  for (int axis = 0; axis < 3; axis++) {
    PetscCall(PetscFree(rock->widths[axis]));
    PetscCall(PetscFree(rock->edges[axis]));
  }
  PetscCall(PetscFree(rock->activity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the widths, and the first edge, from the cells along the grid's first line. */
static PetscErrorCode MeasureLine(DarcyRock *rock, int axis)
{
  const PetscInt size   = rock->grid->box.size[axis];
  PetscReal     *widths = rock->widths[axis], *origin = rock->edges[axis];
  DarcyShape     shape;

  PetscFunctionBegin;
  for (PetscInt at[3] = {0}; at[axis] < size; at[axis]++) {
    const bool own = DarcyOwnCell(rock->grid, at) >= 0;

    if (own) DarcyCellShape(rock, at, ArasWindowPlace(&rock->model.window, at), &shape);
    widths[at[axis]] = own ? 2 * shape.arms[axis][axis] : 0;
    if (own && at[axis] == 0) *origin = shape.corners[0][axis];
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, widths, (int)size, MPIU_REAL, MPIU_SUM, rock->grid->box.comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, origin, 1, MPIU_REAL, MPIU_SUM, rock->grid->box.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without TOPS, the boxes hang from depth 0. */
static PetscErrorCode StackBoxes(DarcyRock *rock)
{
  ArasModel     *model = &rock->model;
  const PetscInt layer = model->window.count[0] * model->window.count[1];
  PetscInt       at[3];

  PetscFunctionBegin;
  PetscCall(ArasModelAllocate(model, ARAS_TOPS));
  PetscReal *tops = model->arrays[ARAS_TOPS].values;

  for (PetscInt n = 0; n < layer; n++) tops[n] = 0;
  for (PetscInt n = 0; n + layer < ArasWindowCells(&model->window); n++) {
    ArasWindowCell(&model->window, n, at);
    tops[n + layer] = tops[n] + DarcyCellWidth(rock, at, n, 2);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyRockSetGeometry(DarcyRock *rock)
{
  const ArasModel *model = &rock->model;
  const ArasUnits *unit  = &ArasUnitSystems[model->units];
  const PetscInt  *size  = rock->grid->box.size;

  PetscFunctionBegin;
  rock->darcy_constant =
      unit->permeability * unit->length * unit->pressure / unit->viscosity * unit->time / unit->volume;
  rock->volume_constant = pow(unit->length, 3) / unit->volume;
  for (int axis = 0; axis < 3; axis++) {
    if (model->arrays[ARAS_DX + axis].values) rock->geometry = DARCY_BOXES;
    PetscCall(PetscCalloc1(size[axis] + 1, &rock->edges[axis]));
    if (rock->widths[axis]) continue;
    PetscCall(PetscMalloc1(size[axis], &rock->widths[axis]));
    for (PetscInt i = 0; i < size[axis]; i++) rock->widths[axis][i] = rock->grid->box.spacing[axis];
  }
  if (model->depths) rock->geometry = DARCY_CORNERS;
  if (rock->geometry == DARCY_BOXES && !model->arrays[ARAS_TOPS].values) PetscCall(StackBoxes(rock));
  for (int axis = 0; axis < 3; axis++) {
    if (rock->geometry != DARCY_PLANES) PetscCall(MeasureLine(rock, axis));
    for (PetscInt i = 0; i < size[axis]; i++) rock->edges[axis][i + 1] = rock->edges[axis][i] + rock->widths[axis][i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyRockSetPermeability(DarcyRock *rock, const PetscReal values[])
{
  const ArasWindow *window = &rock->model.window;
  const PetscInt    others = ArasWindowCells(window) - rock->grid->cells;
  PetscInt         *places, count = 0, place = 0;
  PetscSFNode      *owners;
  PetscSF           forest;

  PetscFunctionBegin;
  PetscCall(ArasModelAllocate(&rock->model, ARAS_PERMX));
  PetscReal *k = rock->model.arrays[ARAS_PERMX].values;

  PetscCall(PetscMalloc1(others, &places));
  PetscCall(PetscMalloc1(others, &owners));
  for (ArasWindowWalk walk = ArasWindowStart(window); ArasWindowNext(window, &walk); place++) {
    const PetscInt own = DarcyOwnCell(rock->grid, walk.at);

    if (own >= 0) k[place] = values[own];
    else {
      places[count]   = place;
      owners[count++] = DarcyOwner(rock->grid, walk.at);
    }
  }
  PetscCall(PetscSFCreate(rock->grid->box.comm, &forest));
  PetscCall(PetscSFSetGraph(forest, rock->grid->cells, count, places, PETSC_OWN_POINTER, owners, PETSC_OWN_POINTER));
  PetscCall(PetscSFBcastBegin(forest, MPIU_REAL, values, k, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(forest, MPIU_REAL, values, k, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&forest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal DarcyPoreVolume(const DarcyRock *rock, const PetscInt at[3], PetscInt place)
{
  const ArasModel *model = &rock->model;
  const PetscReal  share = ArasModelValue(model, ARAS_PORO, place, 1) * ArasModelValue(model, ARAS_NTG, place, 1) *
                          ArasModelValue(model, ARAS_MULTPV, place, 1);

  return ArasModelEdit(model, ARAS_PORV, place, share * rock->volume_constant * DarcyCellVolume(rock, at, place)) *
         ArasModelValue(model, ARAS_LATE_MULTPV, place, 1);
}

static DarcyActivity ActivityOf(const DarcyRock *rock, const PetscInt at[3], PetscInt place)
{
  const ArasModel *model = &rock->model;

  if (ArasModelValue(model, ARAS_ACTNUM, place, 1) == 0) return DARCY_INACTIVE;
  const PetscReal pores = DarcyPoreVolume(rock, at, place);

  if (!(pores > 0) || pores < ArasModelValue(model, ARAS_MINPVV, place, model->least_pore_volume)) return DARCY_SMALL;
  if (model->arrays[ARAS_PORV].values && DarcyCellVolume(rock, at, place) == 0) return DARCY_SMALL;
  const bool edited = model->arrays[ARAS_TRANX].values || model->arrays[ARAS_TRANX + 1].values ||
                      model->arrays[ARAS_TRANX + 2].values || model->connection_count > 0;

  for (int axis = 0; axis < 3; axis++)
    if (edited || rock->permeability[axis][place] > 0) return DARCY_ACTIVE;
  return DARCY_INACTIVE;
}

PetscErrorCode DarcyRockSetUp(DarcyRock *rock)
{
  const ArasModel *model = &rock->model;

  PetscFunctionBegin;
  PetscCheck(model->arrays[ARAS_PERMX].values, PETSC_COMM_SELF, PETSC_ERR_ORDER, "The rock has no permeability yet");
  for (int axis = 0; axis < 3; axis++)
    rock->permeability[axis] = model->arrays[model->arrays[axis].values ? axis : ARAS_PERMX].values;
  if (!rock->activity) PetscCall(PetscMalloc1(ArasWindowCells(&model->window), &rock->activity));
  for (ArasWindowWalk walk = ArasWindowStart(&model->window); ArasWindowNext(&model->window, &walk);)
    rock->activity[walk.place] = (unsigned char)ActivityOf(rock, walk.at, walk.place);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool LiesOnPlanes(const DarcyRock *rock, const PetscInt at[3], PetscInt place)
{
  DarcyShape shape;

  DarcyCellShape(rock, at, place, &shape);
  for (int corner = 0; corner < 8; corner++)
    for (int axis = 0; axis < 3; axis++) {
      const PetscReal miss = shape.corners[corner][axis] - rock->edges[axis][at[axis] + (corner >> axis & 1)];

      if (fabs(miss) > CORNER_TOLERANCE * fabs(rock->widths[axis][at[axis]])) return false;
    }
  return true;
}

PetscErrorCode DarcyRockIsRegular(const DarcyRock *rock, bool *planes, bool *even)
{
  const ArasWindow *window = &rock->model.window;
  int               all    = 1;

  PetscFunctionBegin;
  for (ArasWindowWalk walk = ArasWindowStart(window);
       all && rock->geometry != DARCY_PLANES && ArasWindowNext(window, &walk);)
    all = LiesOnPlanes(rock, walk.at, walk.place);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, rock->grid->box.comm));
  *planes = *even = all;
  for (int axis = 0; axis < 3; axis++)
    for (PetscInt i = 0; i < window->size[axis]; i++)
      *even &= fabs(rock->widths[axis][i] - rock->widths[axis][0]) <= CORNER_TOLERANCE * rock->widths[axis][0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The layout of the grid. */
#include "darcy/grid.h"

static PetscReal CutArea(const PetscInt size[3], const PetscReal spacing[3], const PetscInt parts[3])
{
  PetscReal area = 0;

  for (int axis = 0; axis < 3; axis++) {
    /* Per volume. Ties go to the slowest axis, along which rows stay in their natural order. */
    area += (PetscReal)(parts[axis] - 1) / ((PetscReal)size[axis] * spacing[axis]) * (1 - 1e-6 * axis);
  }
  return area;
}

static PetscReal FilledShare(const PetscInt size[3], const PetscInt parts[3])
{
  PetscReal share = 1;

  for (int axis = 0; axis < 3; axis++) share *= fmin(1, (PetscReal)size[axis] / (PetscReal)parts[axis]);
  return share;
}

void DarcyChooseCut(const PetscInt size[3], const PetscReal spacing[3], PetscInt count, PetscInt parts[3])
{
  parts[0] = count;
  parts[1] = parts[2] = 1;
  for (PetscInt x = 1; x <= count; x++)
    for (PetscInt y = 1; count % x == 0 && y <= count / x; y++) {
      const PetscInt trial[3] = {x, y, count / x / y};

      if (DarcyVolume(trial) != count) continue;
      const PetscReal gain = FilledShare(size, trial) - FilledShare(size, parts);

      if (gain > 0 || (gain == 0 && CutArea(size, spacing, trial) < CutArea(size, spacing, parts)))
        memcpy(parts, trial, sizeof trial);
    }
}

DarcyBox DarcyPart(const PetscInt size[3], const PetscInt parts[3], const PetscInt position[3])
{
  DarcyBox box;

  for (int axis = 0; axis < 3; axis++) {
    box.start[axis] = (PetscInt)((PetscInt64)size[axis] * position[axis] / parts[axis]);
    box.count[axis] = (PetscInt)((PetscInt64)size[axis] * (position[axis] + 1) / parts[axis]) - box.start[axis];
  }
  return box;
}

void DarcyLocate(const PetscInt size[3], const PetscInt parts[3], const PetscInt at[3], PetscInt position[3])
{
  for (int axis = 0; axis < 3; axis++)
    position[axis] = parts[axis] == 1 ? 0 : (PetscInt)(((PetscInt64)(at[axis] + 1) * parts[axis] - 1) / size[axis]);
}

static PetscInt FirstRow(const PetscInt size[3], const DarcyBox *box)
{
  return size[0] * size[1] * box->start[2] + (size[0] * box->start[1] + box->start[0] * box->count[1]) * box->count[2];
}

/* The rank of a cell, its place there, and the rank's first row. */
static PetscSFNode Owner(const DarcyGrid *grid, const PetscInt at[3], PetscInt *first_row)
{
  PetscInt position[3];

  DarcyLocate(grid->box.size, grid->ranks, at, position);
  const DarcyBox box       = DarcyPart(grid->box.size, grid->ranks, position);
  const PetscInt inside[3] = {at[0] - box.start[0], at[1] - box.start[1], at[2] - box.start[2]};

  *first_row = FirstRow(grid->box.size, &box);
  return (PetscSFNode){.rank = DarcyFlatten(grid->ranks, position), .index = DarcyFlatten(box.count, inside)};
}

PetscInt DarcyRow(const DarcyGrid *grid, const PetscInt at[3])
{
  const PetscInt own = DarcyOwnCell(grid, at);
  PetscInt       first_row;

  if (own >= 0) return grid->first_row + own;
  const PetscSFNode owner = Owner(grid, at, &first_row);

  return first_row + owner.index;
}

PetscSFNode DarcyOwner(const DarcyGrid *grid, const PetscInt at[3])
{
  PetscInt first_row;

  return Owner(grid, at, &first_row);
}

/* Ranks divide the macro-domains where they can; with more macro-domains than ranks, each rank takes a block. */
static void ChooseRanks(PetscInt ranks, DarcyGrid *grid)
{
  const PetscInt subdomains = DarcyVolume(grid->macro);
  PetscInt       extent[3];
  PetscReal      length[3];

  for (int axis = 0; axis < 3; axis++) {
    extent[axis] = PetscMax(1, grid->box.size[axis] / grid->macro[axis]);
    length[axis] = grid->box.spacing[axis] * (PetscReal)extent[axis];
  }
  if (ranks % subdomains == 0) {
    DarcyChooseCut(extent, grid->box.spacing, ranks / subdomains, grid->ranks);
    for (int axis = 0; axis < 3; axis++) grid->ranks[axis] *= grid->macro[axis];
    return;
  }
  DarcyChooseCut(grid->macro, length, ranks, grid->ranks);
  if (FilledShare(grid->macro, grid->ranks) < 1) DarcyChooseCut(grid->box.size, grid->box.spacing, ranks, grid->ranks);
}

PetscErrorCode DarcyGridCreate(MPI_Comm comm, const PetscInt size[3], const PetscReal spacing[3], DarcyLayout layout,
                               DarcyGrid *grid)
{
  const PetscInt origin[3] = {0};
  int            rank, ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  *grid = (DarcyGrid){.box.comm = comm};
  PetscCall(PetscArraycpy(grid->box.size, size, 3));
  PetscCall(PetscArraycpy(grid->box.spacing, spacing, 3));
  if (layout.macro[0]) PetscCall(PetscArraycpy(grid->macro, layout.macro, 3));
  else DarcyChooseCut(size, spacing, layout.subdomains ? layout.subdomains : 1, grid->macro);
  ChooseRanks(ranks, grid);
  const DarcyCell position = DarcyUnflatten(origin, grid->ranks, rank);
  const DarcyBox  box      = DarcyPart(size, grid->ranks, position.at);

  PetscCall(PetscArraycpy(grid->box.start, box.start, 3));
  PetscCall(PetscArraycpy(grid->box.count, box.count, 3));
  grid->cells     = DarcyVolume(box.count);
  grid->first_row = FirstRow(size, &box);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes of the network, and the faces and measures of its blocks. */
#include "darcy/network.h"

PetscErrorCode DarcyNetworkCreate(const DarcyRock *rock, const PetscInt parts[3], bool periodic, DarcyNetwork *network)
{
  const ArasWindow *window = &rock->model.window;

  PetscFunctionBegin;
  *network = (DarcyNetwork){.grid = rock->grid, .rock = rock, .parts = {1, 1, 1}, .periodic = periodic};
  if (parts) PetscCall(PetscArraycpy(network->parts, parts, 3));
  PetscCall(PetscMalloc1(rock->grid->cells, &network->places));
  for (ArasWindowWalk walk = ArasWindowStart(window); ArasWindowNext(window, &walk);) {
    const PetscInt own = DarcyOwnCell(rock->grid, walk.at);

    if (own >= 0) network->places[own] = walk.place;
  }
  PetscCall(DarcyFindSides(network));
  PetscCall(DarcyFindLinks(network));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyNetworkDestroy(DarcyNetwork *network)
{
  PetscFunctionBegin;
  for (int kind = 0; kind < DARCY_LINK_KINDS; kind++) PetscCall(PetscFree(network->links[kind].items));
  PetscCall(PetscFree(network->blocks));
  PetscCall(PetscFree(network->sides));
  PetscCall(PetscFree(network->ghosts));
  PetscCall(PetscFree(network->places));
  PetscCall(PetscSFDestroy(&network->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyNetworkNode(DarcyNetwork *network, const PetscInt at[3], PetscInt *node)
{
  const DarcyCell ghost = {DarcyNodes(network), {at[0], at[1], at[2]}};

  *node = DarcyOwnCell(network->grid, at);
  if (*node >= 0) return PETSC_SUCCESS;
  *node = ghost.n;
  return ArasAppend(network->ghosts, network->ghost_count, ghost);
}

PetscErrorCode DarcyNetworkLink(DarcyNetwork *network, int kind, DarcyLink link)
{
  DarcyLinks *links = &network->links[kind];

  if (link.transmissibility <= 0 || PetscMin(link.from, link.to) >= network->grid->cells) return PETSC_SUCCESS;
  if (links->count == links->room) {
    const PetscInt64 usual = kind < DARCY_ROUND ? ArasWindowCells(&network->rock->model.window) : 0;

    PetscCall(PetscIntCast(PetscMax(usual, links->room + (PetscInt64)links->room / 2 + 64), &links->room));
    PetscCall(PetscRealloc(sizeof link * (size_t)links->room, &links->items));
  }
  links->items[links->count++] = link;
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateHalo(DarcyNetwork *network)
{
  PetscSFNode *owners;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(network->ghost_count, &owners));
  for (PetscInt n = 0; n < network->ghost_count; n++) owners[n] = DarcyOwner(network->grid, network->ghosts[n].at);
  PetscCall(PetscSFCreate(network->grid->box.comm, &network->halo));
  PetscCall(PetscSFSetGraph(network->halo, network->grid->cells, network->ghost_count, NULL, PETSC_OWN_POINTER, owners,
                            PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyNetworkExchange(DarcyNetwork *network, PetscReal values[])
{
  PetscFunctionBegin;
  if (!network->halo) PetscCall(CreateHalo(network));
  PetscCall(PetscSFBcastBegin(network->halo, MPIU_REAL, values, values + network->grid->cells, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(network->halo, MPIU_REAL, values, values + network->grid->cells, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt DarcyBlockOf(const DarcyNetwork *network, const PetscInt at[3])
{
  PetscInt position[3];

  DarcyLocate(network->grid->box.size, network->parts, at, position);
  return DarcyFlatten(network->parts, position);
}

PetscReal DarcyBlockLength(const DarcyBlock *block, int axis)
{
  const PetscReal *low = block->middles[2 * axis], *high = block->middles[2 * axis + 1];

  return hypot(hypot(high[0] - low[0], high[1] - low[1]), high[2] - low[2]);
}

/* The cross-section is taken as the volume over the length. */
PetscReal DarcyBlockPermeability(const DarcyNetwork *network, PetscInt block, int i, int j, PetscReal rate)
{
  const DarcyBlock *measures = &network->blocks[block];
  const PetscReal   mobility = network->rock->darcy_constant / network->rock->viscosity;

  if (rate == 0) return 0;
  return rate / mobility * DarcyBlockLength(measures, i) * DarcyBlockLength(measures, j) / measures->volume;
}

PetscInt DarcyFirstThick(const DarcyRock *rock, const PetscInt at[3], int step, PetscInt end)
{
  for (PetscInt cell[3] = {at[0], at[1], at[2]}; cell[2] != end + step; cell[2] += step) {
    const PetscInt place = ArasWindowPlace(&rock->model.window, cell);

    if (place < 0) break;
    if (rock->geometry == DARCY_PLANES || DarcyCellDepth(rock, cell, place, 1) > DarcyCellDepth(rock, cell, place, 0))
      return cell[2];
  }
  return -1;
}

/* Boxes stand for a layer that dips as the line to the next box inwards does. */
static void Tilt(const DarcyRock *rock, const DarcyCell *cell, int face, DarcyShape *shape)
{
  const int  axis  = face / 2;
  DarcyCell  inner = *cell;
  DarcyShape other;

  inner.at[axis] += face % 2 ? -1 : 1;
  if (rock->geometry != DARCY_BOXES || axis == 2 || inner.at[axis] < 0 || inner.at[axis] == rock->grid->box.size[axis])
    return;
  DarcyCellShape(rock, inner.at, ArasWindowPlace(&rock->model.window, inner.at), &other);
  const PetscReal run = shape->arms[axis][axis] + other.arms[axis][axis], drop = other.centre[2] - shape->centre[2];

  if (run > 0) shape->arms[axis][2] = (face % 2 ? -drop : drop) * shape->arms[axis][axis] / run;
}

static DarcySide SideOf(const DarcyNetwork *network, const DarcyCell *cell, PetscInt block, int face)
{
  const DarcyRock *rock  = network->rock;
  const PetscInt   place = network->places[cell->n];
  DarcySide        side  = {.cell = cell->n, .block = block, .face = face};
  DarcyShape       shape;
  PetscReal        area[3];
  const PetscReal *arm = shape.arms[face / 2];

  DarcyCellShape(rock, cell->at, place, &shape);
  DarcyFaceArea(&shape, face, area);
  Tilt(rock, cell, face, &shape);
  side.area = sqrt(DarcyDot(area, area));
  for (int d = 0; d < 3; d++) side.middle[d] = shape.centre[d] + (face % 2 ? arm[d] : -arm[d]);
  if (DarcyIsActive(network, cell->n))
    side.transmissibility = rock->darcy_constant / rock->viscosity * DarcyNetPermeability(rock, place, face / 2) *
                            fabs(DarcyDot(area, arm)) / DarcyDot(arm, arm);
  return side;
}

/* Layers without thickness do not cover the top or the bottom of a block. */
static bool IsOnFace(const DarcyRock *rock, const DarcyBox *box, const PetscInt at[3], int face)
{
  const int      axis = face / 2;
  const PetscInt end  = box->start[axis] + (face % 2 ? box->count[axis] - 1 : 0);

  if (axis < 2 || rock->geometry == DARCY_PLANES) return at[axis] == end;
  const int step = face % 2 ? 1 : -1;

  return DarcyFirstThick(rock, (PetscInt[3]){at[0], at[1], at[2] + step}, step, end) < 0 &&
         DarcyFirstThick(rock, at, step, at[2]) >= 0;
}

static PetscErrorCode MeasureCell(DarcyNetwork *network, const DarcyCell *cell, PetscInt block, const DarcyBox *box)
{
  DarcyBlock *measures = &network->blocks[block];

  measures->volume += DarcyCellVolume(network->rock, cell->at, network->places[cell->n]);
  for (int face = 0; face < DARCY_FACES; face++) {
    if (!IsOnFace(network->rock, box, cell->at, face)) continue;
    const DarcySide side = SideOf(network, cell, block, face);

    measures->areas[face] += side.area;
    for (int d = 0; d < 3; d++) measures->middles[face][d] += side.area * side.middle[d];
    if (side.transmissibility > 0) PetscCall(ArasAppend(network->sides, network->side_count, side));
  }
  return PETSC_SUCCESS;
}

/* Visits this rank's part of a block. */
static PetscErrorCode MeasureBlock(DarcyNetwork *network, PetscInt block)
{
  const ArasCellBox *own      = &network->grid->box;
  const DarcyCell    position = DarcyUnflatten((PetscInt[3]){0}, network->parts, block);
  const DarcyBox     box      = DarcyPart(own->size, network->parts, position.at);
  PetscInt           low[3], high[3];
  DarcyCell          cell;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) {
    low[axis]  = PetscMax(box.start[axis], own->start[axis]);
    high[axis] = PetscMin(box.start[axis] + box.count[axis], own->start[axis] + own->count[axis]);
  }
  for (cell.at[2] = low[2]; cell.at[2] < high[2]; cell.at[2]++)
    for (cell.at[1] = low[1]; cell.at[1] < high[1]; cell.at[1]++)
      for (cell.at[0] = low[0]; cell.at[0] < high[0]; cell.at[0]++) {
        cell.n = DarcyOwnCell(network->grid, cell.at);
        PetscCall(MeasureCell(network, &cell, block, &box));
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyFindSides(DarcyNetwork *network)
{
  const PetscInt count = DarcyVolume(network->parts);
  PetscMPIInt    reals;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count, &network->blocks));
  for (PetscInt block = 0; block < count; block++) PetscCall(MeasureBlock(network, block));
  PetscCall(PetscMPIIntCast(count * (PetscInt)(sizeof(DarcyBlock) / sizeof(PetscReal)), &reals));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, network->blocks, reals, MPIU_REAL, MPIU_SUM, network->grid->box.comm));
  for (DarcyBlock *block = network->blocks; block < network->blocks + count; block++)
    for (int face = 0; face < DARCY_FACES; face++)
      for (int d = 0; d < 3 && block->areas[face] > 0; d++) block->middles[face][d] /= block->areas[face];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The finite-volume scheme, written once for every kind of number.

   The including file defines the type Number, which has sums, differences and real multiples, and the functions
   Constant, Times, Inverse, Root and SineAndCosine. No branch depends on the value of a number, so the residual is
   analytic in the state and the parameters. */
#ifndef ARAS_CFD_SCHEME_H
#define ARAS_CFD_SCHEME_H

#include "cfd/fluxes.h"
#include "cfd/sweep.h"

#define SHOCK 0.05
/* The bump is a ten-thousandth of its height at this distance from its top. */
#define FOOTPRINT 0.75

typedef enum { INTERIOR, INLET, OUTLET, SLIP_WALL, NO_SLIP_WALL } FaceKind;

typedef struct {
  FaceKind kind;
  int      axis;
  int      outer;       /* on a boundary, which of the two cells lies outside the grid; else -1 */
  PetscInt cell[2][3];  /* before and behind the face */
  Number   edges[2][3]; /* its mean extents along the next two axes */
  Number   normal[3], area;
} Face;

static Number Parameter(const CfdSweep *sweep, CfdParameter which)
{
  return ((const Number *)sweep->parameters)[which];
}

/* ---- Geometry ---- */

/* The vector between two points whose indices count half cells. */
static void Span(const CfdSweep *sweep, const PetscInt from[3], const PetscInt to[3], Number span[3])
{
  const CfdGrid *grid  = &sweep->flow->grid;
  PetscReal      start = 1, end = 1;

  for (int d = 0; d < 3; d++) {
    span[d] = Constant(grid->position[d][to[d]] - grid->position[d][from[d]]);
    start *= grid->shape[d][from[d]];
    end *= grid->shape[d][to[d]];
  }
  span[1] += (end - start) * Parameter(sweep, CFD_BUMP);
}

/* Area and normal come from the diagonals, so the faces of a cell close exactly and a uniform flow stays uniform. */
static void MeasureFace(const CfdSweep *sweep, Face *face)
{
  const int first = (face->axis + 1) % 3, second = (face->axis + 2) % 3;
  PetscInt  corners[4][3];
  Number    rising[3], falling[3], oriented[3], scale;

  for (int c = 0; c < 4; c++) {
    for (int d = 0; d < 3; d++) corners[c][d] = 2 * (face->cell[1][d] + (d == first && c % 2) + (d == second && c / 2));
  }
  Span(sweep, corners[0], corners[3], rising);
  Span(sweep, corners[2], corners[1], falling);
  for (int d = 0; d < 3; d++) {
    face->edges[0][d] = 0.5 * (rising[d] + falling[d]);
    face->edges[1][d] = 0.5 * (rising[d] - falling[d]);
  }
  Cross(face->edges[0], face->edges[1], oriented);
  face->area = Root(Dot(oriented, oriented));
  scale      = Inverse(face->area);
  for (int d = 0; d < 3; d++) face->normal[d] = Times(scale, oriented[d]);
}

/* The face before a cell. */
static void FindFace(const CfdSweep *sweep, int axis, const PetscInt cell[3], Face *face)
{
  const CfdProblem *problem = &sweep->flow->problem;

  face->axis  = axis;
  face->outer = cell[axis] == 0 ? 0 : cell[axis] == problem->cells[axis] ? 1 : -1;
  if (face->outer < 0) face->kind = INTERIOR;
  else if (axis == 0) face->kind = face->outer ? OUTLET : INLET;
  else face->kind = axis == 1 && !face->outer && CfdIsViscous(problem) ? NO_SLIP_WALL : SLIP_WALL;
  for (int d = 0; d < 3; d++) {
    face->cell[0][d] = cell[d] - (d == axis);
    face->cell[1][d] = cell[d];
  }
  MeasureFace(sweep, face);
}

/* The gradients of the three indices at a face: across it, and along its two edges. */
static void IndexGradients(const CfdSweep *sweep, const Face *face, Number gradients[3][3])
{
  PetscInt centres[2][3];
  Number   across[3], scale;

  for (int side = 0; side < 2; side++)
    for (int d = 0; d < 3; d++) centres[side][d] = 2 * face->cell[side][d] + 1;
  /* An image lies as far behind a boundary as its cell lies before it. */
  if (face->outer >= 0) centres[face->outer][face->axis] = 2 * face->cell[1][face->axis];
  Span(sweep, centres[0], centres[1], across);
  for (int d = 0; d < 3 && face->outer >= 0; d++) across[d] *= 2;
  Cross(face->edges[0], face->edges[1], gradients[0]);
  Cross(face->edges[1], across, gradients[1]);
  Cross(across, face->edges[0], gradients[2]);
  scale = Inverse(Dot(across, gradients[0]));
  for (int i = 0; i < 3; i++)
    for (int d = 0; d < 3; d++) gradients[i][d] = Times(scale, gradients[i][d]);
}

/* ---- States ---- */

static const Number *Stored(const CfdSweep *sweep, const PetscInt cell[3])
{
  const CfdGrid *grid = &sweep->flow->grid;

  return (const Number *)sweep->state + (size_t)CfdBoxIndex(&grid->ghosted, cell) * grid->fields;
}

static void State(const CfdSweep *sweep, const PetscInt cell[3], Number state[FIELDS])
{
  const Number *here = Stored(sweep, cell);

  for (int f = 0; f < FIELDS; f++) state[f] = f < sweep->flow->grid.fields ? here[f] : Constant(0);
}

/* The change of the state per cell along an axis: a central difference, or a one-sided one beside a boundary. */
static void Slope(const CfdSweep *sweep, const PetscInt cell[3], int axis, Number slope[FIELDS])
{
  const CfdGrid  *grid   = &sweep->flow->grid;
  const Number   *here   = Stored(sweep, cell);
  const PetscInt  stride = CfdBoxStride(&grid->ghosted, axis) * grid->fields;
  const int       back = cell[axis] > 0, forth = cell[axis] + 1 < grid->cells[axis];
  const PetscReal weight = back && forth ? 0.5 : 1;

  slope[FIELDS - 1] = Constant(0);
  for (int f = 0; f < grid->fields; f++) slope[f] = weight * (here[f + forth * stride] - here[f - back * stride]);
}

/* A cell extends its state linearly to a face, as in Fromm's scheme. The slope fades where the pressure changes by
   more than SHOCK per cell, which keeps shocks from ringing and costs smooth flow a term of third order. */
static void Reconstruct(const CfdSweep *sweep, const Face *face, int side, Number state[FIELDS])
{
  Number slope[FIELDS], steepness, reach;

  State(sweep, face->cell[side], state);
  Slope(sweep, face->cell[side], face->axis, slope);
  steepness = slope[P] * (1 / SHOCK);
  reach     = (0.5 - side) * Inverse(Constant(1) + Times(steepness, steepness));
  for (int f = 0; f < FIELDS; f++) state[f] += Times(reach, slope[f]);
}

/* The image of a state, or of a change of state, behind a boundary: a wall turns the velocity back. */
static void Mirror(FaceKind kind, const Number normal[3], const Number inner[FIELDS], Number image[FIELDS])
{
  const PetscReal sign     = kind == NO_SLIP_WALL ? -1 : 1;
  Number          approach = Constant(0);

  if (kind == SLIP_WALL) approach = Dot(inner + U, normal);
  image[P] = inner[P];
  image[T] = inner[T];
  for (int d = 0; d < 3; d++) image[U + d] = sign * inner[U + d] - 2 * Times(approach, normal[d]);
}

/* The free stream, turned by the whole angle at half height and not at all at the walls, which it must follow. */
static void Inflow(const CfdSweep *sweep, const Face *face, Number state[FIELDS])
{
  const PetscReal height = sweep->flow->grid.position[1][2 * face->cell[1][1] + 1];
  Number          sine, cosine;

  SineAndCosine(PETSC_PI / 180 * PetscSinReal(PETSC_PI * height) * Parameter(sweep, CFD_ANGLE), &sine, &cosine);
  state[T]     = Constant(1);
  state[U]     = Times(Parameter(sweep, CFD_MACH), cosine);
  state[U + 1] = Times(Parameter(sweep, CFD_MACH), sine);
  state[U + 2] = Constant(0);
}

/* The state behind a boundary. The upwind flux takes from it just the waves that enter. */
static void OuterState(const CfdSweep *sweep, const Face *face, const Number inner[FIELDS], Number outer[FIELDS])
{
  if (face->kind == INLET) Inflow(sweep, face, outer);
  else Mirror(face->kind == OUTLET ? OUTLET : SLIP_WALL, face->normal, inner, outer);
  if (face->kind == INLET || face->kind == OUTLET) outer[P] = Constant(1 / CFD_GAMMA);
}

static void MeanAndJump(Number sides[2][FIELDS], Number mean[FIELDS], Number jump[FIELDS])
{
  for (int f = 0; f < FIELDS; f++) {
    mean[f] = 0.5 * (sides[0][f] + sides[1][f]);
    jump[f] = sides[1][f] - sides[0][f];
  }
}

/* ---- Fluxes per area ---- */

static void Convect(const CfdSweep *sweep, const Face *face, Number flux[FIELDS])
{
  Number sides[2][FIELDS], mean[FIELDS], jump[FIELDS];

  for (int side = 0; side < 2; side++)
    if (side != face->outer) Reconstruct(sweep, face, side, sides[side]);
  if (face->outer >= 0) OuterState(sweep, face, sides[1 - face->outer], sides[face->outer]);
  MeanAndJump(sides, mean, jump);
  UpwindFlux(mean, jump, face->normal, Parameter(sweep, CFD_MACH), flux);
}

/* The mean and the jump over a face of the states of its cells (turn 0), or of their changes along an edge (1, 2). */
static void Straddle(const CfdSweep *sweep, const Face *face, int turn, Number mean[FIELDS], Number jump[FIELDS])
{
  Number sides[2][FIELDS];

  for (int side = 0; side < 2; side++) {
    if (side == face->outer) continue;
    if (turn) Slope(sweep, face->cell[side], (face->axis + turn) % 3, sides[side]);
    else State(sweep, face->cell[side], sides[side]);
  }
  if (face->outer >= 0) Mirror(face->kind, face->normal, sides[1 - face->outer], sides[face->outer]);
  MeanAndJump(sides, mean, jump);
}

static void Diffuse(const CfdSweep *sweep, const Face *face, Number flux[FIELDS])
{
  const Number viscosity = Times(Parameter(sweep, CFD_MACH), Inverse(Parameter(sweep, CFD_REYNOLDS)));
  Number       indices[3][3], gradient[FIELDS][3] = {0}, state[FIELDS], change[FIELDS], unused[FIELDS];

  IndexGradients(sweep, face, indices);
  for (int turn = 0; turn < 3; turn++) {
    if ((face->axis + turn) % 3 >= sweep->flow->grid.dimension) continue;
    Straddle(sweep, face, turn, turn ? change : state, turn ? unused : change);
    for (int f = T; f < sweep->flow->grid.fields; f++)
      for (int d = 0; d < 3; d++) gradient[f][d] += Times(change[f], indices[turn][d]);
  }
  SubtractDiffusion(state, gradient, face->normal, viscosity, flux);
  if (face->kind == SLIP_WALL || face->kind == NO_SLIP_WALL) flux[ENERGY] = Constant(0);
}

/* ---- The balance ---- */

/* The force on the bump's part of a face of the lower wall, less that of the free stream's pressure, over the dynamic
   pressure. */
static Number WallForce(const CfdSweep *sweep, const Face *face, const Number flux[FIELDS])
{
  const PetscReal *x       = &sweep->flow->grid.position[0][2 * face->cell[1][0]];
  const PetscReal  covered = PetscMax(PetscMin(x[2], FOOTPRINT) - PetscMax(x[0], -FOOTPRINT), 0) / (x[2] - x[0]);
  const int        along   = (int)sweep->flow->problem.force;
  const Number     mach    = Parameter(sweep, CFD_MACH);
  const Number     load    = face->normal[along] * (1 / CFD_GAMMA) - flux[MOMENTUM + along];

  return covered * Times(Times(face->area, load), Inverse(0.5 * Times(mach, mach)));
}

/* Takes the flux through the face before a cell from one of its cells, and gives it to the other. */
static void Exchange(const CfdSweep *sweep, int axis, const PetscInt cell[3])
{
  const CfdGrid *grid = &sweep->flow->grid;
  Face           face;
  Number         flux[FIELDS];

  FindFace(sweep, axis, cell, &face);
  Convect(sweep, &face, flux);
  if (CfdIsViscous(&sweep->flow->problem)) Diffuse(sweep, &face, flux);
  if (axis == 1 && face.outer == 0)
    ((Number *)sweep->force)[CfdBoxIndex(&grid->owned, cell)] = WallForce(sweep, &face, flux);
  for (int f = 0; f < FIELDS; f++) flux[f] = Times(face.area, flux[f]);
  for (int side = 0; side < 2; side++) {
    if (!CfdBoxHolds(&grid->owned, face.cell[side])) continue;
    Number *net = (Number *)sweep->residual + CfdBoxIndex(&grid->owned, face.cell[side]) * grid->fields;

    for (int f = 0; f < grid->fields; f++) net[f] += (1.0 - 2 * side) * flux[f];
  }
}

static void Sweep(const CfdSweep *sweep)
{
  const CfdGrid *grid     = &sweep->flow->grid;
  Number        *residual = (Number *)sweep->residual;
  PetscInt       cell[3];

  memset(residual, 0, sizeof(Number) * grid->fields * CfdBoxSize(&grid->owned));
  for (int axis = 0; axis < grid->dimension; axis++) {
    CfdBox faces = grid->owned;

    faces.end[axis]++;
    CFD_FOR_CELLS (cell, faces) Exchange(sweep, axis, cell);
  }
  CFD_FOR_CELLS (cell, grid->owned) {
    Number state[FIELDS], net[FIELDS] = {0};

    State(sweep, cell, state);
    for (int f = 0; f < grid->fields; f++) net[f] = residual[f];
    Symmetrise(state, net);
    for (int f = 0; f < grid->fields; f++) *residual++ = net[f];
  }
}

#endif

/* The exact Jacobian, by dual numbers and a colouring of the grid.

   No equation sees two cells of one colour, so one sweep differentiates with respect to all the cells of a colour, and
   to all their fields in separate lanes. It yields one block of each block row. */
#include "cfd/sweep.h"

enum { MOST_OFFSETS = 25, MOST_COLOURS = 125 };

/* The cells that the equations of a cell depend on, and a colouring (i, j, k) . steps modulo `colours`. */
typedef struct {
  int size, offsets[MOST_OFFSETS][3];
  int colours, steps[3];
  int by_colour[MOST_COLOURS]; /* which offset changes the colour by so much, or -1 */
} Stencil;

/* Reconstruction reaches two cells along each axis. The viscous stress adds the cells across each edge. */
static PetscBool IsCoupled(const CfdFlow *flow, const PetscInt offset[3])
{
  PetscInt distance = 0, axes = 0;

  for (int d = 0; d < 3; d++) {
    distance += PetscAbsInt(offset[d]);
    axes += offset[d] != 0;
  }
  if (flow->grid.dimension == 2 && offset[2]) return PETSC_FALSE;
  return distance <= 2 && (axes <= 1 || CfdIsViscous(&flow->problem));
}

static int Colour(const Stencil *stencil, PetscInt i, PetscInt j, PetscInt k)
{
  const PetscInt sum = i * stencil->steps[0] + j * stencil->steps[1] + k * stencil->steps[2];

  return (int)((sum % stencil->colours + stencil->colours) % stencil->colours);
}

/* Fills `by_colour`, unless two offsets have one colour. */
static PetscBool TryColouring(Stencil *stencil)
{
  for (int c = 0; c < stencil->colours; c++) stencil->by_colour[c] = -1;
  for (int n = 0; n < stencil->size; n++) {
    const int *offset = stencil->offsets[n];
    int       *holder = &stencil->by_colour[Colour(stencil, offset[0], offset[1], offset[2])];

    if (*holder >= 0) return PETSC_FALSE;
    *holder = n;
  }
  return PETSC_TRUE;
}

/* Finds the linear colouring with the fewest colours. Steps of 1, 5 and 25 with 125 colours always serve. */
static Stencil FindStencil(const CfdFlow *flow)
{
  const CfdBox reach   = {{-2, -2, -2}, {3, 3, 3}};
  Stencil      stencil = {.steps = {1}};
  PetscInt     offset[3];

  CFD_FOR_CELLS (offset, reach) {
    if (!IsCoupled(flow, offset)) continue;
    for (int d = 0; d < 3; d++) stencil.offsets[stencil.size][d] = (int)offset[d];
    stencil.size++;
  }
  for (stencil.colours = PetscMax(stencil.size, 1);; stencil.colours++)
    for (stencil.steps[1] = 0; stencil.steps[1] < stencil.colours; stencil.steps[1]++)
      for (stencil.steps[2] = 0; stencil.steps[2] < stencil.colours; stencil.steps[2]++)
        if (TryColouring(&stencil)) return stencil;
}

/* Finds the cell at an offset, and returns whether it lies in the grid. */
static PetscBool Neighbour(const CfdGrid *grid, const PetscInt cell[3], const int offset[3], PetscInt neighbour[3])
{
  for (int d = 0; d < 3; d++) neighbour[d] = cell[d] + offset[d];
  return CfdBoxHolds(&grid->ghosted, neighbour);
}

static PetscErrorCode Preallocate(const CfdGrid *grid, const Stencil *stencil, Mat matrix)
{
  PetscInt *near, *far, cell[3], neighbour[3];

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(CfdBoxSize(&grid->owned), &near, CfdBoxSize(&grid->owned), &far));
  CFD_FOR_CELLS (cell, grid->owned) {
    for (int n = 0; n < stencil->size; n++) {
      if (!Neighbour(grid, cell, stencil->offsets[n], neighbour)) continue;
      (CfdBoxHolds(&grid->owned, neighbour) ? near : far)[CfdBoxIndex(&grid->owned, cell)]++;
    }
  }
  PetscCall(MatXAIJSetPreallocation(matrix, grid->fields, near, far, NULL, NULL));
  PetscCall(PetscFree2(near, far));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdJacobianCreate(const CfdFlow *flow, Mat *jacobian)
{
  const CfdGrid         *grid    = &flow->grid;
  const Stencil          stencil = FindStencil(flow);
  const PetscInt         rows    = CfdBoxSize(&grid->owned) * grid->fields;
  ISLocalToGlobalMapping numbering;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)grid->da), jacobian));
  PetscCall(MatSetSizes(*jacobian, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*jacobian, grid->fields));
  PetscCall(MatSetType(*jacobian, MATBAIJ));
  PetscCall(MatSetFromOptions(*jacobian));
  PetscCall(Preallocate(grid, &stencil, *jacobian));
  PetscCall(DMGetLocalToGlobalMapping(grid->da, &numbering));
  PetscCall(MatSetLocalToGlobalMapping(*jacobian, numbering, numbering));
  PetscCall(MatSetOption(*jacobian, MAT_STRUCTURALLY_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes field f of the cells of one colour the variable of lane f + 1, and all other cells constant. */
static void Seed(const CfdSweep *sweep, const Stencil *stencil, int colour)
{
  const CfdGrid *grid   = &sweep->flow->grid;
  PetscReal     *number = sweep->state;
  PetscInt       cell[3];

  CFD_FOR_CELLS (cell, grid->ghosted) {
    const PetscReal seed = Colour(stencil, cell[0], cell[1], cell[2]) == colour;

    for (int f = 0; f < grid->fields; f++, number += CFD_LANES) number[f + 1] = seed;
  }
}

/* Stores the derivatives of each cell's equations and force with respect to the one cell of that colour that it sees.
     force_gradient  in,out  over the ghosted cells */
static PetscErrorCode Harvest(const CfdSweep *sweep, const Stencil *stencil, int colour, Mat jacobian,
                              PetscReal force_gradient[])
{
  const CfdGrid *grid   = &sweep->flow->grid;
  const int      fields = grid->fields;
  PetscInt       cell[3], seen[3];
  PetscReal      block[CFD_MOST_FIELDS * CFD_MOST_FIELDS];

  PetscFunctionBegin;
  CFD_FOR_CELLS (cell, grid->owned) {
    const int n = stencil->by_colour[Colour(stencil, colour - cell[0], -cell[1], -cell[2])];

    if (n < 0 || !Neighbour(grid, cell, stencil->offsets[n], seen)) continue;
    const size_t   owned = CfdBoxIndex(&grid->owned, cell);
    const PetscInt row = CfdBoxIndex(&grid->ghosted, cell), column = CfdBoxIndex(&grid->ghosted, seen);

    for (int f = 0; f < fields; f++) {
      for (int e = 0; e < fields; e++)
        block[e * fields + f] = sweep->residual[(owned * fields + e) * CFD_LANES + f + 1];
      force_gradient[column * fields + f] += sweep->force[owned * CFD_LANES + f + 1];
    }
    PetscCall(MatSetValuesBlockedLocal(jacobian, 1, &row, 1, &column, block, INSERT_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdJacobian(const CfdFlow *flow, Vec state, Mat jacobian, Vec force_gradient)
{
  const Stencil stencil = FindStencil(flow);
  CfdSweep      sweep;
  Vec           ghosted;
  PetscReal    *gradient;

  PetscFunctionBegin;
  PetscCall(CfdSweepCreate(flow, CFD_LANES, state, &sweep));
  PetscCall(DMGetLocalVector(flow->grid.da, &ghosted));
  PetscCall(VecZeroEntries(ghosted));
  PetscCall(VecGetArray(ghosted, &gradient));
  for (int colour = 0; colour < stencil.colours; colour++) {
    Seed(&sweep, &stencil, colour);
    CfdSweepDual(&sweep);
    PetscCall(Harvest(&sweep, &stencil, colour, jacobian, gradient));
  }
  PetscCall(VecRestoreArray(ghosted, &gradient));
  if (force_gradient) {
    PetscCall(VecZeroEntries(force_gradient));
    PetscCall(DMLocalToGlobal(flow->grid.da, ghosted, ADD_VALUES, force_gradient));
  }
  PetscCall(DMRestoreLocalVector(flow->grid.da, &ghosted));
  PetscCall(CfdSweepDestroy(&sweep));
  PetscCall(MatAssemblyBegin(jacobian, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(jacobian, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

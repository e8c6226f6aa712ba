#include "cfd/grid.h"

/* The channel is 3 long, 1 high and 1 wide. Its cells crowd towards the bump and the lower wall. */
static PetscReal Position(int axis, PetscReal fraction, PetscBool clustered)
{
  const PetscReal along = 1.2, across = clustered ? 3.0 : 1.0;

  if (axis == 0) return 1.5 * PetscSinhReal(along * (2 * fraction - 1)) / PetscSinhReal(along);
  if (axis == 1) return (PetscExpReal(across * fraction) - 1) / (PetscExpReal(across) - 1);
  return fraction - 0.5;
}

/* The factor of the bump's displacement that belongs to one axis. */
static PetscReal Shape(int axis, PetscReal position, int dimension)
{
  if (axis == 0) return PetscExpReal(-16 * position * position);
  if (axis == 1) return 1 - position;
  return dimension == 2 ? 1 : PetscSqr(PetscCosReal(PETSC_PI * position));
}

static PetscErrorCode Tabulate(CfdGrid *grid, int axis, PetscBool clustered)
{
  const PetscInt halves = 2 * grid->cells[axis];

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(halves + 1, &grid->position[axis], halves + 1, &grid->shape[axis]));
  for (PetscInt i = 0; i <= halves; i++) {
    grid->position[axis][i] = Position(axis, (PetscReal)i / halves, clustered);
    grid->shape[axis][i]    = Shape(axis, grid->position[axis][i], grid->dimension);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The faces between boxes, per cell of the grid; infinite if a box would be too narrow. */
static PetscReal CutArea(const PetscInt cells[3], const PetscInt boxes[3])
{
  PetscReal area = 0;

  for (int d = 0; d < 3; d++) {
    if (boxes[d] > 1 && boxes[d] * CFD_STENCIL_WIDTH > cells[d]) return PETSC_MAX_REAL;
    area += (PetscReal)(boxes[d] - 1) / cells[d];
  }
  return area;
}

PetscBool CfdGridCut(const PetscInt cells[3], PetscInt count, PetscInt boxes[3])
{
  PetscReal least = PETSC_MAX_REAL;

  for (PetscInt x = 1; x <= PetscMin(count, cells[0]); x++) {
    for (PetscInt y = 1; count % x == 0 && y <= PetscMin(count / x, cells[1]); y++) {
      const PetscInt trial[3] = {x, y, count / x / y};

      if (x * y * trial[2] != count || CutArea(cells, trial) >= least) continue;
      least = CutArea(cells, trial);
      for (int d = 0; d < 3; d++) boxes[d] = trial[d];
    }
  }
  return least < PETSC_MAX_REAL ? PETSC_TRUE : PETSC_FALSE;
}

static PetscErrorCode CreateLayout(MPI_Comm comm, CfdGrid *grid)
{
  const DMBoundaryType none     = DM_BOUNDARY_NONE;
  const PetscInt      *cells    = grid->cells;
  PetscInt             ranks[3] = {1, 1, 1};
  PetscMPIInt          size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCheck(CfdGridCut(cells, size, ranks), comm, PETSC_ERR_USER_INPUT,
             "The grid cannot be cut into %d boxes that are %d cells wide: use a finer grid or other ranks", size,
             CFD_STENCIL_WIDTH);
  if (grid->dimension == 2) {
    PetscCall(DMDACreate2d(comm, none, none, DMDA_STENCIL_BOX, cells[0], cells[1], ranks[0], ranks[1], grid->fields,
                           CFD_STENCIL_WIDTH, NULL, NULL, &grid->da));
  } else {
    PetscCall(DMDACreate3d(comm, none, none, none, DMDA_STENCIL_BOX, cells[0], cells[1], cells[2], ranks[0], ranks[1],
                           ranks[2], grid->fields, CFD_STENCIL_WIDTH, NULL, NULL, NULL, &grid->da));
  }
  PetscCall(DMSetUp(grid->da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdGridCreate(MPI_Comm comm, const PetscInt cells[3], PetscBool clustered, CfdGrid *grid)
{
  DMDALocalInfo my;
  double        rows;

  PetscFunctionBegin;
  *grid        = (CfdGrid){.dimension = cells[2] == 1 ? 2 : 3, .cells = {cells[0], cells[1], cells[2]}};
  grid->fields = grid->dimension + 2;
  rows         = grid->fields;
  for (int d = 0; d < grid->dimension; d++) {
    PetscCheck(cells[d] >= CFD_FEWEST_CELLS, comm, PETSC_ERR_ARG_OUTOFRANGE,
               "-grid needs at least %d cells along each axis, not %" PetscInt_FMT, CFD_FEWEST_CELLS, cells[d]);
    rows *= (double)cells[d];
  }
  PetscCheck(rows < (double)PETSC_MAX_INT, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-grid gives %g unknowns, more than this PETSc can number: build with 64-bit indices", rows);
  PetscCall(CreateLayout(comm, grid));
  PetscCall(DMDAGetLocalInfo(grid->da, &my));
  grid->owned   = (CfdBox){{my.xs, my.ys, my.zs}, {my.xs + my.xm, my.ys + my.ym, my.zs + my.zm}};
  grid->ghosted = (CfdBox){{my.gxs, my.gys, my.gzs}, {my.gxs + my.gxm, my.gys + my.gym, my.gzs + my.gzm}};
  for (int d = 0; d < 3; d++) PetscCall(Tabulate(grid, d, clustered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdGridDestroy(CfdGrid *grid)
{
  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) PetscCall(PetscFree2(grid->position[d], grid->shape[d]));
  PetscCall(DMDestroy(&grid->da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void CfdGridPoint(const CfdGrid *grid, PetscReal bump, const PetscInt halves[3], PetscReal point[3])
{
  for (int d = 0; d < 3; d++) {
    point[d] = grid->position[d][halves[d]];
    bump *= grid->shape[d][halves[d]];
  }
  point[1] += bump;
}

/* The cells of `from` around the centre of a cell of `to`, numbered as on one rank, and their weights. */
static void Surround(const CfdGrid *from, const CfdGrid *to, const PetscInt cell[3], PetscInt sources[],
                     PetscReal weights[])
{
  for (int corner = 0; corner < 1 << to->dimension; corner++) {
    sources[corner] = 0;
    weights[corner] = 1;
    for (int d = to->dimension - 1; d >= 0; d--) {
      const PetscReal place = (cell[d] + 0.5) * from->cells[d] / to->cells[d] - 0.5;
      const PetscInt  below = PetscClipInterval((PetscInt)place, 0, from->cells[d] - 2);
      const int       above = corner >> d & 1;

      sources[corner] = sources[corner] * from->cells[d] + below + above;
      weights[corner] *= above ? place - below : 1 - (place - below);
    }
  }
}

PetscErrorCode CfdGridInterpolate(const CfdGrid *from, Vec source, const CfdGrid *to, Vec target)
{
  const PetscInt corners = 1 << to->dimension;
  PetscInt       cell[3], row, sources[8];
  PetscReal      weights[8];
  AO             ordering;
  Mat            scalar, interpolation;

  PetscFunctionBegin;
  PetscCall(DMDAGetAO(from->da, &ordering));
  PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)to->da), CfdBoxSize(&to->owned), CfdBoxSize(&from->owned),
                         PETSC_DETERMINE, PETSC_DETERMINE, corners, NULL, corners, NULL, &scalar));
  PetscCall(MatGetOwnershipRange(scalar, &row, NULL));
  CFD_FOR_CELLS (cell, to->owned) {
    Surround(from, to, cell, sources, weights);
    for (int c = 0; c < corners; c++) sources[c] *= to->fields;
    PetscCall(AOApplicationToPetsc(ordering, corners, sources));
    for (int c = 0; c < corners; c++) sources[c] /= to->fields;
    PetscCall(MatSetValues(scalar, 1, &row, corners, sources, weights, INSERT_VALUES));
    row++;
  }
  PetscCall(MatAssemblyBegin(scalar, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(scalar, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateMAIJ(scalar, to->fields, &interpolation));
  PetscCall(MatMult(interpolation, source, target));
  PetscCall(MatDestroy(&interpolation));
  PetscCall(MatDestroy(&scalar));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The discretisation against closed forms, and the multigrid on hard media. ranks: 1 2 3 4 */
#include "darcy/medium.h"

/* p = sin(pi x) cos(pi y) cos(pi z) in the unit cube, with K = exp(x) diag(1, 2, 3). */
static PetscReal Smooth(const DarcyGrid *grid, PetscInt n, PetscReal *k, PetscReal *source)
{
  const DarcyCell cell = DarcyCellAt(grid, n);
  PetscReal       x[3];

  for (int axis = 0; axis < 3; axis++) x[axis] = ((PetscReal)cell.at[axis] + 0.5) * grid->box.spacing[axis];
  const PetscReal across = cos(PETSC_PI * x[1]) * cos(PETSC_PI * x[2]), pressure = sin(PETSC_PI * x[0]) * across;

  *k      = exp(x[0]);
  *source = *k * PETSC_PI * (6 * PETSC_PI * pressure - cos(PETSC_PI * x[0]) * across);
  return pressure;
}

static PetscErrorCode SmoothError(PetscInt m, PetscReal *error)
{
  const TestMedium medium = {.size = {3 * m, 2 * m, m}, .spacing = {1.0 / (3 * m), 0.5 / m, 1.0 / m}};
  DarcyGrid        grid;
  DarcyFlow        flow;
  PetscReal       *pressure, k, source;
  PetscInt         iterations;

  PetscFunctionBegin;
  PetscCall(TestMediumCreate(medium, &grid, &flow));
  flow.boundary[0].value = 0;
  for (PetscInt n = 0; n < grid.cells; n++) {
    (void)Smooth(&grid, n, &k, &source);
    for (int axis = 0; axis < 3; axis++) flow.permeability[axis][n] = (axis + 1) * k;
    flow.source[n] = source / DarcyVolume(medium.size);
  }
  PetscCall(TestMediumSolve(&flow, 1e-10, &pressure, &iterations));
  *error = 0;
  for (PetscInt n = 0; n < grid.cells; n++) *error = fmax(*error, fabs(pressure[n] - Smooth(&grid, n, &k, &source)));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, error, 1, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  PetscCall(PetscFree(pressure));
  PetscCall(TestMediumDestroy(&grid, &flow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SecondOrder(void)
{
  PetscReal coarse = 0, fine = 1;

  PetscFunctionBegin;
  PetscCall(SmoothError(8, &coarse));
  PetscCall(SmoothError(16, &fine));
  EXPECT(fabs(log2(coarse / fine) - 2) < 0.1, "the errors %g and %g are not of second order", coarse, fine);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LayersGiveTheirMeans(void)
{
  PetscFunctionBegin;
  for (int layered = 0; layered < 3; layered++) {
    const TestMedium medium = {.size = {7, 6, 5}, .spacing = {2, 3, 0.5}};
    const PetscInt   layers = medium.size[layered];
    PetscReal       *pressure, mean = 0;
    DarcyGrid        grid;
    DarcyFlow        flow;
    DarcyBalance     balance;
    PetscInt         iterations;

    PetscCall(TestMediumCreate(medium, &grid, &flow));
    for (PetscInt n = 0; n < grid.cells; n++)
      for (int axis = 0; axis < 3; axis++)
        flow.permeability[axis][n] = exp(4 * TestRandom(1, DarcyCellAt(&grid, n).at[layered]));
    for (PetscInt layer = 0; layer < layers; layer++) mean += exp((layered ? 4 : -4) * TestRandom(1, layer)) / layers;
    PetscCall(TestMediumSolve(&flow, 1e-12, &pressure, &iterations));
    PetscCall(DarcyFlowBalance(&flow, pressure, &balance));
    EXPECT(fabs(balance.effective_permeability * (layered ? 1 / mean : mean) - 1) < 1e-11,
           "layers across axis %d give %g", layered, balance.effective_permeability);
    EXPECT(balance.imbalance < 1e-8, "the imbalance is %g", balance.imbalance);
    PetscCall(PetscFree(pressure));
    PetscCall(TestMediumDestroy(&grid, &flow));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Anisotropy along each axis, high contrast, holes near the percolation threshold, lines, and ranks without cells. */
static PetscErrorCode MultigridIsRobust(void)
{
  const TestMedium media[] = {{{31, 23, 17}, {1, 1, 1}, 2, 5, 0},    {{31, 23, 17}, {1, 1, 0.02}, 2, 5, 0},
                              {{31, 23, 17}, {1, 30, 1}, 2, 5, 0},   {{31, 23, 17}, {0.05, 1, 1}, 2, 5, 0},
                              {{31, 23, 17}, {1, 1, 1}, 4, 1, 0},    {{31, 23, 17}, {1, 1, 1}, 1, 3, 0.6},
                              {{127, 90, 1}, {1, 1, 1}, 3, 4, 0.35}, {{60, 1, 45}, {25, 25, 2}, 2, 3, 0},
                              {{3000, 1, 1}, {1, 1, 1}, 1, 3, 0},    {{2, 1, 1}, {1, 1, 1}, 1, 1, 0},
                              {{1, 1, 1}, {1, 1, 1}, 1, 1, 0}};

  PetscFunctionBegin;
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(media); m++) {
    PetscReal *pressure;
    DarcyGrid  grid;
    DarcyFlow  flow;
    PetscInt   iterations = 0;

    PetscCall(TestMediumCreate(media[m], &grid, &flow));
    PetscCall(TestMediumSolve(&flow, 1e-8, &pressure, &iterations));
    EXPECT(iterations <= (media[m].size[1] * media[m].size[2] == 1 ? 50 : 36), "medium %d took %d iterations", (int)m,
           (int)iterations);
    PetscCall(PetscFree(pressure));
    PetscCall(TestMediumDestroy(&grid, &flow));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnitsDoNotMatter(void)
{
  PetscInt  iterations[3];
  PetscReal effective[3];

  PetscFunctionBegin;
  for (int n = 0; n < 3; n++) {
    const PetscReal unit = pow(1e40, n - 1);
    PetscReal      *pressure;
    DarcyGrid       grid;
    DarcyFlow       flow;
    DarcyBalance    balance;

    PetscCall(TestMediumCreate((TestMedium){{20, 15, 10}, {1, 1, 1}, 2, 3, 0.1}, &grid, &flow));
    for (PetscInt c = 0; c < 3 * grid.cells; c++) flow.permeability[c % 3][c / 3] *= unit;
    PetscCall(TestMediumSolve(&flow, 1e-8, &pressure, &iterations[n]));
    PetscCall(DarcyFlowBalance(&flow, pressure, &balance));
    effective[n] = balance.effective_permeability / unit;
    EXPECT(fabs(effective[n] / effective[0] - 1) < 1e-10 && labs((long)(iterations[n] - iterations[0])) <= 1,
           "the unit %g gives %g in %d iterations", unit, effective[n], (int)iterations[n]);
    PetscCall(PetscFree(pressure));
    PetscCall(TestMediumDestroy(&grid, &flow));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(SecondOrder), TEST_CASE(LayersGiveTheirMeans), TEST_CASE(MultigridIsRobust),
                            TEST_CASE(UnitsDoNotMatter)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/* The statistics of the random field, and its independence of the ranks. ranks: 1 2 3 4 */
#include "darcy/field.h"
#include "support/problems.h"

static const PetscReal UNIT[3] = {1, 1, 1};

static PetscErrorCode Draw(MPI_Comm comm, const PetscInt size[3], DarcyField field, DarcyGrid *grid,
                           PetscReal *values[])
{
  PetscFunctionBegin;
  PetscCall(DarcyGridCreate(comm, size, UNIT, (DarcyLayout){0}, grid));
  PetscCall(PetscMalloc1(grid->cells, values));
  PetscCall(DarcyFieldDraw(grid, &field, *values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean of (Y(x) - mean) (Y(x + lag) - mean) over the pairs of cells that share a rank. */
static PetscErrorCode Covariance(const DarcyGrid *grid, const PetscReal values[], PetscReal mean, const PetscInt lag[3],
                                 PetscReal *covariance)
{
  const PetscInt *count = grid->box.count, origin[3] = {0};
  PetscReal       sums[2] = {0};

  PetscFunctionBegin;
  for (PetscInt n = 0; n < grid->cells; n++) {
    const DarcyCell cell = DarcyUnflatten(origin, count, n);

    if (cell.at[0] + lag[0] >= count[0] || cell.at[1] + lag[1] >= count[1] || cell.at[2] + lag[2] >= count[2]) continue;
    sums[0] += (values[n] - mean) * (values[n + DarcyFlatten(count, lag)] - mean);
    sums[1]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPIU_SUM, grid->box.comm));
  *covariance = sums[0] / sums[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStatistics(const PetscInt size[3], DarcyField field)
{
  const PetscInt lags[][3] = {{0, 0, 0}, {1, 0, 0}, {4, 0, 0}, {8, 0, 0}, {0, 2, 0}, {4, 2, 0}, {0, 0, 1}, {0, 0, 2}};
  PetscReal     *values, sum = 0;
  DarcyGrid      grid;

  PetscFunctionBegin;
  PetscCall(Draw(PETSC_COMM_WORLD, size, field, &grid, &values));
  for (PetscInt n = 0; n < grid.cells; n++) sum += values[n];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  EXPECT(fabs(sum / DarcyVolume(size) - field.mean) < 0.07 * field.sigma, "the mean is %g", sum / DarcyVolume(size));
  for (size_t l = 0; l < PETSC_STATIC_ARRAY_LENGTH(lags) && lags[l][2] < size[2]; l++) {
    PetscReal covariance = 0, distance = 0;

    for (int axis = 0; axis < 3; axis++) distance = hypot(distance, (PetscReal)lags[l][axis] / field.lambda[axis]);
    PetscCall(Covariance(&grid, values, field.mean, lags[l], &covariance));
    covariance /= PetscSqr(field.sigma);
    EXPECT(fabs(covariance - exp(-distance)) < 0.04, "lag %d has the correlation %g, not %g", (int)l, covariance,
           exp(-distance));
  }
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasItsStatistics(void)
{
  PetscFunctionBegin;
  PetscCall(CheckStatistics((PetscInt[3]){500, 400, 1}, (DarcyField){-3, 2, {4, 2, 1}, 1}));
  PetscCall(CheckStatistics((PetscInt[3]){100, 70, 60}, (DarcyField){1, 0.5, {4, 2, 1}, 2}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A periodic field would tie the two ends together. */
static PetscErrorCode EndsAreFarApart(void)
{
  PetscReal *values, covariance = 1;
  DarcyGrid  grid;

  PetscFunctionBegin;
  PetscCall(Draw(PETSC_COMM_WORLD, (PetscInt[3]){16, 4000, 1}, (DarcyField){0, 1, {8, 0, 0}, 1}, &grid, &values));
  PetscCall(Covariance(&grid, values, 0, (PetscInt[3]){15, 0, 0}, &covariance));
  EXPECT(fabs(covariance - exp(-15.0 / 8)) < 0.05, "the ends have the correlation %g", covariance);
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsTheSameOnOneRank(void)
{
  const PetscInt   sizes[][3] = {{13, 9, 7}, {20, 11, 1}, {9, 1, 8}, {1, 30, 1}, {2, 1, 1}, {1, 1, 1}};
  const DarcyField field      = {0, 1, {3, 2, 4}, 7};

  PetscFunctionBegin;
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(sizes); s++) {
    PetscReal *values, *whole, error = 0;
    DarcyGrid  grid, alone;

    PetscCall(Draw(PETSC_COMM_WORLD, sizes[s], field, &grid, &values));
    PetscCall(Draw(PETSC_COMM_SELF, sizes[s], field, &alone, &whole));
    for (PetscInt n = 0; n < grid.cells; n++) {
      const DarcyCell cell = DarcyCellAt(&grid, n);

      error += fabs(values[n] - whole[DarcyFlatten(sizes[s], cell.at)]);
    }
    EXPECT(error < 1e-10 && whole[0] != 0, "grid %d differs by %g", (int)s, error);
    PetscCall(PetscFree(values));
    PetscCall(PetscFree(whole));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(HasItsStatistics), TEST_CASE(EndsAreFarApart), TEST_CASE(IsTheSameOnOneRank)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

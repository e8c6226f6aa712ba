/* The discretisation against closed forms, and the multigrid on hard media. ranks: 1 2 3 4 */
#include "darcy/field.h"
#include "darcy/flow.h"
#include "support/problems.h"
#include <aras.h>

typedef struct {
  PetscInt  size[3];
  PetscReal spacing[3];
  PetscReal sigma, lambda; /* of ln k */
  PetscReal holes;         /* the share of inactive cells */
} TestMedium;

typedef struct {
  DarcyGrid    grid;
  DarcyRock    rock;
  DarcyNetwork network;
  DarcyFlow    flow;
  PetscInt     iterations;
  PetscReal    effective, imbalance;
} Problem;

#define FOR_CELLS(walk, problem)                                                                                       \
  for (ArasWindowWalk walk = ArasWindowStart(&(problem).rock.model.window);                                            \
       ArasWindowNext(&(problem).rock.model.window, &(walk));)

/* Makes the rock, whose permeability the caller may change. */
static PetscErrorCode Create(TestMedium medium, Problem *problem)
{
  const DarcyField field = {.sigma = medium.sigma, .lambda = {medium.lambda, medium.lambda, medium.lambda}, .seed = 3};
  const DarcyGrid *grid  = &problem->grid;
  PetscReal       *k;

  PetscFunctionBegin;
  PetscCall(DarcyGridCreate(PETSC_COMM_WORLD, medium.size, medium.spacing, (DarcyLayout){0}, &problem->grid));
  DarcyRockStart(grid, &problem->rock);
  PetscCall(DarcyWindowCreate(grid, NULL, false, &problem->rock.model.window));
  PetscCall(DarcyRockSetGeometry(&problem->rock));
  PetscCall(PetscMalloc1(grid->cells, &k));
  PetscCall(DarcyFieldDraw(grid, &field, k));
  for (PetscInt n = 0; n < grid->cells; n++) {
    const DarcyCell cell = DarcyCellAt(grid, n);

    k[n] = TestRandom(5, DarcyFlatten(medium.size, cell.at)) < 2 * medium.holes - 1 ? 0 : exp(k[n]);
  }
  PetscCall(DarcyRockSetPermeability(&problem->rock, k));
  PetscCall(PetscFree(k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the flow, with this pressure on the low face across x and 0 on the high one. */
static PetscErrorCode Connect(Problem *problem, PetscReal inlet)
{
  const DarcyNetwork *network = &problem->network;

  PetscFunctionBegin;
  PetscCall(DarcyRockSetUp(&problem->rock));
  PetscCall(DarcyNetworkCreate(&problem->rock, NULL, false, &problem->network));
  PetscCall(DarcyFlowCreate(&problem->network, 0, &problem->flow));
  for (const DarcySide *side = network->sides; side < network->sides + network->side_count; side++)
    if (side->face < 2)
      PetscCall(DarcyFlowAddContact(
          &problem->flow, (DarcyContact){side->cell, side->face, side->transmissibility, side->face ? 0 : inlet, 0}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass of flexible CG with the multigrid. */
static PetscErrorCode Solve(Problem *problem, PetscReal tolerance)
{
  DarcyFlow   *flow = &problem->flow;
  DarcyBalance balance;
  PetscReal    residual, power;
  Mat          matrix;
  Vec          b, x;
  KSP          solver;
  PC           pc;

  PetscFunctionBegin;
  PetscCall(DarcyFlowSetUp(flow));
  PetscCall(DarcyFlowStart(flow, 0));
  PetscCall(DarcyFlowAssemble(flow, &matrix));
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(DarcyFlowRightHandSide(flow, matrix, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver));
  PetscCall(KSPSetOperators(solver, matrix, matrix));
  PetscCall(KSPSetType(solver, KSPFCG));
  PetscCall(KSPSetNormType(solver, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(solver, tolerance, 0, 1e30, 100));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCAGGREGATION));
  PetscCall(KSPSetFromOptions(solver));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(KSPGetIterationNumber(solver, &problem->iterations));
  PetscCall(TestResidual(matrix, b, x, &residual));
  EXPECT(residual < 10 * tolerance, "the residual is %g after %d iterations", residual, (int)problem->iterations);
  PetscCall(DarcyFlowCorrect(flow, x));
  PetscCall(DarcyFlowResidual(flow, &flow->state, b, &balance));
  PetscCall(DarcyFlowPower(flow, &power));
  problem->effective = DarcyBlockPermeability(&problem->network, 0, 0, 0, power);
  problem->imbalance = balance.error / balance.whole;
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Problem *problem)
{
  PetscFunctionBegin;
  PetscCall(DarcyFlowDestroy(&problem->flow));
  PetscCall(DarcyNetworkDestroy(&problem->network));
  PetscCall(DarcyRockDestroy(&problem->rock));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* p = sin(pi x) cos(pi y) cos(pi z) in the unit cube, with K = exp(x) diag(1, 2, 3). */
static PetscReal Smooth(const DarcyGrid *grid, const PetscInt at[3], PetscReal *k, PetscReal *source)
{
  PetscReal x[3];

  for (int axis = 0; axis < 3; axis++) x[axis] = ((PetscReal)at[axis] + 0.5) * grid->box.spacing[axis];
  const PetscReal across = cos(PETSC_PI * x[1]) * cos(PETSC_PI * x[2]), pressure = sin(PETSC_PI * x[0]) * across;

  *k      = exp(x[0]);
  *source = *k * PETSC_PI * (6 * PETSC_PI * pressure - cos(PETSC_PI * x[0]) * across);
  return pressure;
}

static PetscErrorCode SmoothError(PetscInt m, PetscReal *error)
{
  const TestMedium medium = {.size = {3 * m, 2 * m, m}, .spacing = {1.0 / (3 * m), 0.5 / m, 1.0 / m}};
  Problem          problem;
  ArasModel       *model = &problem.rock.model;
  PetscReal        k, source;

  PetscFunctionBegin;
  PetscCall(Create(medium, &problem));
  for (int axis = 0; axis < 3; axis++) PetscCall(ArasModelAllocate(model, axis));
  FOR_CELLS(walk, problem)
  {
    (void)Smooth(&problem.grid, walk.at, &k, &source);
    for (int axis = 0; axis < 3; axis++) model->arrays[axis].values[walk.place] = (axis + 1) * k;
  }
  PetscCall(Connect(&problem, 0));
  for (PetscInt n = 0; n < problem.grid.cells; n++) {
    const DarcyCell cell = DarcyCellAt(&problem.grid, n);

    (void)Smooth(&problem.grid, cell.at, &k, &source);
    PetscCall(DarcyFlowAddContact(&problem.flow,
                                  (DarcyContact){n, DARCY_SOURCES, .supply = source / DarcyVolume(medium.size)}));
  }
  PetscCall(Solve(&problem, 1e-10));
  *error = 0;
  for (PetscInt n = 0; n < problem.grid.cells; n++) {
    const DarcyCell cell = DarcyCellAt(&problem.grid, n);

    *error = fmax(*error, fabs(DarcyFlowPressure(&problem.flow, n) - Smooth(&problem.grid, cell.at, &k, &source)));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, error, 1, MPIU_REAL, MPIU_MAX, PETSC_COMM_WORLD));
  PetscCall(Destroy(&problem));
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
    PetscReal        mean   = 0;
    Problem          problem;

    PetscCall(Create(medium, &problem));
    FOR_CELLS(walk, problem)
    problem.rock.model.arrays[ARAS_PERMX].values[walk.place] = exp(4 * TestRandom(1, walk.at[layered]));
    for (PetscInt layer = 0; layer < layers; layer++) mean += exp((layered ? 4 : -4) * TestRandom(1, layer)) / layers;
    PetscCall(Connect(&problem, 1));
    PetscCall(Solve(&problem, 1e-12));
    EXPECT(fabs(problem.effective * (layered ? 1 / mean : mean) - 1) < 1e-11, "layers across axis %d give %g", layered,
           problem.effective);
    EXPECT(problem.imbalance < 1e-8, "the imbalance is %g", problem.imbalance);
    PetscCall(Destroy(&problem));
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
    Problem problem;

    PetscCall(Create(media[m], &problem));
    PetscCall(Connect(&problem, 1));
    PetscCall(Solve(&problem, 1e-8));
    EXPECT(problem.iterations <= (media[m].size[1] * media[m].size[2] == 1 ? 50 : 36), "medium %d took %d iterations",
           (int)m, (int)problem.iterations);
    PetscCall(Destroy(&problem));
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
    Problem         problem;

    PetscCall(Create((TestMedium){{20, 15, 10}, {1, 1, 1}, 2, 3, 0.1}, &problem));
    FOR_CELLS(walk, problem) problem.rock.model.arrays[ARAS_PERMX].values[walk.place] *= unit;
    PetscCall(Connect(&problem, 1));
    PetscCall(Solve(&problem, 1e-8));
    effective[n]  = problem.effective / unit;
    iterations[n] = problem.iterations;
    EXPECT(fabs(effective[n] / effective[0] - 1) < 1e-10 && labs((long)(iterations[n] - iterations[0])) <= 1,
           "the unit %g gives %g in %d iterations", unit, effective[n], (int)iterations[n]);
    PetscCall(Destroy(&problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(SecondOrder), TEST_CASE(LayersGiveTheirMeans), TEST_CASE(MultigridIsRobust),
                            TEST_CASE(UnitsDoNotMatter)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

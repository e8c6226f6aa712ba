/* The order of the scheme, against what the equations themselves demand. */
#include "flows.h"

static void Centre(const CfdFlow *flow, const PetscInt cell[3], PetscReal point[3])
{
  const PetscInt halves[3] = {2 * cell[0] + 1, 2 * cell[1] + 1, 2 * cell[2] + 1};

  CfdGridPoint(&flow->grid, flow->problem.parameters[CFD_BUMP], halves, point);
}

/* The root mean square of the change of entropy, which is nil in smooth flow without friction. */
static PetscErrorCode EntropyError(PetscInt cells, PetscReal *error)
{
  const CfdProblem problem = {{3 * cells, cells, 1}, CFD_LIFT, {0.5, 0, 0, 0.05}};
  const PetscReal *q;
  CfdFlow          flow;
  Vec              state;

  PetscFunctionBegin;
  PetscCall(TestFlowCreate(&problem, &flow, &state));
  PetscCall(TestFlowSettle(&flow, PETSC_FALSE, state));
  PetscCall(VecGetArrayRead(state, &q));
  *error = 0;
  for (PetscInt i = 0; i < 4 * CfdBoxSize(&flow.grid.owned); i += 4)
    *error += PetscSqr(log(q[i + CFD_TEMPERATURE]) - log(CFD_GAMMA * q[i + CFD_PRESSURE]) * (1 - 1 / CFD_GAMMA));
  *error = PetscSqrtReal(*error / CfdBoxSize(&flow.grid.owned));
  PetscCall(VecRestoreArrayRead(state, &q));
  PetscCall(TestFlowDestroy(&flow, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EntropyErrorIsSecondOrder(void)
{
  PetscReal coarse, fine;

  PetscFunctionBegin;
  PetscCall(EntropyError(16, &coarse));
  PetscCall(EntropyError(32, &fine));
  EXPECT(coarse / fine > 3.8 && fine < 1e-4, "the error falls from %g to %g", (double)coarse, (double)fine);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A smooth state that solves nothing. In 2D it is the same for every z. */
static void Manufactured(int dimension, const PetscReal x[3], PetscReal q[CFD_MOST_FIELDS])
{
  const PetscReal base[CFD_MOST_FIELDS] = {0.7, 1, 0.3, 0.1, -0.1}, z = dimension == 3 ? x[2] : 0;

  for (int f = 0; f < CFD_MOST_FIELDS; f++) q[f] = base[f] + 0.1 * sin((1 + 0.3 * f) * x[0] + (2 - f) * x[1] + z + f);
  if (dimension == 2) q[CFD_VELOCITY + 2] = 0;
}

/* Its flux of mass, energy and momentum along an axis, straight from the Navier-Stokes equations. */
static void ExactFlux(const CfdFlow *flow, const PetscReal x[3], int axis, PetscReal flux[CFD_MOST_FIELDS])
{
  const PetscReal *parameters = flow->problem.parameters, step = 1e-4, s = 110.4 / 288.15;
  PetscReal        q[CFD_MOST_FIELDS], slope[3][CFD_MOST_FIELDS], behind[CFD_MOST_FIELDS], *u = q + CFD_VELOCITY;

  Manufactured(flow->grid.dimension, x, q);
  for (int d = 0; d < 3; d++) {
    PetscReal y[3] = {x[0], x[1], x[2]};

    y[d] = x[d] + step;
    Manufactured(flow->grid.dimension, y, slope[d]);
    y[d] = x[d] - step;
    Manufactured(flow->grid.dimension, y, behind);
    for (int f = 0; f < CFD_MOST_FIELDS; f++) slope[d][f] = (slope[d][f] - behind[f]) / (2 * step);
  }
  const PetscReal mu  = parameters[CFD_MACH] / parameters[CFD_REYNOLDS] * pow(q[1], 1.5) * (1 + s) / (q[1] + s);
  const PetscReal div = slope[0][2] + slope[1][3] + slope[2][4];

  flux[0] = 1.4 * q[0] / q[1] * u[axis];
  flux[1] = flux[0] * (q[1] / 0.4 + (u[0] * u[0] + u[1] * u[1] + u[2] * u[2]) / 2) - mu / (0.72 * 0.4) * slope[axis][1];
  for (int d = 0; d < 3; d++) {
    const PetscReal stress = mu * (slope[axis][2 + d] + slope[d][2 + axis] - (d == axis) * 2 * div / 3);

    flux[2 + d] = flux[0] * u[d] + (d == axis) * q[0] - stress;
    flux[1] -= stress * u[d];
  }
}

/* How far the balance of a cell, per volume, is from the divergence of the exact flux at its centre. */
static PetscReal CellError(const CfdFlow *flow, const PetscInt cell[3], const PetscReal q[],
                           const PetscReal equations[])
{
  const PetscReal step = 1e-3;
  PetscReal       net[CFD_MOST_FIELDS], flux[CFD_MOST_FIELDS], x[3], volume = 1, error = 0;

  net[0] = equations[0] * 1.4 * q[0] / q[1];
  net[1] = equations[1] * q[1] + net[0] * q[1] / 0.4;
  for (int f = CFD_VELOCITY; f < flow->grid.fields; f++) {
    net[f] = equations[f] + q[f] * net[0];
    net[1] += q[f] * (equations[f] + q[f] * net[0] / 2);
  }
  for (int d = 0; d < 3; d++) {
    PetscInt  halves[3] = {2 * cell[0] + 1, 2 * cell[1] + 1, 2 * cell[2] + 1};
    PetscReal low[3], high[3];

    halves[d] -= 1;
    CfdGridPoint(&flow->grid, flow->problem.parameters[CFD_BUMP], halves, low);
    halves[d] += 2;
    CfdGridPoint(&flow->grid, flow->problem.parameters[CFD_BUMP], halves, high);
    volume *= high[d] - low[d];
  }
  for (int n = 0; n < 6; n++) {
    const PetscReal sign = n % 2 ? 1 : -1;

    Centre(flow, cell, x);
    x[n / 2] += sign * step;
    ExactFlux(flow, x, n / 2, flux);
    for (int f = 0; f < flow->grid.fields; f++) net[f] -= volume * sign * flux[f] / (2 * step);
  }
  for (int f = 0; f < flow->grid.fields; f++) error += PetscAbsReal(net[f]) / volume;
  return error;
}

/* The mean error over the middle half of each axis. */
static PetscErrorCode TruncationError(int dimension, PetscInt n, PetscReal *error)
{
  const CfdProblem problem = {{8 * n, 4 * n, dimension == 3 ? 4 * n : 1}, CFD_LIFT, {0.3, 1, 0, 0.2}};
  const CfdBox     middle  = {{2 * n, n, dimension == 3 ? n : 0}, {6 * n, 3 * n, dimension == 3 ? 3 * n : 1}};
  PetscReal       *q, *equations, x[3], values[CFD_MOST_FIELDS];
  PetscInt         cell[3];
  CfdFlow          flow;
  Vec              state, residual;

  PetscFunctionBegin;
  PetscCall(TestFlowCreate(&problem, &flow, &state));
  PetscCall(VecDuplicate(state, &residual));
  PetscCall(VecGetArray(state, &q));
  CFD_FOR_CELLS (cell, flow.grid.owned) {
    Centre(&flow, cell, x);
    Manufactured(dimension, x, values);
    PetscCall(PetscArraycpy(q + CfdBoxIndex(&flow.grid.owned, cell) * flow.grid.fields, values, flow.grid.fields));
  }
  PetscCall(VecRestoreArray(state, &q));
  PetscCall(CfdResidual(&flow, state, residual, NULL));
  PetscCall(VecGetArrayPair(state, residual, &q, &equations));
  *error = 0;
  CFD_FOR_CELLS (cell, middle) {
    const PetscInt at = CfdBoxIndex(&flow.grid.owned, cell) * flow.grid.fields;

    *error += CellError(&flow, cell, q + at, equations + at) / CfdBoxSize(&middle);
  }
  PetscCall(VecRestoreArrayPair(state, residual, &q, &equations));
  PetscCall(VecDestroy(&residual));
  PetscCall(TestFlowDestroy(&flow, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NavierStokesIsSecondOrder(void)
{
  PetscFunctionBegin;
  for (int dimension = 2; dimension <= 3; dimension++) {
    PetscReal coarse, fine;

    PetscCall(TruncationError(dimension, dimension == 2 ? 16 : 4, &coarse));
    PetscCall(TruncationError(dimension, dimension == 2 ? 32 : 8, &fine));
    EXPECT(coarse / fine > 3.7, "%dD: the error falls from %g to %g", dimension, (double)coarse, (double)fine);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over a flat wall the drag is near that of Blasius's boundary layer, 1.328 sqrt(x / Re) up to x. The layer narrows the
   channel and speeds the flow up, so the true value is about a tenth higher. */
static PetscErrorCode FlatWallHasBlasiusDrag(void)
{
  const CfdProblem problem = {{48, 48, 1}, CFD_DRAG, {0.2, 1e4, 0, 0}};
  const PetscReal  blasius = 1.328 * (PetscSqrtReal(2.25) - PetscSqrtReal(0.75)) / PetscSqrtReal(1e4);
  PetscReal        drag;
  CfdFlow          flow;
  Vec              state;

  PetscFunctionBegin;
  PetscCall(TestFlowCreate(&problem, &flow, &state));
  PetscCall(TestFlowSettle(&flow, PETSC_FALSE, state));
  PetscCall(CfdResidual(&flow, state, NULL, &drag));
  EXPECT(drag > blasius && drag < 1.15 * blasius, "the drag is %g, against %g", (double)drag, (double)blasius);
  PetscCall(TestFlowDestroy(&flow, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Slow flow between the lower wall and a plane of symmetry becomes Poiseuille's parabola. */
static PetscErrorCode SlowFlowIsPoiseuille(void)
{
  const CfdProblem problem = {{24, 32, 1}, CFD_LIFT, {0.01, 2, 0, 0}};
  const PetscReal *q;
  PetscReal        x[3], least = PETSC_MAX_REAL, most = 0;
  CfdFlow          flow;
  Vec              state;

  PetscFunctionBegin;
  PetscCall(TestFlowCreate(&problem, &flow, &state));
  PetscCall(TestFlowSettle(&flow, PETSC_FALSE, state));
  PetscCall(VecGetArrayRead(state, &q));
  for (PetscInt cell[3] = {13}; cell[1] < problem.cells[1]; cell[1]++) {
    Centre(&flow, cell, x);
    const PetscReal peak = q[4 * CfdBoxIndex(&flow.grid.owned, cell) + CFD_VELOCITY] / (x[1] * (2 - x[1]));

    least = PetscMin(least, peak);
    most  = PetscMax(most, peak);
  }
  EXPECT(most / least < 1.01, "the cells imply peak speeds from %g to %g", (double)least, (double)most);
  PetscCall(VecRestoreArrayRead(state, &q));
  PetscCall(TestFlowDestroy(&flow, &state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(EntropyErrorIsSecondOrder), TEST_CASE(NavierStokesIsSecondOrder),
                            TEST_CASE(FlatWallHasBlasiusDrag), TEST_CASE(SlowFlowIsPoiseuille)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

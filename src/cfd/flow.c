/* The flow problem, and its residual in reals and in series. */
#include "cfd/sweep.h"

const char *const CfdParameterNames[CFD_PARAMETERS] = {"mach", "reynolds", "angle", "bump"};

PetscErrorCode CfdProblemCheck(MPI_Comm comm, const CfdProblem *problem)
{
  const PetscReal *p = problem->parameters;

  PetscFunctionBegin;
  PetscCheck(p[CFD_MACH] > 0 && p[CFD_MACH] < 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-mach must lie between 0 and 1, since the inflow is subsonic, and is %g", (double)p[CFD_MACH]);
  PetscCheck(p[CFD_REYNOLDS] >= 0 && p[CFD_REYNOLDS] < PETSC_MAX_REAL, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-reynolds must be positive and finite, or 0 for the Euler equations, and is %g", (double)p[CFD_REYNOLDS]);
  PetscCheck(PetscAbsReal(p[CFD_ANGLE]) < 90, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-angle must lie between -90 and 90 degrees, and is %g", (double)p[CFD_ANGLE]);
  PetscCheck(PetscAbsReal(p[CFD_BUMP]) < 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-bump must lie between -1 and 1, the height of the channel, and is %g", (double)p[CFD_BUMP]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdFlowCreate(MPI_Comm comm, const CfdProblem *problem, CfdFlow *flow)
{
  PetscFunctionBegin;
  PetscCall(CfdProblemCheck(comm, problem));
  flow->problem = *problem;
  PetscCall(CfdGridCreate(comm, problem->cells, CfdIsViscous(problem), &flow->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdFlowDestroy(CfdFlow *flow)
{
  return CfdGridDestroy(&flow->grid);
}

PetscErrorCode CfdFreeStream(const CfdFlow *flow, Vec state)
{
  const PetscReal values[CFD_MOST_FIELDS] = {1 / CFD_GAMMA, 1, flow->problem.parameters[CFD_MACH]};

  PetscFunctionBegin;
  for (int f = 0; f < flow->grid.fields; f++) PetscCall(VecStrideSet(state, f, values[f]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies a vector, with its ghost cells, into one lane of the sweep's state. */
static PetscErrorCode LoadLane(const CfdSweep *sweep, int lanes, PetscInt lane, Vec vector)
{
  const CfdGrid   *grid = &sweep->flow->grid;
  const size_t     size = (size_t)CfdBoxSize(&grid->ghosted) * grid->fields;
  const PetscReal *values;
  Vec              ghosted;

  PetscFunctionBegin;
  PetscCall(DMGetLocalVector(grid->da, &ghosted));
  PetscCall(DMGlobalToLocal(grid->da, vector, INSERT_VALUES, ghosted));
  PetscCall(VecGetArrayRead(ghosted, &values));
  for (size_t i = 0; i < size; i++) sweep->state[i * lanes + lane] = values[i];
  PetscCall(VecRestoreArrayRead(ghosted, &values));
  PetscCall(DMRestoreLocalVector(grid->da, &ghosted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies one lane of the sweep's residual into a vector, and sums every lane of the force. Either may be NULL. */
static PetscErrorCode Unload(const CfdSweep *sweep, int lanes, PetscInt lane, Vec residual, PetscReal force[])
{
  const CfdGrid *grid  = &sweep->flow->grid;
  const size_t   cells = CfdBoxSize(&grid->owned);
  PetscReal     *values, mine[CFD_LANES] = {0};

  PetscFunctionBegin;
  if (residual) {
    PetscCall(VecGetArrayWrite(residual, &values));
    for (size_t i = 0; i < cells * grid->fields; i++) values[i] = sweep->residual[i * lanes + lane];
    PetscCall(VecRestoreArrayWrite(residual, &values));
  }
  if (force) {
    for (size_t i = 0; i < cells * lanes; i++) mine[i % lanes] += sweep->force[i];
    PetscCallMPI(MPI_Allreduce(mine, force, lanes, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)grid->da)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdSweepCreate(const CfdFlow *flow, int lanes, Vec state, CfdSweep *sweep)
{
  const CfdGrid *grid  = &flow->grid;
  const size_t   owned = (size_t)lanes * CfdBoxSize(&grid->owned), ghosted = (size_t)lanes * CfdBoxSize(&grid->ghosted);

  PetscFunctionBegin;
  *sweep = (CfdSweep){.flow = flow};
  for (int p = 0; p < CFD_PARAMETERS; p++) sweep->parameters[p * lanes] = flow->problem.parameters[p];
  PetscCall(PetscCalloc3(ghosted * grid->fields, &sweep->state, owned * grid->fields, &sweep->residual, owned,
                         &sweep->force));
  PetscCall(LoadLane(sweep, lanes, 0, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdSweepDestroy(CfdSweep *sweep)
{
  return PetscFree3(sweep->state, sweep->residual, sweep->force);
}

PetscErrorCode CfdResidual(const CfdFlow *flow, Vec state, Vec residual, PetscReal *force)
{
  CfdSweep sweep;

  PetscFunctionBegin;
  PetscCall(CfdSweepCreate(flow, 1, state, &sweep));
  CfdSweepPlain(&sweep);
  PetscCall(Unload(&sweep, 1, 0, residual, force));
  PetscCall(CfdSweepDestroy(&sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdResidualSeries(const CfdFlow *flow, CfdParameter parameter, PetscInt count, const Vec terms[],
                                 PetscInt order, Vec residual, PetscReal force[])
{
  CfdSweep sweep;

  PetscFunctionBegin;
  PetscCall(CfdSweepCreate(flow, CFD_LANES, terms[0], &sweep));
  for (PetscInt n = 1; n < count; n++) PetscCall(LoadLane(&sweep, CFD_LANES, n, terms[n]));
  sweep.parameters[parameter * CFD_LANES + 1] = 1;
  CfdSweepSeries(&sweep);
  PetscCall(Unload(&sweep, CFD_LANES, order, residual, force));
  PetscCall(CfdSweepDestroy(&sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

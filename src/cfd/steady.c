/* Each Newton step is a step of implicit Euler in pseudo-time, whose length grows as the residual falls: Kelley and
   Keyes, Convergence analysis of pseudo-transient continuation, 1998. */
#include "cfd/steady.h"
#include "cfd/schwarz.h"
#include "driver/process.h"
#include <petscsnes.h>

#define TOLERANCE        1e-11 /* on the flow's own grid */
#define COARSE_TOLERANCE 1e-6
#define LARGEST_CHANGE   0.3 /* of a pressure or temperature in one step, as a fraction of it */
#define HOPELESS_CFL     1e-2
enum { COARSEST_CELLS = 12 }; /* no axis is halved below this, nor below half of it along y and z */

typedef struct {
  PetscReal cfl, guessed_cfl; /* at the first step from the free stream, and from a guess */
  PetscBool sequence, monitor;
} Settings;

typedef struct {
  const CfdFlow *flow;
  PetscReal      cfl, scale;
  PetscBool      monitor;
} Continuation;

static PetscErrorCode ReadSettings(MPI_Comm comm, Settings *settings)
{
  PetscFunctionBegin;
  *settings = (Settings){.cfl = 50, .guessed_cfl = 1e4, .sequence = PETSC_TRUE};
  PetscOptionsBegin(comm, "newton_", "The steady state; -newton_snes_*, _ksp_* and _pc_* set its solver", NULL);
  PetscCall(
      PetscOptionsReal("-cfl", "The first CFL number from the free stream", NULL, settings->cfl, &settings->cfl, NULL));
  PetscCall(PetscOptionsReal("-guessed_cfl", "The first CFL number from a coarser or saved flow", NULL,
                             settings->guessed_cfl, &settings->guessed_cfl, NULL));
  PetscCall(
      PetscOptionsBool("-sequence", "Start from coarser grids", NULL, settings->sequence, &settings->sequence, NULL));
  PetscCall(PetscOptionsBool("-monitor", "Print each step", NULL, settings->monitor, &settings->monitor, NULL));
  PetscOptionsEnd();
  PetscCheck(settings->cfl > 0 && settings->guessed_cfl > 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-newton_cfl and -newton_guessed_cfl must be positive");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdSteadyHelp(MPI_Comm comm)
{
  Settings settings;

  return ReadSettings(comm, &settings);
}

/* The volume of a cell over the longest stable explicit step. */
static PetscReal ExplicitRate(const CfdFlow *flow, const PetscInt cell[3], const PetscReal state[])
{
  const PetscReal *parameters = flow->problem.parameters;
  const PetscReal  viscosity  = CfdIsViscous(&flow->problem) ? parameters[CFD_MACH] / parameters[CFD_REYNOLDS] : 0;
  PetscReal        volume = 1, rate = 0;

  for (int d = 0; d < PetscMin(flow->grid.dimension, 3); d++) {
    const PetscReal width = flow->grid.position[d][2 * cell[d] + 2] - flow->grid.position[d][2 * cell[d]];

    volume *= width;
    rate += (PetscAbsReal(state[CFD_VELOCITY + d]) + PetscSqrtReal(state[CFD_TEMPERATURE]) + viscosity / width) / width;
  }
  return volume * rate;
}

/* Adds the derivative in pseudo-time, as the symmetrised equations see it, to the diagonal blocks. */
static PetscErrorCode AddPseudoTime(const Continuation *continuation, Vec state, Mat matrix)
{
  const CfdGrid   *grid   = &continuation->flow->grid;
  const int        fields = grid->fields;
  const PetscReal *values;
  PetscInt         cell[3];

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(state, &values));
  CFD_FOR_CELLS (cell, grid->owned) {
    const PetscReal *q = values + CfdBoxIndex(&grid->owned, cell) * fields, p = q[CFD_PRESSURE], t = q[CFD_TEMPERATURE];
    const PetscReal  rate = ExplicitRate(continuation->flow, cell, q) / continuation->cfl, density = CFD_GAMMA * p / t;
    const PetscInt   row                                      = CfdBoxIndex(&grid->ghosted, cell);
    PetscReal        block[CFD_MOST_FIELDS * CFD_MOST_FIELDS] = {rate / p, -rate / t};

    block[fields]     = -rate / t;
    block[fields + 1] = rate * density / ((CFD_GAMMA - 1) * t);
    for (int f = CFD_VELOCITY; f < fields; f++) block[f * fields + f] = rate * density;
    PetscCall(MatSetValuesBlockedLocal(matrix, 1, &row, 1, &row, block, ADD_VALUES));
  }
  PetscCall(VecRestoreArrayRead(state, &values));
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Function(SNES snes, Vec state, Vec residual, void *context)
{
  (void)snes;
  return CfdResidual(((const Continuation *)context)->flow, state, residual, NULL);
}

static PetscErrorCode Jacobian(SNES snes, Vec state, Mat jacobian, Mat same, void *context)
{
  const Continuation *continuation = context;

  PetscFunctionBegin;
  (void)snes;
  (void)same;
  PetscCall(CfdJacobian(continuation->flow, state, jacobian, NULL));
  PetscCall(AddPseudoTime(continuation, state, jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The longest part of a step that changes no pressure or temperature by more than LARGEST_CHANGE, nor a velocity by
   more than that fraction of the speed of sound. `work` is overwritten. */
static PetscErrorCode SafeLength(int fields, Vec state, Vec step, Vec work, PetscReal *length)
{
  PetscReal largest;

  PetscFunctionBegin;
  PetscCall(VecCopy(state, work));
  for (int f = CFD_VELOCITY; f < fields; f++) PetscCall(VecStrideSet(work, f, 1));
  PetscCall(VecMaxPointwiseDivide(step, work, &largest));
  *length = largest > LARGEST_CHANGE ? LARGEST_CHANGE / largest : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By how much to lengthen the step in pseudo-time.
     gain  in  the norm of the residual before the Newton step over that after it */
static PetscReal Growth(PetscReal length, PetscReal gain, PetscBool solved)
{
  if (length < 1 || !solved) return PetscClipInterval(0.5 * length, 0.1, 0.5);
  return gain < 1 ? gain : PetscClipInterval(2 * gain, 2, 100);
}

/* Takes the place of a line search. The residual may rise a little, as it does in a true transient. */
static PetscErrorCode Advance(SNESLineSearch search, void *context)
{
  Continuation      *continuation = context;
  Vec                state, residual, step, trial, trial_residual;
  PetscReal          before, after = 0, length = 0;
  SNES               snes;
  KSP                solver;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(SNESLineSearchGetSNES(search, &snes));
  PetscCall(SNESGetKSP(snes, &solver));
  PetscCall(KSPGetConvergedReason(solver, &reason));
  PetscCall(SNESLineSearchGetVecs(search, &state, &residual, &step, &trial, &trial_residual));
  PetscCall(VecNorm(residual, NORM_2, &before));
  PetscCall(SafeLength(continuation->flow->grid.fields, state, step, trial, &length));
  for (int attempt = 0; length > 0; attempt++) {
    PetscCall(VecWAXPY(trial, -length, step, state));
    PetscCall(SNESComputeFunction(snes, trial, trial_residual));
    PetscCall(VecNorm(trial_residual, NORM_2, &after));
    if (after < 1.5 * before) break;
    length = attempt < 3 ? length / 2 : 0;
  }
  if (length > 0) {
    PetscCall(VecCopy(trial, state));
    PetscCall(VecCopy(trial_residual, residual));
  } else after = before;
  continuation->cfl = PetscMin(continuation->cfl * Growth(length, before / after, reason > 0), 1e12);
  PetscCall(SNESLineSearchSetLambda(search, length));
  PetscCall(SNESLineSearchComputeNorms(search));
  PetscCall(SNESLineSearchSetReason(search, continuation->cfl > HOPELESS_CFL ? SNES_LINESEARCH_SUCCEEDED
                                                                             : SNES_LINESEARCH_FAILED_REDUCT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(SNES snes, PetscInt step, PetscReal norm, void *context)
{
  const Continuation *continuation = context;
  const PetscInt     *cells        = continuation->flow->grid.cells;
  PetscInt            iterations;

  PetscFunctionBegin;
  if (!continuation->monitor) {
    ArasProgressShow("Newton on %lld cells: step %d, residual %.1e", (long long)cells[0] * cells[1] * cells[2],
                     (int)step, (double)(norm / continuation->scale));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SNESGetLinearSolveIterations(snes, &iterations));
  PetscCall(PetscPrintf(PetscObjectComm((PetscObject)snes),
                        "Newton on %" PetscInt_FMT " cells, step %2" PetscInt_FMT
                        ": residual %.2e, next CFL %.1e, %" PetscInt_FMT " linear iterations so far\n",
                        cells[0] * cells[1] * cells[2], step, (double)(norm / continuation->scale),
                        (double)continuation->cfl, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Configure(SNES snes, Continuation *continuation, PetscReal tolerance)
{
  SNESLineSearch search;
  KSP            solver;

  PetscFunctionBegin;
  PetscCall(SNESSetTolerances(snes, tolerance * continuation->scale, 0, 0, 100, -1));
  PetscCall(SNESSetMaxLinearSolveFailures(snes, PETSC_MAX_INT));
  PetscCall(SNESGetLineSearch(snes, &search));
  PetscCall(SNESLineSearchSetType(search, SNESLINESEARCHSHELL));
  PetscCall(SNESLineSearchShellSetUserFunc(search, Advance, continuation));
  PetscCall(SNESMonitorSet(snes, Monitor, continuation, NULL));
  PetscCall(SNESGetKSP(snes, &solver));
  PetscCall(KSPSetType(solver, KSPFGMRES));
  PetscCall(KSPGMRESSetRestart(solver, 100));
  PetscCall(KSPSetTolerances(solver, 1e-2, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(CfdSchwarzDefaults(continuation->flow, solver));
  PetscCall(SNESSetFromOptions(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Record(SNES snes, const Continuation *continuation, CfdSteadyOutcome *outcome)
{
  SNESConvergedReason reason;
  KSP                 solver;
  PC                  pc;

  PetscFunctionBegin;
  outcome->grids++;
  outcome->coarse_steps += outcome->steps;
  PetscCall(SNESGetIterationNumber(snes, &outcome->steps));
  PetscCall(SNESGetLinearSolveIterations(snes, &outcome->linear_iterations));
  PetscCall(SNESGetKSP(snes, &solver));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCArasGetApplications(pc, &outcome->applications));
  PetscCall(SNESGetFunctionNorm(snes, &outcome->residual));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  outcome->residual /= continuation->scale;
  outcome->converged = reason > 0 ? PETSC_TRUE : PETSC_FALSE;
  outcome->reason    = SNESConvergedReasons[reason];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solver serves all the steps on a grid, so ARAS keeps its space from each to the next. */
static PetscErrorCode SolveOnGrid(Continuation *continuation, PetscReal tolerance, Vec state, CfdSteadyOutcome *outcome)
{
  const CfdFlow  *flow  = continuation->flow;
  const PetscInt *cells = flow->grid.cells;
  SNES            snes;
  Mat             jacobian;

  PetscFunctionBegin;
  /* The norm of the mass fluxes through all faces across the channel. */
  continuation->scale = flow->problem.parameters[CFD_MACH] * PetscSqrtReal((PetscReal)cells[0] / (cells[1] * cells[2]));
  PetscCall(CfdJacobianCreate(flow, &jacobian));
  PetscCall(SNESCreate(PetscObjectComm((PetscObject)state), &snes));
  PetscCall(SNESSetOptionsPrefix(snes, "newton_"));
  PetscCall(SNESSetFunction(snes, NULL, Function, continuation));
  PetscCall(SNESSetJacobian(snes, jacobian, jacobian, Jacobian, continuation));
  PetscCall(Configure(snes, continuation, tolerance));
  PetscCall(SNESSolve(snes, NULL, state));
  PetscCall(Record(snes, continuation, outcome));
  PetscCall(SNESDestroy(&snes));
  PetscCall(MatDestroy(&jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halves the axes that can bear it, and returns whether that gives a smaller grid that the ranks can share. */
static PetscBool Coarsen(PetscInt cells[3], PetscMPIInt ranks)
{
  PetscBool smaller = PETSC_FALSE;
  PetscInt  boxes[3];

  for (int d = 0; d < 3; d++) {
    if (cells[d] < (d ? COARSEST_CELLS : 2 * COARSEST_CELLS)) continue;
    cells[d] = (cells[d] + 1) / 2;
    smaller  = PETSC_TRUE;
  }
  return smaller && CfdGridCut(cells, ranks, boxes);
}

static PetscErrorCode SolveInSequence(const CfdFlow *flow, const Settings *settings, PetscReal tolerance,
                                      PetscBool guessed, Vec state, CfdSteadyOutcome *outcome)
{
  MPI_Comm     comm         = PetscObjectComm((PetscObject)state);
  Continuation continuation = {.flow = flow, .monitor = settings->monitor};
  CfdProblem   problem      = flow->problem;
  PetscMPIInt  ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (!guessed && settings->sequence && Coarsen(problem.cells, ranks)) {
    CfdFlow coarse;
    Vec     coarse_state;

    PetscCall(CfdFlowCreate(comm, &problem, &coarse));
    PetscCall(DMCreateGlobalVector(coarse.grid.da, &coarse_state));
    PetscCall(SolveInSequence(&coarse, settings, COARSE_TOLERANCE, PETSC_FALSE, coarse_state, outcome));
    guessed = outcome->converged;
    if (guessed) PetscCall(CfdGridInterpolate(&coarse.grid, coarse_state, &flow->grid, state));
    PetscCall(VecDestroy(&coarse_state));
    PetscCall(CfdFlowDestroy(&coarse));
  }
  if (!guessed) PetscCall(CfdFreeStream(flow, state));
  continuation.cfl = guessed ? settings->guessed_cfl : settings->cfl;
  PetscCall(SolveOnGrid(&continuation, tolerance, state, outcome));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdSolveSteady(const CfdFlow *flow, PetscBool guessed, Vec state, CfdSteadyOutcome *outcome)
{
  Settings settings;

  PetscFunctionBegin;
  *outcome = (CfdSteadyOutcome){0};
  PetscCall(ReadSettings(PetscObjectComm((PetscObject)state), &settings));
  PetscCall(SolveInSequence(flow, &settings, TOLERANCE, guessed, state, outcome));
  ArasProgressClear();
  PetscFunctionReturn(PETSC_SUCCESS);
}

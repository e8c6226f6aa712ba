/* The solve of one right-hand side, by iterative refinement around a Krylov method. Solve() tells the whole story.

   A pass runs the method on the recomputed residual, and adds the correction only if it helps. The first pass nearly
   always suffices, and then the driver has added two products with the matrix to the work of KSPSolve(). */
#include "driver/rows.h"
#include "driver/runstate.h"

/* After a failure, the search for structural singularity may cost THOROUGH_MATCHING products with the matrix. */
enum { MOST_PASSES = 12, THOROUGH_MATCHING = 400 };

/* The iterations that hidden rows are granted where the rows could be scaled instead. */
enum { HIDDEN_ROWS_PATIENCE = 120 };

/* The command of ArasRunRefine(), which keeps the solution itself. */
typedef struct {
  ArasRunUpdate *update;
  void          *context;
} Keeper;

/* ---- Passes ---- */

static bool CannotIterate(ArasRun run, const ArasSolve *solve)
{
  if (run->solver.monitor.signal || run->system.singularity[0]) return true;
  return solve->iterations >= run->solver.max_iterations || PetscIsInfOrNanReal(solve->residual);
}

bool ArasRunMustStop(ArasRun run, const ArasSolve *solve)
{
  const bool inconsistent = solve->passes > 0 && solve->unreachable > solve->target;

  return ArasSolveConverged(solve) || inconsistent || CannotIterate(run, solve);
}

/* Runs the Krylov method on `system.residual`, which it spends, and leaves the result in `system.correction`. */
static PetscErrorCode FindCorrection(ArasRun run, ArasSolve *solve, ArasPass pass)
{
  const ArasSystem *system = &run->system;
  ArasSolver       *solver = &run->solver;
  const Vec         before = solve->transposed ? system->right : system->left;
  const Vec         after  = solve->transposed ? system->left : system->right;
  const PetscReal   norm   = pass.residual * solve->norm;
  /* The method gets a residual of norm 1 where its own might overflow or vanish when squared. */
  const PetscReal unit = norm > 1e-60 && norm < 1e60 ? 1 : PetscMax(norm, 1e-300);
  PetscInt        iterations;

  PetscFunctionBegin;
  if (unit != 1) { /* VecScale() would keep the norm that it has cached */
    PetscCall(VecAXPBY(system->correction, 1 / unit, 0, system->residual));
    PetscCall(VecCopy(system->correction, system->residual));
  }
  if (before) PetscCall(VecPointwiseMult(system->residual, system->residual, before));
  pass.scale      = solve->norm / unit;
  pass.weights    = ArasSolveMeetsTarget(solve) ? NULL : before; /* for hidden rows, the scaled norm is the better */
  pass.transposed = solve->transposed;
  pass.most_steps = solver->max_iterations - solve->iterations;
  PetscCall(ArasMonitorBegin(&solver->monitor, solver->ksp, pass));
  PetscCall((solve->transposed ? KSPSolveTranspose : KSPSolve)(solver->ksp, system->residual, system->correction));
  PetscCall(ArasMonitorEnd(&solver->monitor, solver->ksp));
  PetscCall(KSPGetConvergedReason(solver->ksp, &solve->reason));
  PetscCall(KSPGetIterationNumber(solver->ksp, &iterations));
  run->totals.iterations += iterations;
  solve->iterations += iterations;
  solve->passes++;
  if (after) PetscCall(VecPointwiseMult(system->correction, system->correction, after));
  PetscCall(VecScale(system->correction, unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor by which a pass should reduce what it is given. Later passes aim below the target, since a near miss
   shows that the method's norm flatters. Rows that were well hidden are given all the digits of the target. */
static PetscReal Reduction(const ArasSolve *solve, int earlier_passes, int weak_passes)
{
  if (ArasSolveMeetsTarget(solve)) {
    const PetscReal miss = solve->scaled_target / solve->scaled_residual;

    return PetscMin(miss / 2, PetscMax(miss * miss / 2, solve->target / solve->scaled_residual));
  }
  const PetscReal miss = solve->target / solve->residual;

  if (earlier_passes == 0) return miss;
  return weak_passes ? PetscMin(miss / 2, 0.01) : miss / 2;
}

/* Whether the solver could go on with a copy of the matrix whose rows are of equal size, and so not symmetric. */
static PetscErrorCode MayScaleRows(ArasRun run, bool *may)
{
  const bool forbidden = run->settings.escalate_set && !run->settings.escalate;
  const bool done      = run->system.left && !run->system.right;
  PetscBool  gmres, cholesky, triangle;
  PC         pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(run->solver.ksp, &pc));
  PetscCall(
      PetscObjectTypeCompareAny((PetscObject)run->solver.ksp, &gmres, KSPFGMRES, KSPGMRES, KSPGCRODR, KSPAGMRES, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &cholesky, PCICC, PCCHOLESKY, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)run->system.matrix, &triangle, MATSEQSBAIJ, MATMPISBAIJ, ""));
  const bool needs_symmetry = !gmres || cholesky || triangle;

  *may = run->settings.distrust && !forbidden && !done && !needs_symmetry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes passes with the present solver while they pay: first for the residual, then for the rows that it hides. */
static PetscErrorCode Refine(ArasRun run, ArasSolve *solve, PetscInt patience, bool may_scale)
{
  PetscReal previous = PETSC_MAX_REAL;
  int       weak     = 0;

  PetscFunctionBegin;
  for (int count = 0; count < MOST_PASSES && !run->solver.failure && !ArasRunMustStop(run, solve); count++) {
    ArasPass pass = {.residual = solve->residual, .patience = patience};

    if (ArasSolveMeetsTarget(solve)) PetscCall(ArasSolveDropExactRows(&run->system, solve, &pass.residual));
    if (ArasSolveMeetsTarget(solve) && may_scale) pass.patience = HIDDEN_ROWS_PATIENCE;
    const bool gave_up_early = solve->reason < 0 && pass.residual > 1e-5 * previous;

    if (pass.residual > previous / 2) weak++;
    if (ArasSolveConverged(solve) || gave_up_early || weak == 2) break;
    previous    = pass.residual;
    pass.target = pass.residual * Reduction(solve, count, weak);
    PetscCall(FindCorrection(run, solve, pass));
    PetscCall(ArasSolveCorrect(&run->system, solve));
    PetscCall(ArasMonitorSetLast(&run->solver.monitor, solve->residual));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Escalation ---- */

/* Whether a stronger solver could help. At the limit of rounding it can only where x is swollen by a near-null vector,
   which the direct stage leaves out. And now that a solver has failed, a thorough look at the structure is worthwhile.
 */
static PetscErrorCode MayGain(ArasRun run, const ArasSolve *solve, ArasStage next, bool *may)
{
  ArasSystem *system = &run->system;
  PetscReal   backward_error;

  PetscFunctionBegin;
  *may = false;
  PetscCall(ArasSolveBackwardError(system, solve, &backward_error));
  const bool at_rounding = backward_error < ARAS_ROUNDING && !ArasSolveMeetsTarget(solve);
  const bool swollen     = next == ARAS_STAGE_DIRECT && solve->residual >= 1e-9;

  if (at_rounding && !swollen) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->settings.distrust && run->solver.stage == ARAS_STAGE_GIVEN)
    PetscCall(ArasFindStructuralSingularity(system->matrix, THOROUGH_MATCHING, system->singularity,
                                            sizeof system->singularity));
  *may = next != ARAS_STAGE_NONE && !system->singularity[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a correction is large in the large rows, their rounding errors alone hide the others from the Krylov method. */
static PetscErrorCode ScaleRows(ArasRun run, ArasSolve *solve)
{
  const double start = MPI_Wtime();

  PetscFunctionBegin;
  PetscCall(ArasRecordEscalation(run, solve, "row scaling"));
  PetscCall(ArasSolverRetire(&run->solver));
  PetscCall(ArasSystemScaleRows(&run->system));
  PetscCall(ArasSolverCreate(&run->solver, run->solver.stage, run->system.scaled));
  PetscCall(ArasSolverSetUp(&run->solver, run->system.scaled));
  PetscCall(ArasRunAddSeconds(run, "setup", MPI_Wtime() - start));
  PetscCall(ArasSolveStart(&run->system, solve, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Escalate(ArasRun run, ArasSolve *solve, ArasStage stage)
{
  static const char *const names[] = {"given", "more overlap", "fewer subdomains", "direct solve"};
  const double             start   = MPI_Wtime();
  PetscInt                 null_pivots;

  PetscFunctionBegin;
  PetscCall(ArasRecordEscalation(run, solve, names[stage]));
  PetscCall(ArasSolverCreate(&run->solver, stage, run->system.scaled));
  PetscCall(ArasSolverSetUp(&run->solver, run->system.scaled));
  PetscCall(ArasStageNullPivots(stage, run->solver.ksp, &null_pivots));
  if (null_pivots > 0)
    PetscCall(
        ArasRunNote(run, "The matrix is singular to working precision: its rank is short by %d.", (int)null_pivots));
  PetscCall(ArasRunAddSeconds(run, "setup", MPI_Wtime() - start));
  PetscCall(ArasSolveStart(&run->system, solve, (PetscBool)(stage == ARAS_STAGE_DIRECT)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- A solution that the command keeps ---- */

static PetscErrorCode Update(ArasRun run, ArasSolve *solve, Keeper keeper, Vec correction, PetscReal *shortfall)
{
  PetscFunctionBegin;
  PetscCall(keeper.update(keeper.context, correction, run->system.residual, shortfall));
  PetscCall(ArasSolveMeasure(&run->system, solve));
  if (solve->norm == 0 && solve->residual > 0) { /* the first residual stands in for b */
    solve->norm     = solve->residual;
    solve->residual = 1;
  }
  PetscCall(ArasMonitorSetLast(&run->solver.monitor, solve->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AcceptRounding(ArasRun run, ArasSolve *solve)
{
  PetscReal backward_error;

  PetscFunctionBegin;
  PetscCall(ArasSolveBackwardError(&run->system, solve, &backward_error));
  if (backward_error > ARAS_ROUNDING) PetscFunctionReturn(PETSC_SUCCESS);
  if (!run->totals.solves)
    PetscCall(ArasRunNote(run, "Rounding forbids a residual of %.1e. The solution is as good as the precision allows.",
                          (double)solve->target));
  solve->target = solve->residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The command's test takes the place of the scaled residual. Every correction is taken, since one that mends the error
   may well raise the residual. */
static PetscErrorCode RefineForCommand(ArasRun run, ArasSolve *solve, Keeper keeper)
{
  PetscReal shortfall, best = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(ArasSolveSetTargets(&run->system, solve, run->solver.rtol, run->solver.atol, PETSC_MAX_REAL));
  PetscCall(Update(run, solve, keeper, NULL, &shortfall));
  for (int weak = 0; !ArasSolveMeetsTarget(solve) || shortfall > 1;) {
    ArasPass pass = {.residual = solve->residual, .target = solve->target};

    if (weak == 3 && shortfall <= 1) PetscCall(AcceptRounding(run, solve));
    if (weak == 3 || run->solver.failure || CannotIterate(run, solve)) break;
    if (shortfall > 1) pass.target = PetscMin(pass.target, solve->residual * PetscMax(0.5 / shortfall, 1e-8));
    PetscCall(FindCorrection(run, solve, pass));
    PetscCall(Update(run, solve, keeper, run->system.correction, &shortfall));
    const PetscReal miss = PetscMax(solve->residual / PetscMax(solve->target, 1e-30), shortfall);

    weak = miss < best / 2 ? 0 : weak + 1;
    best = PetscMin(best, miss);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The story ---- */

PetscErrorCode ArasRunStartSolve(ArasRun run, ArasSolve *solve)
{
  PetscFunctionBegin;
  PetscCall(ArasSolveSetTargets(&run->system, solve, run->solver.rtol, run->solver.atol, run->settings.scaled_rtol));
  PetscCall(ArasSolveStart(&run->system, solve, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(ArasRun run, ArasSolve *solve, Keeper keeper, ArasCost earlier)
{
  ArasSolver *solver = &run->solver;
  ArasEnding  ending;
  ArasCost    cost;

  PetscFunctionBegin;
  PetscCheck(solver->ksp, run->comm, PETSC_ERR_PLIB, "Call ArasRunSetMatrix() before a solve");
  if (run->settings.export[0]) PetscCall(ArasSystemKeep(&run->system, solve->b));
  PetscCall(ArasCostBegin(run, &cost));
  ArasMonitorNextSolve(&solver->monitor);

  /* Measure the guess. */
  if (keeper.update) PetscCall(RefineForCommand(run, solve, keeper));
  else PetscCall(ArasRunStartSolve(run, solve));
  PetscCall(ArasMonitorSetLast(&solver->monitor, solve->residual));

  /* Refine it until both residuals are small. If that stops paying, scale the rows where large ones are in the way, or
     else go on with a stronger solver, while there is one. */
  for (bool again = !keeper.update; again && !ArasRunMustStop(run, solve);) {
    ArasStage next      = ARAS_STAGE_NONE;
    PetscInt  patience  = 0;
    bool      may_scale = false;

    if (run->settings.escalate) PetscCall(ArasStageNext(solver->stage, solver->ksp, &next, &patience));
    PetscCall(MayScaleRows(run, &may_scale));
    PetscCall(Refine(run, solve, patience, may_scale));
    if (ArasRunMustStop(run, solve)) break;
    const bool hidden_rows = ArasSolveMeetsTarget(solve) || solve->scaled_residual > 1e4 * solve->residual;

    if (may_scale && hidden_rows) PetscCall(ScaleRows(run, solve));
    else {
      PetscCall(MayGain(run, solve, next, &again));
      if (again) PetscCall(Escalate(run, solve, next));
    }
  }

  /* Say how it ended, and what it cost. */
  PetscCall(ArasRunExplain(run, solve, &ending));
  PetscCall(ArasCostEnd(run, &cost));
  cost.iterations += earlier.iterations;
  cost.applications += earlier.applications;
  cost.seconds += earlier.seconds;
  PetscCall(ArasRecordSolve(run, solve, &ending, cost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunSolveColumn(ArasRun run, ArasSolve solve, ArasCost earlier)
{
  solve.iterations = (PetscInt)earlier.iterations;
  return Solve(run, &solve, (Keeper){0}, earlier);
}

PetscErrorCode ArasRunSolve(ArasRun run, Vec b, Vec x)
{
  return Solve(run, &(ArasSolve){.b = b, .x = x}, (Keeper){0}, (ArasCost){0});
}

PetscErrorCode ArasRunSolveTranspose(ArasRun run, Vec b, Vec x)
{
  return Solve(run, &(ArasSolve){.b = b, .x = x, .transposed = PETSC_TRUE}, (Keeper){0}, (ArasCost){0});
}

PetscErrorCode ArasRunRefine(ArasRun run, Vec b, Vec x, ArasRunUpdate *update, void *context)
{
  return Solve(run, &(ArasSolve){.b = b, .x = x}, (Keeper){update, context}, (ArasCost){0});
}

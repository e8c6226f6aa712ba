/* Right-hand sides, one at a time or as a block, and the account of what each cost. */
#include "driver/iterate.h"

/* What a run has spent so far. The time of set-ups, which escalation may add, is kept apart. */
typedef struct {
  PetscInt64 iterations, applications;
  double     seconds;
} Cost;

static PetscErrorCode ReadCost(ArasRun run, Cost *cost)
{
  PetscInt applications = 0;

  PetscFunctionBegin;
  if (run->solver && !run->system.singular) PetscCall(ArasSolverGetApplications(run->solver, &applications));
  *cost = (Cost){run->totals.iterations, run->totals.applications + applications,
                 MPI_Wtime() - ArasJsonNumber(ArasJsonFind(run->seconds, "setup"))};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CostSince(ArasRun run, Cost start, Cost *cost)
{
  PetscFunctionBegin;
  PetscCall(ReadCost(run, cost));
  *cost = (Cost){cost->iterations - start.iterations, cost->applications - start.applications,
                 cost->seconds - start.seconds};
  PetscCall(ArasRunAddSeconds(run, "solve", cost->seconds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Record(ArasRun run, const ArasSolve *solve, Cost cost)
{
  const double setup = ArasJsonNumber(ArasJsonFind(run->seconds, "setup"));

  PetscFunctionBegin;
  run->outcome.iterations   = (PetscInt)cost.iterations;
  run->outcome.applications = (PetscInt)cost.applications;
  run->outcome.residual     = solve->residual;
  run->totals.solves++;
  PetscCall(ArasJsonSetInteger(run->record, "iterations", cost.iterations));
  PetscCall(ArasJsonSetInteger(run->record, "schwarz_applications", cost.applications));
  PetscCall(ArasJsonSetReal(run->record, "residual", (double)solve->residual));
  PetscCall(ArasJsonSetReal(run->record, "seconds", cost.seconds));
  PetscCall(ArasJsonSetReal(run->record, "setup_seconds", setup - run->totals.setup_seconds));
  run->totals.setup_seconds = setup;
  if (solve->transposed) PetscCall(ArasJsonSetBool(run->record, "transposed", PETSC_TRUE));
  PetscCall(ArasJsonSetReals(run->record, "history", run->watch.length, run->watch.history));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepForExport(ArasSystem *system, Vec b)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc(sizeof(Vec) * (size_t)(system->rhs_count + 1), &system->rhs));
  PetscCall(VecDuplicate(b, &system->rhs[system->rhs_count]));
  PetscCall(VecCopy(b, system->rhs[system->rhs_count++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `share` is what a block solve has already spent on this right-hand side. */
static PetscErrorCode SolveOne(ArasRun run, ArasSolve solve, Cost share)
{
  Cost start, cost;

  PetscFunctionBegin;
  if (run->settings.export[0]) PetscCall(KeepForExport(&run->system, solve.b));
  PetscCall(ReadCost(run, &start));
  ArasWatchNextSolve(&run->watch);
  if (solve.update) PetscCall(ArasSolveWithUpdates(run, &solve));
  else {
    PetscCall(ArasSolveStart(run, &solve));
    PetscCall(ArasWatchCorrect(&run->watch, solve.residual));
    PetscCall(ArasSolveIterate(run, &solve));
  }
  run->totals.iterations += solve.iterations - share.iterations;
  PetscCall(CostSince(run, start, &cost));
  PetscCall(ArasJsonSetObject(run->solves, NULL, &run->record));
  PetscCall(ArasSolveJudge(run, &solve));
  PetscCall(Record(run, &solve,
                   (Cost){solve.iterations, cost.applications + share.applications, cost.seconds + share.seconds}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunSolve(ArasRun run, Vec b, Vec x)
{
  return SolveOne(run, (ArasSolve){.b = b, .x = x}, (Cost){0});
}

PetscErrorCode ArasRunRefine(ArasRun run, Vec b, Vec x, ArasRunUpdate *update, void *context)
{
  return SolveOne(run, (ArasSolve){.b = b, .x = x, .update = update, .context = context}, (Cost){0});
}

PetscErrorCode ArasRunSolveTranspose(ArasRun run, Vec b, Vec x)
{
  return SolveOne(run, (ArasSolve){.b = b, .x = x, .transposed = PETSC_TRUE}, (Cost){0});
}

/* ---- Blocks of right-hand sides ---- */

/* Fills the columns of `block` with the residuals, each of norm 1 unless it is done, and finds the reduction that
   satisfies them all. */
static PetscErrorCode GatherResiduals(ArasRun run, PetscInt count, ArasSolve solves[], Mat block, PetscReal *reduction)
{
  const ArasSystem *system = &run->system;

  PetscFunctionBegin;
  *reduction = 1;
  for (PetscInt j = 0; j < count; j++) {
    Vec column;

    PetscCall(ArasSolveStart(run, &solves[j]));
    if (ArasSolveMustStop(run, &solves[j])) continue;
    *reduction = PetscMin(*reduction, solves[j].target / solves[j].residual);
    PetscCall(MatDenseGetColumnVecWrite(block, j, &column));
    PetscCall(VecAXPBY(column, 1 / (solves[j].residual * solves[j].scale), 0, system->residual));
    if (system->left) PetscCall(VecPointwiseMult(column, column, system->left));
    PetscCall(MatDenseRestoreColumnVecWrite(block, j, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyCorrections(ArasRun run, PetscInt count, ArasSolve solves[], Mat block)
{
  ArasSystem *system = &run->system;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    Vec column;

    if (ArasSolveConverged(&solves[j])) continue;
    PetscCall(MatDenseGetColumnVecRead(block, j, &column));
    PetscCall(VecAXPBY(system->correction, solves[j].residual * solves[j].scale, 0, column));
    PetscCall(MatDenseRestoreColumnVecRead(block, j, &column));
    if (system->right) PetscCall(VecPointwiseMult(system->correction, system->correction, system->right));
    PetscCall(ArasSolveCorrect(system, &solves[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(ArasRun run, PetscInt count, PetscInt most_steps, ArasSolve solves[])
{
  ArasPass pass = {.residual = 1, .scale = 1, .block = PETSC_TRUE};
  PetscInt rows, iterations;
  Mat      residuals, corrections;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(run->system.matrix, &rows, NULL));
  PetscCall(MatCreateDense(run->comm, rows, PETSC_DECIDE, PETSC_DETERMINE, count, NULL, &residuals));
  PetscCall(MatDuplicate(residuals, MAT_DO_NOT_COPY_VALUES, &corrections));
  PetscCall(GatherResiduals(run, count, solves, residuals, &pass.target));
  if (pass.target < 1) {
    PetscCall(KSPSetTolerances(run->solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, most_steps));
    PetscCall(ArasWatchBegin(&run->watch, run->solver, pass));
    PetscCall(KSPMatSolve(run->solver, residuals, corrections));
    PetscCall(ArasWatchEnd(&run->watch, run->solver));
    PetscCall(KSPGetIterationNumber(run->solver, &iterations));
    run->totals.iterations += iterations;
    PetscCall(ApplyCorrections(run, count, solves, corrections));
  }
  PetscCall(MatDestroy(&residuals));
  PetscCall(MatDestroy(&corrections));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From so many columns on a block is faster than solves in turn. One that needs more steps has met trouble. */
enum { MANY_COLUMNS = 16, BORROWED_STEPS = 32 };

/* The default solver is FGMRES, which has no block form. So it lends its preconditioner to GCRO-DR for a while, and is
   back for what is left, with its escalation. */
static PetscErrorCode BorrowBlockMethod(ArasRun run, PetscInt count, ArasSolve solves[])
{
  PetscFunctionBegin;
  PetscCall(ArasSolverSetKrylovType(run, KSPGCRODR));
  PetscCall(SolveBlock(run, count, PetscMin(BORROWED_STEPS, run->settings.max_iterations), solves));
  PetscCall(ArasSolverSetKrylovType(run, KSPFGMRES));
  PetscCall(ArasRunNote(run, "The right-hand sides went as a block, by GCRO-DR; -rhs_block 0 solves them in turn."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the block and shares its cost evenly. SolveOne() then checks each column, and finishes it if need be. */
static PetscErrorCode SolveTogether(ArasRun run, PetscBool borrow, PetscInt count, const Vec b[], const Vec x[])
{
  ArasSolve *solves;
  Cost       start, cost;
  ArasJson   block;

  PetscFunctionBegin;
  PetscCall(ReadCost(run, &start));
  PetscCall(PetscMalloc1(count, &solves));
  for (PetscInt j = 0; j < count; j++) solves[j] = (ArasSolve){.b = b[j], .x = x[j]};
  run->watch.length = 0;
  if (borrow) PetscCall(BorrowBlockMethod(run, count, solves));
  else PetscCall(SolveBlock(run, count, run->settings.max_iterations, solves));
  PetscCall(PetscFree(solves));
  PetscCall(CostSince(run, start, &cost));
  PetscCall(ArasJsonSetObject(run->extras, "block", &block));
  PetscCall(ArasJsonSetInteger(block, "columns", count));
  PetscCall(ArasJsonSetInteger(block, "iterations", cost.iterations));
  PetscCall(ArasJsonSetReals(block, "history", run->watch.length, run->watch.history));
  for (PetscInt j = 0; j < count; j++)
    PetscCall(SolveOne(run, (ArasSolve){.b = b[j], .x = x[j], .iterations = (PetscInt)cost.iterations},
                       (Cost){cost.iterations, (cost.applications + j) / count, cost.seconds / count}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the solver is the default of `aras solve`, and has subdomains to gain from and the memory for a block. */
static PetscErrorCode MayBorrow(ArasRun run, PetscBool *may)
{
  const char *const choices[] = {"-ksp_type", "-ksp_gmres_",    "-ksp_pc_side", "-ksp_norm_type",
                                 "-pc_type",  "-pc_aras_basis", "-sub_"};
  PetscInt          subdomains, restart;
  PC                pc;

  PetscFunctionBegin;
  *may = (PetscBool)(!run->settings.defaults && run->stage == ARAS_STAGE_GIVEN);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(choices); i++)
    if (ArasOptionsGivenAny(choices[i])) *may = PETSC_FALSE;
  if (!*may) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(run->solver, &pc));
  PetscCall(PCArasGetSubdomainCount(pc, &subdomains));
  PetscCall(KSPGMRESGetRestart(run->solver, &restart));
  *may = (PetscBool)(subdomains > 1 && restart >= ARAS_LONG_RESTART);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunSolveMany(ArasRun run, PetscInt count, const Vec b[], const Vec x[])
{
  PetscBool block, borrow = PETSC_FALSE;

  PetscFunctionBegin;
  if (run->solver) PetscCall(MayBorrow(run, &borrow));
  PetscCall(PetscObjectTypeCompare((PetscObject)run->solver, KSPGCRODR, &block));
  if (borrow && count >= MANY_COLUMNS) block = PETSC_TRUE;
  if (run->settings.block_set) block = run->settings.block;
  if (block && count > 1 && !run->system.singular && !run->failure) PetscCall(SolveTogether(run, borrow, count, b, x));
  else
    for (PetscInt j = 0; j < count; j++) PetscCall(ArasRunSolve(run, b[j], x[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

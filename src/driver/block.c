/* Several right-hand sides at once, by KSPMatSolve(). */
#include "driver/runstate.h"

/* Fills the columns of `block` with the residuals, each of norm 1 unless it is done, and finds the reduction that
   satisfies them all. */
static PetscErrorCode GatherResiduals(ArasRun run, PetscInt count, ArasSolve solves[], Mat block, PetscReal *reduction)
{
  const ArasSystem *system = &run->system;

  PetscFunctionBegin;
  *reduction = 1;
  for (PetscInt j = 0; j < count; j++) {
    Vec column;

    PetscCall(ArasRunStartSolve(run, &solves[j]));
    if (ArasSolveMeetsTarget(&solves[j]) || ArasRunMustStop(run, &solves[j])) continue;
    *reduction = PetscMin(*reduction, solves[j].target / solves[j].residual);
    PetscCall(MatDenseGetColumnVecWrite(block, j, &column));
    PetscCall(VecAXPBY(column, 1 / (solves[j].residual * solves[j].norm), 0, system->residual));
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

    if (ArasSolveMeetsTarget(&solves[j])) continue;
    PetscCall(MatDenseGetColumnVecRead(block, j, &column));
    PetscCall(VecAXPBY(system->correction, solves[j].residual * solves[j].norm, 0, column));
    PetscCall(MatDenseRestoreColumnVecRead(block, j, &column));
    if (system->right) PetscCall(VecPointwiseMult(system->correction, system->correction, system->right));
    PetscCall(ArasSolveCorrect(system, &solves[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlock(ArasRun run, PetscInt count, PetscInt most_steps, ArasSolve solves[])
{
  ArasPass pass = {.residual = 1, .scale = 1, .most_steps = most_steps, .block = PETSC_TRUE};
  PetscInt rows, iterations;
  Mat      residuals, corrections;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(run->system.matrix, &rows, NULL));
  PetscCall(MatCreateDense(run->comm, rows, PETSC_DECIDE, PETSC_DETERMINE, count, NULL, &residuals));
  PetscCall(MatDuplicate(residuals, MAT_DO_NOT_COPY_VALUES, &corrections));
  PetscCall(GatherResiduals(run, count, solves, residuals, &pass.target));
  if (pass.target < 1) {
    PetscCall(ArasMonitorBegin(&run->solver.monitor, run->solver.ksp, pass));
    PetscCall(KSPMatSolve(run->solver.ksp, residuals, corrections));
    PetscCall(ArasMonitorEnd(&run->solver.monitor, run->solver.ksp));
    PetscCall(KSPGetIterationNumber(run->solver.ksp, &iterations));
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
  PetscCall(ArasSolverSetKrylovType(&run->solver, KSPGCRODR, run->system.scaled));
  PetscCall(SolveBlock(run, count, PetscMin(BORROWED_STEPS, run->solver.max_iterations), solves));
  PetscCall(ArasSolverSetKrylovType(&run->solver, KSPFGMRES, run->system.scaled));
  PetscCall(ArasRunNote(run, "The right-hand sides went as a block, by GCRO-DR; -rhs_block 0 solves them in turn."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the block and divides its cost evenly. Each column is then checked, and finished if need be. */
static PetscErrorCode SolveTogether(ArasRun run, PetscBool borrow, PetscInt count, const Vec b[], const Vec x[])
{
  ArasSolve *solves;
  ArasCost   cost;
  ArasJson   block;

  PetscFunctionBegin;
  PetscCall(ArasCostBegin(run, &cost));
  PetscCall(PetscMalloc1(count, &solves));
  for (PetscInt j = 0; j < count; j++) solves[j] = (ArasSolve){.b = b[j], .x = x[j]};
  run->solver.monitor.length = 0;
  if (borrow) PetscCall(BorrowBlockMethod(run, count, solves));
  else PetscCall(SolveBlock(run, count, run->solver.max_iterations, solves));
  PetscCall(PetscFree(solves));
  PetscCall(ArasCostEnd(run, &cost));
  PetscCall(ArasJsonSetObject(run->extras, "block", &block));
  PetscCall(ArasJsonSetInteger(block, "columns", count));
  PetscCall(ArasJsonSetInteger(block, "iterations", cost.iterations));
  PetscCall(ArasJsonSetReals(block, "history", run->solver.monitor.length, run->solver.monitor.history));
  for (PetscInt j = 0; j < count; j++) {
    const ArasCost part = {cost.iterations, (cost.applications + j) / count, cost.seconds / count};

    PetscCall(ArasRunSolveColumn(run, (ArasSolve){.b = b[j], .x = x[j]}, part));
  }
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
  *may = (PetscBool)(!run->solver.defaults && run->solver.stage == ARAS_STAGE_GIVEN);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(choices); i++)
    if (ArasOptionsGivenAny(choices[i])) *may = PETSC_FALSE;
  if (!*may) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(run->solver.ksp, &pc));
  PetscCall(PCArasGetSubdomainCount(pc, &subdomains));
  PetscCall(KSPGMRESGetRestart(run->solver.ksp, &restart));
  *may = (PetscBool)(subdomains > 1 && restart >= ARAS_LONG_RESTART);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRunSolveMany(ArasRun run, PetscInt count, const Vec b[], const Vec x[])
{
  PetscBool block, borrow = PETSC_FALSE;

  PetscFunctionBegin;
  if (run->solver.ksp) PetscCall(MayBorrow(run, &borrow));
  PetscCall(PetscObjectTypeCompare((PetscObject)run->solver.ksp, KSPGCRODR, &block));
  if (borrow && count >= MANY_COLUMNS) block = PETSC_TRUE;
  if (run->settings.block_set) block = run->settings.block;
  if (count < 2 || run->system.singularity[0] || run->solver.failure) block = PETSC_FALSE;
  if (block) PetscCall(SolveTogether(run, borrow, count, b, x));
  else
    for (PetscInt j = 0; j < count; j++) PetscCall(ArasRunSolve(run, b[j], x[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves that are held to the true residual.

   A solve is a series of passes. Each runs the Krylov method on the recomputed residual and adds the correction only
   if it helps, so the solution never gets worse. A pass that fell short is followed by another while that pays, then
   by escalation, and last by a diagnosis. */
#include "driver/iterate.h"
#include "driver/diagnose.h"

enum { MOST_PASSES = 12 };

/* The 2-norm, also where the squares of the entries overflow or vanish. */
static PetscErrorCode SafeNorm(Vec v, PetscReal *norm)
{
  PetscReal largest;
  Vec       work;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_2, norm));
  if (*norm > 1e-140 && *norm < 1e140) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  if (largest == 0 || PetscIsInfOrNanReal(largest)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(v, &work));
  PetscCall(VecAXPBY(work, 1 / largest, 0, v));
  PetscCall(VecNorm(work, NORM_2, norm));
  *norm *= largest;
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves b - A x in `system->residual`. */
static PetscErrorCode Measure(ArasSystem *system, const ArasSolve *solve, Vec x, PetscReal *residual)
{
  PetscFunctionBegin;
  PetscCall(solve->transposed ? MatMultTranspose(system->matrix, x, system->residual)
                              : MatMult(system->matrix, x, system->residual));
  PetscCall(VecAYPX(system->residual, -1, solve->b));
  PetscCall(SafeNorm(system->residual, residual));
  *residual /= solve->scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartFromZero(ArasSystem *system, ArasSolve *solve)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(solve->x));
  PetscCall(VecCopy(solve->b, system->residual));
  solve->residual = solve->scale == 0 ? 0 : solve->scale / solve->scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolveStart(ArasRun run, ArasSolve *solve)
{
  ArasSystem *system = &run->system;
  PetscReal   guess;

  PetscFunctionBegin;
  PetscCheck(system->matrix, run->comm, PETSC_ERR_PLIB, "Call ArasRunSetMatrix() before a solve");
  PetscCall(SafeNorm(solve->b, &solve->scale));
  PetscCall(VecNorm(solve->x, NORM_INFINITY, &guess));
  solve->target = PetscMax(run->settings.rtol, solve->scale > 0 ? run->settings.atol / solve->scale : 0);
  if (guess > 0 && solve->scale > 0) PetscCall(Measure(system, solve, solve->x, &solve->residual));
  if (!(guess > 0 && solve->scale > 0 && solve->residual < 1 / PETSC_MACHINE_EPSILON))
    PetscCall(StartFromZero(system, solve));
  PetscCall(ArasUnreachableNorm(system->matrix, solve->transposed, solve->b, &solve->unreachable));
  if (solve->scale > 0) solve->unreachable /= solve->scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver gets residuals of norm near 1 where their own would overflow or vanish when squared. */
static PetscReal Unit(const ArasSolve *solve)
{
  return solve->scale > 1e-60 && solve->scale < 1e60 ? 1 : solve->scale;
}

/* Runs the Krylov method on `system.residual`, which it spends, and leaves the result in `system.correction`. */
static PetscErrorCode FindCorrection(ArasRun run, ArasSolve *solve, PetscReal target, PetscInt patience)
{
  const ArasSystem *system = &run->system;
  const Vec         before = solve->transposed ? system->right : system->left;
  const Vec         after  = solve->transposed ? system->left : system->right;
  const ArasPass    pass   = {solve->residual,   target,     solve->scale / Unit(solve), patience, before,
                              solve->transposed, PETSC_FALSE};
  PetscInt          iterations;

  PetscFunctionBegin;
  if (Unit(solve) != 1) { /* VecScale() would keep the norm that it has cached */
    PetscCall(VecAXPBY(system->correction, 1 / Unit(solve), 0, system->residual));
    PetscCall(VecCopy(system->correction, system->residual));
  }
  if (before) PetscCall(VecPointwiseMult(system->residual, system->residual, before));
  PetscCall(KSPSetTolerances(run->solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                             run->settings.max_iterations - solve->iterations));
  PetscCall(ArasWatchBegin(&run->watch, run->solver, pass));
  PetscCall(solve->transposed ? KSPSolveTranspose(run->solver, system->residual, system->correction)
                              : KSPSolve(run->solver, system->residual, system->correction));
  PetscCall(ArasWatchEnd(&run->watch, run->solver));
  PetscCall(KSPGetConvergedReason(run->solver, &solve->reason));
  PetscCall(KSPGetIterationNumber(run->solver, &iterations));
  solve->iterations += iterations;
  solve->passes++;
  if (after) PetscCall(VecPointwiseMult(system->correction, system->correction, after));
  PetscCall(VecScale(system->correction, Unit(solve)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolveCorrect(ArasSystem *system, ArasSolve *solve)
{
  PetscReal    residual, scale;
  MatNullSpace null_space;

  PetscFunctionBegin;
  PetscCall(solve->transposed ? MatGetTransposeNullSpace(system->matrix, &null_space)
                              : MatGetNullSpace(system->matrix, &null_space));
  if (null_space) PetscCall(MatNullSpaceRemove(null_space, system->correction));
  PetscCall(VecAXPY(system->correction, 1, solve->x));
  PetscCall(Measure(system, solve, system->correction, &residual));
  if (residual > PetscMax(solve->target, 1e-5) && !PetscIsInfReal(residual)) {
    PetscCall(ArasResidualScale(system->matrix, solve->transposed, solve->b, system->correction, &scale));
    if (residual * solve->scale < ARAS_ROUNDING * scale) solve->blown_up = PETSC_TRUE;
  }
  if (residual < solve->residual) {
    PetscCall(VecCopy(system->correction, solve->x));
    solve->residual = residual;
  } else PetscCall(Measure(system, solve, solve->x, &solve->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArasSolveMustStop(ArasRun run, const ArasSolve *solve)
{
  return (PetscBool)(ArasSolveConverged(solve) || run->watch.signal || run->system.singular ||
                     solve->iterations >= run->settings.max_iterations || PetscIsInfOrNanReal(solve->residual) ||
                     (solve->passes > 0 && solve->unreachable > solve->target));
}

/* Makes passes with the present solver while they pay. Later ones aim below the target, since a near miss shows that
   the method's norm flatters. */
static PetscErrorCode Refine(ArasRun run, ArasSolve *solve, PetscInt patience)
{
  PetscFunctionBegin;
  for (int pass = 0, weak = 0; !run->failure && pass < MOST_PASSES && weak < 2 && !ArasSolveMustStop(run, solve);
       pass++) {
    const PetscReal before = solve->residual;
    const PetscReal target = pass == 0 ? solve->target : PetscMin(solve->target / 2, weak ? before / 100 : before);

    PetscCall(FindCorrection(run, solve, target, patience));
    PetscCall(ArasSolveCorrect(&run->system, solve));
    PetscCall(ArasWatchCorrect(&run->watch, solve->residual));
    if (solve->reason < 0 && solve->residual > 1e-5 * before) break;
    weak += solve->residual > before / 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolveMeasureBackwardError(ArasRun run, ArasSolve *solve)
{
  PetscReal scale;

  PetscFunctionBegin;
  PetscCall(ArasResidualScale(run->system.matrix, solve->transposed, solve->b, solve->x, &scale));
  solve->backward_error = solve->residual * solve->scale / scale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The iterations that a solver is granted: the dearer its successor, the more. One that the user chose has no bound. */
static PetscInt Patience(ArasRun run, PetscInt rows, ArasStage next)
{
  if (!run->settings.escalate) return 0;
  if (run->stage == ARAS_STAGE_DIRECT) return 60;
  if (next == ARAS_STAGE_NONE) return 3000;
  return rows <= ARAS_SMALL_SYSTEM ? 150 : 400;
}

/* At the limit of rounding a stronger solver can help only where x is swollen by a near-null vector. The direct stage
   leaves such vectors out, if it starts from zero. */
PetscErrorCode ArasSolveIterate(ArasRun run, ArasSolve *solve)
{
  PetscInt  rows;
  ArasStage next;

  PetscFunctionBegin;
  PetscCall(MatGetSize(run->system.matrix, &rows, NULL));
  while (!ArasSolveMustStop(run, solve)) {
    PetscCall(ArasEscalationNext(run, &next));
    PetscCall(Refine(run, solve, Patience(run, rows, next)));
    if (ArasSolveMustStop(run, solve) || next == ARAS_STAGE_NONE) break;
    PetscCall(ArasSolveMeasureBackwardError(run, solve));
    if (solve->backward_error < ARAS_ROUNDING && (next != ARAS_STAGE_DIRECT || solve->residual < 1e-9)) break;
    PetscCall(ArasEscalate(run, next, solve->iterations, solve->residual));
    if (next == ARAS_STAGE_DIRECT) PetscCall(StartFromZero(&run->system, solve));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(ArasRun run, ArasSolve *solve, Vec correction, PetscReal *shortfall)
{
  PetscFunctionBegin;
  PetscCall(solve->update(solve->context, correction, run->system.residual, shortfall));
  PetscCall(SafeNorm(run->system.residual, &solve->residual));
  if (solve->scale == 0) solve->scale = solve->residual;
  if (solve->scale > 0) solve->residual /= solve->scale;
  PetscCall(ArasWatchCorrect(&run->watch, solve->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Every correction is taken, since one that mends the error may well raise the residual. */
PetscErrorCode ArasSolveWithUpdates(ArasRun run, ArasSolve *solve)
{
  PetscReal shortfall, best = PETSC_MAX_REAL;
  int       weak = 0;

  PetscFunctionBegin;
  PetscCall(SafeNorm(solve->b, &solve->scale));
  PetscCall(Update(run, solve, NULL, &shortfall));
  solve->target = PetscMax(run->settings.rtol, solve->scale > 0 ? run->settings.atol / solve->scale : 0);
  while (solve->residual > solve->target || shortfall > 1) {
    const PetscReal own = shortfall > 1 ? solve->residual * PetscMax(0.5 / shortfall, 1e-8) : solve->target;

    if (run->failure || run->watch.signal || solve->iterations >= run->settings.max_iterations ||
        PetscIsInfOrNanReal(solve->residual) || weak == 3)
      PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(FindCorrection(run, solve, PetscMin(solve->target, own), 0));
    PetscCall(Update(run, solve, run->system.correction, &shortfall));
    const PetscReal miss = PetscMax(solve->residual / PetscMax(solve->target, 1e-30), shortfall);

    weak = miss < best / 2 ? 0 : weak + 1;
    best = PetscMin(best, miss);
    if (weak < 3 || shortfall > 1 || solve->residual <= solve->target) continue;
    PetscCall(ArasSolveMeasureBackwardError(run, solve));
    if (solve->backward_error > ARAS_ROUNDING) break;
    if (!run->totals.solves)
      PetscCall(ArasRunNote(run,
                            "Rounding forbids a residual of %.1e. The solution is as good as the precision allows.",
                            (double)solve->target));
    solve->target = solve->residual;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

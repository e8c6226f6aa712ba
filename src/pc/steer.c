#include "pc/steer.h"

#include "pc/accelerator.h"
#include "pc/plan.h"
#include "pc/setup.h"
#include "ras/cost.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* Steps in single precision gain at most this many digits before the outer method must correct them. */
static const PetscReal MOST_DIGITS = 5;

/* The inner residual is scaled, and is not quite the outer one, so the last application aims this much lower. */
static const PetscReal MARGIN = 0.4;

/* No solver is blamed for stagnating this far down, where rounding has its say. */
static const PetscReal FLOOR = 1e-11;

/* No forecast is made from fewer applications. */
enum { FEWEST_APPLICATIONS = 5 };

static PetscBool MayVary(ArasPC aras)
{
  const ArasAccelerator *accelerator = aras->accelerator;

  if (!aras->solve.flexible || (accelerator != &aras_adaptive_accelerator && accelerator != &aras_no_accelerator))
    return PETSC_FALSE;
  /* A space that is trained for a method that is not flexible is to learn from the solver that it will have. */
  return (PetscBool)(aras->solve.flexible == aras->solve.ksp || ArasPCIsWhole(aras));
}

static PetscErrorCode Begin(ArasPC aras)
{
  ArasSolve *const solve = &aras->solve;

  PetscFunctionBegin;
  solve->applications = solve->poor_steps = 0;
  solve->spent                            = 0;
  solve->most_digits                      = MOST_DIGITS;
  if (!aras->accelerator) PetscFunctionReturn(PETSC_SUCCESS);
  const ArasSolvers solvers = aras->method.schwarz->solvers;

  for (PetscInt s = 0; s < solvers->decomposition->part_count; s++) {
    ArasEffort *effort;

    PetscCall(ArasSolversGetEffort(solvers, s, &effort));
    if (!effort) continue;
    effort->may_vary  = MayVary(aras);
    effort->tolerance = 0;
  }
  if (solve->flexible && aras->plan.choice.kind) PetscCall(ArasSolversCost(solvers, &solve->application_cost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSteerFollow(ArasPC aras, KSP flexible)
{
  ArasSolve *const solve = &aras->solve;

  PetscFunctionBegin;
  if (solve->flexible && solve->applications > 0) {
    const PetscReal last =
        solve->flexible->normtype == KSP_NORM_UNPRECONDITIONED ? solve->flexible->rnorm : solve->norm;

    solve->digits =
        PetscClipInterval(PetscLog10Real(solve->first_norm / PetscMax(last, 1e-16 * solve->first_norm)), 1, 16);
    if (solve->flexible->reason > 0) aras->plan.proven = PETSC_TRUE;
    aras->plan.solves++;
    aras->plan.spent += solve->spent;
    if (aras->plan.factor_cost > 0) ArasLagNote(&aras->plan.lag, solve->spent, solve->digits);
  }
  solve->flexible   = flexible;
  solve->first_norm = 0;
  PetscCall(Begin(aras));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Replace(ArasPC aras, const char cause[])
{
  ArasPlan *const     plan  = &aras->plan;
  const ArasStaleness level = plan->lag.stale ? ARAS_STALE_NOTHING : ArasPlanMove(plan, cause);

  PetscFunctionBegin;
  PetscCall(PetscInfo(aras->method.pc, "New subdomain solvers: %s\n",
                      plan->lag.stale ? "the factors are stale" : plan->choice.reason));
  PetscCall(ArasPCRefactor(aras, level));
  PetscCall(Begin(aras));
  aras->solve.start_norm = aras->solve.norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A method that tests another norm hands its residual to the preconditioner. */
static PetscErrorCode ReadProgress(ArasSolve *solve, Vec r, PetscReal *target)
{
  const KSP       ksp        = solve->flexible;
  const PetscBool true_norms = (PetscBool)(ksp->normtype == KSP_NORM_UNPRECONDITIONED && ksp->rnorm > 0);

  PetscFunctionBegin;
  if (true_norms) solve->norm = ksp->rnorm;
  else PetscCall(VecNorm(r, NORM_2, &solve->norm));
  if (solve->first_norm == 0) solve->first_norm = solve->norm;
  if (solve->applications == 0) solve->start_norm = solve->norm;
  *target = true_norms && ksp->ttol > 0 ? ksp->ttol : ksp->rtol * solve->first_norm;
  *target = PetscClipInterval(*target, 1e-15 * solve->first_norm, solve->norm / 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsTooSlow(ArasPC aras, PetscReal wanted)
{
  const ArasSolve *solve  = &aras->solve;
  const ArasPlan  *plan   = &aras->plan;
  const PetscReal  gained = PetscLog10Real(solve->start_norm / solve->norm);
  const double     patience =
      plan->lag.stale ? plan->factor_cost + ArasLagFreshCost(&plan->lag, wanted) : ArasPlanPatience(plan);

  if (solve->applications < (plan->lag.stale ? 2 : FEWEST_APPLICATIONS) || solve->spent < patience / 4)
    return PETSC_FALSE;
  return (PetscBool)(solve->norm > FLOOR * solve->first_norm && solve->spent * wanted > patience * gained);
}

/* Inner digits that the outer residual does not show are wasted: the operator differs from the matrix, or the
   condition is too high for single precision. After two such steps fewer are asked for. */
static PetscReal InnerTolerance(ArasSolve *solve, PetscReal gained, PetscReal wanted)
{
  if (solve->applications > 0) solve->poor_steps = gained < solve->inner_digits / 3 ? solve->poor_steps + 1 : 0;
  if (solve->poor_steps >= 2) solve->most_digits = PetscMax(solve->inner_digits / 2, 1);
  const PetscReal digits = wanted - PetscLog10Real(MARGIN);

  solve->inner_digits = digits / PetscCeilReal(digits / solve->most_digits);
  return PetscPowReal(10, -solve->inner_digits);
}

PetscErrorCode ArasSteerBefore(ArasPC aras, Vec r)
{
  ArasSolve *const solve    = &aras->solve;
  const PetscReal  previous = solve->norm;
  PetscReal        target   = 0;
  ArasEffort      *effort   = NULL;

  PetscFunctionBegin;
  if (!solve->flexible && aras->plan.lag.stale) PetscCall(ArasPCRefactor(aras, ARAS_STALE_NOTHING));
  if (!solve->flexible || !aras->accelerator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReadProgress(solve, r, &target));
  if (!(solve->norm > 0) || PetscIsInfOrNanReal(solve->norm)) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal wanted = PetscLog10Real(solve->norm / target);

  if (aras->plan.choice.kind && IsTooSlow(aras, wanted)) PetscCall(Replace(aras, "was too slow"));
  if (aras->accelerator && aras->accelerator->review)
    PetscCall(aras->accelerator->review(aras, PetscLog10Real(solve->first_norm / solve->norm), wanted));
  if (aras->accelerator && ArasPCIsWhole(aras))
    PetscCall(ArasSolversGetEffort(aras->method.schwarz->solvers, 0, &effort));
  if (!effort) PetscFunctionReturn(PETSC_SUCCESS);
  effort->tolerance =
      InnerTolerance(solve, solve->applications > 0 ? PetscLog10Real(previous / solve->norm) : 0, wanted);
  /* This application is to gain only its share of the digits, and gets that share of the patience. */
  effort->patience     = PetscMin(solve->inner_digits / wanted, 1) * ArasPlanPatience(&aras->plan);
  solve->earlier_steps = effort->steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSteerAfter(ArasPC aras, PetscBool *again)
{
  ArasSolve *const solve  = &aras->solve;
  ArasEffort      *effort = NULL;

  PetscFunctionBegin;
  *again = PETSC_FALSE;
  if (!solve->flexible || !aras->accelerator) PetscFunctionReturn(PETSC_SUCCESS);
  if (ArasPCIsWhole(aras)) PetscCall(ArasSolversGetEffort(aras->method.schwarz->solvers, 0, &effort));
  const PetscInt steps = effort ? effort->steps - solve->earlier_steps : 1;

  solve->applications++;
  solve->spent += (double)steps * solve->application_cost + 2 * ArasSurveyProduct(&aras->plan.choice.survey);
  if (effort) solve->inner_steps += steps;
  if (!effort || !effort->gave_up || !ArasPlanCanMove(&aras->plan) || PetscIsInfOrNanReal(solve->norm))
    PetscFunctionReturn(PETSC_SUCCESS);
  *again = (PetscBool) !(effort->reduction > 0 && effort->reduction < 0.1);
  PetscCall(Replace(aras, "was too slow"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

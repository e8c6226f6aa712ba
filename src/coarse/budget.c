#include "coarse/budget.h"

#include "dense/skinny.h"

/* A basis with fewer vectors saves next to nothing. */
enum { FEWEST_VECTORS = 12 };

/* In a sequence, the solve with this matrix and with every so many after it is made without the space, to measure it.
 */
enum { FIRST_PROBE = 4, PROBE_INTERVAL = 32 };

/* The bytes that take as long as an operation of the coarse problem. */
static const double FLOP = 0.3;

/* Until it is measured, a solve without the space is taken to need this many times the steps of the first with it. */
static const double FIRST_GAIN = 1.8;

/* A step that takes a third of a millisecond holds nobody up until it is repeated over many matrices. */
static const double TRIFLE = 4e6;

/* A space that lost rests until the work done is this many times its loss. */
static const double PENANCE = 30;

static double CoarseSolve(const ArasBudgetSizes *sizes, double depth)
{
  const double order = sizes->patches * depth, dense = sizeof(PetscScalar) * order * order;

  if (order <= sizes->dense_limit) return dense;
  return fmin(dense, 10 * sizeof(PetscScalar) * order * depth * log2(sizes->patches + 1)) / sizes->ranks;
}

/* Bordering the factors solves for one column of each patch. Sparse ones are made anew every few steps instead. */
static double CoarseGrowth(const ArasBudgetSizes *sizes, double depth)
{
  const double columns = sizes->patches * depth <= sizes->dense_limit ? sizes->patches : 4 * depth;

  return (sizes->hermitian ? 1 : 2) * FLOP * columns * CoarseSolve(sizes, depth) / sizeof(PetscScalar);
}

static double Pass(const ArasBudgetSizes *sizes, double depth)
{
  return sizes->rows * (sizeof(ArasRounded) * depth + 3 * sizeof(PetscScalar));
}

static double FrozenStep(const ArasBudgetSizes *sizes, double depth)
{
  return sizes->matrix + 2 * Pass(sizes, depth) + CoarseSolve(sizes, depth);
}

/* The entries of the coarse matrix for one more vector, and its factors. */
static double Growth(const ArasBudgetSizes *sizes, double depth)
{
  return (sizes->hermitian ? 1.3 : 2.6) * sizes->matrix + Pass(sizes, depth) + CoarseGrowth(sizes, depth);
}

static double LearningStep(const ArasBudgetSizes *sizes, double depth)
{
  return FrozenStep(sizes, depth) + Growth(sizes, depth) + 2 * Pass(sizes, depth);
}

/* Copying, scaling and cutting the matrix cost about this many products. */
static double Rebuild(const ArasBudgetSizes *sizes, PetscInt depth)
{
  double cost = (sizes->hermitian ? 16 : 32) * sizes->matrix;

  for (PetscInt k = 0; k < depth; k++) cost += Growth(sizes, k);
  return cost;
}

/* A step costs about half as much, in the mean over a solve, as the last one does. Fields that are nearly independent
   each learn at every step, which saves about twice as much. */
static PetscInt Affordable(const ArasBudgetSizes *sizes, double allowance, PetscInt most)
{
  PetscInt depth = 0;

  while (depth < most && LearningStep(sizes, 0.6 * depth) <= (sizes->fields_apart ? 2 : 1) * allowance) depth++;
  return depth;
}

PetscInt ArasBudgetFirstDepth(const ArasBudgetSizes *sizes, PetscInt most)
{
  return Affordable(sizes, fmax(sizes->application, TRIFLE), most);
}

void ArasBudgetNewMatrix(ArasBudget *budget)
{
  if (budget->matrices > 0 && budget->solves == 0) return;
  budget->matrices++;
  budget->solves     = 0;
  budget->last_epoch = budget->epoch;
  budget->epoch      = 0;
}

static PetscInt Limit(const ArasBudget *budget, PetscInt most)
{
  const double step   = budget->matrices > 1 ? budget->sizes.application : fmax(budget->sizes.application, TRIFLE);
  const double others = (double)(budget->solves + budget->companions);

  return PetscMax(Affordable(&budget->sizes, step * fmin(1 + 2 * others, 5), most), budget->needed);
}

static ArasBudgetPlan PlanWithSpace(const ArasBudget *budget, PetscInt depth, PetscBool outdated, PetscInt most)
{
  const ArasBudgetSizes *sizes = &budget->sizes;
  const PetscInt         limit = Limit(budget, most);
  ArasBudgetPlan         plan  = {ARAS_SPACE_ACTIVE, PetscMax(limit, depth), depth};

  if (!outdated || depth == 0) return plan;
  if (ArasLagServes(&budget->lag, Rebuild(sizes, depth))) return (ArasBudgetPlan){ARAS_SPACE_STALE, depth, depth};
  /* A full basis is halved, so that it can follow the matrix, and no rebuilding may cost more than it could save. */
  plan.limit = PetscMax(limit, PetscMin(FEWEST_VECTORS, most));
  if (depth >= plan.limit) plan.keep = plan.limit / 2;
  while (plan.keep > 0 && Rebuild(sizes, plan.keep) > budget->last_epoch) plan.keep--;
  return plan;
}

ArasBudgetPlan ArasBudgetPlanSolve(const ArasBudget *budget, PetscInt depth, PetscBool outdated, PetscInt most)
{
  const PetscBool probe = (PetscBool)(budget->solves == 0 && budget->matrices % PROBE_INTERVAL == FIRST_PROBE);

  /* A first level leaves so little to gain that only a sequence pays, and a second solve may just refine the first. */
  if (budget->sizes.first_level && budget->matrices + budget->solves < 3)
    return (ArasBudgetPlan){ARAS_SPACE_REST, depth, depth};
  if (probe || ArasBudgetIsAsleep(budget) || (depth == 0 && Limit(budget, most) < PetscMin(FEWEST_VECTORS, most)))
    return (ArasBudgetPlan){ARAS_SPACE_REST, depth, depth};
  return PlanWithSpace(budget, depth, outdated, most);
}

static double SpaceCost(const ArasBudgetSizes *sizes, PetscInt first_depth, PetscInt depth, PetscInt applications)
{
  double cost = (double)PetscMax(applications - (depth - first_depth), 0) * FrozenStep(sizes, depth);

  for (PetscInt k = first_depth; k < depth; k++) cost += LearningStep(sizes, k);
  return cost;
}

/* Twice the vectors are taken to finish a solve within twice the steps that it takes to learn them. */
PetscBool ArasBudgetPlanRescue(ArasBudget *budget, ArasSpaceMode mode, PetscInt depth, PetscBool outdated,
                               PetscInt most, double steps, ArasBudgetPlan *plan)
{
  const ArasBudgetSizes *sizes = &budget->sizes;
  const PetscInt         limit = PetscMin(PetscMax(2 * depth, 2 * FEWEST_VECTORS), most);
  const PetscInt         keep  = outdated && 4 * depth > 3 * limit ? limit / 2 : depth;
  const PetscInt         taken = 2 * PetscMax(limit - keep, FEWEST_VECTORS);
  const double           stay = steps * (sizes->application + (mode == ARAS_SPACE_REST ? 0 : FrozenStep(sizes, depth)));

  /* A solve that is made to measure the space has shown enough once it is sure to be much slower. */
  if (mode == ARAS_SPACE_REST && depth > 0 && steps > 4 * (double)budget->last_steps) {
    *plan = PlanWithSpace(budget, depth, outdated, most);
    return PETSC_TRUE;
  }
  if (mode == ARAS_SPACE_ACTIVE && limit <= depth) return PETSC_FALSE;
  if (stay <
      (outdated ? Rebuild(sizes, keep) : 0) + (double)taken * sizes->application + SpaceCost(sizes, keep, limit, taken))
    return PETSC_FALSE;
  *plan          = (ArasBudgetPlan){ARAS_SPACE_ACTIVE, limit, keep};
  budget->needed = limit;
  return PETSC_TRUE;
}

void ArasBudgetWake(ArasBudget *budget, ArasSpaceMode mode, double steps_per_digit)
{
  if (mode == ARAS_SPACE_REST) budget->rest_rate = steps_per_digit * budget->sizes.application;
  budget->sleep = budget->slept;
}

/* The first solves are an investment, so a space is judged from its third on. */
static void Judge(ArasBudget *budget, double saving, double rest_cost)
{
  budget->balance = 0.9 * budget->balance + saving;
  if (++budget->active_solves < 3 || saving > 0 || budget->balance > -rest_cost / 2) return;
  budget->sleep         = PetscMax(2 * budget->sleep, -PENANCE * budget->balance);
  budget->slept         = 0;
  budget->balance       = 0;
  budget->active_solves = budget->needed = 0;
  budget->lag                            = (ArasLag){0};
}

void ArasBudgetBook(ArasBudget *budget, ArasSpaceMode mode, PetscBool rebuilt, PetscInt first_depth, PetscInt depth,
                    PetscInt applications, double digits)
{
  const ArasBudgetSizes *sizes = &budget->sizes;
  const double           plain = (double)applications * sizes->application;

  if (applications == 0) return;
  if (mode == ARAS_SPACE_REST) budget->rest_rate = plain / digits;
  else if (budget->rest_rate == 0) budget->rest_rate = FIRST_GAIN * plain / digits;
  budget->solves++;
  budget->epoch += budget->rest_rate * digits;
  if (mode == ARAS_SPACE_REST) {
    budget->slept += plain;
    return;
  }
  const double cost = plain + SpaceCost(sizes, first_depth, depth, applications);

  budget->last_steps = applications;
  /* A cold solve says nothing of what a fresh coarse matrix achieves. */
  if (rebuilt) budget->lag = (ArasLag){0};
  budget->lag.stale = (PetscBool)(mode == ARAS_SPACE_STALE);
  if (first_depth >= FEWEST_VECTORS / 2) ArasLagNote(&budget->lag, cost, digits);
  Judge(budget, budget->rest_rate * digits - cost - (rebuilt ? Rebuild(sizes, first_depth) : 0),
        budget->rest_rate * digits);
}

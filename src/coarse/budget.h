/* What a learned space costs and what it saves, and from that whether it is to learn, serve or rest. Costs are bytes
   on one rank, as in base/effort.h. Nothing is collective, and all ranks reach the same decisions.

   Learning about halves the steps of a first solve, so a step of the space may cost as much as the application that it
   serves. Later solves with one matrix gain far more, and may spend more. That is only a forecast: each solve is then
   compared with the cost of one without the space, and the space rests while it loses. */
#ifndef ARAS_COARSE_BUDGET_H
#define ARAS_COARSE_BUDGET_H

#include "base/lag.h"

/* The owner fills this before each plan. */
typedef struct {
  double    application;  /* one step of the outer method with no space */
  double    rows, matrix; /* of one rank: its rows, and the bytes of a product */
  double    patches, ranks, dense_limit;
  PetscBool hermitian, fields_apart;
  PetscBool first_level; /* whether the application holds a coarse level of its own */
} ArasBudgetSizes;

typedef enum {
  ARAS_SPACE_REST,  /* the one-level method works alone */
  ARAS_SPACE_STALE, /* the coarse matrix of an earlier matrix serves, and nothing is learned */
  ARAS_SPACE_ACTIVE
} ArasSpaceMode;

typedef struct {
  ArasSpaceMode mode;
  PetscInt      limit; /* the most vectors in a patch */
  PetscInt      keep;  /* how many of those there are now are worth a new coarse matrix */
} ArasBudgetPlan;

/* Start it as {0}. */
typedef struct {
  ArasBudgetSizes sizes;
  PetscInt        matrices, solves; /* so far; the solves are those with the latest matrix */
  PetscInt        companions;       /* further right-hand sides that the solve under way has in its block */
  PetscInt        active_solves;    /* since the space last rested */
  double          rest_rate;        /* the cost of a digit with no space: measured, or else estimated */
  double          last_epoch;       /* what the solves with the previous matrix would have cost at that rate */
  double          epoch;
  double          balance;      /* recent savings */
  double          sleep, slept; /* how much work a space that lost is to rest for, and has */
  PetscInt        last_steps;   /* of the latest solve with the space */
  PetscInt        needed;       /* the limit that a slow solve has called for */
  ArasLag         lag;
} ArasBudget;

void ArasBudgetNewMatrix(ArasBudget *budget);

/* The plan for the next solve.
     depth     in  the vectors in each patch now
     outdated  in  whether the coarse matrix is that of an earlier matrix
     most      in  a bound on the limit */
ArasBudgetPlan ArasBudgetPlanSolve(const ArasBudget *budget, PetscInt depth, PetscBool outdated, PetscInt most);

/* Whether a solve that learns nothing, and would take so many more steps at its present rate, is better off learning.
   If so, the plan says how far.
     mode, depth, outdated, most  in  of the solve under way */
PetscBool ArasBudgetPlanRescue(ArasBudget *budget, ArasSpaceMode mode, PetscInt depth, PetscBool outdated,
                               PetscInt most, double steps, ArasBudgetPlan *plan);

/* Ends any rest, for a solve that follows such a plan. Its latest rate tells more than the mean that was booked. */
void ArasBudgetWake(ArasBudget *budget, ArasSpaceMode mode, double steps_per_digit);

/* Books a solve that gained so many digits while the basis grew from `first_depth` to `depth`.
     rebuilt  in  whether the coarse matrix was made anew for it */
void ArasBudgetBook(ArasBudget *budget, ArasSpaceMode mode, PetscBool rebuilt, PetscInt first_depth, PetscInt depth,
                    PetscInt applications, double digits);

/* Whether the space has lost, so that its basis is no longer worth its memory. */
static inline PetscBool ArasBudgetIsAsleep(const ArasBudget *budget)
{
  return (PetscBool)(budget->slept < budget->sleep);
}

/* The most vectors in a patch that a first solve can afford. */
PetscInt ArasBudgetFirstDepth(const ArasBudgetSizes *sizes, PetscInt most);

#endif

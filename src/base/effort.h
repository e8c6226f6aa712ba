/* How hard an iterative subdomain solver is to try, and what that cost.

   Costs are counted in bytes moved through memory on one rank, with arithmetic converted to the bytes that take as
   long. Choices that rest on them therefore repeat from run to run, as those that rest on a clock would not. */
#ifndef ARAS_BASE_EFFORT_H
#define ARAS_BASE_EFFORT_H

#include "base/compat.h"
#include <petsc/private/petscimpl.h>
#include <petscpc.h>

typedef struct {
  /* The owner sets these before an application. */
  PetscBool may_vary;  /* the application may be nonlinear */
  PetscReal tolerance; /* the reduction of the residual to iterate to; 0 leaves the steps to the solver's options */
  double    patience;  /* it stops early once that reduction looks costlier than this */

  /* The solver sets these, to the same values on all its ranks. */
  PetscReal reduction;  /* of the latest application, if it iterated; else 0 */
  PetscBool gave_up;    /* whether that application stopped short of the tolerance */
  PetscInt  steps;      /* in all applications */
  PetscBool two_stages; /* whether block ILU found a pressure */
  double    step_cost, setup_cost;
} ArasEffort;

/* PetscErrorCode f(PC, ArasEffort **), which a PC composes to offer its own record. */
#define ARAS_EFFORT_METHOD "ArasPCGetEffort_C"

/* The record of a PC, or NULL if it keeps none. Not collective. */
static inline PetscErrorCode ArasPCGetEffort(PC pc, ArasEffort **effort)
{
  *effort = NULL;
  PetscTryMethod(pc, ARAS_EFFORT_METHOD, (PC, ArasEffort **), (pc, effort));
  return PETSC_SUCCESS;
}

#endif

/* The solve of one right-hand side. Functions are collective. */
#ifndef ARAS_DRIVER_ITERATE_H
#define ARAS_DRIVER_ITERATE_H

#include "driver/runstate.h"

/* A backward error below this is what rounding alone may leave. */
#define ARAS_ROUNDING (20 * PETSC_MACHINE_EPSILON)

/* One right-hand side on its way. Residuals are relative to `scale`. */
typedef struct {
  Vec                b, x;
  PetscBool          transposed;
  PetscReal          scale, target, residual;
  PetscReal          unreachable;    /* the part of b that is known to lie outside the range */
  PetscReal          backward_error; /* measured only after a failure */
  PetscBool          blown_up;       /* a correction was so large that A maps it to rounding errors */
  PetscInt           iterations, passes;
  KSPConvergedReason reason;
  ArasRunUpdate     *update; /* of ArasRunRefine(), or NULL */
  void              *context;
} ArasSolve;

static inline PetscBool ArasSolveConverged(const ArasSolve *solve)
{
  return (PetscBool)(solve->residual <= solve->target);
}

/* Measures b and the initial guess, and leaves their residual in `system.residual`. */
PetscErrorCode ArasSolveStart(ArasRun run, ArasSolve *solve);

/* Whether the solve is done, or more iterations are forbidden or useless. Not collective. */
PetscBool ArasSolveMustStop(ArasRun run, const ArasSolve *solve);

/* Adds `system.correction`, which it spends, to the solution if that lowers the residual. */
PetscErrorCode ArasSolveCorrect(ArasSystem *system, ArasSolve *solve);

/* Iterates, and escalates if it may, until the solve converges or nothing is left to try. */
PetscErrorCode ArasSolveIterate(ArasRun run, ArasSolve *solve);

/* Takes the place of ArasSolveStart() and ArasSolveIterate() where the command keeps the solution. */
PetscErrorCode ArasSolveWithUpdates(ArasRun run, ArasSolve *solve);

PetscErrorCode ArasSolveMeasureBackwardError(ArasRun run, ArasSolve *solve);

/* Enters the verdict, and the cause of a failure, in the run's totals and in `run->record`. */
PetscErrorCode ArasSolveJudge(ArasRun run, ArasSolve *solve);

#endif

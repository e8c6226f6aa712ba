/* The user's system, and the measures of a solution. Functions are collective unless they say otherwise.

   A solution must pass two tests. With r = b - A x, and D the diagonal of the 1-norms of the rows of A,

     residual         |r| / |b|            <=  target
     scaled residual  |D^-1 r| / |D^-1 b|  <=  scaled target.

   No scaling of the rows changes the second, so large rows, such as those of a penalty, cannot hide the others. Rows
   that hold to rounding are excused from it, by the componentwise measure of Oettli and Prager, Compatibility of
   approximate solution of linear equations with given error bounds for coefficients and right-hand sides, 1964. */
#ifndef ARAS_DRIVER_SYSTEM_H
#define ARAS_DRIVER_SYSTEM_H

#include "base/compat.h"
#include <petscksp.h>
#include <stdbool.h>

/* A backward error below this is what rounding alone may leave. */
#define ARAS_ROUNDING (20 * PETSC_MACHINE_EPSILON)

typedef struct {
  Mat       matrix;
  Mat       scaled;      /* what the solver sees: diag(left) A diag(right), or A itself without factors */
  Vec       left, right; /* either may be NULL */
  Vec       residual, correction;
  Vec       row_norms; /* D, made when it is first needed */
  PetscBool norms_transposed;
  char      singularity[128]; /* the proof that A is structurally singular, so that nothing is solved; or empty */
  PetscInt  rhs_count;
  Vec      *rhs; /* copies, for -export */
} ArasSystem;

/* One right-hand side on its way. */
typedef struct {
  Vec                b, x;
  PetscBool          transposed;
  PetscReal          norm, residual, target;                      /* |b|, and the first test */
  PetscReal          scaled_norm, scaled_residual, scaled_target; /* |D^-1 b|, and the second */
  PetscReal          unreachable; /* the part of b that is known to lie outside the range, over |b| */
  PetscBool          blown_up;    /* a correction was so large that A maps it to rounding errors */
  PetscInt           iterations, passes;
  KSPConvergedReason reason; /* of the latest pass */
} ArasSolve;

static inline bool ArasSolveMeetsTarget(const ArasSolve *solve)
{
  return solve->residual <= solve->target;
}

static inline bool ArasSolveConverged(const ArasSolve *solve)
{
  return ArasSolveMeetsTarget(solve) && solve->scaled_residual <= solve->scaled_target;
}

/* Takes a reference to a matrix, in place of any other. One with a null space is not equilibrated: that would move it.
 */
PetscErrorCode ArasSystemSetMatrix(ArasSystem *system, Mat matrix, PetscBool equilibrate);
PetscErrorCode ArasSystemClear(ArasSystem *system);

/* Makes the solver's matrix D^-1 A, after a solve that is not transposed has been started. */
PetscErrorCode ArasSystemScaleRows(ArasSystem *system);

/* Keeps a copy of a right-hand side. */
PetscErrorCode ArasSystemKeep(ArasSystem *system, Vec b);

/* Measures b, and sets the targets. A negative `scaled_rtol` asks for three quarters of the digits of the target. */
PetscErrorCode ArasSolveSetTargets(ArasSystem *system, ArasSolve *solve, PetscReal rtol, PetscReal atol,
                                   PetscReal scaled_rtol);

/* Measures the initial guess, or zeroes one that is useless or unwanted. Its residual is left in `system->residual`. */
PetscErrorCode ArasSolveStart(ArasSystem *system, ArasSolve *solve, PetscBool from_zero);

/* Sets both residuals from the vector that `system->residual` holds. */
PetscErrorCode ArasSolveMeasure(const ArasSystem *system, ArasSolve *solve);

/* Adds `system->correction`, which it spends, to the solution if that helps: it lowers the residual, or keeps it within
   its target, or halves a scaled residual that alone was too large. The solution's residual is left in
   `system->residual`. */
PetscErrorCode ArasSolveCorrect(ArasSystem *system, ArasSolve *solve);

/* Zeroes in `system->residual` the rows that hold to rounding, so that a Krylov method can see the others. If those
   pass the second test by themselves, it is taken as met.
     remainder  out  the norm of what is left, over |b| */
PetscErrorCode ArasSolveDropExactRows(ArasSystem *system, ArasSolve *solve, PetscReal *remainder);

/* |r| over the norm of |A| |x| + |b|. Column scaling does not change it. */
PetscErrorCode ArasSolveBackwardError(const ArasSystem *system, const ArasSolve *solve, PetscReal *error);

#endif

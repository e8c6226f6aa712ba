/* The monitor and the convergence test of a Krylov method. It keeps the history, shows progress, and stops the
   iteration on an interrupt, on stagnation, or when the true residual is met although the method measures another. */
#ifndef ARAS_DRIVER_MONITOR_H
#define ARAS_DRIVER_MONITOR_H

#include "base/compat.h"
#include <petscksp.h>

/* One call of KSPSolve(), which is to reduce a residual of the user's system. Residuals are relative to |b|. */
typedef struct {
  PetscReal residual, target;
  PetscReal scale;    /* |b| */
  PetscInt  patience; /* the iteration is stopped once it looks like needing more steps than this; 0 for never */
  PetscInt  most_steps;
  Vec       weights; /* the row factors of the solver's system, or NULL */
  PetscBool transposed, block;
} ArasPass;

typedef struct {
  PetscReal *history; /* of the current right-hand side, one entry for each iteration and the start */
  PetscInt   length, capacity;
  PetscInt   solve; /* its number, from 1 */
  int        signal;
  PetscBool  stalled;
  /* The rest is private. */
  ArasPass  pass;
  PetscInt  first;           /* the place of the pass in the history */
  PetscReal ratio, verified; /* the true residual over the method's norm, and the norm when that was last measured */
  PetscBool verify;
  void     *default_test;
} ArasMonitor;

/* Installs the monitor, before the solver reads its options. Logically collective. */
PetscErrorCode ArasMonitorAttach(ArasMonitor *monitor, KSP ksp);

/* Starts the history of another right-hand side. Not collective. */
void ArasMonitorNextSolve(ArasMonitor *monitor);

/* Bracket KSPSolve(). Logically collective. */
PetscErrorCode ArasMonitorBegin(ArasMonitor *monitor, KSP ksp, ArasPass pass);
PetscErrorCode ArasMonitorEnd(ArasMonitor *monitor, KSP ksp);

/* Sets the last entry of the history, or the first if it is empty, to a recomputed residual. Not collective. */
PetscErrorCode ArasMonitorSetLast(ArasMonitor *monitor, PetscReal residual);

PetscErrorCode ArasMonitorDestroy(ArasMonitor *monitor);

#endif

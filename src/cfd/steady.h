/* The steady state, by Newton's method with pseudo-transient continuation on a sequence of grids. */
#ifndef ARAS_CFD_STEADY_H
#define ARAS_CFD_STEADY_H

#include "cfd/flow.h"

typedef struct {
  PetscBool   converged;
  const char *reason;                          /* that of the last SNES */
  PetscInt    grids, steps, coarse_steps;      /* steps on the flow's own grid, and on all coarser ones */
  PetscInt    linear_iterations, applications; /* on the flow's own grid */
  PetscReal   residual;                        /* |F| over the size of the free stream's fluxes */
} CfdSteadyOutcome;

/* Solves F(q, p) = 0, with the options of the prefix -newton_. Failure to converge is no error. Collective.
     guessed  in      whether `state` holds a first guess; if not, coarser grids give one
     state    in,out  the solution */
PetscErrorCode CfdSolveSteady(const CfdFlow *flow, PetscBool guessed, Vec state, CfdSteadyOutcome *outcome);

/* Prints the options of CfdSolveSteady() under -help. Collective. */
PetscErrorCode CfdSteadyHelp(MPI_Comm comm);

#endif

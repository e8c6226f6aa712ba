/* The iteration that takes the place of FGMRES while a basis learns.

   A learning basis contains every direction that it has returned, so Arnoldi's vectors would only store and
   orthogonalise them a second time. They would also do harm: whenever the residual stagnates, the basis answers them
   with its old directions, which grow dependent until FGMRES's residual parts from the true one.

   So the basis iterates by itself, x += increment. Its residuals may rise, and the caller sees the smoothed sequence
   y += eta (x - y) whose residual is least, after Zhou and Walker, "Residual smoothing techniques for iterative
   methods" (1994). FGMRES itself runs whenever the basis is full or resting. Steps are counted, monitored and tested
   as its own. */
#ifndef ARAS_PC_LEAN_H
#define ARAS_PC_LEAN_H

#include "base/net.h"

/* The stand-in for KSPFGMRES; its context is the state of the PC aras. Collective. */
ArasStandIn ArasLeanSolve;

/* KSPBuildSolution() for an iteration that keeps its iterate in the solution itself, on either side. */
PetscErrorCode ArasLeanBuildSolution(KSP ksp, Vec place, Vec *solution);

#endif

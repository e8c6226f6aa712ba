/* Steering the subdomain solver by the progress of a flexible method. All functions are collective.

   An iterative solver of the whole matrix is told how many digits are still wanted, so that few outer steps are made
   and no inner one is wasted. Each application is booked, and a solver whose forecast is dearer than the next one of
   the plan is replaced in the middle of the solve. Stale factors are renewed by the same rule. */
#ifndef ARAS_PC_STEER_H
#define ARAS_PC_STEER_H

#include "pc/state.h"

/* Starts to follow a flexible method. With NULL it stops, and the subdomain solvers are fixed linear operators. */
PetscErrorCode ArasSteerFollow(ArasPC aras, KSP flexible);

/* Before an application to `r`. */
PetscErrorCode ArasSteerBefore(ArasPC aras, Vec r);

/* After it.
     again  out  whether its result is of no use, and it is to be made again with the solver that has taken over */
PetscErrorCode ArasSteerAfter(ArasPC aras, PetscBool *again);

#endif

/* The effort of the subdomain solvers together, in the bytes of base/effort.h. */
#ifndef ARAS_RAS_COST_H
#define ARAS_RAS_COST_H

#include "base/effort.h"
#include "ras/solvers.h"

/* The cost of one solve in every subdomain, with one inner step each, in the mean over the ranks. Collective. */
PetscErrorCode ArasSolversCost(ArasSolvers solvers, double *cost);

/* The record of one of this rank's solvers, if it keeps one and is applied just once; else NULL. Not collective. */
PetscErrorCode ArasSolversGetEffort(ArasSolvers solvers, PetscInt part, ArasEffort **effort);

#endif

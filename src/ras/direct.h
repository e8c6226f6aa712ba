/* The default solver of subdomains and of coarse problems: a direct one that pivots, and that repairs the pivots of a
   singular matrix. It is `frontal` on one rank, and on several unless PETSc has MUMPS or SuperLU_DIST. All functions
   are collective on the solver. */
#ifndef ARAS_RAS_DIRECT_H
#define ARAS_RAS_DIRECT_H

#include "base/compat.h"
#include <aras/frontal.h>

/* Creates the default solver of a matrix. Its options have the prefix of `parent`, followed by `prefix`. */
PetscErrorCode ArasDirectSolverCreate(Mat matrix, PetscObject parent, const char prefix[], KSP *solver);

/* KSPSetFromOptions(), after which MUMPS, if it is the choice, is told to repair pivots. */
PetscErrorCode ArasDirectSolverSetFromOptions(KSP solver);

/* Makes a solver the default one again, whatever its options say. */
PetscErrorCode ArasDirectSolverRestore(KSP solver);

/* What `frontal` did, or just the pivots that MUMPS repaired; all 0 for another solver. Not collective. */
PetscErrorCode ArasDirectSolverGetInfo(KSP solver, PCFrontalInfo *info);

#endif

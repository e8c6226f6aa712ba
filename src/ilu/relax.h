/* The subdomain solver of 3D flows: a few steps of GCR with block ILU, all in single precision. */
#ifndef ARAS_ILU_RELAX_H
#define ARAS_ILU_RELAX_H

#include "base/compat.h"
#include <petscksp.h>

/* Makes it the preconditioner of a solver whose matrix is sequential BAIJ with blocks of 5, and leaves any other solver
   as it is. It reads -pc_relax_levels, _drop and _steps under the solver's prefix. Not collective.
     may_vary  in  whether the outer method is flexible; if not, the default is one step, which is linear */
PetscErrorCode CfdRelaxAttach(KSP solver, PetscBool may_vary);

#endif

/* The subdomain solver of 3D flows: a few sweeps of defect correction with block ILU, all in single precision. */
#ifndef ARAS_CFD_RELAX_H
#define ARAS_CFD_RELAX_H

#include "compat.h"
#include <petscksp.h>

/* Makes it the preconditioner of a solver whose matrix is sequential BAIJ with blocks of 5, and leaves any other solver
   as it is. It reads -pc_relax_levels and -pc_relax_sweeps under the solver's prefix. Not collective. */
PetscErrorCode CfdRelaxAttach(KSP solver);

#endif

/* The decomposition that suits the Jacobians of the flow. */
#ifndef ARAS_CFD_SCHWARZ_H
#define ARAS_CFD_SCHWARZ_H

#include "cfd/flow.h"
#include <aras.h>

/* Reads -subdomains under a prefix, which may be NULL. Collective.
     count  out  0 if it is absent */
PetscErrorCode CfdSchwarzReadCount(MPI_Comm comm, const char prefix[], PetscInt *count);

/* Gives a solver its defaults; it reads the user's options afterwards. Collective. */
PetscErrorCode CfdSchwarzDefaults(const CfdFlow *flow, KSP solver);

#endif

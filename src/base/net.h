/* The net under a KSP's convergence test.

   After the method claims convergence, the true residual r = b - A x is formed.
   - If the test was on the residual itself, the method goes on from x until r meets it.
   - If it was on a preconditioned residual, the method goes on while |r| / |b| is over a hundred times the tolerance.
   - If going on does not help and r stays far off, the reason becomes KSP_DIVERGED_BREAKDOWN.
   - A matrix-free operator is held only to the residual that its own noise lets it show.
   - Where Dirichlet rows are so heavy that |b| hides all other rows, those others are solved to the tolerance too.
   The solution gains no part of an attached null space. */
#ifndef ARAS_BASE_NET_H
#define ARAS_BASE_NET_H

#include "base/compat.h"
#include <petscksp.h>

/* The owner of a KSP composes any function under this name if it forms the true residual after each solve itself. */
#define ARAS_OWNER_CHECKS "ArasOwnerChecks_C"

/* Puts the net under the next solve of a KSP. Logically collective. */
PetscErrorCode ArasNetInstall(KSP ksp);

/* Solves in the place of the method, whose own solve operation it may call. */
typedef PetscErrorCode ArasStandIn(KSP ksp, void *context);

/* Gives the net of the next solve a stand-in. Logically collective. */
PetscErrorCode ArasNetSetStandIn(KSP ksp, ArasStandIn *stand_in, void *context);

#endif

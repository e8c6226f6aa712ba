/* -pc_aras_basis svd: the singular vectors of successive iterates, to each of which P is then applied (Algorithms 9
   and 15). It takes two applications a vector. */
#include "aitken/traces.h"

static PetscErrorCode Grow(ArasBasis basis, ArasIteration *iteration)
{
  return ArasGrowFromTraces(basis, iteration, PETSC_FALSE);
}

const ArasBasisType aras_svd_basis = {.name = "svd", .grow = Grow, .renewal = KSP_AITKEN_RENEW_FRESH};

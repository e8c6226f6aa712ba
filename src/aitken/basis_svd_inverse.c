/* -pc_aras_basis svd_inverse: the singular vectors of successive iterates, with P read off the iterates themselves
   (Algorithm 8). It takes one application a vector, and divides the iterates' errors by the singular values. */
#include "aitken/traces.h"

static PetscErrorCode Grow(ArasBasis basis, ArasIteration *iteration)
{
  return ArasGrowFromTraces(basis, iteration, PETSC_TRUE);
}

const ArasBasisType aras_svd_inverse_basis = {.name = "svd_inverse", .grow = Grow, .renewal = KSP_AITKEN_RENEW_FRESH};

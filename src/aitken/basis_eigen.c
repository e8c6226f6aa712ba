/* -pc_aras_basis eigen: the dominant eigenvectors of P. The accelerated iteration then converges as the largest
   eigenvalue that is left out (Theorem 3.3.3). An orthonormal basis of their span has the same effect on the spectrum
   as the theorem's oblique projection, and needs no left eigenvectors. */
#include "aitken/arnoldi.h"

/* The search space has at most so many vectors for each one wanted, and a margin. */
enum { USUAL_SIZE = 16, SEARCH_FACTOR = 8, SEARCH_MARGIN = 96 };

static PetscErrorCode Grow(ArasBasis basis, PETSC_UNUSED ArasIteration *iteration)
{
  const PetscInt wanted = basis->size + ArasBasisQuota(basis, USUAL_SIZE);

  if (wanted <= basis->size) return PETSC_SUCCESS;
  return ArasArnoldi(basis, wanted, PetscMin(SEARCH_FACTOR * wanted + SEARCH_MARGIN, basis->options->transfer_limit));
}

const ArasBasisType aras_eigen_basis = {.name = "eigen", .grow = Grow};

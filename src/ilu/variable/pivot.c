/* The inverse of a pivot block, with partial pivoting and the repair of a singular one. */
#include "dense/blas.h"
#include "ilu/variable/level.h"

static inline PetscScalar Repair(PetscScalar pivot, PetscReal tiny, PetscReal substitute, PetscBool *repaired)
{
  if (!(PetscAbsScalar(pivot) <= tiny)) return pivot;
  *repaired = PETSC_TRUE;
  return PetscRealPart(pivot) < 0 ? -substitute : substitute;
}

ARAS_INLINE void Swap(PetscInt count, PetscInt stride, PetscScalar a[], PetscScalar b[])
{
  for (PetscInt i = 0; i < count * stride; i += stride) {
    const PetscScalar kept = a[i];

    a[i] = b[i];
    b[i] = kept;
  }
}

/* Gauss and Jordan's elimination in place, by operations on the columns. */
ARAS_INLINE void InvertSmall(PetscInt n, PetscScalar a[], PetscReal tiny, PetscReal substitute, PetscBool *repaired)
{
  PetscInt    exchanged[ARAS_VB_LANES];
  PetscScalar column[ARAS_VB_LANES];

  for (PetscInt k = 0; k < n; k++) {
    PetscInt best = k;

    for (PetscInt j = k + 1; j < n; j++)
      if (PetscAbsScalar(a[j * n + k]) > PetscAbsScalar(a[best * n + k])) best = j;
    exchanged[k] = best;
    if (best != k) Swap(n, 1, a + k * n, a + best * n);
    const PetscScalar reciprocal = 1 / Repair(a[k * n + k], tiny, substitute, repaired);
    for (PetscInt i = 0; i < n; i++) column[i] = reciprocal * (i == k ? 1 : a[k * n + i]);
    for (PetscInt j = 0; j < n; j++) {
      const PetscScalar factor = a[j * n + k];

      for (PetscInt i = 0; i < n; i++) a[j * n + i] = (i == k ? 0 : a[j * n + i]) - factor * column[i];
    }
    for (PetscInt i = 0; i < n; i++) a[k * n + i] = column[i];
  }
  for (PetscInt k = n - 1; k >= 0; k--)
    if (exchanged[k] != k) Swap(n, n, a + k, a + exchanged[k]);
}

ARAS_KERNEL static void InvertBySize(PetscInt size, PetscScalar a[], PetscReal tiny, PetscReal substitute,
                                     PetscBool *repaired)
{
#define INVERT(n) InvertSmall(n, a, tiny, substitute, repaired)
  switch (size) {
    ARAS_SMALL_SIZES(INVERT)
  }
}

PetscErrorCode ArasVbInvert(PetscInt size, PetscScalar a[], PetscBLASInt pivots[], PetscReal tiny, PetscReal substitute,
                            PetscBool *repaired)
{
  PetscScalar *factors = a + (size_t)size * size;
  PetscBool    singular;

  PetscFunctionBeginHot;
  *repaired = PETSC_FALSE;
  if (size <= ARAS_VB_LANES) {
    InvertBySize(size, a, tiny, substitute, repaired);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscArraycpy(factors, a, (size_t)size * size));
  PetscCall(ArasLUFactor(size, factors, size, pivots, &singular));
  PetscCall(PetscArrayzero(a, (size_t)size * size));
  for (size_t d = 0; d < (size_t)size * size; d += size + 1) {
    factors[d] = Repair(factors[d], tiny, substitute, repaired);
    a[d]       = 1;
  }
  PetscCall(ArasLUSolve('N', size, factors, size, pivots, size, a, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

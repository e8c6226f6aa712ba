#include "frontal/probe.h"

/* What a step of refinement must reduce the residual by. */
static const PetscReal contraction = 1e-2;

/* Scaled, its entries lie in [-1/4, 3/4): the mean reaches smooth null vectors, and the scatter all others. */
static void FillIrregular(PetscInt size, const FrontalSide *side, PetscScalar b[])
{
  for (PetscInt s = 0; s < size; s++) {
    const uint32_t key = (uint32_t)(s + 1) * 0x9E3779B1U, mixed = (key ^ (key >> 15U)) * 0x85EBCA6BU;

    b[side->origin[s]] = (mixed / 4294967296.0 - 0.25) / side->scale[s];
  }
}

/* Replaces r by r - A M r, and returns the factor by which this changes its scaled norm. */
static PetscReal Refine(const FrontalMatrix *a, const FrontalFactors *factors, PetscScalar r[], PetscScalar x[])
{
  PetscReal before = 0, after = 0;

  FrontalSolve(factors, PETSC_FALSE, r, x);
  for (PetscInt s = 0; s < a->size; s++) {
    const PetscInt i   = factors->rows.origin[s];
    PetscScalar    sum = 0;

    for (PetscInt k = a->start[i]; k < a->start[i + 1]; k++) sum += a->value[k] * x[a->column[k]];
    before += PetscSqr(PetscAbsScalar(r[i]) * factors->rows.scale[s]);
    r[i] -= sum;
    after += PetscSqr(PetscAbsScalar(r[i]) * factors->rows.scale[s]);
  }
  return before == 0 ? 0 : PetscSqrtReal(after / before);
}

/* The right-hand side may hold little of the worst direction, so a first step settles it only by a wide margin. */
PetscErrorCode FrontalCheckAccuracy(const FrontalMatrix *matrix, const FrontalFactors *factors, PetscBool *accurate)
{
  PetscScalar *r, *x;
  PetscReal    first;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(matrix->size, &r, matrix->size, &x));
  FillIrregular(matrix->size, &factors->rows, r);
  first     = Refine(matrix, factors, r, x);
  *accurate = (PetscBool)(first < contraction * contraction ||
                          (first < contraction && Refine(matrix, factors, r, x) < contraction));
  PetscCall(PetscFree2(r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves in place, and leaves the magnitudes of the scaled solution. Returns the largest. */
static PetscReal Amplify(const FrontalFactors *factors, PetscBool transpose, PetscScalar x[])
{
  const PetscInt *origin  = transpose ? factors->rows.origin : factors->columns.origin;
  PetscReal       largest = 0;

  FillIrregular(factors->size, transpose ? &factors->columns : &factors->rows, x);
  FrontalSolve(factors, transpose, x, x);
  for (PetscInt s = 0; s < factors->size; s++) {
    x[origin[s]] = PetscAbsScalar(factors->work[s]);
    if (!(PetscRealPart(x[origin[s]]) <= PETSC_MAX_REAL)) x[origin[s]] = PETSC_MAX_REAL;
    largest = PetscMax(largest, PetscRealPart(x[origin[s]]));
  }
  return largest;
}

PetscErrorCode FrontalFindSingularRow(const FrontalFactors *factors, PetscReal bound, PetscInt *row)
{
  PetscScalar *right, *left;

  PetscFunctionBegin;
  *row = -1;
  PetscCall(PetscMalloc2(factors->size, &right, factors->size, &left));
  if (Amplify(factors, PETSC_FALSE, right) > bound && Amplify(factors, PETSC_TRUE, left) > 0) {
    *row = 0;
    for (PetscInt i = 1; i < factors->size; i++)
      if (PetscRealPart(left[i] * right[i]) > PetscRealPart(left[*row] * right[*row])) *row = i;
  }
  PetscCall(PetscFree2(right, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "frontal/probe.h"

#include "frontal/coarsen.h"
#include "frontal/solve.h"

/* What a step of refinement must reduce the residual by. */
static const PetscReal contraction = 1e-2;

/* Scaled, its entries lie in [-1/4, 3/4): the mean reaches smooth null vectors, and the scatter all others. */
static void FillIrregular(const FrontalFactors *factors, const FrontalSide *side, PetscScalar b[])
{
  const PetscInt owned = FrontalOwnedRows(factors->team, factors->local_rows);
  const uint32_t seed  = factors->team ? (uint32_t)factors->team->rank << 24U : 0;

  b[factors->local_rows] = 0;
  for (PetscInt s = 0; s < factors->slots; s++) {
    const uint32_t mixed = FrontalScramble(seed + (uint32_t)s);

    b[side->origin[s]] = side->origin[s] < owned ? (mixed / 4294967296.0 - 0.25) / side->scale[s] : 0;
  }
}

/* r -= A x, where only the owner of a row has its entry of r. An entry of A counts on the rank that owns its row or
   its column. */
static PetscErrorCode SubtractProduct(const FrontalMatrix *matrix, const PetscScalar x[], PetscScalar r[])
{
  const ArasCsr *a     = &matrix->csr;
  const PetscInt owned = FrontalOwnedRows(matrix->team, a->rows);

  PetscFunctionBegin;
  for (PetscInt i = 0; i < a->rows; i++) {
    PetscScalar sum = 0;

    for (PetscInt k = a->start[i]; k < a->start[i + 1] && (i < owned || a->column[k] < owned); k++)
      sum += a->value[k] * x[a->column[k]];
    r[i] -= sum;
  }
  PetscCall(FrontalHaloSum(matrix->team, r));
  PetscCall(PetscArrayzero(r + owned, a->rows - owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal ScaledSquares(const FrontalFactors *factors, const PetscScalar r[])
{
  PetscReal sum = 0;

  for (PetscInt s = 0; s < factors->slots; s++)
    sum += PetscSqr(PetscAbsScalar(r[factors->rows.origin[s]]) * factors->rows.scale[s]);
  return sum;
}

/* Replaces r by r - A M r, and gives the factor by which this changes its scaled norm. */
static PetscErrorCode Refine(const FrontalMatrix *a, const FrontalFactors *factors, PetscScalar r[], PetscScalar x[],
                             PetscReal *ratio)
{
  PetscReal squares[2] = {ScaledSquares(factors, r), 0};

  PetscFunctionBegin;
  PetscCall(FrontalSolve(factors, PETSC_FALSE, r, x));
  PetscCall(SubtractProduct(a, x, r));
  squares[1] = ScaledSquares(factors, r);
  PetscCall(FrontalReduce(a->team, MPIU_SUM, 2, squares));
  *ratio = squares[0] == 0 ? 0 : PetscSqrtReal(squares[1] / squares[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The right-hand side may hold little of the worst direction, so a first step settles it only by a wide margin. */
PetscErrorCode FrontalCheckAccuracy(const FrontalMatrix *matrix, const FrontalFactors *factors, PetscBool *accurate)
{
  PetscScalar *r, *x;
  PetscReal    ratio;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(factors->local_rows + 1, &r, factors->local_rows + 1, &x));
  FillIrregular(factors, &factors->rows, r);
  PetscCall(Refine(matrix, factors, r, x, &ratio));
  if (ratio >= contraction * contraction && ratio < contraction) PetscCall(Refine(matrix, factors, r, x, &ratio));
  *accurate = (PetscBool)(ratio < contraction);
  PetscCall(PetscFree2(r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves in place, leaves the magnitudes of the scaled solution, and gives the largest. */
static PetscErrorCode Amplify(const FrontalFactors *factors, PetscBool transpose, PetscScalar x[], PetscReal *largest)
{
  const PetscInt *origin = transpose ? factors->rows.origin : factors->columns.origin;

  PetscFunctionBegin;
  FillIrregular(factors, transpose ? &factors->columns : &factors->rows, x);
  PetscCall(FrontalSolve(factors, transpose, x, x));
  *largest = 0;
  for (PetscInt s = 0; s < factors->slots; s++) {
    const PetscReal size = PetscAbsScalar(factors->work[s]);

    x[origin[s]] = size <= PETSC_MAX_REAL ? size : PETSC_MAX_REAL;
    *largest     = PetscMax(*largest, PetscRealPart(x[origin[s]]));
  }
  PetscCall(FrontalReduce(factors->team, MPIU_MAX, 1, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The owned row with the largest product, on the first rank that has the largest of all. */
static PetscErrorCode FindLargestProduct(const FrontalFactors *factors, const PetscScalar left[],
                                         const PetscScalar right[], PetscInt *row)
{
  const PetscReal rank = factors->team ? factors->team->rank : 0;
  PetscReal       own  = -1, largest, first;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < FrontalOwnedRows(factors->team, factors->local_rows); i++) {
    if (PetscRealPart(left[i]) * PetscRealPart(right[i]) <= own) continue;
    own  = PetscRealPart(left[i]) * PetscRealPart(right[i]);
    *row = i;
  }
  largest = own;
  PetscCall(FrontalReduce(factors->team, MPIU_MAX, 1, &largest));
  first = own == largest ? rank : PETSC_MAX_REAL;
  PetscCall(FrontalReduce(factors->team, MPIU_MIN, 1, &first));
  if (first != rank) *row = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalCheckBound(const FrontalFactors *factors, PetscReal bound, PetscBool *bounded, PetscInt *row)
{
  PetscScalar *right, *left;
  PetscReal    largest;

  PetscFunctionBegin;
  if (row) *row = -1;
  PetscCall(PetscMalloc2(factors->local_rows + 1, &right, factors->local_rows + 1, &left));
  PetscCall(Amplify(factors, PETSC_FALSE, right, &largest));
  *bounded = (PetscBool)(largest <= bound);
  if (!*bounded && row) {
    PetscCall(Amplify(factors, PETSC_TRUE, left, &largest));
    PetscCall(FindLargestProduct(factors, left, right, row));
  }
  PetscCall(PetscFree2(right, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

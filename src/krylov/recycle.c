/* The recycled vectors: how a cycle refreshes them, and how they follow a change of the operator.

   Harmonic Ritz vectors [Y K] z solve  G^H G z = theta G^H X z,  where X = V^H [Y K]. With G = Q R and p = R z that is
   the standard problem  Q^H X R^-1 p = p / theta.  For an orthonormal basis P of the chosen p, the new vectors are
   [Y K] R^-1 P and their images V Q P, so nothing ill-conditioned is inverted but R. */
#include "base/types.h"
#include "dense/eigen.h"
#include "krylov/arnoldi.h"

/* Images that shrink to this fraction of the longest are dropped. */
static const PetscReal DEPENDENT_IMAGE = 1e-10;

/* Changes the recycled vectors and their preconditioned forms to `count` combinations of them. */
static PetscErrorCode Recombine(ArasArnoldi *a, PetscInt count, const PetscScalar weights[], PetscInt stride)
{
  const PetscInt rows = a->op->rows;

  PetscFunctionBegin;
  PetscCall(ArasTallCombine(rows, a->recycled, count, a->preimages, rows, weights, stride, a->preimages, rows));
  PetscCall(ArasArnoldiAddSearch(a, count, weights + a->recycled, stride, a->preimages));
  if (a->preconditioned)
    PetscCall(
        ArasTallCombine(rows, a->columns, count, a->preconditioned, rows, weights, stride, a->preconditioned, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Orthonormal images ---- */

static PetscInt GramSize(const ArasArnoldi *a)
{
  return a->candidates.open ? a->recycled * a->recycled : 0;
}

static PetscErrorCode GramContribute(ArasArnoldi *a, PetscScalar gram[])
{
  const PetscInt rows = a->op->rows, k = a->recycled;

  PetscFunctionBegin;
  PetscCall(ArasGemm('C', 'N', k, k, rows, 1, a->basis, rows, a->basis, rows, 0, gram, k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* C = Q R where C may have lost rank; then Y = Y R^+. */
static PetscErrorCode NormalizeDependent(ArasArnoldi *a, PetscReal length, PetscScalar r[])
{
  const PetscInt rows = a->op->rows, k = a->recycled;
  PetscInt       rank;
  PetscScalar   *identity, *inverse;

  PetscFunctionBegin;
  PetscCall(ArasTallOrthonormalize(a->op->comm, rows, k, a->basis, rows, DEPENDENT_IMAGE * length, r, k, &rank,
                                   &a->op->reductions));
  PetscCall(PetscMalloc2((size_t)k * k, &identity, (size_t)k * k, &inverse));
  PetscCall(ArasDenseSetDiagonal(rank, rank, 1, identity, k));
  PetscCall(ArasLeastSquares(rank, k, r, k, rank, identity, k, 0, inverse, k, NULL));
  PetscCall(Recombine(a, rank, inverse, k));
  PetscCall(PetscFree2(identity, inverse));
  ArasArnoldiTruncate(a, rank);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GramReceive(ArasArnoldi *a, PetscScalar gram[], PETSC_UNUSED const void *context)
{
  const PetscInt rows = a->op->rows, k = a->recycled;
  PetscReal      trace = 0;
  PetscBool      done;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < k; j++) trace += PetscRealPart(gram[j + (size_t)j * k]);
  PetscCall(ArasTallCholeskyPass(rows, k, a->basis, rows, DEPENDENT_IMAGE * PetscSqrtReal(trace), 10, gram, k, &done));
  if (done) {
    PetscCall(ArasTriangularSolve('R', 'N', rows, k, gram, k, a->preimages, rows));
    if (a->preconditioned) PetscCall(ArasTriangularSolve('R', 'N', rows, k, gram, k, a->preconditioned, rows));
  } else PetscCall(NormalizeDependent(a, PetscSqrtReal(trace), gram));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the images orthonormal in the relations that are marked as open, and keeps B Y = C. */
static PetscErrorCode Normalize(PetscInt count, ArasArnoldi *const relations[])
{
  const ArasSharedReduction gram = {GramSize, GramContribute, GramReceive};

  PetscFunctionBegin;
  PetscCall(ArasArnoldiReduce(count, relations, &gram, NULL, NULL));
  for (PetscInt i = 0; i < count; i++) relations[i]->candidates.open = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRecycledRebuild(PetscInt count, ArasArnoldi *const relations[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    ArasArnoldi  *a  = relations[i];
    ArasOperator *op = a->op;

    for (PetscInt j = 0; j < a->recycled && a->stale; j += op->width) {
      const PetscInt width = PetscMin(op->width, a->recycled - j);

      if (a->preconditioned)
        PetscCall(ArasOperatorMultiply(op, width, ArasColumn(op, a->preconditioned, j), ArasBasisColumn(a, j)));
      else PetscCall(ArasOperatorApply(op, width, ArasColumn(op, a->preimages, j), NULL, ArasBasisColumn(a, j)));
    }
    a->candidates.open = a->stale;
    a->stale           = PETSC_FALSE;
  }
  PetscCall(Normalize(count, relations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The refresh ---- */

/* Q^H X R^-1. `overlap` is V^H Y. */
static PetscErrorCode InverseProjection(const ArasArnoldi *a, const PetscScalar overlap[], PetscScalar matrix[])
{
  const PetscInt n = a->columns, k = a->recycled;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < n; j++)
    for (PetscInt i = 0; i < n; i++) matrix[i + (size_t)j * n] = PetscConj(*ArasSmall(a, a->q, j, i));
  PetscCall(ArasGemm('C', 'N', n, k, a->size, 1, a->q, a->stride, overlap, a->size, 0, matrix, n));
  if (a->coordinates)
    PetscCall(ArasGemm('C', 'N', n, n - k, n, 1, a->q, a->stride, ArasSmall(a, a->coordinates, 0, k), a->stride, 0,
                       matrix + (size_t)k * n, n));
  PetscCall(ArasTriangularSolve('R', 'N', n, n, a->r, a->stride, matrix, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix P, with `count` columns. */
static PetscErrorCode ChooseSubspace(const ArasArnoldi *a, const PetscScalar overlap[], PetscInt wanted,
                                     PetscScalar p[], PetscInt *count)
{
  const PetscInt n = a->columns;
  PetscScalar   *vectors;
  PetscReal     *real, *imaginary;
  PetscInt      *chosen;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(InverseProjection(a, overlap, p));
  for (PetscInt j = 0; j < n; j++)
    if (PetscIsInfOrNanReal(ArasDenseNorm(n, p + (size_t)j * n))) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc4((size_t)n * n, &vectors, n, &real, n, &imaginary, n, &chosen));
  PetscCall(ArasEigen(n, p, n, real, imaginary, vectors, n));
  PetscCall(ArasEigenChoose(n, real, imaginary, PETSC_TRUE, wanted, a->room.recycled, chosen, count));
  for (PetscInt j = 0; j < *count; j++) PetscCall(PetscArraycpy(p + (size_t)j * n, vectors + (size_t)chosen[j] * n, n));
  PetscCall(ArasQR(n, *count, p, n, vectors, n, PETSC_TRUE));
  PetscCall(PetscFree4(vectors, real, imaginary, chosen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefreshOne(ArasArnoldi *a, PetscScalar overlap[], const void *context)
{
  const PetscInt wanted = ((const ArasRefresh *)context)->wanted, rows = a->op->rows, n = a->columns;
  PetscInt       count = n;
  PetscScalar   *p, *images;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2((size_t)n * n, &p, (size_t)a->size * n, &images));
  if (n <= wanted) PetscCall(ArasDenseSetDiagonal(n, n, 1, p, n));
  else PetscCall(ChooseSubspace(a, overlap, wanted, p, &count));
  PetscCall(ArasGemm('N', 'N', a->size, count, n, 1, a->q, a->stride, p, n, 0, images, a->size));
  PetscCall(ArasTriangularSolve('L', 'N', n, count, a->r, a->stride, p, n));
  PetscCall(Recombine(a, count, p, n));
  PetscCall(ArasTallCombine(rows, a->size, count, a->basis, rows, images, a->size, a->basis, rows));
  PetscCall(PetscFree2(p, images));
  ArasArnoldiTruncate(a, count);
  a->candidates.open = a->stale ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt OverlapSize(const ArasArnoldi *a)
{
  return a->columns > a->recycled ? a->size * a->recycled : 0;
}

static PetscErrorCode OverlapContribute(ArasArnoldi *a, PetscScalar overlap[])
{
  const PetscInt rows = a->op->rows;

  PetscFunctionBegin;
  PetscCall(ArasGemm('C', 'N', a->size, a->recycled, rows, 1, a->basis, rows, a->preimages, rows, 0, overlap, a->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt LengthsSize(const ArasArnoldi *a)
{
  return a->columns > a->recycled ? a->recycled : 0;
}

static PetscErrorCode LengthsContribute(ArasArnoldi *a, PetscScalar squares[])
{
  PetscFunctionBegin;
  PetscCall(ArasColumnsSquare(a->op, a->recycled, a->preimages, squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes each recycled vector to be parallel to its image. */
static PetscErrorCode RefreshFromLengths(ArasArnoldi *a, PetscScalar squares[], const void *context)
{
  PetscScalar *overlap;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)a->size * a->recycled, &overlap));
  for (PetscInt j = 0; j < a->recycled; j++)
    overlap[j + (size_t)j * a->size] = PetscSqrtReal(PetscRealPart(squares[j]));
  PetscCall(RefreshOne(a, overlap, context));
  PetscCall(PetscFree(overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRecycledRefresh(PetscInt count, ArasArnoldi *const relations[], ArasRefresh refresh)
{
  static PetscLogEvent      event;
  const ArasSharedReduction overlap = {OverlapSize, OverlapContribute, RefreshOne};
  const ArasSharedReduction lengths = {LengthsSize, LengthsContribute, RefreshFromLengths};

  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure("KSPArasRefresh", KSP_CLASSID, &event));
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  for (PetscInt i = 0; i < count && refresh.wanted == 0; i++) ArasArnoldiTruncate(relations[i], 0);
  PetscCall(ArasArnoldiReduce(count, relations, refresh.harmonic ? &overlap : &lengths, &refresh, NULL));
  for (PetscInt i = 0; i < count; i++) {
    if (relations[i]->columns > relations[i]->recycled) PetscCall(RefreshOne(relations[i], NULL, &refresh));
    ArasArnoldiTruncate(relations[i], relations[i]->recycled);
  }
  PetscCall(Normalize(count, relations));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

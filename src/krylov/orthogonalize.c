/* Block classical Gram-Schmidt, with Cholesky QR in the same reduction.

   A pass multiplies the loss of orthogonality by the ratio of what it removes to what it leaves. With a good
   preconditioner most of a new vector lies along the latest few, so a short first pass takes that away, and one pass
   over the whole basis is then enough. More follow only when the estimated loss asks for them. */
#include "base/types.h"
#include "krylov/arnoldi.h"

enum { MOST_PASSES = 5 };

/* Fractions of a candidate's length: below the first, Pythagoras no longer gives the rest; the second is rounding. */
static const PetscReal UNRESOLVED = 1e-6, NEGLIGIBLE = 1e-13;

PetscErrorCode ArasArnoldiReduce(PetscInt count, ArasArnoldi *const relations[], const ArasSharedReduction *reduction,
                                 const void *context, PetscBool *made)
{
  PetscInt    total = 0;
  ArasScratch sums;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) total += reduction->size(relations[i]);
  if (made) *made = total > 0 ? PETSC_TRUE : PETSC_FALSE;
  if (total == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasScratchGet(total, &sums));
  for (PetscInt i = 0, offset = 0, size; i < count; i++, offset += size) {
    size = reduction->size(relations[i]);
    if (size > 0) PetscCall(reduction->contribute(relations[i], sums.entries + offset));
  }
  PetscCall(ArasTallSum(relations[0]->op->comm, total, sums.entries));
  relations[0]->op->reductions++;
  for (PetscInt i = 0, offset = 0, size; i < count; i++, offset += size) {
    size = reduction->size(relations[i]);
    if (size > 0) PetscCall(reduction->receive(relations[i], sums.entries + offset, context));
  }
  PetscCall(ArasScratchRestore(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCandidatesOpen(ArasArnoldi *a, PetscInt count, PetscInt first)
{
  ArasCandidates *w = &a->candidates;

  PetscFunctionBegin;
  w->count = w->rank = count;
  w->first           = first;
  w->passes          = 0;
  w->open = w->finite = PETSC_TRUE;
  PetscCall(ArasDenseSetDiagonal(a->size, count, 0, w->coefficients, a->stride));
  PetscCall(ArasDenseSetDiagonal(count, count, 1, w->mixing, a->stride));
  PetscCall(ArasDenseSetDiagonal(count, count, 1, w->coefficients + a->size, a->stride));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A pass sums [V W]^H W, for the columns of V in its range. */
static PetscInt PassHeight(const ArasArnoldi *a)
{
  return a->size - a->candidates.first + a->candidates.rank;
}

static PetscInt PassSize(const ArasArnoldi *a)
{
  return a->candidates.open ? PassHeight(a) * a->candidates.rank : 0;
}

static PetscErrorCode PassContribute(ArasArnoldi *a, PetscScalar sums[])
{
  const PetscInt rows = a->op->rows, height = PassHeight(a);

  PetscFunctionBegin;
  PetscCall(ArasGemm('C', 'N', height, a->candidates.rank, rows, 1, ArasBasisColumn(a, a->candidates.first), rows,
                     ArasBasisColumn(a, a->size), rows, 0, sums, height));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The greatest length among the candidates; it is not finite if one of them is not. */
static PetscReal GreatestLength(PetscInt count, const PetscScalar gram[], PetscInt stride)
{
  PetscReal greatest = 0, sum = 0;

  for (PetscInt j = 0; j < count; j++) {
    greatest = PetscMax(greatest, PetscRealPart(gram[j + (size_t)j * stride]));
    sum += PetscRealPart(gram[j + (size_t)j * stride]);
  }
  return PetscIsInfOrNanReal(sum) ? sum : PetscSqrtReal(greatest);
}

/* W = W - V h, with the Gram matrix that lies under h kept up to date. */
static PetscErrorCode Project(ArasArnoldi *a, PetscScalar h[])
{
  ArasCandidates *w    = &a->candidates;
  const PetscInt  rows = a->op->rows, height = PassHeight(a), n = height - w->rank;

  PetscFunctionBegin;
  PetscCall(ArasGemm('N', 'N', rows, w->rank, n, -1, ArasBasisColumn(a, w->first), rows, h, height, 1,
                     ArasBasisColumn(a, a->size), rows));
  PetscCall(ArasGemm('N', 'N', n, w->count, w->rank, 1, h, height, w->mixing, a->stride, 1, w->coefficients + w->first,
                     a->stride));
  PetscCall(ArasGemm('C', 'N', w->rank, w->rank, n, -1, h, height, h, height, 1, h + n, height));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Closes the candidates if the pass that made them, W = (W - V h) R^-1, left them orthogonal enough. */
static PetscErrorCode Judge(ArasArnoldi *a, PetscScalar h[], const PetscScalar r[], PetscReal length)
{
  const PetscInt rank = a->candidates.rank, height = PassHeight(a);
  PetscReal      removed = 0, shrinkage = 1, loss;

  PetscFunctionBegin;
  PetscCall(ArasTriangularSolve('R', 'N', a->size, rank, r, height, h, height));
  for (PetscInt j = 0; j < rank; j++) {
    const PetscReal projected = ArasDenseNorm(a->size, h + (size_t)j * height);

    removed   = PetscMax(removed, projected);
    shrinkage = PetscMax(shrinkage, length / PetscRealPart(r[j + (size_t)j * height]));
  }
  loss = PetscMax(a->loss * PetscSqr(removed), PETSC_MACHINE_EPSILON * PetscSqr(shrinkage));
  if (loss > PetscMax(ARAS_ORTHOGONALITY, a->loss)) PetscFunctionReturn(PETSC_SUCCESS);
  a->loss            = PetscMax(a->loss, loss);
  a->candidates.open = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PassReceive(ArasArnoldi *a, PetscScalar sums[], PETSC_UNUSED const void *context)
{
  ArasCandidates *w    = &a->candidates;
  const PetscInt  rows = a->op->rows, height = PassHeight(a), before = w->rank;
  PetscScalar *r = sums + height - before, *vectors = ArasBasisColumn(a, a->size), *mixed = w->coefficients + a->size;
  const PetscReal length      = GreatestLength(before, r, height);
  const PetscBool preliminary = w->first > 0 || (w->passes == 0 && before > 1) ? PETSC_TRUE : PETSC_FALSE;
  PetscBool       done;

  PetscFunctionBegin;
  if (PetscIsInfOrNanReal(length)) {
    w->open = w->finite = PETSC_FALSE;
    w->rank             = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Project(a, sums));
  PetscCall(ArasTallCholeskyPass(rows, before, vectors, rows, UNRESOLVED * length, 1 / UNRESOLVED, r, height, &done));
  if (!done)
    PetscCall(ArasTallOrthonormalize(a->op->comm, rows, before, vectors, rows, NEGLIGIBLE * length, r, height, &w->rank,
                                     &a->op->reductions));
  else if (!preliminary) PetscCall(Judge(a, sums, r, length));
  PetscCall(ArasGemm('N', 'N', w->rank, w->count, before, 1, r, height, w->mixing, a->stride, 0, mixed, a->stride));
  PetscCall(ArasDenseCopy(w->rank, w->count, mixed, a->stride, w->mixing, a->stride));
  w->first = 0;
  if (++w->passes == MOST_PASSES || w->rank == 0) w->open = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCandidatesOrthogonalize(PetscInt count, ArasArnoldi *const relations[])
{
  static PetscLogEvent      event;
  const ArasSharedReduction pass = {PassSize, PassContribute, PassReceive};
  PetscBool                 made = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure("KSPArasOrthog", KSP_CLASSID, &event));
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  while (made) PetscCall(ArasArnoldiReduce(count, relations, &pass, NULL, &made));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The storage of an Arnoldi relation, and its least-squares problem. Q is kept whole, so that the pending vectors can
   be turned. Storage is touched only as it comes into use, so a long restart costs nothing until it is reached. */
#include "krylov/arnoldi.h"

/* A column of G whose relative part outside the earlier ones is smaller than this depends on them. */
static const PetscReal DEPENDENT = 16 * PETSC_MACHINE_EPSILON;

static PetscErrorCode Inherit(ArasArnoldi *a, const ArasArnoldi *parent)
{
  const PetscInt rows = a->op->rows, count = PetscMin(parent->recycled, a->room.recycled);

  PetscFunctionBegin;
  PetscCall(ArasDenseCopy(rows, count, parent->basis, rows, a->basis, rows));
  PetscCall(ArasDenseCopy(rows, count, parent->preimages, rows, a->preimages, rows));
  if (a->preconditioned) PetscCall(ArasDenseCopy(rows, count, parent->preconditioned, rows, a->preconditioned, rows));
  ArasArnoldiTruncate(a, count);
  a->stale = parent->stale;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasArnoldiCreate(ArasOperator *op, ArasArnoldiRoom room, const ArasArnoldi *parent,
                                 ArasArnoldi **result)
{
  const size_t stride = (size_t)room.dimension + room.width, widest = PetscMax(room.width, room.run);
  ArasArnoldi *a;

  PetscFunctionBegin;
  PetscCall(PetscNew(&a));
  *a = (ArasArnoldi){.op = op, .room = room, .stride = (PetscInt)stride, .loss = PETSC_MACHINE_EPSILON};
  PetscCall(ArasColumnsCreate(op, a->stride, &a->basis));
  PetscCall(ArasColumnsCreate(op, room.recycled, &a->preimages));
  if (op->side == ARAS_SIDE_FLEXIBLE) PetscCall(ArasColumnsCreate(op, room.dimension, &a->preconditioned));
  if (room.run > 0) PetscCall(PetscMalloc1(stride * stride, &a->coordinates));
  PetscCall(PetscMalloc5(stride * stride, &a->q, stride * stride, &a->r, stride * room.width, &a->rhs, stride * widest,
                         &a->candidates.coefficients, stride * widest, &a->candidates.mixing));
  if (parent) PetscCall(Inherit(a, parent));
  *result = a;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasArnoldiDestroy(ArasArnoldi **a)
{
  PetscFunctionBegin;
  if (!*a) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree((*a)->basis));
  PetscCall(PetscFree((*a)->preimages));
  PetscCall(PetscFree((*a)->preconditioned));
  PetscCall(PetscFree((*a)->coordinates));
  PetscCall(PetscFree5((*a)->q, (*a)->r, (*a)->rhs, (*a)->candidates.coefficients, (*a)->candidates.mixing));
  PetscCall(PetscFree(*a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasArnoldiTruncate(ArasArnoldi *a, PetscInt recycled)
{
  a->recycled = a->columns = a->size = recycled;
  a->latest                          = 0;
  a->loss                            = PETSC_MACHINE_EPSILON;
}

PetscErrorCode ArasArnoldiStart(ArasArnoldi *a, const PetscReal norms[])
{
  PetscFunctionBegin;
  a->sides = a->candidates.count;
  a->size += a->candidates.rank;
  PetscCall(ArasDenseSetDiagonal(a->size, a->size, 1, a->q, a->stride));
  PetscCall(ArasDenseSetDiagonal(a->columns, a->columns, 1, a->r, a->stride));
  for (PetscInt j = 0; j < a->sides; j++)
    for (PetscInt i = 0; i < a->size; i++)
      *ArasSmall(a, a->rhs, i, j) = norms[j] * *ArasSmall(a, a->candidates.coefficients, i, j);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B = U^H B for an n by n matrix U, and n rows of a small matrix B with `count` columns. */
static PetscErrorCode TurnRows(const ArasArnoldi *a, PetscInt n, const PetscScalar u[], PetscInt count, PetscScalar b[])
{
  ArasScratch turned;

  PetscFunctionBegin;
  PetscCall(ArasScratchGet((size_t)n * count, &turned));
  PetscCall(ArasGemm('C', 'N', n, count, n, 1, u, n, b, a->stride, 0, turned.entries, n));
  PetscCall(ArasDenseCopy(n, count, turned.entries, n, b, a->stride));
  PetscCall(ArasScratchRestore(&turned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Borders Q with the identity for `gained` new rows, and applies `turn` to its columns past those of G. */
static PetscErrorCode ExtendFactor(ArasArnoldi *a, PetscInt gained, const PetscScalar turn[])
{
  const PetscInt size = a->size + gained, n = size - a->columns, stride = a->stride;
  PetscScalar   *tail = ArasSmall(a, a->q, 0, a->columns);

  PetscFunctionBegin;
  PetscCall(ArasDenseSetDiagonal(gained, a->size, 0, ArasSmall(a, a->q, a->size, 0), stride));
  PetscCall(ArasDenseSetDiagonal(a->size, gained, 0, ArasSmall(a, a->q, 0, a->size), stride));
  PetscCall(ArasDenseSetDiagonal(gained, gained, 1, ArasSmall(a, a->q, a->size, a->size), stride));
  PetscCall(ArasDenseSetDiagonal(gained, a->sides, 0, a->rhs + a->size, stride));
  PetscCall(ArasTallCombine(size, n, n, tail, stride, turn, n, tail, stride));
  PetscCall(TurnRows(a, n, turn, a->sides, a->rhs + a->columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasArnoldiAppend(ArasArnoldi *a, PetscInt count, PetscInt gained, const PetscScalar g[],
                                 PetscBool *accepted)
{
  const PetscInt n = a->size + gained - a->columns, stride = a->stride;
  PetscScalar   *added = ArasSmall(a, a->r, 0, a->columns), *turn, *triangle;
  ArasScratch    scratch;

  PetscFunctionBegin;
  PetscCall(ArasScratchGet(2 * (size_t)n * n, &scratch));
  turn     = scratch.entries;
  triangle = turn + (size_t)n * n;
  PetscCall(PetscArrayzero(turn, (size_t)n * n));
  PetscCall(ArasGemm('C', 'N', a->size, count, a->size, 1, a->q, stride, g, stride, 0, added, stride));
  PetscCall(ArasDenseCopy(gained, count, g + a->size, stride, added + a->size, stride));
  PetscCall(ArasDenseCopy(n, count, added + a->columns, stride, turn, n));
  PetscCall(ArasQR(n, n, turn, n, triangle, n, PETSC_TRUE));
  *accepted = PETSC_TRUE;
  for (PetscInt j = 0; j < count; j++) {
    const PetscReal length = ArasDenseNorm(a->size + gained, g + (size_t)j * stride);

    if (!(PetscAbsScalar(triangle[j + (size_t)j * n]) > DEPENDENT * length)) *accepted = PETSC_FALSE;
  }
  if (*accepted) {
    PetscCall(ArasDenseCopy(count, count, triangle, n, added + a->columns, stride));
    PetscCall(ExtendFactor(a, gained, turn));
    a->columns += count;
    a->size += gained;
    a->latest = count;
  }
  PetscCall(ArasScratchRestore(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal ArasArnoldiResidual(const ArasArnoldi *a, PetscInt side)
{
  return ArasDenseNorm(a->size - a->columns, ArasSmall(a, a->rhs, a->columns, side));
}

/* Makes the first `count` pending vectors span the pending part of the residual's `directions`. */
static PetscErrorCode TurnPending(ArasArnoldi *a, PetscInt count, const PetscScalar directions[])
{
  const PetscInt n = a->size - a->columns, rows = a->op->rows;
  PetscScalar   *pending = ArasBasisColumn(a, a->columns), *turn, *triangle;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2((size_t)n * n, &turn, (size_t)n * n, &triangle));
  PetscCall(ArasGemm('N', 'N', n, count, n, 1, ArasSmall(a, a->q, a->columns, a->columns), a->stride, directions, n, 0,
                     turn, n));
  PetscCall(ArasQR(n, n, turn, n, triangle, n, PETSC_TRUE));
  PetscCall(ArasTallCombine(rows, n, n, pending, rows, turn, n, pending, rows));
  PetscCall(TurnRows(a, n, turn, a->size, a->q + a->columns));
  PetscCall(PetscFree2(turn, triangle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasArnoldiSelect(ArasArnoldi *a, const PetscReal weights[], PetscReal threshold, PetscInt *count)
{
  const PetscInt n = a->size - a->columns;
  PetscScalar   *residuals, *directions;
  PetscReal     *sigma;

  PetscFunctionBegin;
  *count = 0;
  for (PetscInt j = 0; j < a->sides; j++)
    if (weights[j] * ArasArnoldiResidual(a, j) > threshold) *count = 1;
  if (*count == 0 || n == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc3((size_t)n * a->sides, &residuals, (size_t)n * n, &directions, n, &sigma));
  for (PetscInt j = 0; j < a->sides; j++)
    for (PetscInt i = 0; i < n; i++) residuals[i + j * n] = weights[j] * *ArasSmall(a, a->rhs, a->columns + i, j);
  PetscCall(ArasSVD(n, a->sides, residuals, n, sigma, directions, n, NULL, 1));
  while (*count < n && sigma[*count] > PetscMax(threshold, DEPENDENT * sigma[0])) ++*count;
  if (*count < n) PetscCall(TurnPending(a, *count, directions));
  PetscCall(PetscFree3(residuals, directions, sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasArnoldiAddSearch(const ArasArnoldi *a, PetscInt count, const PetscScalar y[], PetscInt ldy,
                                    PetscScalar x[])
{
  const PetscInt rows = a->op->rows, n = a->columns, steps = n - a->recycled;
  PetscScalar   *in_basis;

  PetscFunctionBegin;
  if (!a->coordinates) {
    PetscCall(ArasGemm('N', 'N', rows, count, steps, 1, ArasBasisColumn(a, a->recycled), rows, y, ldy, 1, x, rows));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1((size_t)n * count, &in_basis));
  PetscCall(ArasGemm('N', 'N', n, count, steps, 1, ArasSmall(a, a->coordinates, 0, a->recycled), a->stride, y, ldy, 0,
                     in_basis, n));
  PetscCall(ArasGemm('N', 'N', rows, count, n, 1, a->basis, rows, in_basis, n, 1, x, rows));
  PetscCall(PetscFree(in_basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasArnoldiCorrection(const ArasArnoldi *a, PetscInt first, PetscInt count, PetscScalar x[])
{
  const PetscInt rows = a->op->rows, n = a->columns;
  PetscScalar   *y;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)n * count + 1, &y));
  PetscCall(ArasDenseCopy(n, count, ArasSmall(a, a->rhs, 0, first), a->stride, y, n));
  PetscCall(ArasTriangularSolve('L', 'N', n, count, a->r, a->stride, y, n));
  if (a->preconditioned) PetscCall(ArasGemm('N', 'N', rows, count, n, 1, a->preconditioned, rows, y, n, 0, x, rows));
  else {
    PetscCall(ArasGemm('N', 'N', rows, count, a->recycled, 1, a->preimages, rows, y, n, 0, x, rows));
    PetscCall(ArasArnoldiAddSearch(a, count, y + a->recycled, n, x));
  }
  PetscCall(PetscFree(y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "aitken/arnoldi.h"

#include "dense/eigen.h"
#include "dense/tall.h"

/* A block finds as many copies of a repeated eigenvalue as it has vectors. */
enum { WIDEST_BLOCK = 4 };

/* Of the residual of the invariant subspace, against the norm of its P_U. */
static const PetscReal TOLERANCE = 1e-5;

/* Appends the images of the latest block, or random vectors once there is nothing new in those. */
static PetscErrorCode Expand(ArasBasis basis, PetscInt width, PetscInt *latest)
{
  const PetscInt size = basis->size;
  const size_t   rows = basis->rows;
  PetscScalar   *block;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(rows * width + 1, &block));
  *latest = PetscMin(*latest, width);
  if (*latest > 0) {
    PetscCall(PetscArraycpy(block, basis->images + (size - *latest) * rows, rows * *latest));
    PetscCall(ArasBasisAppend(basis, *latest, block, NULL));
  }
  if (basis->size == size) {
    PetscCall(ArasProcessRandomTraces(&basis->process, size, width, block));
    for (size_t i = 0; i < rows * width; i++) block[i] -= 0.5;
    PetscCall(ArasBasisAppend(basis, width, block, NULL));
  }
  *latest = basis->size - size;
  PetscCall(PetscFree(block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An orthonormal basis of the dominant eigenvectors of P_U: `count` columns, which is `wanted` or one more. */
static PetscErrorCode DominantSubspace(const ArasTransfer *transfer, PetscInt wanted, PetscScalar subspace[],
                                       PetscInt *count)
{
  const PetscInt n = transfer->size;
  PetscScalar   *copy, *vectors;
  PetscReal     *real, *imaginary;
  PetscInt      *chosen;

  PetscFunctionBegin;
  PetscCall(PetscMalloc5(n * n, &copy, n * n, &vectors, n, &real, n, &imaginary, n, &chosen));
  PetscCall(ArasDenseCopy(n, n, transfer->matrix, n, copy, n));
  PetscCall(ArasEigen(n, copy, n, real, imaginary, vectors, n));
  PetscCall(
      ArasEigenChoose(n, real, imaginary, PETSC_TRUE, PetscMin(wanted, n), PetscMin(wanted + 1, n), chosen, count));
  for (size_t j = 0; j < (size_t)*count; j++)
    PetscCall(PetscArraycpy(subspace + j * n, vectors + (size_t)chosen[j] * n, n));
  PetscCall(ArasQR(n, *count, subspace, n, copy, n, PETSC_TRUE));
  PetscCall(PetscFree5(copy, vectors, real, imaginary, chosen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For an invariant subspace S of P_U, the residual P U S - U P_U S is orthogonal to U, so its norm follows from those
   of its two terms. */
static PetscErrorCode IsAccurate(ArasBasis basis, PetscInt count, const PetscScalar subspace[], PetscBool *accurate)
{
  const PetscInt rows = basis->rows, n = basis->size;
  PetscScalar   *images, *projected, whole = 0;
  PetscReal      inside;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(rows + 1, &images, n * count, &projected));
  for (size_t j = 0; j < (size_t)count; j++) {
    PetscCall(ArasGemm('N', 'N', rows, 1, n, 1, basis->images, rows, subspace + j * n, n, 0, images, rows));
    whole += PetscSqr(ArasDenseNorm(rows, images));
  }
  PetscCall(ArasTallSum(basis->process.comm, 1, &whole));
  PetscCall(ArasGemm('N', 'N', n, count, n, 1, basis->transfer.matrix, n, subspace, n, 0, projected, n));
  inside    = PetscSqr(ArasDenseNorm(n * count, projected));
  *accurate = (PetscBool)(PetscRealPart(whole) - inside <= PetscSqr(TOLERANCE) * inside);
  PetscCall(PetscFree2(images, projected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cuts the basis down to its dominant subspace, if that is accurate or `anyway`. */
static PetscErrorCode Truncate(ArasBasis basis, PetscInt wanted, PetscBool anyway, PetscBool *done)
{
  const PetscInt rows = basis->rows, n = basis->size;
  PetscScalar   *subspace;
  PetscInt       count = 0;

  PetscFunctionBegin;
  *done = PETSC_TRUE;
  PetscCall(ArasBasisProject(basis));
  if (basis->size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1((size_t)n * (wanted + 1), &subspace));
  PetscCall(DominantSubspace(&basis->transfer, wanted, subspace, &count));
  if (!anyway) PetscCall(IsAccurate(basis, count, subspace, done));
  if (*done) {
    PetscCall(ArasTallCombine(rows, n, count, basis->vectors, rows, subspace, n, basis->vectors, rows));
    PetscCall(ArasTallCombine(rows, n, count, basis->images, rows, subspace, n, basis->images, rows));
    basis->size = count;
    PetscCall(ArasBasisProject(basis));
  }
  PetscCall(PetscFree(subspace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasArnoldi(ArasBasis basis, PetscInt wanted, PetscInt most)
{
  const PetscInt width  = PetscMin(wanted, WIDEST_BLOCK);
  PetscInt       latest = 0;
  PetscBool      done   = (PetscBool)(wanted == 0);

  PetscFunctionBegin;
  most = PetscMin(most, basis->process.interface.global_count);
  for (PetscInt goal = 2 * wanted + 4; !done; goal += goal / 4) {
    while (basis->size < PetscMin(goal, most)) {
      PetscCall(Expand(basis, width, &latest));
      if (latest == 0) most = basis->size;
    }
    PetscCall(Truncate(basis, wanted, (PetscBool)(basis->size >= most), &done));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "dense/bordered.h"

#include "dense/blas.h"
#include "dense/skinny.h"

/* A pivot this much smaller than the largest entry of its border's row and column is rounding error. */
static const PetscReal negligible = 64 * PETSC_MACHINE_EPSILON;

struct ArasBorder_ {
  PetscInt     first, width;
  PetscScalar *upper, *lower; /* first by width: the block column of U, and that of L^H */
  PetscScalar *inverse[2];    /* of the block of D, and its adjoint */
};

/* B = L^-1 B, or U^-H B. */
static PetscErrorCode Forward(const ArasBordered *factors, PetscBool adjoint, PetscInt columns, PetscScalar b[])
{
  PetscFunctionBegin;
  for (const ArasBorder *border = factors->borders; border < factors->borders + factors->count; border++)
    PetscCall(ArasSkinnyDots(border->first, border->width, columns, -1, adjoint ? border->upper : border->lower,
                             border->first, b, factors->size, b + border->first, factors->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = D^-1 B, or D^-H B. */
static PetscErrorCode Diagonal(const ArasBordered *factors, PetscBool adjoint, PetscInt columns, const PetscScalar b[],
                               PetscScalar x[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(x, (size_t)factors->size * columns));
  for (const ArasBorder *border = factors->borders; border < factors->borders + factors->count; border++)
    PetscCall(ArasSkinnyAdd(border->width, border->width, columns, 1, border->inverse[adjoint], border->width,
                            b + border->first, factors->size, x + border->first, factors->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B = U^-1 B, or L^-H B. */
static PetscErrorCode Backward(const ArasBordered *factors, PetscBool adjoint, PetscInt columns, PetscScalar b[])
{
  PetscFunctionBegin;
  for (PetscInt k = factors->count - 1; k > 0; k--) {
    const ArasBorder *border = &factors->borders[k];

    PetscCall(ArasSkinnyAdd(border->first, border->width, columns, -1, adjoint ? border->lower : border->upper,
                            border->first, b + border->first, factors->size, b, factors->size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBorderedSolve(const ArasBordered *factors, PetscBool adjoint, PetscInt columns, PetscScalar b[])
{
  const size_t size = (size_t)factors->size * columns;
  PetscScalar *copy;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(size, &copy));
  PetscCall(PetscArraycpy(copy, b, size));
  PetscCall(Forward(factors, adjoint, columns, copy));
  PetscCall(Diagonal(factors, adjoint, columns, copy, b));
  PetscCall(Backward(factors, adjoint, columns, b));
  PetscCall(PetscFree(copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each new unknown, the largest modulus in its column of the border. */
static void Magnitudes(PetscInt size, PetscInt width, const PetscScalar right[], const PetscScalar corner[],
                       PetscReal magnitude[])
{
  for (size_t j = 0; j < (size_t)width; j++) {
    magnitude[j] = 0;
    for (PetscInt i = 0; i < size; i++) magnitude[j] = PetscMax(magnitude[j], PetscAbsScalar(right[i + j * size]));
    for (PetscInt i = 0; i < width; i++) magnitude[j] = PetscMax(magnitude[j], PetscAbsScalar(corner[i + j * width]));
  }
}

/* Factors the block. The first unknown whose pivot is negligible is returned in `bad`, else -1. */
static PetscErrorCode TryFactor(PetscInt width, const PetscScalar block[], const PetscReal magnitude[],
                                PetscScalar lu[], PetscBLASInt pivots[], PetscInt *bad)
{
  PetscBool singular;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(lu, block, (size_t)width * width));
  PetscCall(ArasLUFactor(width, lu, width, pivots, &singular));
  *bad = -1;
  for (PetscInt j = width - 1; j >= 0; j--)
    if (!(PetscAbsScalar(lu[j + (size_t)j * width]) > negligible * magnitude[j])) *bad = j;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Inverts the block without the unknowns that make it singular; their rows and columns of the inverse are 0. */
static PetscErrorCode Invert(ArasBordered *factors, ArasBorder *border, PetscScalar block[], PetscReal magnitude[])
{
  const size_t  width = border->width;
  PetscScalar  *lu = border->inverse[1], *inverse = border->inverse[0];
  PetscBLASInt *pivots;
  PetscInt      bad = -1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(width, &pivots));
  for (size_t j = 0; j < width; j++) inverse[j + j * width] = 1;
  for (PetscInt attempt = 0; attempt <= border->width; attempt++) {
    PetscCall(TryFactor(border->width, block, magnitude, lu, pivots, &bad));
    if (bad < 0) break;
    for (size_t i = 0; i < width; i++) block[i + bad * width] = block[bad + i * width] = 0;
    block[bad + bad * width]   = 1;
    inverse[bad + bad * width] = magnitude[bad] = 0;
    factors->dropped++;
  }
  PetscCall(ArasLUSolve('N', border->width, lu, border->width, pivots, border->width, inverse, border->width));
  for (size_t j = 0; j < width; j++)
    for (size_t i = 0; i < width; i++) border->inverse[1][i + j * width] = PetscConj(inverse[j + i * width]);
  PetscCall(PetscFree(pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBorderedGrow(ArasBordered *factors, PetscInt width, PetscScalar right[], PetscScalar below[],
                                PetscScalar corner[])
{
  const PetscInt size  = factors->size;
  const size_t   panel = (size_t)size * width, block = (size_t)width * width;
  ArasBorder     border = {.first = size, .width = width};
  PetscReal     *magnitude;

  PetscFunctionBegin;
  if (width == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(2 * block + (factors->hermitian ? 1 : 2) * panel, &border.inverse[0]));
  border.inverse[1] = border.inverse[0] + block;
  border.upper      = border.inverse[1] + block;
  border.lower      = factors->hermitian ? border.upper : border.upper + panel;
  PetscCall(PetscMalloc1(width, &magnitude));
  Magnitudes(size, width, right, corner, magnitude);

  PetscCall(Forward(factors, PETSC_FALSE, width, right));
  PetscCall(Diagonal(factors, PETSC_FALSE, width, right, border.upper));
  if (!factors->hermitian) {
    PetscCall(Forward(factors, PETSC_TRUE, width, below));
    PetscCall(Diagonal(factors, PETSC_TRUE, width, below, border.lower));
  }
  PetscCall(ArasSkinnyDots(size, width, width, -1, border.lower, size, right, size, corner, width));
  PetscCall(Invert(factors, &border, corner, magnitude));
  PetscCall(PetscFree(magnitude));

  PetscCall(PetscRealloc((factors->count + 1) * sizeof(ArasBorder), &factors->borders));
  factors->borders[factors->count++] = border;
  factors->size += width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBorderedReset(ArasBordered *factors)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < factors->count; k++) PetscCall(PetscFree(factors->borders[k].inverse[0]));
  PetscCall(PetscFree(factors->borders));
  *factors = (ArasBordered){.hermitian = factors->hermitian};
  PetscFunctionReturn(PETSC_SUCCESS);
}

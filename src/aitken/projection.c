#include "aitken/projection.h"

#include "dense/tall.h"
#include "ras/route.h"
#include <aras.h>

/* A vector of irregular entries that are the same on any number of ranks. */
static PetscErrorCode FillIrregularly(Vec x)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++) {
    const uint32_t bits = (uint32_t)i * 2654435761U;

    values[i - first] = 1 + (PetscReal)((bits ^ (bits >> 15U)) * 2246822519U) / 4294967296.0;
  }
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares A x with A^H x row by row, which is far cheaper than transposing. */
static PetscErrorCode LooksHermitian(Mat matrix, PetscBool *hermitian)
{
  Vec                x, forward, backward;
  const PetscScalar *diagonal, *a, *b;
  PetscInt           size;
  PetscBool          differs = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &x, &forward));
  PetscCall(VecDuplicate(x, &backward));
  PetscCall(FillIrregularly(x));
  PetscCall(MatMult(matrix, x, forward));
  PetscCall(MatMultTranspose(matrix, x, backward));
  PetscCall(MatGetDiagonal(matrix, x));
  PetscCall(VecGetLocalSize(x, &size));
  PetscCall(VecGetArrayRead(x, &diagonal));
  PetscCall(VecGetArrayRead(forward, &a));
  PetscCall(VecGetArrayRead(backward, &b));
  for (PetscInt i = 0; i < size; i++)
    if (!(PetscAbsScalar(a[i] - PetscConj(b[i])) <=
          256 * PETSC_MACHINE_EPSILON * (PetscAbsScalar(diagonal[i]) + PetscAbsScalar(a[i]))))
      differs = PETSC_TRUE;
  PetscCall(VecRestoreArrayRead(x, &diagonal));
  PetscCall(VecRestoreArrayRead(forward, &a));
  PetscCall(VecRestoreArrayRead(backward, &b));
  PetscCall(ArasAnyRank(PetscObjectComm((PetscObject)matrix), differs, &differs));
  *hermitian = (PetscBool)!differs;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&forward));
  PetscCall(VecDestroy(&backward));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes R, and leaves C in the work vector. */
static PetscErrorCode Equilibrate(ArasProjection *projection)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(projection->work, &projection->row_scales));
  PetscCall(ArasEquilibrate(projection->matrix, projection->row_scales, projection->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionSet(ArasProjection *projection, Mat matrix, PetscBool least_squares, PetscBool flipped)
{
  PetscFunctionBegin;
  PetscCall(ArasProjectionReset(projection));
  projection->least_squares = least_squares;
  projection->flipped       = flipped;
  projection->matrix        = matrix;
  if (flipped) PetscCall(MatTranspose(matrix, MAT_INITIAL_MATRIX, &projection->matrix));
  else PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(MatCreateVecs(matrix, &projection->work, NULL));
  if (!least_squares) PetscCall(LooksHermitian(matrix, &projection->hermitian));
  if (projection->hermitian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Equilibrate(projection));
  PetscCall(VecDuplicate(projection->work, &projection->weights));
  if (least_squares) PetscCall(VecPointwiseMult(projection->weights, projection->row_scales, projection->row_scales));
  else PetscCall(VecPointwiseDivide(projection->weights, projection->row_scales, projection->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionReset(ArasProjection *projection)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&projection->matrix));
  PetscCall(VecDestroy(&projection->weights));
  PetscCall(VecDestroy(&projection->row_scales));
  PetscCall(VecDestroy(&projection->work));
  *projection = (ArasProjection){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (R A)^H (R A). */
static PetscErrorCode NormalMatrix(const ArasProjection *projection, Mat *normal)
{
  Mat scaled, adjoint;

  PetscFunctionBegin;
  PetscCall(MatConvert(projection->matrix, MATAIJ, MAT_INITIAL_MATRIX, &scaled));
  PetscCall(MatDiagonalScale(scaled, projection->row_scales, NULL));
  PetscCall(MatHermitianTranspose(scaled, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(MatMatMult(adjoint, scaled, MAT_INITIAL_MATRIX, PETSC_DEFAULT, normal));
  PetscCall(MatDestroy(&scaled));
  PetscCall(MatDestroy(&adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionLinks(const ArasProjection *projection, const ArasPatches *patches, ArasLinks *links)
{
  const PetscScalar *weights = NULL;
  Mat                normal  = NULL;

  PetscFunctionBegin;
  if (projection->least_squares) {
    PetscCall(NormalMatrix(projection, &normal));
    PetscCall(ArasLinksCreate(patches, normal, NULL, PETSC_TRUE, links));
    PetscCall(MatDestroy(&normal));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (projection->weights) PetscCall(VecGetArrayRead(projection->weights, &weights));
  PetscCall(ArasLinksCreate(patches, projection->matrix, weights, projection->hermitian, links));
  if (projection->weights) PetscCall(VecRestoreArrayRead(projection->weights, &weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stack(const ArasPatches *patches, PetscBool conjugate, Vec x, PetscScalar stack[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &values));
  for (PetscInt i = 0; i < patches->layout->n; i++)
    stack[i] = conjugate ? PetscConj(values[patches->row[i]]) : values[patches->row[i]];
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unstack(const ArasPatches *patches, const PetscScalar stack[], Vec x)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = 0; i < patches->layout->n; i++) values[patches->row[i]] = stack[i];
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionEnter(const ArasProjection *projection, const ArasPatches *patches, PetscBool transpose,
                                   Vec r, PetscScalar stack[])
{
  Vec product;

  PetscFunctionBegin;
  if (transpose || !projection->weights) PetscFunctionReturn(Stack(patches, transpose, r, stack));
  PetscCall(VecPointwiseMult(projection->work, projection->weights, r));
  if (!projection->least_squares) PetscFunctionReturn(Stack(patches, PETSC_FALSE, projection->work, stack));
  PetscCall(VecDuplicate(r, &product));
  PetscCall(VecConjugate(projection->work));
  PetscCall(MatMultTranspose(projection->matrix, projection->work, product));
  PetscCall(Stack(patches, PETSC_TRUE, product, stack));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionLeave(const ArasProjection *projection, const ArasPatches *patches, PetscBool transpose,
                                   const PetscScalar stack[], Vec x)
{
  const PetscBool multiply = (PetscBool)(transpose && projection->least_squares);

  PetscFunctionBegin;
  PetscCall(Unstack(patches, stack, multiply ? projection->work : x));
  if (multiply) PetscCall(MatMult(projection->matrix, projection->work, x));
  if (transpose && projection->weights) PetscCall(VecPointwiseMult(x, x, projection->weights));
  if (transpose) PetscCall(VecConjugate(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionPreimage(const ArasProjection *projection, const ArasPatches *patches, PetscBool transpose,
                                      Vec x, PetscScalar stack[])
{
  PetscFunctionBegin;
  if (!transpose || !projection->weights) PetscFunctionReturn(Stack(patches, transpose, x, stack));
  PetscCheck(!projection->least_squares, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Least squares must be flipped to learn");
  PetscCall(VecPointwiseDivide(projection->work, x, projection->weights));
  PetscCall(Stack(patches, PETSC_TRUE, projection->work, stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionNormRatio(ArasProjection *projection, Vec s, Vec r, PetscReal *ratio)
{
  const PetscScalar *scales, *above, *below;
  PetscScalar        squares[2] = {0, 0};
  PetscInt           size;

  PetscFunctionBegin;
  if (!projection->row_scales) PetscCall(Equilibrate(projection));
  PetscCall(VecGetLocalSize(r, &size));
  PetscCall(VecGetArrayRead(projection->row_scales, &scales));
  PetscCall(VecGetArrayRead(s, &above));
  PetscCall(VecGetArrayRead(r, &below));
  for (PetscInt i = 0; i < size; i++) {
    squares[0] += PetscSqr(PetscAbsScalar(scales[i] * above[i]));
    squares[1] += PetscSqr(PetscAbsScalar(scales[i] * below[i]));
  }
  PetscCall(VecRestoreArrayRead(projection->row_scales, &scales));
  PetscCall(VecRestoreArrayRead(s, &above));
  PetscCall(VecRestoreArrayRead(r, &below));
  PetscCall(ArasTallSum(PetscObjectComm((PetscObject)r), 2, squares));
  *ratio = squares[1] != 0.0 ? PetscSqrtReal(PetscRealPart(squares[0]) / PetscRealPart(squares[1])) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

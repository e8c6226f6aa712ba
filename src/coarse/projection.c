#include "coarse/projection.h"

#include "dense/tall.h"
#include "sparse/probe.h"
#include <aras/recipe.h>

/* The diagonal alone equilibrates a definite Hermitian matrix. */
static PetscErrorCode ScaleByDiagonal(ArasProjection *projection)
{
  PetscScalar *scales;
  PetscInt     size;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(projection->matrix, projection->row_scales));
  PetscCall(VecGetLocalSize(projection->row_scales, &size));
  PetscCall(VecGetArray(projection->row_scales, &scales));
  for (PetscInt i = 0; i < size; i++) scales[i] = scales[i] != 0.0 ? 1 / PetscSqrtReal(PetscAbsScalar(scales[i])) : 1;
  PetscCall(VecRestoreArray(projection->row_scales, &scales));
  PetscCall(VecCopy(projection->row_scales, projection->column_scales));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Equilibration shares a scaling of the equations between rows and columns, and so does not undo it. Dividing the rows
   by their diagonal does, and is taken if that leaves the matrix clearly nearer to symmetric. */
static PetscErrorCode PreferRowScaling(ArasProjection *projection)
{
  const Vec rows = projection->work;
  PetscReal smallest, shared = 0, undone = 0;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonal(projection->matrix, rows));
  PetscCall(VecAbs(rows));
  PetscCall(VecMin(rows, NULL, &smallest));
  if (!(smallest > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecReciprocal(rows));
  PetscCall(ArasProbeAsymmetry(projection->matrix, projection->weights, &shared));
  PetscCall(ArasProbeAsymmetry(projection->matrix, rows, &undone));
  PetscCall(PetscInfo(projection->matrix, "Asymmetry %g equilibrated, %g by rows\n", (double)shared, (double)undone));
  if (!(undone < shared / 2)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(rows, projection->weights));
  PetscCall(VecCopy(rows, projection->row_scales));
  PetscCall(VecSet(projection->column_scales, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WeighGalerkin(ArasProjection *projection)
{
  Vec signs = NULL;

  PetscFunctionBegin;
  PetscCall(ArasProbeMatrix(projection->matrix, &projection->hermitian, &signs));
  if (signs) projection->hermitian = PETSC_FALSE;
  if (projection->hermitian) PetscFunctionReturn(ScaleByDiagonal(projection));
  PetscCall(ArasEquilibrate(projection->matrix, projection->row_scales, projection->column_scales));
  PetscCall(VecDuplicate(projection->work, &projection->weights));
  PetscCall(VecPointwiseDivide(projection->weights, projection->row_scales, projection->column_scales));
  PetscCall(PreferRowScaling(projection));
  if (signs) PetscCall(VecPointwiseMult(projection->weights, projection->weights, signs));
  PetscCall(VecDestroy(&signs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WeighLeastSquares(ArasProjection *projection)
{
  PetscFunctionBegin;
  PetscCall(ArasEquilibrate(projection->matrix, projection->row_scales, projection->column_scales));
  PetscCall(VecDuplicate(projection->work, &projection->weights));
  PetscCall(VecPointwiseMult(projection->weights, projection->row_scales, projection->row_scales));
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
  PetscCall(MatCreateVecs(matrix, &projection->column_scales, &projection->row_scales));
  PetscCall(VecDuplicate(projection->row_scales, &projection->work));
  PetscCall(least_squares ? WeighLeastSquares(projection) : WeighGalerkin(projection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionReset(ArasProjection *projection)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&projection->matrix));
  PetscCall(VecDestroy(&projection->weights));
  PetscCall(VecDestroy(&projection->row_scales));
  PetscCall(VecDestroy(&projection->column_scales));
  PetscCall(VecDestroy(&projection->work));
  *projection = (ArasProjection){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (R A)^H (R A). */
static PetscErrorCode NormalMatrix(const ArasProjection *projection, Mat *normal)
{
  Mat scaled, adjoint;

  PetscFunctionBegin;
  /* PETSc marks the source of some conversions as changed, which would set the PC up again. */
  PetscCall(MatDuplicate(projection->matrix, MAT_COPY_VALUES, &scaled));
  PetscCall(MatConvert(scaled, MATAIJ, MAT_INPLACE_MATRIX, &scaled));
  PetscCall(MatDiagonalScale(scaled, projection->row_scales, NULL));
  PetscCall(MatHermitianTranspose(scaled, MAT_INITIAL_MATRIX, &adjoint));
  PetscCall(MatMatMult(adjoint, scaled, MAT_INITIAL_MATRIX, PETSC_DEFAULT, normal));
  PetscCall(MatDestroy(&scaled));
  PetscCall(MatDestroy(&adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionCouplings(const ArasProjection *projection, const ArasPatches *patches,
                                       ArasCouplings *couplings)
{
  Mat normal = NULL;

  PetscFunctionBegin;
  if (!projection->least_squares)
    PetscFunctionReturn(
        ArasCouplingsCreate(patches, projection->matrix, projection->weights, projection->hermitian, couplings));
  PetscCall(NormalMatrix(projection, &normal));
  PetscCall(ArasCouplingsCreate(patches, normal, NULL, PETSC_TRUE, couplings));
  PetscCall(MatDestroy(&normal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual is multiplied by the units of the basis, and a solution is divided by them. */
typedef enum { RESIDUAL, SOLUTION } Kind;

static PetscErrorCode Stack(const ArasPatches *patches, Kind kind, PetscBool conjugate, Vec x, PetscScalar stack[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &values));
  for (PetscInt i = 0; i < patches->layout->n; i++) {
    const PetscScalar value = conjugate ? PetscConj(values[patches->row[i]]) : values[patches->row[i]];

    stack[i] = kind == RESIDUAL ? value * patches->unit[i] : value / patches->unit[i];
  }
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unstack(const ArasPatches *patches, const PetscScalar stack[], Vec x)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = 0; i < patches->layout->n; i++) values[patches->row[i]] = stack[i] * patches->unit[i];
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionEnter(const ArasProjection *projection, const ArasPatches *patches, PetscBool transpose,
                                   Vec r, PetscScalar stack[])
{
  Vec product;

  PetscFunctionBegin;
  if (transpose || !projection->weights) PetscFunctionReturn(Stack(patches, RESIDUAL, transpose, r, stack));
  PetscCall(VecPointwiseMult(projection->work, projection->weights, r));
  if (!projection->least_squares) PetscFunctionReturn(Stack(patches, RESIDUAL, PETSC_FALSE, projection->work, stack));
  PetscCall(VecDuplicate(r, &product));
  PetscCall(VecConjugate(projection->work));
  PetscCall(MatMultTranspose(projection->matrix, projection->work, product));
  PetscCall(Stack(patches, RESIDUAL, PETSC_TRUE, product, stack));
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
  if (!transpose || !projection->weights) PetscFunctionReturn(Stack(patches, SOLUTION, transpose, x, stack));
  PetscCheck(!projection->least_squares, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Least squares must be flipped to learn");
  PetscCall(VecPointwiseDivide(projection->work, x, projection->weights));
  PetscCall(Stack(patches, SOLUTION, PETSC_TRUE, projection->work, stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProjectionNormRatio(const ArasProjection *projection, PetscBool transpose, Vec s, Vec r,
                                       PetscReal *ratio)
{
  const Vec          scaling = transpose ? projection->column_scales : projection->row_scales;
  const PetscScalar *scales, *above, *below;
  PetscScalar        squares[2] = {0, 0};
  PetscInt           size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(r, &size));
  PetscCall(VecGetArrayRead(scaling, &scales));
  PetscCall(VecGetArrayRead(s, &above));
  PetscCall(VecGetArrayRead(r, &below));
  for (PetscInt i = 0; i < size; i++) {
    squares[0] += PetscSqr(PetscAbsScalar(scales[i] * above[i]));
    squares[1] += PetscSqr(PetscAbsScalar(scales[i] * below[i]));
  }
  PetscCall(VecRestoreArrayRead(scaling, &scales));
  PetscCall(VecRestoreArrayRead(s, &above));
  PetscCall(VecRestoreArrayRead(r, &below));
  PetscCall(ArasTallSum(PetscObjectComm((PetscObject)r), 2, squares));
  *ratio = squares[1] != 0.0 ? PetscSqrtReal(PetscRealPart(squares[0]) / PetscRealPart(squares[1])) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

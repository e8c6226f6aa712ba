/* Numerical diagnoses. */
#include "driver/diagnose.h"

static PetscErrorCode DropSigns(Mat part)
{
  PetscScalar *values;
  MatInfo      info;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(part, MAT_LOCAL, &info));
  PetscCall(MatSeqAIJGetArray(part, &values));
  for (PetscInt k = 0; k < (PetscInt)info.nz_used; k++) values[k] = PetscAbsScalar(values[k]);
  PetscCall(MatSeqAIJRestoreArray(part, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* product = |A| |x|. It copies the matrix, so it is for rare occasions. */
static PetscErrorCode AbsoluteProduct(Mat matrix, PetscBool transposed, Vec x, Vec product)
{
  Mat       magnitudes, own_part, ghost_part = NULL;
  Vec       sizes;
  PetscBool parallel;

  PetscFunctionBegin;
  PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, &magnitudes));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)magnitudes, MATMPIAIJ, &parallel));
  own_part = magnitudes;
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(magnitudes, &own_part, &ghost_part, NULL));
  PetscCall(DropSigns(own_part));
  if (ghost_part) PetscCall(DropSigns(ghost_part));
  PetscCall(VecDuplicate(x, &sizes));
  PetscCall(VecCopy(x, sizes));
  PetscCall(VecAbs(sizes));
  PetscCall(transposed ? MatMultTranspose(magnitudes, sizes, product) : MatMult(magnitudes, sizes, product));
  PetscCall(VecDestroy(&sizes));
  PetscCall(MatDestroy(&magnitudes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasResidualScale(Mat matrix, PetscBool transposed, Vec b, Vec x, PetscReal *scale)
{
  Vec sum, sizes;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &sum));
  PetscCall(VecDuplicate(b, &sizes));
  PetscCall(AbsoluteProduct(matrix, transposed, x, sum));
  PetscCall(VecCopy(b, sizes));
  PetscCall(VecAbs(sizes));
  PetscCall(VecAXPY(sum, 1, sizes));
  PetscCall(VecNorm(sum, NORM_2, scale));
  PetscCall(VecDestroy(&sum));
  PetscCall(VecDestroy(&sizes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBalancedResidual(Mat matrix, PetscBool transposed, Vec b, Vec x, PetscReal *residual)
{
  PetscReal scale;
  Vec       sums, work;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &sums));
  PetscCall(VecDuplicate(b, &work));
  PetscCall(VecSet(work, 1));
  PetscCall(AbsoluteProduct(matrix, transposed, work, sums));
  PetscCall(VecPointwiseDivide(work, b, sums));
  PetscCall(VecNorm(work, NORM_2, &scale));
  PetscCall(transposed ? MatMultTranspose(matrix, x, work) : MatMult(matrix, x, work));
  PetscCall(VecAYPX(work, -1, b));
  PetscCall(VecPointwiseDivide(work, work, sums));
  PetscCall(VecNorm(work, NORM_2, residual));
  *residual /= scale;
  PetscCall(VecDestroy(&sums));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasAnnihilatesConstants(Mat matrix, PetscBool transposed, PetscBool *annihilates)
{
  const PetscReal rounding = 16 * PETSC_MACHINE_EPSILON;
  PetscReal       largest_sum, norm, excess = 1;
  Vec             ones, sums, bounds;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &ones, &sums));
  PetscCall(VecSet(ones, 1));
  PetscCall(transposed ? MatMultTranspose(matrix, ones, sums) : MatMult(matrix, ones, sums));
  PetscCall(VecNorm(sums, NORM_INFINITY, &largest_sum));
  PetscCall(MatNorm(matrix, NORM_INFINITY, &norm));
  if (largest_sum <= rounding * norm) {
    PetscCall(VecDuplicate(sums, &bounds));
    PetscCall(AbsoluteProduct(matrix, transposed, ones, bounds));
    PetscCall(VecAbs(sums));
    PetscCall(VecAXPY(sums, -rounding, bounds));
    PetscCall(VecMax(sums, NULL, &excess));
    PetscCall(VecDestroy(&bounds));
  }
  *annihilates = (PetscBool)(excess <= 0);
  PetscCall(VecDestroy(&ones));
  PetscCall(VecDestroy(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasUnreachableNorm(Mat matrix, PetscBool transposed, Vec b, PetscReal *norm)
{
  MatNullSpace space;
  Vec          part;

  PetscFunctionBegin;
  *norm = 0;
  PetscCall(transposed ? MatGetNullSpace(matrix, &space) : MatGetTransposeNullSpace(matrix, &space));
  if (!space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(b, &part));
  PetscCall(VecCopy(b, part));
  PetscCall(MatNullSpaceRemove(space, part));
  PetscCall(VecAYPX(part, -1, b));
  PetscCall(VecNorm(part, NORM_2, norm));
  PetscCall(VecDestroy(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

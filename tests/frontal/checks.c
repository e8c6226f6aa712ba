#include "frontal/checks.h"

PetscErrorCode FrontalTestCreate(Mat matrix, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)matrix), pc));
  PetscCall(PCSetType(*pc, PCFRONTAL));
  PetscCall(PCSetOperators(*pc, matrix, matrix));
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(PCSetUp(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalTestResidual(Mat matrix, PC pc, PetscReal *residual)
{
  Vec x, b, product;

  PetscFunctionBegin;
  *residual = 0;
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscErrorCode (*const multiply)(Mat, Vec, Vec) = transpose ? MatMultTranspose : MatMult;
    PetscReal distance                              = 0;
    PetscBool exact;

    PetscCall(TestRandomVector(matrix, 1 + transpose, &x));
    PetscCall(MatCreateVecs(matrix, &b, &product));
    PetscCall(multiply(matrix, x, b));
    PetscCall((transpose ? PCApplyTranspose : PCApply)(pc, b, x));
    PetscCall(multiply(matrix, x, product));
    PetscCall(VecEqual(product, b, &exact));
    if (!exact) PetscCall(TestDistance(product, b, &distance));
    *residual = PetscIsInfOrNanReal(distance) ? PETSC_MAX_REAL : PetscMax(*residual, distance);
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&b));
    PetscCall(VecDestroy(&product));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalTestSolves(Mat matrix, const char label[], PetscReal tolerance, PCFrontalInfo *info)
{
  PC        pc;
  PetscReal residual;

  PetscFunctionBegin;
  PetscCall(FrontalTestCreate(matrix, &pc));
  PetscCall(FrontalTestResidual(matrix, pc, &residual));
  EXPECT(residual <= tolerance, "%s: the residual is %g", label, (double)residual);
  PetscCall(PCFrontalGetInfo(pc, info));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalTestAmplification(Mat matrix, PC pc, PetscReal *largest)
{
  Vec b, x;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(PCApply(pc, b, x));
  PetscCall(VecNorm(x, NORM_INFINITY, largest));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "pc/memo.h"

PetscErrorCode ArasMemoCreate(Mat matrix, PetscBool transposed, PetscBool symmetric, Vec x, ArasMemo *memo)
{
  PetscBool has_transpose;

  PetscFunctionBegin;
  *memo = (ArasMemo){.x = x, .transposed = transposed};
  PetscCall(VecDuplicate(x, &memo->image));
  PetscCall(VecDuplicate(x, &memo->test));
  PetscCall(VecDuplicate(x, &memo->test_image));
  PetscCall(VecDuplicate(x, &memo->work));
  PetscCall((transposed ? MatMultTranspose : MatMult)(matrix, x, memo->image));
  PetscCall(VecCopy(symmetric ? x : memo->image, memo->test));
  PetscCall(VecConjugate(memo->test));
  PetscCall(VecTDot(memo->test, memo->image, &memo->product));
  /* A matrix-free operator may have no transpose. The second projection is then left out, which costs only symmetry. */
  PetscCall(MatHasOperation(matrix, MATOP_MULT_TRANSPOSE, &has_transpose));
  if (symmetric) PetscCall(VecCopy(memo->image, memo->test_image));
  if (symmetric) PetscCall(VecConjugate(memo->test_image));
  else if (has_transpose) PetscCall((transposed ? MatMult : MatMultTranspose)(matrix, memo->test, memo->test_image));
  else PetscCall(VecZeroEntries(memo->test_image));
  if (!(PetscAbsScalar(memo->product) > 1 / PETSC_MAX_REAL) || PetscIsInfOrNanScalar(memo->product))
    PetscCall(ArasMemoDestroy(memo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMemoDestroy(ArasMemo *memo)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&memo->x));
  PetscCall(VecDestroy(&memo->image));
  PetscCall(VecDestroy(&memo->test));
  PetscCall(VecDestroy(&memo->test_image));
  PetscCall(VecDestroy(&memo->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMemoBefore(const ArasMemo *memo, PetscBool transpose, Vec r, Vec *rest, PetscScalar *coefficient)
{
  const PetscBool turned = (PetscBool)(transpose != memo->transposed);

  PetscFunctionBegin;
  PetscCall(VecTDot(r, turned ? memo->x : memo->test, coefficient));
  *coefficient /= memo->product;
  *rest = memo->work;
  PetscCall(VecWAXPY(*rest, -*coefficient, turned ? memo->test_image : memo->image, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMemoAfter(const ArasMemo *memo, PetscBool transpose, PetscScalar coefficient, Vec z)
{
  const PetscBool turned = (PetscBool)(transpose != memo->transposed);
  PetscScalar     surplus;

  PetscFunctionBegin;
  PetscCall(VecTDot(z, turned ? memo->image : memo->test_image, &surplus));
  PetscCall(VecAXPY(z, coefficient - surplus / memo->product, turned ? memo->test : memo->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

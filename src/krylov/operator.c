#include "krylov/operator.h"
#include "dense/tall.h"

#include <petsc/private/kspimpl.h>
#include <petsc/private/vecimpl.h>

PetscErrorCode ArasColumnsCreate(const ArasOperator *op, PetscInt count, PetscScalar *array[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)op->rows * count + 1, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasColumnsSquare(const ArasOperator *op, PetscInt count, PetscScalar x[], PetscScalar squares[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    const PetscScalar *column = ArasColumn(op, x, j);

    PetscCall(ArasGemm('C', 'N', 1, 1, op->rows, 1, column, op->rows, column, op->rows, 0, &squares[j], 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasColumnLend(const PetscScalar column[], Vec vector)
{
  PetscScalar *entries;

  if (vector->ops->placearray) return VecPlaceArray(vector, column);
  PetscCall(VecGetArrayWrite(vector, &entries));
  PetscCall(PetscArraycpy(entries, column, vector->map->n));
  return VecRestoreArrayWrite(vector, &entries);
}

PetscErrorCode ArasColumnReturn(Vec vector, PetscScalar changed[])
{
  const PetscScalar *entries;

  if (vector->ops->placearray) return VecResetArray(vector);
  if (!changed) return PETSC_SUCCESS;
  PetscCall(VecGetArrayRead(vector, &entries));
  PetscCall(PetscArraycpy(changed, entries, vector->map->n));
  return VecRestoreArrayRead(vector, &entries);
}

/* PCMatApply() fails on PETSc's Schwarz methods with several subdomains on a rank, and removes no null space. */
static PetscErrorCode CanPreconditionBlocks(ArasOperator *op, PetscBool *can)
{
  PetscBool    is_asm, is_gasm;
  PetscInt     subdomains = 1;
  MatNullSpace null_space;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)op->ksp->pc, PCASM, &is_asm));
  PetscCall(PetscObjectTypeCompare((PetscObject)op->ksp->pc, PCGASM, &is_gasm));
  PetscCall(MatGetNullSpace(op->matrix, &null_space));
  if (is_asm) {
    PetscCall(PCASMGetLocalSubdomains(op->ksp->pc, &subdomains, NULL, NULL));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &subdomains, 1, MPIU_INT, MPI_MAX, op->comm));
    op->reductions++;
  }
  *can = !is_gasm && subdomains == 1 && !(null_space && op->side == ARAS_SIDE_LEFT) ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOperatorBegin(ArasOperator *op, KSP ksp, ArasSide side, PetscInt width, const ArasPipeline *pipeline)
{
  PetscFunctionBegin;
  PetscCall(ArasOperatorEnd(op));
  op->ksp      = ksp;
  op->comm     = PetscObjectComm((PetscObject)ksp);
  op->side     = side;
  op->pipeline = pipeline ? *pipeline : (ArasPipeline){0};
  op->matrix   = op->pipeline.matrix;
  if (op->matrix) PetscCall(MatCreateVecs(op->matrix, &op->input, NULL));
  else {
    PetscCall(PCGetOperators(ksp->pc, &op->matrix, NULL));
    PetscCall(VecDuplicate(ksp->work[0], &op->input));
  }
  PetscCall(VecDuplicate(op->input, &op->output));
  PetscCall(VecGetLocalSize(op->input, &op->rows));
  PetscCall(ArasColumnsCreate(op, width, &op->between));
  PetscCall(PetscCalloc1(width + 1, &op->views));
  op->null_space = NULL;
  /* Under -ksp_diagonal_scale the attached vectors are not those of the scaled matrix. */
  if (side != ARAS_SIDE_LEFT && !ksp->dscale)
    PetscCall((ksp->transpose_solve ? MatGetTransposeNullSpace : MatGetNullSpace)(op->matrix, &op->null_space));
  op->width             = width;
  op->multiplies_blocks = op->preconditions_blocks = PETSC_FALSE;
  if (width == 1 || ksp->transpose_solve || !op->input->ops->placearray) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
      PetscObjectTypeCompareAny((PetscObject)op->matrix, &op->multiplies_blocks, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, ""));
  PetscCall(CanPreconditionBlocks(op, &op->preconditions_blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOperatorEnd(ArasOperator *op)
{
  PetscFunctionBegin;
  for (PetscInt count = 2; op->views && count <= op->width; count++) {
    PetscCall(MatDestroy(&op->views[count].product));
    PetscCall(MatDestroy(&op->views[count].factor));
    PetscCall(MatDestroy(&op->views[count].input));
    PetscCall(MatDestroy(&op->views[count].output));
  }
  PetscCall(PetscFree(op->views));
  PetscCall(PetscFree(op->between));
  PetscCall(VecDestroy(&op->input));
  PetscCall(VecDestroy(&op->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyVector(ArasOperator *op)
{
  PetscFunctionBegin;
  PetscCall(KSP_MatMult(op->ksp, op->matrix, op->input, op->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreconditionVector(ArasOperator *op)
{
  PetscFunctionBegin;
  if (op->pipeline.matrix) PetscCall(op->pipeline.apply(op->ksp->pc, op->input, op->output));
  else PetscCall(KSP_PCApply(op->ksp, op->input, op->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ByColumns(ArasOperator *op, PetscErrorCode (*apply)(ArasOperator *), PetscInt count,
                                const PetscScalar x[], PetscScalar y[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(ArasColumnLend(x + (size_t)j * op->rows, op->input));
    PetscCall(ArasColumnLend(ArasColumn(op, y, j), op->output));
    PetscCall(apply(op));
    PetscCall(ArasColumnReturn(op->input, NULL));
    PetscCall(ArasColumnReturn(op->output, ArasColumn(op, y, j)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewCreate(const ArasOperator *op, PetscInt count, Mat *view)
{
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(op->input, &size));
  PetscCall(MatCreateDense(op->comm, op->rows, PETSC_DECIDE, size, count, op->between, view));
  PetscCall(MatSetOption(*view, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(MatAssemblyBegin(*view, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*view, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductCreate(const ArasOperator *op, PetscInt count, ArasColumnViews *views)
{
  PetscFunctionBegin;
  PetscCall(ViewCreate(op, count, &views->factor));
  PetscCall(ViewCreate(op, count, &views->product));
  PetscCall(MatProductCreateWithMat(op->matrix, views->factor, NULL, views->product));
  PetscCall(MatProductSetType(views->product, MATPRODUCT_AB));
  PetscCall(MatProductSetFromOptions(views->product));
  PetscCall(MatProductSymbolic(views->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOperatorMultiply(ArasOperator *op, PetscInt count, const PetscScalar x[], PetscScalar y[])
{
  ArasColumnViews *views = &op->views[count];

  PetscFunctionBegin;
  op->products += count;
  if (count < 2 || !op->multiplies_blocks) {
    PetscCall(ByColumns(op, MultiplyVector, count, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!views->product) PetscCall(ProductCreate(op, count, views));
  PetscCall(MatDensePlaceArray(views->factor, x));
  PetscCall(MatDensePlaceArray(views->product, y));
  PetscCall(MatProductNumeric(views->product));
  PetscCall(MatDenseResetArray(views->factor));
  PetscCall(MatDenseResetArray(views->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOperatorPrecondition(ArasOperator *op, PetscInt count, const PetscScalar x[], PetscScalar y[])
{
  ArasColumnViews *views = &op->views[count];

  PetscFunctionBegin;
  op->applications += count;
  if (count < 2 || !op->preconditions_blocks) {
    PetscCall(ByColumns(op, PreconditionVector, count, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!views->input) {
    PetscCall(ViewCreate(op, count, &views->input));
    PetscCall(ViewCreate(op, count, &views->output));
  }
  PetscCall(MatDensePlaceArray(views->input, x));
  PetscCall(MatDensePlaceArray(views->output, y));
  PetscCall(PCMatApply(op->ksp->pc, views->input, views->output));
  PetscCall(MatDenseResetArray(views->input));
  PetscCall(MatDenseResetArray(views->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOperatorApply(ArasOperator *op, PetscInt count, const PetscScalar x[], PetscScalar between[],
                                 PetscScalar y[])
{
  PetscFunctionBegin;
  if (!between) between = op->between;
  if (op->side == ARAS_SIDE_LEFT) {
    PetscCall(ArasOperatorMultiply(op, count, x, between));
    PetscCall(ArasOperatorPrecondition(op, count, between, y));
  } else {
    PetscCall(ArasOperatorPrecondition(op, count, x, between));
    PetscCall(ArasOperatorMultiply(op, count, between, y));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOperatorProject(ArasOperator *op, PetscInt count, PetscScalar x[])
{
  PetscFunctionBegin;
  for (PetscInt j = 0; j < count && op->null_space; j++) {
    PetscCall(ArasColumnLend(ArasColumn(op, x, j), op->output));
    PetscCall(MatNullSpaceRemove(op->null_space, op->output));
    PetscCall(ArasColumnReturn(op->output, ArasColumn(op, x, j)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOperatorNorms(ArasOperator *op, PetscInt count, PetscScalar x[], PetscReal norms[])
{
  PetscScalar *squares;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &squares));
  PetscCall(ArasColumnsSquare(op, count, x, squares));
  PetscCall(ArasTallSum(op->comm, count, squares));
  op->reductions++;
  for (PetscInt j = 0; j < count; j++) norms[j] = PetscSqrtReal(PetscRealPart(squares[j]));
  PetscCall(PetscFree(squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

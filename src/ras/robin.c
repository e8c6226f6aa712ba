#include "ras/robin.h"

/* Sets `indicator` to 1 in the rows of one field and to 0 elsewhere; `rows` gives each entry's row. */
static PetscErrorCode MarkField(IS rows, PetscInt fields, PetscInt field, Vec indicator)
{
  const PetscInt *indices;
  PetscScalar    *values;
  PetscInt        count;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(rows, &count));
  PetscCall(ISGetIndices(rows, &indices));
  PetscCall(VecGetArrayWrite(indicator, &values));
  for (PetscInt i = 0; i < count; i++) values[i] = indices[i] % fields == field ? 1 : 0;
  PetscCall(VecRestoreArrayWrite(indicator, &values));
  PetscCall(ISRestoreIndices(rows, &indices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the vector of each row's sum over the columns of its own field. */
static PetscErrorCode FieldSums(Mat matrix, IS rows, PetscInt fields, Vec *sums)
{
  Vec indicator, product;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &indicator, &product));
  PetscCall(VecDuplicate(product, sums));
  PetscCall(VecZeroEntries(*sums));
  for (PetscInt field = 0; field < fields; field++) {
    PetscCall(MarkField(rows, fields, field, indicator));
    PetscCall(MatMult(matrix, indicator, product));
    PetscCall(VecPointwiseMult(product, product, indicator));
    PetscCall(VecAXPY(*sums, 1, product));
  }
  PetscCall(VecDestroy(&indicator));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates a local vector with the field sums of the whole matrix in the rows of all local parts. */
static PetscErrorCode GatherWholeSums(ArasDecomposition decomposition, Mat matrix, PetscInt fields, Vec *gathered)
{
  IS         rows;
  Vec        sums, inner;
  VecScatter gather;

  PetscFunctionBegin;
  PetscCall(ISCreateStride(PETSC_COMM_SELF, decomposition->outer->n, decomposition->outer->rstart, 1, &rows));
  PetscCall(FieldSums(matrix, rows, fields, &sums));
  PetscCall(ISDestroy(&rows));
  PetscCall(ArasDecompositionCreateVector(decomposition, &inner));
  PetscCall(ArasDecompositionToInner(decomposition, sums, inner));
  PetscCall(
      ISCreateGeneral(PETSC_COMM_SELF, decomposition->overlapped, decomposition->inner_rows, PETSC_USE_POINTER, &rows));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, decomposition->overlapped, gathered));
  PetscCall(VecScatterCreate(inner, rows, *gathered, NULL, &gather));
  PetscCall(VecScatterBegin(gather, inner, *gathered, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(gather, inner, *gathered, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterDestroy(&gather));
  PetscCall(ISDestroy(&rows));
  PetscCall(VecDestroy(&inner));
  PetscCall(VecDestroy(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasAddRobin(ArasDecomposition decomposition, Mat matrix, PetscInt fields, PetscScalar parameter,
                            Mat submatrices[])
{
  Vec                gathered;
  const PetscScalar *whole;

  PetscFunctionBegin;
  PetscCall(GatherWholeSums(decomposition, matrix, fields, &gathered));
  PetscCall(VecGetArrayRead(gathered, &whole));
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    const ArasLocalPart *part = &decomposition->parts[s];
    Vec                  shift;
    PetscScalar         *values;

    PetscCall(FieldSums(submatrices[s], part->rows, fields, &shift));
    PetscCall(VecGetArray(shift, &values));
    for (PetscInt i = 0; i < part->size; i++) values[i] = parameter * (whole[part->offset + i] - values[i]);
    PetscCall(VecRestoreArray(shift, &values));
    PetscCall(MatDiagonalSet(submatrices[s], shift, ADD_VALUES));
    PetscCall(VecDestroy(&shift));
  }
  PetscCall(VecRestoreArrayRead(gathered, &whole));
  PetscCall(VecDestroy(&gathered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

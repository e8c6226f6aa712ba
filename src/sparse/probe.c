#include "sparse/probe.h"

/* What is counted over the rows. A row without a diagonal is a constraint; it is mirrored if it equals its column. */
enum { DIFFERING, POSITIVE, NEGATIVE, MIRRORED, NEGATED, COUNTS };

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

/* `by_row` and `by_column` are A x and A^T x for a real x. */
static PetscErrorCode CountRows(Vec diagonal, Vec by_row, Vec by_column, PetscInt counts[COUNTS])
{
  const PetscScalar *d, *a, *b;
  PetscInt           size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(diagonal, &size));
  PetscCall(VecGetArrayRead(diagonal, &d));
  PetscCall(VecGetArrayRead(by_row, &a));
  PetscCall(VecGetArrayRead(by_column, &b));
  for (PetscInt i = 0; i < size; i++) {
    const PetscReal rounding = 256 * PETSC_MACHINE_EPSILON * (PetscAbsScalar(d[i]) + PetscAbsScalar(a[i]));

    counts[DIFFERING] += !(PetscAbsScalar(a[i] - PetscConj(b[i])) <= rounding);
    if (d[i] != 0.0) counts[PetscRealPart(d[i]) < 0 ? NEGATIVE : POSITIVE]++;
    else counts[PetscRealPart(a[i] * b[i]) < 0 ? NEGATED : MIRRORED]++;
  }
  PetscCall(VecRestoreArrayRead(diagonal, &d));
  PetscCall(VecRestoreArrayRead(by_row, &a));
  PetscCall(VecRestoreArrayRead(by_column, &b));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, COUNTS, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)diagonal)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the diagonal by the signs, or destroys it. A mirrored constraint's Schur complement has the sign opposite
   to that of the other rows. */
static PetscErrorCode MakeSigns(const PetscInt counts[COUNTS], Vec *diagonal)
{
  const PetscReal usual      = counts[NEGATIVE] > counts[POSITIVE] ? -1 : 1;
  const PetscBool turned     = (PetscBool)(counts[MIRRORED] > counts[NEGATED]);
  const PetscReal constraint = turned ? -usual : usual;
  PetscScalar    *d;
  PetscInt        size;

  PetscFunctionBegin;
  if (counts[POSITIVE] + counts[NEGATIVE] == 0 || (!turned && (counts[POSITIVE] == 0 || counts[NEGATIVE] == 0)))
    PetscFunctionReturn(VecDestroy(diagonal));
  PetscCall(VecGetLocalSize(*diagonal, &size));
  PetscCall(VecGetArray(*diagonal, &d));
  for (PetscInt i = 0; i < size; i++) d[i] = d[i] == 0.0 ? constraint : PetscRealPart(d[i]) < 0 ? -1 : 1;
  PetscCall(VecRestoreArray(*diagonal, &d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProbeMatrix(Mat matrix, PetscBool *hermitian, Vec *signs)
{
  PetscInt counts[COUNTS] = {0};
  Vec      by_row, by_column;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, signs, &by_row));
  PetscCall(VecDuplicate(by_row, &by_column));
  PetscCall(FillIrregularly(*signs));
  PetscCall(MatMult(matrix, *signs, by_row));
  PetscCall(MatMultTranspose(matrix, *signs, by_column));
  PetscCall(MatGetDiagonal(matrix, *signs));
  PetscCall(CountRows(*signs, by_row, by_column, counts));
  *hermitian = (PetscBool)(counts[DIFFERING] == 0);
  PetscCall(MakeSigns(counts, signs));
  PetscCall(VecDestroy(&by_row));
  PetscCall(VecDestroy(&by_column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProbeAsymmetry(Mat matrix, Vec weights, PetscReal *asymmetry)
{
  Vec                x, by_row, by_column;
  const PetscScalar *w, *d, *a, *b;
  PetscInt           size, rows;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &x, &by_row));
  PetscCall(VecDuplicate(x, &by_column));
  PetscCall(FillIrregularly(x));
  PetscCall(MatMult(matrix, x, by_row));
  PetscCall(VecPointwiseMult(x, x, weights));
  PetscCall(MatMultTranspose(matrix, x, by_column));
  PetscCall(MatGetDiagonal(matrix, x));
  PetscCall(VecGetLocalSize(x, &size));
  PetscCall(VecGetSize(x, &rows));
  PetscCall(VecGetArrayRead(weights, &w));
  PetscCall(VecGetArrayRead(x, &d));
  PetscCall(VecGetArrayRead(by_row, &a));
  PetscCall(VecGetArrayRead(by_column, &b));
  *asymmetry = 0;
  for (PetscInt i = 0; i < size; i++) {
    const PetscReal scale = PetscAbsScalar(w[i]) * (PetscAbsScalar(d[i]) + PetscAbsScalar(a[i])) + PetscAbsScalar(b[i]);

    if (scale > 0) *asymmetry += PetscAbsScalar(w[i] * a[i] - b[i]) / scale / (PetscReal)rows;
  }
  PetscCall(VecRestoreArrayRead(weights, &w));
  PetscCall(VecRestoreArrayRead(x, &d));
  PetscCall(VecRestoreArrayRead(by_row, &a));
  PetscCall(VecRestoreArrayRead(by_column, &b));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, asymmetry, 1, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)matrix)));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&by_row));
  PetscCall(VecDestroy(&by_column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "driver/rows.h"

#include <petscsf.h>

static PetscErrorCode GetPart(PetscBool blocked, ArasStoredPart *part)
{
  PetscInt     count;
  PetscBool    done;
  PetscScalar *blocks;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(part->matrix, 0, PETSC_FALSE, blocked, &count, &part->offsets, &part->columns, &done));
  if (blocked) {
    PetscCall(MatSeqBAIJGetArray(part->matrix, &blocks));
    part->values = blocks;
  } else PetscCall(MatSeqAIJGetArrayRead(part->matrix, &part->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindOwners(Mat matrix, const PetscInt ghost_blocks[], ArasStoredRows *rows)
{
  const PetscInt size = rows->block_size, count = rows->columns - rows->rows;
  PetscInt      *ghosts;
  PetscLayout    layout;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &ghosts));
  for (PetscInt j = 0; ghost_blocks && j < count; j++) ghosts[j] = ghost_blocks[j / size] * size + j % size;
  PetscCall(MatGetLayouts(matrix, NULL, &layout));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)matrix), &rows->owners));
  PetscCall(PetscSFSetGraphLayout(rows->owners, layout, count, NULL, PETSC_COPY_VALUES, ghosts));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasStoredRowsGet(Mat matrix, ArasStoredRows *rows)
{
  ArasStoredPart *own = &rows->parts[0], *other = &rows->parts[1];
  const PetscInt *ghost_blocks = NULL;
  PetscInt        ghosts       = 0;
  PetscBool       plain, parallel;

  PetscFunctionBegin;
  *rows = (ArasStoredRows){.block_size = 1};
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &plain, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &rows->blocked, MATSEQBAIJ, MATMPIBAIJ, ""));
  if (!plain && !rows->blocked) {
    PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, &rows->copy));
    matrix = rows->copy;
  }
  if (rows->blocked) PetscCall(MatGetBlockSize(matrix, &rows->block_size));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &parallel, MATMPIAIJ, MATMPIBAIJ, ""));
  own->matrix      = matrix;
  rows->part_count = parallel ? 2 : 1;
  if (parallel) {
    PetscCall((rows->blocked ? MatMPIBAIJGetSeqBAIJ : MatMPIAIJGetSeqAIJ)(matrix, &own->matrix, &other->matrix,
                                                                          &ghost_blocks));
    PetscCall(MatGetSize(other->matrix, NULL, &ghosts));
  }
  PetscCall(MatGetLocalSize(matrix, &rows->rows, NULL));
  PetscCall(MatGetOwnershipRange(matrix, &rows->first_row, NULL));
  rows->columns = rows->rows + ghosts;
  other->shift  = rows->rows;
  for (int p = 0; p < rows->part_count; p++) PetscCall(GetPart(rows->blocked, &rows->parts[p]));
  PetscCall(FindOwners(matrix, ghost_blocks, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasStoredRowsRestore(ArasStoredRows *rows)
{
  PetscInt  count;
  PetscBool done;

  PetscFunctionBegin;
  for (ArasStoredPart *part = rows->parts; part < rows->parts + rows->part_count; part++) {
    if (rows->blocked) PetscCall(MatSeqBAIJRestoreArray(part->matrix, (PetscScalar **)&part->values));
    else PetscCall(MatSeqAIJRestoreArrayRead(part->matrix, &part->values));
    PetscCall(
        MatRestoreRowIJ(part->matrix, 0, PETSC_FALSE, rows->blocked, &count, &part->offsets, &part->columns, &done));
  }
  PetscCall(PetscSFDestroy(&rows->owners));
  PetscCall(MatDestroy(&rows->copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* by_row += |A| by_column, or by_column += |A|^T by_row, for one part with blocks of `size`. */
ARAS_INLINE void AddProduct(const ArasStoredPart *part, PetscInt block_rows, PetscInt size, PetscBool transposed,
                            PetscReal *restrict by_row, PetscReal *restrict by_column)
{
  const PetscScalar *value = part->values;

  for (PetscInt i = 0; i < block_rows; i++, by_row += size)
    for (PetscInt k = part->offsets[i]; k < part->offsets[i + 1]; k++) {
      const PetscInt first = part->shift + size * part->columns[k];

      for (PetscInt column = first; column < first + size; column++)
        for (PetscInt row = 0; row < size; row++, value++)
          if (transposed) by_column[column] += PetscAbsScalar(*value) * by_row[row];
          else by_row[row] += PetscAbsScalar(*value) * by_column[column];
    }
}

static PetscErrorCode MultiplyMagnitudes(const ArasStoredRows *rows, PetscBool transposed, PetscReal by_row[],
                                         PetscReal by_column[])
{
  PetscReal *const ghosts = by_column + rows->rows;

  PetscFunctionBegin;
  if (!transposed) {
    PetscCall(PetscSFBcastBegin(rows->owners, MPIU_REAL, by_column, ghosts, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(rows->owners, MPIU_REAL, by_column, ghosts, MPI_REPLACE));
  }
  for (const ArasStoredPart *part = rows->parts; part < rows->parts + rows->part_count; part++)
    if (rows->block_size == 1) AddProduct(part, rows->rows, 1, transposed, by_row, by_column);
    else AddProduct(part, rows->rows / rows->block_size, rows->block_size, transposed, by_row, by_column);
  if (transposed) {
    PetscCall(PetscSFReduceBegin(rows->owners, MPIU_REAL, ghosts, by_column, MPIU_SUM));
    PetscCall(PetscSFReduceEnd(rows->owners, MPIU_REAL, ghosts, by_column, MPIU_SUM));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasAbsoluteProduct(Mat matrix, PetscBool transposed, Vec x, Vec product)
{
  const PetscScalar *entries = NULL;
  PetscScalar       *sums;
  PetscReal         *by_row, *by_column;
  ArasStoredRows     rows;

  PetscFunctionBegin;
  PetscCall(ArasStoredRowsGet(matrix, &rows));
  PetscCall(PetscCalloc2(rows.rows + 1, &by_row, rows.columns + 1, &by_column));
  PetscReal *const in = transposed ? by_row : by_column, *const out = transposed ? by_column : by_row;

  if (x) PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt i = 0; i < rows.rows; i++) in[i] = entries ? PetscAbsScalar(entries[i]) : 1;
  if (x) PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCall(MultiplyMagnitudes(&rows, transposed, by_row, by_column));
  PetscCall(VecGetArrayWrite(product, &sums));
  for (PetscInt i = 0; i < rows.rows; i++) sums[i] = out[i];
  PetscCall(VecRestoreArrayWrite(product, &sums));
  PetscCall(PetscFree2(by_row, by_column));
  PetscCall(ArasStoredRowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasAnnihilatesConstants(Mat matrix, PetscBool transposed, PetscBool *annihilates)
{
  const PetscReal rounding = 16 * PETSC_MACHINE_EPSILON;
  PetscReal       excess;
  Vec             work, sums;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &work, &sums));
  PetscCall(VecSet(work, 1));
  PetscCall((transposed ? MatMultTranspose : MatMult)(matrix, work, sums));
  PetscCall(VecAbs(sums));
  PetscCall(ArasAbsoluteProduct(matrix, transposed, NULL, work));
  PetscCall(VecAXPY(sums, -rounding, work));
  PetscCall(VecMax(sums, NULL, &excess));
  *annihilates = (PetscBool)(excess <= 0);
  PetscCall(VecDestroy(&work));
  PetscCall(VecDestroy(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

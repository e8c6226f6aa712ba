#include "sparse/csr.h"

#include "base/memory.h"
#include <petsc/private/petscimpl.h>
#include <petscsf.h>

PetscErrorCode ArasCsrCreate(PetscInt rows, size_t entries, PetscBool with_values, ArasCsr *matrix)
{
  PetscFunctionBegin;
  *matrix = (ArasCsr){.rows = rows};
  PetscCall(ArasMalloc(rows + 1, &matrix->start));
  PetscCall(ArasMalloc(entries, &matrix->column));
  if (with_values) PetscCall(ArasMalloc(entries, &matrix->value));
  matrix->start[0] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCsrMakeRoom(ArasCsr *matrix)
{
  PetscFunctionBegin;
  matrix->start[0] = 0;
  for (PetscInt i = 0; i < matrix->rows; i++)
    PetscCall(PetscIntCast((PetscInt64)matrix->start[i] + matrix->start[i + 1], matrix->start + i + 1));
  PetscCall(ArasMalloc(matrix->start[matrix->rows], &matrix->column));
  PetscCall(ArasMalloc(matrix->start[matrix->rows], &matrix->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCsrDestroy(ArasCsr *matrix)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(matrix->start));
  PetscCall(PetscFree(matrix->column));
  PetscCall(PetscFree(matrix->value));
  matrix->rows = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPart(Mat part, PetscBool blocked, ArasCsr *rows)
{
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(part, 0, PETSC_FALSE, blocked, &rows->rows, (const PetscInt **)&rows->start,
                        (const PetscInt **)&rows->column, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "The rows of this type of matrix cannot be read in place");
  if (!blocked) PetscFunctionReturn(MatSeqAIJGetArrayRead(part, (const PetscScalar **)&rows->value));
  PetscCall(MatSeqBAIJGetArray(part, &rows->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLocalRowsGet(Mat matrix, ArasLocalRows *rows)
{
  PetscBool blocked, parallel;

  PetscFunctionBegin;
  *rows = (ArasLocalRows){.block = 1, .parts = {matrix, NULL}};
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &blocked, MATSEQBAIJ, MATMPIBAIJ, ""));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &parallel, MATMPIAIJ, MATMPIBAIJ, ""));
  if (blocked) PetscCall(MatGetBlockSize(matrix, &rows->block));
  if (parallel) {
    PetscCall(
        (blocked ? MatMPIBAIJGetSeqBAIJ : MatMPIAIJGetSeqAIJ)(matrix, &rows->parts[0], &rows->parts[1], &rows->ghost));
    PetscCall(MatGetSize(rows->parts[1], NULL, &rows->ghosts));
    rows->ghosts /= rows->block;
    PetscCall(GetPart(rows->parts[1], blocked, &rows->outside));
  }
  PetscCall(GetPart(rows->parts[0], blocked, &rows->inside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* BAIJ has no access for reading alone, and giving its array back would mark the matrix as changed. */
static PetscErrorCode RestorePart(Mat part, ArasCsr *rows)
{
  PetscObjectState state;
  PetscBool        blocked, done;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)part, MATSEQBAIJ, &blocked));
  PetscCall(PetscObjectStateGet((PetscObject)part, &state));
  if (blocked) PetscCall(MatSeqBAIJRestoreArray(part, &rows->value));
  else PetscCall(MatSeqAIJRestoreArrayRead(part, (const PetscScalar **)&rows->value));
  ((PetscObject)part)->state = state;
  PetscCall(MatRestoreRowIJ(part, 0, PETSC_FALSE, blocked, &rows->rows, (const PetscInt **)&rows->start,
                            (const PetscInt **)&rows->column, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLocalRowsRestore(ArasLocalRows *rows)
{
  PetscFunctionBegin;
  PetscCall(RestorePart(rows->parts[0], &rows->inside));
  if (rows->parts[1]) PetscCall(RestorePart(rows->parts[1], &rows->outside));
  *rows = (ArasLocalRows){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLocalRowsCreateHalo(Mat matrix, const ArasLocalRows *rows, PetscSF *halo)
{
  const PetscInt size = rows->block, count = rows->ghosts * size;
  PetscLayout    layout;
  PetscInt      *ghosts;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(matrix, NULL, &layout));
  PetscCall(PetscMalloc1(count, &ghosts));
  for (PetscInt g = 0; g < count; g++) ghosts[g] = rows->ghost[g / size] * size + g % size;
  PetscCall(PetscSFCreate(layout->comm, halo));
  PetscCall(PetscSFSetGraphLayout(*halo, layout, count, NULL, PETSC_OWN_POINTER, ghosts));
  PetscCall(PetscFree(ghosts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "schur/sparse.h"

#include "sparse/select.h"

PetscErrorCode ArasSchurRowsCreate(ArasSchurRows *rows)
{
  *rows = (ArasSchurRows){0};
  return ArasCsrCreate(0, 0, PETSC_TRUE, &rows->csr);
}

PetscErrorCode ArasSchurRowsEndRow(ArasSchurRows *rows)
{
  if (rows->csr.rows == rows->row_capacity) {
    rows->row_capacity += rows->row_capacity / 2 + 64;
    PetscCall(PetscRealloc((rows->row_capacity + 1) * sizeof(PetscInt), &rows->csr.start));
  }
  rows->csr.start[++rows->csr.rows] = rows->count;
  return PETSC_SUCCESS;
}

PetscErrorCode ArasSchurRowsReserve(ArasSchurRows *rows, PetscInt64 more)
{
  const PetscInt64 needed = rows->count + more;

  PetscFunctionBegin;
  if (needed <= rows->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(needed < PETSC_MAX_INT, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The Schur complements have too many entries for one rank: use more ranks or a smaller -pc_schur_keep");
  rows->capacity = (PetscInt)PetscMin(needed + needed / 2, PETSC_MAX_INT - 1);
  PetscCall(PetscRealloc(rows->capacity * sizeof(PetscInt), &rows->csr.column));
  PetscCall(PetscRealloc(rows->capacity * sizeof(PetscScalar), &rows->csr.value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurRowsToMatrix(ArasSchurRows *rows, MPI_Comm comm, PetscInt columns, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(comm, matrix));
  PetscCall(MatSetSizes(*matrix, rows->csr.rows, columns, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*matrix, rows->csr.start, rows->csr.column, rows->csr.value));
  PetscCall(MatMPIAIJSetPreallocationCSR(*matrix, rows->csr.start, rows->csr.column, rows->csr.value));
  PetscCall(ArasCsrDestroy(&rows->csr));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal, and entries whose unit is zero, weigh more than any other. */
static inline PetscReal Weight(const ArasCsr *square, const PetscReal diagonal[], ArasSchurDropping dropping,
                               PetscInt i, PetscInt e)
{
  const PetscReal size = PetscAbsScalar(square->value[e]);
  const PetscReal unit = ArasSchurUnit(dropping, diagonal[i], diagonal[square->column[e]]);

  if (square->column[e] == i) return PETSC_MAX_REAL;
  return unit > 0 ? size / unit : (size > 0 ? PETSC_MAX_REAL : 0);
}

static PetscErrorCode ChooseThreshold(const ArasCsr *square, const PetscReal diagonal[], ArasSchurDropping dropping,
                                      PetscReal *threshold)
{
  const PetscInt64 most = (PetscInt64)(dropping.keep * (PetscReal)square->rows * (PetscReal)square->rows);
  PetscReal       *weights;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(square->start[square->rows] + 1, &weights));
  for (PetscInt i = 0; i < square->rows; i++)
    for (PetscInt e = square->start[i]; e < square->start[i + 1]; e++)
      weights[e] = Weight(square, diagonal, dropping, i, e);
  /* The margin drops together the entries that differ by rounding alone, and so keeps symmetry. */
  *threshold = ArasCutOff(square->start[square->rows], weights, most);
  *threshold = PetscMin(*threshold, PETSC_MAX_REAL / 2) * (1 + PETSC_SQRT_MACHINE_EPSILON);
  *threshold = PetscMax(*threshold, dropping.threshold);
  PetscCall(PetscFree(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepLarge(const ArasCsr *square, PetscReal diagonal[], ArasSchurDropping dropping,
                                ArasSchurRows *kept)
{
  PetscReal threshold = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < square->rows; i++)
    for (PetscInt e = square->start[i]; e < square->start[i + 1]; e++)
      if (square->column[e] == i) diagonal[i] = PetscAbsScalar(square->value[e]);
  PetscCall(ChooseThreshold(square, diagonal, dropping, &threshold));
  for (PetscInt i = 0; i < square->rows; i++) {
    PetscCall(ArasSchurRowsReserve(kept, ArasCsrLength(square, i)));
    for (PetscInt e = square->start[i]; e < square->start[i + 1]; e++)
      if (!(Weight(square, diagonal, dropping, i, e) <= threshold))
        ArasSchurRowsPut(kept, square->column[e], square->value[e]);
    PetscCall(ArasSchurRowsEndRow(kept));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurSparsify(ArasSchurDropping dropping, Mat *matrix)
{
  ArasSchurRows kept;
  ArasLocalRows local;
  PetscReal    *diagonal;

  PetscFunctionBegin;
  PetscCall(ArasLocalRowsGet(*matrix, &local));
  PetscCall(PetscCalloc1(local.inside.rows + 1, &diagonal));
  PetscCall(ArasSchurRowsCreate(&kept));
  PetscCall(KeepLarge(&local.inside, diagonal, dropping, &kept));
  PetscCall(PetscFree(diagonal));
  PetscCall(ArasLocalRowsRestore(&local));
  PetscCall(MatDestroy(matrix));
  PetscCall(ArasSchurRowsToMatrix(&kept, PETSC_COMM_SELF, kept.csr.rows, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

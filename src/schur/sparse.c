#include "schur/sparse.h"

PetscErrorCode ArasSchurRowsCreate(ArasSchurRows *rows)
{
  PetscFunctionBegin;
  *rows = (ArasSchurRows){0};
  PetscCall(ArasSchurRowsEndRow(rows));
  PetscCall(ArasSchurRowsReserve(rows, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurRowsDestroy(ArasSchurRows *rows)
{
  PetscFunctionBegin;
  PetscCall(ArasListFree(&rows->start));
  PetscCall(PetscFree(rows->columns));
  PetscCall(PetscFree(rows->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurRowsReserve(ArasSchurRows *rows, PetscInt64 more)
{
  const PetscInt64 needed = rows->count + more;

  PetscFunctionBegin;
  if (needed <= rows->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(needed < PETSC_MAX_INT, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The Schur complements have too many entries for one rank: use more ranks or a smaller -pc_schur_keep");
  rows->capacity = (PetscInt)PetscMin(needed + needed / 2, PETSC_MAX_INT - 1);
  PetscCall(PetscRealloc(rows->capacity * sizeof(PetscInt), &rows->columns));
  PetscCall(PetscRealloc(rows->capacity * sizeof(PetscScalar), &rows->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurRowsToMatrix(ArasSchurRows *rows, MPI_Comm comm, PetscInt columns, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(comm, matrix));
  PetscCall(MatSetSizes(*matrix, rows->start.count - 1, columns, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*matrix, rows->start.items, rows->columns, rows->values));
  PetscCall(MatMPIAIJSetPreallocationCSR(*matrix, rows->start.items, rows->columns, rows->values));
  PetscCall(ArasSchurRowsDestroy(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hoare's selection of the size at place `most` in falling order. */
PetscReal ArasSchurCutOff(PetscInt count, PetscReal sizes[], PetscInt64 most)
{
  if (most >= count) return 0;
  for (PetscInt low = 0, high = count - 1; low < high;) {
    const PetscReal pivot = sizes[most];
    PetscInt        i = low, j = high;

    while (i <= j) {
      while (sizes[i] > pivot) i++;
      while (sizes[j] < pivot) j--;
      if (i <= j) {
        const PetscReal size = sizes[i];

        sizes[i++] = sizes[j];
        sizes[j--] = size;
      }
    }
    if (j < most) low = i;
    if (most < i) high = j;
  }
  return sizes[most];
}

typedef struct {
  PetscInt           size;
  const PetscInt    *start, *column;
  const PetscScalar *value;
  PetscReal         *diagonal;
} Square;

/* The diagonal, and entries between two zeros on it, weigh more than any other. */
static inline PetscReal Weight(const Square *square, PetscInt i, PetscInt e)
{
  const PetscReal size = PetscAbsScalar(square->value[e]);
  const PetscReal unit = square->diagonal[i] + square->diagonal[square->column[e]];

  if (square->column[e] == i) return PETSC_MAX_REAL;
  return unit > 0 ? size / unit : (size > 0 ? PETSC_MAX_REAL : 0);
}

static PetscErrorCode ChooseThreshold(const Square *square, ArasSchurDropping dropping, PetscReal *threshold)
{
  const PetscInt64 most = (PetscInt64)(dropping.keep * (PetscReal)square->size * (PetscReal)square->size);
  PetscReal       *weights;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(square->start[square->size] + 1, &weights));
  for (PetscInt i = 0; i < square->size; i++)
    for (PetscInt e = square->start[i]; e < square->start[i + 1]; e++) weights[e] = Weight(square, i, e);
  /* The margin drops together the entries that differ by rounding alone, and so keeps symmetry. */
  *threshold = ArasSchurCutOff(square->start[square->size], weights, most);
  *threshold = PetscMin(*threshold, PETSC_MAX_REAL / 2) * (1 + PETSC_SQRT_MACHINE_EPSILON);
  *threshold = PetscMax(*threshold, dropping.threshold);
  PetscCall(PetscFree(weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepLarge(const Square *square, ArasSchurDropping dropping, ArasSchurRows *kept)
{
  PetscReal threshold = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < square->size; i++)
    for (PetscInt e = square->start[i]; e < square->start[i + 1]; e++)
      if (square->column[e] == i) square->diagonal[i] = PetscAbsScalar(square->value[e]);
  PetscCall(ChooseThreshold(square, dropping, &threshold));
  for (PetscInt i = 0; i < square->size; i++) {
    PetscCall(ArasSchurRowsReserve(kept, square->start[i + 1] - square->start[i]));
    for (PetscInt e = square->start[i]; e < square->start[i + 1]; e++)
      if (!(Weight(square, i, e) <= threshold)) ArasSchurRowsPut(kept, square->column[e], square->value[e]);
    PetscCall(ArasSchurRowsEndRow(kept));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurSparsify(ArasSchurDropping dropping, Mat *matrix)
{
  ArasSchurRows kept;
  Square        square;
  PetscInt      size;
  PetscBool     done;

  PetscFunctionBegin;
  PetscCall(MatGetRowIJ(*matrix, 0, PETSC_FALSE, PETSC_FALSE, &size, &square.start, &square.column, &done));
  square.size = size;
  PetscCall(MatSeqAIJGetArrayRead(*matrix, &square.value));
  PetscCall(PetscCalloc1(size + 1, &square.diagonal));
  PetscCall(ArasSchurRowsCreate(&kept));
  PetscCall(KeepLarge(&square, dropping, &kept));
  PetscCall(PetscFree(square.diagonal));
  PetscCall(MatSeqAIJRestoreArrayRead(*matrix, &square.value));
  PetscCall(MatRestoreRowIJ(*matrix, 0, PETSC_FALSE, PETSC_FALSE, &size, &square.start, &square.column, &done));
  PetscCall(MatDestroy(matrix));
  PetscCall(ArasSchurRowsToMatrix(&kept, PETSC_COMM_SELF, square.size, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

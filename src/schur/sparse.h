/* Sparse rows that are written one after another, and the dropping of small entries. */
#ifndef ARAS_SCHUR_SPARSE_H
#define ARAS_SCHUR_SPARSE_H

#include "sparse/csr.h"

/* Entries go if they are under the threshold, or outside the largest fraction `keep` of them. */
typedef struct {
  PetscReal threshold, keep;
  PetscBool balanced; /* see ArasSchurUnit() */
} ArasSchurDropping;

/* What an entry is measured against, given the sizes of its row and its column. Their sum hides the couplings of a
   small unknown to a large one. Twice their geometric mean does not, whatever the units. */
static inline PetscReal ArasSchurUnit(ArasSchurDropping dropping, PetscReal row, PetscReal column)
{
  return dropping.balanced ? 2 * PetscSqrtReal(row) * PetscSqrtReal(column) : row + column;
}

typedef struct {
  ArasCsr  csr;   /* the rows that are ended */
  PetscInt count; /* of entries, those of the open row included */
  PetscInt capacity, row_capacity;
} ArasSchurRows;

PetscErrorCode ArasSchurRowsCreate(ArasSchurRows *rows);

/* Makes room for so many more entries. */
PetscErrorCode ArasSchurRowsReserve(ArasSchurRows *rows, PetscInt64 more);

static inline void ArasSchurRowsPut(ArasSchurRows *rows, PetscInt column, PetscScalar value)
{
  rows->csr.column[rows->count]  = column;
  rows->csr.value[rows->count++] = value;
}

PetscErrorCode ArasSchurRowsEndRow(ArasSchurRows *rows);

/* Turns the rows, whose columns rise, into this rank's part of an AIJ matrix, and destroys them. Collective.
     columns  in  this rank's part of the columns */
PetscErrorCode ArasSchurRowsToMatrix(ArasSchurRows *rows, MPI_Comm comm, PetscInt columns, Mat *matrix);

/* Replaces a square sequential AIJ matrix by its diagonal and its large entries, as measured by
   |s_ij| over the unit of |s_ii| and |s_jj|. The fraction is that of a dense matrix. */
PetscErrorCode ArasSchurSparsify(ArasSchurDropping dropping, Mat *matrix);

#endif

/* Sparse rows that are written one after another, and the dropping of small entries. */
#ifndef ARAS_SCHUR_SPARSE_H
#define ARAS_SCHUR_SPARSE_H

#include "base/list.h"
#include <petscmat.h>

/* Entries go if they are under the threshold, or outside the largest share `keep` of them. */
typedef struct {
  PetscReal threshold, keep;
} ArasSchurDropping;

typedef struct {
  ArasList     start; /* of each row, and of the one being written */
  PetscInt     count, capacity;
  PetscInt    *columns;
  PetscScalar *values;
} ArasSchurRows;

PetscErrorCode ArasSchurRowsCreate(ArasSchurRows *rows);
PetscErrorCode ArasSchurRowsDestroy(ArasSchurRows *rows);

/* Makes room for so many more entries. */
PetscErrorCode ArasSchurRowsReserve(ArasSchurRows *rows, PetscInt64 more);

static inline void ArasSchurRowsPut(ArasSchurRows *rows, PetscInt column, PetscScalar value)
{
  rows->columns[rows->count]  = column;
  rows->values[rows->count++] = value;
}

static inline PetscErrorCode ArasSchurRowsEndRow(ArasSchurRows *rows)
{
  return ArasListAppend(&rows->start, rows->count);
}

/* Turns the rows, whose columns rise, into this rank's part of an AIJ matrix, and destroys them. Collective.
     columns  in  this rank's part of the columns */
PetscErrorCode ArasSchurRowsToMatrix(ArasSchurRows *rows, MPI_Comm comm, PetscInt columns, Mat *matrix);

/* The least bound that no more than `most` of the sizes exceed; 0 if there are no more. It reorders them. */
PetscReal ArasSchurCutOff(PetscInt count, PetscReal sizes[], PetscInt64 most);

/* Replaces a square sequential AIJ matrix by its diagonal and its large entries, as measured by
   |s_ij| / (|s_ii| + |s_jj|). The share is that of a dense matrix. */
PetscErrorCode ArasSchurSparsify(ArasSchurDropping dropping, Mat *matrix);

#endif

/* Reading chosen rows of a distributed matrix, whichever ranks hold them. */
#ifndef ARAS_SPARSE_ROWS_H
#define ARAS_SPARSE_ROWS_H

#include "base/compat.h"
#include <petscmat.h>

/* One row, with global columns in rising order. */
typedef struct {
  PetscInt           length;
  const PetscInt    *columns;
  const PetscScalar *values;
} ArasRow;

typedef struct ArasRows_ *ArasRows;

/* A reference to the matrix if its rows can be read whole (AIJ, BAIJ), else a copy whose rows can. Collective. */
PetscErrorCode ArasMatrixWithRows(Mat matrix, Mat *readable);

/* The size of the blocks that the matrix stores whole: its block size for BAIJ and SBAIJ, else 1. Not collective. */
PetscErrorCode ArasStoredBlockSize(Mat matrix, PetscInt *block_size);

/* This rank's rows of an AIJ or BAIJ matrix, as its diagonal block and the rest, which is NULL on one rank. The caller
   frees `columns`, the global index of each of the `count` columns of the rest. Not collective. */
PetscErrorCode ArasSplitRows(Mat matrix, Mat *inside, Mat *outside, PetscInt *count, PetscInt *columns[]);

/* A hash of the layout, the kind and the pattern of this rank's rows of an AIJ or BAIJ matrix. Not collective. */
PetscErrorCode ArasHashPattern(Mat matrix, uint64_t *hash);

/* Fetches those of the global `rows` that other ranks hold; this rank's own are not copied. Collective. */
PetscErrorCode ArasRowsFetch(Mat matrix, PetscInt count, const PetscInt rows[], ArasRows *fetched);

/* A fetched row, or any of this rank's own. It is valid until the next call. Not collective. */
PetscErrorCode ArasRowsGet(ArasRows fetched, PetscInt global_row, ArasRow *row);

PetscErrorCode ArasRowsDestroy(ArasRows *fetched);

#endif

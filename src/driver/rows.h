/* A rank's rows of a matrix, where they lie, and what a pass over them tells. All functions are collective. */
#ifndef ARAS_DRIVER_ROWS_H
#define ARAS_DRIVER_ROWS_H

#include "base/compat.h"
#include <petscmat.h>

/* The rank's own columns, or its ghost columns, in compressed rows of blocks. A block is stored by columns. */
typedef struct {
  Mat                matrix;
  const PetscInt    *offsets, *columns;
  const PetscScalar *values;
  PetscInt           shift; /* the local number of its first column */
} ArasStoredPart;

/* Columns are numbered locally: a rank's own, then its ghosts. */
typedef struct {
  Mat            copy; /* of a matrix that is neither AIJ nor BAIJ */
  PetscBool      blocked;
  ArasStoredPart parts[2];
  int            part_count;
  PetscInt       block_size, rows, columns, first_row;
  PetscSF        owners; /* of the ghost columns */
} ArasStoredRows;

PetscErrorCode ArasStoredRowsGet(Mat matrix, ArasStoredRows *rows);
PetscErrorCode ArasStoredRowsRestore(ArasStoredRows *rows);

/* product = |A| |x|, or the same with the transpose. Without x it holds the 1-norms of the rows, or of the columns. */
PetscErrorCode ArasAbsoluteProduct(Mat matrix, PetscBool transposed, Vec x, Vec product);

/* Whether A 1, or its transpose's, is zero to rounding in every row. */
PetscErrorCode ArasAnnihilatesConstants(Mat matrix, PetscBool transposed, PetscBool *annihilates);

/* Looks for proof that a matrix is singular whatever its nonzero values are.
     matrix    in   AIJ; any other type passes
     products  in   the search is left open once it has cost about so many products with the matrix
     cause     out  the proof in words, or empty */
PetscErrorCode ArasFindStructuralSingularity(Mat matrix, double products, char cause[], size_t size);

#endif

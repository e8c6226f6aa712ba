/* Compressed rows, and a rank's rows of a PETSc matrix in that form. */
#ifndef ARAS_SPARSE_CSR_H
#define ARAS_SPARSE_CSR_H

#include "base/compat.h"
#include <petscmat.h>

/* Row i has the columns column[start[i]] up to column[start[i + 1] - 1]. A graph is the same without values. Start it
   as {0}. */
typedef struct {
  PetscInt     rows;
  PetscInt    *start, *column;
  PetscScalar *value; /* may be NULL */
} ArasCsr;

static inline PetscInt ArasCsrLength(const ArasCsr *matrix, PetscInt row)
{
  return matrix->start[row + 1] - matrix->start[row];
}

/* Makes room for so many entries, and sets start[0] to 0. Not collective. */
PetscErrorCode ArasCsrCreate(PetscInt rows, size_t entries, PetscBool with_values, ArasCsr *matrix);
PetscErrorCode ArasCsrDestroy(ArasCsr *matrix);

/* Turns the length of each row i, in start[i + 1], into starts, and makes room for the entries. Not collective. */
PetscErrorCode ArasCsrMakeRoom(ArasCsr *matrix);

/* A diagonal is weak if its row's couplings outweigh it by more than this. The choice of a solver must agree with the
   multigrid on that, or it would offer matrices that are refused. */
#define ARAS_WEAK_DIAGONAL 1.05

/* This rank's rows of an AIJ or BAIJ matrix, read in place. With BAIJ an entry is a column-major block. */
typedef struct {
  PetscInt        block;   /* the size of the stored blocks; all counts and indices below are of blocks */
  ArasCsr         inside;  /* the columns of this rank's own rows, counted from its first */
  ArasCsr         outside; /* the other columns, as places in `ghost`; its `start` is NULL on one rank */
  PetscInt        ghosts;
  const PetscInt *ghost; /* their global indices, rising */
  Mat             parts[2];
} ArasLocalRows;

/* The rows must not be changed, and are valid until they are restored. Not collective. */
PetscErrorCode ArasLocalRowsGet(Mat matrix, ArasLocalRows *rows);
PetscErrorCode ArasLocalRowsRestore(ArasLocalRows *rows);

/* A star forest from the columns of the matrix to this rank's ghosts, by single unknowns. Collective. */
PetscErrorCode ArasLocalRowsCreateHalo(Mat matrix, const ArasLocalRows *rows, PetscSF *halo);

#endif

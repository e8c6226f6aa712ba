/* The input of a level: a square matrix of one rank in compressed rows. Nothing here is collective. */
#ifndef ARAS_ILU_VARIABLE_SPARSE_H
#define ARAS_ILU_VARIABLE_SPARSE_H

#include "base/compat.h"
#include <petscmat.h>

/* Rows and columns count nodes of `node_size` unknowns, and each entry is a column-major square of that size. These
   are the layouts of SeqAIJ (nodes of size 1) and SeqBAIJ, so both are read in place. */
typedef struct {
  PetscInt           nodes, node_size;
  const PetscInt    *start, *column;
  const PetscScalar *value;
  Mat                lender; /* the matrix whose arrays these are, or NULL if they are owned */
} ArasVbSparse;

/* Whether two of some compressed rows have the same columns, and any at all. */
static inline PetscBool ArasVbSameColumns(const PetscInt start[], const PetscInt column[], PetscInt i, PetscInt j)
{
  const PetscInt length = start[i + 1] - start[i];

  if (length == 0 || length != start[j + 1] - start[j]) return PETSC_FALSE;
  return (PetscBool)(memcmp(column + start[i], column + start[j], length * sizeof *column) == 0);
}

/* A view of a matrix on one rank. Types other than AIJ and BAIJ are copied. */
PetscErrorCode ArasVbSparseBorrow(Mat matrix, ArasVbSparse *sparse);

/* Ends a view, or frees the arrays. */
PetscErrorCode ArasVbSparseRelease(ArasVbSparse *sparse);

/* Factors that bring the 1-norms of the rows and then of the columns to 1, `sweeps` times over. With no sweep only
   the rows are scaled. */
PetscErrorCode ArasVbSparseScale(const ArasVbSparse *sparse, PetscInt sweeps, PetscReal row_scale[],
                                 PetscReal column_scale[]);

/* Expands to the cases of a switch on a block size that has kernels. */
#define ARAS_VB_SIZES(CALL)                                                                                            \
  case 1: CALL(1); break;                                                                                              \
  case 2: CALL(2); break;                                                                                              \
  case 3: CALL(3); break;                                                                                              \
  case 4: CALL(4); break;                                                                                              \
  case 5: CALL(5); break;                                                                                              \
  case 6: CALL(6); break;                                                                                              \
  case 7: CALL(7); break;                                                                                              \
  case 8:                                                                                                              \
    CALL(8);                                                                                                           \
    break;

#endif

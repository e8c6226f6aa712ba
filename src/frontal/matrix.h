/* The matrix as compressed rows, and what is read from its values before factoring. */
#ifndef ARAS_FRONTAL_MATRIX_H
#define ARAS_FRONTAL_MATRIX_H

#include "base/compat.h"
#include <petscmat.h>

typedef struct {
  PetscInt           size;
  const PetscInt    *start, *column; /* the columns of a row ascend */
  const PetscScalar *value;
  Mat                holder;
} FrontalMatrix;

/* Gives access to a square matrix on one rank. Only a type other than AIJ is copied. */
PetscErrorCode FrontalMatrixOpen(Mat source, FrontalMatrix *matrix);
PetscErrorCode FrontalMatrixClose(FrontalMatrix *matrix);

PetscBool FrontalMatrixIsFinite(const FrontalMatrix *matrix);

/* If the matrix is real, symmetric to rounding, and has a diagonal of one sign, finds scales that make the diagonal 1.
 */
PetscErrorCode FrontalScaleSymmetric(const FrontalMatrix *matrix, PetscReal row_scale[], PetscReal column_scale[],
                                     PetscBool *found);

typedef enum {
  FRONTAL_SCALING_PLAIN,    /* the rows, then the columns */
  FRONTAL_SCALING_CAREFUL,  /* after passes that even out the sums of the rows and columns */
  FRONTAL_SCALING_SCEPTICAL /* rows and columns that may be nothing but rounding errors are not magnified */
} FrontalScaling;

/* Finds scales that make the largest entry of each row and column 1. */
PetscErrorCode FrontalScale(const FrontalMatrix *matrix, FrontalScaling scaling, PetscReal row_scale[],
                            PetscReal column_scale[]);

#endif

/* The scalings of a matrix. All functions are collective. */
#ifndef ARAS_FRONTAL_SCALING_H
#define ARAS_FRONTAL_SCALING_H

#include "frontal/matrix.h"

/* If the matrix is real and symmetric to rounding, finds a scale for both sides that leaves no entry much above 1. */
PetscErrorCode FrontalScaleSymmetric(const FrontalMatrix *matrix, PetscReal scale[], PetscBool *found);

typedef enum {
  FRONTAL_SCALING_PLAIN,    /* the rows, then the columns */
  FRONTAL_SCALING_CAREFUL,  /* after passes that even out the sums of the rows and columns */
  FRONTAL_SCALING_SCEPTICAL /* rows and columns that may be nothing but rounding errors are not magnified */
} FrontalScaling;

/* Finds scales that make the largest entry of each row and column 1, but for dense rows, which get less. */
PetscErrorCode FrontalScale(const FrontalMatrix *matrix, FrontalScaling scaling, PetscReal row_scale[],
                            PetscReal column_scale[]);

#endif

/* What two products with a matrix tell about it. That is far cheaper than transposing it. */
#ifndef ARAS_SPARSE_PROBE_H
#define ARAS_SPARSE_PROBE_H

#include "base/compat.h"
#include <petscmat.h>

/* Collective.
     hermitian  out  whether the matrix is, to rounding
     signs      out  a new vector of 1 and -1 that turns the rows so that the matrix is as nearly positive as signs can
                     make it: the diagonal becomes positive, and so does the Schur complement of a row with none.
                     It is NULL if all rows have one sign. */
PetscErrorCode ArasProbeMatrix(Mat matrix, PetscBool *hermitian, Vec *signs);

/* How far diag(weights) A is from symmetric: the mean over the rows of an irregular product's difference from the
   transposed one, relative to their sizes and the diagonal. It is between 0 and 1. Collective. */
PetscErrorCode ArasProbeAsymmetry(Mat matrix, Vec weights, PetscReal *asymmetry);

#endif

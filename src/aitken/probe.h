/* What two products with a matrix tell about it. That is far cheaper than transposing it. */
#ifndef ARAS_AITKEN_PROBE_H
#define ARAS_AITKEN_PROBE_H

#include "compat.h"
#include <petscmat.h>

/* Collective.
     hermitian  out  whether the matrix is, to rounding
     signs      out  a new vector of 1 and -1 that turns the rows so that the matrix is as nearly positive as signs can
                     make it: the diagonal becomes positive, and so does the Schur complement of a row with none.
                     It is NULL if all rows have one sign. */
PetscErrorCode ArasProbeMatrix(Mat matrix, PetscBool *hermitian, Vec *signs);

#endif

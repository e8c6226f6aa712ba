/* Another storage for a matrix that was read. */
#ifndef ARAS_CLI_CONVERT_H
#define ARAS_CLI_CONVERT_H

#include "base/compat.h"
#include <petscmat.h>

/* Replaces an AIJ matrix by one of another type, with the same null spaces. Collective. */
PetscErrorCode ArasConvertMatrix(MatType type, Mat *matrix);

#endif

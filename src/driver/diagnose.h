/* Why a system has no good answer. All functions are collective. */
#ifndef ARAS_DRIVER_DIAGNOSE_H
#define ARAS_DRIVER_DIAGNOSE_H

#include "base/compat.h"
#include <petscmat.h>

/* Looks for proof that a matrix is singular whatever its nonzero values are.
     matrix  in   AIJ; any other type passes
     cause   out  the proof in words, or empty */
PetscErrorCode ArasFindStructuralSingularity(Mat matrix, char cause[], size_t size);

/* The 2-norm of |A| |x| + |b|. Rounding x alone leaves a residual of about machine epsilon times this, and a residual
   divided by it is a backward error that column scaling does not change. */
PetscErrorCode ArasResidualScale(Mat matrix, PetscBool transposed, Vec b, Vec x, PetscReal *scale);

/* |b - A x| / |b| with each equation divided by the sum of its magnitudes, so that row scaling does not change it. */
PetscErrorCode ArasBalancedResidual(Mat matrix, PetscBool transposed, Vec b, Vec x, PetscReal *residual);

/* Whether A 1, or its transpose's, is zero to rounding in every row. */
PetscErrorCode ArasAnnihilatesConstants(Mat matrix, PetscBool transposed, PetscBool *annihilates);

/* The norm of the part of `b` that no solution can reach, as far as the matrix's null spaces tell. */
PetscErrorCode ArasUnreachableNorm(Mat matrix, PetscBool transposed, Vec b, PetscReal *norm);

#endif

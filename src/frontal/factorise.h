/* The numerical factorisation, with its choice of form and precision. All functions are collective. */
#ifndef ARAS_FRONTAL_FACTORISE_H
#define ARAS_FRONTAL_FACTORISE_H

#include "frontal/factors.h"

typedef struct {
  PCFrontalPrecision precision;
  PetscBool          symmetric, blas, krylov;
  PetscReal          threshold, null_pivot;
  PetscInt           rows; /* of the whole matrix */
} FrontalSettings;

/* Factors a matrix whose entries are finite, in the cheapest form that the settings allow and that is safe.
     factors  in,out  zeroed, or earlier factors, whose memory is used again */
PetscErrorCode FrontalFactor(const FrontalMatrix *matrix, const FrontalTree *tree, const FrontalSettings *settings,
                             FrontalFactors *factors, PetscBool *done);

/* Predicts this rank's part of the first attempt. */
PetscErrorCode FrontalEstimate(const FrontalMatrix *matrix, const FrontalTree *tree, const FrontalSettings *settings,
                               PCFrontalInfo *info);

#endif

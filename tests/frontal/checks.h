/* What the tests of -pc_type frontal share. */
#ifndef ARAS_TESTS_FRONTAL_CHECKS_H
#define ARAS_TESTS_FRONTAL_CHECKS_H

#include "support/problems.h"

/* A new frontal PC, set from the options and set up. */
PetscErrorCode FrontalTestCreate(Mat matrix, PC *pc);

/* The largest relative residual of PCApply() and PCApplyTranspose(), for right-hand sides in the range. */
PetscErrorCode FrontalTestResidual(Mat matrix, PC pc, PetscReal *residual);

/* Factors the matrix under the options, and expects that residual to be within the tolerance. */
PetscErrorCode FrontalTestSolves(Mat matrix, const char label[], PetscReal tolerance, PCFrontalInfo *info);

/* The largest entry of the image of a vector of ones. */
PetscErrorCode FrontalTestAmplification(Mat matrix, PC pc, PetscReal *largest);

#endif

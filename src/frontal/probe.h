/* Checks of finished factors, each by a solve or two with an irregular right-hand side. */
#ifndef ARAS_FRONTAL_PROBE_H
#define ARAS_FRONTAL_PROBE_H

#include "frontal/factors.h"

/* Whether iterative refinement with the factors converges quickly. */
PetscErrorCode FrontalCheckAccuracy(const FrontalMatrix *matrix, const FrontalFactors *factors, PetscBool *accurate);

/* If the factors are singular to rounding, the row where their left and right null vectors are largest; else -1. */
PetscErrorCode FrontalFindSingularRow(const FrontalFactors *factors, PetscInt *row);

#endif

/* Checks of finished factors, each by a solve or two with an irregular right-hand side. */
#ifndef ARAS_FRONTAL_PROBE_H
#define ARAS_FRONTAL_PROBE_H

#include "frontal/factors.h"

/* Whether iterative refinement with the factors converges quickly. */
PetscErrorCode FrontalCheckAccuracy(const FrontalMatrix *matrix, const FrontalFactors *factors, PetscBool *accurate);

/* If a scaled solve amplifies by more than the bound, the row where the most amplified left and right vectors are both
   large; else -1. */
PetscErrorCode FrontalFindSingularRow(const FrontalFactors *factors, PetscReal bound, PetscInt *row);

#endif

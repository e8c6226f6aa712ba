/* Checks of finished factors, each by a solve or two with an irregular right-hand side. All are collective. */
#ifndef ARAS_FRONTAL_PROBE_H
#define ARAS_FRONTAL_PROBE_H

#include "frontal/factors.h"

/* Whether iterative refinement with the factors converges quickly. */
PetscErrorCode FrontalCheckAccuracy(const FrontalMatrix *matrix, const FrontalFactors *factors, PetscBool *accurate);

/* Whether a scaled solve amplifies by no more than the bound.
     row  out  if it does by more, the local row where the most amplified left and right vectors are both large, on the
               one rank that is to pin it; else -1. It may be NULL */
PetscErrorCode FrontalCheckBound(const FrontalFactors *factors, PetscReal bound, PetscBool *bounded, PetscInt *row);

#endif

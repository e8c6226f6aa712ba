/* The SVD of the traces of successive iterates, which the bases svd and svd_inverse share. */
#ifndef ARAS_AITKEN_TRACES_H
#define ARAS_AITKEN_TRACES_H

#include "aitken/basis.h"

/* Sweeps, and adds the leading left singular vectors of the iterates' traces to the basis. With `invert`, one more
   sweep gives their images too; else each takes an application. Collective. */
PetscErrorCode ArasGrowFromTraces(ArasBasis basis, ArasIteration *iteration, PetscBool invert);

#endif

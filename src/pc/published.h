/* The accelerator of all interface bases. Functions are collective unless they say otherwise. */
#ifndef ARAS_PC_PUBLISHED_H
#define ARAS_PC_PUBLISHED_H

#include "aitken/basis.h"
#include "pc/accelerator.h"

extern const ArasAccelerator aras_published_accelerator;

/* The PC's interface basis, or NULL if it has none. Not collective. */
ArasBasis ArasPublishedBasis(ArasPC aras);

/* They also serve a PC without a basis. */
PetscErrorCode ArasPublishedView(ArasPC aras, PetscViewer viewer);
PetscErrorCode ArasPublishedDescribe(ArasPC aras, const ArasRecorder *recorder);

#endif

/* The accelerator of all interface bases. Functions are collective unless they say otherwise. */
#ifndef ARAS_AITKEN_FAMILY_H
#define ARAS_AITKEN_FAMILY_H

#include "aitken/accelerator.h"
#include "aitken/basis.h"

extern const ArasAccelerator aras_family_accelerator;

/* The PC's interface basis, or NULL if it has none. Not collective. */
ArasBasis ArasFamilyBasis(ArasPC aras);

/* They also serve a PC without a basis. */
PetscErrorCode ArasFamilyView(ArasPC aras, PetscViewer viewer);
PetscErrorCode ArasFamilyDescribe(ArasPC aras, const ArasRecorder *recorder);

#endif

/* Escalation, the last net: what to try when the default solver stagnates. Each stage costs more memory than the one
   before. Functions are collective. */
#ifndef ARAS_DRIVER_ESCALATE_H
#define ARAS_DRIVER_ESCALATE_H

#include "base/compat.h"
#include <petscksp.h>

typedef enum { ARAS_STAGE_GIVEN, ARAS_STAGE_OVERLAP, ARAS_STAGE_FEWER, ARAS_STAGE_DIRECT, ARAS_STAGE_NONE } ArasStage;

/* What may follow the solver of a stage, given the size of the system and the user's options.
     patience  out  the iterations that the solver is granted: the dearer its successor, the more */
PetscErrorCode ArasStageNext(ArasStage stage, KSP ksp, ArasStage *next, PetscInt *patience);

/* Gives a solver the settings of a stage, before it reads the user's options.
     subdomains  in  how many the stage before it had */
PetscErrorCode ArasStageConfigure(ArasStage stage, KSP ksp, PetscInt subdomains);

/* Completes those settings, once it has read the options. */
PetscErrorCode ArasStageTune(ArasStage stage, KSP ksp);

/* The pivots that the direct stage found to be zero; 0 at any other stage. */
PetscErrorCode ArasStageNullPivots(ArasStage stage, KSP ksp, PetscInt *count);

#endif

/* How the solver types meet the library: their constructors, and the functions that they compose on their objects. */
#ifndef ARAS_BASE_TYPES_H
#define ARAS_BASE_TYPES_H

#include "base/compat.h"
#include <aras/base.h>

/* PetscErrorCode f(PetscObject, const ArasRecorder *), behind ArasDescribe(). */
#define ARAS_DESCRIBE_METHOD "ArasDescribe_C"
/* PetscErrorCode f(KSP, PetscBool *): whether the method, as now set, allows a preconditioner that changes. */
#define ARAS_IS_FLEXIBLE_METHOD "ArasKSPIsFlexible_C"

PetscErrorCode ArasPCCreateAggregation(PC pc);
PetscErrorCode ArasPCCreateAras(PC pc);
PetscErrorCode ArasPCCreateBlockILU(PC pc);
PetscErrorCode ArasPCCreateFrontal(PC pc);
PetscErrorCode ArasPCCreateGprems(PC pc);
PetscErrorCode ArasPCCreateSchur(PC pc);
PetscErrorCode ArasPCCreateVbarms(PC pc);
PetscErrorCode ArasKSPCreateAitken(KSP ksp);
PetscErrorCode ArasKSPCreateAgmres(KSP ksp);
PetscErrorCode ArasKSPCreateGcrodr(KSP ksp);

/* Registers a log event of the given class on first use. `event` is a static variable that starts as 0. */
PetscErrorCode ArasLogEventEnsure(const char name[], PetscClassId class_id, PetscLogEvent *event);

/* PETSc calls this when it loads the library for -dll_append. */
ARAS_EXTERN PetscErrorCode PetscDLLibraryRegister_aras(void);

#endif

/* Registration of the solver types with PETSc. */
#include "register.h"

#include <aras.h>
#include <petsc/private/petscimpl.h>

enum { MOST_EVENTS = 128 };

static PetscBool      registered = PETSC_FALSE;
static PetscLogEvent *events[MOST_EVENTS];
static int            event_count = 0;

/* PETSc forgets types and events when it is finalised, and may be initialised again. */
static PetscErrorCode Unregister(void)
{
  PetscFunctionBegin;
  registered = PETSC_FALSE;
  while (event_count > 0) *events[--event_count] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRegisterAll(void)
{
  PetscFunctionBegin;
  if (registered) PetscFunctionReturn(PETSC_SUCCESS);
  registered = PETSC_TRUE;
  PetscCall(PCRegister(PCARAS, ArasPCCreateAras));
  PetscCall(PCRegister(PCFRONTAL, ArasPCCreateFrontal));
  PetscCall(PCRegister(PCGPREMS, ArasPCCreateGprems));
  PetscCall(PCRegister(PCSCHUR, ArasPCCreateSchur));
  PetscCall(PCRegister(PCVBARMS, ArasPCCreateVbarms));
  PetscCall(KSPRegister(KSPAITKEN, ArasKSPCreateAitken));
  PetscCall(KSPRegister(KSPAGMRES, ArasKSPCreateAgmres));
  PetscCall(KSPRegister(KSPGCRODR, ArasKSPCreateGcrodr));
  PetscCall(PetscRegisterFinalize(Unregister));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PetscDLLibraryRegister_aras(void)
{
  PetscFunctionBegin;
  PetscCall(ArasRegisterAll());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLogEventEnsure(const char name[], PetscClassId class_id, PetscLogEvent *event)
{
  PetscFunctionBegin;
  if (*event) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventRegister(name, class_id, event));
  PetscCheck(event_count < MOST_EVENTS, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Too many log events");
  events[event_count++] = event;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDescribe(PetscObject solver, const ArasRecorder *recorder)
{
  PetscFunctionBegin;
  PetscTryMethod(solver, ARAS_DESCRIBE_METHOD, (PetscObject, const ArasRecorder *), (solver, recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

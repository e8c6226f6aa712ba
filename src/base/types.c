/* What all solver types share: log events, and the facts that they state about themselves. */
#include "base/types.h"

#include <petsc/private/petscimpl.h>

enum { MOST_EVENTS = 128 };

static PetscLogEvent *events[MOST_EVENTS];
static int            event_count = 0;

/* PETSc forgets its events when it is finalised, and may be initialised again. */
static PetscErrorCode ForgetEvents(void)
{
  while (event_count > 0) *events[--event_count] = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode ArasLogEventEnsure(const char name[], PetscClassId class_id, PetscLogEvent *event)
{
  PetscFunctionBegin;
  if (*event) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventRegister(name, class_id, event));
  PetscCheck(event_count < MOST_EVENTS, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Too many log events");
  if (event_count == 0) PetscCall(PetscRegisterFinalize(ForgetEvents));
  events[event_count++] = event;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDescribe(PetscObject solver, const ArasRecorder *recorder)
{
  PetscFunctionBegin;
  PetscTryMethod(solver, ARAS_DESCRIBE_METHOD, (PetscObject, const ArasRecorder *), (solver, recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

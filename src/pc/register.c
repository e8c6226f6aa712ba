/* Registration of the solver types with PETSc. */
#include "base/types.h"

#include <aras.h>
#include <petsc/private/petscimpl.h>

static PetscBool registered = PETSC_FALSE;

/* PETSc forgets types when it is finalised, and may be initialised again. */
static PetscErrorCode Unregister(void)
{
  PetscFunctionBegin;
  registered = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRegisterAll(void)
{
  PetscFunctionBegin;
  if (registered) PetscFunctionReturn(PETSC_SUCCESS);
  registered = PETSC_TRUE;
  PetscCall(PCRegister(PCARAS, ArasPCCreateAras));
#if !defined(PETSC_USE_COMPLEX)
  PetscCall(PCRegister(PCAGGREGATION, ArasPCCreateAggregation));
#endif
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

/* Finding the state of the PC aras, and undoing parts of it. */
#include "pc/accelerator.h"

#include <petsc/private/pcimpl.h>

const char *const aras_schwarz_names[] = {"restricted", "additive", "multiplicative", "PCArasSchwarzType", "", NULL};
const char *const aras_form_names[]    = {"aras", "aras2", "PCArasForm", "", NULL};
const char *const aras_unity_names[]   = {"boolean", "multiplicity", "PCArasUnity", "", NULL};
const char *const aras_fields_names[]  = {"auto", "joined", "apart", "PCArasFields", "", NULL};
const char *const aras_first_level_names[] = {"auto", "none", "constants", "aggregates", "PCArasFirstLevel", "", NULL};

PetscErrorCode ArasPCGet(PC pc, ArasPC *aras)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  *aras = NULL;
  PetscTryMethod(pc, ARAS_STATE_METHOD, (PC, ArasPC *), (pc, aras));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasPCOutdate(ArasPC aras, ArasStaleness level)
{
  aras->stale = PetscMax(aras->stale, level);
  if (level != ARAS_STALE_NOTHING) aras->method.pc->setupcalled = 0;
}

void ArasPCAskForSchwarz(ArasPC aras)
{
  aras->schwarz_is_asked = PETSC_TRUE;
  if (ArasPCIsWhole(aras)) ArasPCOutdate(aras, ARAS_STALE_SUBDOMAINS);
}

PetscErrorCode ArasPCDropSupplied(ArasSubdomainOptions *subdomains)
{
  PetscFunctionBegin;
  PetscCall(ISDestroy(&subdomains->partition));
  for (PetscInt s = 0; s < subdomains->part_count; s++) {
    PetscCall(ISDestroy(&subdomains->rows[s]));
    PetscCall(ISDestroy(&subdomains->owned[s]));
  }
  PetscCall(PetscFree2(subdomains->rows, subdomains->owned));
  subdomains->part_count = 0;
  subdomains->supplied   = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCRelease(ArasPC aras, ArasStaleness level)
{
  PetscFunctionBegin;
  if (level >= ARAS_STALE_BASIS) {
    if (aras->accelerator && aras->accelerator->reset) PetscCall(aras->accelerator->reset(aras));
    aras->accelerator = NULL;
  }
  if (level >= ARAS_STALE_SOLVERS && aras->method.schwarz) {
    aras->earlier_applications += aras->method.schwarz->applications;
    PetscCall(ArasSchwarzDestroy(&aras->method.schwarz));
  }
  if (level >= ARAS_STALE_SUBDOMAINS) {
    PetscCall(ArasVectorsFree(&aras->inner_r));
    PetscCall(ArasVectorsFree(&aras->inner_x));
    PetscCall(ArasVectorsFree(&aras->residuals));
    PetscCall(ArasVectorsFree(&aras->updates));
    PetscCall(ArasDecompositionDestroy(&aras->method.decomposition));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasSetLearning(PC pc, PetscBool learning)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  if (!aras) PetscFunctionReturn(PETSC_SUCCESS);
  aras->learning       = learning;
  aras->solve.stepping = PETSC_FALSE;
  if (aras->accelerator && aras->accelerator->set_learning) PetscCall(aras->accelerator->set_learning(aras, learning));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "pc/accelerator.h"

#include "pc/published.h"

static PetscErrorCode ApplySchwarzAlone(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  return ArasSchwarzApply(aras->schwarz, transpose, count, r, x);
}

static const ArasAccelerator no_accelerator = {.apply = ApplySchwarzAlone, .describe = ArasFamilyDescribe};

PetscErrorCode ArasFindAccelerator(MPI_Comm comm, const char name[], const ArasAccelerator **accelerator)
{
  const ArasBasisType *type;

  PetscFunctionBegin;
  *accelerator = NULL;
  if (strcmp(name, "adaptive") == 0) *accelerator = &aras_adaptive_accelerator;
  if (strcmp(name, "none") == 0) *accelerator = &no_accelerator;
  if (*accelerator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasFindBasis(comm, name, "adaptive, none, ", &type));
  *accelerator = &aras_family_accelerator;
  PetscFunctionReturn(PETSC_SUCCESS);
}

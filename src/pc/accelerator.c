#include "pc/accelerator.h"

#include "pc/published.h"

static PetscErrorCode ApplySchwarzAlone(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  return ArasSchwarzApply(aras->method.schwarz, transpose, count, r, x);
}

const ArasAccelerator aras_no_accelerator = {.apply = ApplySchwarzAlone, .describe = ArasPublishedDescribe};

PetscErrorCode ArasFindAccelerator(MPI_Comm comm, const char name[], const ArasAccelerator **accelerator)
{
  const ArasBasisType *type;

  PetscFunctionBegin;
  *accelerator = NULL;
  if (strcmp(name, "adaptive") == 0) *accelerator = &aras_adaptive_accelerator;
  if (strcmp(name, "none") == 0) *accelerator = &aras_no_accelerator;
  if (strcmp(name, "interface") == 0) *accelerator = &aras_interface_accelerator;
  if (*accelerator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasFindBasis(comm, name, "adaptive, interface, none, ", &type));
  *accelerator = &aras_published_accelerator;
  PetscFunctionReturn(PETSC_SUCCESS);
}

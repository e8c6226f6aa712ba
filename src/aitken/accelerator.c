#include "aitken/accelerator.h"

static PetscErrorCode ApplySchwarzAlone(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  return ArasSchwarzApply(aras->schwarz, transpose, count, r, x);
}

static const ArasAccelerator no_accelerator = {.apply = ApplySchwarzAlone};

PetscErrorCode ArasFindAccelerator(MPI_Comm comm, const char name[], const ArasAccelerator **accelerator)
{
  PetscFunctionBegin;
  *accelerator = NULL;
  if (strcmp(name, "adaptive") == 0) *accelerator = &aras_adaptive_accelerator;
  if (strcmp(name, "none") == 0) *accelerator = &no_accelerator;
  PetscCheck(*accelerator, comm, PETSC_ERR_ARG_UNKNOWN_TYPE, "There is no basis '%s'. Choose adaptive or none", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "base/memory.h"

#include "base/platform.h"

PetscErrorCode ArasAllocateBytes(size_t bytes, bool zeroed, void *array)
{
  char *memory;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(bytes, &memory));
  ArasAdviseHugePages(memory, bytes);
  if (zeroed) PetscCall(PetscMemzero(memory, bytes));
  memcpy(array, &memory, sizeof memory);
  PetscFunctionReturn(PETSC_SUCCESS);
}

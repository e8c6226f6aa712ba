#define _DEFAULT_SOURCE // NOLINT(bugprone-reserved-identifier): declares madvise()
#include "darcy/memory.h"

#include <sys/mman.h>

enum { HUGE_PAGE = 1 << 21 };

PetscErrorCode DarcyAllocateBytes(size_t bytes, bool zeroed, void *array)
{
  char *memory;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(bytes, &memory));
#if defined(MADV_HUGEPAGE)
  const size_t lead = -(uintptr_t)memory % HUGE_PAGE;

  if (bytes >= lead + HUGE_PAGE) (void)madvise(memory + lead, (bytes - lead) & -(size_t)HUGE_PAGE, MADV_HUGEPAGE);
#endif
  if (zeroed) PetscCall(PetscMemzero(memory, bytes));
  memcpy(array, &memory, sizeof memory);
  PetscFunctionReturn(PETSC_SUCCESS);
}

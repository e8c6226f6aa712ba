#include "driver/heap.h"

#include "base/compat.h"
#include "base/pages.h"
#include <stdlib.h>
#if defined(__GLIBC__)
#include <malloc.h>
#endif

/* Small blocks share the huge pages of the first RESERVED bytes; one of LARGE bytes or more asks for its own. */
enum { LARGE = 8 << 20, RESERVED = 256 << 20 };

void ArasHeapPrepare(void)
{
#if defined(__GLIBC__)
  void *volatile reserve;

  (void)mallopt(M_TRIM_THRESHOLD, -1);
  (void)mallopt(M_MMAP_MAX, 0);
  reserve = malloc(RESERVED);
  if (reserve) ArasAdviseHugePages(reserve, RESERVED);
  free(reserve);
#endif
}

static PetscErrorCode (*petsc_allocate)(size_t, PetscBool, int, const char[], const char[], void **);

static PetscErrorCode Allocate(size_t bytes, PetscBool clear, int line, const char function[], const char file[],
                               void **array)
{
  if (bytes < LARGE) return petsc_allocate(bytes, clear, line, function, file, array);
  PetscCall(petsc_allocate(bytes, PETSC_FALSE, line, function, file, array));
  ArasAdviseHugePages(*array, bytes);
  return clear ? PetscMemzero(*array, bytes) : PETSC_SUCCESS;
}

void ArasHeapAdvisePetsc(void)
{
  petsc_allocate = PetscTrMalloc;
  PetscTrMalloc  = Allocate;
}

#define _DEFAULT_SOURCE // NOLINT(bugprone-reserved-identifier): declares madvise()
#include "frontal/buffer.h"

#include "dense/product.h"
#if defined(__linux__)
#include <sys/mman.h>
#endif

static char *AlignUp(void *address, size_t alignment)
{
  return (char *)address + (alignment - (uintptr_t)address % alignment) % alignment;
}

/* Huge pages spare most faults while the factors are written, and most misses of the TLB while they are read. */
static void AdviseHugePages(void *data, size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  const size_t page  = (size_t)2 << 20U;
  char *const  first = AlignUp(data, page);

  if (bytes >= 2 * page) (void)madvise(first, (bytes - (first - (char *)data)) / page * page, MADV_HUGEPAGE);
#else
  (void)data;
  (void)bytes;
#endif
}

PetscErrorCode FrontalBufferReserve(FrontalBuffer *buffer, size_t bytes, size_t kept)
{
  FrontalBuffer larger;

  PetscFunctionBegin;
  if (buffer->data && bytes <= buffer->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  if (kept == 0) PetscCall(FrontalBufferFree(buffer));
  larger.capacity = PetscMax(bytes, buffer->capacity + buffer->capacity / 4);
  PetscCall(PetscMalloc(larger.capacity + FRONTAL_LINE_BYTES + ARAS_SLACK_BYTES, &larger.allocation));
  larger.data = AlignUp(larger.allocation, FRONTAL_LINE_BYTES);
  AdviseHugePages(larger.data, larger.capacity);
  if (buffer->data) PetscCall(PetscMemcpy(larger.data, buffer->data, kept));
  PetscCall(FrontalBufferFree(buffer));
  *buffer = larger;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalBufferFree(FrontalBuffer *buffer)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(buffer->allocation));
  *buffer = (FrontalBuffer){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "frontal/buffer.h"

#include "base/platform.h"
#include "dense/product.h"

static char *AlignUp(void *address, size_t alignment)
{
  return (char *)address + (alignment - (uintptr_t)address % alignment) % alignment;
}

PetscErrorCode FrontalBufferReserve(FrontalBuffer *buffer, size_t bytes, size_t kept)
{
  FrontalBuffer larger;

  PetscFunctionBegin;
  if (buffer->data && bytes <= buffer->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  if (kept == 0) PetscCall(FrontalBufferFree(buffer));
  /* Growing means copying. The margin for delayed pivots costs nothing until it is touched. */
  larger.capacity = bytes + bytes / 4;
  PetscCall(PetscMalloc(larger.capacity + FRONTAL_LINE_BYTES + ARAS_SLACK_BYTES, &larger.allocation));
  larger.data = AlignUp(larger.allocation, FRONTAL_LINE_BYTES);
  ArasAdviseHugePages(larger.data, larger.capacity);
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

/* Memory that can grow, starts on a cache line and has the slack that the dense kernels need. */
#ifndef ARAS_FRONTAL_BUFFER_H
#define ARAS_FRONTAL_BUFFER_H

#include "base/compat.h"

enum { FRONTAL_LINE_BYTES = 64 };

/* It starts zeroed. */
typedef struct {
  void  *data, *allocation;
  size_t capacity; /* in bytes */
} FrontalBuffer;

/* Makes room for `bytes`, keeping the first `kept`. The data may move. */
PetscErrorCode FrontalBufferReserve(FrontalBuffer *buffer, size_t bytes, size_t kept);
PetscErrorCode FrontalBufferFree(FrontalBuffer *buffer);

/* The same for items of `unit` bytes, and quick if there is room. */
static inline PetscErrorCode FrontalBufferFit(FrontalBuffer *buffer, size_t count, size_t kept, size_t unit)
{
  if (buffer->data && count * unit <= buffer->capacity) return PETSC_SUCCESS;
  return FrontalBufferReserve(buffer, count * unit, kept * unit);
}

#endif

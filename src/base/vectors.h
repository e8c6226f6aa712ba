/* Work vectors for a block of right-hand sides. */
#ifndef ARAS_BASE_VECTORS_H
#define ARAS_BASE_VECTORS_H

#include "base/compat.h"
#include <petscmat.h>

/* Start it as {0}. */
typedef struct {
  PetscInt count;
  Vec     *at;
} ArasVectors;

/* Makes sure that there are at least `count` vectors like `model`. Collective. */
static inline PetscErrorCode ArasVectorsFit(ArasVectors *vectors, Vec model, PetscInt count)
{
  if (count > vectors->count) PetscCall(PetscRealloc(count * sizeof(Vec), &vectors->at));
  for (; vectors->count < count; vectors->count++) PetscCall(VecDuplicate(model, &vectors->at[vectors->count]));
  return PETSC_SUCCESS;
}

static inline PetscErrorCode ArasVectorsFree(ArasVectors *vectors)
{
  for (; vectors->count > 0; vectors->count--) PetscCall(VecDestroy(&vectors->at[vectors->count - 1]));
  return PetscFree(vectors->at);
}

#endif

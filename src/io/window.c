/* The cells whose properties one rank keeps. */
#include "io/window.h"

PetscErrorCode ArasWindowCreate(const PetscInt size[3], ArasWindowKeeps *keeps, const void *context, ArasWindow *window)
{
  PetscFunctionBegin;
  *window = (ArasWindow){.size = {size[0], size[1], size[2]}};
  for (int axis = 0; axis < 3; axis++) {
    PetscCall(PetscMalloc2(size[axis], &window->slot[axis], size[axis], &window->index[axis]));
    for (PetscInt index = 0; index < size[axis]; index++) {
      const bool kept = !keeps || keeps(context, axis, index);

      window->slot[axis][index] = kept ? window->count[axis] : -1;
      if (kept) window->index[axis][window->count[axis]++] = index;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasWindowDestroy(ArasWindow *window)
{
  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) PetscCall(PetscFree2(window->slot[axis], window->index[axis]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

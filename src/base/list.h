/* A list of indices that grows. Start it as {0}. */
#ifndef ARAS_BASE_LIST_H
#define ARAS_BASE_LIST_H

#include "base/compat.h"

typedef struct {
  PetscInt *items;
  PetscInt  count, capacity;
} ArasList;

static inline PetscErrorCode ArasListAppend(ArasList *list, PetscInt item)
{
  if (list->count == list->capacity) {
    PetscInt *old = list->items;

    PetscCall(PetscIntCast(2 * (PetscInt64)list->capacity + 64, &list->capacity));
    PetscCall(PetscMalloc1(list->capacity, &list->items));
    PetscCall(PetscArraycpy(list->items, old, list->count));
    PetscCall(PetscFree(old));
  }
  list->items[list->count++] = item;
  return PETSC_SUCCESS;
}

static inline PetscErrorCode ArasListFree(ArasList *list)
{
  list->count = list->capacity = 0;
  return PetscFree(list->items);
}

/* The first item of a part, when `total` items are cut into `parts` near-equal runs as PETSc cuts rows among ranks. */
static inline PetscInt ArasRunStart(PetscInt total, PetscInt parts, PetscInt part)
{
  return part * (total / parts) + PetscMin(part, total % parts);
}

/* The run that holds an item. */
static inline PetscInt ArasRunOf(PetscInt total, PetscInt parts, PetscInt item)
{
  const PetscInt size = total / parts, longer = total % parts;

  return item < longer * (size + 1) ? item / (size + 1) : (item - longer) / size;
}

#endif

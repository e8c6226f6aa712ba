/* Large arrays. Their first touch is a good part of the multigrid's set-up, unless they lie on huge pages. */
#ifndef ARAS_BASE_MEMORY_H
#define ARAS_BASE_MEMORY_H

#include "base/compat.h"
#include <stdbool.h>

PetscErrorCode ArasAllocateBytes(size_t bytes, bool zeroed, void *array);

/* As PetscMalloc1() and PetscCalloc1(), with one spare item. PetscFree() frees them. */
#define ArasMalloc(count, array) ArasAllocateBytes(((size_t)(count) + 1) * sizeof **(array), false, array)
#define ArasCalloc(count, array) ArasAllocateBytes(((size_t)(count) + 1) * sizeof **(array), true, array)

#endif

/* The choice of the largest entries, in linear time. */
#ifndef ARAS_SPARSE_SELECT_H
#define ARAS_SPARSE_SELECT_H

#include "base/compat.h"

/* The least bound that no more than `most` of the sizes exceed; 0 if there are no more. Hoare's selection finds it, and
   reorders them. */
static inline PetscReal ArasCutOff(PetscInt count, PetscReal sizes[], PetscInt64 most)
{
  if (most >= count) return 0;
  for (PetscInt low = 0, high = count - 1; low < high;) {
    const PetscReal pivot = sizes[most];
    PetscInt        i = low, j = high;

    while (i <= j) {
      while (sizes[i] > pivot) i++;
      while (sizes[j] < pivot) j--;
      if (i <= j) {
        const PetscReal size = sizes[i];

        sizes[i++] = sizes[j];
        sizes[j--] = size;
      }
    }
    if (j < most) low = i;
    if (most < i) high = j;
  }
  return sizes[most];
}

#endif

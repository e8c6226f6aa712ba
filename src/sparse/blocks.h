/* Rows that belong together, whichever ranks hold them. include/aras/recipe.h has the detection of their number. */
#ifndef ARAS_SPARSE_BLOCKS_H
#define ARAS_SPARSE_BLOCKS_H

#include "base/compat.h"
#include <petscmat.h>

/* Scatters the bits of an index. Sums of these tell sets of indices apart. */
static inline uint64_t ArasMix(PetscInt index)
{
  const uint64_t mixed = ((uint64_t)index + 1) * 0x9E3779B97F4A7C15U;

  return (mixed ^ (mixed >> 29)) * 0xBF58476D1CE4E5B9U;
}

/* For each local row, the first row of its block: the first of its columns whose row has the same pattern, as far as a
   checksum tells. Collective. */
PetscErrorCode ArasFindBlockLeaders(Mat matrix, PetscInt leader[]);

#endif

/* The top of the dissection: a part of the matrix for each rank, and separators between them. */
#ifndef ARAS_FRONTAL_PARTITION_H
#define ARAS_FRONTAL_PARTITION_H

#include "frontal/rows.h"

/* The ranks [first, end) under a part. Part 2 r is the interior of rank r, and part 2 r - 1 is the separator whose
   second branch starts at rank r. */
typedef struct {
  PetscMPIInt first, end;
} FrontalBranch;

static inline PetscMPIInt FrontalMiddle(FrontalBranch branch)
{
  return branch.first + (branch.end - branch.first) / 2;
}

/* Finds the part of each of the rank's rows. No entry joins two parts unless one is above the other. Collective. */
PetscErrorCode FrontalPartition(const FrontalRows *rows, PetscInt part[]);

#endif

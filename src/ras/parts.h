/* The two ways in which a decomposition gets its group and its local parts. For decomposition.c alone. */
#ifndef ARAS_RAS_PARTS_H
#define ARAS_RAS_PARTS_H

#include "ras/decomposition.h"
#include "ras/overlap.h"

/* Sends the rows of each subdomain, with its overlap, to its ranks. Collective. */
PetscErrorCode ArasPartsFromOverlap(ArasDecomposition decomposition, const ArasOverlap *overlap, PetscInt block_size);

/* Copies and checks the caller's parts, as ArasDecompositionCreateFromParts() describes them. Collective. */
PetscErrorCode ArasPartsFromCaller(ArasDecomposition decomposition, PetscInt subdomain, PetscInt count, const IS rows[],
                                   const IS owned[]);

#endif

/* The two ways in which a decomposition gets its group and its shares. For decomposition.c alone. */
#ifndef ARAS_RAS_SHARES_H
#define ARAS_RAS_SHARES_H

#include "ras/cover.h"
#include "ras/decomposition.h"

/* Sends the rows of each subdomain of the cover to its ranks. Collective. */
PetscErrorCode ArasSharesFromCover(ArasDecomposition decomposition, const ArasCover *cover, PetscInt block_size);

/* Copies and checks the caller's shares, as ArasDecompositionCreateFromShares() describes them. Collective. */
PetscErrorCode ArasSharesFromCaller(ArasDecomposition decomposition, PetscInt subdomain, PetscInt count,
                                    const IS rows[], const IS owned[]);

#endif

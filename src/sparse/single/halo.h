/* The exchange of ghost values in single precision, through a PetscSF. A halo is NULL on one rank. All functions are
   collective. */
#ifndef ARAS_SPARSE_SINGLE_HALO_H
#define ARAS_SPARSE_SINGLE_HALO_H

#include "base/compat.h"
#include <petscsf.h>

/* Leaf g reads the item global[g], where each rank owns `owned` items in turn. */
PetscErrorCode ArasHaloCreate(MPI_Comm comm, PetscInt owned, PetscInt ghosts, const PetscInt global[], PetscSF *halo);

/* The same exchange between arrays in another order, whose items are `width` floats.
     size        in  the items of the array that is read
     root_place  in  where each owned item now stands
     leaf_place  in  where each ghost now stands; NULL if they stay */
PetscErrorCode ArasHaloRenumber(PetscSF halo, int width, int size, const int root_place[], const int leaf_place[],
                                PetscSF *renumbered);

/* Fills the ghosts from their owners. The type is MPI_FLOAT or MPI_INT, and the two arrays may be one. */
PetscErrorCode ArasHaloFill(PetscSF halo, MPI_Datatype type, const void *values, void *ghosts);

/* Adds the ghosts to their owners. */
PetscErrorCode ArasHaloAdd(PetscSF halo, const float ghosts[], float values[]);

#endif

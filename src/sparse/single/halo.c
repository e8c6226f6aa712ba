#include "sparse/single/halo.h"

#include <petscis.h>

PetscErrorCode ArasHaloCreate(MPI_Comm comm, PetscInt owned, PetscInt ghosts, const PetscInt global[], PetscSF *halo)
{
  PetscLayout layout;
  PetscMPIInt ranks;

  PetscFunctionBegin;
  *halo = NULL;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLayoutCreateFromSizes(comm, owned, PETSC_DECIDE, 1, &layout));
  PetscCall(PetscSFCreate(comm, halo));
  PetscCall(PetscSFSetGraphLayout(*halo, layout, ghosts, NULL, PETSC_OWN_POINTER, global));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasHaloRenumber(PetscSF halo, int width, int size, const int root_place[], const int leaf_place[],
                                PetscSF *renumbered)
{
  const PetscSFNode *owners;
  PetscSFNode       *roots;
  PetscInt           ghosts, *leaves;
  int               *places;

  PetscFunctionBegin;
  *renumbered = NULL;
  if (!halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFGetGraph(halo, NULL, &ghosts, NULL, &owners));
  PetscCall(PetscMalloc1(ghosts + 1, &places));
  PetscCall(PetscMalloc1(ghosts * width, &roots));
  PetscCall(PetscMalloc1(ghosts * width, &leaves));
  PetscCall(ArasHaloFill(halo, MPI_INT, root_place, places));
  for (PetscInt g = 0; g < ghosts; g++)
    for (int w = 0; w < width; w++) {
      roots[g * width + w]  = (PetscSFNode){owners[g].rank, (PetscInt)places[g] * width + w};
      leaves[g * width + w] = (leaf_place ? leaf_place[g] : g) * width + w;
    }
  PetscCall(PetscFree(places));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)halo), renumbered));
  PetscCall(PetscSFSetGraph(*renumbered, (PetscInt)size * width, ghosts * width, leaves, PETSC_OWN_POINTER, roots,
                            PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasHaloFill(PetscSF halo, MPI_Datatype type, const void *values, void *ghosts)
{
  PetscFunctionBegin;
  if (!halo) PetscFunctionReturn(PETSC_SUCCESS);
  /* Copying does not look at the bits, and PETSc has kernels for int but none for float. */
  _Static_assert(sizeof(float) == sizeof(int), "Floats travel as ints");
  if (type == MPI_FLOAT) type = MPI_INT;
  PetscCall(PetscSFBcastBegin(halo, type, values, ghosts, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(halo, type, values, ghosts, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasHaloAdd(PetscSF halo, const float ghosts[], float values[])
{
  PetscFunctionBegin;
  if (!halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFReduceBegin(halo, MPI_FLOAT, ghosts, values, MPI_SUM));
  PetscCall(PetscSFReduceEnd(halo, MPI_FLOAT, ghosts, values, MPI_SUM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subdomains that cut no block. The ranks' ranges of rows may cut anywhere, so blocks are found across them first. */

#include "ras/partition.h"
#include "schur/vbarms/parallel.h"
#include "sparse/blocks.h"
#include "sparse/route.h"

#include <aras/recipe.h>

/* Moves each row to the subdomain of the first row of its block: one of equal rows if `size` is 0, else a run. */
static PetscErrorCode FollowLeaders(Mat matrix, PetscLayout layout, PetscInt size, PetscInt owner[])
{
  PetscInt *leader;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n, &leader));
  if (size == 0) PetscCall(ArasFindBlockLeaders(matrix, leader));
  else
    for (PetscInt i = 0; i < layout->n; i++) leader[i] = (layout->rstart + i) / size * size;
  PetscCall(ArasLookUp(layout, owner, layout->n, leader, leader));
  PetscCall(PetscArraycpy(owner, leader, layout->n));
  PetscCall(PetscFree(leader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbAssignRows(Mat matrix, const char prefix[], const ArasVbLayout *layout,
                                const ArasVbSettings *settings, PetscInt count, PetscInt owner[], PetscInt *node_size)
{
  const PetscBool detect = (PetscBool)(settings->blocks != PC_VBARMS_BLOCKS_MATRIX);
  PetscLayout     rows;
  PetscMPIInt     rank;
  PetscInt        unknowns; /* of a node, which may be more than any size that divides the rows */

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(matrix, &rows, NULL));
  PetscCallMPI(MPI_Comm_rank(rows->comm, &rank));
  PetscCall(MatGetBlockSize(matrix, node_size));
  unknowns = *node_size;
  if (detect) PetscCall(ArasDetectNodeSize(matrix, &unknowns, node_size));
  if (layout->subdomains == PETSC_DECIDE && strcmp(layout->partitioner, ARAS_PARTITIONER_ROWS) == 0) {
    for (PetscInt i = 0; i < rows->n; i++) owner[i] = rank;
  } else {
    const ArasPartitioner partitioner = {layout->partitioner, prefix, count, *node_size, PETSC_TRUE};

    PetscCall(ArasPartition(matrix, &partitioner, owner));
  }
  if (detect && (*node_size == 1 || unknowns > *node_size)) PetscCall(FollowLeaders(matrix, rows, 0, owner));
  if (*node_size > 1) PetscCall(FollowLeaders(matrix, rows, *node_size, owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

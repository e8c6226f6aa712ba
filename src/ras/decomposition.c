#include "ras/decomposition.h"

#include "base/contract.h"
#include "ras/parts.h"
#include "sparse/route.h"
#include "sparse/submatrix.h"
#include <petscsf.h>

static PetscErrorCode Allocate(Mat matrix, ArasDecomposition *decomposition)
{
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCall(PetscNew(decomposition));
  (*decomposition)->group = MPI_COMM_NULL;
  PetscCall(PetscCommDuplicate(PetscObjectComm((PetscObject)matrix), &(*decomposition)->comm, NULL));
  PetscCall(MatGetLayouts(matrix, &layout, NULL));
  PetscCall(PetscLayoutReference(layout, &(*decomposition)->outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills `inner_rows` with outer rows for now, and lists the owned ones. */
static PetscErrorCode ListRows(ArasDecomposition decomposition, ArasList *owned)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    decomposition->parts[s].offset = decomposition->overlapped;
    decomposition->overlapped += decomposition->parts[s].size;
  }
  PetscCall(PetscMalloc1(decomposition->overlapped, &decomposition->inner_rows));
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    const ArasLocalPart *part = &decomposition->parts[s];
    const PetscInt      *rows;

    PetscCall(ISGetIndices(part->rows, &rows));
    PetscCall(PetscArraycpy(decomposition->inner_rows + part->offset, rows, part->size));
    for (PetscInt k = 0; k < part->owned_count; k++) PetscCall(ArasListAppend(owned, rows[part->owned[k]]));
    PetscCall(ISRestoreIndices(part->rows, &rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the owned rows in the order of the list, and tells each row's number to its rank in the outer layout.
   `faulty` is set if a row is owned twice or not at all. */
static PetscErrorCode NumberOwnedRows(ArasDecomposition decomposition, const ArasList *owned, PetscInt number[],
                                      PetscBool *moved, PetscBool *faulty)
{
  const PetscLayout outer = decomposition->outer;
  ArasRoute         route;
  PetscInt          first, *numbers, *arrived_rows, *arrived_numbers;
  PetscMPIInt       rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(decomposition->comm, &rank));
  PetscCallMPI(MPI_Scan(&owned->count, &first, 1, MPIU_INT, MPI_SUM, decomposition->comm));
  PetscCall(PetscMalloc1(owned->count, &numbers));
  for (PetscInt i = 0; i < owned->count; i++) numbers[i] = first - owned->count + i;
  PetscCall(ArasRouteCreateToOwners(outer, owned->count, owned->items, &route));
  PetscCall(ArasRouteSend(&route, owned->items, &arrived_rows));
  PetscCall(ArasRouteSend(&route, numbers, &arrived_numbers));
  for (PetscInt i = 0; i < outer->n; i++) number[i] = -1;
  for (PetscInt i = 0; i < route.received; i++) number[arrived_rows[i] - outer->rstart] = arrived_numbers[i];
  *faulty = (PetscBool)(route.received != outer->n);
  for (PetscInt i = 0; i < outer->n; i++)
    if (number[i] < 0) *faulty = PETSC_TRUE;
  PetscCall(ArasAnyRank(decomposition->comm, *faulty, faulty));
  PetscCall(ArasAnyRank(decomposition->comm, (PetscBool)(route.sent_to[rank] != owned->count), moved));
  PetscCall(PetscFree(numbers));
  PetscCall(PetscFree(arrived_rows));
  PetscCall(PetscFree(arrived_numbers));
  PetscCall(ArasRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Redistribute(ArasDecomposition decomposition, const ArasList *owned, const PetscInt number[])
{
  const MPI_Comm comm = decomposition->comm;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, owned->count, decomposition->outer->N, 1, &decomposition->inner));
  PetscCall(ISCreateGeneral(comm, owned->count, owned->items, PETSC_COPY_VALUES, &decomposition->outer_rows));
  PetscCall(PetscSFCreate(comm, &decomposition->from_outer));
  PetscCall(PetscSFSetGraphLayout(decomposition->from_outer, decomposition->outer, owned->count, NULL,
                                  PETSC_OWN_POINTER, owned->items));
  PetscCall(ArasLookUp(decomposition->outer, number, decomposition->overlapped, decomposition->inner_rows,
                       decomposition->inner_rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeInnerLayout(ArasDecomposition decomposition)
{
  const PetscLayout outer = decomposition->outer;
  ArasList          owned = {0};
  PetscInt         *number;
  PetscBool         moved, faulty;

  PetscFunctionBegin;
  PetscCall(ListRows(decomposition, &owned));
  PetscCall(PetscMalloc1(outer->n, &number));
  PetscCall(NumberOwnedRows(decomposition, &owned, number, &moved, &faulty));
  if (moved && !faulty) {
    PetscCall(Redistribute(decomposition, &owned, number));
  } else {
    PetscCall(PetscLayoutReference(outer, &decomposition->inner));
    PetscCall(ISCreateStride(decomposition->comm, outer->n, outer->rstart, 1, &decomposition->outer_rows));
  }
  PetscCall(PetscFree(number));
  PetscCall(ArasListFree(&owned));
  PetscCheck(!faulty, decomposition->comm, PETSC_ERR_USER_INPUT, "Each row must be owned by exactly one subdomain");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDecompositionCreate(Mat matrix, PetscInt subdomains, const PetscInt owner[], PetscInt overlap,
                                       PetscInt block_size, ArasDecomposition *decomposition)
{
  ArasOverlap holders;

  PetscFunctionBegin;
  PetscCall(Allocate(matrix, decomposition));
  (*decomposition)->subdomains = subdomains;
  PetscCall(ArasOverlapCreate((*decomposition)->outer, owner, &holders));
  for (PetscInt layer = 0; layer < overlap && subdomains > 1; layer++) {
    PetscBool growing;

    PetscCall(ArasAnyRank((*decomposition)->comm, (PetscBool)(holders.expanded < holders.extra.rows.count), &growing));
    if (!growing) break;
    PetscCall(ArasOverlapGrow(&holders, matrix, block_size));
  }
  PetscCall(ArasPartsFromOverlap(*decomposition, &holders, block_size));
  PetscCall(ArasOverlapDestroy(&holders));
  PetscCall(MakeInnerLayout(*decomposition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDecompositionCreateFromParts(Mat matrix, PetscInt subdomain, PetscInt count, const IS rows[],
                                                const IS owned[], ArasDecomposition *decomposition)
{
  PetscFunctionBegin;
  PetscCall(Allocate(matrix, decomposition));
  PetscCall(ArasPartsFromCaller(*decomposition, subdomain, count, rows, owned));
  PetscCall(MakeInnerLayout(*decomposition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDecompositionCreateWhole(Mat matrix, ArasDecomposition *decomposition)
{
  PetscFunctionBegin;
  PetscCall(Allocate(matrix, decomposition));
  const ArasDecomposition whole = *decomposition;
  const PetscLayout       outer = whole->outer;

  whole->whole      = PETSC_TRUE;
  whole->subdomains = whole->part_count = 1;
  whole->overlapped                     = outer->n;
  PetscCall(PetscCommDuplicate(whole->comm, &whole->group, NULL));
  PetscCallMPI(MPI_Comm_size(whole->group, &whole->group_size));
  PetscCall(PetscLayoutReference(outer, &whole->inner));
  PetscCall(PetscCalloc1(1, &whole->parts));
  whole->parts[0].size = outer->n;
  PetscCall(ISCreateStride(whole->group, outer->n, outer->rstart, 1, &whole->parts[0].rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDecompositionDestroy(ArasDecomposition *decomposition)
{
  const ArasDecomposition old = *decomposition;

  PetscFunctionBegin;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt s = 0; s < old->part_count; s++) {
    PetscCall(ISDestroy(&old->parts[s].rows));
    PetscCall(PetscFree(old->parts[s].owned));
  }
  PetscCall(PetscFree(old->parts));
  PetscCall(PetscFree(old->inner_rows));
  PetscCall(PetscLayoutDestroy(&old->outer));
  PetscCall(PetscLayoutDestroy(&old->inner));
  PetscCall(ISDestroy(&old->outer_rows));
  PetscCall(PetscSFDestroy(&old->from_outer));
  PetscCall(MatDestroy(&old->inner_matrix));
  PetscCall(PetscCommDestroy(&old->group));
  PetscCall(PetscCommDestroy(&old->comm));
  PetscCall(PetscFree(*decomposition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDecompositionCreateVector(ArasDecomposition decomposition, Vec *inner)
{
  PetscFunctionBegin;
  PetscCall(VecCreate(decomposition->comm, inner));
  PetscCall(VecSetSizes(*inner, decomposition->inner->n, decomposition->inner->N));
  PetscCall(VecSetType(*inner, VECSTANDARD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(PetscSF from_outer, PetscBool inwards, Vec from, Vec to)
{
  const PetscScalar *source;
  PetscScalar       *target;

  PetscFunctionBegin;
  if (!from_outer) PetscFunctionReturn(ArasCopyEntries(from, to));
  PetscCall(VecGetArrayRead(from, &source));
  PetscCall(VecGetArrayWrite(to, &target));
  if (inwards) {
    PetscCall(PetscSFBcastBegin(from_outer, MPIU_SCALAR, source, target, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(from_outer, MPIU_SCALAR, source, target, MPI_REPLACE));
  } else {
    PetscCall(PetscSFReduceBegin(from_outer, MPIU_SCALAR, source, target, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(from_outer, MPIU_SCALAR, source, target, MPI_REPLACE));
  }
  PetscCall(VecRestoreArrayWrite(to, &target));
  PetscCall(VecRestoreArrayRead(from, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDecompositionToInner(ArasDecomposition decomposition, Vec outer, Vec inner)
{
  return Move(decomposition->from_outer, PETSC_TRUE, outer, inner);
}

PetscErrorCode ArasDecompositionToOuter(ArasDecomposition decomposition, Vec inner, Vec outer)
{
  return Move(decomposition->from_outer, PETSC_FALSE, inner, outer);
}

PetscErrorCode ArasDecompositionIndicesToInner(ArasDecomposition decomposition, const PetscInt outer[],
                                               PetscInt inner[])
{
  PetscFunctionBegin;
  if (!decomposition->from_outer) PetscFunctionReturn(PetscArraycpy(inner, outer, decomposition->inner->n));
  PetscCall(PetscSFBcastBegin(decomposition->from_outer, MPIU_INT, outer, inner, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(decomposition->from_outer, MPIU_INT, outer, inner, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDecompositionOwners(ArasDecomposition decomposition, PetscInt owner[])
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    const ArasLocalPart *part = &decomposition->parts[s];

    for (PetscInt k = 0; k < part->owned_count; k++) owner[ArasOwnedInnerRow(decomposition, part, k)] = part->subdomain;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDecompositionInnerMatrix(ArasDecomposition decomposition, Mat matrix, Mat *inner)
{
  PetscInt block_size;

  PetscFunctionBegin;
  if (decomposition->from_outer && !decomposition->inner_matrix_is_current) {
    PetscCall(MatGetBlockSize(matrix, &block_size));
    PetscCall(ArasSubmatrices(matrix, block_size, 1, &decomposition->outer_rows, &decomposition->inner_matrix));
    decomposition->inner_matrix_is_current = PETSC_TRUE;
  }
  *inner = decomposition->from_outer ? decomposition->inner_matrix : matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDecompositionValuesChanged(ArasDecomposition decomposition)
{
  decomposition->inner_matrix_is_current = PETSC_FALSE;
  return PETSC_SUCCESS;
}

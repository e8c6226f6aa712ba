/* Subdomains that cut no block. The ranks' ranges of rows may cut anywhere, so blocks are found across them first. */
#include "base/list.h"
#include "ras/partition.h"
#include "schur/vbarms/parallel.h"
#include "sparse/route.h"

#include <aras/recipe.h>

/* A checksum of the columns of a row and its diagonal. */
static PetscInt Checksum(PetscInt row, PetscInt count, const PetscInt columns[])
{
  uint64_t sum = ArasVbMix(row);

  for (PetscInt k = 0; k < count; k++)
    if (columns[k] != row) sum += ArasVbMix(columns[k]);
  return (PetscInt)(sum >> 33);
}

/* The checksum of each local row, and the columns left of it that other ranks hold, in order and each once. */
static PetscErrorCode ScanRows(Mat matrix, PetscLayout layout, PetscInt keys[], ArasList *foreign)
{
  PetscFunctionBegin;
  for (PetscInt row = layout->rstart; row < layout->rend; row++) {
    const PetscInt *columns;
    PetscInt        count;

    PetscCall(MatGetRow(matrix, row, &count, &columns, NULL));
    keys[row - layout->rstart] = Checksum(row, count, columns);
    for (PetscInt k = 0; k < count && columns[k] < layout->rstart; k++) PetscCall(ArasListAppend(foreign, columns[k]));
    PetscCall(MatRestoreRow(matrix, row, &count, &columns, NULL));
  }
  if (foreign->count) PetscCall(PetscSortRemoveDupsInt(&foreign->count, foreign->items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For each local row, the first of its columns whose row has the same checksum: the first row of its block. */
static PetscErrorCode FindLeaders(Mat matrix, PetscLayout layout, PetscInt leader[])
{
  ArasList  foreign = {0};
  PetscInt *keys, *foreign_keys;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n, &keys));
  PetscCall(ScanRows(matrix, layout, keys, &foreign));
  PetscCall(PetscMalloc1(foreign.count, &foreign_keys));
  PetscCall(ArasLookUp(layout, keys, foreign.count, foreign.items, foreign_keys));
  for (PetscInt i = 0, row = layout->rstart; i < layout->n; i++, row++) {
    const PetscInt *columns;
    PetscInt        count;

    leader[i] = row;
    PetscCall(MatGetRow(matrix, row, &count, &columns, NULL));
    for (PetscInt k = 0; k < count && columns[k] < leader[i]; k++) {
      PetscInt place = columns[k] - layout->rstart;

      if (place < 0) PetscCall(PetscFindInt(columns[k], foreign.count, foreign.items, &place));
      if ((columns[k] < layout->rstart ? foreign_keys : keys)[place] == keys[i]) leader[i] = columns[k];
    }
    PetscCall(MatRestoreRow(matrix, row, &count, &columns, NULL));
  }
  PetscCall(ArasListFree(&foreign));
  PetscCall(PetscFree(keys));
  PetscCall(PetscFree(foreign_keys));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves each row to the subdomain of the first row of its block. */
static PetscErrorCode FollowLeaders(Mat matrix, PetscLayout layout, PetscInt node_size, PetscBool look,
                                    PetscInt owner[])
{
  PetscInt *leader;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n, &leader));
  for (PetscInt i = 0; i < layout->n; i++) leader[i] = (layout->rstart + i) / node_size * node_size;
  if (look) PetscCall(FindLeaders(matrix, layout, leader));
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

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(matrix, &rows, NULL));
  PetscCallMPI(MPI_Comm_rank(rows->comm, &rank));
  PetscCall((detect ? ArasDetectBlockSize : MatGetBlockSize)(matrix, node_size));
  if (layout->subdomains == PETSC_DECIDE && strcmp(layout->partitioner, ARAS_PARTITIONER_ROWS) == 0) {
    for (PetscInt i = 0; i < rows->n; i++) owner[i] = rank;
  } else {
    const ArasPartitioner partitioner = {layout->partitioner, prefix, count, *node_size, PETSC_TRUE};

    PetscCall(ArasPartition(matrix, &partitioner, owner));
  }
  PetscCall(FollowLeaders(matrix, rows, *node_size, (PetscBool)(detect && *node_size == 1), owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "sparse/rows.h"

#include "base/list.h"
#include "sparse/csr.h"
#include "sparse/route.h"
#include <petsc/private/hashmapi.h>

struct ArasRows_ {
  Mat        matrix;
  PetscInt   first, end; /* this rank's own rows */
  PetscInt   open;       /* the row that MatGetRow() has lent, or -1 */
  ArasRow    lent;
  PetscHMapI place; /* from a global row to its place in `remote` */
  ArasCsr    remote;
};

PetscErrorCode ArasStoredBlockSize(Mat matrix, PetscInt *block_size)
{
  PetscBool blocked;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &blocked, MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ,
                                          MATMPISBAIJ, ""));
  *block_size = 1;
  if (blocked) PetscCall(MatGetBlockSize(matrix, block_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMatrixWithRows(Mat matrix, Mat *readable)
{
  const PetscObject object = (PetscObject)matrix;
  PetscBool         whole, free_form, sliced;
  PetscInt          rows, columns, block_size;
  PetscMPIInt       ranks;

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, &columns));
  PetscCheck(rows == columns, PetscObjectComm(object), PETSC_ERR_USER_INPUT,
             "The matrix is %" PetscInt_FMT " by %" PetscInt_FMT ", but must be square", rows, columns);
  PetscCall(PetscObjectTypeCompareAny(object, &free_form, MATSHELL, MATMFFD, ""));
  PetscCheck(!free_form, PetscObjectComm(object), PETSC_ERR_SUP,
             "Subdomains are cut from an assembled matrix: give one as the last argument of KSPSetOperators()");
  PetscCall(PetscObjectBaseTypeCompareAny(object, &whole, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ, ""));
  if (whole) {
    PetscCall(PetscObjectReference(object));
    *readable = matrix;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectTypeCompare(object, MATMPISELL, &sliced));
  /* PETSc takes such a matrix apart to convert it, and crashes where its rows come in blocks. */
  PetscCall(MatGetBlockSize(matrix, &block_size));
  PetscCheck(!sliced || block_size == 1, PetscObjectComm(object), PETSC_ERR_SUP,
             "A parallel SELL matrix with blocks cannot be read by rows: give an AIJ matrix as the last argument of "
             "KSPSetOperators(), or use -mat_type aij");
  PetscCall(ArasStoredBlockSize(matrix, &block_size));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm(object), &ranks));
  if (block_size > 1) PetscCall(MatConvert(matrix, ranks > 1 ? MATMPIBAIJ : MATSEQBAIJ, MAT_INITIAL_MATRIX, readable));
  else PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, readable));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSplitRows(Mat matrix, Mat *inside, Mat *outside, PetscInt *count, PetscInt *columns[])
{
  const PetscInt *blocks     = NULL;
  PetscInt        block_size = 1;
  PetscBool       aij, baij;

  PetscFunctionBegin;
  *inside  = matrix;
  *outside = NULL;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)matrix, MATMPIAIJ, &aij));
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)matrix, MATMPIBAIJ, &baij));
  if (aij) PetscCall(MatMPIAIJGetSeqAIJ(matrix, inside, outside, &blocks));
  if (baij) PetscCall(MatMPIBAIJGetSeqBAIJ(matrix, inside, outside, &blocks));
  if (baij) PetscCall(MatGetBlockSize(matrix, &block_size));
  *count = 0;
  if (*outside) PetscCall(MatGetSize(*outside, NULL, count));
  PetscCall(PetscCalloc1(*count, columns));
  for (PetscInt i = 0; i < *count && blocks; i++) (*columns)[i] = blocks[i / block_size] * block_size + i % block_size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline uint64_t Mix(uint64_t hash, PetscInt value)
{
  hash = (hash ^ (uint64_t)value) * 0x9E3779B97F4A7C15U;
  return hash ^ (hash >> 32U);
}

PetscErrorCode ArasHashPattern(Mat matrix, uint64_t *hash)
{
  PetscInt first, end, unit = 1, block_size;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(ArasStoredBlockSize(matrix, &unit));
  PetscCall(MatGetBlockSize(matrix, &block_size));
  *hash = Mix(Mix(Mix(Mix(1, first), end), unit), block_size);
  for (PetscInt row = first; row < end; row += unit) {
    const PetscInt *columns;
    PetscInt        length;
    uint64_t        sum = 0;

    PetscCall(MatGetRow(matrix, row, &length, &columns, NULL));
    for (PetscInt j = 0; j < length; j += unit) sum += Mix(Mix(row, 0), columns[j]);
    PetscCall(MatRestoreRow(matrix, row, &length, &columns, NULL));
    *hash = Mix(*hash + sum, row);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReturnLentRow(ArasRows rows)
{
  PetscFunctionBegin;
  if (rows->open >= 0)
    PetscCall(MatRestoreRow(rows->matrix, rows->open, &rows->lent.length, &rows->lent.columns, &rows->lent.values));
  rows->open = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRowsGet(ArasRows fetched, PetscInt global_row, ArasRow *row)
{
  PetscFunctionBegin;
  PetscCall(ReturnLentRow(fetched));
  if (global_row >= fetched->first && global_row < fetched->end) {
    ArasRow *lent = &fetched->lent;

    PetscCall(MatGetRow(fetched->matrix, global_row, &lent->length, &lent->columns, &lent->values));
    fetched->open = global_row;
    *row          = *lent;
  } else {
    const ArasCsr *remote = &fetched->remote;
    PetscInt       place;

    PetscCall(PetscHMapIGet(fetched->place, global_row, &place));
    PetscCheck(place >= 0, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Row %" PetscInt_FMT " was not fetched", global_row);
    *row = (ArasRow){ArasCsrLength(remote, place), remote->column + remote->start[place],
                     remote->value + remote->start[place]};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Packs the rows that other ranks asked for, and replaces each request by its row's length. */
static PetscErrorCode PackRequested(ArasRows rows, PetscInt count, PetscInt requests[], ArasCsr *packed)
{
  ArasRow row;

  PetscFunctionBegin;
  packed->rows = count;
  PetscCall(PetscCalloc1(count + 1, &packed->start));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(ArasRowsGet(rows, requests[i], &row));
    packed->start[i + 1] = row.length;
  }
  PetscCall(ArasCsrMakeRoom(packed));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(ArasRowsGet(rows, requests[i], &row));
    PetscCall(PetscArraycpy(packed->column + packed->start[i], row.columns, row.length));
    PetscCall(PetscArraycpy(packed->value + packed->start[i], row.values, row.length));
    requests[i] = row.length;
  }
  PetscCall(ReturnLentRow(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of `wanted` rise, so each one's slot on the route is its place in the list. */
static PetscErrorCode FetchRemote(ArasRows rows, const ArasList *wanted)
{
  PetscLayout layout;
  ArasRoute   route;
  ArasCsr     out, *in = &rows->remote;
  PetscInt   *requests;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(rows->matrix, &layout, NULL));
  PetscCall(ArasRouteCreateToOwners(layout, wanted->count, wanted->items, &route));
  PetscCall(ArasRouteSend(&route, wanted->items, &requests));
  PetscCall(PackRequested(rows, route.received, requests, &out));
  in->rows = wanted->count;
  PetscCall(PetscCalloc1(wanted->count + 1, &in->start));
  PetscCall(ArasRouteReply(&route, requests, in->start + 1));
  PetscCall(ArasCsrMakeRoom(in));
  PetscCall(ArasRouteReplyRuns(&route, MPIU_INT, out.start, out.column, in->start, in->column));
  PetscCall(ArasRouteReplyRuns(&route, MPIU_SCALAR, out.start, out.value, in->start, in->value));
  for (PetscInt i = 0; i < wanted->count; i++) PetscCall(PetscHMapISet(rows->place, wanted->items[i], i));
  PetscCall(ArasCsrDestroy(&out));
  PetscCall(PetscFree(requests));
  PetscCall(ArasRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRowsFetch(Mat matrix, PetscInt count, const PetscInt rows[], ArasRows *fetched)
{
  ArasList wanted = {0};
  ArasRows made;

  PetscFunctionBegin;
  PetscCall(PetscNew(&made));
  made->matrix = matrix;
  made->open   = -1;
  PetscCall(MatGetOwnershipRange(matrix, &made->first, &made->end));
  PetscCall(PetscHMapICreate(&made->place));
  for (PetscInt i = 0; i < count; i++)
    if (rows[i] < made->first || rows[i] >= made->end) PetscCall(ArasListAppend(&wanted, rows[i]));
  PetscCall(PetscSortRemoveDupsInt(&wanted.count, wanted.items));
  PetscCall(FetchRemote(made, &wanted));
  PetscCall(ArasListFree(&wanted));
  *fetched = made;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasRowsDestroy(ArasRows *fetched)
{
  PetscFunctionBegin;
  if (!*fetched) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReturnLentRow(*fetched));
  PetscCall(ArasCsrDestroy(&(*fetched)->remote));
  PetscCall(PetscHMapIDestroy(&(*fetched)->place));
  PetscCall(PetscFree(*fetched));
  PetscFunctionReturn(PETSC_SUCCESS);
}

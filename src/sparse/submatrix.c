#include "sparse/submatrix.h"

#include "base/index_map.h"
#include "base/list.h"
#include "sparse/route.h"
#include "sparse/rows.h"
#include <petsc/private/hashmapi.h>

/* One submatrix in the making. It is handled in units of the blocks that it stores: single rows, for AIJ. */
typedef struct {
  MPI_Comm        comm;
  ArasRows        source;
  const PetscInt *rows;
  PetscInt        unit;         /* rows per unit */
  PetscInt        units, first; /* this rank's units, and the first one's number in the submatrix */
  ArasIndexMap   *numbers;      /* from a unit of the source to its number */
} Cut;

/* Lists the units that this rank's rows touch and that have no number yet. */
static PetscErrorCode ListUnnumbered(const Cut *cut, ArasList *unnumbered)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < cut->units; i++) {
    ArasRow row;

    PetscCall(ArasRowsGet(cut->source, cut->rows[i * cut->unit], &row));
    for (PetscInt j = 0; j < row.length; j += cut->unit) {
      const PetscInt unit = cut->unit == 1 ? row.columns[j] : row.columns[j] / cut->unit;

      if (ArasIndexMapGet(cut->numbers, unit) < 0) PetscCall(ArasListAppend(unnumbered, unit));
    }
  }
  PetscCall(PetscSortRemoveDupsInt(&unnumbered->count, unnumbered->items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends each key to the rank that keeps its entry in the directory. */
static PetscErrorCode SendKeys(MPI_Comm comm, PetscInt count, const PetscInt keys[], ArasRoute *route,
                               PetscInt *received[])
{
  PetscMPIInt ranks;
  PetscInt   *keepers;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscMalloc1(count, &keepers));
  for (PetscInt i = 0; i < count; i++) keepers[i] = keys[i] / 64 % ranks;
  PetscCall(ArasRouteCreate(comm, count, keepers, route));
  PetscCall(PetscFree(keepers));
  PetscCall(ArasRouteSend(route, keys, received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Enters the numbers of this rank's units in the directory, for those units that some rank has asked about. */
static PetscErrorCode Publish(const Cut *cut, PetscHMapI directory)
{
  ArasRoute route;
  PetscInt *keys, *numbers, *received_keys, *received_numbers;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(cut->units, &keys, cut->units, &numbers));
  for (PetscInt i = 0; i < cut->units; i++) {
    keys[i]    = cut->rows[i * cut->unit] / cut->unit;
    numbers[i] = cut->first + i;
  }
  PetscCall(SendKeys(cut->comm, cut->units, keys, &route, &received_keys));
  PetscCall(ArasRouteSend(&route, numbers, &received_numbers));
  for (PetscInt i = 0; i < route.received; i++) {
    PetscBool asked;

    PetscCall(PetscHMapIHas(directory, received_keys[i], &asked));
    if (asked) PetscCall(PetscHMapISet(directory, received_keys[i], received_numbers[i]));
  }
  PetscCall(PetscFree(received_keys));
  PetscCall(PetscFree(received_numbers));
  PetscCall(PetscFree2(keys, numbers));
  PetscCall(ArasRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Learns the numbers of the neighbouring units that other ranks of the submatrix hold. */
static PetscErrorCode NumberNeighbours(const Cut *cut)
{
  ArasList   neighbours = {0};
  ArasRoute  route;
  PetscHMapI directory;
  PetscInt  *asked, *numbers;

  PetscFunctionBegin;
  PetscCall(ListUnnumbered(cut, &neighbours));
  PetscCall(SendKeys(cut->comm, neighbours.count, neighbours.items, &route, &asked));
  PetscCall(PetscHMapICreate(&directory));
  for (PetscInt i = 0; i < route.received; i++) PetscCall(PetscHMapISet(directory, asked[i], -1));
  PetscCall(Publish(cut, directory));
  for (PetscInt i = 0; i < route.received; i++) PetscCall(PetscHMapIGet(directory, asked[i], &asked[i]));
  PetscCall(PetscMalloc1(neighbours.count, &numbers));
  PetscCall(ArasRouteReply(&route, asked, numbers));
  for (PetscInt i = 0; i < neighbours.count; i++)
    PetscCall(ArasIndexMapSet(cut->numbers, neighbours.items[i], numbers[i]));
  PetscCall(PetscFree(numbers));
  PetscCall(PetscFree(asked));
  PetscCall(ArasListFree(&neighbours));
  PetscCall(PetscHMapIDestroy(&directory));
  PetscCall(ArasRouteDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts each row's units inside and outside the rank's diagonal block. */
static PetscErrorCode CountEntries(const Cut *cut, PetscInt inside[], PetscInt outside[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < cut->units; i++) {
    ArasRow  row;
    PetscInt number;

    PetscCall(ArasRowsGet(cut->source, cut->rows[i * cut->unit], &row));
    inside[i]  = 1;
    outside[i] = 0;
    for (PetscInt j = 0; j < row.length; j += cut->unit) {
      number = ArasIndexMapGet(cut->numbers, cut->unit == 1 ? row.columns[j] : row.columns[j] / cut->unit);
      if (number >= cut->first && number < cut->first + cut->units) inside[i] += number != cut->first + i;
      else outside[i] += number >= 0;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const Cut *cut, PetscInt block_size, Mat *submatrix)
{
  PetscInt *inside, *outside;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(cut->units, &inside, cut->units, &outside));
  PetscCall(CountEntries(cut, inside, outside));
  PetscCall(MatCreate(cut->comm, submatrix));
  PetscCall(MatSetSizes(*submatrix, cut->units * cut->unit, cut->units * cut->unit, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*submatrix, block_size));
  PetscCall(MatSetType(*submatrix, cut->unit > 1 ? MATBAIJ : MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*submatrix, 0, inside));
  PetscCall(MatMPIAIJSetPreallocation(*submatrix, 0, inside, 0, outside));
  PetscCall(MatSeqBAIJSetPreallocation(*submatrix, cut->unit, 0, inside));
  PetscCall(MatMPIBAIJSetPreallocation(*submatrix, cut->unit, 0, inside, 0, outside));
  PetscCall(MatSetOption(*submatrix, MAT_NO_OFF_PROC_ENTRIES, PETSC_TRUE));
  PetscCall(PetscFree2(inside, outside));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A longer row is not sorted by insertion. */
enum { SHORT_ROW = 256 };

/* Room for the rows of one unit. */
typedef struct {
  PetscInt     capacity, *numbers;
  PetscScalar *values;
} Buffer;

static PetscErrorCode BufferFit(Buffer *buffer, PetscInt unit, PetscInt length)
{
  PetscFunctionBegin;
  if (length + unit <= buffer->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  buffer->capacity = 2 * (length + unit);
  PetscCall(PetscFree2(buffer->numbers, buffer->values));
  PetscCall(PetscMalloc2(buffer->capacity, &buffer->numbers, (size_t)buffer->capacity * unit, &buffer->values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row is a few rising runs, so insertion seldom moves an entry far. */
static PetscErrorCode SortRow(const Buffer *buffer, PetscInt count)
{
  if (count > SHORT_ROW) return PetscSortIntWithScalarArray(count, buffer->numbers, buffer->values);
  for (PetscInt k = 1; k < count; k++) {
    const PetscInt    number = buffer->numbers[k];
    const PetscScalar value  = buffer->values[k];
    PetscInt          place  = k;

    for (; place > 0 && buffer->numbers[place - 1] > number; place--) {
      buffer->numbers[place] = buffer->numbers[place - 1];
      buffer->values[place]  = buffer->values[place - 1];
    }
    buffer->numbers[place] = number;
    buffer->values[place]  = value;
  }
  return PETSC_SUCCESS;
}

/* Sets a row whole and in order, which PETSc takes fastest. */
static PetscErrorCode CopyRow(const Cut *cut, PetscInt i, Buffer *buffer, Mat submatrix)
{
  const PetscInt own          = cut->first + i;
  PetscBool      has_diagonal = PETSC_FALSE;
  PetscInt       count        = 0;
  ArasRow        row;

  PetscFunctionBegin;
  PetscCall(ArasRowsGet(cut->source, cut->rows[i], &row));
  PetscCall(BufferFit(buffer, 1, row.length));
  for (PetscInt j = 0; j < row.length; j++) {
    const PetscInt number = ArasIndexMapGet(cut->numbers, row.columns[j]);

    if (number == own) has_diagonal = PETSC_TRUE;
    if (number < 0) continue;
    buffer->numbers[count]  = number;
    buffer->values[count++] = row.values[j];
  }
  if (!has_diagonal) {
    buffer->numbers[count]  = own;
    buffer->values[count++] = 0;
  }
  PetscCall(SortRow(buffer, count));
  PetscCall(MatSetValues(submatrix, 1, &own, count, buffer->numbers, buffer->values, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc skips the blocks whose number is -1. */
static PetscErrorCode CopyBlockRow(const Cut *cut, PetscInt i, Buffer *buffer, Mat submatrix)
{
  const PetscInt own = cut->first + i, unit = cut->unit;
  PetscBool      has_diagonal = PETSC_FALSE;
  PetscInt       count        = 0;
  ArasRow        row;

  PetscFunctionBegin;
  PetscCall(ArasRowsGet(cut->source, cut->rows[i * unit], &row));
  PetscCall(BufferFit(buffer, unit, row.length));
  for (; count * unit < row.length; count++) {
    buffer->numbers[count] = ArasIndexMapGet(cut->numbers, row.columns[count * unit] / unit);
    if (buffer->numbers[count] == own) has_diagonal = PETSC_TRUE;
  }
  for (PetscInt k = 0; k < unit; k++) {
    if (k > 0) PetscCall(ArasRowsGet(cut->source, cut->rows[i * unit + k], &row));
    PetscCall(PetscArraycpy(buffer->values + k * row.length, row.values, row.length));
  }
  PetscCall(MatSetValuesBlocked(submatrix, 1, &own, count, buffer->numbers, buffer->values, INSERT_VALUES));
  if (has_diagonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(buffer->values, unit * unit));
  PetscCall(MatSetValuesBlocked(submatrix, 1, &own, 1, &own, buffer->values, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(const Cut *cut, Mat submatrix)
{
  Buffer    buffer = {0};
  PetscBool assembled, serial;

  PetscFunctionBegin;
  PetscCall(MatAssembled(submatrix, &assembled));
  PetscCall(PetscObjectTypeCompare((PetscObject)submatrix, MATSEQAIJ, &serial));
  if (serial && !assembled) PetscCall(MatSetOption(submatrix, MAT_SORTED_FULL, PETSC_TRUE));
  for (PetscInt i = 0; i < cut->units; i++)
    PetscCall((cut->unit > 1 ? CopyBlockRow : CopyRow)(cut, i, &buffer, submatrix));
  if (serial && !assembled) PetscCall(MatSetOption(submatrix, MAT_SORTED_FULL, PETSC_FALSE));
  PetscCall(PetscFree2(buffer.numbers, buffer.values));
  PetscCall(MatAssemblyBegin(submatrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(submatrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reduces `block_size` to 1 unless the rows are whole nodes on every rank. */
static PetscErrorCode KeepIfWholeNodes(MPI_Comm comm, PetscInt count, const PetscInt rows[], PetscInt *block_size)
{
  PetscBool broken = count % *block_size ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  if (*block_size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < count && !broken; i++)
    if (i % *block_size ? rows[i] != rows[i - 1] + 1 : rows[i] % *block_size != 0) broken = PETSC_TRUE;
  PetscCall(ArasAnyRank(comm, broken, &broken));
  if (broken) *block_size = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CutOne(Mat matrix, ArasRows source, PetscInt block_size, IS rows, Mat *submatrix)
{
  ArasIndexMap numbers;
  Cut          cut = {.comm = PetscObjectComm((PetscObject)rows), .source = source, .numbers = &numbers};
  PetscInt     count;
  PetscMPIInt  ranks;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(rows, &count));
  PetscCall(ISGetIndices(rows, &cut.rows));
  PetscCall(KeepIfWholeNodes(cut.comm, count, cut.rows, &block_size));
  PetscCall(ArasStoredBlockSize(matrix, &cut.unit));
  if (cut.unit != block_size) cut.unit = 1;
  cut.units = count / cut.unit;
  PetscCallMPI(MPI_Scan(&cut.units, &cut.first, 1, MPIU_INT, MPI_SUM, cut.comm));
  cut.first -= cut.units;

  PetscCall(ArasIndexMapCreate(&numbers));
  for (PetscInt i = 0; i < cut.units; i++)
    PetscCall(ArasIndexMapSet(&numbers, cut.rows[i * cut.unit] / cut.unit, cut.first + i));
  PetscCallMPI(MPI_Comm_size(cut.comm, &ranks));
  if (ranks > 1) PetscCall(NumberNeighbours(&cut));
  if (!*submatrix) PetscCall(Create(&cut, block_size, submatrix));
  PetscCall(Fill(&cut, *submatrix));
  PetscCall(ArasIndexMapDestroy(&numbers));
  PetscCall(ISRestoreIndices(rows, &cut.rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSubmatrices(Mat matrix, PetscInt block_size, PetscInt count, const IS rows[], Mat submatrices[])
{
  ArasList all = {0};
  ArasRows source;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < count; s++) {
    const PetscInt *indices;
    PetscInt        size;

    PetscCall(ISGetLocalSize(rows[s], &size));
    PetscCall(ISGetIndices(rows[s], &indices));
    for (PetscInt i = 0; i < size; i++) PetscCall(ArasListAppend(&all, indices[i]));
    PetscCall(ISRestoreIndices(rows[s], &indices));
  }
  PetscCall(ArasRowsFetch(matrix, all.count, all.items, &source));
  PetscCall(ArasListFree(&all));
  for (PetscInt s = 0; s < count; s++) PetscCall(CutOne(matrix, source, block_size, rows[s], &submatrices[s]));
  PetscCall(ArasRowsDestroy(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

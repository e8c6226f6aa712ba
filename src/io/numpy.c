/* Matrices and vectors of NumPy and SciPy. A .npy file is one dense array. A .npz file is a zip archive of such arrays;
   scipy.sparse.save_npz() puts `format`, `shape` and `data` in it, and

     csr, csc, bsr   `indptr` and `indices`; in bsr each item of `data` is a block
     coo             `row` and `col`
     dia             `offsets`; data[d, j] stands in column j and row j - offsets[d]

   Each rank keeps an equal part. Dense arrays and diagonals cannot leave a zero out, so their zeros are dropped. */
#include "io/npz.h"
#include "io/table.h"

#include <math.h>

enum { BATCH = 1024 };

typedef struct {
  ArasSource *source;
  ArasTable  *table;
} Reader;

static size_t NextBatch(PetscInt64 at, PetscInt64 end)
{
  return (size_t)PetscMin(end - at, (PetscInt64)BATCH);
}

static bool Fail(const Reader *reader, const char message[])
{
  return ArasFaultSet(&reader->source->fault, PETSC_ERR_FILE_UNEXPECTED, 0, "%s", message);
}

static bool FailShapes(const Reader *reader)
{
  return Fail(reader, "the shapes of the sparse matrix's arrays do not agree; save it again with save_npz");
}

/* At most BATCH values. */
static bool ReadScalars(const Reader *reader, const ArasNpy *array, PetscInt64 first, size_t count,
                        PetscScalar values[])
{
  double pairs[BATCH][2];

  if (array->kind == 'c' && !ArasCheckComplex(reader->source, 0)) return false;
  if (!ArasNpyReadPairs(array, first, count, pairs)) return false;
  for (size_t k = 0; k < count; k++) {
    if (!isfinite(pairs[k][0]) || !isfinite(pairs[k][1])) return ArasFailValue(reader->source, first + (PetscInt64)k);
    values[k] = ArasScalarOf(pairs[k][0], pairs[k][1]);
  }
  return true;
}

/* At most BATCH indices, each under `limit`. */
static bool ReadIndices(const Reader *reader, const ArasNpy *array, PetscInt64 first, size_t count, PetscInt64 limit,
                        PetscInt64 indices[])
{
  if (!ArasNpyReadIntegers(array, first, count, indices)) return false;
  for (size_t k = 0; k < count; k++)
    if (indices[k] < 0 || indices[k] >= limit)
      return ArasFaultSet(&reader->source->fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                          "index %" PetscInt64_FMT " is out of range 0..%" PetscInt64_FMT
                          "; correct it, or the shape of the matrix",
                          indices[k], limit - 1);
  return true;
}

static bool Append(const Reader *reader, PetscInt64 row, PetscInt64 column, PetscScalar value)
{
  return ArasTableAppend(reader->table, (ArasEntry){(PetscInt)row, (PetscInt)column, value}, &reader->source->fault);
}

/* Appends the items of a two-dimensional array that are not zero. With `offsets`, its rows are diagonals. */
static bool ReadNonzeros(const Reader *reader, const ArasNpy *array, const PetscInt64 offsets[])
{
  const PetscInt64 height = array->shape[0], width = array->dimensions == 2 ? array->shape[1] : 1;
  const ArasRange  own = ArasOwnRange(reader->source, array->items);
  PetscScalar      values[BATCH];

  for (PetscInt64 item = own.first; item < own.end; item++) {
    const PetscInt64 k      = (item - own.first) % BATCH;
    const PetscInt64 i      = array->fortran_order ? item % height : item / width;
    const PetscInt64 column = array->fortran_order ? item / height : item % width;
    const PetscInt64 row    = offsets ? column - offsets[i] : i;
    const bool       inside = row >= 0 && row < reader->table->rows && column < reader->table->columns;

    if (k == 0 && !ReadScalars(reader, array, item, NextBatch(item, own.end), values)) return false;
    if (inside && values[k] != 0 && !Append(reader, row, column, values[k])) return false;
  }
  return true;
}

static bool ReadDense(const Reader *reader, const ArasNpy *array)
{
  if (array->dimensions < 1 || array->dimensions > 2)
    return ArasFaultSet(&reader->source->fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                        "the array has %d dimensions; reshape it to 1 or 2", array->dimensions);
  const PetscInt64 columns = array->dimensions == 2 ? array->shape[1] : 1;
  return ArasTableDeclare(reader->table, reader->source, 0, array->shape[0], columns, array->items) &&
         ReadNonzeros(reader, array, NULL);
}

/* Gives values to `count` entries of the table, `stride` apart from `entry` on. */
static bool FillValues(const Reader *reader, const ArasNpy *data, PetscInt64 first, PetscInt64 count, PetscInt64 entry,
                       PetscInt64 stride)
{
  PetscScalar values[BATCH];

  for (PetscInt64 k = 0; k < count; k++) {
    if (k % BATCH == 0 && !ReadScalars(reader, data, first + k, NextBatch(k, count), values)) return false;
    reader->table->entries[entry + k * stride].value = values[k % BATCH];
  }
  return true;
}

static bool ReadCoordinates(const Reader *reader, ArasNpz archive, const ArasNpy *data)
{
  const ArasRange own = ArasOwnRange(reader->source, data->items);
  ArasNpy         row, column;
  PetscInt64      rows[BATCH], columns[BATCH];

  if (!ArasNpzArray(archive, "row", &row) || !ArasNpzArray(archive, "col", &column)) return false;
  if (row.items != data->items || column.items != data->items) return FailShapes(reader);
  for (PetscInt64 item = own.first; item < own.end; item += BATCH) {
    const size_t count = NextBatch(item, own.end);

    if (!ReadIndices(reader, &row, item, count, reader->table->rows, rows)) return false;
    if (!ReadIndices(reader, &column, item, count, reader->table->columns, columns)) return false;
    for (size_t k = 0; k < count; k++)
      if (!Append(reader, rows[k], columns[k], 0)) return false;
  }
  return FillValues(reader, data, own.first, own.end - own.first, 0, 1);
}

static bool ReadDiagonals(const Reader *reader, ArasNpz archive, const ArasNpy *data)
{
  const PetscInt64 farthest = (PetscInt64)reader->table->rows + reader->table->columns;
  ArasNpy          array;

  if (!ArasNpzArray(archive, "offsets", &array)) return false;
  if (data->dimensions != 2 || array.items != data->shape[0] || array.items > farthest) return FailShapes(reader);
  PetscInt64 *offsets = calloc((size_t)array.items + 1, sizeof *offsets);
  if (!offsets) return Fail(reader, "the diagonals do not fit in memory");
  bool read = ArasNpyReadIntegers(&array, 0, (size_t)array.items, offsets);
  for (PetscInt64 d = 0; d < array.items; d++) offsets[d] = PetscClipInterval(offsets[d], -farthest, farthest);
  read = read && ReadNonzeros(reader, data, offsets);
  free(offsets);
  return read;
}

/* Compressed lines of blocks. A line is a row of blocks, or in csc a column. */
typedef struct {
  ArasNpy    pointers, indices;
  bool       by_columns;
  PetscInt64 height, width; /* of a block */
  PetscInt64 lines, across; /* in blocks */
} Compressed;

static bool AppendLine(const Reader *reader, const Compressed *matrix, PetscInt64 line, ArasRange blocks)
{
  const PetscInt64 area = matrix->height * matrix->width;
  PetscInt64       indices[BATCH];

  for (PetscInt64 block = blocks.first; block < blocks.end; block += BATCH) {
    const size_t count = NextBatch(block, blocks.end);

    if (!ReadIndices(reader, &matrix->indices, block, count, matrix->across, indices)) return false;
    for (PetscInt64 k = 0; k < (PetscInt64)count * area; k++) {
      const PetscInt64 major = line * matrix->height + k % area / matrix->width;
      const PetscInt64 minor = indices[k / area] * matrix->width + k % matrix->width;

      if (!(matrix->by_columns ? Append(reader, minor, major, 0) : Append(reader, major, minor, 0))) return false;
    }
  }
  return true;
}

/* Appends the pattern of this rank's lines, and tells which blocks they hold. */
static bool ReadPattern(const Reader *reader, const Compressed *matrix, ArasRange *blocks)
{
  static const char damaged[] = "indptr must rise from 0 to the number of entries; save the matrix again";
  const ArasRange   own       = ArasOwnRange(reader->source, matrix->lines);
  PetscInt64        ends[BATCH];

  if (!ArasNpyReadIntegers(&matrix->pointers, own.first, 1, &blocks->first)) return false;
  if (blocks->first < 0 || (own.first == 0 && blocks->first > 0)) return Fail(reader, damaged);
  blocks->end = blocks->first;
  for (PetscInt64 line = own.first; line < own.end; line++) {
    const PetscInt64 k = (line - own.first) % BATCH;

    if (k == 0 && !ArasNpyReadIntegers(&matrix->pointers, line + 1, NextBatch(line, own.end), ends)) return false;
    if (ends[k] < blocks->end || ends[k] > matrix->indices.items) return Fail(reader, damaged);
    if (!AppendLine(reader, matrix, line, (ArasRange){blocks->end, ends[k]})) return false;
    blocks->end = ends[k];
  }
  return true;
}

static bool ReadCompressed(const Reader *reader, ArasNpz archive, const ArasNpy *data, const char format[],
                           PetscInt *block_size)
{
  const bool blocked = !strcmp(format, "bsr");
  Compressed matrix  = {.by_columns = !strcmp(format, "csc")};
  ArasRange  own;

  if (!ArasNpzArray(archive, "indptr", &matrix.pointers) || !ArasNpzArray(archive, "indices", &matrix.indices))
    return false;
  if (data->dimensions != (blocked ? 3 : 1) || data->shape[0] != matrix.indices.items) return FailShapes(reader);
  const PetscInt64 major = matrix.by_columns ? reader->table->columns : reader->table->rows;
  const PetscInt64 minor = matrix.by_columns ? reader->table->rows : reader->table->columns;
  matrix.height          = blocked ? data->shape[1] : 1;
  matrix.width           = blocked ? data->shape[2] : 1;
  if (!matrix.height || !matrix.width || major % matrix.height || minor % matrix.width) return FailShapes(reader);
  matrix.lines  = major / matrix.height;
  matrix.across = minor / matrix.width;
  if (matrix.pointers.items != matrix.lines + 1) return FailShapes(reader);
  if (blocked && matrix.height == matrix.width) *block_size = (PetscInt)matrix.height;
  if (!ReadPattern(reader, &matrix, &own)) return false;

  const PetscInt64 area = matrix.height * matrix.width, count = own.end - own.first;
  if (!data->fortran_order) return FillValues(reader, data, own.first * area, count * area, 0, 1);
  /* In Fortran's order, one position of all blocks lies together. */
  for (PetscInt64 position = 0; count && position < area; position++) {
    const PetscInt64 entry = position % matrix.height * matrix.width + position / matrix.height;

    if (!FillValues(reader, data, position * data->shape[0] + own.first, count, entry, area)) return false;
  }
  return true;
}

static bool ReadSparse(const Reader *reader, ArasNpz archive, PetscInt *block_size)
{
  ArasNpy    format, shape, data;
  PetscInt64 sizes[2];
  char       name[8];

  if (!ArasNpzArray(archive, "format", &format) || !ArasNpyReadWord(&format, sizeof name, name)) return false;
  if (!ArasNpzArray(archive, "shape", &shape) || !ArasNpzArray(archive, "data", &data)) return false;
  if (shape.items != 2) return Fail(reader, "the sparse array must have 2 dimensions; reshape it");
  if (!ArasNpyReadIntegers(&shape, 0, 2, sizes)) return false;
  if (!ArasTableDeclare(reader->table, reader->source, 0, sizes[0], sizes[1], data.items)) return false;
  if (!strcmp(name, "coo")) return ReadCoordinates(reader, archive, &data);
  if (!strcmp(name, "dia")) return ReadDiagonals(reader, archive, &data);
  if (!strcmp(name, "csr") || !strcmp(name, "csc") || !strcmp(name, "bsr"))
    return ReadCompressed(reader, archive, &data, name, block_size);
  return Fail(reader, "the sparse format is none of csr, csc, bsr, coo and dia; save the matrix after tocsr()");
}

static bool ReadMember(const Reader *reader, ArasNpz archive, const char name[])
{
  ArasNpy array;

  return ArasNpzArray(archive, name, &array) && ReadDense(reader, &array);
}

static bool ReadArchive(Reader *reader, ArasNpz archive, ArasContents *contents)
{
  const char *only = ArasNpzOnlyName(archive);

  if (ArasNpzHas(archive, "format")) ReadSparse(reader, archive, &contents->block_size);
  else if (ArasNpzHas(archive, "indptr"))
    return Fail(reader, "the archive does not say whether it holds rows or columns; use scipy.sparse.save_npz");
  else if (ArasNpzHas(archive, "A")) ReadMember(reader, archive, "A");
  else if (only && !ArasNpzHas(archive, "b")) return ReadMember(reader, archive, only);
  else if (!ArasNpzHas(archive, "b"))
    return Fail(reader, "this is a zip archive with no SciPy matrix, no single array, and no array named A or b; "
                        "unpack it, or use scipy.sparse.save_npz");
  reader->table = &contents->vectors;
  return !reader->source->fault.code && (!ArasNpzHas(archive, "b") || ReadMember(reader, archive, "b"));
}

PetscErrorCode ArasReadNumpy(ArasSource *source, ArasContents *contents)
{
  Reader  reader = {.source = source, .table = &contents->matrix};
  ArasNpy array;
  ArasNpz archive;

  PetscFunctionBegin;
  contents->format = ArasIsNpy(source) ? "NumPy" : "SciPy";
  if (ArasIsNpy(source)) {
    /* Reading past the end has the checksum of a gzipped file tested. */
    if (ArasNpyOpen(source, &array) && ReadDense(&reader, &array) && source->rank == source->ranks - 1)
      (void)ArasSourceSeek(source, INT64_MAX);
  } else if (ArasNpzOpen(source, &archive)) {
    if (ReadArchive(&reader, archive, contents) && source->rank == source->ranks - 1) ArasNpzVerify(archive);
    ArasNpzClose(archive);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

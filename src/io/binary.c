/* PETSc's binary format: a series of big-endian objects, each led by its class.

     vector         class, rows, values
     sparse matrix  class, rows, columns, entries, the length of each row, column indices from 0, values
     dense matrix   class, rows, columns, -1, values by rows

   The first class shows whether integers take 4 or 8 bytes. Nothing marks the precision or complex values, so a first
   pass finds the width of a value with which the objects fill the file; that also checks every header before anything
   is allocated. */
#include "io/bytes.h"
#include "io/table.h"

#include <math.h>

enum { BATCH = 1024, BAG_CLASS = 1211219, DENSE = -1 };

typedef struct {
  ArasSource *source;
  int         integer_size, value_size;
} Binary;

typedef struct {
  PetscInt64 class_id, rows, columns, entries;
  bool       sparse;
  PetscInt64 start, data, values, end; /* offsets */
} Object;

static PetscInt64 DecodeInteger(const unsigned char bytes[], int size)
{
  return size == 4 ? (int32_t)ArasDecodeBits(bytes, 4, true) : (int64_t)ArasDecodeBits(bytes, 8, true);
}

/* The size of the file's integers, or 0 if it is no PETSc binary. */
static int IntegerSize(const ArasSource *source)
{
  for (int size = 4; size <= 8; size += 4) {
    const PetscInt64 class_id = DecodeInteger(source->head, size);

    if (class_id == MAT_FILE_CLASSID || class_id == VEC_FILE_CLASSID || class_id == IS_FILE_CLASSID) return size;
  }
  return 0;
}

bool ArasIsBinary(const ArasSource *source)
{
  return IntegerSize(source) != 0;
}

static bool Fail(const Binary *binary, PetscInt64 offset, const char message[])
{
  return ArasFaultSet(&binary->source->fault, PETSC_ERR_FILE_UNEXPECTED, 0, "at byte %" PetscInt64_FMT ": %s", offset,
                      message);
}

static bool FailTruncated(const Binary *binary, PetscInt64 offset)
{
  return Fail(
      binary, offset,
      "the header claims more than the file holds; the file is truncated, or in neither single nor double precision");
}

static bool ReadIntegers(const Binary *binary, int count, PetscInt64 integers[])
{
  unsigned char bytes[8 * BATCH];
  const size_t  size = (size_t)binary->integer_size, wanted = (size_t)count * size;

  if (ArasSourceRead(binary->source, bytes, wanted) != wanted) return FailTruncated(binary, binary->source->offset);
  for (int k = 0; k < count; k++) integers[k] = DecodeInteger(bytes + k * size, binary->integer_size);
  return true;
}

/* Reads the sizes that follow a class, and finds where the object's parts lie. */
static bool ReadSizes(const Binary *binary, Object *object)
{
  const PetscInt64 most     = ArasSourceSizeBound(binary->source) / 4;
  PetscInt64       sizes[3] = {0, 1, DENSE};

  if (!ReadIntegers(binary, object->class_id == MAT_FILE_CLASSID ? 3 : 1, sizes)) return false;
  if (sizes[0] < 0 || sizes[1] < 1 || sizes[2] < DENSE)
    return Fail(binary, object->start, "the sizes must be positive; the file is damaged");
  object->sparse = sizes[2] != DENSE;
  if (sizes[0] > most || sizes[2] > most || (!object->sparse && sizes[0] > most / sizes[1]))
    return FailTruncated(binary, object->start);
  object->rows    = sizes[0];
  object->columns = sizes[1];
  object->entries = object->sparse ? sizes[2] : sizes[0] * sizes[1];
  object->data    = binary->source->offset;
  object->values  = object->data + (object->sparse ? (object->rows + object->entries) * binary->integer_size : 0);
  object->end     = object->values +
                object->entries * (object->class_id == IS_FILE_CLASSID ? binary->integer_size : binary->value_size);
  return true;
}

/* Moves from one object, at first a zeroed one, to the next. False at the end or after a fault. */
static bool NextObject(const Binary *binary, Object *object)
{
  unsigned char bytes[8] = {0};

  if (!ArasSourceSeek(binary->source, object->end)) return FailTruncated(binary, object->start);
  if (!ArasSourceRead(binary->source, bytes, (size_t)binary->integer_size)) return false;
  *object = (Object){.class_id = DecodeInteger(bytes, binary->integer_size), .start = object->end};
  if (object->class_id == BAG_CLASS) return false;
  if (object->class_id == MAT_FILE_CLASSID || object->class_id == VEC_FILE_CLASSID ||
      object->class_id == IS_FILE_CLASSID)
    return ReadSizes(binary, object);
  return Fail(binary, object->start, "no PETSc matrix or vector starts here; the file is truncated or damaged");
}

static bool ObjectsFit(Binary *binary, int value_size)
{
  Object object = {0};

  binary->value_size = value_size;
  while (NextObject(binary, &object)) continue;
  return !binary->source->fault.code;
}

static bool IsWithin(float value, float factor)
{
  return value == 0 || (fabsf(value) > 1 / factor && fabsf(value) < factor);
}

/* One object in double precision, cut in the middle of its values, has the size of one in single precision. Its values
   give it away. Read as singles, the upper halves of doubles are all moderate, and the lower halves are zero or
   noise. */
static bool IsHalfOfDoubles(const Binary *binary)
{
  unsigned char bytes[8 * BATCH];
  Object        object     = {0};
  bool          some_upper = false, some_lower = false, some_noise = false;

  if (!NextObject(binary, &object) || !ArasSourceSeek(binary->source, object.values)) return false;
  const size_t count = ArasSourceRead(binary->source, bytes, PetscMin(sizeof bytes, (size_t)object.entries * 4));
  for (size_t k = 0; k < count; k += 8) {
    const float upper = (float)ArasDecodeReal(bytes + k, 4, true);
    const float lower = k + 4 < count ? (float)ArasDecodeReal(bytes + k + 4, 4, true) : 0;

    if (!IsWithin(upper, 1e4F)) return false;
    some_upper |= upper != 0;
    some_lower |= lower != 0;
    some_noise |= !IsWithin(lower, 1e12F);
  }
  return some_upper && (some_noise || !some_lower) && !NextObject(binary, &object);
}

static bool FindValueSize(Binary *binary)
{
  ArasFault *fault = &binary->source->fault;

  if (binary->source->stored_size < 0)
    return Fail(binary, 0, "PETSc binary cannot be read from a pipe; save it to a file first");
  if (ObjectsFit(binary, 8)) return true;
  if (fault->code != PETSC_ERR_FILE_UNEXPECTED) return false;
  const ArasFault as_real = *fault;
  fault->code             = PETSC_SUCCESS;
  if (ObjectsFit(binary, 16)) return ArasCheckComplex(binary->source, 0);
  fault->code = PETSC_SUCCESS;
  if (ObjectsFit(binary, 4) && !IsHalfOfDoubles(binary)) return true;
  *fault = as_real;
  return false;
}

/* Fills in the values of `count` entries, the first of which is the object's entry number `first`. */
static bool ReadValues(const Binary *binary, const Object *object, PetscInt64 first, size_t count, ArasEntry entries[])
{
  const size_t  size = (size_t)binary->value_size;
  unsigned char bytes[16 * BATCH];

  if (!ArasSourceSeek(binary->source, object->values + first * binary->value_size))
    return FailTruncated(binary, object->start);
  for (size_t k = 0; k < count; k++) {
    const size_t         wanted = PetscMin(count - k, (size_t)BATCH) * size;
    const unsigned char *value  = bytes + k % BATCH * size;

    if (k % BATCH == 0 && ArasSourceRead(binary->source, bytes, wanted) != wanted)
      return FailTruncated(binary, object->start);
    const double real      = ArasDecodeReal(value, size == 4 ? 4 : 8, true);
    const double imaginary = size == 16 ? ArasDecodeReal(value + 8, 8, true) : 0;
    if (!isfinite(real) || !isfinite(imaginary))
      return Fail(binary, object->values + (first + (PetscInt64)k) * binary->value_size,
                  "a value is not finite (NaN or infinity); check the program that wrote the file");
    entries[k].value = ArasScalarOf(real, imaginary);
  }
  return true;
}

/* Appends this rank's rows of a vector or a dense matrix to the table, as further columns. */
static bool ReadDense(const Binary *binary, const Object *object, ArasTable *table)
{
  const ArasRange own   = ArasOwnRange(binary->source, object->rows);
  const PetscInt  known = table->columns;
  const size_t    old   = table->count;

  if (known && table->rows != object->rows)
    return Fail(binary, object->start, "the vectors differ in length; keep one length to a file");
  if (!ArasTableDeclare(table, binary->source, 0, object->rows, known + object->columns, object->entries)) return false;
  for (PetscInt row = (PetscInt)own.first; row < own.end; row++)
    for (PetscInt column = known; column < table->columns; column++)
      if (!ArasTableAppend(table, (ArasEntry){row, column, 0}, &binary->source->fault)) return false;
  return own.first == own.end ||
         ReadValues(binary, object, own.first * object->columns, table->count - old, table->entries + old);
}

/* Appends an entry for each that the lengths of this rank's rows announce. */
static bool ReadLengths(const Binary *binary, const Object *object, ArasTable *table)
{
  const ArasRange  own   = ArasOwnRange(binary->source, object->rows);
  const PetscInt64 first = own.first, count = own.end - own.first;
  PetscInt64       lengths[BATCH] = {0};

  if (!ArasSourceSeek(binary->source, object->data + first * binary->integer_size))
    return FailTruncated(binary, object->start);
  for (PetscInt64 i = 0; i < count; i++) {
    if (i % BATCH == 0 && !ReadIntegers(binary, (int)PetscMin(count - i, BATCH), lengths)) return false;
    if (lengths[i % BATCH] < 0 || lengths[i % BATCH] > object->entries - (PetscInt64)table->count)
      return Fail(binary, object->data + (first + i) * binary->integer_size,
                  "the length of a row is out of range; the file is damaged");
    for (PetscInt64 k = 0; k < lengths[i % BATCH]; k++)
      if (!ArasTableAppend(table, (ArasEntry){(PetscInt)(first + i), 0, 0}, &binary->source->fault)) return false;
  }
  return true;
}

static bool ReadIndices(const Binary *binary, const Object *object, PetscInt64 first, ArasTable *table)
{
  const PetscInt64 offset         = object->data + (object->rows + first) * binary->integer_size;
  PetscInt64       columns[BATCH] = {0};

  if (!ArasSourceSeek(binary->source, offset)) return FailTruncated(binary, object->start);
  for (size_t k = 0; k < table->count; k++) {
    if (k % BATCH == 0 && !ReadIntegers(binary, (int)PetscMin(table->count - k, (size_t)BATCH), columns)) return false;
    if (columns[k % BATCH] < 0 || columns[k % BATCH] >= table->columns)
      return Fail(binary, offset + (PetscInt64)k * binary->integer_size,
                  "a column index is out of range; the file is damaged");
    table->entries[k].column = (PetscInt)columns[k % BATCH];
  }
  return true;
}

static PetscErrorCode ReadSparse(const Binary *binary, const Object *object, ArasTable *table)
{
  PetscInt64 before, total;

  PetscFunctionBegin;
  if (ArasTableDeclare(table, binary->source, 0, object->rows, object->columns, object->entries))
    ReadLengths(binary, object, table);
  PetscCall(ArasFaultAgree(binary->source->comm, &binary->source->fault));
  PetscCall(ArasCountAcross(binary->source->comm, (PetscInt64)table->count, &before, &total));
  if (total != object->entries)
    Fail(binary, object->data, "the lengths of the rows do not sum to the header's entries; the file is damaged");
  if (!binary->source->fault.code && ReadIndices(binary, object, before, table))
    ReadValues(binary, object, before, table->count, table->entries);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last -matload_block_size in the .info file that PETSc writes beside a binary file. */
static PetscErrorCode ReadBlockSize(const Binary *binary, PetscInt *block_size)
{
  static const char key[]  = "-matload_block_size";
  const char       *name   = binary->source->path;
  const size_t      length = strlen(name);
  char              path[PETSC_MAX_PATH_LEN], line[256];
  FILE             *file = NULL;
  PetscInt64        size;

  PetscFunctionBegin;
  for (size_t cut = 0; binary->source->rank == 0 && !file && cut <= (binary->source->gzipped && length > 3 ? 3 : 0);
       cut += 3) {
    (void)snprintf(path, sizeof path, "%.*s.info", (int)(length - cut), name);
    file = fopen(path, "r");
  }
  while (file && fgets(line, sizeof line, file)) {
    const char *option = strstr(line, key);

    if (option && ArasParseInteger(ArasSkipBlanks(option + sizeof key - 1), &size) && size > 0 && size < INT32_MAX)
      *block_size = (PetscInt)size;
  }
  if (file) (void)fclose(file);
  PetscCallMPI(MPI_Bcast(block_size, 1, MPIU_INT, 0, binary->source->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first matrix is the matrix; vectors and later dense matrices are vectors; the rest is passed over. */
PetscErrorCode ArasReadBinary(ArasSource *source, ArasContents *contents)
{
  Binary binary = {.source = source, .integer_size = IntegerSize(source)};
  Object object = {0};

  PetscFunctionBegin;
  contents->format = "PETSc binary";
  PetscCall(ReadBlockSize(&binary, &contents->block_size));
  for (bool more = FindValueSize(&binary);;) {
    more = more && NextObject(&binary, &object);
    PetscCall(ArasFaultAgree(source->comm, &source->fault));
    if (!more || source->fault.code) break;
    const bool is_matrix = object.class_id == MAT_FILE_CLASSID && !contents->matrix.rows;
    if (is_matrix && object.sparse) PetscCall(ReadSparse(&binary, &object, &contents->matrix));
    else if (!object.sparse && object.class_id != IS_FILE_CLASSID)
      ReadDense(&binary, &object, is_matrix ? &contents->matrix : &contents->vectors);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

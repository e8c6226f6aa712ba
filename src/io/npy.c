/* NumPy's .npy format, as in R. Kern, "A simple file format for NumPy arrays" (NumPy Enhancement Proposal 1, 2007):

     \x93NUMPY, the version in 2 bytes, the header's length in 2 bytes (4 from version 2), the header, the items

   The header is a Python dictionary, such as {'descr': '<f8', 'fortran_order': False, 'shape': (3, 4), }. */
#include "io/npy.h"

#include "io/bytes.h"
#include "io/number.h"
#include <math.h>

enum { MAGIC_SIZE = 6, LONGEST_HEADER = 1 << 14, HEADER_ALIGNMENT = 64, BATCH_BYTES = 1 << 15 };

static const char magic[] = "\x93NUMPY";

bool ArasIsNpy(const ArasSource *source)
{
  return !memcmp(source->head, magic, MAGIC_SIZE);
}

static bool Fail(const ArasNpy *array, PetscInt64 offset, const char message[])
{
  return ArasFaultSet(array->stream.fault, PETSC_ERR_FILE_UNEXPECTED, 0, "at byte %" PetscInt64_FMT ": %s", offset,
                      message);
}

static bool ReadBytes(const ArasNpy *array, PetscInt64 offset, size_t count, void *bytes)
{
  return array->stream.read(array->stream.context, offset, count, bytes) ||
         Fail(array, offset, "the NumPy array is truncated; copy or save the file again");
}

/* ---- The header ---- */

static const char *SkipSpace(const char *text)
{
  return text + strspn(text, " \t\r\n");
}

/* The start of a key's value, or "" if the key is missing. */
static const char *ValueOf(const char header[], const char key[])
{
  const char *found = strstr(header, key);

  if (!found) return "";
  found += strlen(key);
  if (*found != '\'' && *found != '"') return "";
  found = SkipSpace(found + 1);
  return *found == ':' ? SkipSpace(found + 1) : "";
}

static bool IsKnownType(char kind, PetscInt64 size)
{
  const bool word = size == 1 || size == 2 || size == 4 || size == 8;

  switch (kind) {
  case 'b': return size == 1;
  case 'i':
  case 'u': return word;
  case 'f': return (word && size > 1) || size == sizeof(long double);
  case 'c': return size == 8 || size == 16 || size == 2 * sizeof(long double);
  default: return (kind == 'S' || kind == 'U') && size > 0 && size < LONGEST_HEADER;
  }
}

static bool ParseType(const char *text, ArasNpy *array)
{
  const char quote = *text;
  PetscInt64 size  = 0;

  if (quote != '\'' && quote != '"') return false;
  text++;
  array->big_endian = *text == '>' || (*text != '<' && ARAS_HOST_IS_BIG_ENDIAN);
  if (*text && strchr("<>|=", *text)) text++;
  array->kind     = *text;
  const char *end = *text ? ArasParseInteger(text + 1, &size) : NULL;
  if (!end || *end != quote || !IsKnownType(array->kind, size)) return false;
  array->item_size = (int)size * (array->kind == 'U' ? 4 : 1);
  return true;
}

/* A product that overflows is left as INT64_MAX, which no file can hold. */
static bool ParseShape(const char *text, ArasNpy *array)
{
  if (*text != '(') return false;
  array->items = 1;
  for (text = SkipSpace(text + 1); *text != ')'; text = SkipSpace(text + (*text == ','))) {
    PetscInt64 extent = 0;

    text = ArasParseInteger(text, &extent);
    if (!text || extent < 0 || array->dimensions == ARAS_NPY_MOST_DIMENSIONS) return false;
    text                              = SkipSpace(text + (*text == 'L')); /* as Python 2 wrote long integers */
    array->shape[array->dimensions++] = extent;
    array->items                      = extent && array->items > INT64_MAX / extent ? INT64_MAX : array->items * extent;
  }
  return true;
}

static bool ParseHeader(const char header[], PetscInt64 offset, ArasNpy *array)
{
  const char *type = ValueOf(header, "descr"), *order = ValueOf(header, "fortran_order");

  array->fortran_order = !strncmp(order, "True", 4);
  if (!*type || (!array->fortran_order && strncmp(order, "False", 5) != 0) ||
      !ParseShape(ValueOf(header, "shape"), array))
    return Fail(array, offset, "the NumPy header is damaged, or states over 8 dimensions; save the array again");
  if (!ParseType(type, array))
    return ArasFaultSet(array->stream.fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                        "the NumPy type %s is no plain number; save an array of floats with numpy.save, or a sparse "
                        "matrix with scipy.sparse.save_npz",
                        ArasExcerptOf(type, strcspn(type, ",")).text);
  if (array->items > (array->stream.size_bound - array->start) / array->item_size)
    return Fail(array, offset, "the header claims more than the file holds; the file is truncated or damaged");
  return true;
}

bool ArasNpyOpenStream(ArasNpyStream stream, ArasNpy *array)
{
  unsigned char lead[MAGIC_SIZE + 2], length_bytes[4];
  char          header[LONGEST_HEADER + 1];

  *array = (ArasNpy){.stream = stream};
  if (!ReadBytes(array, 0, sizeof lead, lead)) return false;
  const int version = lead[MAGIC_SIZE], length_size = version == 1 ? 2 : 4;
  if (memcmp(lead, magic, MAGIC_SIZE) != 0 || version < 1 || version > 3)
    return Fail(array, 0, "no NumPy array of version 1, 2 or 3 starts here; save it with numpy.save");
  if (!ReadBytes(array, sizeof lead, (size_t)length_size, length_bytes)) return false;
  const PetscInt64 offset = (PetscInt64)sizeof lead + length_size;
  const size_t     length = ArasDecodeBits(length_bytes, length_size, false);
  if (length > LONGEST_HEADER) return Fail(array, sizeof lead, "the NumPy header is too long; the file is damaged");
  if (!ReadBytes(array, offset, length, header)) return false;
  header[length] = '\0';
  array->start   = offset + (PetscInt64)length;
  return ParseHeader(header, offset, array);
}

static bool ReadSource(void *context, PetscInt64 offset, size_t count, void *bytes)
{
  ArasSource *source = context;

  if (offset != source->offset && !ArasSourceSeek(source, offset)) return false;
  return ArasSourceRead(source, bytes, count) == count;
}

bool ArasNpyOpen(ArasSource *source, ArasNpy *array)
{
  return ArasNpyOpenStream((ArasNpyStream){source, ReadSource, ArasSourceSizeBound(source), &source->fault}, array);
}

/* ---- The items ---- */

static PetscInt64 DecodeInteger(const ArasNpy *array, const unsigned char bytes[])
{
  const uint64_t bits = ArasDecodeBits(bytes, array->item_size, array->big_endian);
  const uint64_t sign = array->kind == 'i' ? (uint64_t)1 << (8 * array->item_size - 1) : 0;

  return (PetscInt64)((bits ^ sign) - sign);
}

/* IEEE half precision: a sign, 5 bits of exponent and 10 of fraction. */
static double DecodeHalf(unsigned bits)
{
  const int    exponent = (int)(bits >> 10U & 31U), fraction = (int)(bits & 1023U);
  const double sign = bits >> 15U ? -1 : 1;

  if (exponent == 31) return fraction ? NAN : sign * INFINITY;
  return sign * (exponent ? ldexp(1024 + fraction, exponent - 25) : ldexp(fraction, -24));
}

static double DecodeFloat(const unsigned char bytes[], int size, bool big_endian)
{
  unsigned char ordered[sizeof(long double)];
  long double   extended;

  if (size == 2) return DecodeHalf((unsigned)ArasDecodeBits(bytes, 2, big_endian));
  if (size <= 8) return ArasDecodeReal(bytes, size, big_endian);
  for (int k = 0; k < size; k++) ordered[k] = bytes[big_endian == ARAS_HOST_IS_BIG_ENDIAN ? k : size - 1 - k];
  memcpy(&extended, ordered, sizeof extended);
  return (double)extended;
}

static void StoreInteger(const ArasNpy *array, const unsigned char bytes[], void *values, size_t k)
{
  ((PetscInt64 *)values)[k] = DecodeInteger(array, bytes);
}

static void StoreReal(const ArasNpy *array, const unsigned char bytes[], void *values, size_t k)
{
  double *value = (double *)values + k;

  if (array->kind == 'f') *value = DecodeFloat(bytes, array->item_size, array->big_endian);
  else if (array->kind == 'i') *value = (double)DecodeInteger(array, bytes);
  else *value = (double)ArasDecodeBits(bytes, array->item_size, array->big_endian);
}

static void StorePair(const ArasNpy *array, const unsigned char bytes[], void *values, size_t k)
{
  double   *pair = (double *)values + 2 * k;
  const int half = array->item_size / 2;

  pair[1] = array->kind == 'c' ? DecodeFloat(bytes + half, half, array->big_endian) : 0;
  if (array->kind == 'c') pair[0] = DecodeFloat(bytes, half, array->big_endian);
  else StoreReal(array, bytes, pair, 0);
}

typedef void Store(const ArasNpy *array, const unsigned char bytes[], void *values, size_t k);

static bool CheckKind(const ArasNpy *array, const char kinds[], const char wanted[])
{
  return strchr(kinds, array->kind) ||
         ArasFaultSet(array->stream.fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                      "the NumPy array has the type %c%d, where %s are needed; convert it with astype", array->kind,
                      array->item_size, wanted);
}

static inline bool ReadItems(const ArasNpy *array, PetscInt64 first, size_t count, Store *store, void *values)
{
  const size_t  size = (size_t)array->item_size, batch = BATCH_BYTES / size;
  unsigned char bytes[BATCH_BYTES];

  if (first < 0 || (PetscInt64)count > array->items - first)
    return Fail(array, array->start, "the NumPy array has fewer items than are needed");
  for (size_t done = 0; done < count; done += batch) {
    const size_t now = PetscMin(batch, count - done);

    if (!ReadBytes(array, array->start + (first + (PetscInt64)done) * array->item_size, now * size, bytes))
      return false;
    for (size_t k = 0; k < now; k++) store(array, bytes + k * size, values, done + k);
  }
  return true;
}

bool ArasNpyReadReals(const ArasNpy *array, PetscInt64 first, size_t count, double values[])
{
  return CheckKind(array, "biuf", "real numbers") && ReadItems(array, first, count, StoreReal, values);
}

bool ArasNpyReadPairs(const ArasNpy *array, PetscInt64 first, size_t count, double pairs[][2])
{
  return CheckKind(array, "biufc", "numbers") && ReadItems(array, first, count, StorePair, pairs);
}

bool ArasNpyReadIntegers(const ArasNpy *array, PetscInt64 first, size_t count, PetscInt64 values[])
{
  return CheckKind(array, "iu", "integers") && ReadItems(array, first, count, StoreInteger, values);
}

bool ArasNpyReadWord(const ArasNpy *array, size_t room, char word[])
{
  const int     width = array->kind == 'U' ? 4 : 1;
  unsigned char letter[4];

  memset(word, 0, room);
  if (!CheckKind(array, "SU", "letters")) return false;
  for (int k = 0; k < array->item_size / width && (size_t)k + 1 < room; k++) {
    if (!ReadBytes(array, array->start + k * width, (size_t)width, letter)) return false;
    word[k] = (char)ArasDecodeBits(letter, width, array->big_endian);
  }
  return true;
}

/* ---- Writing ---- */

PetscErrorCode ArasNpyWriteHeader(ArasOutput output, const char type[], int dimensions, const PetscInt64 shape[],
                                  bool fortran_order)
{
  char      header[512];
  const int lead = MAGIC_SIZE + 4;

  PetscFunctionBegin;
  PetscCheck(dimensions >= 0 && dimensions <= ARAS_NPY_MOST_DIMENSIONS, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot write an array of %d dimensions", dimensions);
  int used = snprintf(header, sizeof header, "{'descr': '%c%.8s', 'fortran_order': %s, 'shape': (",
                      ARAS_HOST_IS_BIG_ENDIAN ? '>' : '<', type, fortran_order ? "True" : "False");
  for (int d = 0; d < dimensions; d++)
    used += snprintf(header + used, sizeof header - (size_t)used, "%" PetscInt64_FMT ", ", shape[d]);
  used += snprintf(header + used, sizeof header - (size_t)used, "), }");
  while ((lead + used + 1) % HEADER_ALIGNMENT) header[used++] = ' ';
  header[used++] = '\n';

  const unsigned char version_and_length[] = {1, 0, (unsigned char)(used % 256), (unsigned char)(used / 256)};
  PetscCall(ArasOutputWrite(output, magic, MAGIC_SIZE));
  PetscCall(ArasOutputWrite(output, version_and_length, sizeof version_and_length));
  PetscCall(ArasOutputWrite(output, header, (size_t)used));
  PetscFunctionReturn(PETSC_SUCCESS);
}

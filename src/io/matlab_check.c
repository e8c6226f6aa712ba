/* A check of a MATLAB file of version 5 to 7, as in MathWorks, "MAT-File Format". libmatio allocates what a header
   claims and tests no checksum, so it only sees files that have passed here.

   After 128 bytes, the file is a series of elements: a type and a length of 4 bytes each, and then the data, padded to
   8 bytes. An array holds the elements flags, dimensions, name, and its contents, which may be further arrays. */
#include "io/bytes.h"
#include "io/table.h"

enum { HEADER_SIZE = 128, TAG_SIZE = 8, DEEPEST = 64 };
enum { INT32_ELEMENT = 5, UINT32_ELEMENT = 6, ARRAY_ELEMENT = 14, COMPRESSED_ELEMENT = 15 };
enum { CELL_CLASS = 1, STRUCT_CLASS = 2, SPARSE_CLASS = 5, FIRST_NUMBER_CLASS = 6, LAST_NUMBER_CLASS = 15 };
enum { LOGICAL_FLAG = 0x200, COMPLEX_FLAG = 0x800 };

/* Bytes that are yet to be checked. */
typedef struct {
  const unsigned char *at;
  size_t               left;
  bool                 big_endian;
} Bytes;

static uint32_t Word(Bytes bytes, size_t index)
{
  return (uint32_t)ArasDecodeBits(bytes.at + 4 * index, 4, bytes.big_endian);
}

/* Takes the next element off `bytes`. Up to 4 bytes of data may share a tag with their length and type. */
static bool TakeElement(Bytes *bytes, uint32_t *type, Bytes *data)
{
  if (bytes->left < TAG_SIZE) return false;
  const uint32_t first = Word(*bytes, 0);
  const bool     small = first >> 16U != 0;
  const size_t   lead = small ? 4 : TAG_SIZE, length = small ? first >> 16U : Word(*bytes, 1);

  if (length > (small ? 4 : bytes->left - TAG_SIZE)) return false;
  *type             = first & 0xFFFFU;
  *data             = (Bytes){bytes->at + lead, length, bytes->big_endian};
  const size_t used = PetscMin((lead + length + 7) / 8 * 8, bytes->left);
  bytes->at += used;
  bytes->left -= used;
  return true;
}

/* Takes an element of numbers, and counts them. */
static bool TakeNumbers(Bytes *bytes, double *count)
{
  static const unsigned char sizes[] = {0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
  uint32_t                   type;
  Bytes                      data;

  if (!TakeElement(bytes, &type, &data) || type >= sizeof sizes || !sizes[type]) return false;
  *count = (double)data.left / sizes[type];
  return data.left % sizes[type] == 0;
}

static bool CheckNumbers(Bytes bytes, uint32_t flags, double items)
{
  double real = 0, imaginary = items;

  if (!TakeNumbers(&bytes, &real) || (flags & COMPLEX_FLAG && !TakeNumbers(&bytes, &imaginary))) return false;
  return real == items && imaginary == items;
}

static bool CheckSparse(Bytes bytes, uint32_t flags, double columns)
{
  double indices, pointers, real, imaginary;

  if (!TakeNumbers(&bytes, &indices) || !TakeNumbers(&bytes, &pointers) || pointers != columns + 1) return false;
  /* MATLAB writes logical values as bytes under the tag of doubles. */
  if (flags & LOGICAL_FLAG) return !(flags & COMPLEX_FLAG) && TakeElement(&bytes, &(uint32_t){0}, &(Bytes){0});
  if (!TakeNumbers(&bytes, &real)) return !(flags & COMPLEX_FLAG) && !indices;
  return !(flags & COMPLEX_FLAG) || (TakeNumbers(&bytes, &imaginary) && imaginary == real);
}

/* Takes the names of a structure's fields, and counts them. */
static bool TakeFields(Bytes *bytes, double *count)
{
  uint32_t type;
  Bytes    width, names;

  if (!TakeElement(bytes, &type, &width) || width.left != 4 || !TakeElement(bytes, &type, &names)) return false;
  *count = names.left ? (double)names.left / PetscMax(Word(width, 0), 1) : 0;
  return true;
}

static bool CheckArray(Bytes bytes, int depth);

static bool CheckChildren(Bytes bytes, double count, int depth)
{
  size_t   found = 0;
  uint32_t type;

  for (Bytes child; bytes.left; found++)
    if (!TakeElement(&bytes, &type, &child) || type != ARRAY_ELEMENT || !CheckArray(child, depth + 1)) return false;
  return (double)found == count;
}

static bool CheckArray(Bytes bytes, int depth)
{
  const double room = (double)bytes.left;
  uint32_t     type;
  Bytes        flags, dimensions, name;
  double       items = 1, fields;

  if (!bytes.left) return true;
  if (depth > DEEPEST || !TakeElement(&bytes, &type, &flags) || type != UINT32_ELEMENT || flags.left != 8) return false;
  const uint32_t kind = Word(flags, 0) & 0xFFU;
  if (kind > LAST_NUMBER_CLASS) return true; /* objects and functions, which have no public layout */
  if (!TakeElement(&bytes, &type, &dimensions) || (type != INT32_ELEMENT && type != UINT32_ELEMENT)) return false;
  if (dimensions.left < 8 || dimensions.left % 4 || !TakeElement(&bytes, &type, &name)) return false;
  for (size_t d = 0; d < dimensions.left / 4; d++) items *= Word(dimensions, d);

  if (kind == SPARSE_CLASS) return CheckSparse(bytes, Word(flags, 0), Word(dimensions, 1));
  if (kind >= FIRST_NUMBER_CLASS) return (!items && !bytes.left) || CheckNumbers(bytes, Word(flags, 0), items);
  if (kind == CELL_CLASS) return CheckChildren(bytes, items, depth);
  if (kind == STRUCT_CLASS) return TakeFields(&bytes, &fields) && CheckChildren(bytes, items * fields, depth);
  return items <= room;
}

/* A compressed element holds one array. Its tag, which is inflated first, tells how much room it needs. */
static bool CheckCompressed(Bytes packed)
{
  unsigned char tag[TAG_SIZE] = {0};
  uLongf        size          = sizeof tag;
  uint32_t      type;
  Bytes         array;

  (void)uncompress(tag, &size, packed.at, packed.left);
  size                 = TAG_SIZE + (uLongf)Word((Bytes){tag, sizeof tag, packed.big_endian}, 1) + TAG_SIZE;
  unsigned char *plain = size / ARAS_DEFLATE_BEST_RATIO <= packed.left ? malloc(size) : NULL;
  bool           sound = plain && uncompress(plain, &size, packed.at, packed.left) == Z_OK;
  Bytes          bytes = {plain, size, packed.big_endian};

  sound = sound && TakeElement(&bytes, &type, &array) && type == ARRAY_ELEMENT && CheckArray(array, 0);
  free(plain);
  return sound;
}

static bool CheckVariable(FILE *file, Bytes tag, PetscInt64 room)
{
  const uint32_t type = Word(tag, 0), length = Word(tag, 1);

  if (length > room || (type != ARRAY_ELEMENT && type != COMPRESSED_ELEMENT)) return false;
  unsigned char *data  = malloc((size_t)length + 1);
  const Bytes    bytes = {data, length, tag.big_endian};
  bool           sound = data && fread(data, 1, length, file) == length;

  sound = sound && (type == ARRAY_ELEMENT ? CheckArray(bytes, 0) : CheckCompressed(bytes));
  free(data);
  return sound;
}

bool ArasCheckMatlab(FILE *file, ArasFault *fault)
{
  unsigned char    header[HEADER_SIZE] = {0}, tag[TAG_SIZE];
  const PetscInt64 size                = fseeko(file, 0, SEEK_END) ? 0 : ftello(file);
  PetscInt64       offset              = 0;
  bool             sound      = !fseeko(file, 0, SEEK_SET) && fread(header, 1, sizeof header, file) == sizeof header;
  const bool       big_endian = header[HEADER_SIZE - 2] == 'M';

  if (sound && header[big_endian ? 124 : 125] == 2) return true; /* version 7.3 is HDF5, which has its own checks */
  while (sound && (offset = ftello(file)) < size)
    sound = fread(tag, 1, sizeof tag, file) == sizeof tag &&
            CheckVariable(file, (Bytes){tag, sizeof tag, big_endian}, size - offset - TAG_SIZE);
  return sound || ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, 0,
                               "at byte %" PetscInt64_FMT
                               ": the MATLAB data is truncated or damaged; copy or save the file again",
                               offset);
}

/* Harwell-Boeing and Rutherford-Boeing: I. Duff, R. Grimes and J. Lewis, "Users' guide for the Harwell-Boeing sparse
   matrix collection" (1992) and "The Rutherford-Boeing sparse matrix collection" (1997).

   Each rank passes over all lines, and parses those that hold its own columns. The header's counts of lines
   are often wrong, so the sizes and formats alone say where each array ends. */
#include "io/fortran.h"
#include "io/table.h"

#include <strings.h>

/* How a table is laid out in the file: by compressed columns, or densely down the columns. */
typedef struct {
  ArasText          text;
  ArasTable        *table;
  bool              dense, complex_values;
  PetscInt64        entries;
  ArasFortranFormat pointers, indices, values;
} Block;

/* The line of formats is the third or fourth, or the second under a blank title. */
bool ArasIsHarwell(const char start[])
{
  const char *line = start;

  for (int seen = 0; seen < 4 && line;) {
    line += strspn(line, " \t\r\n");
    if (seen++ && line[0] == '(' && strcspn(line, "IiEeDdFfGg") < strcspn(line, ")\n")) return true;
    line = strchr(line, '\n');
  }
  return false;
}

/* Reads up to `most` integers, and returns how many there were. */
static int ScanIntegers(const char *cursor, int most, PetscInt64 numbers[])
{
  int count = 0;

  while (count < most && (cursor = ArasParseInteger(ArasSkipBlanks(cursor), &numbers[count]))) count++;
  return count;
}

/* Where this rank's columns start among the entries, from 0; they and the end make `count` + 1 numbers. */
typedef struct {
  PetscInt64  first_column, count;
  PetscInt64 *starts;
} Pointers;

static bool ReadPointers(const Block *block, Pointers *own)
{
  ArasFortranArray array    = {.text = block->text, .format = block->pointers, .length = block->table->columns + 1};
  size_t           capacity = 0;
  double           value;

  for (PetscInt64 k = 0, column = own->first_column; k <= own->count; k++, column++) {
    if (!ArasFortranGet(&array, column, &value)) return false;
    if ((size_t)k == capacity) {
      PetscInt64 *larger = ArasGrow(own->starts, &capacity, sizeof *larger, &ArasTextSource(block->text)->fault);

      if (!larger) return false;
      own->starts = larger;
    }
    const PetscInt64 start = own->starts[k] = (PetscInt64)value - 1;
    const PetscInt64 least = column == block->table->columns ? block->entries : k ? own->starts[k - 1] : 0;
    if (start < least || start > (column ? block->entries : 0))
      return ArasTextFail(block->text,
                          "column pointer %" PetscInt64_FMT
                          " is %.0f; pointers must rise from 1 (not 0-based) to %" PetscInt64_FMT
                          ", one more than the header's entries",
                          column + 1, value, block->entries + 1);
  }
  return ArasFortranFinish(&array);
}

static bool ReadIndices(const Block *block, const Pointers *own)
{
  ArasFortranArray array = {.text = block->text, .format = block->indices, .length = block->entries};
  ArasTable       *table = block->table;
  double           row;

  for (PetscInt64 k = 0; k < own->count; k++) {
    for (PetscInt64 position = own->starts[k]; position < own->starts[k + 1]; position++) {
      if (!ArasFortranGet(&array, position, &row)) return false;
      if (row < 1 || row > (double)table->rows) return ArasFailIndex(block->text, "row", (PetscInt64)row, table->rows);
      const ArasEntry entry = {(PetscInt)row - 1, (PetscInt)(own->first_column + k), 1};
      if (!ArasTableAppend(table, entry, &ArasTextSource(block->text)->fault)) return false;
    }
  }
  return ArasFortranFinish(&array);
}

/* Reads the values of entries [first, end): a dense block's are appended, and the others' are filled in. */
static bool ReadValues(const Block *block, PetscInt64 first, PetscInt64 end)
{
  const int        parts = block->complex_values ? 2 : 1;
  ArasFortranArray array = {.text = block->text, .format = block->values, .length = parts * block->entries};
  ArasTable       *table = block->table;

  for (PetscInt64 position = first; position < end; position++) {
    const ArasEntry place = {(PetscInt)(position % table->rows), (PetscInt)(position / table->rows), 0};
    double          real, imaginary = 0;

    if (!ArasFortranGet(&array, parts * position, &real)) return false;
    if (parts == 2 && !ArasFortranGet(&array, 2 * position + 1, &imaginary)) return false;
    if (block->dense && !ArasTableAppend(table, place, &ArasTextSource(block->text)->fault)) return false;
    ArasEntry *entry = &table->entries[position - first];
    entry->value     = ArasScalarOf(real, imaginary);
    if (entry->row == entry->column && !ArasCheckDiagonal(block->text, table, entry->value)) return false;
  }
  return ArasFortranFinish(&array);
}

static bool ReadBlock(const Block *block)
{
  const PetscInt64 items = block->dense ? block->entries : block->table->columns;
  const ArasRange  range = ArasOwnRange(ArasTextSource(block->text), items);
  Pointers         own   = {.first_column = range.first, .count = range.end - range.first};

  if (block->dense) return ReadValues(block, range.first, range.end);
  const bool read = ReadPointers(block, &own) && own.starts && ReadIndices(block, &own) &&
                    (block->table->pattern || ReadValues(block, own.starts[0], own.starts[own.count]));
  free(own.starts);
  return read;
}

/* Takes the sizes from the line last read; a dense block ignores `entries`. */
static bool Declare(Block *block, PetscInt64 rows, PetscInt64 columns, PetscInt64 entries)
{
  ArasSource      *source = ArasTextSource(block->text);
  const PetscInt64 line   = ArasTextLineNumber(block->text);

  if (!ArasCheckClaim(source, line, columns, 1)) return false;
  if (block->dense && !ArasCheckClaim(source, line, rows, (int)PetscMax(PetscMin(columns, PETSC_MPI_INT_MAX), 1)))
    return false;
  block->entries = block->dense ? PetscMax(rows, 0) * PetscMax(columns, 0) : entries;
  return ArasCheckClaim(source, line, block->entries, 1) &&
         ArasTableDeclare(block->table, source, line, rows, columns, block->entries) &&
         (!block->complex_values || ArasCheckComplex(source, line));
}

static bool CheckFormats(const Block *block)
{
  if ((block->dense || (block->pointers.letter == 'i' && block->indices.letter == 'i')) &&
      (block->table->pattern || block->values.letter))
    return true;
  return ArasTextFail(block->text, "the header lacks a Fortran format: pointers and indices need one such as (10I8), "
                                   "and values one such as (4E20.12)");
}

/* The line "RUA rows columns entries". */
static bool ReadType(Block *block)
{
  static const char symmetries[] = "uszhr";
  const char       *line         = ArasFortranNextLine(block->text);
  PetscInt64        sizes[3];

  if (!line) return false;
  line                 = ArasSkipBlanks(line);
  const char *symmetry = ArasWordLength(line) == 3 ? strchr(symmetries, line[1] | 32) : NULL;
  if (!symmetry || !strchr("rcipq", line[0] | 32) || !strchr("ae", line[2] | 32) ||
      ScanIntegers(line + 3, 3, sizes) < 3)
    return ArasTextFail(block->text, "a Harwell-Boeing header needs a type and three sizes here, as in 'RUA 5 5 13'");
  if ((line[2] | 32) == 'e') return ArasTextFail(block->text, "the matrix is in elemental form; assemble it first");
  block->complex_values  = (line[0] | 32) == 'c';
  block->table->pattern  = (line[0] | 32) == 'p' || (line[0] | 32) == 'q';
  block->table->symmetry = *symmetry == 'r' ? ARAS_GENERAL : (ArasSymmetry)(symmetry - symmetries);
  return Declare(block, sizes[0], sizes[1], sizes[2]);
}

static bool ReadFormats(ArasText text, int count, ArasFortranFormat *const formats[])
{
  const char *line = ArasFortranNextLine(text);

  for (int k = 0; line && k < count; k++)
    if (!ArasFortranParseFormat(text, &line, formats[k])) return false;
  return line != NULL;
}

/* The line "F.. count entries": full right-hand sides, or sparse like the Matrix. Guesses and solutions are left. */
static bool ReadRightHandSideType(Block *rhs, PetscInt rows)
{
  const char *line     = ArasFortranNextLine(rhs->text);
  PetscInt64  sizes[2] = {0, 0};

  if (!line) return false;
  line       = ArasSkipBlanks(line);
  rhs->dense = (line[0] | 32) == 'f';
  if ((!rhs->dense && (line[0] | 32) != 'm') || !ScanIntegers(line + strcspn(line, "0123456789-"), 2, sizes))
    return ArasTextFail(rhs->text,
                        "the header announces right-hand sides, so this line needs their type and number, as in 'F 1'");
  return !sizes[0] || (Declare(rhs, rows, sizes[0], sizes[1]) && CheckFormats(rhs));
}

static bool ReadMatrix(Block *matrix, ArasTable *vectors, bool has_rhs)
{
  ArasFortranFormat        rhs_format;
  ArasFortranFormat *const formats[] = {&matrix->pointers, &matrix->indices, &matrix->values, &rhs_format};

  if (!ReadType(matrix) || !ReadFormats(matrix->text, 4, formats) || !CheckFormats(matrix)) return false;
  Block rhs  = *matrix;
  rhs.table  = vectors;
  rhs.values = rhs_format.letter ? rhs_format : matrix->values;
  if (has_rhs && !ReadRightHandSideType(&rhs, matrix->table->rows)) return false;
  return ReadBlock(matrix) && (!vectors->rows || ReadBlock(&rhs));
}

/* Rutherford-Boeing keeps vectors in a file of their own, whose second line is "rhsrd case r rows count entries". */
static bool ReadSupplement(Block *block, const char line[])
{
  ArasFortranFormat *const formats[] = {&block->pointers, &block->indices, &block->values};
  PetscInt64               sizes[3]  = {0, 0, 0};

  if (strlen(line) < 17 ||
      (strncasecmp(line, "rhs", 3) != 0 && strncasecmp(line, "sln", 3) != 0 && strncasecmp(line, "est", 3) != 0))
    return ArasTextFail(block->text, "a Harwell-Boeing header needs its counts of lines here, or the type rhs");
  const char *field = ArasSkipBlanks(line + 14);
  if ((line[4] | 32) == 'e' || !*field || ScanIntegers(field + 1, 3, sizes) < 2)
    return ArasTextFail(block->text,
                        "Rutherford-Boeing vectors must be dense or sparse, with their sizes on this line");
  block->dense          = (line[4] | 32) != 's';
  block->complex_values = (*field | 32) == 'c';
  return Declare(block, sizes[0], sizes[1], sizes[2]) &&
         (block->dense ? ReadFormats(block->text, 1, formats + 2) : ReadFormats(block->text, 3, formats)) &&
         CheckFormats(block) && ReadBlock(block);
}

/* The title may be blank, or follow blank lines, so the header is found by counting back from the line of formats. */
static int LinesBeforeFormats(const char *line)
{
  int count = 0;

  for (; line; count++, line = strchr(line, '\n')) {
    line += strspn(line, " \t\r\n");
    if (count && line[0] == '(') break;
  }
  return count;
}

static bool StartsWithCounts(const char *start)
{
  PetscInt64 counts[4];

  return ScanIntegers(start + strspn(start, " \t\r\n"), 4, counts) == 4 || LinesBeforeFormats(start) == 1;
}

PetscErrorCode ArasReadHarwell(ArasText text, ArasContents *contents)
{
  const bool titled    = LinesBeforeFormats(ArasTextPeek(text)) == 3 || !StartsWithCounts(ArasTextPeek(text));
  Block      block     = {.text = text};
  PetscInt64 counts[5] = {0};

  PetscFunctionBegin;
  if (titled) (void)ArasFortranNextLine(text);
  const char *line = ArasFortranNextLine(text);
  if (!line) PetscFunctionReturn(PETSC_SUCCESS);
  const int count  = ScanIntegers(line, 5, counts);
  contents->format = count == 5 ? "Harwell-Boeing" : "Rutherford-Boeing";
  block.table      = count ? &contents->matrix : &contents->vectors;
  if (count) ReadMatrix(&block, &contents->vectors, counts[4] > 0);
  else ReadSupplement(&block, line);
  /* The checksum of gzip comes last. */
  while (ArasTextSource(text)->gzipped && ArasTextNextLine(text)) continue;
  PetscFunctionReturn(PETSC_SUCCESS);
}

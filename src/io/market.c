/* Matrix Market, as in R. Boisvert, R. Pozo and K. Remington, "The Matrix Market exchange formats: initial design"
   (1996), and its common extension to the object "vector". */
#include "io/table.h"

#include <math.h>
#include <stdint.h>
#include <strings.h>

typedef struct {
  ArasText   text;
  ArasTable *table;
  bool       vector, coordinate, complex_values;
  PetscInt64 claimed; /* entries in the file */
} Market;

static bool IsComment(char c)
{
  return c == '%' || c == '#';
}

static bool AtEnd(const char *cursor)
{
  cursor = ArasSkipBlanks(cursor);
  return !*cursor || IsComment(*cursor);
}

/* What follows the word MatrixMarket, if the line is a banner. Programs that forget printf's escape write one %. */
static const char *AfterBanner(const char *line)
{
  line += strspn(line, " \t%\xEF\xBB\xBF\xC2\xA0");
  return strncasecmp(line, "MatrixMarket", 12) != 0 || (!ArasIsBlank(line[12]) && line[12] != '\xC2') ? NULL
                                                                                                      : line + 12;
}

bool ArasIsMarket(const char start[])
{
  for (const char *line = start; !AfterBanner(line); line = strchr(line, '\n') + 1) {
    const char first = line[strspn(line, " \t\r")];

    if ((first != '\n' && !IsComment(first)) || !strchr(line, '\n')) return false;
  }
  return true;
}

/* Consumes a word of the banner and returns its place among the choices, or records a fault and returns 0. */
static int Choose(ArasText text, const char **cursor, const char *const choices[], const char expected[])
{
  const char  *word   = ArasSkipBlanks(*cursor);
  const size_t length = ArasWordLength(word);

  *cursor = word + length;
  for (int i = 0; choices[i]; i++)
    if (strlen(choices[i]) == length && !strncasecmp(word, choices[i], length)) return i;
  ArasTextFail(text, "the banner has '%s' where it needs %s", ArasExcerptOf(word, length).text, expected);
  return 0;
}

static bool ReadBanner(Market *market)
{
  static const char *const objects[] = {"matrix", "vector", NULL}, *const formats[] = {"array", "coordinate", NULL};
  static const char *const fields[]     = {"real", "complex", "pattern", "integer", "double", "unsigned-integer", NULL};
  static const char *const symmetries[] = {"general", "symmetric", "skew-symmetric", "hermitian", NULL};
  ArasText                 text         = market->text;
  const char              *cursor       = NULL;

  for (const char *line; !cursor && (line = ArasTextNextLine(text));) cursor = AfterBanner(line);
  if (!cursor) return ArasTextFail(text, "the Matrix Market banner is incomplete");
  market->vector     = Choose(text, &cursor, objects, "matrix or vector");
  market->coordinate = Choose(text, &cursor, formats, "coordinate or array");
  const int field    = Choose(text, &cursor, fields, "real, integer, complex or pattern");
  market->table->symmetry =
      (ArasSymmetry)Choose(text, &cursor, symmetries, "general, symmetric, skew-symmetric or hermitian");
  market->complex_values = field == 1;
  market->table->pattern = field == 2;
  if (market->table->pattern && !market->coordinate)
    return ArasTextFail(text, "an array cannot be a pattern; write 'real'");
  if (market->complex_values) ArasCheckComplex(ArasTextSource(text), ArasTextLineNumber(text));
  return !ArasTextFailed(text);
}

/* Programs that save a whole table in one format write indices as 1.0 or 1.000e+00. */
static bool ReadWholeReal(ArasText text, const char **cursor, PetscInt64 *value)
{
  const char *word = ArasSkipBlanks(*cursor);
  double      real;

  if (!ArasTextReal(text, cursor, &real)) return false;
  if (real != floor(real) || fabs(real) > 1e15)
    return ArasTextFail(text, "'%s' stands where an index or a size should, and is %s",
                        ArasExcerptOf(word, ArasWordLength(word)).text,
                        real != floor(real) ? "not a whole number" : "more than indices can address");
  *value = (PetscInt64)real;
  return true;
}

static inline bool ReadInteger(ArasText text, const char **cursor, PetscInt64 *value)
{
  const char *end = ArasParseInteger(ArasSkipBlanks(*cursor), value);

  if (!end || (*end && !ArasIsBlank(*end))) return ReadWholeReal(text, cursor, value);
  *cursor = end;
  return true;
}

/* Dune's ISTL, and with it OPM Flow, states the size of the blocks in a comment. */
static void NoteBlockSize(const char comment[], PetscInt *block_size)
{
  static const char key[] = "ISTL_STRUCT blocked";
  PetscInt64        size;

  comment += strspn(comment, " \t%");
  if (strncasecmp(comment, key, sizeof key - 1) != 0) return;
  if (ArasParseInteger(ArasSkipBlanks(comment + sizeof key - 1), &size) && size > 0 && size < INT32_MAX)
    *block_size = (PetscInt)size;
}

static PetscInt64 ArrayLength(PetscInt64 rows, PetscInt64 columns, ArasSymmetry symmetry)
{
  if (rows < 1 || columns < 1) return 0;
  if (rows >= INT64_MAX / 2 / columns) return INT64_MAX;
  if (symmetry == ARAS_GENERAL) return rows * columns;
  return rows * (symmetry == ARAS_SKEW ? columns - 1 : columns + 1) / 2;
}

static bool ReadSizes(Market *market, PetscInt *block_size)
{
  ArasText    text       = market->text;
  const int   wanted     = 2 - market->vector + market->coordinate;
  PetscInt64  numbers[3] = {0};
  int         count      = 0;
  const char *line;

  while ((line = ArasTextNextLine(text)) && AtEnd(line)) NoteBlockSize(line, block_size);
  if (!line) return ArasTextFail(text, "the file is truncated before the line of sizes");
  while (count < wanted && !AtEnd(line))
    if (!ReadInteger(text, &line, &numbers[count++])) return false;
  if (count < wanted || !AtEnd(line))
    return ArasTextFail(text, "after this banner the line of sizes must read 'ROWS%s%s'",
                        market->vector ? "" : " COLUMNS", market->coordinate ? " ENTRIES" : "");
  const PetscInt64 rows = numbers[0], columns = market->vector ? 1 : numbers[1], at = ArasTextLineNumber(text);
  market->claimed = market->coordinate ? numbers[wanted - 1] : ArrayLength(rows, columns, market->table->symmetry);
  return ArasCheckClaim(ArasTextSource(text), at, market->claimed, market->coordinate ? 4 : 2) &&
         ArasTableDeclare(market->table, ArasTextSource(text), at, rows, columns, market->claimed);
}

static inline bool ReadIndex(ArasText text, const char **cursor, const char what[], PetscInt size, PetscInt *index)
{
  PetscInt64 value = 0;

  if (!ReadInteger(text, cursor, &value)) return false;
  if (value < 1 || value > size) return ArasFailIndex(text, what, value, size);
  *index = (PetscInt)(value - 1);
  return true;
}

static inline bool ReadValue(const Market *market, const char **cursor, PetscScalar *value)
{
  double real = 1, imaginary = 0;

  if (!market->table->pattern && !ArasTextReal(market->text, cursor, &real)) return false;
  if (market->complex_values && !ArasTextReal(market->text, cursor, &imaginary)) return false;
  *value = ArasScalarOf(real, imaginary);
  return true;
}

static bool FailSurplus(const Market *market, const char *cursor)
{
  const char *word = ArasSkipBlanks(cursor);

  return ArasTextFail(market->text,
                      "'%s' follows a complete entry; write one entry to a line, or correct the banner "
                      "(coordinate or array; real, complex or pattern)",
                      ArasExcerptOf(word, strlen(word)).text);
}

static bool ReadCoordinateLine(const Market *market, const char *cursor, ArasFault *fault)
{
  ArasText   text  = market->text;
  ArasTable *table = market->table;
  ArasEntry  entry = {0, 0, 0};

  if (!ReadIndex(text, &cursor, "row", table->rows, &entry.row)) return false;
  if (!market->vector && !ReadIndex(text, &cursor, "column", table->columns, &entry.column)) return false;
  if (!ReadValue(market, &cursor, &entry.value)) return false;
  if (!AtEnd(cursor)) return FailSurplus(market, cursor);
  if (entry.row == entry.column && !ArasCheckDiagonal(text, table, entry.value)) return false;
  return ArasTableAppend(table, entry, fault);
}

/* Several values to a line are taken only from a single row or column: else they may be laid out by rows. */
static bool ReadArrayLine(const Market *market, const char *cursor, ArasFault *fault)
{
  ArasTable *table = market->table;
  ArasEntry  entry = {0, 0, 0};

  do {
    if (!ReadValue(market, &cursor, &entry.value) || !ArasTableAppend(table, entry, fault)) return false;
  } while (!AtEnd(cursor) && (table->rows == 1 || table->columns == 1));
  return AtEnd(cursor) || FailSurplus(market, cursor);
}

/* The first row that an array stores of a column. */
static PetscInt TopRow(const ArasTable *table, PetscInt column)
{
  return table->symmetry == ARAS_GENERAL ? 0 : column + (table->symmetry == ARAS_SKEW);
}

/* Gives the values of an array their places, down the columns; `before` values lie on lower ranks. */
static void PlaceArray(ArasTable *table, PetscInt64 before, ArasFault *fault)
{
  PetscInt column = 0;

  if (!table->count) return;
  for (; before >= table->rows - TopRow(table, column); column++) before -= table->rows - TopRow(table, column);
  PetscInt row = TopRow(table, column) + (PetscInt)before;
  for (ArasEntry *entry = table->entries; entry < table->entries + table->count; entry++) {
    if (table->symmetry == ARAS_HERMITIAN && row == column && PetscImaginaryPart(entry->value) != 0)
      ArasFaultSet(fault, PETSC_ERR_FILE_UNEXPECTED, table->size_line,
                   "a Hermitian matrix has a real diagonal, but row %" PetscInt_FMT " has not", row + 1);
    entry->row    = row;
    entry->column = column;
    if (++row == table->rows) row = TopRow(table, ++column);
  }
}

static bool CheckCount(const Market *market, PetscInt64 found)
{
  if (found == market->claimed) return !ArasTextFailed(market->text);
  return ArasTextFail(
      market->text,
      "the file ends after %" PetscInt64_FMT " entries, but line %" PetscInt64_FMT " announces %" PetscInt64_FMT "; %s",
      found, market->table->size_line, market->claimed,
      found < market->claimed ? "it is truncated, or that line is wrong" : "correct that line, or remove the surplus");
}

PetscErrorCode ArasReadMarket(ArasText text, ArasContents *contents)
{
  ArasSource *source = ArasTextSource(text);
  Market      market = {.text = text, .table = &contents->matrix};
  PetscInt64  before, found;

  PetscFunctionBegin;
  contents->format = "Matrix Market";
  if (ReadBanner(&market)) ReadSizes(&market, &contents->block_size);
  PetscCall(ArasTextSplit(text));
  for (const char *line; (line = ArasTextNextLine(text));) {
    if (AtEnd(line)) continue;
    if (market.coordinate) ReadCoordinateLine(&market, line, &source->fault);
    else ReadArrayLine(&market, line, &source->fault);
  }
  PetscCall(ArasTextJoin(text, NULL));
  PetscCall(ArasCountAcross(source->comm, (PetscInt64)market.table->count, &before, &found));
  if (CheckCount(&market, found) && !market.coordinate) PlaceArray(market.table, before, &source->fault);
  PetscFunctionReturn(PETSC_SUCCESS);
}

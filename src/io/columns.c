/* Plain columns of numbers, one vector to a column, as scripts and spreadsheets write them: parted by blanks, commas or
   semicolons, with comments after % or #, and perhaps under a title. */
#include "io/table.h"

#include <ctype.h>
#include <strings.h>

enum { MOST_TITLE_LINES = 3 };

typedef struct {
  ArasText   text;
  ArasTable *table;
  PetscInt64 rows, width;
  PetscInt64 title_line, first_line;
  bool       labelled;   /* the first column has no title, as R and pandas write the names of rows */
  PetscInt64 comma_line; /* the first with a comma between two digits, or 0 */
  int        has_point;
} Columns;

static bool IsEnd(char c)
{
  return !c || c == '%' || c == '#';
}

/* Spreadsheets save an empty row as its separators. */
static bool IsEmpty(const char *line)
{
  return IsEnd(line[strspn(line, " \t,;")]);
}

static bool IsTitle(const char *line)
{
  line += strspn(line, " \t\",;");
  return (isalpha((unsigned char)*line) || (unsigned char)*line > 127) && strncasecmp(line, "nan", 3) != 0 &&
         strncasecmp(line, "inf", 3) != 0;
}

static bool FailComma(ArasText text, PetscInt64 line)
{
  return ArasTextFailAt(
      text, line,
      "a comma between digits may be a decimal comma; write decimal points, and put blanks between columns");
}

/* Parses a number, which may be quoted, and returns what follows it; NULL after a fault. */
static const char *ReadField(Columns *columns, const char *field, double *value)
{
  const bool  quoted = *field == '"';
  const char *end    = ArasParseReal(field + quoted, value);

  if (*field == ',' || *field == ';') {
    ArasTextFail(columns->text, "a cell is empty; write 0 for a zero, and save no labels of rows or columns");
    return NULL;
  }
  if (!end || (quoted && *end != '"') || !strchr(" \t,;%#", end[quoted])) {
    ArasTextFailNumber(columns->text, field + quoted);
    return NULL;
  }
  if (!columns->has_point) columns->has_point = memchr(field, '.', (size_t)(end - field)) != NULL;
  return end + quoted;
}

static bool ReadRow(Columns *columns, const char *cursor)
{
  ArasText text        = columns->text;
  bool     tight_comma = false, other_separator = false;
  PetscInt count = 0;
  double   value;

  if (columns->labelled && strpbrk(cursor, ",;")) cursor = strpbrk(cursor, ",;") + 1;
  for (cursor = ArasSkipBlanks(cursor); !IsEmpty(cursor); count++) {
    const char *end = ReadField(columns, cursor, &value);

    if (!end || !ArasTableAppend(columns->table, (ArasEntry){(PetscInt)columns->rows, count, value},
                                 &ArasTextSource(text)->fault))
      return false;
    cursor               = ArasSkipBlanks(end);
    const char separator = *cursor;
    if (separator == ',' || separator == ';') cursor = ArasSkipBlanks(cursor + 1);
    tight_comma |= end[0] == ',' && ArasIsDigit(end[-1]) && ArasIsDigit(end[1]);
    other_separator |= separator != ',' && !IsEmpty(cursor);
  }
  if (tight_comma && (other_separator || (columns->width && count > columns->width)))
    return FailComma(text, ArasTextLineNumber(text));
  if (tight_comma && !columns->comma_line) columns->comma_line = ArasTextLineNumber(text);
  if (!count) return ArasTextFailNumber(text, "");
  if (!columns->width) columns->width = count;
  columns->rows++;
  if (count == columns->width) return true;
  if (columns->comma_line && !columns->has_point) return FailComma(text, ArasTextLineNumber(text));
  return ArasTextFail(text,
                      "this line has %" PetscInt_FMT " numbers, but line %" PetscInt64_FMT " has %" PetscInt64_FMT
                      "; columns must be equally long, and a Matrix Market file needs its %%%%MatrixMarket banner",
                      count, columns->first_line, columns->width);
}

/* All ranks read the first row, to learn the width. */
static bool ReadFirstRow(Columns *columns, PetscInt expected_rows)
{
  ArasText    text   = columns->text;
  int         titles = 0;
  const char *line;

  while ((line = ArasTextNextLine(text))) {
    if (IsEmpty(line)) continue;
    if (!IsTitle(line) || titles++ == MOST_TITLE_LINES) break;
    columns->title_line = ArasTextLineNumber(text);
    columns->labelled   = strspn(line, "\"") != 1 && strchr(",;", line[strspn(line, "\"")]);
  }
  if (!line) return ArasTextFail(text, "the file is empty of numbers");
  columns->first_line = ArasTextLineNumber(text);
  if (!ReadRow(columns, line)) return false;
  const ArasEntry *first = columns->table->entries;
  if (columns->width == 3 && expected_rows > 3 && first[0].value == expected_rows && first[1].value == 1 &&
      first[2].value == expected_rows - 1)
    return ArasTextFail(text, "this looks like the sizes of a Matrix Market file; add its %%%%MatrixMarket banner");
  return true;
}

/* Commas part columns only in a file that has decimal points. */
static PetscErrorCode CheckCommas(Columns *columns, MPI_Comm comm)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &columns->has_point, 1, MPI_INT, MPI_MAX, comm));
  if (columns->comma_line && !columns->has_point) FailComma(columns->text, columns->comma_line);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasReadColumns(ArasText text, PetscInt expected_rows, ArasContents *contents)
{
  ArasSource *source  = ArasTextSource(text);
  ArasTable  *table   = &contents->vectors;
  Columns     columns = {.text = text, .table = table};
  PetscInt64  lines_before, rows_before, rows;

  PetscFunctionBegin;
  contents->format = "plain columns";
  ReadFirstRow(&columns, expected_rows);
  const bool comma_in_first = columns.comma_line != 0;
  if (source->rank > 0) columns.rows = 0;
  if (source->rank > 0) table->count = 0;
  PetscCall(ArasTextSplit(text));
  for (const char *line; (line = ArasTextNextLine(text));)
    if (!IsEmpty(line)) ReadRow(&columns, line);
  PetscCall(ArasTextJoin(text, &lines_before));
  if (columns.comma_line && !comma_in_first) columns.comma_line += lines_before;
  PetscCall(CheckCommas(&columns, source->comm));
  PetscCall(ArasCountAcross(source->comm, columns.rows, &rows_before, &rows));
  if (columns.title_line && rows == expected_rows - 1)
    ArasTextFailAt(text, columns.title_line,
                   "this line is not a row of numbers, and without it the vectors have length %" PetscInt64_FMT
                   ", one less than the matrix has rows",
                   rows);
  if (ArasTextFailed(text) ||
      !ArasTableDeclare(table, source, ArasTextLineNumber(text), rows, columns.width, rows * columns.width))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t k = 0; k < table->count; k++) table->entries[k].row += (PetscInt)rows_before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

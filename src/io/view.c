/* What MatView() and VecView() print in PETSc's ASCII and MATLAB formats. A file is a series of objects, each under a
   line such as "Mat Object: 2 MPI processes", and each in one of three forms:

     rows       row 0: (0, 2.)  (1, -1.)          indices from 0; no sizes are stated
     triples    zzz = [  1 1 2.0e+00  ...  ];     indices from 1, after "% Size = ..." and "zzz = zeros(...)"
     dense      a row of values to a line; in MATLAB's format between "NAME = [" and "];"

   The first matrix is the matrix; vectors and later dense matrices are vectors; the rest is passed over. What a line
   means depends on those before it, so every rank follows all lines, and the ranks take turns to parse the numbers. */
#include "io/table.h"

#include <ctype.h>
#include <strings.h>

enum { LINES_IN_A_TURN = 64 };

typedef enum { UNNAMED, MATRIX, VECTOR, OTHER } Kind;
typedef enum { NO_DATA, ROWS, TRIPLES, DENSE } Form;

typedef struct {
  Kind       kind;
  Form       form;
  ArasTable *table;              /* NULL if the object is passed over */
  bool       upper, in_brackets; /* a symmetric type prints its upper triangle */
  PetscInt64 sizes[2], triples;  /* as stated, or 0 */
  PetscInt64 lines, width;       /* lines of data, and the numbers on each */
  PetscInt   first_column;       /* in the table */
} Object;

typedef struct {
  ArasText      text;
  ArasContents *contents;
  Object        object;
  PetscInt64    widest; /* of the matrix, on this rank */
} View;

/* What follows the words, if the text starts with them after blanks; else NULL. */
static const char *After(const char *text, const char words[])
{
  text = ArasSkipBlanks(text);
  return strncasecmp(text, words, strlen(words)) ? NULL : text + strlen(words);
}

static const char *AfterName(const char *text)
{
  while (isalnum((unsigned char)*text) || *text == '_') text++;
  return text;
}

/* The kind of object that a line announces, if it does. */
static Kind Announced(const char *line)
{
  line += strspn(line, " \t%");
  if (!isalpha((unsigned char)*line) || !After(AfterName(line), "Object:")) return UNNAMED;
  if (After(line, "Mat ") || After(line, "Matrix ")) return MATRIX;
  return After(line, "Vec ") || After(line, "Vector ") ? VECTOR : OTHER;
}

bool ArasIsView(const char start[])
{
  start += strspn(start, " \t\r\n");
  if (Announced(start) != UNNAMED || After(start, "row 0:") || After(start, "% Size = ")) return true;
  return isalpha((unsigned char)*start) && After(AfterName(start), "= [");
}

/* ---- Numbers ---- */

/* A real number, or "a + b i" with or without its blanks. */
static bool ReadValue(ArasText text, const char **cursor, PetscScalar *value)
{
  const char *word = ArasSkipBlanks(*cursor);
  double      real, imaginary = 0, second;
  const char *end = ArasParseReal(word, &real), *sign = end ? ArasSkipBlanks(end) : "";

  if (*sign == '+' || (*sign == '-' && ArasIsBlank(sign[1]))) {
    const char *unit = ArasParseReal(ArasSkipBlanks(sign + 1), &second);

    if (unit && After(unit, "i")) {
      if (!ArasCheckComplex(ArasTextSource(text), ArasTextLineNumber(text))) return false;
      imaginary = *sign == '-' ? -second : second;
      end       = After(unit, "i");
    }
  }
  if (!end || !strchr(" \t)", *end)) {
    char bare[64];

    (void)snprintf(bare, sizeof bare, "%.*s", (int)strcspn(word, " \t)"), word);
    return ArasTextFailNumber(text, bare);
  }
  *value  = ArasScalarOf(real, imaginary);
  *cursor = ArasSkipBlanks(end);
  return true;
}

static bool Append(const View *view, PetscInt64 row, PetscInt64 column, PetscScalar value)
{
  const Object *object = &view->object;

  if (object->upper && column < row) return true;
  return ArasTableAppend(object->table, (ArasEntry){(PetscInt)row, (PetscInt)column + object->first_column, value},
                         &ArasTextSource(view->text)->fault);
}

static bool FailForm(const View *view, const char rest[], const char form[])
{
  return ArasTextFail(view->text, "'%s' stands where %s should; the file is truncated or damaged",
                      ArasExcerptOf(rest, strlen(rest)).text, form);
}

/* ---- Lines of data ---- */

static bool ReadPairs(View *view, const char *cursor)
{
  while (*(cursor = ArasSkipBlanks(cursor))) {
    const char *pair   = cursor;
    PetscInt64  column = -1;
    PetscScalar value  = 0;

    cursor = *pair == '(' ? ArasParseInteger(pair + 1, &column) : NULL;
    if (!cursor || *cursor++ != ',' || column < 0 || column >= PETSC_MAX_INT)
      return FailForm(view, pair, "(column, value)");
    if (!ReadValue(view->text, &cursor, &value)) return false;
    if (*cursor++ != ')') return FailForm(view, pair, "(column, value)");
    view->widest = PetscMax(view->widest, column + 1);
    if (!Append(view, view->object.lines, column, value)) return false;
  }
  return true;
}

static bool ReadRow(View *view, const char *line)
{
  PetscInt64  row    = -1;
  const char *number = After(line, "row"), *end = number ? ArasParseInteger(ArasSkipBlanks(number), &row) : NULL;

  if (!end || *end != ':') return FailForm(view, line, "'row N:'");
  if (row != view->object.lines)
    return ArasTextFail(view->text,
                        "row %" PetscInt64_FMT " stands where row %" PetscInt64_FMT " should; lines are lost", row,
                        view->object.lines);
  return ReadPairs(view, end + 1);
}

static bool ReadTriple(const View *view, const char *line)
{
  ArasText    text   = view->text;
  const char *cursor = line;
  PetscInt64  indices[2];
  double      real, imaginary = 0;

  for (int k = 0; k < 2; k++) {
    cursor = ArasParseInteger(ArasSkipBlanks(cursor), &indices[k]);
    if (!cursor || !ArasIsBlank(*cursor)) return FailForm(view, line, "a row, a column and a value");
    if (indices[k] < 1 || indices[k] > view->object.sizes[k])
      return ArasFailIndex(text, k ? "column" : "row", indices[k], (PetscInt)view->object.sizes[k]);
  }
  if (!ArasTextReal(text, &cursor, &real)) return false;
  if (view->object.width == 4 && !ArasTextReal(text, &cursor, &imaginary)) return false;
  if (*ArasSkipBlanks(cursor)) return FailForm(view, cursor, "the end of the line");
  return Append(view, indices[0] - 1, indices[1] - 1, ArasScalarOf(real, imaginary));
}

/* Counts the values of a dense line, and keeps them if asked. A vector may have "index:" before each. */
static bool ReadDense(const View *view, const char *cursor, bool keep, PetscInt64 *count)
{
  PetscInt64  index;
  const char *label = ArasParseInteger(cursor, &index);

  if (label && *label == ':') cursor = label + 1;
  for (*count = 0; *cursor; ++*count) {
    PetscScalar value = 0;

    if (!ReadValue(view->text, &cursor, &value)) return false;
    if (keep && value != 0 && !Append(view, view->object.lines, *count, value)) return false;
  }
  return !keep || *count == view->object.width ||
         ArasTextFail(view->text,
                      "this line has %" PetscInt64_FMT " numbers, but the first has %" PetscInt64_FMT
                      "; the file is truncated or damaged",
                      *count, view->object.width);
}

/* The first line of data shows the form of an object, and so its place. */
static bool BeginData(View *view, const char line[])
{
  Object    *object = &view->object;
  ArasTable *matrix = &view->contents->matrix, *vectors = &view->contents->vectors;

  object->form = After(line, "row") ? ROWS : object->triples ? TRIPLES : DENSE;
  if (object->form == DENSE && !ReadDense(view, line, false, &object->width)) return false;
  const bool is_matrix = object->kind == MATRIX || (object->kind == UNNAMED && object->width != 1);
  if (is_matrix && !matrix->rows) object->table = matrix;
  else if (object->form == DENSE) object->table = vectors;
  if (!object->table) return true;
  object->first_column = object->table->columns;
  object->upper        = object->upper && object->table == matrix;
  if (object->upper) matrix->symmetry = ARAS_SYMMETRIC;
  if (object->form != TRIPLES) return true;
  ArasSource *source = ArasTextSource(view->text);
  if (object->width == 4 && !ArasCheckComplex(source, ArasTextLineNumber(view->text))) return false;
  return ArasTableDeclare(matrix, source, ArasTextLineNumber(view->text), object->sizes[0], object->sizes[1], 0);
}

static bool ReadData(View *view, const char line[])
{
  const ArasSource *source = ArasTextSource(view->text);
  Object           *object = &view->object;
  PetscInt64        count;

  if (object->form == NO_DATA && !BeginData(view, line)) return false;
  if (object->table && object->lines / LINES_IN_A_TURN % source->ranks == source->rank) {
    if (object->form == ROWS) ReadRow(view, line);
    else if (object->form == TRIPLES) ReadTriple(view, line);
    else ReadDense(view, line, true, &count);
  }
  object->lines++;
  return true;
}

/* ---- Objects ---- */

static bool EndObject(View *view)
{
  const Object object = view->object;
  ArasText     text   = view->text;

  view->object = (Object){0};
  if (object.in_brackets) return ArasTextFail(text, "the closing '];' is missing; the file is truncated");
  if (!object.table) return true;
  const PetscInt64 stated = object.form == TRIPLES ? object.triples : object.sizes[0];
  if (stated && object.lines != stated)
    return ArasTextFail(text,
                        "the object has %" PetscInt64_FMT " lines of numbers, but announces %" PetscInt64_FMT
                        "; the file is damaged",
                        object.lines, stated);
  if (object.form == TRIPLES) return true;
  if (object.first_column && object.lines != object.table->rows)
    return ArasTextFail(text, "the vectors differ in length; keep one length to a file");
  const PetscInt64 columns = object.form == ROWS ? object.lines : object.first_column + object.width;
  return ArasTableDeclare(object.table, ArasTextSource(text), ArasTextLineNumber(text), object.lines, columns, 0);
}

/* Two integers with a blank or a comma between them. */
static bool ParseSizes(const char *text, PetscInt64 *first, PetscInt64 *second)
{
  text = ArasParseInteger(ArasSkipBlanks(text), first);
  return text && ArasParseInteger(ArasSkipBlanks(text + (*text == ',')), second);
}

/* A statement of MATLAB's format, from its equals sign on. */
static bool ReadStatement(View *view, const char line[], const char value[])
{
  Object     *object = &view->object;
  const char *shape  = After(value, "zeros(");

  if (After(value, "[")) object->in_brackets = true;
  if (!shape || !After(line, "zzz")) return true;
  if (ParseSizes(shape, &object->triples, &object->width) && object->triples > 0 && object->sizes[0] > 0) return true;
  return FailForm(view, line, "'% Size = ROWS COLUMNS' and then 'zzz = zeros(ENTRIES,3);'");
}

static bool ReadLine(View *view, const char line[])
{
  Object     *object = &view->object;
  const Kind  kind   = Announced(line);
  const char *bare = line + strspn(line, " \t%"), *sizes = After(bare, "Size ="), *type = After(bare, "type:");

  if (kind != UNNAMED) {
    if (!EndObject(view)) return false;
    object->kind = kind;
  } else if (object->kind == OTHER || !*line || After(line, "Process [")) {
    return true;
  } else if (type) {
    object->upper = strstr(type, "sbaij") || strstr(type, "SBAIJ");
  } else if (sizes) {
    return ParseSizes(sizes, &object->sizes[0], &object->sizes[1]) || FailForm(view, line, "'% Size = ROWS COLUMNS'");
  } else if (*line == ']') {
    object->in_brackets = false;
    return EndObject(view);
  } else if (*line != '%') {
    const char *equals = isalpha((unsigned char)*line) && !object->in_brackets ? strchr(line, '=') : NULL;

    return equals ? ReadStatement(view, line, equals + 1) : ReadData(view, line);
  }
  return true;
}

PetscErrorCode ArasReadView(ArasText text, ArasContents *contents)
{
  MPI_Comm comm = ArasTextSource(text)->comm;
  View     view = {.text = text, .contents = contents};

  PetscFunctionBegin;
  contents->format = "PETSc ASCII";
  for (const char *line; (line = ArasTextNextLine(text));) ReadLine(&view, ArasSkipBlanks(line));
  if (!ArasTextFailed(text)) EndObject(&view);
  PetscCall(ArasFaultAgree(comm, &ArasTextSource(text)->fault));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &view.widest, 1, MPIU_INT64, MPI_MAX, comm));
  if (view.widest > contents->matrix.rows)
    ArasTextFailAt(text, contents->matrix.size_line,
                   "the matrix ends after %" PetscInt_FMT " rows, but has %" PetscInt64_FMT
                   " columns; the file is truncated, or the matrix is not square",
                   contents->matrix.rows, view.widest);
  if (!contents->matrix.rows && !contents->vectors.rows)
    ArasTextFail(text, "this view holds no entries; PETSc prints over 1024 rows only with -mat_ascii_output_large");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* hypre's IJ files, as HYPRE_IJMatrixPrint() and HYPRE_IJVectorPrint() write them: one part NAME.00000, NAME.00001, ...
   for each rank of the writer.

     matrix   first row, last row, first column, last column; then "row column value" on each line
     vector   first row, last row; then "row value" on each line

   Indices are global, and start wherever the first part starts. Ranks take whole parts if there are enough, and else
   divide the lines of each. */
#include "io/table.h"

#include <unistd.h>

enum { DIGITS = 5, MOST_PARTS = 100000 };

typedef struct {
  PetscInt64 first_row, last_row, first_column, last_column;
} Header;

typedef struct {
  ArasSource *source;
  ArasTable  *table;
  bool        vector;
  int         stem;      /* the length of the path before the number of a part */
  const char *extension; /* what follows that number */
  int         parts;
  Header     *headers;
  int         failed_part;
} Reader;

/* ---- Names and recognition ---- */

/* Where the path has ".NNNNN" at its end or before ".gz"; else NULL. */
static const char *PartSuffix(const char path[])
{
  size_t length = strlen(path);

  if (length > 3 && !strcmp(path + length - 3, ".gz")) length -= 3;
  if (length <= DIGITS) return NULL;
  const char *suffix = path + length - DIGITS - 1;
  return *suffix == '.' && strspn(suffix + 1, "0123456789") == DIGITS ? suffix : NULL;
}

const char *ArasHypreFirstPart(const char path[], char first[PETSC_MAX_PATH_LEN])
{
  if (!path || !path[0] || !access(path, F_OK)) return path;
  for (int gzipped = 0; gzipped < 2; gzipped++) {
    (void)snprintf(first, PETSC_MAX_PATH_LEN, "%s.00000%s", path, gzipped ? ".gz" : "");
    if (!access(first, F_OK)) return first;
  }
  return path;
}

static const char *PartPath(const Reader *reader, int part, char path[PETSC_MAX_PATH_LEN])
{
  (void)snprintf(path, PETSC_MAX_PATH_LEN, "%.*s.%0*d%s", reader->stem, reader->source->path, DIGITS, part,
                 reader->extension);
  return path;
}

/* Counts the integers that make up a line, and moves to the next. Gives 0 if it holds anything else, or over 4. */
static int TakeIntegers(const char **cursor, PetscInt64 numbers[4])
{
  const char *at    = *cursor + strspn(*cursor, " \t\r\n");
  int         count = 0;

  for (; !strchr("\r\n", *at); at = ArasSkipBlanks(at)) {
    at = count < 4 ? ArasParseInteger(at, &numbers[count++]) : NULL;
    if (!at || !strchr(" \t\r\n", *at)) return 0;
  }
  *cursor = at + strspn(at, " \t\r\n");
  return count;
}

static int CountWords(const char *line)
{
  int count = 0;

  for (; !strchr("\r\n,", *line); line = ArasSkipBlanks(line + strcspn(line, " \t\r\n"))) count++;
  return count;
}

bool ArasIsHypre(ArasText text, PetscInt vector_length)
{
  const char *next    = ArasTextPeek(text);
  const bool  is_part = PartSuffix(ArasTextSource(text)->path) != NULL;
  PetscInt64  header[4], row;
  const int   count = TakeIntegers(&next, header);

  if (count == 4) return CountWords(next) == 3 || (is_part && !*next);
  if (count != 2) return false;
  if (!*next) return is_part;
  /* Two plain columns look much like a vector. */
  const char *end = ArasParseInteger(next, &row);
  return end && ArasIsBlank(*end) && row == header[0] && (is_part || header[1] - header[0] + 1 == vector_length);
}

/* ---- One part ---- */

static bool ReadHeader(const Reader *reader, ArasText text, Header *header)
{
  PetscInt64  numbers[4] = {0};
  const char *line;

  while ((line = ArasTextNextLine(text)) && !*ArasSkipBlanks(line)) continue;
  if (!line || TakeIntegers(&line, numbers) != (reader->vector ? 2 : 4) || numbers[0] < 0 || numbers[2] < 0 ||
      numbers[1] < numbers[0] - 1 || numbers[3] < numbers[2] - 1)
    return ArasTextFail(text, "a part of a hypre %s must start with its first and last row%s",
                        reader->vector ? "vector" : "matrix", reader->vector ? "" : ", and its first and last column");
  *header = (Header){numbers[0], numbers[1], numbers[2], numbers[3]};
  return true;
}

static bool ReadIndex(ArasText text, const char **cursor, const char what[], PetscInt64 first, PetscInt64 last,
                      PetscInt64 *index)
{
  const char *word = ArasSkipBlanks(*cursor), *end = ArasParseInteger(word, index);

  if (!end || !ArasIsBlank(*end))
    return ArasTextFail(text, "'%s' is not a %s index with a value after it; is the file truncated?",
                        ArasExcerptOf(word, strlen(word)).text, what);
  *cursor = end;
  return (*index >= first && *index <= last) ||
         ArasTextFail(text,
                      "%s index %" PetscInt64_FMT " is out of range %" PetscInt64_FMT "..%" PetscInt64_FMT
                      "; the file is damaged, or one of the parts NAME.00000, NAME.00001, ... is missing",
                      what, *index, first, last);
}

static bool ReadEntry(const Reader *reader, ArasText text, const Header *own, const char *cursor, PetscInt64 *row)
{
  const Header *first = reader->headers, *last = first + reader->parts - 1;
  PetscInt64    column = 0;
  double        real, imaginary = 0;

  if (!ReadIndex(text, &cursor, "row", own->first_row, own->last_row, row)) return false;
  if (!reader->vector && !ReadIndex(text, &cursor, "column", first->first_column, last->last_column, &column))
    return false;
  if (!ArasTextReal(text, &cursor, &real)) return false;
  cursor = ArasSkipBlanks(cursor);
  if (*cursor == ',') {
    cursor++;
    if (!ArasCheckComplex(ArasTextSource(text), ArasTextLineNumber(text))) return false;
    if (!ArasTextReal(text, &cursor, &imaginary)) return false;
  }
  if (*ArasSkipBlanks(cursor))
    return ArasTextFail(text, "'%s' follows a complete entry; write one entry to a line",
                        ArasExcerptOf(cursor, strlen(cursor)).text);
  const ArasEntry entry = {(PetscInt)(*row - first->first_row), (PetscInt)(column - first->first_column),
                           ArasScalarOf(real, imaginary)};
  return ArasTableAppend(reader->table, entry, &ArasTextSource(text)->fault);
}

/* Reads the lines after the header. No count is stated, so a part is whole if it reaches its last row. */
static PetscErrorCode ReadEntries(const Reader *reader, ArasText text, const Header *own)
{
  MPI_Comm     comm = ArasTextSource(text)->comm;
  const size_t old  = reader->table->count;
  PetscInt64   row = 0, reached = own->first_row - 1, before, count;

  PetscFunctionBegin;
  PetscCall(ArasTextSplit(text));
  for (const char *line; (line = ArasTextNextLine(text));)
    if (*ArasSkipBlanks(line) && ReadEntry(reader, text, own, line, &row)) reached = PetscMax(reached, row);
  PetscCall(ArasTextJoin(text, NULL));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &reached, 1, MPIU_INT64, MPI_MAX, comm));
  PetscCall(ArasCountAcross(comm, (PetscInt64)(reader->table->count - old), &before, &count));
  if (reached < own->last_row || (reader->vector && count != own->last_row - own->first_row + 1))
    ArasTextFail(text,
                 "the header announces rows %" PetscInt64_FMT "..%" PetscInt64_FMT ", but the file has %" PetscInt64_FMT
                 " entries, up to row %" PetscInt64_FMT "; it is truncated, or the header is wrong",
                 own->first_row, own->last_row, count, reached);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- All parts ---- */

static bool Declare(Reader *reader)
{
  const Header *first = reader->headers, *last = first + reader->parts - 1;

  for (const Header *header = first + 1; header <= last; header++) {
    if (header->first_row == header[-1].last_row + 1) continue;
    reader->failed_part = (int)(header - first);
    return ArasFaultSet(&reader->source->fault, PETSC_ERR_FILE_UNEXPECTED, 1,
                        "this part starts at row %" PetscInt64_FMT ", but the one before ends at %" PetscInt64_FMT
                        "; if it is left from another run, remove it and those after it",
                        header->first_row, header[-1].last_row);
  }
  return ArasTableDeclare(reader->table, reader->source, 1, last->last_row - first->first_row + 1,
                          reader->vector ? 1 : last->last_column - first->first_column + 1, 0);
}

static PetscErrorCode VisitPart(Reader *reader, MPI_Comm comm, int part, bool with_entries)
{
  char       path[PETSC_MAX_PATH_LEN];
  ArasSource source;
  ArasText   text;

  PetscFunctionBegin;
  PetscCall(ArasSourceTryOpen(comm, PartPath(reader, part, path), &source));
  if (!source.fault.code) {
    PetscCall(ArasTextFromSource(&source, &text));
    ArasTextUsePlainSigns(text);
    ReadHeader(reader, text, &reader->headers[part]);
    if (with_entries) PetscCall(ReadEntries(reader, text, &reader->headers[part]));
    PetscCall(ArasTextToSource(&text, &source));
  }
  PetscCall(ArasFaultAgree(comm, &source.fault));
  if (source.fault.code) reader->failed_part = part;
  reader->source->fault = source.fault;
  source.fault.code     = PETSC_SUCCESS;
  PetscCall(ArasSourceClose(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VisitParts(Reader *reader, bool with_entries)
{
  MPI_Comm        comm     = reader->source->comm;
  const bool      together = with_entries && reader->parts < reader->source->ranks;
  const ArasRange parts    = together ? (ArasRange){0, reader->parts} : ArasOwnRange(reader->source, reader->parts);

  PetscFunctionBegin;
  for (int part = (int)parts.first; part < parts.end && !reader->source->fault.code; part++)
    PetscCall(VisitPart(reader, together ? comm : PETSC_COMM_SELF, part, with_entries));
  PetscCall(ArasFaultAgree(comm, &reader->source->fault));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &reader->failed_part, 1, MPI_INT, MPI_MIN, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts up to the first part that is missing, but at least to the one that was named. */
static PetscErrorCode CountParts(Reader *reader, int named)
{
  char path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  reader->parts = named + 1;
  while (reader->source->rank == 0 && reader->parts < MOST_PARTS &&
         !access(PartPath(reader, reader->parts, path), F_OK))
    reader->parts++;
  PetscCallMPI(MPI_Bcast(&reader->parts, 1, MPI_INT, 0, reader->source->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadParts(Reader *reader, const char suffix[])
{
  ArasSource *source = reader->source;
  char        path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  reader->stem      = (int)(suffix - source->path);
  reader->extension = suffix + 1 + DIGITS;
  PetscCall(CountParts(reader, (int)strtol(suffix + 1, NULL, 10)));
  PetscCall(PetscCalloc1(reader->parts, &reader->headers));
  PetscCall(VisitParts(reader, false));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, reader->headers, 4 * reader->parts, MPIU_INT64, MPI_SUM, source->comm));
  if (!source->fault.code && Declare(reader)) PetscCall(VisitParts(reader, true));
  PetscCall(PetscFree(reader->headers));
  /* The fault is raised under the name of its part, which is as long as the name that was given. */
  if (reader->failed_part < MOST_PARTS)
    memcpy(source->path, PartPath(reader, reader->failed_part, path), strlen(source->path));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasReadHypre(ArasText text, ArasContents *contents)
{
  const char *start = ArasTextPeek(text), *suffix = PartSuffix(ArasTextSource(text)->path);
  Header      header = {0};
  PetscInt64  numbers[4];
  Reader      reader = {.source = ArasTextSource(text), .parts = 1, .failed_part = MOST_PARTS};

  PetscFunctionBegin;
  contents->format = "hypre IJ";
  reader.vector    = TakeIntegers(&start, numbers) == 2;
  reader.table     = reader.vector ? &contents->vectors : &contents->matrix;
  if (suffix) {
    PetscCall(ReadParts(&reader, suffix));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  reader.headers = &header;
  if (ReadHeader(&reader, text, &header) && Declare(&reader)) PetscCall(ReadEntries(&reader, text, &header));
  PetscFunctionReturn(PETSC_SUCCESS);
}

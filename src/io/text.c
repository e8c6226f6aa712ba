#include "io/text.h"

#include <stdint.h>

enum { CHUNK = 1 << 17, LONGEST_LINE = 1 << 29 };

struct ArasTextData {
  ArasSource source;
  int        unit; /* bytes in a code unit: 1, 2 or 4 */
  bool       big_endian;
  uint32_t   high_surrogate; /* waits for its partner in the next chunk */

  char  *buffer; /* decoded text; [next, end) is unread, and a NUL follows it */
  size_t capacity, next, end;
  bool   exhausted, plain_signs;
  bool   has_nul, has_signs; /* whether any line so far may need a closer look */

  PetscInt64 line;
  PetscInt64 progress;     /* stored bytes consumed by the chunks so far */
  PetscInt64 first, limit; /* the positions of this rank's run */
  PetscInt64 split_from;   /* the line at which the ranks parted */
  bool       failed_before_split;
};

/* Without a byte-order mark, wide text shows by the zero bytes of its first two characters, which are ASCII. */
static void DetectEncoding(ArasText text)
{
  static const struct {
    const char *mark;
    size_t      length;
    int         unit;
    bool        big_endian;
  } marks[]                 = {{"\xEF\xBB\xBF", 3, 1, false},
                               {"\xFF\xFE\0\0", 4, 4, false},
                               {"\0\0\xFE\xFF", 4, 4, true},
                               {"\xFF\xFE", 2, 2, false},
                               {"\xFE\xFF", 2, 2, true}};
  const unsigned char *head = text->source.head;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(marks); i++) {
    if (text->source.head_size < marks[i].length || memcmp(head, marks[i].mark, marks[i].length) != 0) continue;
    text->unit          = marks[i].unit;
    text->big_endian    = marks[i].big_endian;
    text->source.offset = (PetscInt64)marks[i].length;
    return;
  }
  text->big_endian = !head[0] && head[1] && !head[2] && head[3];
  text->unit       = text->big_endian || (head[0] && !head[1] && head[2] && !head[3]) ? 2 : 1;
}

static char *AppendUtf8(char *out, uint32_t code)
{
  static const unsigned char lead[] = {0, 0xC0, 0xE0, 0xF0};

  if (code > 0x10FFFF) code = 0xFFFD;
  const int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  *out++          = (char)(lead[extra] | code >> 6 * extra);
  for (int k = extra - 1; k >= 0; k--) *out++ = (char)(0x80 | (code >> 6 * k & 0x3F));
  return out;
}

/* Writes at most CHUNK bytes of UTF-8, and returns how many. */
static size_t ReadWideChunk(ArasText text, char *start)
{
  unsigned char raw[CHUNK / 2];
  const size_t  count = ArasSourceRead(&text->source, raw, sizeof raw), unit = (size_t)text->unit;
  char         *out = start;

  for (size_t i = 0; i + unit <= count; i += unit) {
    uint32_t code = 0;

    for (size_t k = 0; k < unit; k++) code = code << 8 | raw[i + (text->big_endian ? k : unit - 1 - k)];
    if (text->high_surrogate && code >> 10 == 0x37)
      code = 0x10000 + ((text->high_surrogate & 0x3FF) << 10 | (code & 0x3FF));
    else if (text->high_surrogate) *out++ = '?';
    text->high_surrogate = code >> 10 == 0x36 ? code : 0;
    if (!text->high_surrogate) out = AppendUtf8(out, code);
  }
  if (count % unit) ArasTextFailAt(text, 0, "the file is truncated inside a UTF-%d character", 8 * text->unit);
  return (size_t)(out - start);
}

/* Moves the unread text to the front of the buffer, with room for a chunk after it. */
static bool MakeRoom(ArasText text)
{
  text->end -= text->next;
  if (text->next) memmove(text->buffer, text->buffer + text->next, text->end);
  text->next = 0;
  if (text->end + CHUNK < text->capacity) return true;
  text->capacity *= 2;
  if (text->end < LONGEST_LINE && !PetscRealloc(text->capacity, &text->buffer)) return true;
  return ArasTextFailAt(text, text->line + 1, "the line is too long; break it into several");
}

/* A CR that is last in the buffer is decided with the next chunk. */
static void ReplaceLoneReturns(ArasText text, size_t from)
{
  const char *end = text->buffer + text->end;

  for (char *c = text->buffer + from; (c = memchr(c, '\r', (size_t)(end - c))); c++)
    if (c + 1 < end && c[1] != '\n') *c = '\n';
}

static void ReadChunk(ArasText text)
{
  if (!MakeRoom(text)) return;
  const size_t old   = text->end;
  char        *start = text->buffer + old;
  const size_t count = text->unit == 1 ? ArasSourceRead(&text->source, start, CHUNK) : ReadWideChunk(text, start);

  text->end += count;
  text->buffer[text->end] = '\0';
  text->exhausted         = !count;
  text->has_nul |= memchr(start, '\0', count) != NULL;
  text->has_signs |= memchr(start, 0xC2, count) || memchr(start, 0xE2, count);
  text->progress = text->source.gzipped ? gzoffset(text->source.file) : text->source.offset;
  ReplaceLoneReturns(text, old ? old - 1 : 0);
  if (!ArasTextFailed(text) || text->source.fault.line) return;
  /* Damaged compression or encoding is reported at the line where the text breaks off. */
  text->source.fault.line = text->line + 1;
  for (size_t i = 0; i < text->end; i++) text->source.fault.line += text->buffer[i] == '\n';
}

static bool IsSeekable(ArasText text)
{
  return text->unit == 1 && !text->source.gzipped;
}

/* Where the next line lies in the stored file: exactly if the file is seekable, else to the chunk. Either way every
   rank finds the same position for a line, and positions never fall. */
static PetscInt64 Position(ArasText text)
{
  return IsSeekable(text) ? text->source.offset - (PetscInt64)(text->end - text->next) : text->progress;
}

/* Consumes a line and returns its start, or NULL at the end. */
static char *TakeLine(ArasText text, size_t *length)
{
  size_t searched = 0;

  while (!text->source.fault.code) {
    char        *start   = text->buffer + text->next;
    const size_t unread  = text->end - text->next;
    const char  *newline = memchr(start + searched, '\n', unread - searched);

    if (newline || text->exhausted) {
      *length = newline ? (size_t)(newline - start) : unread;
      text->next += *length + (newline != NULL);
      return unread ? start : NULL;
    }
    searched = unread ? unread - 1 : 0;
    ReadChunk(text);
  }
  return NULL;
}

/* Replaces U+00A0, U+2212 and U+2013. */
static void ReplaceSigns(char *line)
{
  char *out = line;

  for (const char *c = line; *c; c++) {
    const bool space = !strncmp(c, "\xC2\xA0", 2),
               minus = !strncmp(c, "\xE2\x88\x92", 3) || !strncmp(c, "\xE2\x80\x93", 3);

    *out++ = (char)(space ? ' ' : minus ? '-' : *c);
    c += space + 2 * minus;
  }
  *out = '\0';
}

void ArasTextUsePlainSigns(ArasText text)
{
  text->plain_signs = true;
}

const char *ArasTextNextLine(ArasText text)
{
  size_t length;
  char  *line = Position(text) < text->limit ? TakeLine(text, &length) : NULL;

  if (!line) return NULL;
  text->line++;
  if (text->has_nul && memchr(line, '\0', length)) {
    ArasTextFail(text, "a zero byte: this is %s",
                 length > 262 && !memcmp(line + 257, "ustar", 5) ? "a tar archive; unpack it and name the file inside"
                                                                 : "not a text file, or it is damaged");
    return NULL;
  }
  /* DOS programs end a file with Ctrl-Z. */
  while (length && (line[length - 1] == '\r' || line[length - 1] == '\x1A')) length--;
  line[length] = '\0';
  /* Files that were joined, or saved twice, have further byte-order marks. */
  while (line[0] == '\xEF' && line[1] == '\xBB' && line[2] == '\xBF') line += 3;
  if (text->has_signs && text->plain_signs) ReplaceSigns(line);
  return line;
}

PetscErrorCode ArasTextFromSource(const ArasSource *source, ArasText *text)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(text));
  **text = (struct ArasTextData){.source = *source, .capacity = 2 * (size_t)CHUNK, .limit = INT64_MAX};
  PetscCall(PetscMalloc1((*text)->capacity, &(*text)->buffer));
  if (!memcmp(source->head, "\x93NUMPY", 6))
    ArasFaultSet(&(*text)->source.fault, PETSC_ERR_FILE_UNEXPECTED, 0, "this is a NumPy file, where text is needed");
  DetectEncoding(*text);
  ReadChunk(*text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTextOpen(MPI_Comm comm, const char path[], ArasText *text)
{
  ArasSource source;

  PetscFunctionBegin;
  *text = NULL;
  PetscCall(ArasSourceOpen(comm, path, &source));
  PetscCall(ArasTextFromSource(&source, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTextToSource(ArasText *text, ArasSource *source)
{
  PetscFunctionBegin;
  *source = (*text)->source;
  PetscCall(PetscFree((*text)->buffer));
  PetscCall(PetscFree(*text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTextClose(ArasText *text)
{
  ArasSource source;

  PetscFunctionBegin;
  if (!*text) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasTextToSource(text, &source));
  PetscCall(ArasSourceClose(&source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTextSplit(ArasText text)
{
  const PetscInt64  start = Position(text), span = PetscMax(text->source.stored_size - start, 0);
  const PetscMPIInt rank = text->source.rank, size = text->source.ranks;
  size_t            length;

  PetscFunctionBegin;
  text->failed_before_split = ArasTextFailed(text);
  text->split_from          = text->line;
  text->line                = 0;
  text->first               = start + span / size * rank;
  if (rank + 1 < size) text->limit = text->first + span / size;
  if (IsSeekable(text) && text->first > start) {
    text->next = text->end = 0;
    text->exhausted        = !ArasSourceSeek(&text->source, text->first - 1);
  }
  while (Position(text) < text->first && TakeLine(text, &length)) continue;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasTextJoin(ArasText text, PetscInt64 *lines_before)
{
  ArasSource *source = &text->source;
  PetscInt64  before;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Scan(&text->line, &before, 1, MPIU_INT64, MPI_SUM, source->comm));
  before += text->split_from - text->line;
  if (source->fault.line && !text->failed_before_split) source->fault.line += before;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &text->line, 1, MPIU_INT64, MPI_SUM, source->comm));
  text->line += text->split_from;
  text->limit = -1;
  PetscCall(ArasFaultAgree(source->comm, &source->fault));
  if (lines_before) *lines_before = before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt64 ArasTextLineNumber(ArasText text)
{
  return text->line;
}

bool ArasTextLineIsOpen(ArasText text)
{
  return text->exhausted && text->next == text->end;
}

const char *ArasTextPeek(ArasText text)
{
  return text->buffer + text->next;
}

ArasSource *ArasTextSource(ArasText text)
{
  return &text->source;
}

bool ArasTextFailed(ArasText text)
{
  return text->source.fault.code != PETSC_SUCCESS;
}

bool ArasTextFail(ArasText text, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  ArasFaultSetList(&text->source.fault, PETSC_ERR_FILE_UNEXPECTED, text->line, format, arguments);
  va_end(arguments);
  return false;
}

bool ArasTextFailAt(ArasText text, PetscInt64 line, const char format[], ...)
{
  va_list arguments;

  va_start(arguments, format);
  ArasFaultSetList(&text->source.fault, PETSC_ERR_FILE_UNEXPECTED, line, format, arguments);
  va_end(arguments);
  return false;
}

bool ArasTextFailNumber(ArasText text, const char word[])
{
  if (!*word) return ArasTextFail(text, "a number is missing at the end of the line; is the file truncated?");
  return ArasTextFail(text, "'%s' %s", ArasExcerptOf(word, ArasWordLength(word)).text, ArasWhyNotNumber(word));
}

bool ArasTextReal(ArasText text, const char **cursor, double *value)
{
  const char *word = ArasSkipBlanks(*cursor), *end = ArasParseReal(word, value);

  if (!end || (*end && !ArasIsBlank(*end))) return ArasTextFailNumber(text, word);
  *cursor = end;
  return true;
}

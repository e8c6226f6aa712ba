#include "io/fortran.h"

#include <math.h>

enum { WIDEST_FIELD = 100, LONGEST_FORMAT = 64 };

/* The count that starts here, or `otherwise`. Large counts saturate. */
static int TakeCount(const char **cursor, int otherwise)
{
  int count = 0;

  if (!ArasIsDigit(**cursor)) return otherwise;
  for (; ArasIsDigit(**cursor); ++*cursor) count = PetscMin(10 * count + (**cursor - '0'), 9999);
  return count;
}

/* Parses "20.12e3" and the like, after a descriptor's letter. */
static void TakeDescriptor(const char **cursor, ArasFortranFormat *format)
{
  if (**cursor == 's' || **cursor == 'n') ++*cursor;
  format->width += TakeCount(cursor, -9999);
  if (**cursor != '.') return;
  ++*cursor;
  format->decimals = TakeCount(cursor, 0);
  if (**cursor != 'e') return;
  ++*cursor;
  (void)TakeCount(cursor, 0);
}

/* Interprets a format in lower case without blanks. It may have one descriptor, repeated, with scaling and spacing. */
static bool Interpret(const char *cursor, ArasFortranFormat *format)
{
  format->per_line = 1;
  while (*cursor) {
    const bool negative = *cursor == '-';

    cursor += negative;
    const int  count  = TakeCount(&cursor, 1);
    const char letter = *cursor++;
    if (!letter || !strchr("(),pxiedfg", letter) || (format->letter && !strchr("),x", letter))) return false;
    if (letter == 'p') format->scale = negative ? -count : count;
    else if (letter == 'x' && format->per_line == 1 && !format->letter) format->indent += count;
    else if (letter == 'x') format->width += count;
    else format->per_line = PetscMin(format->per_line * count, 9999);
    if (!strchr("iedfg", letter)) continue;
    format->letter = letter;
    TakeDescriptor(&cursor, format);
  }
  return format->letter && format->per_line >= 1 && format->per_line <= ARAS_MOST_FIELDS && format->width >= 1 &&
         format->width <= WIDEST_FIELD;
}

bool ArasFortranParseFormat(ArasText text, const char **cursor, ArasFortranFormat *format)
{
  const char *start = strchr(*cursor, '('), *end = start;
  char        packed[LONGEST_FORMAT] = "";
  int         depth = 0, used = 0;

  *format = (ArasFortranFormat){0};
  if (!start) return true;
  do {
    depth += (*end == '(') - (*end == ')');
    if (!ArasIsBlank(*end)) packed[used++] = (char)(*end >= 'A' && *end <= 'Z' ? *end | 32 : *end);
  } while (*++end && depth && used < LONGEST_FORMAT - 1);
  *cursor = end;
  if (!depth && Interpret(packed, format)) return true;
  return ArasTextFail(text, "the Fortran format '%s' is not understood; use a form such as (10I8) or (1P,4E20.12)",
                      ArasExcerptOf(start, (size_t)(end - start)).text);
}

const char *ArasFortranNextLine(ArasText text)
{
  const char *line;

  while ((line = ArasTextNextLine(text)) && !*ArasSkipBlanks(line)) continue;
  if (!line) ArasTextFail(text, "the file is truncated: it ends before all that its header announces");
  return line;
}

/* A field without its blanks, and with the E that Fortran drops from a three-digit exponent. */
typedef struct {
  char text[2 * WIDEST_FIELD + 16];
  int  length;
  bool has_point, has_exponent;
} Field;

static void Pack(const char *start, size_t width, Field *field)
{
  field->length    = 0;
  field->has_point = field->has_exponent = false;
  for (const char *c = start; c < start + PetscMin(width, (size_t)WIDEST_FIELD); c++) {
    if (ArasIsBlank(*c)) continue;
    const bool letter = (*c | 32) == 'e' || (*c | 32) == 'd';
    const bool sign   = (*c == '+' || *c == '-') && field->has_point && !field->has_exponent;
    if (sign) field->text[field->length++] = 'e';
    field->text[field->length++] = *c;
    field->has_exponent |= letter || sign;
    field->has_point |= *c == '.';
  }
  field->text[field->length] = '\0';
}

/* Applies Fortran's rules of input: the scale counts only without an exponent, and F may imply the decimal point. */
static bool Evaluate(const ArasFortranFormat *format, Field *field, double *value)
{
  const char *end = ArasParseReal(field->text, value);

  if (!end || *end) return false;
  if (format->letter == 'i') return *value == floor(*value) && fabs(*value) < 1e15;
  if (field->has_exponent || *value == 0) return true;
  if (!field->has_point && format->decimals && format->letter != 'f') return false;
  const int shift = format->scale + (field->has_point ? 0 : format->decimals);
  if (!shift) return true;
  (void)snprintf(field->text + field->length, 14, "e%d", -shift);
  return ArasParseReal(field->text, value) != NULL;
}

/* Many writers keep to the count of their format but not to its widths, so words are tried first. */
static bool ParseWords(ArasFortranArray *array, const char *line, int count)
{
  Field field;

  for (int k = 0; k < count; k++) {
    line                = ArasSkipBlanks(line);
    const size_t length = ArasWordLength(line);
    Pack(line, length, &field);
    if (length > WIDEST_FIELD || !Evaluate(&array->format, &field, &array->items[k])) return false;
    line += length;
  }
  return !*ArasSkipBlanks(line);
}

static bool FailField(const ArasFortranArray *array, const Field *field, int k)
{
  const ArasExcerpt excerpt = ArasExcerptOf(field->text, strlen(field->text));
  double            value;
  const char       *end = ArasParseReal(field->text, &value);

  if (!field->length)
    return ArasTextFail(
        array->text, "field %d is missing; the file is truncated, or its header's formats and counts are wrong", k + 1);
  if (!end || *end) return ArasTextFailNumber(array->text, field->text);
  if (array->format.letter == 'i')
    return ArasTextFail(array->text, "'%s' is not an index; check the header's counts", excerpt.text);
  return ArasTextFail(array->text, "'%s' has no decimal point, so the format would scale it; add one", excerpt.text);
}

/* Digits parted by a blank are two numbers out of step with the format, not one. */
static bool SplitsDigits(const char *start, size_t width)
{
  char previous = ' ';

  for (size_t i = 1; i < width; i++) {
    if (!ArasIsBlank(start[i - 1])) previous = start[i - 1];
    else if (ArasIsDigit(previous) && !ArasIsBlank(start[i])) return true;
  }
  return false;
}

static bool ParseColumns(ArasFortranArray *array, const char *line, int count)
{
  const ArasFortranFormat *format = &array->format;
  const size_t             length = strlen(line);
  Field                    field;

  for (int k = 0; k < count; k++) {
    const size_t start = PetscMin((size_t)(format->indent + k * format->width), length);
    const size_t width = PetscMin((size_t)format->width, length - start);

    if (SplitsDigits(line + start, width))
      return ArasTextFail(array->text,
                          "the line does not hold %d finite numbers of width %d, as the header's format says", count,
                          format->width);
    Pack(line + start, width, &field);
    if (!Evaluate(format, &field, &array->items[k])) return FailField(array, &field, k);
  }
  return true;
}

/* Whether the last number on a line has lost all or part of the exponent that E and D always write. */
static bool IsCutShort(const ArasFortranFormat *format, const char *line, int count)
{
  const char *point = strrchr(line, '.');

  if ((format->letter != 'e' && format->letter != 'd') || !point ||
      strlen(line) >= (size_t)count * (size_t)format->width)
    return false;
  const size_t decimals = strspn(point + 1, "0123456789"), tail = ArasWordLength(point + 1 + decimals);
  if (tail) return decimals >= (size_t)format->decimals && tail < 4 && strpbrk(point, "+-");
  return decimals >= (size_t)format->decimals || strpbrk(line, "EeDd") || line[0] == ' ';
}

static const char *Advance(ArasFortranArray *array)
{
  array->first = array->end;
  array->end   = PetscMin(array->first + array->format.per_line, array->length);
  return ArasFortranNextLine(array->text);
}

bool ArasFortranGet(ArasFortranArray *array, PetscInt64 position, double *value)
{
  while (position >= array->end) {
    const char *line  = Advance(array);
    const int   count = (int)(array->end - array->first);

    if (!line) return false;
    if (position >= array->end) continue;
    if (!ParseWords(array, line, count) && !ParseColumns(array, line, count)) return false;
    if (ArasTextLineIsOpen(array->text) && IsCutShort(&array->format, line, count))
      return ArasTextFail(array->text, "the file is truncated inside its last number");
  }
  *value = array->items[position - array->first];
  return true;
}

bool ArasFortranFinish(ArasFortranArray *array)
{
  while (array->end < array->length)
    if (!Advance(array)) return false;
  return !ArasTextFailed(array->text);
}

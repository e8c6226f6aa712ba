/* The words, numbers and records of a deck. */
#include "io/deck.h"

#include <ctype.h>
#include <fnmatch.h>
#include <strings.h>

enum { PROGRESS_LINES = 1 << 14 };

static bool IsComment(const char text[])
{
  return (text[0] == '-' && text[1] == '-') || text[0] == '#' || text[0] == '%';
}

static bool EndsWord(const char text[])
{
  return ArasIsBlank(*text) || !*text || *text == '/' || IsComment(text);
}

static bool StartsWith(const char line[], const char word[])
{
  line = ArasSkipBlanks(line);
  return (*line | 32) == (*word | 32) && strncasecmp(line, word, strlen(word)) == 0 && EndsWord(line + strlen(word));
}

/* SKIP300 is meant for the compositional simulator, so its lines are read. */
static const char *NextLine(ArasDeck *deck)
{
  const char *line = ArasTextNextLine(deck->text);

  if (deck->request->progress && ArasTextLineNumber(deck->text) % PROGRESS_LINES == 0)
    deck->request->progress(deck->request->context, ArasTextSource(deck->text)->path,
                            ArasTextSource(deck->text)->offset);
  if (!line || !isalpha((unsigned char)*ArasSkipBlanks(line))) return line;
  if (StartsWith(line, "SKIP") || StartsWith(line, "SKIP100"))
    while (line && !StartsWith(line, "ENDSKIP")) line = ArasTextNextLine(deck->text);
  return line && (StartsWith(line, "ENDSKIP") || StartsWith(line, "SKIP300")) ? "" : line;
}

bool ArasDeckNextWord(ArasDeck *deck)
{
  while (deck->cursor && !ArasTextFailed(deck->text)) {
    deck->cursor = ArasSkipBlanks(deck->cursor);
    if (*deck->cursor && !IsComment(deck->cursor)) return true;
    deck->cursor = NextLine(deck);
  }
  return false;
}

size_t ArasDeckWordLength(const ArasDeck *deck)
{
  size_t length = 0;

  while (!EndsWord(deck->cursor + length)) length++;
  return length;
}

bool ArasDeckAtKeyword(const ArasDeck *deck)
{
  char *end;

  if (*deck->cursor < 'A' || !isalpha((unsigned char)*deck->cursor)) return false;
  (void)strtod(deck->cursor, &end);
  return !EndsWord(end);
}

void ArasDeckReadName(ArasDeck *deck, char name[ARAS_NAME])
{
  const char  quote  = *deck->cursor;
  const char *closed = quote == '\'' || quote == '"' ? strchr(deck->cursor + 1, quote) : NULL;
  const char *end    = closed ? closed + 1 : deck->cursor + ArasDeckWordLength(deck);
  int         length = 0;

  for (; deck->cursor < end; deck->cursor++) {
    const unsigned char letter = (unsigned char)*deck->cursor;

    if (length < ARAS_NAME - 1 && !strchr("'\" ", letter))
      name[length++] = (char)(letter > ' ' && letter < 127 ? toupper(letter) : '_');
  }
  name[length] = '\0';
}

bool ArasDeckTakeSlash(ArasDeck *deck)
{
  if (!ArasDeckNextWord(deck) || *deck->cursor != '/') return false;
  deck->cursor = "";
  return true;
}

bool ArasDeckReadRun(ArasDeck *deck, PetscInt64 *repeats, double *value)
{
  const char *word = deck->cursor, *end = ArasParseReal(word, value);

  *repeats = 1;
  if (end && *end == '*') {
    if (ArasParseInteger(word, repeats) != end || *repeats < 1)
      return ArasTextFail(deck->text, "the count in '%s' is no positive whole number",
                          ArasExcerptOf(word, ArasDeckWordLength(deck)).text);
    word   = end + 1;
    *value = NAN;
    end    = EndsWord(word) ? word : ArasParseReal(word, value);
  }
  if (!end || !EndsWord(end)) return ArasTextFailNumber(deck->text, word);
  deck->cursor = end;
  return true;
}

/* Takes the count and the star of n*item, n* or a lone star. */
static PetscInt64 TakeRepeats(ArasDeck *deck)
{
  PetscInt64  repeats = 1;
  const char *end     = ArasIsDigit(*deck->cursor) ? ArasParseInteger(deck->cursor, &repeats) : deck->cursor;

  if (!end || *end != '*' || (end == deck->cursor && !EndsWord(end + 1))) return 1;
  deck->cursor = end + 1;
  return repeats;
}

bool ArasDeckReadRecord(ArasDeck *deck, const char keyword[], ArasRecord *record)
{
  *record = (ArasRecord){.keyword = keyword};
  while (!ArasDeckTakeSlash(deck)) {
    char item[ARAS_NAME];

    if (!ArasDeckNextWord(deck))
      return ArasTextFail(deck->text, "this record of %s is incomplete, or a closing slash is missing", keyword);
    PetscInt64 repeats = TakeRepeats(deck);

    ArasDeckReadName(deck, item);
    for (; repeats > 0 && record->count < ARAS_MOST_ITEMS; repeats--)
      memcpy(record->items[record->count++], item, strlen(item) + 1);
  }
  return true;
}

bool ArasDeckNextRecord(ArasDeck *deck, const char keyword[], ArasRecord *record)
{
  return ArasDeckReadRecord(deck, keyword, record) && record->count > 0;
}

PetscReal ArasDeckNumber(ArasDeck *deck, const ArasRecord *record, int item, PetscReal otherwise)
{
  double      value;
  const char *end = ArasParseReal(record->items[item], &value);

  if (end && !*end) return value;
  if (record->items[item][0])
    ArasTextFail(deck->text, "item %d of %s must be a number, not '%s'. Is a slash missing?", item + 1, record->keyword,
                 record->items[item]);
  return otherwise;
}

PetscReal ArasDeckRequired(ArasDeck *deck, const ArasRecord *record, int item)
{
  if (!record->items[item][0])
    ArasTextFail(deck->text, "this record of %s is incomplete: give item %d", record->keyword, item + 1);
  return ArasDeckNumber(deck, record, item, 0);
}

PetscInt ArasDeckIndex(ArasDeck *deck, const ArasRecord *record, int item, int axis, PetscInt otherwise)
{
  const PetscReal value = otherwise < 0 ? ArasDeckRequired(deck, record, item) : ArasDeckNumber(deck, record, item, 0);
  const PetscInt  size  = deck->model->window.size[axis];

  if (value == 0 && otherwise >= 0) return otherwise;
  if (value >= 1 && value <= (PetscReal)size && value == floor(value)) return (PetscInt)value - 1;
  ArasTextFail(deck->text, "item %d of %s is %g, but cells along %c count from 1 to %ld", item + 1, record->keyword,
               value, "xyz"[axis], (long)size);
  return 0;
}

bool ArasDeckRegion(ArasDeck *deck, const ArasRecord *record, int first, ArasRegion *region)
{
  for (int axis = 0; axis < 3; axis++) {
    const PetscInt  size = deck->model->window.size[axis];
    const PetscReal low  = ArasDeckNumber(deck, record, first + 2 * axis, (PetscReal)region->low[axis] + 1);
    const PetscReal high = ArasDeckNumber(deck, record, first + 2 * axis + 1, (PetscReal)region->high[axis]);

    if (low < 1 || high < low || high > (PetscReal)size || low != floor(low) || high != floor(high))
      return ArasTextFail(deck->text, "the box runs from %g to %g along %c, but the grid from 1 to %ld", low, high,
                          "xyz"[axis], (long)size);
    region->low[axis]  = (PetscInt)low - 1;
    region->high[axis] = (PetscInt)high;
  }
  return !ArasTextFailed(deck->text);
}

bool ArasNameMatches(const char name[], const char pattern[])
{
  return fnmatch(pattern, name, FNM_NOESCAPE) == 0;
}

bool ArasIsListed(const char name[], const char list[])
{
  while (list && *list) {
    const size_t length             = strcspn(list, " ,");
    char         pattern[ARAS_NAME] = "";

    for (size_t n = 0; n < length && n < ARAS_NAME - 1; n++) pattern[n] = (char)toupper((unsigned char)list[n]);
    if (length > 0 && ArasNameMatches(name, pattern)) return true;
    list += length + (list[length] != '\0');
  }
  return false;
}

/* The keywords of Eclipse GRDECL that set permeability and active cells. Others are skipped and listed, but for those
   that would change the permeability in a way that is not read here. */
#include "io/deck.h"

#include <ctype.h>

enum { NAME = 24, MOST_DEPTH = 16 };

typedef enum { COPY, MULTIPLY, ADD, EQUALS, OPERATIONS } Operation;

static const char *const OPERATION_NAMES[OPERATIONS] = {"COPY", "MULTIPLY", "ADD", "EQUALS"};
static const char *const STRUCTURE[]                 = {"BOX", "ENDBOX", "DIMENS", "SPECGRID", "INCLUDE", "END"};
static const char *const SILENT[]                    = {"ECHO", "NOECHO", "GRID", "RUNSPEC"};
static const char *const REFUSED[] = {"OPERATE",  "OPERATER", "COPYBOX",  "COPYREG", "MULTIREG", "ADDREG",
                                      "EQUALREG", "MINVALUE", "MAXVALUE", "IMPORT",  "CARFIN"};

static int Position(const char name[], const char *const list[], size_t count)
{
  for (size_t n = 0; n < count; n++)
    if (strcmp(name, list[n]) == 0) return (int)n;
  return -1;
}

#define FIND(name, list) Position(name, list, PETSC_STATIC_ARRAY_LENGTH(list))

/* Takes the word at the cursor in capitals, without its quotes and the blanks inside them. */
static void ReadName(ArasDeck *deck, char name[NAME])
{
  const char  quote  = *deck->cursor;
  const char *closed = quote == '\'' || quote == '"' ? strchr(deck->cursor + 1, quote) : NULL;
  const char *end    = closed ? closed + 1 : deck->cursor + ArasDeckWordLength(deck);
  int         length = 0;

  for (; deck->cursor < end; deck->cursor++)
    if (length < NAME - 1 && !strchr("'\" ", *deck->cursor))
      name[length++] = (char)toupper((unsigned char)*deck->cursor);
  name[length] = '\0';
}

/* Whether the record ends here. What follows the slash on its line is a comment. */
static bool TakeSlash(ArasDeck *deck)
{
  if (!ArasDeckNextWord(deck) || *deck->cursor != '/') return false;
  deck->cursor = "";
  return true;
}

static bool ExpectItem(ArasDeck *deck, const char keyword[])
{
  return (ArasDeckNextWord(deck) && *deck->cursor != '/') ||
         ArasTextFail(deck->text, "this record of %s is incomplete, or a closing slash is missing", keyword);
}

/* Reads whole numbers, n*number and the defaults n*, until `count` are there or a slash comes. */
static bool ReadIntegers(ArasDeck *deck, const char keyword[], int count, PetscInt64 items[])
{
  for (int n = 0; n < count && ArasDeckNextWord(deck) && *deck->cursor != '/';) {
    const char *end   = deck->cursor + ArasDeckWordLength(deck);
    PetscInt64  value = 0, repeats = 1;
    const char *at       = *deck->cursor == '*' ? deck->cursor : ArasParseInteger(deck->cursor, &value);
    bool        defaults = false;

    if (at && *at == '*') {
      repeats  = at == deck->cursor ? 1 : value;
      defaults = ++at == end;
      if (!defaults) at = ArasParseInteger(at, &value);
    }
    if (at != end || repeats < 1)
      return ArasTextFail(deck->text, "%s needs a whole number or a slash here, not '%s'", keyword,
                          ArasExcerptOf(deck->cursor, end - deck->cursor).text);
    for (; repeats > 0 && n < count; repeats--, n++)
      if (!defaults) items[n] = value;
    deck->cursor = end;
  }
  return true;
}

/* Reads I1 I2 J1 J2 K1 K2 and the slash. Items that are left out keep their value. */
static bool ReadRegion(ArasDeck *deck, const char keyword[], ArasRegion *region)
{
  PetscInt64 items[6];

  for (int n = 0; n < 6; n++) items[n] = n % 2 ? region->high[n / 2] : region->low[n / 2] + 1;
  if (!ReadIntegers(deck, keyword, 6, items)) return false;
  for (int axis = 0; axis < 3; axis++) {
    const PetscInt64 low = items[2 * axis], high = items[2 * axis + 1];

    if (low < 1 || high < low || high > deck->box->size[axis])
      return ArasTextFail(deck->text,
                          "the box runs from %lld to %lld along %c, but the grid from 1 to %ld. Check -grid",
                          (long long)low, (long long)high, "xyz"[axis], (long)deck -> box -> size[axis]);
    region->low[axis]  = (PetscInt)low - 1;
    region->high[axis] = (PetscInt)high;
  }
  return TakeSlash(deck) || ArasTextFail(deck->text, "a slash must end this record of %s", keyword);
}

static void ReadArray(ArasDeck *deck, ArasProperty property)
{
  const PetscInt64 cells = ArasRegionCells(&deck->region), begun = ArasTextLineNumber(deck->text);
  PetscInt64       surplus_line;
  const PetscInt64 total = ArasDeckReadValues(deck, property, 1, &surplus_line);

  if (total < cells && ArasDeckNextWord(deck) && *deck->cursor != '/')
    ArasTextFail(deck->text, "'%s' is no number, and %s has only %lld of its %lld values",
                 ArasExcerptOf(deck->cursor, ArasDeckWordLength(deck)).text, ArasPropertyNames[property],
                 (long long)total, (long long)cells);
  if (total != cells)
    ArasTextFailAt(deck->text, surplus_line ? surplus_line : ArasTextLineNumber(deck->text),
                   "%s, from line %lld on, has %lld values for %lld cells. Check -grid", ArasPropertyNames[property],
                   (long long)begun, (long long)total, (long long)cells);
  if (!TakeSlash(deck))
    ArasTextFail(deck->text, "a slash must end the values of %s. Is the file complete?", ArasPropertyNames[property]);
}

static void Ignore(ArasDeck *deck, const char name[])
{
  const size_t length = strlen(deck->ignored);
  char         entry[NAME + 1];

  (void)snprintf(entry, sizeof entry, " %s", ArasExcerptOf(name, strlen(name)).text[0] == '\\' ? "?" : name);
  if (!strstr(deck->ignored, entry) && length + strlen(entry) < sizeof deck->ignored)
    memcpy(deck->ignored + length, entry, strlen(entry) + 1);
}

static void Operate(ArasDeck *deck, Operation operation, const ArasRegion *region, int target, int source,
                    double number)
{
  const PetscInt *start = deck->box->start, *count = deck->box->count;
  PetscInt        low[3], high[3];

  for (int axis = 0; axis < 3; axis++) {
    low[axis]  = PetscMax(region->low[axis] - start[axis], 0);
    high[axis] = PetscMin(region->high[axis] - start[axis], count[axis]);
  }
  for (PetscInt k = low[2]; k < high[2]; k++)
    for (PetscInt j = low[1]; j < high[1]; j++)
      for (PetscInt i = low[0]; i < high[0]; i++) {
        const PetscInt  n   = i + count[0] * (j + count[1] * k);
        const PetscReal old = deck->values[source][n];

        deck->values[target][n] = operation == EQUALS ? number : operation == ADD ? old + number : old * number;
      }
  deck->set_at[target] = ArasTextLineNumber(deck->text);
}

static bool ReadOperand(ArasDeck *deck, double *number)
{
  const char *end = ArasParseReal(deck->cursor, number);

  if (end != deck->cursor + ArasDeckWordLength(deck)) return ArasTextFailNumber(deck->text, deck->cursor);
  deck->cursor = end;
  return true;
}

/* SOURCE TARGET [box] / for COPY, and TARGET NUMBER [box] / for the others. */
static bool ReadOperation(ArasDeck *deck, Operation operation, ArasRegion *region)
{
  const char *keyword = OPERATION_NAMES[operation];
  char        first[NAME], second[NAME];
  double      number = 1;

  if (!ExpectItem(deck, keyword)) return false;
  ReadName(deck, first);
  if (!ExpectItem(deck, keyword)) return false;
  if (operation == COPY) ReadName(deck, second);
  else if (!ReadOperand(deck, &number)) return false;
  if (!ReadRegion(deck, keyword, region)) return false;
  const int source = FIND(first, ArasPropertyNames),
            target = operation == COPY ? FIND(second, ArasPropertyNames) : source;

  if (target < 0) {
    Ignore(deck, operation == COPY ? second : first);
    return true;
  }
  if (operation != EQUALS && (source < 0 || !deck->set_at[source]))
    return ArasTextFail(deck->text, "%s needs %s, which has not been read. Give it first", keyword, first);
  if (operation == MULTIPLY && number < 0) return ArasTextFail(deck->text, "the factor %g is negative", number);
  if (operation == EQUALS && !ArasDeckCheckValue(deck, target, number)) return false;
  Operate(deck, operation, region, target, source, number);
  return true;
}

/* A record without a box takes that of the record before it. */
static void ReadOperations(ArasDeck *deck, Operation operation)
{
  ArasRegion region = deck->region;

  while (!TakeSlash(deck) && ReadOperation(deck, operation, &region)) continue;
}

static void CheckDimensions(ArasDeck *deck, const char keyword[])
{
  const PetscInt *size    = deck->box->size;
  PetscInt64      item[3] = {1, 1, 1};

  if (ReadIntegers(deck, keyword, 3, item) && (item[0] != size[0] || item[1] != size[1] || item[2] != size[2]))
    ArasTextFail(deck->text, "%s states another grid than %ldx%ldx%ld. Give -grid %lldx%lldx%lld", keyword,
                 (long)size[0], (long)size[1], (long)size[2], (long long)item[0], (long long)item[1],
                 (long long)item[2]);
  while (ArasDeckNextWord(deck) && !TakeSlash(deck)) deck->cursor += ArasDeckWordLength(deck);
}

/* The path of an included file, which is relative to the folder of the one that names it. */
static bool ReadPath(ArasDeck *deck, char path[PETSC_MAX_PATH_LEN])
{
  if (!ExpectItem(deck, "INCLUDE")) return false;
  const char  *outer = ArasTextSource(deck->text)->path, *folder_end = strrchr(outer, '/');
  const bool   quoted = *deck->cursor == '\'' || *deck->cursor == '"';
  const char  *name   = deck->cursor + quoted;
  const size_t length = strcspn(name, quoted ? "'\"" : " \t");

  (void)snprintf(path, PETSC_MAX_PATH_LEN, "%.*s%.*s", folder_end && *name != '/' ? (int)(folder_end + 1 - outer) : 0,
                 outer, (int)length, name);
  deck->cursor = name + length + (quoted && name[length]);
  if (!TakeSlash(deck)) return ArasTextFail(deck->text, "a slash must follow the name of the included file");
  return deck->depth < MOST_DEPTH || ArasTextFail(deck->text, "files include each other without end");
}

/* A fault of the inner file becomes one of the outer, so that the message names both. */
static PetscErrorCode Include(ArasDeck *deck)
{
  ArasDeck  inner = *deck;
  char      path[PETSC_MAX_PATH_LEN];
  PetscBool readable;

  PetscFunctionBegin;
  if (!ReadPath(deck, path)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscTestFile(path, 'r', &readable));
  if (!readable) ArasTextFail(deck->text, "the included file %s cannot be read", path);
  PetscCall(ArasFaultAgree(deck->box->comm, &ArasTextSource(deck->text)->fault));
  if (ArasTextFailed(deck->text)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasTextOpen(deck->box->comm, path, &inner.text));
  ArasTextUsePlainSigns(inner.text);
  inner.cursor = "";
  inner.depth++;
  PetscCall(ArasDeckReadKeywords(&inner));
  ArasFault *fault = &ArasTextSource(inner.text)->fault;

  if (fault->code && strncmp(fault->message, "in ", 3) == 0) ArasTextFail(deck->text, "%s", fault->message);
  if (fault->code) ArasTextFail(deck->text, "in %s:%lld: %s", path, (long long)fault->line, fault->message);
  *fault = (ArasFault){0};
  PetscCall(ArasTextClose(&inner.text));
  for (int property = 0; property < ARAS_PROPERTIES; property++)
    if (inner.set_at[property]) deck->set_at[property] = ArasTextLineNumber(deck->text);
  deck->region = inner.region;
  memcpy(deck->ignored, inner.ignored, sizeof deck->ignored);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Skips lines up to one that begins with a keyword that is read here, or that holds nothing but a name. */
static void SkipUnknown(ArasDeck *deck)
{
  for (deck->cursor = ""; ArasDeckNextWord(deck); deck->cursor = "") {
    const char *start = deck->cursor;
    char        name[NAME];

    if (!isalpha((unsigned char)*start)) continue;
    ReadName(deck, name);
    const char *rest = ArasSkipBlanks(deck->cursor);

    deck->cursor = start;
    if (!*rest || strncmp(rest, "--", 2) == 0 || FIND(name, ArasPropertyNames) >= 0 ||
        FIND(name, OPERATION_NAMES) >= 0 || FIND(name, STRUCTURE) >= 0)
      return;
  }
}

static PetscErrorCode ReadKeyword(ArasDeck *deck, const char name[])
{
  PetscFunctionBegin;
  if (FIND(name, ArasPropertyNames) >= 0) ReadArray(deck, FIND(name, ArasPropertyNames));
  else if (FIND(name, OPERATION_NAMES) >= 0) ReadOperations(deck, FIND(name, OPERATION_NAMES));
  else if (strcmp(name, "BOX") == 0) ReadRegion(deck, name, &deck->region);
  else if (strcmp(name, "ENDBOX") == 0) deck->region = ArasDeckWholeGrid(deck);
  else if (strcmp(name, "DIMENS") == 0 || strcmp(name, "SPECGRID") == 0) CheckDimensions(deck, name);
  else if (strcmp(name, "INCLUDE") == 0) PetscCall(Include(deck));
  else if (strcmp(name, "END") == 0) deck->cursor = NULL;
  else if (FIND(name, REFUSED) >= 0)
    ArasTextFail(deck->text, "%s is not supported, and may change the permeability. Export the final arrays instead",
                 name);
  else if (FIND(name, SILENT) < 0) {
    Ignore(deck, name);
    SkipUnknown(deck);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDeckReadKeywords(ArasDeck *deck)
{
  char name[NAME];

  PetscFunctionBegin;
  while (ArasDeckNextWord(deck)) {
    if (TakeSlash(deck)) continue;
    if (!isalpha((unsigned char)*deck->cursor)) {
      ArasTextFail(deck->text, "a keyword should stand here, not '%s'. Does a slash come too early?",
                   ArasExcerptOf(deck->cursor, ArasDeckWordLength(deck)).text);
      break;
    }
    ReadName(deck, name);
    PetscCall(ReadKeyword(deck, name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

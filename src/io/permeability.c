/* Lists of cell values, which are the whole of a plain file and the body of a GRDECL keyword. */
#include "io/deck.h"

#include <ctype.h>

const char *const ArasPropertyNames[ARAS_PROPERTIES] = {"PERMX", "PERMY", "PERMZ", "ACTNUM"};

static bool IsComment(const char text[])
{
  return (text[0] == '-' && text[1] == '-') || text[0] == '#' || text[0] == '%';
}

static bool EndsWord(const char text[])
{
  return !*text || ArasIsBlank(*text) || *text == '/' || IsComment(text);
}

bool ArasDeckNextWord(ArasDeck *deck)
{
  while (deck->cursor && !ArasTextFailed(deck->text)) {
    deck->cursor = ArasSkipBlanks(deck->cursor);
    if (*deck->cursor && !IsComment(deck->cursor)) return true;
    deck->cursor = ArasTextNextLine(deck->text);
  }
  return false;
}

size_t ArasDeckWordLength(const ArasDeck *deck)
{
  size_t length = 0;

  while (!EndsWord(deck->cursor + length)) length++;
  return length;
}

PetscInt64 ArasRegionCells(const ArasRegion *region)
{
  PetscInt64 cells = 1;

  for (int axis = 0; axis < 3; axis++) cells *= region->high[axis] - region->low[axis];
  return cells;
}

ArasRegion ArasDeckWholeGrid(const ArasDeck *deck)
{
  return (ArasRegion){.high = {deck->box->size[0], deck->box->size[1], deck->box->size[2]}};
}

bool ArasDeckCheckValue(ArasDeck *deck, ArasProperty property, double value)
{
  if (property != ARAS_ACTNUM)
    return value >= 0 || ArasTextFail(deck->text, "the permeability %g is negative. Use 0 for a closed cell", value);
  return value == 0 || value == 1 || value == 2 || value == 3 ||
         ArasTextFail(deck->text, "%g does not tell whether a cell is active. Use 1 or 0", value);
}

/* Reads a number or n*value. */
static bool ReadRun(ArasDeck *deck, PetscInt64 *repeats, double *value)
{
  const char *word = deck->cursor, *end = ArasParseReal(word, value);

  *repeats = 1;
  if (end && *end == '*') {
    if (ArasParseInteger(word, repeats) != end || *repeats < 1)
      return ArasTextFail(deck->text, "the count in '%s' is no positive whole number",
                          ArasExcerptOf(word, ArasDeckWordLength(deck)).text);
    if (EndsWord(end + 1)) return ArasTextFail(deck->text, "a value must follow the star: cells have no default");
    word = end + 1;
    end  = ArasParseReal(word, value);
  }
  if (!end || !EndsWord(end)) return ArasTextFailNumber(deck->text, word);
  deck->cursor = end;
  return true;
}

/* Stores a value if the cell is this rank's, and moves on. Returns whether that completed the region. */
static bool Store(const ArasDeck *deck, PetscReal values[], PetscInt cell[3], double value)
{
  const PetscInt *start = deck->box->start, *count = deck->box->count;
  const PetscInt  i = cell[0] - start[0], j = cell[1] - start[1], k = cell[2] - start[2];

  if (i >= 0 && i < count[0] && j >= 0 && j < count[1] && k >= 0 && k < count[2])
    values[i + count[0] * (j + count[1] * k)] = value;
  for (int axis = 0; axis < 3; axis++) {
    if (++cell[axis] < deck->region.high[axis]) return false;
    cell[axis] = deck->region.low[axis];
  }
  return true;
}

/* Whether the word at the cursor is made of letters, and no spelling of NaN or infinity. */
static bool AtKeyword(const ArasDeck *deck)
{
  char *end;

  if (!isalpha((unsigned char)*deck->cursor)) return false;
  (void)strtod(deck->cursor, &end);
  return !EndsWord(end);
}

PetscInt64 ArasDeckReadValues(ArasDeck *deck, ArasProperty first, int count, PetscInt64 *surplus_line)
{
  PetscInt   cell[3] = {deck->region.low[0], deck->region.low[1], deck->region.low[2]};
  PetscInt64 total   = 0, repeats;
  double     value;
  int        done = 0;

  *surplus_line = 0;
  while (ArasDeckNextWord(deck) && *deck->cursor != '/' && !AtKeyword(deck) && ReadRun(deck, &repeats, &value) &&
         ArasDeckCheckValue(deck, first, value)) {
    total += PetscMin(repeats, INT64_MAX - total);
    for (; repeats > 0 && done < count; repeats--)
      if (Store(deck, deck->values[first + done], cell, value))
        deck->set_at[first + done++] = ArasTextLineNumber(deck->text);
    if (repeats > 0 && !*surplus_line) *surplus_line = ArasTextLineNumber(deck->text);
  }
  return total;
}

/* One value for each cell, or for permeability all kx, all ky and all kz; a 2D grid may lack kz. */
static void ReadPlain(ArasDeck *deck, ArasProperty first)
{
  const PetscInt  *size  = deck->box->size;
  const PetscInt64 cells = ArasRegionCells(&deck->region);
  const int        most  = first == ARAS_ACTNUM ? 1 : 3;
  PetscInt64       surplus_line;
  const PetscInt64 total           = ArasDeckReadValues(deck, first, most, &surplus_line);
  char             alternative[64] = "";

  if (ArasDeckNextWord(deck) && *deck->cursor == '/') deck->cursor++;
  if (ArasDeckNextWord(deck)) ArasTextFailNumber(deck->text, deck->cursor);
  if (total == cells || total == most * cells || (most == 3 && size[2] == 1 && total == 2 * cells)) return;
  if (most == 3) (void)snprintf(alternative, sizeof alternative, ", or %lld for kx, ky and kz", 3 * (long long)cells);
  ArasTextFailAt(deck->text, surplus_line ? surplus_line : ArasTextLineNumber(deck->text),
                 "the file holds %lld values, but a grid of %ldx%ldx%ld needs %lld%s. Check -grid", (long long)total,
                 (long)size[0], (long)size[1], (long)size[2], (long long)cells, alternative);
}

/* What only the rank of a cell can see: gaps between boxes, and the results of arithmetic. */
static void CheckComplete(const ArasDeck *deck, ArasProperty property)
{
  const PetscInt  *start = deck->box->start, *count = deck->box->count;
  const PetscReal *values = deck->values[property];

  for (PetscInt n = 0; deck->set_at[property] && n < count[0] * count[1] * count[2]; n++) {
    if ((values[n] >= 0 && isfinite(values[n])) || (property != ARAS_ACTNUM && deck->values[ARAS_ACTNUM][n] == 0))
      continue;
    if (property == ARAS_ACTNUM && isnan(values[n])) continue;
    ArasTextFailAt(deck->text, deck->set_at[property], "this leaves %s of cell (%ld, %ld, %ld) %s",
                   ArasPropertyNames[property], (long)start[0] + n % count[0] + 1,
                   (long)start[1] + n / count[0] % count[1] + 1, (long)start[2] + n / count[0] / count[1] + 1,
                   isnan(values[n]) ? "without a value" : "negative or infinite");
    return;
  }
}

static PetscErrorCode Read(const char path[], ArasProperty wanted, ArasDeck *deck)
{
  const PetscInt *count = deck->box->count;

  PetscFunctionBegin;
  for (int property = 0; property < ARAS_PROPERTIES; property++)
    for (PetscInt n = 0; n < count[0] * count[1] * count[2]; n++) deck->values[property][n] = NAN;
  PetscCall(ArasTextOpen(deck->box->comm, path, &deck->text));
  ArasTextUsePlainSigns(deck->text);
  deck->cursor = "";
  deck->region = ArasDeckWholeGrid(deck);
  if (ArasDeckNextWord(deck) && AtKeyword(deck)) PetscCall(ArasDeckReadKeywords(deck));
  else ReadPlain(deck, wanted);
  if (!deck->set_at[wanted])
    ArasTextFail(deck->text, "the file ends without the keyword %s. In a plain list of numbers, start any title with #",
                 ArasPropertyNames[wanted]);
  for (int property = wanted; property < ARAS_PROPERTIES; property++) CheckComplete(deck, property);
  PetscCall(ArasTextClose(&deck->text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Describe(const ArasDeck *deck, char note[ARAS_READING_NOTE])
{
  const bool  no_y = !deck->set_at[ARAS_PERMY], no_z = !deck->set_at[ARAS_PERMZ] && deck->box->size[2] > 1;
  const char *missing = no_y && no_z ? "ky and kz" : no_y ? "ky" : "kz";
  int         length  = 0;

  note[0] = '\0';
  if (no_y || no_z) length = snprintf(note, ARAS_READING_NOTE, "The file's kx also serves as %s.", missing);
  if (deck->ignored[0])
    (void)snprintf(note + length, ARAS_READING_NOTE - length, "%sThese keywords were ignored:%s.", length ? " " : "",
                   deck->ignored);
}

PetscErrorCode ArasReadPermeability(const ArasCellBox *box, const char path[], PetscReal *const permeability[3],
                                    char note[ARAS_READING_NOTE])
{
  const PetscInt cells = box->count[0] * box->count[1] * box->count[2];
  ArasDeck       deck  = {.box = box, .values = {permeability[0], permeability[1], permeability[2]}};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(cells, &deck.values[ARAS_ACTNUM]));
  const PetscErrorCode error = Read(path, ARAS_PERMX, &deck);

  for (int axis = 0; !error && axis < 3; axis++)
    for (PetscInt n = 0; n < cells; n++)
      permeability[axis][n] = deck.values[ARAS_ACTNUM][n] == 0 ? 0 : permeability[deck.set_at[axis] ? axis : 0][n];
  PetscCall(PetscFree(deck.values[ARAS_ACTNUM]));
  PetscCall(error);
  Describe(&deck, note);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasReadActive(const ArasCellBox *box, const char path[], PetscReal active[])
{
  const PetscInt cells = box->count[0] * box->count[1] * box->count[2];
  ArasDeck       deck  = {.box = box, .values[ARAS_ACTNUM] = active};

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(cells, &deck.values[0], cells, &deck.values[1], cells, &deck.values[2]));
  const PetscErrorCode error = Read(path, ARAS_ACTNUM, &deck);

  PetscCall(PetscFree3(deck.values[0], deck.values[1], deck.values[2]));
  PetscCall(error);
  for (PetscInt n = 0; n < cells; n++) active[n] = active[n] != 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists of cell values, which are the whole of a plain file and the body of a keyword. */
#include "io/deck.h"

PetscInt64 ArasRegionCells(const ArasRegion *region)
{
  PetscInt64 cells = 1;

  for (int axis = 0; axis < 3; axis++) cells *= region->high[axis] - region->low[axis];
  return cells;
}

bool ArasRegionAdvance(const ArasRegion *region, PetscInt cell[3])
{
  for (int axis = 0; axis < 3; axis++) {
    if (++cell[axis] < region->high[axis]) return false;
    cell[axis] = region->low[axis];
  }
  return true;
}

ArasRegion ArasDeckWholeGrid(const ArasDeck *deck)
{
  const PetscInt *size = deck->model->window.size;

  return (ArasRegion){.high = {size[0], size[1], size[2]}};
}

static bool CheckSize(ArasDeck *deck, const PetscInt64 stated[3], const PetscInt known[3])
{
  const long long x = stated[0], y = stated[1], z = stated[2];

  if (x < 1 || y < 1 || z < 1) return ArasTextFail(deck->text, "the grid %lldx%lldx%lld has no cells", x, y, z);
  if ((double)x * (double)y * (double)z >= (double)PETSC_MAX_INT)
    return ArasTextFail(deck->text, "the grid %lldx%lldx%lld needs a PETSc with 64-bit indices", x, y, z);
  if (!known || (x == known[0] && y == known[1] && z == known[2])) return true;
  return ArasTextFail(deck->text, "this states another grid than %ldx%ldx%ld. Give -grid %lldx%lldx%lld, or no -grid",
                      (long)known[0], (long)known[1], (long)known[2], x, y, z);
}

PetscErrorCode ArasDeckPlace(ArasDeck *deck, const PetscInt64 stated[3])
{
  const ArasModelRequest *request = deck->request;
  ArasWindow             *window  = &deck->model->window;
  const bool              placed  = window->slot[0] != NULL;
  PetscInt                size[3];

  PetscFunctionBegin;
  if (stated && !CheckSize(deck, stated, placed ? window->size : request->size_given ? request->size : NULL))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (placed) PetscFunctionReturn(PETSC_SUCCESS);
  for (int axis = 0; axis < 3; axis++) size[axis] = stated ? (PetscInt)stated[axis] : request->size[axis];
  PetscCall(request->place(request->context, size, deck->keywords, window));
  deck->region = ArasDeckWholeGrid(deck);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int ArasDeckFindArray(ArasDeck *deck, const char name[], bool create)
{
  ArasModel *model = deck->model;

  for (int array = 0; array < model->array_count; array++) {
    const bool multiplier = array >= ARAS_MULT && array <= ARAS_MULTPV;

    if (strcmp(model->arrays[array].name, name) == 0)
      return multiplier && deck->section == ARAS_EDIT ? array + ARAS_LATE_MULT - ARAS_MULT : array;
  }
  if (!create) return -1;
  if (model->array_count == ARAS_MOST_ARRAYS) {
    ArasTextFail(deck->text, "the file has more than %d arrays. Remove those that flow does not need",
                 ARAS_MOST_ARRAYS);
    return -1;
  }
  (void)snprintf(model->arrays[model->array_count].name, ARAS_NAME, "%s", name);
  return model->array_count++;
}

PetscErrorCode ArasDeckTouch(ArasDeck *deck, int array)
{
  deck->model->arrays[array].line = deck->depth ? deck->outer_line : ArasTextLineNumber(deck->text);
  return ArasModelAllocate(deck->model, array);
}

bool ArasDeckCheckValue(ArasDeck *deck, int array, double value)
{
  const char *name = deck->model->arrays[array].name;

  if (isnan(value))
    return deck->model->is_deck || array > ARAS_PERMZ ||
           ArasTextFail(deck->text, "a value must follow the star: cells have no default");
  if (array == ARAS_ACTNUM)
    return value == 0 || value == 1 || value == 2 || value == 3 ||
           ArasTextFail(deck->text, "%g does not tell whether a cell is active. Use 1 or 0", value);
  if (value >= 0 || array == ARAS_TOPS || array >= ARAS_PROPERTIES) return true;
  /* Exporters mark the inactive cells of a deck by values such as -999. The active ones are checked at the end. */
  if (deck->keywords && array <= ARAS_NTG) return true;
  return ArasTextFail(deck->text, "the value %g of %s is negative. Use 0 for a closed cell", value, name);
}

static bool NextRun(ArasDeck *deck, PetscInt64 *repeats, double *value)
{
  return ArasDeckNextWord(deck) && *deck->cursor != '/' && !ArasDeckAtKeyword(deck) &&
         ArasDeckReadRun(deck, repeats, value);
}

/* How many values a list had, and the line where it ran over. */
typedef struct {
  PetscInt64 total, begun, surplus_line;
} Tally;

static void Count(const ArasDeck *deck, Tally *tally, PetscInt64 repeats, PetscInt64 room)
{
  tally->total += PetscMin(repeats, INT64_MAX - tally->total);
  if (tally->total > room && !tally->surplus_line) tally->surplus_line = ArasTextLineNumber(deck->text);
}

/* Reads into the region of `count` arrays in turn, up to a slash, a keyword or the end. */
static PetscErrorCode ReadValues(ArasDeck *deck, int first, int count, Tally *tally)
{
  const PetscInt64 room    = count * ArasRegionCells(&deck->region);
  PetscInt         cell[3] = {deck->region.low[0], deck->region.low[1], deck->region.low[2]};
  PetscInt64       repeats;
  double           value;
  int              array = first, touched = -1;

  PetscFunctionBegin;
  *tally = (Tally){.begun = ArasTextLineNumber(deck->text)};
  while (NextRun(deck, &repeats, &value) && ArasDeckCheckValue(deck, first, value)) {
    Count(deck, tally, repeats, room);
    for (; repeats > 0 && array < first + count; repeats--) {
      const ArasCellArray *target = &deck->model->arrays[array];
      const PetscInt       place  = ArasWindowPlace(&deck->model->window, cell);

      if (touched < array) PetscCall(ArasDeckTouch(deck, touched = array));
      if (place >= 0 && !isnan(value)) {
        target->values[place] = value;
        if (target->factors) target->factors[place] = 0;
      }
      array += ArasRegionAdvance(&deck->region, cell);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void EndList(ArasDeck *deck, const char keyword[], const Tally *tally, PetscInt64 needed, const char things[])
{
  if (tally->total < needed && ArasDeckNextWord(deck) && *deck->cursor != '/')
    ArasTextFail(deck->text, "'%s' is no number, and %s has only %lld of its %lld values",
                 ArasExcerptOf(deck->cursor, ArasDeckWordLength(deck)).text, keyword, (long long)tally->total,
                 (long long)needed);
  if (tally->total != needed)
    ArasTextFailAt(deck->text, tally->surplus_line ? tally->surplus_line : ArasTextLineNumber(deck->text),
                   "%s, from line %lld on, has %lld values for %lld %s. Check DIMENS or -grid", keyword,
                   (long long)tally->begun, (long long)tally->total, (long long)needed, things);
  if (!ArasDeckTakeSlash(deck))
    ArasTextFail(deck->text, "a slash must end the values of %s. Is the file complete?", keyword);
}

/* Eclipse lets some arrays end after a whole layer, and takes the cells below from those above. */
PetscErrorCode ArasDeckReadArray(ArasDeck *deck, int array)
{
  const PetscInt64 cells = ArasRegionCells(&deck->region), layer = cells / (deck->region.high[2] - deck->region.low[2]);
  const bool       may_stop = array <= ARAS_TOPS && (array >= ARAS_DX || deck->model->is_deck);
  Tally            tally;

  PetscFunctionBegin;
  PetscCall(ReadValues(deck, array, 1, &tally));
  const bool stops = may_stop && tally.total > 0 && tally.total < cells && tally.total % layer == 0;

  EndList(deck, deck->model->arrays[array].name, &tally, stops ? tally.total : cells, "cells");
  if (stops && array != ARAS_TOPS)
    PetscCall(ArasModelNote(deck->model, "%s ends early, so cells without a value repeat the layer above.",
                            deck->model->arrays[array].name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ReadList(ArasDeck *deck, const char keyword[], PetscInt64 count, PetscReal values[])
{
  Tally      tally = {.begun = ArasTextLineNumber(deck->text)};
  PetscInt64 repeats;
  double     value;

  while (NextRun(deck, &repeats, &value)) {
    if (isnan(value)) ArasTextFail(deck->text, "a value must follow the star: %s has no default", keyword);
    for (PetscInt64 n = tally.total; n < count && n - tally.total < repeats; n++) values[n] = value;
    Count(deck, &tally, repeats, count);
  }
  EndList(deck, keyword, &tally, count, "places");
}

/* DXV, DYV or DZV. */
PetscErrorCode ArasDeckReadWidths(ArasDeck *deck, const char keyword[])
{
  const ArasWindow *window = &deck->model->window;
  const int         axis   = keyword[1] - 'X';
  PetscReal        *widths;
  PetscInt          at[3];

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(window->size[axis], &widths));
  ReadList(deck, keyword, window->size[axis], widths);
  PetscCall(ArasDeckTouch(deck, ARAS_DX + axis));
  for (PetscInt place = 0; place < ArasWindowCells(window); place++) {
    ArasWindowCell(window, place, at);
    deck->model->arrays[ARAS_DX + axis].values[place] = widths[at[axis]];
  }
  PetscCall(PetscFree(widths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDeckReadPillars(ArasDeck *deck, const char keyword[])
{
  const PetscInt  *size  = deck->model->window.size;
  const PetscInt64 count = 6 * ((PetscInt64)size[0] + 1) * (size[1] + 1);

  PetscFunctionBegin;
  if (!deck->model->pillars) PetscCall(PetscCalloc1(count, &deck->model->pillars));
  ReadList(deck, keyword, count, deck->model->pillars);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ZCORN runs over a grid that is twice as fine along each axis. */
PetscErrorCode ArasDeckReadDepths(ArasDeck *deck, const char keyword[])
{
  ArasModel       *model = deck->model;
  const ArasRegion whole = ArasDeckWholeGrid(deck);
  const PetscInt64 room  = 8 * ArasRegionCells(&whole);
  const ArasRegion fine  = {.high = {2 * whole.high[0], 2 * whole.high[1], 2 * whole.high[2]}};
  Tally            tally = {.begun = ArasTextLineNumber(deck->text)};
  PetscInt         at[3] = {0};
  PetscInt64       repeats;
  double           value;
  bool             full = false;

  PetscFunctionBegin;
  if (ArasRegionCells(&deck->region) * 8 != room)
    ArasTextFail(deck->text, "ZCORN in a BOX is not supported. Give all of it");
  if (!model->depths) PetscCall(PetscCalloc1(8 * (size_t)ArasWindowCells(&model->window) + 1, &model->depths));
  while (NextRun(deck, &repeats, &value)) {
    if (isnan(value)) ArasTextFail(deck->text, "a value must follow the star: ZCORN has no default");
    Count(deck, &tally, repeats, room);
    for (; repeats > 0 && !full; repeats--) {
      const PetscInt place = ArasWindowPlace(&model->window, (PetscInt[3]){at[0] >> 1, at[1] >> 1, at[2] >> 1});

      if (place >= 0) model->depths[8 * (size_t)place + (at[0] & 1) + 2 * (at[1] & 1) + 4 * (at[2] & 1)] = value;
      full = ArasRegionAdvance(&fine, at);
    }
  }
  EndList(deck, keyword, &tally, room, "corners");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One value for each cell, or for permeability all kx, all ky and all kz; a 2D grid may lack kz. */
PetscErrorCode ArasDeckReadPlain(ArasDeck *deck, ArasProperty wanted)
{
  const PetscInt *size            = deck->model->window.size;
  const int       most            = wanted == ARAS_PERMX ? 3 : 1;
  char            alternative[64] = "";
  Tally           tally;

  PetscFunctionBegin;
  PetscCall(ArasDeckPlace(deck, NULL));
  PetscCall(ReadValues(deck, wanted, most, &tally));
  const PetscInt64 cells = ArasRegionCells(&deck->region), total = tally.total;

  if (ArasDeckNextWord(deck) && *deck->cursor == '/') deck->cursor++;
  if (ArasDeckNextWord(deck)) ArasTextFailNumber(deck->text, deck->cursor);
  if (total == cells || total == most * cells || (most == 3 && size[2] == 1 && total == 2 * cells))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (most == 3) (void)snprintf(alternative, sizeof alternative, ", or %lld for kx, ky and kz", 3 * (long long)cells);
  ArasTextFailAt(deck->text, tally.surplus_line ? tally.surplus_line : ArasTextLineNumber(deck->text),
                 "the file holds %lld values, but a grid of %ldx%ldx%ld needs %lld%s. Check -grid", (long long)total,
                 (long)size[0], (long)size[1], (long)size[2], (long long)cells, alternative);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The life of a model, and what is done to it once its file has been read. */
#include "io/deck.h"
#include "io/npy.h"

#define MILLIDARCY 9.869232667160130e-16
#define FOOT       0.3048

const ArasUnits ArasUnitSystems[ARAS_UNIT_SYSTEMS] = {
    {"consistent", 1, 1, 1, 1, 1, 1, 1},
    {"metric", 1, MILLIDARCY, 1e5, 1e-3, 86400, 1, 1},
    {"field", FOOT, MILLIDARCY, 6894.757293168361, 1e-3, 86400, 0.158987294928, 0.45359237 / (FOOT * FOOT * FOOT)},
    {"lab", 0.01, MILLIDARCY, 101325, 1e-3, 3600, 1e-6, 1000},
    {"pvt-m", 1, MILLIDARCY, 101325, 1e-3, 86400, 1, 1}};

/* The day number of 1 January 1983, which is the default of START. */
static const PetscReal DEFAULT_START = 724217;

void ArasModelStart(ArasModel *model)
{
  static const char *const names[ARAS_PROPERTIES] = {
      "PERMX", "PERMY",  "PERMZ",  "PORO",    "DX",      "DY",      "DZ",     "TOPS",  "ACTNUM", "NTG",   "MULTX-",
      "MULTX", "MULTY-", "MULTY",  "MULTZ-",  "MULTZ",   "MULTPV",  "MULTX-", "MULTX", "MULTY-", "MULTY", "MULTZ-",
      "MULTZ", "MULTPV", "MINPVV", "MULTNUM", "FLUXNUM", "OPERNUM", "TRANX",  "TRANY", "TRANZ",  "PORV"};

  *model = (ArasModel){.array_count = ARAS_PROPERTIES, .fluid = {NAN, NAN, NAN, NAN, NAN, NAN}};
  for (int array = 0; array < ARAS_PROPERTIES; array++)
    (void)snprintf(model->arrays[array].name, ARAS_NAME, "%s", names[array]);
}

static PetscErrorCode FreeArrays(ArasModel *model, int first)
{
  PetscFunctionBegin;
  for (int array = first; array < model->array_count; array++) {
    PetscCall(PetscFree(model->arrays[array].values));
    PetscCall(PetscFree(model->arrays[array].factors));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasModelDestroy(ArasModel *model)
{
  PetscFunctionBegin;
  PetscCall(FreeArrays(model, 0));
  PetscCall(ArasWindowDestroy(&model->window));
  PetscCall(PetscFree(model->pillars));
  PetscCall(PetscFree(model->depths));
  PetscCall(PetscFree(model->connections));
  PetscCall(PetscFree(model->region_factors));
  PetscCall(PetscFree(model->schedule.wells));
  PetscCall(PetscFree(model->schedule.perforations));
  PetscCall(PetscFree(model->schedule.controls));
  PetscCall(PetscFree(model->schedule.steps));
  for (PetscInt n = 0; n < model->note_count; n++) PetscCall(PetscFree(model->notes[n]));
  PetscCall(PetscFree(model->notes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMakeRoom(void *array, PetscInt count, size_t item_size)
{
  const bool full = (count & (count - 1)) == 0; /* the room doubles at each power of two */

  return full ? PetscRealloc(item_size * (2 * (size_t)count + 1), array) : PETSC_SUCCESS;
}

static PetscErrorCode Fill(const ArasModel *model, PetscReal value, PetscReal *values[])
{
  const PetscInt cells = ArasWindowCells(&model->window);

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(cells + 1, values));
  for (PetscInt n = 0; n < cells; n++) (*values)[n] = value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasModelAllocate(ArasModel *model, int array)
{
  const bool edited = array >= ARAS_TRANX && array <= ARAS_PORV;
  const bool unset  = array < ARAS_ACTNUM || array >= ARAS_PROPERTIES;

  PetscFunctionBegin;
  if (model->arrays[array].values) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Fill(model, unset ? NAN : edited || array == ARAS_MINPVV ? 0.0 : 1.0, &model->arrays[array].values));
  if (edited) PetscCall(Fill(model, 1, &model->arrays[array].factors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasModelNote(ArasModel *model, const char format[], ...)
{
  char    note[PETSC_MAX_PATH_LEN + 256], *copy;
  va_list arguments;

  PetscFunctionBegin;
  va_start(arguments, format);
  (void)vsnprintf(note, sizeof note, format, arguments);
  va_end(arguments);
  for (PetscInt n = 0; n < model->note_count; n++)
    if (strcmp(model->notes[n], note) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrallocpy(note, &copy));
  PetscCall(ArasAppend(model->notes, model->note_count, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cell without a value takes that of the cell above, and without a top it lies right under it. */
static void FillDownwards(ArasModel *model)
{
  const PetscInt layer = model->window.count[0] * model->window.count[1];

  for (int array = model->is_deck ? ARAS_PERMX : ARAS_DX; array <= ARAS_TOPS; array++) {
    PetscReal *values = model->arrays[array].values;

    for (PetscInt n = layer; values && n < ArasWindowCells(&model->window); n++)
      if (isnan(values[n]))
        values[n] = values[n - layer] + (array == ARAS_TOPS ? ArasModelValue(model, ARAS_DZ, n - layer, 0) : 0);
  }
}

static void Scale(PetscReal values[], size_t count, PetscReal factor)
{
  for (size_t n = 0; values && n < count; n++) values[n] *= factor;
}

static void ConvertLengths(ArasModel *model, PetscReal factor)
{
  const size_t    cells = (size_t)ArasWindowCells(&model->window);
  const PetscInt *size  = model->window.size;

  for (int array = ARAS_DX; array <= ARAS_TOPS; array++) Scale(model->arrays[array].values, cells, factor);
  Scale(model->depths, 8 * cells, factor);
  Scale(model->pillars, 6 * ((size_t)size[0] + 1) * ((size_t)size[1] + 1), factor);
}

/* What only the rank of a cell can see: gaps between boxes, and the results of arithmetic. */
static void CheckComplete(const ArasDeck *deck, int array)
{
  const ArasModel *model    = deck->model;
  PetscReal       *values   = model->arrays[array].values;
  const bool       geometry = array >= ARAS_DX && array <= ARAS_TOPS;
  PetscInt         at[3];

  for (PetscInt n = 0; values && n < ArasWindowCells(&model->window); n++) {
    if (isfinite(values[n]) && (values[n] >= 0 || array == ARAS_TOPS || array >= ARAS_TRANX)) continue;
    if (!geometry && ArasModelValue(model, ARAS_ACTNUM, n, 1) == 0) {
      values[n] = 0;
      continue;
    }
    ArasWindowCell(&model->window, n, at);
    ArasTextFailAt(deck->text, model->arrays[array].line, "this leaves %s of cell (%ld, %ld, %ld) %s",
                   model->arrays[array].name, (long)at[0] + 1, (long)at[1] + 1, (long)at[2] + 1,
                   isnan(values[n]) ? "without a value. Give it one" : "negative or infinite. Use 0 for a closed cell");
    return;
  }
}

static void CheckKeywords(const ArasDeck *deck)
{
  const ArasModel *model = deck->model;

  if (!model->pillars != !model->depths)
    ArasTextFail(deck->text, "corner points need both COORD and ZCORN. Add %s", model->pillars ? "ZCORN" : "COORD");
  if (model->depths && model->old_transmissibility)
    ArasTextFail(deck->text,
                 "OLDTRAN is not supported with corner points. Remove it, or give -ignore_keywords OLDTRAN");
  if (model->arrays[ARAS_TOPS].values && !model->depths && !model->arrays[ARAS_DZ].values)
    ArasTextFailAt(deck->text, model->arrays[ARAS_TOPS].line, "TOPS needs DZ or DZV. Add one");
  for (PetscInt n = 0; n < model->region_factor_count; n++)
    if (!model->arrays[model->region_factors[n].regions].values)
      ArasTextFail(deck->text, "MULTREGT needs %s. Add it", model->arrays[model->region_factors[n].regions].name);
}

static PetscErrorCode NameOtherArrays(ArasModel *model)
{
  char names[ARAS_MOST_ARRAYS * (ARAS_NAME + 1)] = "";

  PetscFunctionBegin;
  for (int array = ARAS_PROPERTIES; array < model->array_count; array++) {
    PetscCall(PetscStrlcat(names, " ", sizeof names));
    PetscCall(PetscStrlcat(names, model->arrays[array].name, sizeof names));
  }
  if (names[0]) PetscCall(ArasModelNote(model, "These arrays count only where they are copied:%s.", names));
  PetscCall(FreeArrays(model, ARAS_PROPERTIES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(ArasDeck *deck, ArasProperty wanted)
{
  ArasModel *model = deck->model;

  PetscFunctionBegin;
  if (!model->arrays[wanted].values)
    ArasTextFail(deck->text, "the file ends without the keyword %s. In a plain list of numbers, start any title with #",
                 model->arrays[wanted].name);
  CheckKeywords(deck);
  if (ArasTextFailed(deck->text)) PetscFunctionReturn(PETSC_SUCCESS);
  const bool has_lengths = model->depths || model->arrays[ARAS_DX].values || model->arrays[ARAS_DZ].values;

  if (deck->keywords && has_lengths && model->units == ARAS_CONSISTENT) model->units = ARAS_METRIC;
  if (deck->keywords) FillDownwards(model);
  if (deck->grid_unit > 0) ConvertLengths(model, deck->grid_unit / ArasUnitSystems[model->units].length);
  PetscCall(ArasDeckApplyFaults(deck));
  for (int array = 0; array < ARAS_PROPERTIES; array++)
    if (wanted == ARAS_PERMX || array == (int)wanted) CheckComplete(deck, array);
  PetscCall(NameOtherArrays(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadText(ArasDeck *deck, ArasProperty wanted)
{
  bool is_table;

  PetscFunctionBegin;
  ArasTextUsePlainSigns(deck->text);
  PetscCall(ArasDeckReadTable(deck, wanted, &is_table));
  deck->keywords = !is_table && ArasDeckNextWord(deck) && ArasDeckAtKeyword(deck);
  if (deck->keywords) PetscCall(ArasDeckReadKeywords(deck));
  else if (!is_table) PetscCall(ArasDeckReadPlain(deck, wanted));
  PetscCall(Finish(deck, wanted));
  PetscCall(PetscFree(deck->faults));
  PetscCall(PetscFree(deck->aliases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(MPI_Comm comm, const char path[], const ArasModelRequest *request, ArasProperty wanted,
                           ArasModel *model)
{
  ArasDeck   deck = {.comm    = comm,
                     .request = request,
                     .model   = model,
                     .root    = path,
                     .cursor  = "",
                     .section = ARAS_GRID,
                     .start   = DEFAULT_START};
  ArasSource source;

  PetscFunctionBegin;
  deck.region = ArasDeckWholeGrid(&deck);
  PetscCall(ArasSourceOpen(comm, path, &source));
  if (ArasIsNpy(&source)) {
    PetscCall(ArasDeckReadNpy(&deck, &source, wanted));
    PetscCall(ArasSourceClose(&source));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(ArasTextFromSource(&source, &deck.text));
  PetscCall(ReadText(&deck, wanted));
  PetscCall(ArasTextClose(&deck.text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasModelRead(MPI_Comm comm, const char path[], const ArasModelRequest *request, ArasModel *model)
{
  PetscFunctionBegin;
  PetscCall(Read(comm, path, request, ARAS_PERMX, model));
  const bool no_y = !model->arrays[ARAS_PERMY].values;
  const bool no_z = !model->arrays[ARAS_PERMZ].values && model->window.size[2] > 1;

  if (no_y || no_z)
    PetscCall(ArasModelNote(model, "The file's kx also serves as %s.", !no_z ? "ky" : no_y ? "ky and kz" : "kz"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasReadProperty(MPI_Comm comm, const char path[], const ArasWindow *window, ArasProperty property,
                                PetscReal *values[])
{
  const ArasModelRequest request = {.size_given = true};
  ArasModel              model;

  PetscFunctionBegin;
  ArasModelStart(&model);
  model.window = *window;
  PetscCall(Read(comm, path, &request, property, &model));
  *values                       = model.arrays[property].values;
  model.arrays[property].values = NULL;
  model.window                  = (ArasWindow){0};
  PetscCall(ArasModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

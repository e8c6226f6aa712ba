/* From the options and the files to the grid and the rock. */
#include "darcy/study.h"

#include "driver/room.h"
#include "io/number.h"

/* A low estimate of the bytes for each cell in a solve. */
enum { CELL_BYTES = 300 };

static PetscErrorCode RequireRoom(const DarcyStudy *study)
{
  const PetscInt *size = study->grid.box.size;
  char            what[128];

  PetscFunctionBegin;
  PetscCall(
      PetscSNPrintf(what, sizeof what, "a grid of %ldx%ldx%ld cells", (long)size[0], (long)size[1], (long)size[2]));
  PetscCall(ArasRequireRoom(study->comm, (double)CELL_BYTES * (double)study->grid.cells, what,
                            "Use a smaller -grid, or more machines"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rank keeps whole columns of a deck, so unless the sizes of cells are known the grid is cut only between them. */
static PetscErrorCode Place(void *context, const PetscInt size[3], bool columns, ArasWindow *window)
{
  DarcyStudy     *study   = context;
  DarcyOptions   *options = &study->options;
  const PetscReal flat[3] = {1, 1, 1e-9};
  const PetscInt  one[3]  = {1, 1, 1};
  const PetscInt *blocks  = options->coarse[0] ? options->coarse : one;

  PetscFunctionBegin;
  PetscCall(DarcyOptionsFit(study->comm, size, options));
  PetscCall(DarcyGridCreate(study->comm, size, columns && !options->spacing_given ? flat : options->spacing,
                            options->layout, &study->grid));
  PetscCall(PetscArraycpy(study->grid.box.spacing, options->spacing, 3));
  PetscCall(RequireRoom(study));
  PetscCall(DarcyWindowCreate(&study->grid, options->upscaling == DARCY_PERIODIC ? blocks : NULL, columns, window));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ShowReading(void *study, const char path[], PetscInt64 bytes)
{
  const char *slash = strrchr(path, '/');

  DarcyProgress(study, "reading %.40s: %s", slash ? slash + 1 : path, ArasBytesInWords((double)bytes).text);
}

static PetscErrorCode ReadModel(DarcyStudy *study)
{
  const DarcyOptions *options = &study->options;
  ArasModel          *model   = &study->rock.model;
  ArasModelRequest    request = {.size_given = options->size_given,
                                 .place      = Place,
                                 .progress   = ShowReading,
                                 .context    = study,
                                 .ignored    = options->ignored,
                                 .wells      = options->deck_wells};

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(request.size, options->size, 3));
  for (PetscInt n = 0; n < options->step_count; n++) request.horizon += options->steps[n];
  if (options->deck_steps) request.horizon = INFINITY;
  if (options->units >= 0) model->units = (ArasUnitSystem)options->units; /* for GRIDUNIT in a file without units */
  if (options->permeability[0]) PetscCall(ArasModelRead(study->comm, options->permeability, &request, model));
  else PetscCall(Place(study, request.size, false, &model->window));
  PetscCheck(options->units < 0 || model->units == ARAS_CONSISTENT || options->units == (int)model->units ||
                 (!model->is_deck && model->units == ARAS_METRIC),
             study->comm, PETSC_ERR_USER_INPUT, "%s is in %s units. Drop -units", options->permeability,
             ArasUnitSystems[model->units].name);
  if (options->units >= 0) model->units = (ArasUnitSystem)options->units;
  PetscCheck(!options->deck_wells || model->schedule.perforation_count > 0, study->comm, PETSC_ERR_USER_INPUT,
             "%s has no well with WELSPECS and COMPDAT in its SCHEDULE. Give wells with -well", options->permeability);
  PetscCheck(!options->deck_wells || model->schedule.control_count > 0 || options->wells[0], study->comm,
             PETSC_ERR_USER_INPUT, "%s gives its first wells no rate or pressure. Give them like -well %s,bhp=100",
             options->permeability, model->schedule.wells[0].name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The option is a list of numbers, or else the name of a file. */
static PetscErrorCode ReadWidths(DarcyStudy *study, int axis)
{
  const char    *text   = study->options.widths[axis];
  const PetscInt size   = study->grid.box.size[axis];
  PetscReal    **widths = &study->rock.widths[axis];
  ArasWindow     line;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(strlen(text) + 1, widths));
  const int count = DarcyParseList(text, ",", (int)strlen(text), *widths);

  if (count < 0) {
    PetscCall(PetscFree(*widths));
    PetscCall(ArasWindowCreate((PetscInt[3]){size, 1, 1}, NULL, NULL, &line));
    PetscCall(ArasReadProperty(study->comm, text, &line, (ArasProperty)(ARAS_DX + axis), widths));
    PetscCall(ArasWindowDestroy(&line));
  }
  PetscCheck(count < 0 || count == size, study->comm, PETSC_ERR_USER_INPUT,
             "-d%c has %d widths for %" PetscInt_FMT " cells. Check -grid", 'x' + axis, count, size);
  for (PetscInt n = 0; *widths && n < size; n++)
    PetscCheck((*widths)[n] > 1e-30 && (*widths)[n] < 1e30, study->comm, PETSC_ERR_ARG_OUTOFRANGE,
               "-d%c needs positive widths, between 1e-30 and 1e30, not %g", 'x' + axis, (*widths)[n]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetGeometry(DarcyStudy *study)
{
  const DarcyOptions *options = &study->options;
  ArasModel          *model   = &study->rock.model;

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) {
    const bool stated = model->depths || model->arrays[ARAS_DX + axis].values;
    const bool given  = options->spacing_given || options->widths[axis][0];

    if (options->widths[axis][0]) PetscCall(ReadWidths(study, axis));
    if (stated && given)
      PetscCall(ArasModelNote(model, "The sizes of cells in the file replace those of the options."));
    if (!stated && !given && model->units != ARAS_CONSISTENT && options->permeability[0])
      PetscCall(ArasModelNote(model, "Where the file gives no size of cells, it is 1. Give -cell for another."));
  }
  PetscCall(DarcyRockSetGeometry(&study->rock));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cells that are inactive in the model stay so. */
static PetscErrorCode ReadActive(DarcyStudy *study)
{
  ArasModel *model = &study->rock.model;
  PetscReal *active;

  PetscFunctionBegin;
  PetscCall(ArasReadProperty(study->comm, study->options.active, &model->window, ARAS_ACTNUM, &active));
  PetscCall(ArasModelAllocate(model, ARAS_ACTNUM));
  for (PetscInt n = 0; n < ArasWindowCells(&model->window); n++) model->arrays[ARAS_ACTNUM].values[n] *= active[n];
  PetscCall(PetscFree(active));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPorosity(DarcyStudy *study)
{
  ArasModel  *model  = &study->rock.model;
  PetscReal **values = &model->arrays[ARAS_PORO].values;
  double      value;

  PetscFunctionBegin;
  PetscCall(PetscFree(*values));
  if (DarcyParseList(study->options.porosity, "", 1, &value) < 0)
    PetscCall(ArasReadProperty(study->comm, study->options.porosity, &model->window, ARAS_PORO, values));
  else {
    PetscCheck(value > 0 && value <= 1, study->comm, PETSC_ERR_ARG_OUTOFRANGE,
               "-porosity must be above 0 and at most 1");
    PetscCall(ArasModelAllocate(model, ARAS_PORO));
    for (PetscInt n = 0; n < ArasWindowCells(&model->window); n++) (*values)[n] = value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the options leave open comes from the deck's water. */
static PetscErrorCode SetFluid(DarcyStudy *study)
{
  DarcyOptions    *options = &study->options;
  ArasModel       *model   = &study->rock.model;
  const ArasFluid *water   = &model->fluid;

  PetscFunctionBegin;
  if (isnan(options->viscosity)) options->viscosity = water->viscosity > 0 ? water->viscosity : 1;
  if (isnan(options->density)) options->density = water->density > 0 ? water->density : 0;
  if (isnan(options->compressibility))
    options->compressibility = fmax(water->water_compressibility, 0) + fmax(water->rock_compressibility, 0);
  study->rock.viscosity = options->viscosity;
  if (options->deck_wells)
    PetscCall(ArasModelNote(model,
                            "All phases flow as one fluid, of viscosity %g and density %g, and rates are volumes "
                            "in the reservoir.",
                            options->viscosity, options->density));
  if (!options->transient || !isnan(options->storage)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(options->compressibility > 0 && (model->arrays[ARAS_PORO].values || model->arrays[ARAS_PORV].values),
             study->comm, PETSC_ERR_USER_INPUT,
             "Transient flow needs -storage, or -compressibility and a porosity from -porosity or the file");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyStudyRead(DarcyStudy *study)
{
  ArasModel *model = &study->rock.model;

  PetscFunctionBegin;
  DarcyRockStart(&study->grid, &study->rock);
  PetscCall(ReadModel(study));
  PetscCall(SetGeometry(study));
  if (study->options.active[0]) PetscCall(ReadActive(study));
  if (study->options.porosity[0]) PetscCall(ReadPorosity(study));
  PetscCall(SetFluid(study));
  PetscCall(DarcyOptionsAddWells(study->comm, &study->options, &model->schedule));
  for (PetscInt n = 0; n < model->note_count; n++) PetscCall(ArasRunNote(study->run, "%s", model->notes[n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyStudyNextMedium(DarcyStudy *study)
{
  DarcyField field = study->options.field;
  PetscReal *values;

  PetscFunctionBegin;
  if (!study->options.permeability[0]) {
    DarcyProgress(study, "making the field");
    field.seed += study->solved;
    PetscCall(PetscMalloc1(study->grid.cells, &values));
    PetscCall(DarcyFieldDraw(&study->grid, &field, values));
    for (PetscInt n = 0; n < study->grid.cells; n++) values[n] = exp(values[n]);
    PetscCall(DarcyRockSetPermeability(&study->rock, values));
    PetscCall(PetscFree(values));
  }
  PetscCall(DarcyRockSetUp(&study->rock));
  PetscFunctionReturn(PETSC_SUCCESS);
}

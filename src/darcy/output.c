/* The files and the terminal picture of `aras darcy`. */
#include "darcy/study.h"

#include "io/system.h"

enum { PRESSURE, VELOCITY, LN_K, LN_KY, LN_KZ, LN_SPEED, FIELDS };

static const char *const FIELD_NAMES[FIELDS] = {"pressure", "velocity", "ln_k", "ln_ky", "ln_kz", "ln_speed"};

/* Inactive cells have no pressure, and a permeability of 0 has no logarithm: both are NaN. */
typedef struct {
  ArasCellField field[FIELDS];
  PetscReal    *storage;
  int           isotropic;
} Fields;

static PetscReal Logarithm(PetscReal value)
{
  return value > 0 ? log(value) : NAN;
}

static PetscErrorCode FieldsCreate(const DarcyStudy *study, Fields *fields)
{
  const size_t            cells = study->grid.cells;
  const PetscReal *const *k     = study->rock.permeability;
  PetscReal              *values[FIELDS];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((FIELDS + 2) * cells + 1, &fields->storage));
  for (int f = 0; f < FIELDS; f++) {
    values[f]        = fields->storage + (f > VELOCITY ? f + 2 : f) * cells;
    fields->field[f] = (ArasCellField){FIELD_NAMES[f], f == VELOCITY ? 3 : 1, values[f]};
  }
  PetscCall(DarcyFlowVelocity(&study->flow, (PetscReal(*)[3])values[VELOCITY]));
  fields->isotropic = 1;
  for (size_t n = 0; n < cells; n++) {
    const PetscReal *velocity = &values[VELOCITY][3 * n];
    const PetscInt   place    = study->network.places[n];
    const bool       active   = DarcyIsActive(&study->network, (PetscInt)n);

    values[PRESSURE][n] = active ? DarcyFlowPressure(&study->flow, (PetscInt)n) : NAN;
    values[LN_SPEED][n] = Logarithm(hypot(hypot(velocity[0], velocity[1]), velocity[2]));
    for (int axis = 0; axis < 3; axis++) values[LN_K + axis][n] = active ? Logarithm(k[axis][place]) : NAN;
    fields->isotropic &= !active || (k[0][place] == k[1][place] && k[0][place] == k[2][place]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fields->isotropic, 1, MPI_INT, MPI_MIN, study->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The field of -field, or FIELDS if there is no such. */
static int ChosenField(const DarcyOptions *options)
{
  int field = PRESSURE;

  while (options->array_field[0] && field < FIELDS && strcmp(options->array_field, FIELD_NAMES[field]) != 0) field++;
  return field;
}

PetscErrorCode DarcyOutputCheck(const DarcyStudy *study)
{
  static const char *const endings[] = {".vtk", ".vti", ".vts", ".vtu", ".pvd", ".npy", ".png"};
  enum { WRITTEN = 6 };
  const DarcyOptions *options = &study->options;
  DarcyPath           report  = "";
  const char         *paths[] = {options->output,       options->picture,       options->system,
                                 options->table,        options->coarse_output, report,
                                 options->permeability, options->active,        options->porosity,
                                 options->widths[0],    options->widths[1],     options->widths[2]};
  bool                known   = !options->output[0];

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-report", report, sizeof report, NULL));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(endings); n++)
    known |= ArasHasExtension(options->output, endings[n]);
  PetscCheck(known, study->comm, PETSC_ERR_USER_INPUT,
             "The name %s does not tell the format. End it in .vtk, .vti, .vts, .vtu or .pvd for ParaView, in .npy for "
             "NumPy, or in .png for a picture",
             options->output);
  PetscCheck(ChosenField(options) < FIELDS && (!options->array_field[0] || ArasHasExtension(options->output, ".npy")),
             study->comm, PETSC_ERR_USER_INPUT,
             "-field needs -o FILE.npy, and one of pressure, velocity, ln_k, ln_ky, ln_kz and ln_speed");
  for (size_t written = 0; written < WRITTEN; written++) {
    if (paths[written][0]) PetscCall(ArasOutputCheck(study->comm, paths[written]));
    for (size_t other = written + 1; other < PETSC_STATIC_ARRAY_LENGTH(paths); other++)
      PetscCall(ArasOutputCheckDistinct(study->comm, paths[written], paths[other]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyOutputCheckFormat(DarcyStudy *study)
{
  const char *path = study->options.output;

  PetscFunctionBegin;
  if (!path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DarcyRockIsRegular(&study->rock, &study->planes, &study->even));
  PetscCheck((study->even || !ArasHasExtension(path, ".vti")) && (study->planes || !ArasHasExtension(path, ".vts")),
             study->comm, PETSC_ERR_USER_INPUT,
             "The format of %s cannot hold this grid's geometry. End the name in .vtu or .vtk", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PlaneCorner(const PetscInt index[3], PetscReal position[3], const void *context)
{
  const DarcyRock *rock = context;

  for (int axis = 0; axis < 3; axis++) position[axis] = rock->edges[axis][index[axis]];
}

static bool ActiveShape(const void *context, PetscInt n, PetscReal corners[8][3])
{
  const DarcyNetwork *network = context;
  const DarcyCell     cell    = DarcyCellAt(network->grid, n);
  DarcyShape          shape;

  DarcyCellShape(network->rock, cell.at, network->places[n], &shape);
  memcpy(corners, shape.corners, sizeof shape.corners);
  return DarcyIsActive(network, n);
}

/* The box with its true geometry, if planes bound its cells. */
static ArasCellBox TrueBox(const DarcyStudy *study)
{
  ArasCellBox box = study->grid.box;

  for (int axis = 0; axis < 3; axis++) box.origin[axis] = study->rock.edges[axis][0];
  if (study->planes && !study->even) {
    box.corner  = PlaneCorner;
    box.context = &study->rock;
  }
  return box;
}

static PetscErrorCode WriteFields(const DarcyStudy *study, const char path[], bool picture)
{
  const ArasCellBox box = TrueBox(study);
  Fields            fields;

  PetscFunctionBegin;
  PetscCall(FieldsCreate(study, &fields));
  const ArasCellField drawn[3] = {fields.field[LN_K], fields.field[PRESSURE], fields.field[LN_SPEED]};
  const PetscInt      count    = (fields.isotropic ? LN_K : LN_KZ) + 1;

  if (picture) PetscCall(ArasCellsWritePNG(&box, 3, drawn, study->options.slice, path));
  else if (ArasHasExtension(path, ".npy"))
    PetscCall(ArasCellsWriteNpy(&box, &fields.field[ChosenField(&study->options)], path));
  else if (ArasHasExtension(path, ".vtu") || !study->planes)
    PetscCall(ArasCellsWriteHexahedra(&box, ActiveShape, &study->network, count, fields.field, path));
  else PetscCall(ArasCellsWriteVTK(&box, count, fields.field, path));
  PetscCall(PetscFree(fields.storage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Show(const DarcyStudy *study)
{
  const ArasCellBox box = TrueBox(study);
  Fields            fields;

  PetscFunctionBegin;
  PetscCall(FieldsCreate(study, &fields));
  PetscCall(
      ArasCellsShow(&box, 2, (ArasCellField[2]){fields.field[LN_K], fields.field[PRESSURE]}, study->options.slice));
  PetscCall(PetscFree(fields.storage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The files of run.pvd are run_0000.vti and so on. */
static PetscErrorCode SeriesPath(const DarcyStudy *study, PetscInt number, DarcyPath path)
{
  const char *name = study->options.output;

  return PetscSNPrintf(path, sizeof(DarcyPath), "%.*s_%04d.vt%c", (int)(strrchr(name, '.') - name), name, (int)number,
                       study->even     ? 'i'
                       : study->planes ? 's'
                                       : 'u');
}

static PetscErrorCode WriteEscaped(ArasOutput output, const char text[])
{
  PetscFunctionBegin;
  for (; *text; text++)
    PetscCall(strchr("&<\"", *text) ? ArasOutputPrintf(output, "&#%d;", *text) : ArasOutputWrite(output, text, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteSeries(const DarcyStudy *study)
{
  ArasOutput output;
  DarcyPath  path;

  PetscFunctionBegin;
  PetscCall(ArasOutputOpen(study->comm, study->options.output, &output));
  PetscCall(ArasOutputPrintf(output,
                             "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n"));
  for (PetscInt n = 0; n < study->series_count; n++) {
    PetscCall(SeriesPath(study, n, path));
    PetscCall(ArasOutputPrintf(output, "<DataSet timestep=\"%.12g\" file=\"", study->series[n]));
    PetscCall(WriteEscaped(output, strrchr(path, '/') ? strrchr(path, '/') + 1 : path));
    PetscCall(ArasOutputPrintf(output, "\"/>\n"));
  }
  PetscCall(ArasOutputPrintf(output, "</Collection>\n</VTKFile>\n"));
  PetscCall(ArasOutputCommit(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StartTable(DarcyStudy *study)
{
  const DarcyPoints  *watched  = &study->options.watched;
  const ArasSchedule *schedule = &study->rock.model.schedule;

  PetscFunctionBegin;
  PetscCall(ArasOutputOpen(study->comm, study->options.table, &study->table));
  PetscCall(ArasOutputPrintf(study->table, "time"));
  for (int n = 0; n < watched->count; n++)
    PetscCall(ArasOutputPrintf(study->table, ",p_%ld_%ld_%ld", (long)watched->items[n].at[0],
                               (long)watched->items[n].at[1], (long)watched->items[n].at[2]));
  for (PetscInt n = 0; n < schedule->well_count; n++)
    PetscCall(ArasOutputPrintf(study->table, ",%s_rate,%s_bhp", schedule->wells[n].name, schedule->wells[n].name));
  PetscCall(ArasOutputPrintf(study->table, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A well has no pressure before it has flowed. */
static PetscErrorCode WriteRow(DarcyStudy *study)
{
  const bool started = !study->options.transient || study->steps > 0;

  PetscFunctionBegin;
  if (!study->table) PetscCall(StartTable(study));
  PetscCall(ArasOutputPrintf(study->table, "%.12g", study->time));
  for (int n = 0; n < study->options.watched.count; n++)
    PetscCall(ArasOutputPrintf(study->table, ",%.12g", study->watched[n]));
  for (PetscInt n = 0; n < study->rock.model.schedule.well_count; n++)
    PetscCall(ArasOutputPrintf(study->table, ",%.12g,%.12g", study->wells.wells[n].rate,
                               started ? study->wells.wells[n].pressure : NAN));
  PetscCall(ArasOutputPrintf(study->table, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyOutputTime(DarcyStudy *study, bool fields)
{
  const DarcyPoints *watched = &study->options.watched;
  DarcyPath          path;

  PetscFunctionBegin;
  for (int n = 0; n < watched->count; n++) {
    const PetscInt cell = DarcyOwnCell(&study->grid, watched->items[n].at);

    study->watched[n] = cell < 0                               ? 0
                        : DarcyIsActive(&study->network, cell) ? DarcyFlowPressure(&study->flow, cell)
                                                               : NAN;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, study->watched, watched->count, MPIU_REAL, MPIU_SUM, study->comm));
  if (study->options.table[0]) PetscCall(WriteRow(study));
  if (!fields || !ArasHasExtension(study->options.output, ".pvd")) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SeriesPath(study, study->series_count, path));
  PetscCall(WriteFields(study, path, false));
  PetscCall(ArasAppend(study->series, study->series_count, study->time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyOutputFinish(DarcyStudy *study, bool converged)
{
  const DarcyOptions *options = &study->options;
  const bool          table = study->table != NULL, series = study->series_count > 0;
  const bool          fields = converged && !series && options->output[0];

  PetscFunctionBegin;
  if (table) PetscCall(ArasOutputCommit(&study->table));
  if (series) PetscCall(WriteSeries(study));
  if (fields) PetscCall(WriteFields(study, options->output, ArasHasExtension(options->output, ".png")));
  if (converged && options->picture[0]) PetscCall(WriteFields(study, options->picture, true));
  if (converged && study->coarse) PetscCall(DarcyWriteCoarse(study));
  if (converged && options->show) PetscCall(Show(study));
  if (fields || series) PetscCall(PetscPrintf(study->comm, "Fields:  %s\n", options->output));
  if (table) PetscCall(PetscPrintf(study->comm, "Table:   %s\n", options->table));
  if (converged && options->picture[0]) PetscCall(PetscPrintf(study->comm, "Picture: %s\n", options->picture));
  if (converged && study->coarse) PetscCall(PetscPrintf(study->comm, "Blocks:  %s\n", options->coarse_output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver's rows follow the ranks' boxes, and those of the file the grid. */
PetscErrorCode DarcyOutputSystem(const DarcyStudy *study)
{
  const DarcyGrid *grid = &study->grid;
  PetscInt        *rows;
  IS               order;
  Mat              matrix;
  Vec              rhs[3];
  VecScatter       scatter;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(grid->cells, &rows));
  for (PetscInt n = 0; n < grid->cells; n++) {
    const DarcyCell cell = DarcyUnflatten((PetscInt[3]){0}, grid->box.size, grid->first_row + n);

    rows[n] = DarcyRow(grid, cell.at);
  }
  PetscCall(ISCreateGeneral(study->comm, grid->cells, rows, PETSC_OWN_POINTER, &order));
  PetscCall(MatCreateSubMatrix(study->matrix, order, order, MAT_INITIAL_MATRIX, &matrix));
  PetscCall(VecScatterCreate(study->rhs, order, study->rhs, NULL, &scatter));
  for (PetscInt n = 0; n < study->export_count; n++) {
    PetscCall(VecDuplicate(study->rhs, &rhs[n]));
    PetscCall(VecScatterBegin(scatter, study->exported[n], rhs[n], INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(scatter, study->exported[n], rhs[n], INSERT_VALUES, SCATTER_FORWARD));
  }
  PetscCall(ArasExportSystem(study->options.system, matrix, study->export_count, rhs));
  for (PetscInt n = 0; n < study->export_count; n++) PetscCall(VecDestroy(&rhs[n]));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(MatDestroy(&matrix));
  PetscCall(ISDestroy(&order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

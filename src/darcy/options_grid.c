/* The options of `aras darcy` that depend on the size of the grid: its cut, its slice, and cells and wells in it. */
#include "darcy/options.h"

#include "darcy/solver.h"
#include "io/number.h"

#include <strings.h>

static const PetscReal DEFAULT_RADIUS = 0.1;

static int LongestAxis(const PetscInt size[3])
{
  return size[0] > PetscMax(size[1], size[2]) ? 0 : size[1] > size[2] ? 1 : 2;
}

static PetscErrorCode FitLayout(MPI_Comm comm, DarcyOptions *options)
{
  DarcyLayout *layout    = &options->layout;
  PetscInt     count     = PETSC_DECIDE;
  int          slabs     = options->slabs, ranks;
  char         basis[64] = "";

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-pc_aras_subdomains", &count, NULL));
  PetscCheck(!layout->macro[0] || (slabs < 0 && (count < 1 || count == DarcyVolume(layout->macro))), comm,
             PETSC_ERR_USER_INPUT, "-macro_domains already fixes the subdomains. Drop -slabs and -pc_aras_subdomains");
  PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_aras_basis", basis, sizeof basis, NULL));
  /* The Fourier basis needs slabs, so they go across the longest axis unless the user cuts the grid. */
  if (strcmp(basis, "fourier") == 0 && slabs < 0 && !layout->macro[0]) slabs = LongestAxis(options->size);
  PetscCall(DarcyDefaultSubdomains(ranks, &layout->subdomains));
  layout->subdomains = PetscMin(count > 0 ? count : layout->subdomains, DarcyVolume(options->size));
  for (int axis = 0; axis < 3; axis++) {
    if (slabs >= 0) layout->macro[axis] = axis != slabs ? 1 : count > 0 ? count : PetscMax(2, ranks);
    PetscCheck(layout->macro[axis] <= options->size[axis], comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%" PetscInt_FMT " subdomains along %c need at least as many cells. Use fewer, or cut another axis",
               layout->macro[axis], "xyz"[axis]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By default the slice is the middle layer that holds the direction of flow and the most cells. */
static PetscErrorCode FitSlice(MPI_Comm comm, DarcyOptions *options)
{
  const PetscInt *size   = options->size;
  const PetscReal layer  = options->slice_layer;
  int             normal = options->flow_axis == 2 ? 1 : 2;

  PetscFunctionBegin;
  for (int axis = 1; axis >= 0; axis--)
    if (size[axis] < size[normal] && (size[axis] == 1 || (axis != options->flow_axis && 2 * size[axis] < size[normal])))
      normal = axis;
  if (options->slice_axis >= 0) normal = options->slice_axis;
  PetscCheck(isnan(layer) || (layer >= 0 && layer < (PetscReal)size[normal] && layer == floor(layer)), comm,
             PETSC_ERR_ARG_OUTOFRANGE, "The layer of -slice must be a whole number from 0 to %" PetscInt_FMT,
             size[normal] - 1);
  options->slice = (ArasSlice){normal, isnan(layer) ? size[normal] / 2 : (PetscInt)layer};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckIndex(MPI_Comm comm, const char name[], const PetscInt size[3], int axis, PetscInt64 index)
{
  PetscFunctionBegin;
  PetscCheck(index >= 0 && index < size[axis], comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A cell of %s lies at %lld along %c, but cells count from 0 to %" PetscInt_FMT, name, (long long)index,
             'x' + axis, size[axis] - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPoints(MPI_Comm comm, const char name[], const PetscInt size[3], const DarcyPoints *points)
{
  PetscFunctionBegin;
  for (int n = 0; n < 3 * points->count; n++)
    PetscCall(CheckIndex(comm, name, size, n % 3, points->items[n / 3].at[n % 3]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyOptionsFit(MPI_Comm comm, const PetscInt size[3], DarcyOptions *options)
{
  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) {
    options->size[axis] = size[axis];
    PetscCheck(options->coarse[axis] <= size[axis], comm, PETSC_ERR_ARG_OUTOFRANGE,
               "-coarse asks for more blocks along %c than its %" PetscInt_FMT " cells", 'x' + axis, size[axis]);
  }
  PetscCheck(!options->needs_2d || size[2] == 1, comm, PETSC_ERR_USER_INPUT,
             "On a 3D grid -cell and -lambda need one number or three");
  PetscCall(CheckPoints(comm, "-source", size, &options->sources));
  PetscCall(CheckPoints(comm, "-fixed", size, &options->fixed));
  PetscCall(CheckPoints(comm, "-watch", size, &options->watched));
  PetscCall(FitLayout(comm, options));
  PetscCall(FitSlice(comm, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Wells: NAME,I,J,K1-K2,key=value,key@time=value,... ---- */

typedef struct {
  MPI_Comm        comm;
  const PetscInt *size;
  ArasSchedule   *schedule;
  const char     *start, *at;    /* of this well's text */
  PetscInt        first_control; /* that this text adds */
  ArasPerforation hole;
  PetscInt        length; /* of the run of cells along hole.axis; 0 for none */
} WellParser;

static PetscErrorCode Expect(const WellParser *parser, bool holds)
{
  PetscFunctionBegin;
  PetscCheck(
      holds, parser->comm, PETSC_ERR_USER_INPUT,
      "Cannot read the well '%.*s'. Write it like P1,3,4,0-9,rate=-5,bhp=10,radius=0.1,skin=0,depth=20,rate@30=-2",
      (int)strcspn(parser->start, ":"), parser->start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A name that is known already stands for that well. */
static PetscErrorCode ParseName(WellParser *parser)
{
  ArasSchedule *schedule = parser->schedule;
  const size_t  length   = strcspn(parser->at, ",:=\"");
  ArasWell      well     = {.depth = NAN};
  PetscInt     *n        = &parser->hole.well;

  PetscFunctionBegin;
  PetscCall(Expect(parser, length > 0 && length < ARAS_NAME && parser->at[length] == ','));
  memcpy(well.name, parser->at, length);
  parser->at += length;
  while (*n < schedule->well_count && strcasecmp(schedule->wells[*n].name, well.name) != 0) ++*n;
  if (*n == schedule->well_count) PetscCall(ArasAppend(schedule->wells, schedule->well_count, well));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseCells(WellParser *parser)
{
  PetscFunctionBegin;
  parser->length = 1;
  for (int axis = 0; axis < 3; axis++) {
    PetscInt64 first = 0, last;

    PetscCall(Expect(parser, *parser->at == ','));
    parser->at = ArasParseInteger(parser->at + 1, &first);
    last       = first;
    if (parser->at && *parser->at == '-') parser->at = ArasParseInteger(parser->at + 1, &last);
    PetscCall(Expect(parser, parser->at && last >= first && (last == first || parser->length == 1)));
    PetscCall(CheckIndex(parser->comm, "-well", parser->size, axis, first));
    PetscCall(CheckIndex(parser->comm, "-well", parser->size, axis, last));
    parser->hole.at[axis] = (PetscInt)first;
    if (last == first) continue;
    parser->hole.axis = axis;
    parser->length    = (PetscInt)(last - first + 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rate and a pressure for one time make one control. */
static PetscErrorCode SetControl(WellParser *parser, PetscReal time, bool is_rate, PetscReal value)
{
  ArasSchedule     *schedule = parser->schedule;
  const ArasControl fresh    = {.well = parser->hole.well, .time = time, .rate = NAN, .pressure = NAN, .open = true};
  PetscInt          n        = parser->first_control;

  PetscFunctionBegin;
  while (n < schedule->control_count && schedule->controls[n].time != time) n++;
  if (n == schedule->control_count) PetscCall(ArasAppend(schedule->controls, schedule->control_count, fresh));
  *(is_rate ? &schedule->controls[n].rate : &schedule->controls[n].pressure) = value;
  schedule->controls[n].injects                                              = schedule->controls[n].rate > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseSetting(WellParser *parser)
{
  const size_t length = strcspn(++parser->at, "@=,:");
  char         key[ARAS_NAME];
  double       time = 0, value = 0;

  PetscFunctionBegin;
  (void)snprintf(key, sizeof key, "%.*s", (int)length, parser->at);
  parser->at += length;
  if (*parser->at == '@') parser->at = ArasParseReal(parser->at + 1, &time);
  PetscCall(Expect(parser, parser->at && *parser->at == '=' && time >= 0));
  parser->at = ArasParseReal(parser->at + 1, &value);
  PetscCall(Expect(parser, parser->at != NULL));
  if (strcmp(key, "rate") == 0 || strcmp(key, "bhp") == 0) PetscCall(SetControl(parser, time, key[0] == 'r', value));
  else if (time == 0 && strcmp(key, "depth") == 0) parser->schedule->wells[parser->hole.well].depth = value;
  else {
    PetscCall(Expect(parser, time == 0 && parser->length > 0 &&
                                 (strcmp(key, "skin") == 0 || (strcmp(key, "radius") == 0 && value > 0))));
    *(key[0] == 's' ? &parser->hole.skin : &parser->hole.radius) = value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The controls of the option replace all that the well had. */
static void DropEarlierControls(const WellParser *parser)
{
  ArasSchedule *schedule = parser->schedule;
  PetscInt      kept     = 0;

  if (schedule->control_count == parser->first_control) return;
  for (PetscInt n = 0; n < schedule->control_count; n++)
    if (n >= parser->first_control || schedule->controls[n].well != parser->hole.well)
      schedule->controls[kept++] = schedule->controls[n];
  schedule->control_count = kept;
}

static PetscErrorCode ParseWell(WellParser *parser)
{
  ArasSchedule  *schedule = parser->schedule;
  const PetscInt known    = schedule->well_count;

  PetscFunctionBegin;
  PetscCall(ParseName(parser));
  if (ArasIsDigit(parser->at[1]) || parser->hole.well == known) PetscCall(ParseCells(parser));
  while (*parser->at == ',') PetscCall(ParseSetting(parser));
  PetscCall(Expect(parser, !*parser->at || *parser->at == ':'));
  PetscCheck(parser->hole.well < known || schedule->control_count > parser->first_control, parser->comm,
             PETSC_ERR_USER_INPUT, "The well %s needs rate=Q or bhp=P", schedule->wells[parser->hole.well].name);
  DropEarlierControls(parser);
  for (PetscInt n = 0; n < parser->length; n++, parser->hole.at[parser->hole.axis]++)
    PetscCall(ArasAppend(schedule->perforations, schedule->perforation_count, parser->hole));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyOptionsAddWells(MPI_Comm comm, const DarcyOptions *options, ArasSchedule *schedule)
{
  PetscFunctionBegin;
  for (const char *text = options->wells; *text;) {
    WellParser parser = {comm,
                         options->size,
                         schedule,
                         text,
                         text,
                         schedule->control_count,
                         {.radius = DEFAULT_RADIUS, .axis = 2, .open = true},
                         0};

    PetscCall(ParseWell(&parser));
    text = parser.at + (*parser.at == ':');
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

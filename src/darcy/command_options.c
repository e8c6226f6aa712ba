/* The options of `aras darcy`. */
#include "darcy/command.h"

#include "darcy/solver.h"
#include "driver/options.h"
#include "io/number.h"

enum { TEXT = 256, SOURCE_TEXT = 1 << 16 };

const char *const DarcyFaceNames[DARCY_FACES] = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};

/* Parses finite numbers between any of the separators. Returns how many there are, or -1. */
static int ParseList(const char text[], const char separators[], int most, double values[])
{
  for (int count = 0; count < most; text++) {
    text = ArasParseReal(ArasSkipBlanks(text), &values[count++]);
    if (text && !*text) return count;
    if (!text || !strchr(separators, *text)) break;
  }
  return -1;
}

static bool IsWhole(double value, double least, double most)
{
  return value >= least && value <= most && value == floor(value);
}

/* An option that is a list of `least` to `most` numbers; `count` is 0 if it is absent.
     example  in  the default, or else a valid value */
static PetscErrorCode ReadList(ArasOptionItems PetscOptionsObject, const char name[], const char help[],
                               const char example[], int least, int most, double values[], int *count)
{
  char      text[TEXT] = "";
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString(name, help, NULL, example, text, sizeof text, &given));
  *count = given ? ParseList(text, "xX,", most, values) : 0;
  PetscCheck(!given || *count >= least, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
             "Cannot read '%s %s'. Write it like %s %s", name, text, name, example);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNumber(ArasOptionItems PetscOptionsObject, const char name[], const char help[],
                                 PetscReal *value, bool *given)
{
  char example[32];
  int  count;

  PetscFunctionBegin;
  (void)snprintf(example, sizeof example, "%g", *value);
  PetscCall(ReadList(PetscOptionsObject, name, help, example, 1, 1, value, &count));
  if (given) *given |= count > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two or three positive whole numbers, whose product is a valid index. */
static PetscErrorCode ReadShape(ArasOptionItems PetscOptionsObject, const char name[], const char help[],
                                const char example[], PetscInt shape[3])
{
  double values[3] = {1, 1, 1};
  int    count;

  PetscFunctionBegin;
  PetscCall(ReadList(PetscOptionsObject, name, help, example, 2, 3, values, &count));
  for (int axis = 0; count && axis < 3; axis++) {
    PetscCheck(IsWhole(values[axis], 1, INT_MAX), PetscOptionsObject->comm, PETSC_ERR_ARG_OUTOFRANGE,
               "%s needs positive whole numbers, like %s", name, example);
    shape[axis] = (PetscInt)values[axis];
  }
  PetscCheck(values[0] * values[1] * values[2] < (double)PETSC_MAX_INT, PetscOptionsObject->comm,
             PETSC_ERR_ARG_OUTOFRANGE, "%s is too large for the integers of this PETSc. Use one with 64-bit indices",
             name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One length for all axes, or one for each; a 2D grid needs none along z. */
static PetscErrorCode ReadLengths(ArasOptionItems PetscOptionsObject, const char name[], const char help[],
                                  const char example[], const PetscInt size[3], PetscReal lengths[3], bool *given)
{
  int count;

  PetscFunctionBegin;
  PetscCall(ReadList(PetscOptionsObject, name, help, example, 1, 3, lengths, &count));
  PetscCheck(count != 2 || size[2] == 1, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
             "On a 3D grid %s needs one number or three", name);
  if (count == 1) lengths[1] = lengths[2] = lengths[0];
  if (given) *given |= count > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x, y or z, and where `layer` is asked for, perhaps a comma and its number. */
static PetscErrorCode ReadAxis(ArasOptionItems PetscOptionsObject, const char name[], const char help[], int *axis,
                               double *layer)
{
  static const char *const names[]    = {"none", "x", "y", "z"};
  char                     text[TEXT] = "";
  PetscBool                given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString(name, help, NULL, names[*axis + 1], text, sizeof text, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  const char *const letters = "xyzXYZ", *letter = text[0] ? strchr(letters, text[0]) : NULL;

  PetscCheck(letter && (!text[1] || (layer && strchr(",=", text[1]) && ParseList(text + 2, "", 1, layer) == 1)),
             PetscOptionsObject->comm, PETSC_ERR_USER_INPUT, "%s must be x, y or z%s, not '%s'", name,
             layer ? ", or one with a layer like z,3" : "", text);
  *axis = (int)(letter - letters) % 3;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadGeometry(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  PetscFunctionBegin;
  PetscCall(ReadShape(PetscOptionsObject, "-grid", "Cells: NXxNY or NXxNYxNZ", "64x64x64", options->size));
  PetscCall(ReadLengths(PetscOptionsObject, "-cell", "Size of a cell: DX,DY,DZ", "1,1,1", options->size,
                        options->spacing, NULL));
  for (int axis = 0; axis < 3; axis++)
    PetscCheck(options->spacing[axis] > 1e-30 && options->spacing[axis] < 1e30, PetscOptionsObject->comm,
               PETSC_ERR_ARG_OUTOFRANGE, "-cell needs positive sizes, between 1e-30 and 1e30");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMedium(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  MPI_Comm    comm  = PetscOptionsObject->comm;
  DarcyField *field = &options->field;
  PetscReal   seed = 1, count = 1;
  bool        random = false;

  PetscFunctionBegin;
  PetscCall(ReadNumber(PetscOptionsObject, "-mean", "Mean of ln k", &field->mean, &random));
  PetscCall(ReadNumber(PetscOptionsObject, "-sigma", "Standard deviation of ln k", &field->sigma, &random));
  PetscCall(ReadLengths(PetscOptionsObject, "-lambda", "Correlation length in cells: L or LX,LY,LZ", "10",
                        options->size, field->lambda, &random));
  PetscCall(ReadNumber(PetscOptionsObject, "-seed", "Seed of the random field", &seed, &random));
  PetscCall(ReadNumber(PetscOptionsObject, "-realisations", "Fields to solve, from consecutive seeds", &count, NULL));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-permeability", "File of kx [ky kz]: a list of numbers, or GRDECL",
                            options->permeability));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-active", "File of active cells: a list of 0 and 1, or GRDECL",
                            options->active));
  PetscCheck(field->sigma >= 0 && fabs(field->mean) + 7 * field->sigma < 300, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-sigma must not be negative, and |mean| + 7 sigma must stay below 300: both are those of ln k");
  PetscCheck(field->lambda[0] >= 0 && field->lambda[1] >= 0 && field->lambda[2] >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-lambda must not be negative");
  PetscCheck(IsWhole(count, 1, 1e6), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-realisations must be a whole number from 1 to 1000000");
  PetscCheck(IsWhole(seed, 0, INT_MAX - count + 1), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-seed must be a whole number from 0 to %.0f", INT_MAX - count + 1);
  PetscCheck(
      !options->permeability[0] || (!random && count == 1), comm, PETSC_ERR_USER_INPUT,
      "-mean, -sigma, -lambda, -seed and -realisations describe a random field. Give them or -permeability, not both");
  field->seed           = (PetscInt)seed;
  options->realisations = (PetscInt)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFace(ArasOptionItems PetscOptionsObject, int face, DarcyBoundary *boundary)
{
  PetscReal pressure = boundary->value, flux = 0;
  bool      fixed = false, open = false;
  char      name[32];

  PetscFunctionBegin;
  (void)snprintf(name, sizeof name, "-pressure_%s", DarcyFaceNames[face]);
  PetscCall(ReadNumber(PetscOptionsObject, name, "Fix the pressure on this face", &pressure, &fixed));
  (void)snprintf(name, sizeof name, "-flux_%s", DarcyFaceNames[face]);
  PetscCall(ReadNumber(PetscOptionsObject, name, "Fix the inflow per area; 0 closes the face", &flux, &open));
  PetscCheck(!fixed || !open, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
             "Give the face %s a pressure or a flux, not both", DarcyFaceNames[face]);
  if (fixed || open) *boundary = (DarcyBoundary){.fixed = fixed, .value = fixed ? pressure : flux};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadBoundary(ArasOptionItems PetscOptionsObject, DarcyOptions *options, int *axis)
{
  PetscBool closed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ReadAxis(PetscOptionsObject, "-flow", "The faces across this axis have the pressures 1 and 0", axis, NULL));
  PetscCall(PetscOptionsBool("-closed", "Start from closed faces instead", NULL, closed, &closed, NULL));
  options->boundary[2 * *axis]     = (DarcyBoundary){.fixed = !closed, .value = !closed};
  options->boundary[2 * *axis + 1] = (DarcyBoundary){.fixed = !closed};
  for (int face = 0; face < DARCY_FACES; face++)
    PetscCall(ReadFace(PetscOptionsObject, face, &options->boundary[face]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSources(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  static char   text[SOURCE_TEXT];
  static double values[4 * DARCY_MOST_SOURCES];
  PetscBool     given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString("-source", "Point sources I,J,K,RATE[:I,J,K,RATE...]; cells count from 0", NULL, "none",
                               text, sizeof text, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  const int count = ParseList(text, ",:; ", 4 * DARCY_MOST_SOURCES, values);

  PetscCheck(
      count > 0 && count % 4 == 0 && strlen(text) < sizeof text - 1, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
      "-source needs I,J,K,RATE for each of at most %d sources, like -source 3,4,0,1:9,9,0,-1", DARCY_MOST_SOURCES);
  options->source_count = count / 4;
  for (int s = 0; s < options->source_count; s++) {
    options->sources[s].rate = values[4 * s + 3];
    for (int axis = 0; axis < 3; axis++) {
      PetscCheck(IsWhole(values[4 * s + axis], 0, options->size[axis] - 1), PetscOptionsObject->comm,
                 PETSC_ERR_ARG_OUTOFRANGE, "Source %d lies at %g along %c, but cells count from 0 to %" PetscInt_FMT,
                 s + 1, values[4 * s + axis], "xyz"[axis], options -> size[axis] - 1);
      options->sources[s].at[axis] = (PetscInt)values[4 * s + axis];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int LongestAxis(const PetscInt size[3])
{
  return size[0] > PetscMax(size[1], size[2]) ? 0 : size[1] > size[2] ? 1 : 2;
}

static PetscErrorCode ReadLayout(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  MPI_Comm     comm        = PetscOptionsObject->comm;
  DarcyLayout *layout      = &options->layout;
  PetscInt     count       = PETSC_DECIDE;
  int          slabs       = -1, ranks;
  char         basis[TEXT] = "";

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-pc_aras_subdomains", &count, NULL));
  PetscCall(ReadShape(PetscOptionsObject, "-macro_domains", "Subdomains along each axis", "1x1x2", layout->macro));
  PetscCall(ReadAxis(PetscOptionsObject, "-slabs", "Cut only across this axis", &slabs, NULL));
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
static PetscErrorCode ReadOutputs(ArasOptionItems PetscOptionsObject, int flow_axis, DarcyOptions *options)
{
  const PetscInt *size   = options->size;
  double          layer  = NAN;
  int             normal = flow_axis == 2 ? 1 : 2;

  PetscFunctionBegin;
  for (int axis = 1; axis >= 0; axis--)
    if (size[axis] < size[normal] && (size[axis] == 1 || (axis != flow_axis && 2 * size[axis] < size[normal])))
      normal = axis;
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-o", "Write the fields: .vtk, .vti or .vts for ParaView, or .png",
                            options->output));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-png", "Draw a slice in this file", options->picture));
  PetscCall(ReadAxis(PetscOptionsObject, "-slice", "The axis across the slice, and its layer from 0: z or z,3", &normal,
                     &layer));
  PetscCall(PetscOptionsBool("-show", "Draw the slice on the terminal", NULL, options->show, &options->show, NULL));
  PetscCheck(isnan(layer) || IsWhole(layer, 0, size[normal] - 1), PetscOptionsObject->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The layer of -slice must be a whole number from 0 to %" PetscInt_FMT, size[normal] - 1);
  options->slice = (ArasSlice){normal, isnan(layer) ? size[normal] / 2 : (PetscInt)layer};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyOptionsRead(MPI_Comm comm, DarcyOptions *options)
{
  int flow_axis = 0;

  PetscFunctionBegin;
  *options = (DarcyOptions){.size = {64, 64, 64}, .spacing = {1, 1, 1}, .field = {.sigma = 1, .lambda = {10, 10, 10}}};
  PetscOptionsBegin(comm, NULL, "Darcy flow", NULL);
  PetscCall(ReadGeometry(PetscOptionsObject, options));
  PetscCall(ReadMedium(PetscOptionsObject, options));
  PetscCall(ReadBoundary(PetscOptionsObject, options, &flow_axis));
  PetscCall(ReadSources(PetscOptionsObject, options));
  PetscCall(ReadLayout(PetscOptionsObject, options));
  PetscCall(ReadOutputs(PetscOptionsObject, flow_axis, options));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

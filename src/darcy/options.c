/* The options of `aras darcy`. */
#include "darcy/options.h"

#include "driver/options.h"
#include "io/number.h"

#include <strings.h>

enum { TEXT = 256, MOST_STEPS = 1000000 };

const char *const DarcyFaceNames[DARCY_FACES] = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};

int DarcyParseList(const char text[], const char separators[], int most, double values[])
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
     example  in  a valid value. The help shows it as the default, unless its text says "unless given" */
static PetscErrorCode ReadList(ArasOptionItems PetscOptionsObject, const char name[], const char help[],
                               const char example[], int least, int most, double values[], int *count)
{
  char      text[TEXT] = "";
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString(name, help, NULL, example, text, sizeof text, &given));
  *count = given ? DarcyParseList(text, "xX,", most, values) : 0;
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
  (void)snprintf(example, sizeof example, "%g", isnan(*value) ? 1 : *value);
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
                                  const char example[], DarcyOptions *options, PetscReal lengths[3], bool *given)
{
  int count;

  PetscFunctionBegin;
  PetscCall(ReadList(PetscOptionsObject, name, help, example, 1, 3, lengths, &count));
  if (count == 1) lengths[1] = lengths[2] = lengths[0];
  options->needs_2d |= count == 2;
  *given |= count > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPositive(ArasOptionItems PetscOptionsObject, const char name[], const char help[],
                                   PetscReal *value)
{
  PetscFunctionBegin;
  PetscCall(ReadNumber(PetscOptionsObject, name, help, value, NULL));
  PetscCheck(isnan(*value) || *value > 0, PetscOptionsObject->comm, PETSC_ERR_ARG_OUTOFRANGE, "%s must be positive",
             name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCount(ArasOptionItems PetscOptionsObject, const char name[], const char help[], int least,
                                PetscInt *count)
{
  PetscReal value = (PetscReal)*count;

  PetscFunctionBegin;
  PetscCall(ReadNumber(PetscOptionsObject, name, help, &value, NULL));
  PetscCheck(IsWhole(value, least, MOST_STEPS), PetscOptionsObject->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%s must be a whole number from %d to %d", name, least, MOST_STEPS);
  *count = (PetscInt)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One of the words of a list such as "a|b|c". `choice` gets its place there, and is left alone if it is absent. */
static PetscErrorCode ReadChoice(ArasOptionItems PetscOptionsObject, const char name[], const char help[],
                                 const char words[], int *choice)
{
  char      text[TEXT] = "";
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString(name, help, NULL, "none", text, sizeof text, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  *choice = 0;
  for (const char *word = words; strlen(text) != strcspn(word, "|") || strncasecmp(text, word, strlen(text)) != 0;
       word++, ++*choice) {
    word = strchr(word, '|');
    PetscCheck(word, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT, "%s must be %s, not '%s'", name, words, text);
  }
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

  PetscCheck(letter && (!text[1] || (layer && strchr(",=", text[1]) && DarcyParseList(text + 2, "", 1, layer) == 1)),
             PetscOptionsObject->comm, PETSC_ERR_USER_INPUT, "%s must be x, y or z%s, not '%s'", name,
             layer ? ", or one with a layer like z,3" : "", text);
  *axis = (int)(letter - letters) % 3;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadGeometry(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  PetscFunctionBegin;
  PetscCall(ReadShape(PetscOptionsObject, "-grid", "Cells: NXxNY or NXxNYxNZ; a file may state its own", "64x64x64",
                      options->size));
  options->size_given = options->size[0] > 0;
  for (int axis = 0; axis < 3 && !options->size_given; axis++) options->size[axis] = 64;
  PetscCall(ReadLengths(PetscOptionsObject, "-cell", "Size of a cell: DX,DY,DZ", "1,1,1", options, options->spacing,
                        &options->spacing_given));
  for (int axis = 0; axis < 3; axis++) {
    const char name[] = {'-', 'd', "xyz"[axis], '\0'};

    PetscCheck(options->spacing[axis] > 1e-30 && options->spacing[axis] < 1e30, PetscOptionsObject->comm,
               PETSC_ERR_ARG_OUTOFRANGE, "-cell needs positive sizes, between 1e-30 and 1e30");
    PetscCall(ArasOptionsPath(PetscOptionsObject, name, "The width of each cell along this axis: a file, or W1,W2,...",
                              options->widths[axis]));
  }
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
  PetscCall(ReadLengths(PetscOptionsObject, "-lambda", "Correlation length in cells: L or LX,LY,LZ", "10", options,
                        field->lambda, &random));
  PetscCall(ReadNumber(PetscOptionsObject, "-seed", "Seed of the random field", &seed, &random));
  PetscCall(ReadNumber(PetscOptionsObject, "-realisations", "Fields to solve, from consecutive seeds", &count, NULL));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-permeability",
                            "Eclipse deck, or kx [ky kz] as GRDECL, .npy, CSV, GSLIB or a list",
                            options->permeability));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-active", "File of 1 for each active cell and 0 for the others",
                            options->active));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-ignore_keywords", "Keywords of the deck to pass over: A,B,...",
                            options->ignored));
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

static PetscErrorCode ReadFluid(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  PetscFunctionBegin;
  PetscCall(ReadChoice(PetscOptionsObject, "-units",
                       "metric, field, lab or consistent (unless given: the deck's, or consistent)",
                       "consistent|metric|field|lab", &options->units));
  PetscCall(ReadPositive(PetscOptionsObject, "-viscosity",
                         "Viscosity of the fluid (unless given: 1, or the deck's under -wells deck)",
                         &options->viscosity));
  PetscCall(ReadNumber(PetscOptionsObject, "-density",
                       "Turns gravity on, along z (unless given: 0, or the deck's under -wells deck)",
                       &options->density, NULL));
  PetscCall(ReadNumber(PetscOptionsObject, "-gravity", "Acceleration of gravity", &options->gravity, NULL));
  PetscCall(ReadPositive(PetscOptionsObject, "-balance_rtol",
                         "Bound on the error of any flow, as a share of the whole flow", &options->tolerance));
  PetscCheck(!(options->density < 0), PetscOptionsObject->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-density must not be negative");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFace(ArasOptionItems PetscOptionsObject, int face, DarcyBoundary *boundary)
{
  PetscReal pressure = boundary->value, flux = 0;
  bool      fixed = false, open = false;
  char      name[32];

  PetscFunctionBegin;
  (void)snprintf(name, sizeof name, "-pressure_%s", DarcyFaceNames[face]);
  PetscCall(ReadNumber(PetscOptionsObject, name, "Fix the pressure on this face (unless given: see -flow)", &pressure,
                       &fixed));
  (void)snprintf(name, sizeof name, "-flux_%s", DarcyFaceNames[face]);
  PetscCall(ReadNumber(PetscOptionsObject, name, "Fix the inflow per area; 0 closes the face (unless given: see -flow)",
                       &flux, &open));
  PetscCheck(!fixed || !open, PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
             "Give the face %s a pressure or a flux, not both", DarcyFaceNames[face]);
  if (fixed || open) *boundary = (DarcyBoundary){.fixed = fixed, .value = fixed ? pressure : flux};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Wells and cells of fixed pressure drive the flow themselves, unless -flow asks for more. */
static PetscErrorCode ReadBoundary(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  int      *axis = &options->flow_axis;
  PetscBool closed =
      (PetscBool)((options->wells[0] || options->deck_wells || options->fixed.count) && !ArasOptionsGivenAny("-flow"));

  PetscFunctionBegin;
  PetscCall(ReadAxis(PetscOptionsObject, "-flow",
                     "The faces across this axis have the pressures 1 and 0; the others are closed", axis, NULL));
  PetscCall(PetscOptionsBool("-closed", "Close all faces instead (unless given: with wells or -fixed, and no -flow)",
                             NULL, closed, &closed, NULL));
  options->boundary[2 * *axis]     = (DarcyBoundary){.fixed = !closed, .value = !closed};
  options->boundary[2 * *axis + 1] = (DarcyBoundary){.fixed = !closed};
  for (int face = 0; face < DARCY_FACES; face++)
    PetscCall(ReadFace(PetscOptionsObject, face, &options->boundary[face]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cells as I,J,K, each followed by a value if the example has four numbers. */
static PetscErrorCode ReadPoints(ArasOptionItems PetscOptionsObject, const char name[], const char help[],
                                 const char example[], DarcyPoints *points)
{
  static char   text[DARCY_LONG_TEXT];
  static double values[4 * DARCY_MOST_POINTS];
  const int     width = DarcyParseList(example, ",", 4, values);
  PetscBool     given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString(name, help, NULL, "none", text, sizeof text, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  const int count = DarcyParseList(text, ",:; ", width * DARCY_MOST_POINTS, values);

  PetscCheck(count > 0 && count % width == 0 && strlen(text) < sizeof text - 1, PetscOptionsObject->comm,
             PETSC_ERR_USER_INPUT, "%s needs I,J,K%s for each of at most %d cells, between colons, like %s %s", name,
             width == 4 ? " and a value" : "", DARCY_MOST_POINTS, name, example);
  points->count = count / width;
  for (int n = 0; n < count; n++) {
    PetscCheck(n % width == 3 || IsWhole(values[n], -INT_MAX, INT_MAX), PetscOptionsObject->comm,
               PETSC_ERR_ARG_OUTOFRANGE, "%s needs whole numbers for its cells, not %g", name, values[n]);
    if (n % width == 3) points->items[n / width].value = values[n];
    else points->items[n / width].at[n % width] = (PetscInt)values[n];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSupplies(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  int       from = -1;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(ReadPoints(PetscOptionsObject, "-source", "Point sources I,J,K,RATE[:...]; cells count from 0", "3,4,0,-1",
                       &options->sources));
  PetscCall(
      ReadPoints(PetscOptionsObject, "-fixed", "Cells of fixed pressure I,J,K,P[:...]", "3,4,0,10", &options->fixed));
  PetscCall(PetscOptionsString("-well", "Wells NAME,I,J,K1-K2,rate=Q,bhp=P,radius=R,skin=S,rate@TIME=Q[:...]", NULL,
                               "none", options->wells, sizeof options->wells, &given));
  PetscCall(ReadChoice(PetscOptionsObject, "-wells",
                       "deck takes the wells and the fluid from the deck, and none does not", "deck|none", &from));
  options->deck_wells = from == 0;
  PetscCheck(!given || options->wells[0], PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
             "-well needs a well, like -well P1,3,4,0-9,rate=-5");
  PetscCheck(!options->deck_wells || options->permeability[0], PetscOptionsObject->comm, PETSC_ERR_USER_INPUT,
             "-wells deck needs a deck. Give it to -permeability");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Steps such as 10*0.1,5*1, all of which are taken `repeats` times. */
static PetscErrorCode ParseSteps(MPI_Comm comm, const char text[], PetscInt repeats, DarcyOptions *options)
{
  PetscFunctionBegin;
  for (const char *at = text; repeats > 0; at = *at ? at + 1 : text) {
    double count = 1, step = 0;

    at = ArasParseReal(at, &step);
    if (at && *at == '*') {
      count = step;
      at    = ArasParseReal(at + 1, &step);
    }
    PetscCheck(at && (!*at || *at == ',') && step > 0 && IsWhole(count, 1, MOST_STEPS - options->step_count), comm,
               PETSC_ERR_USER_INPUT,
               "-dt needs at most %d positive steps, like 0.5 or 10*0.1,5*1, or the word deck; not '%s'", MOST_STEPS,
               text);
    for (int n = 0; n < (int)count; n++) PetscCall(ArasAppend(options->steps, options->step_count, step));
    repeats -= !*at;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTime(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  static const char *const others[] = {"-steps", "-storage", "-compressibility", "-initial", "-every", "-guesses"};
  MPI_Comm                 comm     = PetscOptionsObject->comm;
  PetscInt                 repeats  = 1;
  DarcyPath                steps;

  PetscFunctionBegin;
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-dt", "Time steps of transient flow, like 0.5 or 10*0.1,5*1, or deck",
                            steps));
  PetscCall(ReadCount(PetscOptionsObject, "-steps", "How often to take those steps", 1, &repeats));
  PetscCall(
      ArasOptionsPath(PetscOptionsObject, "-porosity", "A number, or a file of one for each cell", options->porosity));
  PetscCall(ReadPositive(PetscOptionsObject, "-compressibility",
                         "Of the fluid and the pores together (unless given: the deck's)", &options->compressibility));
  PetscCall(ReadPositive(PetscOptionsObject, "-storage",
                         "Specific storage (unless given: porosity times compressibility)", &options->storage));
  PetscCall(ReadNumber(PetscOptionsObject, "-initial", "Pressure at the top at time 0 (unless given: the deck's, or 0)",
                       &options->initial, NULL));
  PetscCall(
      ReadCount(PetscOptionsObject, "-every", "Steps from one file of a .pvd series to the next", 1, &options->every));
  if (ArasOptionsGivenAny("-ksp_guess_type")) options->guesses = 0;
  PetscCall(ReadCount(PetscOptionsObject, "-guesses", "Vectors from earlier steps for the first guess", 0,
                      &options->guesses));
  options->transient  = steps[0];
  options->deck_steps = strcmp(steps, "deck") == 0;
  if (options->transient && !options->deck_steps) PetscCall(ParseSteps(comm, steps, repeats, options));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(others); n++)
    PetscCheck(options->transient || !ArasOptionsGivenAny(others[n]), comm, PETSC_ERR_USER_INPUT,
               "%s belongs to transient flow. Give the time step with -dt", others[n]);
  PetscCheck(!options->deck_steps || (options->deck_wells && repeats == 1), comm, PETSC_ERR_USER_INPUT,
             "-dt deck needs -wells deck, and takes no -steps");
  PetscCheck(!options->transient || options->realisations == 1, comm, PETSC_ERR_USER_INPUT,
             "Transient flow takes one medium. Drop -realisations, and vary -seed");
  PetscCheck(isnan(options->storage) || isnan(options->compressibility), comm, PETSC_ERR_USER_INPUT,
             "Give -storage or -compressibility, not both");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadUpscaling(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  static const char *const others[] = {"-source",    "-fixed", "-well",   "-wells",  "-dt",
                                       "-pressure_", "-flux_", "-closed", "-density"};
  MPI_Comm                 comm     = PetscOptionsObject->comm;
  int                      choice   = -1;

  PetscFunctionBegin;
  PetscCall(ReadChoice(PetscOptionsObject, "-upscale",
                       "Find the permeability tensor under fixed, linear or periodic conditions",
                       "fixed|linear|periodic", &choice));
  PetscCall(ReadShape(PetscOptionsObject, "-coarse", "Also upscale each of NXxNYxNZ blocks (unless given: none)",
                      "4x4x2", options->coarse));
  PetscCall(
      ArasOptionsPath(PetscOptionsObject, "-coarse_o", "Write the blocks' tensors as GRDECL", options->coarse_output));
  options->upscaling = (DarcyUpscaling)(DARCY_FIXED + choice);
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(others); n++)
    PetscCheck(!options->upscaling || !ArasOptionsGivenAny(others[n]), comm, PETSC_ERR_USER_INPUT,
               "-upscale sets its own conditions. Drop %s%s", others[n], strchr(others[n], '_') ? "FACE" : "");
  PetscCheck(!options->coarse[0] == !options->coarse_output[0] && (!options->coarse[0] || options->upscaling), comm,
             PETSC_ERR_USER_INPUT, "Coarse blocks need all of -upscale, -coarse NXxNYxNZ and -coarse_o FILE.grdecl");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOutputs(ArasOptionItems PetscOptionsObject, DarcyOptions *options)
{
  PetscFunctionBegin;
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-o",
                            "Write the fields: .vtk, .vti, .vts, .vtu or .pvd for ParaView, .npy or .png",
                            options->output));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-field",
                            "For .npy: pressure, velocity, ln_k, ln_ky, ln_kz or ln_speed (unless given: pressure)",
                            options->array_field));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-csv", "Write the wells and the cells of -watch at each time",
                            options->table));
  PetscCall(ReadPoints(PetscOptionsObject, "-watch", "Cells I,J,K[:...] whose pressure is reported", "3,4,0",
                       &options->watched));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-png", "Draw a slice in this file", options->picture));
  PetscCall(ReadAxis(PetscOptionsObject, "-slice", "The axis across the slice, and its layer from 0: z or z,3",
                     &options->slice_axis, &options->slice_layer));
  PetscCall(PetscOptionsBool("-show", "Draw the slice on the terminal", NULL, options->show, &options->show, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyOptionsRead(MPI_Comm comm, DarcyOptions *options)
{
  PetscFunctionBegin;
  *options = (DarcyOptions){.spacing         = {1, 1, 1},
                            .slabs           = -1,
                            .field           = {.sigma = 1, .lambda = {10, 10, 10}},
                            .units           = -1,
                            .viscosity       = NAN,
                            .density         = NAN,
                            .gravity         = 9.80665,
                            .tolerance       = 1e-6,
                            .every           = 1,
                            .guesses         = 24,
                            .storage         = NAN,
                            .compressibility = NAN,
                            .initial         = NAN,
                            .slice_axis      = -1,
                            .slice_layer     = NAN};
  PetscOptionsBegin(comm, NULL, "Darcy flow", NULL);
  PetscCall(ReadGeometry(PetscOptionsObject, options));
  PetscCall(ReadMedium(PetscOptionsObject, options));
  PetscCall(ReadFluid(PetscOptionsObject, options));
  PetscCall(ReadSupplies(PetscOptionsObject, options));
  PetscCall(ReadBoundary(PetscOptionsObject, options));
  PetscCall(ReadTime(PetscOptionsObject, options));
  PetscCall(ReadUpscaling(PetscOptionsObject, options));
  PetscCall(ReadShape(PetscOptionsObject, "-macro_domains",
                      "Subdomains along each axis, MXxMYxMZ (unless given: the least cut area)", "1x1x2",
                      options->layout.macro));
  PetscCall(ReadAxis(PetscOptionsObject, "-slabs", "Cut only across this axis", &options->slabs, NULL));
  PetscCall(ReadOutputs(PetscOptionsObject, options));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

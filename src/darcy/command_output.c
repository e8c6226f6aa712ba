/* The files and the terminal picture of `aras darcy`. */
#include "darcy/command.h"

#include "io/output.h"

enum { PRESSURE, VELOCITY, LN_K, LN_KY, LN_KZ, LN_SPEED, FIELDS };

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

static PetscErrorCode FieldsCreate(const DarcyFlow *flow, const PetscReal pressure[], Fields *fields)
{
  static const char *const names[FIELDS] = {"pressure", "velocity", "ln_k", "ln_ky", "ln_kz", "ln_speed"};
  const size_t             cells         = flow->grid->cells;
  PetscReal *const        *k             = flow->permeability;
  PetscReal               *values[FIELDS];

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((FIELDS + 2) * cells + 1, &fields->storage));
  for (int f = 0; f < FIELDS; f++) {
    values[f]        = fields->storage + (f > VELOCITY ? f + 2 : f) * cells;
    fields->field[f] = (ArasCellField){names[f], f == VELOCITY ? 3 : 1, values[f]};
  }
  fields->isotropic = 1;
  for (size_t n = 0; n < cells; n++) {
    PetscReal *velocity = &values[VELOCITY][3 * n];

    values[PRESSURE][n] = DarcyFlowIsActive(flow, (PetscInt)n) ? pressure[n] : NAN;
    DarcyFlowVelocity(flow, pressure, (PetscInt)n, velocity);
    values[LN_SPEED][n] = Logarithm(hypot(hypot(velocity[0], velocity[1]), velocity[2]));
    for (int axis = 0; axis < 3; axis++) values[LN_K + axis][n] = Logarithm(k[axis][n]);
    fields->isotropic &= k[0][n] == k[1][n] && k[0][n] == k[2][n];
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &fields->isotropic, 1, MPI_INT, MPI_MIN, flow->grid->box.comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyOutputCheck(const DarcyOptions *options, const DarcyGrid *grid)
{
  MPI_Comm    comm                       = grid->box.comm;
  char        report[PETSC_MAX_PATH_LEN] = "";
  const char *paths[]                    = {options->output, options->picture,      options->system,
                                            report,          options->permeability, options->active};

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-report", report, sizeof report, NULL));
  if (options->output[0]) PetscCall(ArasCellsCheckName(&grid->box, options->output));
  if (options->picture[0]) PetscCall(ArasOutputCheck(comm, options->picture));
  if (options->system[0]) PetscCall(ArasOutputCheck(comm, options->system));
  for (size_t written = 0; written < 4; written++)
    for (size_t other = written + 1; other < PETSC_STATIC_ARRAY_LENGTH(paths); other++)
      PetscCall(ArasOutputCheckDistinct(comm, paths[written], paths[other]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyOutputWrite(const DarcyOptions *options, const DarcyFlow *flow, const PetscReal pressure[])
{
  const ArasCellBox *box = &flow->grid->box;
  Fields             fields;

  PetscFunctionBegin;
  if (!options->output[0] && !options->picture[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FieldsCreate(flow, pressure, &fields));
  const ArasCellField drawn[3] = {fields.field[LN_K], fields.field[PRESSURE], fields.field[LN_SPEED]};

  if (ArasHasExtension(options->output, ".png"))
    PetscCall(ArasCellsWritePNG(box, 3, drawn, options->slice, options->output));
  else if (options->output[0])
    PetscCall(ArasCellsWriteVTK(box, (fields.isotropic ? LN_K : LN_KZ) + 1, fields.field, options->output));
  if (options->picture[0]) PetscCall(ArasCellsWritePNG(box, 3, drawn, options->slice, options->picture));
  PetscCall(PetscFree(fields.storage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyOutputShow(const DarcyOptions *options, const DarcyFlow *flow, const PetscReal pressure[])
{
  const ArasCellBox *box = &flow->grid->box;
  Fields             fields;

  PetscFunctionBegin;
  if (options->show) {
    PetscCall(FieldsCreate(flow, pressure, &fields));
    PetscCall(ArasCellsShow(box, 2, (ArasCellField[2]){fields.field[LN_K], fields.field[PRESSURE]}, options->slice));
    PetscCall(PetscFree(fields.storage));
  }
  if (options->output[0]) PetscCall(PetscPrintf(box->comm, "Fields:  %s\n", options->output));
  if (options->picture[0]) PetscCall(PetscPrintf(box->comm, "Picture: %s\n", options->picture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flow, its derivatives and the adjoint as VTK, and the Mach number as a picture. */
#include "cfd/command.h"
#include "io/cells.h"
#include "io/output.h"

/* The Mach number and the density, and three fields each for the flow, the adjoint and the derivatives. */
enum { MOST_FIELDS = 2 + 3 * (2 + CFD_PARAMETERS * CFD_HIGHEST_ORDER), NAME = 48 };

typedef struct {
  const CfdGrid *grid;
  PetscInt       count;
  ArasCellField  fields[MOST_FIELDS];
  PetscReal     *values[MOST_FIELDS];
  char           names[MOST_FIELDS][NAME];
} FieldList;

static void Corner(const PetscInt index[3], PetscReal position[3], const void *context)
{
  const CfdFlow *flow      = context;
  const PetscInt halves[3] = {2 * index[0], 2 * index[1], 2 * index[2]};

  CfdGridPoint(&flow->grid, flow->problem.parameters[CFD_BUMP], halves, position);
}

static ArasCellBox Box(const CfdFlow *flow)
{
  ArasCellBox box = {.comm = PetscObjectComm((PetscObject)flow->grid.da), .corner = Corner, .context = flow};

  for (int d = 0; d < 3; d++) {
    box.size[d]  = flow->grid.cells[d];
    box.start[d] = flow->grid.owned.begin[d];
    box.count[d] = flow->grid.owned.end[d] - box.start[d];
  }
  return box;
}

PetscErrorCode CfdCheckOutputs(ArasRun run, const CfdFlow *flow, const CfdRequest *request)
{
  const ArasCellBox box     = Box(flow);
  const char *const paths[] = {request->fields, request->picture, request->save};

  PetscFunctionBegin;
  PetscCall(ArasRunProtect(run, request->load));
  if (request->fields[0]) PetscCall(ArasCellsCheckName(&box, request->fields));
  for (size_t n = 0; n < PETSC_STATIC_ARRAY_LENGTH(paths); n++) {
    if (!paths[n][0]) continue;
    PetscCall(ArasOutputCheck(box.comm, paths[n]));
    PetscCall(ArasRunProtect(run, paths[n]));
    if (paths[n] != request->save) PetscCall(ArasOutputCheckDistinct(box.comm, paths[n], request->load));
    for (size_t other = 0; other < n; other++) PetscCall(ArasOutputCheckDistinct(box.comm, paths[n], paths[other]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a field of zeros. */
static PetscErrorCode Append(FieldList *list, const char name[], const char suffix[], PetscInt components)
{
  const PetscInt n = list->count++;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(list->names[n], NAME, "%s%s", name, suffix));
  PetscCall(PetscCalloc1(components * CfdBoxSize(&list->grid->owned), &list->values[n]));
  list->fields[n] = (ArasCellField){list->names[n], components, list->values[n]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends the pressure, temperature and velocity of a vector, times a factor. */
static PetscErrorCode AppendUnknowns(FieldList *list, Vec vector, PetscReal factor, const char suffix[])
{
  PetscReal *const *added = list->values + list->count;
  const PetscReal  *values;

  PetscFunctionBegin;
  PetscCall(Append(list, "pressure", suffix, 1));
  PetscCall(Append(list, "temperature", suffix, 1));
  PetscCall(Append(list, "velocity", suffix, 3));
  PetscCall(VecGetArrayRead(vector, &values));
  for (PetscInt i = 0; i < CfdBoxSize(&list->grid->owned); i++) {
    const PetscReal *q = values + i * list->grid->fields;

    added[0][i] = factor * q[CFD_PRESSURE];
    added[1][i] = factor * q[CFD_TEMPERATURE];
    for (int d = 0; d < list->grid->dimension; d++) added[2][3 * i + d] = factor * q[CFD_VELOCITY + d];
  }
  PetscCall(VecRestoreArrayRead(vector, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts a list with the flow; the Mach number comes first. */
static PetscErrorCode AppendFlow(FieldList *list, Vec state)
{
  PetscFunctionBegin;
  PetscCall(Append(list, "mach", "", 1));
  PetscCall(Append(list, "density", "", 1));
  PetscCall(AppendUnknowns(list, state, 1, ""));
  for (PetscInt i = 0; i < CfdBoxSize(&list->grid->owned); i++) {
    const PetscReal pressure = list->values[2][i], temperature = list->values[3][i], *u = list->values[4] + 3 * i;

    list->values[0][i] = PetscSqrtReal((u[0] * u[0] + u[1] * u[1] + u[2] * u[2]) / temperature);
    list->values[1][i] = CFD_GAMMA * pressure / temperature;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendDerivatives(FieldList *list, const CfdSeries *series)
{
  PetscReal factorial = 1;
  char      suffix[NAME];

  PetscFunctionBegin;
  for (int n = 1; n <= series->order; n++) {
    factorial *= n;
    PetscCall(PetscSNPrintf(suffix, sizeof suffix, "_d%d_%s", n, CfdParameterNames[series->parameter]));
    PetscCall(AppendUnknowns(list, series->terms[n], factorial, suffix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdWriteFields(const CfdRequest *request, const CfdResults *results)
{
  const ArasCellBox box    = Box(results->flow);
  const ArasSlice   middle = {.normal = 2, .layer = box.size[2] / 2};
  FieldList         list   = {.grid = &results->flow->grid};

  PetscFunctionBegin;
  PetscCall(AppendFlow(&list, results->state));
  if (request->picture[0]) PetscCall(ArasCellsWritePNG(&box, 1, list.fields, middle, request->picture));
  if (ArasHasExtension(request->fields, ".png")) {
    PetscCall(ArasCellsWritePNG(&box, 1, list.fields, middle, request->fields));
  } else if (request->fields[0]) {
    for (PetscInt p = 0; p < results->count; p++) PetscCall(AppendDerivatives(&list, &results->series[p]));
    if (results->adjoint) PetscCall(AppendUnknowns(&list, results->adjoint, 1, "_adjoint"));
    PetscCall(ArasCellsWriteVTK(&box, list.count, list.fields, request->fields));
  }
  for (PetscInt n = 0; n < list.count; n++) PetscCall(PetscFree(list.values[n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options of `aras cfd`. */
#include "cfd/command.h"
#include "cfd/schwarz.h"
#include "io/number.h"

enum { TEXT = 128 };

static PetscErrorCode ParseGrid(MPI_Comm comm, const char text[], PetscInt cells[3])
{
  const char *rest = text;
  int         axes = 0;

  PetscFunctionBegin;
  cells[2] = 1;
  do {
    PetscInt64 count = 0;

    rest = ArasParseInteger(rest + (axes > 0), &count);
    if (count < 1 || count > PETSC_MAX_INT / 4) rest = NULL;
    cells[axes++] = (PetscInt)count;
  } while (rest && axes < 3 && (*rest == 'x' || *rest == 'X'));
  PetscCheck(rest && !*rest && axes > 1, comm, PETSC_ERR_USER_INPUT,
             "-grid '%s' is not NXxNY or NXxNYxNZ with positive counts of cells, such as 96x32", text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The parameter whose name is the first `length` characters of a text. */
static PetscErrorCode ParseName(MPI_Comm comm, const char option[], const char text[], size_t length,
                                CfdParameter *parameter)
{
  PetscFunctionBegin;
  for (*parameter = 0; *parameter < CFD_PARAMETERS; ++*parameter)
    if (strlen(CfdParameterNames[*parameter]) == length && !strncmp(text, CfdParameterNames[*parameter], length)) break;
  PetscCheck(*parameter < CFD_PARAMETERS, comm, PETSC_ERR_USER_INPUT,
             "%s names '%.*s', which is no parameter: choose from mach, reynolds, angle and bump", option, (int)length,
             text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a parameter to those that are differentiated, unless it is there, and gives its place. */
static PetscErrorCode Include(MPI_Comm comm, CfdRequest *request, CfdParameter parameter, PetscInt *place)
{
  PetscFunctionBegin;
  PetscCheck(parameter != CFD_REYNOLDS || CfdIsViscous(&request->problem), comm, PETSC_ERR_USER_INPUT,
             "The Euler equations have no Reynolds number to vary: give -reynolds");
  for (*place = 0; *place < request->count && request->parameters[*place] != parameter;) ++*place;
  if (*place == request->count) request->parameters[request->count++] = parameter;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseParameters(MPI_Comm comm, const char list[], CfdRequest *request)
{
  PetscFunctionBegin;
  do {
    const size_t length    = strcspn(list, ",");
    CfdParameter parameter = CFD_MACH;
    PetscInt     place;

    PetscCall(ParseName(comm, "-parameters", list, length, &parameter));
    PetscCall(Include(comm, request, parameter, &place));
    list += length;
  } while (*list++);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ParseTarget(MPI_Comm comm, const char text[], CfdRequest *request)
{
  const size_t length    = strcspn(text, "=");
  CfdProblem   moved     = request->problem;
  CfdParameter parameter = CFD_MACH;
  double       value     = 0;
  const char  *end       = text[length] ? ArasParseReal(text + length + 1, &value) : NULL;

  PetscFunctionBegin;
  PetscCheck(end && !*end, comm, PETSC_ERR_USER_INPUT, "-extrapolate '%s' is not one NAME=VALUE, such as mach=0.35",
             text);
  PetscCheck(request->order > 0, comm, PETSC_ERR_USER_INPUT, "-extrapolate needs derivatives: give -order 1 or more");
  PetscCall(ParseName(comm, "-extrapolate", text, length, &parameter));
  PetscCall(Include(comm, request, parameter, &request->moved));
  moved.parameters[parameter] = request->target = value;
  PetscCall(CfdProblemCheck(comm, &moved));
  PetscCheck(CfdIsViscous(&moved) == CfdIsViscous(&request->problem), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-extrapolate needs a positive Reynolds number");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadProblem(MPI_Comm comm, CfdProblem *problem)
{
  const char *const forces[]   = {"drag", "lift"};
  const char *const help[]     = {"The Mach number of the inflow", "The Reynolds number on the height; 0 for Euler",
                                  "The angle of the inflow at half height, in degrees",
                                  "The height of the bump over that of the channel"};
  char              grid[TEXT] = "96x32", option[TEXT];
  PetscInt          force      = CFD_LIFT;

  PetscFunctionBegin;
  *problem = (CfdProblem){.parameters = {[CFD_MACH] = 0.3, [CFD_BUMP] = 0.05}};
  PetscOptionsBegin(comm, NULL, "aras cfd: the flow", NULL);
  PetscCall(PetscOptionsString("-grid", "Cells, as NXxNY or NXxNYxNZ", NULL, grid, grid, sizeof grid, NULL));
  for (int p = 0; p < CFD_PARAMETERS; p++) {
    PetscCall(PetscSNPrintf(option, sizeof option, "-%s", CfdParameterNames[p]));
    PetscCall(PetscOptionsReal(option, help[p], NULL, problem->parameters[p], &problem->parameters[p], NULL));
  }
  PetscCall(PetscOptionsEList("-force", "The force to differentiate", NULL, forces, 2, forces[force], &force, NULL));
  PetscOptionsEnd();
  problem->force = (CfdForce)force;
  PetscCall(ParseGrid(comm, grid, problem->cells));
  PetscCall(CfdProblemCheck(comm, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDerivatives(MPI_Comm comm, CfdRequest *request)
{
  const char *all = CfdIsViscous(&request->problem) ? "mach,reynolds,angle,bump" : "mach,angle,bump";
  char        list[TEXT], target[TEXT] = "";

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(list, all, sizeof list));
  PetscOptionsBegin(comm, NULL, "aras cfd: the derivatives", NULL);
  PetscCall(PetscOptionsInt("-order", "The highest derivative", NULL, request->order, &request->order, NULL));
  PetscCall(PetscOptionsString("-parameters", "The parameters to vary", NULL, all, list, sizeof list, NULL));
  PetscCall(PetscOptionsBool("-adjoint", "Also get the force's gradient by a transposed solve (unless -order is 0)",
                             NULL, request->adjoint, &request->adjoint, NULL));
  PetscCall(PetscOptionsString("-extrapolate", "Extrapolate the flow to NAME=VALUE", NULL, "", target, sizeof target,
                               &request->extrapolate));
  PetscCall(PetscOptionsBool("-verify", "Solve the extrapolated flow afresh, and compare", NULL, request->verify,
                             &request->verify, NULL));
  PetscOptionsEnd();
  PetscCheck(request->order >= 0 && request->order <= CFD_HIGHEST_ORDER, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-order must lie between 0 and %d, and is %" PetscInt_FMT, CFD_HIGHEST_ORDER, request->order);
  PetscCheck(request->extrapolate || !request->verify, comm, PETSC_ERR_USER_INPUT,
             "-verify needs -extrapolate NAME=VALUE");
  PetscCall(ParseParameters(comm, list, request));
  if (request->extrapolate) PetscCall(ParseTarget(comm, target, request));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadPaths(MPI_Comm comm, CfdRequest *request)
{
  PetscFunctionBegin;
  PetscOptionsBegin(comm, NULL, "aras cfd: files", NULL);
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-o", "Write the fields: .vtk or .vts, or .png", request->fields));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-png", "Draw the Mach number", request->picture));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-save_state", "Save the steady state", request->save));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-load_state", "Start from a saved state", request->load));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CfdReadRequest(MPI_Comm comm, CfdRequest *request)
{
  PetscBool chosen;
  PetscInt  subdomains;

  PetscFunctionBegin;
  *request = (CfdRequest){.order = 4, .adjoint = PETSC_TRUE};
  PetscCall(ReadProblem(comm, &request->problem));
  PetscCall(ReadDerivatives(comm, request));
  PetscCall(ReadPaths(comm, request));
  /* Only to list and check it before the long work. */
  PetscCall(CfdSchwarzReadCount(comm, NULL, &subdomains));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-adjoint", &chosen));
  if (request->order == 0 && !chosen) request->adjoint = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

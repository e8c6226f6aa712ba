/* Microwave imaging with 32 antennas: time-harmonic Maxwell in a metal chamber of lossy liquid, solved by optimised
   Schwarz with recycling and block methods. docs/maxwell.md describes it, and `make maxwell` runs it.

   ways.c is the part to copy: it shows how to give aras subdomains and their operators, and many right-hand sides. */
#include "field.h"
#include "ways.h"

#include <errno.h>
#include <unistd.h>

enum { NOT_CONVERGED = 1, BAD_USAGE = 2, MOST_CELLS = 512, MOST_WAYS = 32 };

typedef struct {
  PetscInt   cells, subdomains, senders, antenna, way_count;
  const Way *ways[MOST_WAYS];
  char       stem[PETSC_MAX_PATH_LEN], scattering[PETSC_MAX_PATH_LEN];
  PetscBool  verify;
} Request;

#define REQUIRE(condition, ...) PetscCheck(condition, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, __VA_ARGS__)
#define PRINT(...)              PetscCall(PetscPrintf(PETSC_COMM_WORLD, __VA_ARGS__))

static const Way *WayNamed(const char name[])
{
  for (int w = 0; w < WAY_COUNT; w++)
    if (strcmp(WAYS[w].name, name) == 0) return &WAYS[w];
  return NULL;
}

static PetscErrorCode ChooseWays(char list[], Request *request)
{
  PetscFunctionBeginUser;
  for (const char *name = strtok(list, ","); name; name = strtok(NULL, ",")) {
    REQUIRE(WayNamed(name), "-ways has no '%s'. Choose among 1 to 9, mumps and ras", name);
    REQUIRE(request->way_count < MOST_WAYS, "-ways takes at most %d names", MOST_WAYS);
    request->ways[request->way_count++] = WayNamed(name);
  }
  REQUIRE(request->way_count > 0, "-ways needs a list, such as 1,4,mumps");
  PetscFunctionReturn(0);
}

/* Finds out before the solves that their result could not be written. */
static PetscErrorCode CheckFolder(const char path[])
{
  const char *slash = strrchr(path, '/');
  char        folder[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  if (!path[0]) PetscFunctionReturn(0);
  PetscCall(PetscSNPrintf(folder, sizeof folder, "%.*s.", slash ? (int)(slash - path) + 1 : 0, path));
  REQUIRE(access(folder, W_OK) == 0, "cannot write %s: %s", path, strerror(errno));
  PetscFunctionReturn(0);
}

static PetscBool AllSend(const Request *request)
{
  return (PetscBool)(request->senders == ANTENNAS && !request->verify);
}

static PetscErrorCode Check(const Request *request, const Chamber *chamber)
{
  PetscFunctionBeginUser;
  REQUIRE(PetscDefined(USE_COMPLEX), "this program needs a PETSc with complex scalars; 'make maxwell' finds one");
  REQUIRE(request->cells >= 8 && request->cells <= MOST_CELLS && request->cells % 8 == 0,
          "-cells must be a multiple of 8 up to %d, so that the antennas fit the mesh", MOST_CELLS);
  REQUIRE(request->subdomains >= 1, "-subdomains must be 1 or more");
  REQUIRE(chamber->overlap >= 1 && chamber->overlap <= request->cells, "-overlap must be from 1 to -cells");
  REQUIRE(request->senders >= 1 && request->senders <= ANTENNAS, "-senders must be from 1 to %d", ANTENNAS);
  REQUIRE(request->antenna >= 0 && request->antenna < request->senders, "-antenna must be from 0 to %d",
          (int)request->senders - 1);
  REQUIRE(!request->scattering[0] || AllSend(request), "-scattering needs all antennas to send");
  REQUIRE(chamber->frequency > 0, "-frequency must be positive");
  REQUIRE(request->verify || chamber->frequency > ChamberCutOff(), "the antennas carry no wave below -frequency %.3f",
          (double)ChamberCutOff());
  REQUIRE(PetscImaginaryPart(chamber->liquid) >= 0 && PetscImaginaryPart(chamber->object) >= 0,
          "a loss is a positive imaginary part, as in -liquid 44+5i");
  REQUIRE(!strpbrk(request->stem, "&<\""), "-o cannot hold the characters &, < and \"");
  PetscCall(CheckFolder(request->stem));
  PetscCall(CheckFolder(request->scattering));
  PetscFunctionReturn(0);
}

static PetscErrorCode ReadOptions(Request *request, Chamber *chamber)
{
  char ways[256] = "1,2,3,4,5,6,7,8,9,mumps";

  PetscFunctionBeginUser;
  *request = (Request){.cells = 24, .subdomains = 4, .senders = ANTENNAS};
  *chamber = (Chamber){.overlap = 2, .frequency = 1, .liquid = 44 + 5 * IMAGINARY_UNIT, .object = 3};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "The chamber", NULL);
  PetscCall(PetscOptionsInt("-cells", "Cells across the diameter", NULL, request->cells, &request->cells, NULL));
  PetscCall(PetscOptionsInt("-subdomains", "Subdomains", NULL, request->subdomains, &request->subdomains, NULL));
  PetscCall(PetscOptionsInt("-overlap", "Layers of cells round each", NULL, chamber->overlap, &chamber->overlap, NULL));
  PetscCall(PetscOptionsReal("-frequency", "In GHz", NULL, chamber->frequency, &chamber->frequency, NULL));
  PetscCall(PetscOptionsScalar("-liquid", "Its relative permittivity", NULL, chamber->liquid, &chamber->liquid, NULL));
  PetscCall(PetscOptionsScalar("-object", "Its relative permittivity", NULL, chamber->object, &chamber->object, NULL));
  PetscCall(PetscOptionsInt("-senders", "Antennas to solve for", NULL, request->senders, &request->senders, NULL));
  PetscCall(PetscOptionsString("-ways", "Of solving: 1 to 9, mumps, ras", NULL, ways, ways, sizeof ways, NULL));
  PetscCall(PetscOptionsString("-o", "Write a field to NAME.pvts", NULL, "", request->stem, PETSC_MAX_PATH_LEN, NULL));
  PetscCall(PetscOptionsInt("-antenna", "The one that sends it", NULL, request->antenna, &request->antenna, NULL));
  PetscCall(PetscOptionsString("-scattering", "Write the scattering matrix to this Matrix Market file", NULL, "",
                               request->scattering, PETSC_MAX_PATH_LEN, NULL));
  PetscCall(PetscOptionsBool("-verify", "Solve for a known field instead", NULL, PETSC_FALSE, &request->verify, NULL));
  PetscOptionsEnd();
  PetscCall(ChooseWays(ways, request));
  PetscCall(Check(request, chamber));
  PetscCall(MeshCreate(request->cells, request->subdomains, request->verify, &chamber->mesh));
  PetscFunctionReturn(0);
}

/* The speed-up is that of the solve over way 1, as in the paper. It is left out until way 1 has run. */
static PetscErrorCode PrintRow(const Way *way, const Cost *cost, PetscLogDouble reference)
{
  char speedup[16] = "-", published[32] = "";

  PetscFunctionBeginUser;
  if (reference > 0 && cost->converged)
    PetscCall(PetscSNPrintf(speedup, sizeof speedup, "%.1f", reference / cost->solve_seconds));
  if (way->published_steps)
    PetscCall(PetscSNPrintf(published, sizeof published, " %6d %9.1f", (int)way->published_steps,
                            (double)way->published_speedup));
  PRINT("%-6s%-22s%3d %6d %13d %9.1e %7.2f %7.2f %9s |%s%s\n", way->name, way->method, (int)way->width,
        (int)cost->steps, (int)cost->applications, (double)cost->residual, cost->setup_seconds, cost->solve_seconds,
        speedup, published, cost->converged ? "" : " not converged");
  PetscFunctionReturn(0);
}

static PetscErrorCode Compare(const Request *request, Solver *solver, Mat sources, Mat fields, PetscBool *converged)
{
  PetscLogDouble reference = 0;

  PetscFunctionBeginUser;
  PRINT("%-62s%7s%8s%10s | %s\n", "", "set-up", "solve", "", "the paper");
  PRINT("%-6s%-22s%3s %6s %13s %9s %7s %7s %9s | %6s %9s\n", "way", "method", "p", "steps", "applications", "residual",
        "(s)", "(s)", "speed-up", "steps", "speed-up");
  for (PetscInt w = 0; w < request->way_count; w++) {
    Cost cost;

    PetscCall(SolverRun(solver, request->ways[w], sources, fields, &cost));
    if (request->ways[w] == &WAYS[0] && cost.converged) reference = cost.solve_seconds;
    PetscCall(PrintRow(request->ways[w], &cost, reference));
    if (!cost.converged) *converged = PETSC_FALSE;
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode ReportScattering(const Chamber *chamber, Mat sources, Mat fields, const char path[])
{
  PetscScalar s[ANTENNAS][ANTENNAS];
  PetscReal   asymmetry = 0;
  FILE       *file;

  PetscFunctionBeginUser;
  PetscCall(ChamberScattering(chamber, sources, fields, s));
  for (int i = 0; i < ANTENNAS; i++)
    for (int j = 0; j < i; j++) asymmetry = PetscMax(asymmetry, PetscAbsScalar(s[i][j] - s[j][i]));
  PRINT("\nAntenna 0 reflects %.1f dB and passes %.1f dB to the opposite one. S is symmetric to %.1e.\n",
        20 * log10(PetscAbsScalar(s[0][0])), 20 * log10(PetscAbsScalar(s[ANTENNAS / 2][0])), (double)asymmetry);
  if (!path[0]) PetscFunctionReturn(0);
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, path, "w", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, "%%%%MatrixMarket matrix array complex general\n%d %d\n", ANTENNAS,
                         ANTENNAS));
  for (int j = 0; j < ANTENNAS; j++)
    for (int i = 0; i < ANTENNAS; i++)
      PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, "%.16e %.16e\n", (double)PetscRealPart(s[i][j]),
                             (double)PetscImaginaryPart(s[i][j])));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateKnownLoad(const Chamber *chamber, Mat *sources)
{
  Vec load;

  PetscFunctionBeginUser;
  PetscCall(
      MatCreateDense(PETSC_COMM_WORLD, chamber->mesh.local_rows, PETSC_DECIDE, chamber->mesh.rows, 1, NULL, sources));
  PetscCall(MatAssemblyBegin(*sources, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*sources, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDenseGetColumnVec(*sources, 0, &load));
  PetscCall(FieldKnownLoad(chamber, load));
  PetscCall(MatDenseRestoreColumnVec(*sources, 0, &load));
  PetscFunctionReturn(0);
}

static PetscErrorCode ReportField(const Request *request, const Chamber *chamber, Mat fields)
{
  const PetscInt column = request->verify ? 0 : request->antenna;
  PetscReal      error;
  Vec            field;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecRead(fields, column, &field));
  if (request->verify) {
    PetscCall(FieldError(chamber, field, &error));
    PRINT("\nThe relative error in L2 is %.4e.\n", (double)error);
  }
  if (request->stem[0]) {
    PetscCall(FieldWrite(chamber, field, request->stem));
    PRINT("The field is in %s.pvts, for ParaView.\n", request->stem);
  }
  PetscCall(MatDenseRestoreColumnVecRead(fields, column, &field));
  PetscFunctionReturn(0);
}

static PetscErrorCode Run(const Request *request, Chamber *chamber, PetscBool *converged)
{
  Solver solver = {.chamber = chamber};
  Mat    sources, fields;

  PetscFunctionBeginUser;
  PRINT("Maxwell at %.2f GHz: %" PetscInt_FMT " unknowns, %" PetscInt_FMT " subdomains, overlap %" PetscInt_FMT "\n\n",
        (double)chamber->frequency, chamber->mesh.rows, chamber->mesh.subdomains, chamber->overlap);
  PetscCall(ChamberCreateMatrix(chamber, &solver.matrix));
  if (request->verify) PetscCall(CreateKnownLoad(chamber, &sources));
  else PetscCall(ChamberCreateSources(chamber, request->senders, &sources));
  PetscCall(MatDuplicate(sources, MAT_DO_NOT_COPY_VALUES, &fields));
  PetscCall(Compare(request, &solver, sources, fields, converged));
  if (*converged && AllSend(request)) PetscCall(ReportScattering(chamber, sources, fields, request->scattering));
  if (*converged) PetscCall(ReportField(request, chamber, fields));
  PetscCall(MatDestroy(&fields));
  PetscCall(MatDestroy(&sources));
  PetscCall(SolverDestroy(&solver));
  PetscFunctionReturn(0);
}

/* Shows a mistake in the options as one line, without PETSc's traceback. */
static PetscErrorCode ShowMistake(MPI_Comm comm, int line, const char function[], const char file[],
                                  PetscErrorCode code, PetscErrorType type, const char message[], void *context)
{
  (void)comm, (void)line, (void)function, (void)file, (void)context;
  if (type == PETSC_ERROR_INITIAL) (void)PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR, "maxwell: %s\n", message);
  return code;
}

int main(int argc, char **argv)
{
  Request   request;
  Chamber   chamber;
  PetscBool converged = PETSC_TRUE, help, mistaken;

  PetscCall(PetscInitialize(&argc, &argv, NULL, "Microwaves from 32 antennas in a chamber, solved in several ways.\n"));
  PetscCall(ArasRegisterAll());
  PetscCall(PetscPushErrorHandler(ShowMistake, NULL));
  mistaken = (PetscBool)(ReadOptions(&request, &chamber) != 0);
  PetscCall(PetscPopErrorHandler());
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (!mistaken && !help) PetscCall(Run(&request, &chamber, &converged));
  PetscCall(MeshDestroy(&chamber.mesh));
  PetscCall(PetscFinalize());
  if (mistaken) return BAD_USAGE;
  return converged ? 0 : NOT_CONVERGED;
}

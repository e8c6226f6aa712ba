/* aras solve: a linear system from files. */
#include "cli/convert.h"
#include "driver/rows.h"
#include "driver/run.h"
#include "io/output.h"
#include "io/system.h"

typedef struct {
  char      rhs[PETSC_MAX_PATH_LEN], guess[PETSC_MAX_PATH_LEN], output[PETSC_MAX_PATH_LEN];
  char      type[64];
  PetscInt  block_size;
  PetscBool transpose;
} Request;

static PetscErrorCode ReadRequest(MPI_Comm comm, Request *request)
{
  PetscBool block_size_set;

  PetscFunctionBegin;
  *request = (Request){0};
  PetscOptionsBegin(comm, NULL, "Options of aras solve", NULL);
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-rhs", "Right-hand sides (else those in the matrix's file, else A*1)",
                            request->rhs));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-o", "Write the solutions", request->output));
  PetscCall(ArasOptionsPath(PetscOptionsObject, "-initial_guess", "Start from these vectors", request->guess));
  PetscCall(PetscOptionsInt("-block_size", "Unknowns per node (unless given: stated by the file, or detected)", NULL, 0,
                            &request->block_size, &block_size_set));
  PetscCall(
      PetscOptionsBool("-transpose", "Solve with the transposed matrix", NULL, PETSC_FALSE, &request->transpose, NULL));
  PetscCall(PetscOptionsString("-mat_type", "Convert the matrix, to baij or sbaij for instance", NULL, MATAIJ,
                               request->type, sizeof request->type, NULL));
  PetscOptionsEnd();
  PetscCheck(!block_size_set || request->block_size > 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-block_size must be at least 1; leave it out to have it detected");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution may replace the initial guess, so that a run can be continued. No other file may replace another. */
static PetscErrorCode CheckPaths(MPI_Comm comm, ArasRun run, const char matrix[], const Request *request)
{
  PetscFunctionBegin;
  if (request->output[0]) PetscCall(ArasOutputCheck(comm, request->output));
  PetscCall(ArasOutputCheckDistinct(comm, request->output, matrix));
  PetscCall(ArasOutputCheckDistinct(comm, request->output, request->rhs));
  PetscCall(ArasRunProtect(run, matrix));
  PetscCall(ArasRunProtect(run, request->rhs));
  PetscCall(ArasRunProtect(run, request->guess));
  PetscCall(ArasRunProtect(run, request->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces a vector by one with the layout and block size of the matrix. */
static PetscErrorCode FitVector(Mat matrix, IS rows, Vec *vector)
{
  VecScatter scatter;
  Vec        fitted;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, NULL, &fitted));
  PetscCall(VecScatterCreate(*vector, rows, fitted, NULL, &scatter));
  PetscCall(VecScatterBegin(scatter, *vector, fitted, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, *vector, fitted, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(vector));
  *vector = fitted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the matrix a block size. Rows move to another rank only if a block would straddle two. */
static PetscErrorCode AdoptBlockSize(MPI_Comm comm, PetscInt size, ArasSystemFile *system)
{
  PetscInt first, end, straddles;
  Mat      moved;
  IS       rows;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(system->matrix, &first, &end));
  straddles = first % size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &straddles, 1, MPIU_INT, MPI_MAX, comm));
  PetscCall(ISCreateStride(comm, end / size * size - first / size * size, first / size * size, 1, &rows));
  if (straddles) {
    PetscCall(MatCreateSubMatrix(system->matrix, rows, rows, MAT_INITIAL_MATRIX, &moved));
    PetscCall(MatPropagateSymmetryOptions(system->matrix, moved));
    PetscCall(MatDestroy(&system->matrix));
    system->matrix = moved;
  }
  PetscCall(MatSetBlockSize(system->matrix, size));
  for (PetscInt j = 0; j < system->rhs_count; j++) PetscCall(FitVector(system->matrix, rows, &system->rhs[j]));
  PetscCall(ISDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindBlockSize(MPI_Comm comm, ArasSystemFile *system)
{
  PetscInt stated, size;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(system->matrix, &stated));
  PetscCall(ArasDetectNodeSize(system->matrix, NULL, &size));
  if (size != stated) PetscCall(AdoptBlockSize(comm, size, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An explicit transpose suits every solver, and also those that cannot be applied transposed. */
static PetscErrorCode Transpose(Mat *matrix)
{
  Mat transpose;

  PetscFunctionBegin;
  PetscCall(MatTranspose(*matrix, MAT_INITIAL_MATRIX, &transpose));
  PetscCall(MatDestroy(matrix));
  *matrix = transpose;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A problem with Neumann conditions all round is singular in a way that can be seen, and that solvers can be told. */
static PetscErrorCode FindConstantNullSpaces(MPI_Comm comm, ArasRun run, Mat matrix, PetscBool *right)
{
  MatNullSpace constants;
  PetscBool    left;

  PetscFunctionBegin;
  PetscCall(ArasAnnihilatesConstants(matrix, PETSC_FALSE, right));
  PetscCall(ArasAnnihilatesConstants(matrix, PETSC_TRUE, &left));
  PetscCall(MatNullSpaceCreate(comm, PETSC_TRUE, 0, NULL, &constants));
  if (*right) PetscCall(MatSetNullSpace(matrix, constants));
  if (left) PetscCall(MatSetTransposeNullSpace(matrix, constants));
  PetscCall(MatNullSpaceDestroy(&constants));
  if (*right) PetscCall(ArasRunNote(run, "The matrix is singular: any constant can be added to the solution."));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the right-hand sides in `system`. Where A*1 is nothing but rounding errors, it is taken as zero. */
static PetscErrorCode ChooseRightHandSides(ArasRun run, const Request *request, PetscBool neumann,
                                           ArasSystemFile *system)
{
  const char *fallback = system->rhs_count ? "matrix file" : "A*1";
  Vec         ones;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetText(ArasRunExtras(run), "rhs", request->rhs[0] ? request->rhs : fallback));
  if (request->rhs[0]) {
    if (system->rhs_count) PetscCall(VecDestroyVecs(system->rhs_count, &system->rhs));
    PetscCall(ArasReadVectors(system->matrix, request->rhs, &system->rhs_count, &system->rhs));
  } else if (system->rhs_count) {
    PetscCall(ArasRunNote(run, "The right-hand side is the one stored in the matrix's file."));
  } else {
    PetscCall(ArasRunNote(run, "No right-hand side was given, so it is A*1, %s.",
                          neumann ? "which is zero" : "for a solution of all ones"));
    PetscCall(MatCreateVecs(system->matrix, &ones, NULL));
    PetscCall(VecSet(ones, neumann ? 0 : 1));
    system->rhs_count = 1;
    PetscCall(VecDuplicateVecs(ones, 1, &system->rhs));
    PetscCall(MatMult(system->matrix, ones, system->rhs[0]));
    PetscCall(VecDestroy(&ones));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One guess serves every right-hand side. */
static PetscErrorCode CreateSolutions(MPI_Comm comm, const char path[], const ArasSystemFile *system, Vec *solutions[])
{
  PetscInt count;
  Vec     *guesses;

  PetscFunctionBegin;
  PetscCall(VecDuplicateVecs(system->rhs[0], system->rhs_count, solutions));
  if (!path[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasReadVectors(system->matrix, path, &count, &guesses));
  PetscCheck(count == 1 || count == system->rhs_count, comm, PETSC_ERR_USER_INPUT,
             "%s: %" PetscInt_FMT " initial guesses for %" PetscInt_FMT " right-hand sides; give one, or one for each",
             path, count, system->rhs_count);
  for (PetscInt j = 0; j < system->rhs_count; j++) PetscCall(VecCopy(guesses[j % count], (*solutions)[j]));
  PetscCall(VecDestroyVecs(count, &guesses));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadSystem(MPI_Comm comm, ArasRun run, const char path[], const Request *request,
                                 ArasSystemFile *system)
{
  PetscBool neumann;
  double    start;

  PetscFunctionBegin;
  PetscCall(ArasReadSystem(comm, path, request->block_size, system));
  PetscCall(ArasJsonSetText(ArasRunExtras(run), "matrix", path));
  PetscCall(ArasJsonSetBool(ArasRunExtras(run), "transpose", request->transpose));
  if (system->pattern) PetscCall(ArasRunNote(run, "The file holds only a pattern, so every entry is taken as 1."));
  if (request->transpose && !system->symmetric) PetscCall(Transpose(&system->matrix));
  start = MPI_Wtime();
  if (request->block_size == 0) PetscCall(FindBlockSize(comm, system));
  PetscCall(FindConstantNullSpaces(comm, run, system->matrix, &neumann));
  PetscCall(ArasRunAddSeconds(run, "setup", MPI_Wtime() - start));
  PetscCall(ChooseRightHandSides(run, request, neumann, system));
  PetscCheck(system->symmetric || !strstr(request->type, "sbaij"), comm, PETSC_ERR_USER_INPUT,
             "-mat_type %s needs a file that declares its matrix symmetric; use baij", request->type);
  start = MPI_Wtime();
  if (request->type[0]) PetscCall(ArasConvertMatrix(request->type, &system->matrix));
  PetscCall(ArasRunAddSeconds(run, "setup", MPI_Wtime() - start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCommandSolve(const char operand[], int *status)
{
  const MPI_Comm comm = PETSC_COMM_WORLD;
  ArasSystemFile system;
  Request        request;
  PetscBool      help;
  ArasRun        run;
  Vec           *solutions;

  PetscFunctionBegin;
  PetscCall(ReadRequest(comm, &request));
  PetscCall(ArasRunCreate(comm, "solve", &run));
  PetscCall(ArasRunDistrustMatrices(run));
  PetscCall(PetscOptionsHasHelp(NULL, &help));
  if (help) PetscFunctionReturn(ArasRunHelp(&run));
  PetscCall(CheckPaths(comm, run, operand, &request));
  PetscCall(LoadSystem(comm, run, operand, &request, &system));
  PetscCall(CreateSolutions(comm, request.guess, &system, &solutions));
  PetscCall(ArasRunSetMatrix(run, system.matrix));
  PetscCall(ArasRunSolveMany(run, system.rhs_count, system.rhs, solutions));
  if (request.output[0] && !ArasRunInterrupted(run) && !ArasRunRefused(run))
    PetscCall(ArasWriteVectors(request.output, system.rhs_count, solutions));
  PetscCall(VecDestroyVecs(system.rhs_count, &solutions));
  PetscCall(ArasSystemFileDestroy(&system));
  PetscCall(ArasRunFinish(&run, status));
  PetscFunctionReturn(PETSC_SUCCESS);
}

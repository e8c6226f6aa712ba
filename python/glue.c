/* What the Python package calls through ctypes: a solver on one process, for arrays that Python owns.

   A function that returns a string returns NULL on success, and else PETSc's message. */
#include "base/compat.h"

#include <aras.h>
#include <petsc/private/petscimpl.h>

enum { RESTART = 200, MOST_ITERATIONS = 2000, MOST_REFINEMENTS = 4 };

/* Python mirrors these two. */
typedef struct {
  const char *version, *petsc_folder;
  int         petsc_major, petsc_minor, index_bytes, real_bytes, is_complex;
} ArasPythonBuild;

typedef struct {
  double      residual; /* |b - A x| / |b| */
  double      tolerance;
  int         iterations;
  const char *reason, *failure; /* of the KSP and of the PC */
} ArasPythonOutcome;

typedef struct {
  KSP ksp;
  Vec rhs, solution, residual, correction; /* the first two borrow Python's arrays */
} Solver;

ARAS_EXTERN const ArasPythonBuild *ArasPythonGetBuild(void);
ARAS_EXTERN int                    ArasPythonIsRunning(void);
ARAS_EXTERN const char            *ArasPythonInitialize(void);
ARAS_EXTERN const char            *ArasPythonFinalize(void);
ARAS_EXTERN const char            *ArasPythonCreate(const char prefix[], Solver **solver);
ARAS_EXTERN const char            *ArasPythonDestroy(Solver *solver);
ARAS_EXTERN const char            *ArasPythonSetOption(const char name[], const char value[]);
ARAS_EXTERN const char            *ArasPythonClearOption(const char name[], int *used);
ARAS_EXTERN const char *ArasPythonSetMatrix(Solver *solver, PetscInt rows, PetscInt block_size, PetscInt starts[],
                                            PetscInt columns[], PetscScalar values[]);
ARAS_EXTERN const char *ArasPythonNoteNewValues(Solver *solver);
ARAS_EXTERN const char *ArasPythonSolve(Solver *solver, int transpose, const PetscScalar rhs[], PetscScalar solution[],
                                        ArasPythonOutcome *outcome);
ARAS_EXTERN const char *ArasPythonPrecondition(Solver *solver, int transpose, const PetscScalar rhs[],
                                               PetscScalar result[]);
ARAS_EXTERN const char *ArasPythonDescribe(Solver *solver, int of_pc, const ArasRecorder *recorder);

/* ---- Errors become messages, whichever handler the program has installed ---- */

static char message[2048];

static PetscErrorCode KeepMessage(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, PETSC_UNUSED const char *function,
                                  PETSC_UNUSED const char *file, PetscErrorCode code, PetscErrorType type,
                                  const char *text, PETSC_UNUSED void *context)
{
  if (type == PETSC_ERROR_INITIAL && text) (void)snprintf(message, sizeof message, "%s", text);
  return code;
}

static const char *Conclude(PetscErrorCode error)
{
  const char *general = NULL;

  (void)PetscPopErrorHandler();
  if (!error) return NULL;
  if (strspn(message, " ") < strlen(message)) return message;
  (void)PetscErrorMessage(error, &general, NULL);
  return general ? general : "PETSc failed";
}

#define CATCH(call) (message[0] = '\0', (void)PetscPushErrorHandler(KeepMessage, NULL), Conclude(call))

/* ---- PETSc ---- */

const ArasPythonBuild *ArasPythonGetBuild(void)
{
  static const ArasPythonBuild build = {
      ARAS_VERSION,     PETSC_DIR,         PETSC_VERSION_MAJOR,      PETSC_VERSION_MINOR,
      sizeof(PetscInt), sizeof(PetscReal), PetscDefined(USE_COMPLEX)};

  return &build;
}

int ArasPythonIsRunning(void)
{
  return PetscInitializeCalled && !PetscFinalizeCalled;
}

/* Signals stay Python's. */
const char *ArasPythonInitialize(void)
{
  static char  program[] = "python", option[] = "-no_signal_handler";
  static char *words[] = {program, option, NULL}, **arguments = words;
  static int   count = 2;

  if (PetscFinalizeCalled) return "PETSc has been finalised";
  if (!PetscInitializeCalled && PetscInitialize(&count, &arguments, NULL, NULL)) return "PETSc could not be started";
  return CATCH(ArasRegisterAll());
}

const char *ArasPythonFinalize(void)
{
  return ArasPythonIsRunning() && PetscFinalize() ? "PETSc could not be finalised" : NULL;
}

const char *ArasPythonSetOption(const char name[], const char value[])
{
  return CATCH(PetscOptionsSetValue(NULL, name, value));
}

static PetscErrorCode ClearOption(const char name[], int *used)
{
  PetscBool was_used;

  PetscFunctionBegin;
  PetscCall(PetscOptionsUsed(NULL, name + 1, &was_used));
  PetscCall(PetscOptionsClearValue(NULL, name));
  *used = was_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *ArasPythonClearOption(const char name[], int *used)
{
  return CATCH(ClearOption(name, used));
}

/* ---- Set-up ---- */

static PetscErrorCode Create(const char prefix[], Solver **solver)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(PetscNew(solver));
  PetscCall(KSPCreate(PETSC_COMM_SELF, &(*solver)->ksp));
  KSP ksp = (*solver)->ksp;
  PetscCall(KSPSetOptionsPrefix(ksp, prefix));
  PetscCall(KSPSetType(ksp, KSPFGMRES));
  PetscCall(KSPGMRESSetRestart(ksp, RESTART));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, 1e8, MOST_ITERATIONS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCARAS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *ArasPythonCreate(const char prefix[], Solver **solver)
{
  return CATCH(Create(prefix, solver));
}

static PetscErrorCode Destroy(Solver *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(VecDestroy(&solver->rhs));
  PetscCall(VecDestroy(&solver->solution));
  PetscCall(VecDestroy(&solver->residual));
  PetscCall(VecDestroy(&solver->correction));
  PetscCall(PetscFree(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *ArasPythonDestroy(Solver *solver)
{
  return ArasPythonIsRunning() ? CATCH(Destroy(solver)) : NULL;
}

static PetscErrorCode SetUp(Solver *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPSetUp(solver->ksp));
  PetscCall(KSPSetUpOnBlocks(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMatrix(Solver *solver, PetscInt rows, PetscInt block_size, PetscInt starts[],
                                PetscInt columns[], PetscScalar values[])
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, rows, rows, starts, columns, values, &matrix));
  PetscCall(MatSetBlockSize(matrix, block_size));
  PetscCall(KSPSetOperators(solver->ksp, matrix, matrix));
  PetscCall(PetscObjectDereference((PetscObject)matrix));
  if (!solver->residual) {
    PetscCall(MatCreateVecs(matrix, NULL, &solver->residual));
    PetscCall(KSPSetFromOptions(solver->ksp));
  }
  PetscCall(SetUp(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays are sorted compressed rows, and must outlive the matrix. A later matrix has the size of the first. */
const char *ArasPythonSetMatrix(Solver *solver, PetscInt rows, PetscInt block_size, PetscInt starts[],
                                PetscInt columns[], PetscScalar values[])
{
  return CATCH(SetMatrix(solver, rows, block_size, starts, columns, values));
}

static PetscErrorCode NoteNewValues(Solver *solver)
{
  Mat          matrix;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver->ksp, &matrix, NULL));
  PetscCall(MatSeqAIJGetArray(matrix, &values));
  PetscCall(MatSeqAIJRestoreArray(matrix, &values));
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(KSPSetOperators(solver->ksp, matrix, matrix));
  PetscCall(SetUp(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *ArasPythonNoteNewValues(Solver *solver)
{
  return CATCH(NoteNewValues(solver));
}

/* ---- Solves ---- */

static PetscErrorCode Iterate(Solver *solver, int transpose, Vec rhs, Vec solution, ArasPythonOutcome *outcome)
{
  PetscInt iterations;

  PetscFunctionBegin;
  PetscCall(transpose ? KSPSolveTranspose(solver->ksp, rhs, solution) : KSPSolve(solver->ksp, rhs, solution));
  PetscCall(KSPGetIterationNumber(solver->ksp, &iterations));
  outcome->iterations += (int)iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindResidual(Solver *solver, int transpose, PetscReal *norm)
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver->ksp, &matrix, NULL));
  PetscCall((transpose ? MatMultTranspose : MatMult)(matrix, solver->solution, solver->residual));
  PetscCall(VecAYPX(solver->residual, -1, solver->rhs));
  PetscCall(VecNorm(solver->residual, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method may stop on a norm that is not the true one. Then it goes on from the true residual, for as long as
   that halves it. */
static PetscErrorCode Solve(Solver *solver, int transpose, ArasPythonOutcome *outcome)
{
  KSPConvergedReason reason;
  PCFailedReason     failure;
  PetscReal          rtol, atol, rhs_norm, norm, previous = PETSC_MAX_REAL;
  PC                 pc;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(solver->ksp, &rtol, &atol, NULL, NULL));
  PetscCall(VecNorm(solver->rhs, NORM_2, &rhs_norm));
  const PetscReal target = PetscMax(rtol * rhs_norm, atol);
  *outcome = (ArasPythonOutcome){.reason = "CONVERGED_ATOL", .tolerance = rhs_norm > 0 ? target / rhs_norm : rtol};
  if (rhs_norm == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Iterate(solver, transpose, solver->rhs, solver->solution, outcome));
  for (int refinement = 0;; refinement++) {
    PetscCall(FindResidual(solver, transpose, &norm));
    PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
    const int gains = norm < previous / 2 && refinement < MOST_REFINEMENTS;
    if (norm <= target || reason < 0 || !gains) break;
    previous = norm;
    PetscCall(KSPSetTolerances(solver->ksp, PetscMax(rtol, target / norm / 10), 0, PETSC_DEFAULT, PETSC_DEFAULT));
    if (!solver->correction) PetscCall(VecDuplicate(solver->residual, &solver->correction));
    PetscCall(VecZeroEntries(solver->correction));
    const PetscErrorCode error = Iterate(solver, transpose, solver->residual, solver->correction, outcome);
    PetscCall(KSPSetTolerances(solver->ksp, rtol, atol, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(error);
    PetscCall(VecAXPY(solver->solution, 1, solver->correction));
  }
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCGetFailedReason(pc, &failure));
  outcome->residual = norm / rhs_norm;
  outcome->reason   = KSPConvergedReasons[reason];
  outcome->failure  = failure ? PCFailedReasons[failure] : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error can leave a vector locked, and so each call has a pair of its own. */
static PetscErrorCode Borrow(Solver *solver, const PetscScalar rhs[], PetscScalar solution[])
{
  PetscInt rows, block_size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(solver->residual, &rows));
  PetscCall(VecGetBlockSize(solver->residual, &block_size));
  PetscCall(VecDestroy(&solver->rhs));
  PetscCall(VecDestroy(&solver->solution));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, block_size, rows, rhs, &solver->rhs));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, block_size, rows, solution, &solver->solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution must start as zero. */
const char *ArasPythonSolve(Solver *solver, int transpose, const PetscScalar rhs[], PetscScalar solution[],
                            ArasPythonOutcome *outcome)
{
  const char *error = CATCH(Borrow(solver, rhs, solution));

  return error ? error : CATCH(Solve(solver, transpose, outcome));
}

static PetscErrorCode Precondition(Solver *solver, int transpose)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall((transpose ? PCApplyTranspose : PCApply)(pc, solver->rhs, solver->solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *ArasPythonPrecondition(Solver *solver, int transpose, const PetscScalar rhs[], PetscScalar result[])
{
  const char *error = CATCH(Borrow(solver, rhs, result));

  return error ? error : CATCH(Precondition(solver, transpose));
}

static PetscErrorCode Describe(Solver *solver, int of_pc, const ArasRecorder *recorder)
{
  PC       pc;
  PetscInt applications;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscObject object = of_pc ? (PetscObject)pc : (PetscObject)solver->ksp;
  PetscCall(recorder->text(recorder->context, "type", object->type_name));
  PetscCall(ArasDescribe(object, recorder));
  PetscCall(PCArasGetApplications(pc, &applications));
  if (of_pc) PetscCall(recorder->integer(recorder->context, "applications", applications));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *ArasPythonDescribe(Solver *solver, int of_pc, const ArasRecorder *recorder)
{
  return CATCH(Describe(solver, of_pc, recorder));
}

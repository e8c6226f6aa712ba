#include "schur/interface.h"

enum { LONG_RESTART = 500, SHORT_RESTART = 100, MOST_ITERATIONS = 1000 };

/* The solve beats the outer tolerance by a margin. It is wider where the PC must pass for a linear operator. */
static const PetscReal flexible_margin = 1e-1, linear_margin = 1e-2;

/* The outer tolerance where none is known, and the range of the inner one. */
static const PetscReal usual_tolerance = 1e-8, loosest = 1e-2, tightest = 100 * PETSC_MACHINE_EPSILON;

/* To miss the tolerance by this factor under a method that is not flexible is to fail. */
static const PetscReal fatal_miss = 1e3;

typedef struct {
  PetscReal relative, absolute;
  PetscInt  steps;
} Tolerances;

static Tolerances DefaultTolerances(const ArasInterfaceMethod *method)
{
  return method->rough_steps ? (Tolerances){loosest, 0, method->rough_steps} : (Tolerances){0, 0, MOST_ITERATIONS};
}

static PetscErrorCode SetTolerances(KSP ksp, Tolerances tolerances)
{
  return KSPSetTolerances(ksp, tolerances.relative, tolerances.absolute, PETSC_DEFAULT, tolerances.steps);
}

/* ---- The operators, as PETSc calls them ---- */

static PetscErrorCode Multiply(Mat shell, PetscBool transpose, Vec x, Vec y)
{
  const ArasInterfaceSolver *solver;

  PetscCall(MatShellGetContext(shell, &solver));
  return solver->method->multiply(solver->context, transpose, x, y);
}

static PetscErrorCode Precondition(PC shell, PetscBool transpose, Vec r, Vec z)
{
  const ArasInterfaceSolver *solver;

  PetscCall(PCShellGetContext(shell, &solver));
  return solver->method->precondition(solver->context, transpose, r, z);
}

static PetscErrorCode MultiplyPlain(Mat shell, Vec x, Vec y)
{
  return Multiply(shell, PETSC_FALSE, x, y);
}

static PetscErrorCode MultiplyTransposed(Mat shell, Vec x, Vec y)
{
  return Multiply(shell, PETSC_TRUE, x, y);
}

static PetscErrorCode PreconditionPlain(PC shell, Vec r, Vec z)
{
  return Precondition(shell, PETSC_FALSE, r, z);
}

static PetscErrorCode PreconditionTransposed(PC shell, Vec r, Vec z)
{
  return Precondition(shell, PETSC_TRUE, r, z);
}

/* ---- Life ---- */

static PetscErrorCode CreateKSP(ArasInterfaceSolver *solver)
{
  const PetscBool preconditioned = (PetscBool)(solver->method->precondition != NULL);
  PC              shell;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)solver->parent), &solver->ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)solver->ksp, (PetscObject)solver->parent, 1));
  PetscCall(KSPSetType(solver->ksp, preconditioned ? KSPFGMRES : KSPGMRES));
  PetscCall(KSPGMRESSetRestart(solver->ksp, solver->method->rough_steps ? SHORT_RESTART : LONG_RESTART));
  PetscCall(KSPGMRESSetCGSRefinementType(solver->ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscCall(SetTolerances(solver->ksp, DefaultTolerances(solver->method)));
  PetscCall(KSPGetPC(solver->ksp, &shell));
  PetscCall(PCSetType(shell, preconditioned ? PCSHELL : PCNONE));
  PetscCall(PCShellSetName(shell, "additive Schwarz on the assembled local Schur complements"));
  PetscCall(PCShellSetContext(shell, solver));
  PetscCall(PCShellSetApply(shell, PreconditionPlain));
  PetscCall(PCShellSetApplyTranspose(shell, PreconditionTransposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasInterfaceSolverGetKSP(ArasInterfaceSolver *solver, KSP *ksp)
{
  PetscFunctionBegin;
  if (!solver->ksp) PetscCall(CreateKSP(solver));
  *ksp = solver->ksp;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasInterfaceSolverSetUp(ArasInterfaceSolver *solver, PetscInt rows)
{
  const char *prefix;

  PetscFunctionBegin;
  if (!solver->ksp) PetscCall(CreateKSP(solver));
  if (!solver->complement) {
    PetscCall(MatCreateShell(PetscObjectComm((PetscObject)solver->parent), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE,
                             solver, &solver->complement));
    PetscCall(MatShellSetOperation(solver->complement, MATOP_MULT, (void (*)(void))MultiplyPlain));
    PetscCall(MatShellSetOperation(solver->complement, MATOP_MULT_TRANSPOSE, (void (*)(void))MultiplyTransposed));
    PetscCall(MatCreateVecs(solver->complement, &solver->y, &solver->g));
  }
  /* A method that recycles must learn that S has changed. */
  PetscCall(MatAssemblyBegin(solver->complement, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(solver->complement, MAT_FINAL_ASSEMBLY));
  PetscCall(KSPSetOperators(solver->ksp, solver->complement, solver->complement));
  if (solver->configured) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOptionsPrefix(solver->parent, &prefix));
  PetscCall(KSPSetOptionsPrefix(solver->ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(solver->ksp, solver->method->prefix));
  PetscCall(KSPSetFromOptions(solver->ksp));
  solver->configured = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasInterfaceSolverReset(ArasInterfaceSolver *solver)
{
  PetscFunctionBegin;
  if (solver->ksp) PetscCall(KSPReset(solver->ksp));
  PetscCall(MatDestroy(&solver->complement));
  PetscCall(VecDestroy(&solver->g));
  PetscCall(VecDestroy(&solver->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasInterfaceSolverDestroy(ArasInterfaceSolver *solver)
{
  PetscCall(ArasInterfaceSolverReset(solver));
  return KSPDestroy(&solver->ksp);
}

/* ---- Following the outer method ---- */

PetscErrorCode ArasInterfaceSolverBegin(ArasInterfaceSolver *solver, KSP outer)
{
  PetscBool linear;

  PetscFunctionBegin;
  PetscCall(ArasOuterBegin(outer, &solver->outer));
  /* Such a method inside another solver hands our errors on to one whose tolerance is unknown. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)outer, &linear, KSPPREONLY, KSPRICHARDSON, KSPCHEBYSHEV, ""));
  solver->followed       = linear && solver->outer.nested ? NULL : outer;
  solver->first_residual = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasInterfaceSolverEnd(ArasInterfaceSolver *solver)
{
  solver->followed       = NULL;
  solver->outer.may_vary = solver->outer.alone = PETSC_FALSE;
}

/* The reduction of the residual that one application should bring. A flexible method is spared what it has gained. */
static PetscErrorCode ChooseReduction(ArasInterfaceSolver *solver, PetscReal *reduction)
{
  const PetscBool flexible  = (PetscBool)(solver->followed && solver->outer.may_vary);
  PetscReal       tolerance = usual_tolerance, residual = 0;

  PetscFunctionBegin;
  if (solver->followed) PetscCall(KSPGetTolerances(solver->followed, &tolerance, NULL, NULL, NULL));
  if (solver->outer.alone) tolerance = PetscMin(tolerance, usual_tolerance);
  if (flexible) PetscCall(KSPGetResidualNorm(solver->followed, &residual));
  if (solver->first_residual < 0) solver->first_residual = residual;
  if (residual > 0 && residual < solver->first_residual) tolerance *= solver->first_residual / residual;
  *reduction = PetscClipInterval(tolerance * (flexible ? flexible_margin : linear_margin), tightest, loosest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseGoal(ArasInterfaceSolver *solver, Vec reference, PetscReal *goal)
{
  PetscReal reduction = 0, whole, condensed;

  PetscFunctionBegin;
  PetscCall(ChooseReduction(solver, &reduction));
  PetscCall(VecNorm(reference, NORM_2, &whole));
  PetscCall(VecNorm(solver->g, NORM_2, &condensed));
  *goal = PetscMax(reduction * whole, tightest * condensed);
  if (PetscIsInfOrNanReal(*goal)) *goal = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts a goal of our own in the place of the tolerances, unless they are the user's or a rough solve will do. */
static PetscErrorCode Follow(ArasInterfaceSolver *solver, Vec reference, Tolerances *tolerances)
{
  const ArasInterfaceMethod *method = solver->method;
  const Tolerances           usual  = DefaultTolerances(method);
  PetscBool                  direct;

  PetscFunctionBegin;
  if (tolerances->relative != usual.relative || tolerances->absolute > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, KSPPREONLY, &direct));
  if (direct && !method->prepare) PetscFunctionReturn(PETSC_SUCCESS);
  if (method->rough_steps) {
    if (solver->outer.may_vary || tolerances->steps != usual.steps) PetscFunctionReturn(PETSC_SUCCESS);
    *tolerances = (Tolerances){.steps = MOST_ITERATIONS};
  }
  PetscCall(ChooseGoal(solver, reference, &tolerances->absolute));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unfinished solve is of use to a flexible method, and to any if the user chose it. `goal` is 0 in those cases. */
static PetscErrorCode Count(ArasInterfaceSolver *solver, PetscReal goal, PetscBool *failed)
{
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscReal          residual;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
  PetscCall(KSPGetIterationNumber(solver->ksp, &iterations));
  PetscCall(KSPGetResidualNorm(solver->ksp, &residual));
  solver->solves++;
  solver->iterations += iterations;
  solver->unconverged += reason < 0;
  *failed = (PetscBool)(reason == KSP_DIVERGED_NANORINF || reason == KSP_DIVERGED_PC_FAILED);
  if (reason < 0 && goal > 0 && residual > fatal_miss * goal) *failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasInterfaceSolve(ArasInterfaceSolver *solver, PetscBool transpose, Vec reference, PetscBool *failed)
{
  Tolerances given, used;
  PC         shell;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver->ksp, &shell));
  PetscCall(PCSetFailedReason(shell, PC_NOERROR));
  PetscCall(KSPGetTolerances(solver->ksp, &given.relative, &given.absolute, NULL, &given.steps));
  used = given;
  PetscCall(Follow(solver, reference, &used));
  PetscCall(SetTolerances(solver->ksp, used));
  if (solver->method->prepare) PetscCall(solver->method->prepare(solver->context));
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(solver->ksp, solver->g, solver->y));
  PetscCall(SetTolerances(solver->ksp, given));
  const PetscBool binding =
      (PetscBool)(given.absolute == 0 && used.steps == MOST_ITERATIONS && !solver->outer.may_vary);
  PetscCall(Count(solver, binding ? used.absolute : 0, failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

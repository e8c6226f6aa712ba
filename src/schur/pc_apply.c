/* An application of the PC schur: condense, solve on the interface, and substitute back. */
#include "schur/pc.h"

#include "coarse/methods.h"

enum { RESTART = 500, MOST_ITERATIONS = 1000 };

/* The interface solve beats the outer tolerance by a margin. It is wider where the PC must pass for a linear operator.
 */
static const PetscReal flexible_margin = 1e-1, linear_margin = 1e-2;

/* The outer tolerance where none is known, and the range of the inner one. */
static const PetscReal usual_tolerance = 1e-8, loosest = 1e-2, tightest = 100 * PETSC_MACHINE_EPSILON;

/* To miss the tolerance by this factor under a method that is not flexible is to fail. */
static const PetscReal fatal_miss = 1e3;

static PetscErrorCode Precondition(PC shell, PetscBool transpose, Vec r, Vec z)
{
  ArasSchurAdditive *additive;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(shell, &additive));
  PetscCall(ArasSchurAdditiveApply(additive, transpose, r, z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreconditionPlain(PC shell, Vec r, Vec z)
{
  return Precondition(shell, PETSC_FALSE, r, z);
}

static PetscErrorCode PreconditionTransposed(PC shell, Vec r, Vec z)
{
  return Precondition(shell, PETSC_TRUE, r, z);
}

static PetscErrorCode CreateSolver(PC pc, ArasSchur *schur)
{
  PC shell;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)pc), &schur->solver));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)schur->solver, (PetscObject)pc, 1));
  PetscCall(KSPSetType(schur->solver, KSPFGMRES));
  PetscCall(KSPGMRESSetRestart(schur->solver, RESTART));
  PetscCall(KSPGMRESSetCGSRefinementType(schur->solver, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscCall(KSPSetTolerances(schur->solver, 0, 0, PETSC_DEFAULT, MOST_ITERATIONS));
  PetscCall(KSPGetPC(schur->solver, &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetName(shell, "additive Schwarz on the assembled local Schur complements"));
  PetscCall(PCShellSetContext(shell, &schur->additive));
  PetscCall(PCShellSetApply(shell, PreconditionPlain));
  PetscCall(PCShellSetApplyTranspose(shell, PreconditionTransposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSchurGetInterfaceKSP(PC pc, KSP *solver)
{
  ArasSchur *schur = ArasSchurGet(pc);

  PetscFunctionBegin;
  PetscCheck(schur, PetscObjectComm((PetscObject)pc), PETSC_ERR_ORDER,
             "The PC has no interface: make it a schur first");
  if (!schur->solver) PetscCall(CreateSolver(pc, schur));
  *solver = schur->solver;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this before it looks for a failure, so one of an earlier solve, or of earlier values, ends here. */
PetscErrorCode ArasSchurSetUpOnBlocks(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCSetUp(pc));
  if (((ArasSchur *)pc->data)->ready) pc->failedreason = PC_NOERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurPreSolve(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  ArasSchur *schur = pc->data;
  PetscBool  once;

  PetscFunctionBegin;
  /* KSPPREONLY serves some other method, whose tolerance is unknown. */
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &once));
  schur->outer = (ArasSchurOuter){.ksp = once ? NULL : ksp, .first_residual = -1};
  PetscCall(ArasKSPIsFlexible(ksp, &schur->outer.flexible));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurPostSolve(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  ((ArasSchur *)pc->data)->outer = (ArasSchurOuter){0};
  return PETSC_SUCCESS;
}

/* The reduction of the residual that one application should bring. A flexible method is spared what it has gained. */
static PetscErrorCode ChooseReduction(ArasSchurOuter *outer, PetscReal *reduction)
{
  PetscReal tolerance = usual_tolerance, residual = 0;

  PetscFunctionBegin;
  if (outer->ksp) PetscCall(KSPGetTolerances(outer->ksp, &tolerance, NULL, NULL, NULL));
  if (outer->flexible) PetscCall(KSPGetResidualNorm(outer->ksp, &residual));
  if (outer->first_residual < 0) outer->first_residual = residual;
  if (residual > 0 && residual < outer->first_residual) tolerance *= outer->first_residual / residual;
  *reduction = PetscClipInterval(tolerance * (outer->flexible ? flexible_margin : linear_margin), tightest, loosest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual of the interface system is that of the whole one, so its goal is measured against all of r. */
static PetscErrorCode ChooseGoal(ArasSchur *schur, Vec r, PetscReal *goal)
{
  PetscReal reduction = 0, whole, condensed;

  PetscFunctionBegin;
  PetscCall(ChooseReduction(&schur->outer, &reduction));
  PetscCall(VecNorm(r, NORM_2, &whole));
  PetscCall(VecNorm(schur->g, NORM_2, &condensed));
  *goal = PetscMax(reduction * whole, tightest * condensed);
  if (PetscIsInfOrNanReal(*goal)) *goal = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The space learns while the method round it allows that. Otherwise it learns once, beforehand, and stays fixed. */
static PetscErrorCode PrepareSpace(ArasSchur *schur, PetscBool direct)
{
  PetscBool flexible = schur->outer.flexible;

  PetscFunctionBegin;
  if (!direct) PetscCall(ArasKSPIsFlexible(schur->solver, &flexible));
  if (!flexible && !schur->rehearsed && ArasSpaceHasRoom(schur->additive.space)) {
    PetscCall(ArasSchurAdditiveSetLearning(&schur->additive, PETSC_TRUE));
    PetscCall(ArasRehearse(schur->solver, schur->g, schur->y, schur->coarse.vectors));
    schur->rehearsed = PETSC_TRUE;
  }
  PetscCall(ArasSchurAdditiveSetLearning(&schur->additive, flexible));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unfinished solve is of use to a flexible method, and to any if the user chose it. `goal` is 0 in that case. */
static PetscErrorCode Judge(ArasSchur *schur, PetscReal goal, PetscBool *failed)
{
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscReal          residual;

  PetscFunctionBegin;
  PetscCall(KSPGetConvergedReason(schur->solver, &reason));
  PetscCall(KSPGetIterationNumber(schur->solver, &iterations));
  PetscCall(KSPGetResidualNorm(schur->solver, &residual));
  schur->solves++;
  schur->iterations += iterations;
  schur->unconverged += reason < 0;
  *failed = (PetscBool)(reason == KSP_DIVERGED_NANORINF || reason == KSP_DIVERGED_PC_FAILED ||
                        (reason < 0 && goal > 0 && !schur->outer.flexible && residual > fatal_miss * goal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveInterface(ArasSchur *schur, PetscBool transpose, PetscBool *failed)
{
  const KSP solver = schur->solver;
  PetscReal relative, absolute, goal = 0;
  PetscInt  most;
  PetscBool direct;
  PC        shell;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &shell));
  PetscCall(PCSetFailedReason(shell, PC_NOERROR));
  PetscCall(ArasSchurCondense(&schur->system, transpose, schur->inner, schur->g));
  PetscCall(PetscObjectTypeCompare((PetscObject)solver, KSPPREONLY, &direct));
  PetscCall(KSPGetTolerances(solver, &relative, &absolute, NULL, &most));
  if (relative == 0 && absolute == 0 && (!direct || schur->additive.space))
    PetscCall(ChooseGoal(schur, schur->inner, &goal));
  PetscCall(KSPSetTolerances(solver, relative, PetscMax(absolute, goal), PETSC_DEFAULT, most));
  if (schur->additive.space) PetscCall(PrepareSpace(schur, direct));
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(solver, schur->g, schur->y));
  PetscCall(KSPSetTolerances(solver, relative, absolute, PETSC_DEFAULT, most));
  PetscCall(Judge(schur, most == MOST_ITERATIONS ? goal : 0, failed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A local solver that failed on this rank spoils the result, which the outer method notices on all ranks. */
static PetscBool TakeFailure(ArasSchwarz schwarz)
{
  if (!schwarz || !schwarz->solvers->failure) return PETSC_FALSE;
  schwarz->solvers->failure = PC_NOERROR;
  return PETSC_TRUE;
}

static PetscErrorCode Apply(PC pc, PetscBool transpose, Vec r, Vec x)
{
  ArasSchur *schur  = pc->data;
  PetscBool  failed = PETSC_FALSE;

  PetscFunctionBegin;
  if (!schur->ready) PetscFunctionReturn(VecSetInf(x));
  PetscCall(ArasDecompositionToInner(schur->system.decomposition, r, schur->inner));
  if (schur->system.regions.interface_size > 0) PetscCall(SolveInterface(schur, transpose, &failed));
  PetscCall(ArasSchurSubstitute(&schur->system, transpose, schur->inner, schur->y, schur->inner));
  PetscCall(ArasDecompositionToOuter(schur->system.decomposition, schur->inner, x));
  if (TakeFailure(schur->system.interiors)) failed = PETSC_TRUE;
  if (TakeFailure(schur->additive.schwarz)) failed = PETSC_TRUE;
  if (failed) pc->failedreason = PC_SUBPC_ERROR;
  if (failed) PetscCall(VecSetInf(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurApply(PC pc, Vec r, Vec x)
{
  return Apply(pc, PETSC_FALSE, r, x);
}

PetscErrorCode ArasSchurApplyTranspose(PC pc, Vec r, Vec x)
{
  return Apply(pc, PETSC_TRUE, r, x);
}

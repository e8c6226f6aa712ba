/* What the PC aras does round a solve, by the kind of the method.

     flexible                  it learns and is steered as the method goes
     any other                 a training solve does that first, and leaves a fixed linear operator
     inside another solver     the same, but once for each set-up, since it must not change from call to call
     KSPPREONLY, standing alone  each application is a solve to the tolerance */
#include "pc/solve.h"

#include "coarse/training.h"
#include "pc/accelerate.h"
#include "pc/accelerator.h"
#include "pc/lean.h"
#include "pc/memo.h"
#include "pc/operations.h"
#include "pc/setup.h"
#include "pc/steer.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* The restart of a training solve, and the most steps of one that prepares a nested PC. */
enum { TRAINING_STEPS = 100 };

static PetscErrorCode BeginFlexible(ArasPC aras, KSP flexible)
{
  ArasSolve *const solve = &aras->solve;
  PetscBool        fgmres;

  PetscFunctionBegin;
  solve->stepping = PETSC_FALSE;
  PetscCall(ArasPCTakesSteps(aras, flexible, &solve->takes_steps));
  PetscCall(PetscObjectTypeCompare((PetscObject)flexible, KSPFGMRES, &fgmres));
  if (fgmres && solve->takes_steps) PetscCall(ArasNetSetStandIn(flexible, ArasLeanSolve, aras));
  PetscCall(ArasSteerFollow(aras, flexible));
  PetscCall(PCArasSetLearning(aras->method.pc, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndFlexible(ArasPC aras)
{
  PetscFunctionBegin;
  aras->solve.takes_steps = PETSC_FALSE;
  PetscCall(ArasSteerFollow(aras, NULL));
  PetscCall(PCArasSetLearning(aras->method.pc, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the system of the KSP under way from the guess in x, with the Schwarz method that learns best. */
static PetscErrorCode Train(ArasPC aras, PetscInt most_steps, Vec b, Vec x, KSPConvergedReason *reason)
{
  const KSP      ksp      = aras->solve.ksp;
  KSP            training = NULL;
  PetscInt       before = 0, after = 0;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(PCArasGetApplications(aras->method.pc, &before));
  PetscCall(ArasTrainingCreate(ksp, TRAINING_STEPS, &training));
  PetscCall(KSPSetTolerances(training, ksp->rtol, ksp->abstol, PETSC_DEFAULT, most_steps));
  PetscCall(KSPSetUp(training));
  PetscCall(ArasOuterBegin(training, NULL));
  aras->method.schwarz->type = aras->method.schwarz_type;
  PetscCall(BeginFlexible(aras, training));
  error = (ksp->transpose_solve ? KSPSolveTranspose : KSPSolve)(training, b, x);
  PetscCall(KSPGetConvergedReason(training, reason));
  PetscCall(EndFlexible(aras));
  PetscCall(KSPDestroy(&training));
  PetscCall(error);
  PetscCall(PCArasGetApplications(aras->method.pc, &after));
  aras->training_solves++;
  aras->training_applications += after - before;
  aras->solve.trained = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArasPCStandsAlone(ArasPC aras)
{
  const ArasSolve *solve = &aras->solve;

  if (!solve->ksp || !solve->outer.alone || solve->flexible || !aras->accelerator) return PETSC_FALSE;
  return (PetscBool)(aras->accelerator->wants_to_learn || ArasPCIsWhole(aras));
}

PetscErrorCode ArasPCSolveAlone(ArasPC aras, Vec b, Vec x)
{
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(x));
  PetscCall(Train(aras, aras->solve.ksp->max_it, b, x, &reason));
  if (reason < 0) aras->method.pc->failedreason = PC_SUBPC_ERROR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Training lets a basis learn, puts a solver that was chosen to the test, and lets an iterative one take its inner
   steps, which a fixed operator cannot. */
static PetscErrorCode NeedsTraining(ArasPC aras, PetscBool *needs)
{
  const ArasSolve *solve = &aras->solve;
  const ArasPlan  *plan  = &aras->plan;
  const PetscBool  exact = ArasSolverIsDirect(plan->choice.kind);

  PetscFunctionBegin;
  *needs = PETSC_FALSE;
  if (solve->outer.nested && solve->trained) PetscFunctionReturn(PETSC_SUCCESS);
  if (aras->accelerator->wants_to_learn) PetscCall(aras->accelerator->wants_to_learn(aras, needs));
  if (!plan->choice.kind || plan->choice.kind == ARAS_SOLVER_DOUBLE) PetscFunctionReturn(PETSC_SUCCESS);
  if (!plan->proven || (plan->whole && !exact && !solve->outer.nested)) *needs = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A smoother's few steps are no bound on what it may learn from, but a size that the user fixed is. */
static PetscErrorCode TrainForMethod(ArasPC aras, Vec b, Vec x)
{
  ArasSolve *const   solve  = &aras->solve;
  const KSP          ksp    = solve->ksp;
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscInt           steps  = solve->outer.nested ? TRAINING_STEPS : ksp->max_it;
  Vec                solution;

  PetscFunctionBegin;
  if (aras->basis_size >= 0) steps = PetscMin(steps, aras->basis_size);
  PetscCall(VecDuplicate(x, &solution));
  PetscCall(ksp->guess_zero ? VecZeroEntries(solution) : VecCopy(x, solution));
  PetscCall(Train(aras, PetscMax(steps, 1), b, solution, &reason));
  if (solve->outer.nested || reason < 0) PetscFunctionReturn(VecDestroy(&solution));
  if (!ksp->guess_zero) PetscCall(VecAXPY(solution, -1, x));
  PetscCall(ArasMemoCreate(aras->method.pc->mat, ksp->transpose_solve, solve->outer.symmetric, solution, &solve->memo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nested PC keeps the symmetry of its matrix, since CG or MINRES may stand further out. */
static PetscErrorCode ChooseSchwarzType(ArasPC aras)
{
  ArasSolve *const solve = &aras->solve;
  const PetscBool  unsure =
      (PetscBool)(solve->outer.nested && !solve->outer.may_vary && !aras->schwarz_type_is_set && !ArasPCIsWhole(aras));

  PetscFunctionBegin;
  if (unsure) PetscCall(ArasProbeSymmetry(aras->method.schwarz->matrix, &solve->symmetry));
  solve->symmetric = (PetscBool)(solve->outer.symmetric || (unsure && solve->symmetry >= ARAS_SYMMETRIC));
  aras->method.schwarz->type =
      solve->symmetric && !aras->schwarz_type_is_set ? PC_ARAS_ADDITIVE : aras->method.schwarz_type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* LSQR and its kin apply the preconditioner to the normal equations, whose right-hand side is not `b`. */
static PetscErrorCode SolvesThisSystem(KSP ksp, Vec b, PetscBool *solves)
{
  PetscBool normal;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &normal, KSPLSQR, KSPCGLS, ""));
  *solves = (PetscBool)(b && !normal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* KSPSolve() calls this before it looks for a failure, so that of an earlier solve does not outlive it. */
PetscErrorCode ArasPCSetUpOnBlocks(PC pc)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  if (!aras) PetscFunctionReturn(PETSC_SUCCESS);
  if (!pc->setupcalled) PetscCall(PCSetUp(pc));
  if (aras->accelerator) aras->method.schwarz->solvers->failure = PC_NOERROR;
  PetscCall(ArasForgetFailure(pc, (PetscBool)!aras->accelerator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The set-up could not know the method. A solver that the user named is left as it is. */
static PetscErrorCode AvoidSinglePrecision(ArasPC aras)
{
  const ArasChoice *choice = &aras->plan.choice;

  PetscFunctionBegin;
  if (!aras->solve.outer.fussy || aras->needs_double || !aras->accelerator || choice->survey.rows == 0 ||
      choice->survey.asymmetry > 1e-10)
    PetscFunctionReturn(PETSC_SUCCESS);
  aras->needs_double = PETSC_TRUE;
  if (choice->kind == ARAS_SOLVER_DOUBLE && aras->plan.whole) aras->solvers.rough = PETSC_FALSE;
  else ArasPCOutdate(aras, ARAS_STALE_SOLVERS);
  PetscCall(PCSetUp(aras->method.pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCPreSolve(PC pc, KSP ksp, Vec b, Vec x)
{
  PetscBool own = PETSC_FALSE, takes_steps = PETSC_FALSE, train = PETSC_FALSE;
  ArasPC    aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  ArasSolve *const solve = &aras->solve;

  solve->flexible    = NULL;
  solve->takes_steps = PETSC_FALSE;
  PetscCall(ArasMemoDestroy(&solve->memo));
  PetscCall(PCSetUp(pc));
  PetscCall(ArasOuterBegin(ksp, &solve->outer));
  PetscCall(AvoidSinglePrecision(aras));
  if (!aras->accelerator) PetscFunctionReturn(PETSC_SUCCESS);
  solve->ksp = ksp;
  PetscCall(ArasPCFollowMatrix(aras));
  if (!solve->outer.nested || solve->outer.may_vary) PetscCall(ArasPCAmortise(aras));
  if (!aras->accelerator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolvesThisSystem(ksp, b, &own));
  PetscCall(ArasPCTakesSteps(aras, ksp, &takes_steps));
  const PetscBool flexible =
      (PetscBool)(solve->outer.may_vary && (takes_steps || !aras->accelerator->learns_only_by_steps));

  if (!flexible && own && !ArasPCStandsAlone(aras)) PetscCall(NeedsTraining(aras, &train));
  if (train) PetscCall(TrainForMethod(aras, b, x));
  if (!aras->accelerator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ChooseSchwarzType(aras));
  if (aras->accelerator->begin_solve) PetscCall(aras->accelerator->begin_solve(aras, ksp, own ? b : NULL, x));
  if (flexible) PetscCall(BeginFlexible(aras, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCPostSolve(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  PetscCall(ArasMemoDestroy(&aras->solve.memo));
  PetscCall(EndFlexible(aras));
  aras->solve.ksp = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An application of the PC schur: condense, solve on the interface, and substitute back. */
#include "schur/pc.h"

#include "coarse/training.h"

static PetscErrorCode Multiply(void *schur, PetscBool transpose, Vec y, Vec g)
{
  return ArasSchurMultiply(&((ArasSchur *)schur)->system, transpose, y, g);
}

static PetscErrorCode Precondition(void *schur, PetscBool transpose, Vec r, Vec z)
{
  return ArasSchurAdditiveApply(&((ArasSchur *)schur)->additive, transpose, r, z);
}

/* The space learns while the method round it allows that. Otherwise it is trained once, beforehand, and stays fixed. */
static PetscErrorCode PrepareSpace(void *context)
{
  ArasSchur                 *schur    = context;
  const ArasInterfaceSolver *solver   = &schur->solver;
  PetscBool                  flexible = solver->outer.may_vary, direct;

  PetscFunctionBegin;
  if (!schur->additive.space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, KSPPREONLY, &direct));
  if (!direct) PetscCall(ArasKSPIsFlexible(solver->ksp, &flexible));
  if (!flexible && !schur->trained && ArasSpaceHasRoom(schur->additive.space)) {
    PetscCall(ArasSchurAdditiveSetLearning(&schur->additive, PETSC_TRUE));
    PetscCall(ArasTrain(solver->ksp, solver->g, solver->y, schur->coarse.vectors));
    schur->trained = PETSC_TRUE;
  }
  PetscCall(ArasSchurAdditiveSetLearning(&schur->additive, flexible));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArasInterfaceMethod aras_schur_method = {"pc_schur_interface_", Multiply, Precondition, PrepareSpace, 0};

/* A local solver that failed on this rank spoils the result, which the outer method notices on all ranks. */
static PetscBool TakeFailure(ArasSchwarz schwarz)
{
  if (!schwarz || !schwarz->solvers->failure) return PETSC_FALSE;
  schwarz->solvers->failure = PC_NOERROR;
  return PETSC_TRUE;
}

/* x = A^-1 x in the inner layout. The residual on the interface is that of the whole system, so its goal is measured
   against all of x. */
static PetscErrorCode SolveInPlace(ArasSchur *schur, PetscBool transpose, Vec x, PetscBool *failed)
{
  PetscFunctionBegin;
  if (schur->penalty.held) PetscCall(ArasPenaltyRemove(&schur->penalty, transpose, x));
  if (schur->system.regions.interface_size > 0) {
    PetscCall(ArasSchurCondense(&schur->system, transpose, x, schur->solver.g));
    PetscCall(ArasInterfaceSolve(&schur->solver, transpose, x, failed));
  }
  PetscCall(ArasSchurSubstitute(&schur->system, transpose, x, schur->solver.y, x));
  if (schur->penalty.held) PetscCall(VecAXPY(x, 1, schur->penalty.held));
  if (TakeFailure(schur->system.interiors)) *failed = PETSC_TRUE;
  if (TakeFailure(schur->additive.schwarz)) *failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, PetscBool transpose, Vec r, Vec x)
{
  ArasSchur              *schur         = pc->data;
  const ArasDecomposition decomposition = schur->system.decomposition;
  PetscBool               failed        = PETSC_FALSE;

  PetscFunctionBegin;
  if (!schur->ready) PetscFunctionReturn(VecSetInf(x));
  PetscCall(ArasDecompositionToInner(decomposition, r, schur->inner));
  PetscCall(SolveInPlace(schur, transpose, schur->inner, &failed));
  PetscCall(ArasDecompositionToOuter(decomposition, schur->inner, x));
  if (!failed) PetscFunctionReturn(PETSC_SUCCESS);
  pc->failedreason = PC_SUBPC_ERROR;
  PetscCall(VecSetInf(x));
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

/* What the Krylov methods share as PETSc objects. */
#include "krylov/restart.h"

enum { DEFAULT_RESTART = 30 };

PetscErrorCode ArasKrylovOfType(KSP ksp, KSPType type, void *data)
{
  PetscBool matches;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, type, &matches));
  *(void **)data = matches ? ksp->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRestart(KSP ksp, PetscInt restart)
{
  PetscFunctionBegin;
  PetscCall(ArasCheckAtLeast(ksp, "-ksp_gmres_restart", restart, 1, PETSC_FALSE));
  ((ArasKrylov *)ksp->data)->restart = restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetRestart(KSP ksp, PetscInt *restart)
{
  PetscFunctionBegin;
  *restart = ((ArasKrylov *)ksp->data)->restart;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovReadRestart(KSP ksp, ArasOptionItems PetscOptionsObject)
{
  ARAS_READ_INT(ksp, "-ksp_gmres_restart", "Restart length", KSPGMRESSetRestart, ((ArasKrylov *)ksp->data)->restart);
  return PETSC_SUCCESS;
}

static PetscErrorCode SetUp(KSP ksp)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ksp);
  PetscBool      scaled;

  PetscFunctionBegin;
  PetscCall(PCGetDiagonalScale(ksp->pc, &scaled));
  PetscCheck(!scaled, comm, PETSC_ERR_SUP,
             "-ksp_type %s does not support PCSetDiagonalScale(): scale the matrix itself",
             ((PetscObject)ksp)->type_name);
  PetscCall(KSPSetWorkVecs(ksp, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovUpdatePreconditioner(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(PCSetUp(ksp->pc));
  PetscCall(PCSetUpOnBlocks(ksp->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovForget(ArasKrylov *krylov)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < krylov->relation_count; i++) PetscCall(ArasArnoldiDestroy(&krylov->relations[i]));
  PetscCall(PetscFree(krylov->relations));
  krylov->relation_count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(KSP ksp)
{
  ArasKrylov *krylov = ksp->data;

  PetscFunctionBegin;
  PetscCall(ArasKrylovForget(krylov));
  PetscCall(ArasOperatorEnd(&krylov->op));
  PetscCall(VecDestroy(&krylov->solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovAttach(KSP ksp, ArasKrylov *krylov, ArasKrylovMethod method)
{
  PetscFunctionBegin;
  krylov->method          = method;
  krylov->restart         = DEFAULT_RESTART;
  ksp->data               = krylov;
  ksp->ops->setup         = SetUp;
  ksp->ops->reset         = Reset;
  ksp->ops->buildsolution = ArasKrylovBuildSolution;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_PRECONDITIONED, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_RIGHT, 1));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_LEFT, 1));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPGMRESSetRestart_C", SetRestart));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPGMRESGetRestart_C", GetRestart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovDetach(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(Reset(ksp));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPGMRESSetRestart_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, "KSPGMRESGetRestart_C", NULL));
  PetscCall(PetscFree(ksp->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovDescribe(const ArasKrylov *krylov, const ArasRecorder *recorder)
{
  PetscFunctionBegin;
  PetscCall(recorder->integer(recorder->context, "restart", krylov->restart));
  PetscCall(recorder->integer(recorder->context, "cycles", krylov->cycles));
  PetscCall(recorder->integer(recorder->context, "products", krylov->op.products));
  PetscCall(recorder->integer(recorder->context, "preconditioner_applications", krylov->op.applications));
  PetscCall(recorder->integer(recorder->context, "reductions", krylov->op.reductions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovViewCounts(const ArasKrylov *krylov, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(
      PetscViewerASCIIPrintf(viewer,
                             "  so far: %" PetscInt64_FMT " cycles, %" PetscInt64_FMT " products, %" PetscInt64_FMT
                             " preconditioner applications, %" PetscInt64_FMT " reductions\n",
                             krylov->cycles, krylov->op.products, krylov->op.applications, krylov->op.reductions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

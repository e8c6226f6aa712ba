#include "ras/direct.h"

static PetscErrorCode SetTypes(KSP solver)
{
  PetscMPIInt ranks;
  PC          pc;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)solver), &ranks));
  PetscCall(KSPSetType(solver, KSPPREONLY));
  PetscCall(KSPGetPC(solver, &pc));
  if (ranks == 1) PetscFunctionReturn(PCSetType(pc, PCFRONTAL));
#if defined(PETSC_HAVE_MUMPS)
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
#elif defined(PETSC_HAVE_SUPERLU_DIST)
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERSUPERLU_DIST));
#else
  PetscCall(PCSetType(pc, PCFRONTAL));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_HAVE_MUMPS)

/* The factor matrix if the solver is MUMPS, else NULL. */
static PetscErrorCode GetMumps(KSP solver, Mat *factor)
{
  MatSolverType package = NULL;
  PetscBool     is_factor, is_mumps;
  PC            pc;

  PetscFunctionBegin;
  *factor = NULL;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &is_factor, PCLU, PCCHOLESKY, ""));
  if (is_factor) PetscCall(PCFactorGetMatSolverType(pc, &package));
  PetscCall(PetscStrcmp(package, MATSOLVERMUMPS, &is_mumps));
  if (is_mumps) PetscCall(PCFactorSetUpMatSolverType(pc));
  if (is_mumps) PetscCall(PCFactorGetMatrix(pc, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lets MUMPS fix null pivots, and gives it room for the fill that pivoting adds. Its own options come later. */
static PetscErrorCode HardenMumps(KSP solver)
{
  Mat factor = NULL;

  PetscFunctionBegin;
  PetscCall(GetMumps(solver, &factor));
  if (!factor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatMumpsSetIcntl(factor, 14, 100));
  PetscCall(MatMumpsSetIcntl(factor, 24, 1));
  PetscCall(MatMumpsSetCntl(factor, 3, 1000 * PETSC_MACHINE_EPSILON));
  PetscCall(MatMumpsSetCntl(factor, 5, 1)); /* a null pivot becomes the norm of the matrix */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMumpsRepairs(KSP solver, PetscInt *pivots)
{
  Mat      factor = NULL;
  PetscInt null   = 0;

  PetscFunctionBegin;
  PetscCall(GetMumps(solver, &factor));
  if (factor) PetscCall(MatMumpsGetInfog(factor, 28, &null));
  *pivots += null;
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else
#define HardenMumps(solver)             PETSC_SUCCESS
#define AddMumpsRepairs(solver, pivots) PETSC_SUCCESS
#endif

PetscErrorCode ArasDirectSolverGetInfo(KSP solver, PCFrontalInfo *info)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCFrontalGetInfo(pc, info));
  PetscCall(AddMumpsRepairs(solver, &info->repaired_pivots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDirectSolverCreate(Mat matrix, PetscObject parent, const char prefix[], KSP *solver)
{
  const char *parent_prefix;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)matrix), solver));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*solver, parent, 1));
  PetscCall(PetscObjectGetOptionsPrefix(parent, &parent_prefix));
  PetscCall(KSPSetOptionsPrefix(*solver, parent_prefix));
  PetscCall(KSPAppendOptionsPrefix(*solver, prefix));
  PetscCall(KSPSetOperators(*solver, matrix, matrix));
  PetscCall(SetTypes(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDirectSolverSetFromOptions(KSP solver)
{
  PetscFunctionBegin;
  PetscCall(KSPSetFromOptions(solver));
  PetscCall(HardenMumps(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDirectSolverRestore(KSP solver)
{
  PC  pc;
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(SetTypes(solver));
  PetscCall(KSPGetOperators(solver, &matrix, NULL));
  PetscCall(KSPSetOperators(solver, matrix, matrix));
  PetscCall(HardenMumps(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "schur/system.h"

#include "ras/direct.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode ArasSchurSystemCreate(Mat matrix, PetscInt subdomains, const PetscInt owner[], PetscInt block_size,
                                     ArasSchurSystem *system)
{
  Mat inner;

  PetscFunctionBegin;
  system->block_size = block_size;
  PetscCall(ArasDecompositionCreate(matrix, subdomains, owner, 0, block_size, &system->decomposition));
  PetscCall(ArasDecompositionInnerMatrix(system->decomposition, matrix, &inner));
  PetscCall(ArasSchurRegionsCreate(system->decomposition, inner, block_size, &system->regions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropBlocks(ArasSchurSystem *system)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&system->whole));
  PetscCall(MatDestroy(&system->a_ig));
  PetscCall(MatDestroy(&system->a_gi));
  PetscCall(MatDestroy(&system->a_gg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurSystemDestroy(ArasSchurSystem *system)
{
  PetscFunctionBegin;
  PetscCall(DropBlocks(system));
  PetscCall(VecDestroy(&system->interior_b));
  PetscCall(VecDestroy(&system->load));
  PetscCall(VecDestroy(&system->interior_x));
  PetscCall(ArasSchwarzDestroy(&system->interiors));
  PetscCall(ArasDecompositionDestroy(&system->interior_decomposition));
  PetscCall(ArasSchurRegionsDestroy(&system->regions));
  PetscCall(ArasDecompositionDestroy(&system->decomposition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Products and solves ---- */

/* load = A_IG y. */
static PetscErrorCode LoadInteriors(const ArasSchurSystem *system, PetscBool transpose, Vec y)
{
  return transpose ? MatMultTranspose(system->a_gi, y, system->load) : MatMult(system->a_ig, y, system->load);
}

/* interior_x = A_II^-1 load. */
static PetscErrorCode SolveInteriors(const ArasSchurSystem *system, PetscBool transpose)
{
  return ArasSchwarzApply(system->interiors, transpose, 1, &system->load, &system->interior_x);
}

/* g -= A_GI A_II^-1 load. */
static PetscErrorCode SubtractResponse(const ArasSchurSystem *system, PetscBool transpose, Vec g)
{
  PetscFunctionBegin;
  PetscCall(SolveInteriors(system, transpose));
  PetscCall(VecScale(system->interior_x, -1));
  if (transpose) PetscCall(MatMultTransposeAdd(system->a_ig, system->interior_x, g, g));
  else PetscCall(MatMultAdd(system->a_gi, system->interior_x, g, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurMultiply(const ArasSchurSystem *system, PetscBool transpose, Vec y, Vec g)
{
  PetscFunctionBegin;
  PetscCall((transpose ? MatMultTranspose : MatMult)(system->a_gg, y, g));
  PetscCall(LoadInteriors(system, transpose, y));
  PetscCall(SubtractResponse(system, transpose, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurCondense(const ArasSchurSystem *system, PetscBool transpose, Vec b, Vec g)
{
  PetscFunctionBegin;
  PetscCall(VecISCopy(b, system->regions.interior, SCATTER_REVERSE, system->load));
  PetscCall(VecISCopy(b, system->regions.interface, SCATTER_REVERSE, g));
  PetscCall(SubtractResponse(system, transpose, g));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurSubstitute(const ArasSchurSystem *system, PetscBool transpose, Vec b, Vec y, Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecISCopy(b, system->regions.interior, SCATTER_REVERSE, system->interior_b));
  PetscCall(LoadInteriors(system, transpose, y));
  PetscCall(VecAYPX(system->load, -1, system->interior_b));
  PetscCall(SolveInteriors(system, transpose));
  PetscCall(VecISCopy(x, system->regions.interior, SCATTER_FORWARD, system->interior_x));
  PetscCall(VecISCopy(x, system->regions.interface, SCATTER_FORWARD, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Set-up ---- */

static PetscErrorCode CreateOperators(ArasSchurSystem *system, Mat a_ii, const ArasSolverSettings *settings)
{
  const ArasDecomposition decomposition = system->decomposition;
  const ArasSchurRegions *regions       = &system->regions;
  PetscMPIInt             ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(decomposition->comm, &ranks));
  PetscCall(ArasDecompositionCreateFromParts(
      a_ii, decomposition->subdomains < ranks ? decomposition->parts[0].subdomain : -1, regions->part_count,
      regions->interiors, regions->interiors, &system->interior_decomposition));
  PetscCall(ArasSchwarzCreate(system->interior_decomposition, settings, PC_ARAS_RESTRICTED, PC_ARAS_UNITY_BOOLEAN,
                              &system->interiors));
  PetscCall(MatCreateVecs(a_ii, &system->interior_x, &system->interior_b));
  PetscCall(VecDuplicate(system->interior_b, &system->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurSystemSetUp(ArasSchurSystem *system, Mat matrix, const ArasSolverSettings *settings)
{
  const IS i = system->regions.interior, g = system->regions.interface;
  Mat      a_ii;

  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(settings->clock, ARAS_PHASE_EXTRACT));
  PetscCall(DropBlocks(system));
  if (system->interiors) PetscCall(ArasDecompositionValuesChanged(system->decomposition));
  PetscCall(ArasDecompositionInnerMatrix(system->decomposition, matrix, &system->whole));
  PetscCall(PetscObjectReference((PetscObject)system->whole));
  PetscCall(MatCreateSubMatrix(system->whole, i, i, MAT_INITIAL_MATRIX, &a_ii));
  PetscCall(MatCreateSubMatrix(system->whole, i, g, MAT_INITIAL_MATRIX, &system->a_ig));
  PetscCall(MatCreateSubMatrix(system->whole, g, i, MAT_INITIAL_MATRIX, &system->a_gi));
  PetscCall(MatCreateSubMatrix(system->whole, g, g, MAT_INITIAL_MATRIX, &system->a_gg));
  if (!system->interiors) PetscCall(CreateOperators(system, a_ii, settings));
  PetscCall(ArasPhaseEnd(settings->clock, ARAS_PHASE_EXTRACT));
  PetscCall(ArasSchwarzSetUp(system->interiors, a_ii));
  PetscCall(MatDestroy(&a_ii));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurFactorSize(KSP solver, PetscInt64 *entries, PetscInt64 *bytes)
{
  PCFrontalInfo frontal;
  MatInfo       info;
  Mat           factor;
  PC            pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCFrontalGetInfo(pc, &frontal));
  *entries = frontal.entries;
  *bytes   = frontal.bytes;
  if (!pc->setupcalled || !pc->ops->getfactoredmatrix) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(MatGetInfo(factor, MAT_GLOBAL_SUM, &info));
  /* MUMPS counts in millions, with a minus sign, once the number is large. */
  *entries = (PetscInt64)(info.nz_used < 0 ? -1e6 * info.nz_used : info.nz_used);
  *bytes   = *entries * (PetscInt64)(sizeof(PetscScalar) + sizeof(PetscInt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchurIsRepaired(KSP solver, PetscBool *repaired)
{
  PCFrontalInfo info;

  PetscFunctionBegin;
  PetscCall(ArasDirectSolverGetInfo(solver, &info));
  *repaired = (PetscBool)(info.repaired_pivots > 0 || info.shift > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

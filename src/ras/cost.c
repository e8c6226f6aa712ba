#include "ras/cost.h"

/* A call of KSPSolve() and its exchanges take as long as so many bytes. */
static const double CALL = 6e4, EXCHANGE = 2e5;

/* A solver that tells nothing of itself is taken to pass this often over its matrix, and a Krylov method to take this
   many steps unless it must stop sooner. */
enum { UNKNOWN_PASSES = 8, UNKNOWN_STEPS = 15 };

PetscErrorCode ArasSolversGetEffort(ArasSolvers solvers, PetscInt part, ArasEffort **effort)
{
  PetscBool once;
  PC        pc;

  PetscFunctionBegin;
  *effort = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)solvers->ksps[part], KSPPREONLY, &once));
  PetscCall(KSPGetPC(solvers->ksps[part], &pc));
  if (once) PetscCall(ArasPCGetEffort(pc, effort));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocalBytes(Mat matrix, double *bytes)
{
  PetscBool counted;
  PetscInt  rows;
  MatInfo   info = {0};

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(MatHasOperation(matrix, MATOP_GETINFO, &counted));
  if (counted) PetscCall(MatGetInfo(matrix, MAT_LOCAL, &info));
  *bytes = (sizeof(PetscScalar) + sizeof(PetscInt)) * PetscMax(info.nz_used, 5 * (double)rows);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On this rank. Symmetric factors are read twice. */
static PetscErrorCode PreconditionerCost(PC pc, double matrix, PetscMPIInt ranks, double *cost)
{
  PetscBool     own_factors, one_pass;
  MatSolverType package = NULL;
  PCFrontalInfo info;
  ArasEffort   *effort;
  Mat           factors;

  PetscFunctionBegin;
  PetscCall(ArasPCGetEffort(pc, &effort));
  PetscCall(PCFrontalGetInfo(pc, &info));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &own_factors, PCILU, PCICC, PCLU, PCCHOLESKY, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &one_pass, PCJACOBI, PCPBJACOBI, PCSOR, PCBJACOBI, PCNONE, ""));
  if (own_factors) PetscCall(PCFactorGetMatSolverType(pc, &package));
  *cost = one_pass ? matrix : UNKNOWN_PASSES * matrix;
  if (effort) *cost = effort->step_cost;
  if (info.bytes > 0) *cost = (info.symmetric ? 2 : 1) * (double)info.bytes / ranks;
  if (!package || strcmp(package, MATSOLVERPETSC) != 0 || matrix == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatrix(pc, &factors));
  PetscCall(LocalBytes(factors, cost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolverCost(ArasSolvers solvers, PetscInt part, double *cost)
{
  const KSP ksp    = solvers->ksps[part];
  double    matrix = 0;
  PetscBool once;
  PetscInt  steps;
  PC        pc;

  PetscFunctionBegin;
  PetscCall(LocalBytes(solvers->matrices[part], &matrix));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PreconditionerCost(pc, matrix, solvers->decomposition->group_size, cost));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &once));
  PetscCall(KSPGetTolerances(ksp, NULL, NULL, NULL, &steps));
  if (!once) *cost = (double)PetscMin(steps, UNKNOWN_STEPS) * (*cost + 2 * matrix);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolversCost(ArasSolvers solvers, double *cost)
{
  const ArasDecomposition decomposition = solvers->decomposition;

  PetscFunctionBegin;
  *cost = EXCHANGE + (decomposition->whole ? 0 : 5 * sizeof(PetscScalar) * (double)decomposition->overlapped);
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    double own = 0;

    PetscCall(SolverCost(solvers, s, &own));
    *cost += CALL + own;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cost, 1, MPI_DOUBLE, MPI_SUM, decomposition->comm));
  *cost /= decomposition->outer->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

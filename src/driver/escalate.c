#include "driver/escalate.h"
#include "driver/options.h"

#include <aras.h>

/* Up to SMALL_SYSTEM rows, a direct solve costs about as much as one more attempt with larger subdomains. */
enum { SMALL_SYSTEM = 50000, WIDE_OVERLAP = 3, FEWER_BY = 8 };

/* The preconditioner strengthens itself when it stagnates, and these leave it the time. */
enum { SMALL_PATIENCE = 300, LARGE_PATIENCE = 600, DIRECT_PATIENCE = 60, LAST_PATIENCE = 3000 };

static ArasStage Successor(ArasStage stage, PetscInt rows, PetscInt subdomains)
{
  const int may_be_direct =
      !ArasOptionsGivenAny("-pc_") && !ArasOptionsGivenAny("-sub_") && !ArasOptionsGivenAny("-ksp_type");

  if (stage == ARAS_STAGE_DIRECT) return ARAS_STAGE_NONE;
  if (may_be_direct && rows <= SMALL_SYSTEM) return ARAS_STAGE_DIRECT;
  if (stage < ARAS_STAGE_OVERLAP && subdomains > 1 && !ArasOptionsGivenAny("-pc_aras_overlap"))
    return ARAS_STAGE_OVERLAP;
  if (stage < ARAS_STAGE_FEWER && subdomains > 2 && !ArasOptionsGivenAny("-pc_aras_subdomains"))
    return ARAS_STAGE_FEWER;
  return may_be_direct ? ARAS_STAGE_DIRECT : ARAS_STAGE_NONE;
}

PetscErrorCode ArasStageNext(ArasStage stage, KSP ksp, ArasStage *next, PetscInt *patience)
{
  PetscInt rows, subdomains;
  Mat      matrix;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &matrix, NULL));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCArasGetSubdomainCount(pc, &subdomains));
  *next = Successor(stage, rows, subdomains);
  if (stage == ARAS_STAGE_DIRECT) *patience = DIRECT_PATIENCE;
  else if (*next == ARAS_STAGE_NONE) *patience = LAST_PATIENCE;
  else *patience = rows <= SMALL_SYSTEM ? SMALL_PATIENCE : LARGE_PATIENCE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasStageConfigure(ArasStage stage, KSP ksp, PetscInt subdomains)
{
  PC pc;

  PetscFunctionBegin;
  if (stage == ARAS_STAGE_GIVEN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCArasSetOverlap(pc, WIDE_OVERLAP));
  if (stage == ARAS_STAGE_FEWER) PetscCall(PCArasSetSubdomainCount(pc, PetscMax(subdomains / FEWER_BY, 2)));
  if (stage != ARAS_STAGE_DIRECT) PetscFunctionReturn(PETSC_SUCCESS);
#if defined(PETSC_HAVE_MUMPS)
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
#else
  PetscCall(PCArasSetSubdomainCount(pc, 1));
  PetscCall(PCArasSetBasis(pc, "none"));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasStageTune(ArasStage stage, PETSC_UNUSED KSP ksp)
{
  PetscFunctionBegin;
  if (stage != ARAS_STAGE_DIRECT) PetscFunctionReturn(PETSC_SUCCESS);
#if defined(PETSC_HAVE_MUMPS)
  enum { WORKSPACE_MARGIN = 14, DETECT_NULL_PIVOTS = 24, NULL_PIVOT_THRESHOLD = 3 };
  Mat factors;
  PC  pc;

  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFactorSetUpMatSolverType(pc));
  PetscCall(PCFactorGetMatrix(pc, &factors));
  PetscCall(MatMumpsSetIcntl(factors, WORKSPACE_MARGIN, 200));
  PetscCall(MatMumpsSetIcntl(factors, DETECT_NULL_PIVOTS, 1));
  PetscCall(MatMumpsSetCntl(factors, NULL_PIVOT_THRESHOLD, 1e-14));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasStageNullPivots(ArasStage stage, PETSC_UNUSED KSP ksp, PetscInt *count)
{
  PetscFunctionBegin;
  *count = 0;
  if (stage != ARAS_STAGE_DIRECT) PetscFunctionReturn(PETSC_SUCCESS);
#if defined(PETSC_HAVE_MUMPS)
  enum { NULL_PIVOTS = 28 };
  Mat factors;
  PC  pc;

  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCFactorGetMatrix(pc, &factors));
  PetscCall(MatMumpsGetInfog(factors, NULL_PIVOTS, count));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

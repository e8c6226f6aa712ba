/* Escalation: what to try when the default solver stagnates. Each stage costs more memory than the one before. */
#include "driver/runstate.h"

enum { WIDE_OVERLAP = 3, FEWER_BY = 8 };

static const char *const STAGE_NAMES[] = {"given", "more overlap", "fewer subdomains", "direct solve"};

PetscErrorCode ArasEscalationNext(ArasRun run, ArasStage *stage)
{
  const PetscBool direct =
      (PetscBool)(!ArasOptionsGivenAny("-pc_") && !ArasOptionsGivenAny("-sub_") && !ArasOptionsGivenAny("-ksp_type"));
  PetscInt rows, subdomains;
  PC       pc;

  PetscFunctionBegin;
  *stage = ARAS_STAGE_NONE;
  if (!run->settings.escalate || run->stage == ARAS_STAGE_DIRECT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetSize(run->system.matrix, &rows, NULL));
  PetscCall(KSPGetPC(run->solver, &pc));
  PetscCall(PCArasGetSubdomainCount(pc, &subdomains));
  if (direct) *stage = ARAS_STAGE_DIRECT;
  if (direct && rows <= ARAS_SMALL_SYSTEM) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->stage < ARAS_STAGE_FEWER && subdomains > 2 && !ArasOptionsGivenAny("-pc_aras_subdomains"))
    *stage = ARAS_STAGE_FEWER;
  if (run->stage < ARAS_STAGE_OVERLAP && subdomains > 1 && !ArasOptionsGivenAny("-pc_aras_overlap"))
    *stage = ARAS_STAGE_OVERLAP;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasEscalationConfigure(KSP solver, ArasStage stage, PetscInt subdomains)
{
  PC pc;

  PetscFunctionBegin;
  if (stage == ARAS_STAGE_GIVEN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(solver, &pc));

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

#if defined(PETSC_HAVE_MUMPS)

PetscErrorCode ArasEscalationTuneDirect(KSP solver)
{
  enum { WORKSPACE_MARGIN = 14, DETECT_NULL_PIVOTS = 24, NULL_PIVOT_THRESHOLD = 3 };
  Mat factors;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCFactorSetUpMatSolverType(pc));
  PetscCall(PCFactorGetMatrix(pc, &factors));
  PetscCall(MatMumpsSetIcntl(factors, WORKSPACE_MARGIN, 200));
  PetscCall(MatMumpsSetIcntl(factors, DETECT_NULL_PIVOTS, 1));
  PetscCall(MatMumpsSetCntl(factors, NULL_PIVOT_THRESHOLD, 1e-14));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasEscalationNullPivots(ArasRun run, PetscInt *count)
{
  enum { NULL_PIVOTS = 28 };
  Mat factors;
  PC  pc;

  PetscFunctionBegin;
  *count = 0;
  if (run->stage != ARAS_STAGE_DIRECT) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(run->solver, &pc));
  PetscCall(PCFactorGetMatrix(pc, &factors));
  PetscCall(MatMumpsGetInfog(factors, NULL_PIVOTS, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#else

PetscErrorCode ArasEscalationTuneDirect(PETSC_UNUSED KSP solver)
{
  return PETSC_SUCCESS;
}

PetscErrorCode ArasEscalationNullPivots(PETSC_UNUSED ArasRun run, PetscInt *count)
{
  *count = 0;
  return PETSC_SUCCESS;
}

#endif

PetscErrorCode ArasEscalate(ArasRun run, ArasStage stage, PetscInt iterations, PetscReal residual)
{
  const double start = MPI_Wtime();
  ArasJson     step;
  PetscInt     null_pivots;

  PetscFunctionBegin;
  PetscCall(ArasJsonSetObject(run->escalations, NULL, &step));
  PetscCall(ArasJsonSetText(step, "step", STAGE_NAMES[stage]));
  PetscCall(ArasJsonSetInteger(step, "solve", run->totals.solves + 1));
  PetscCall(ArasJsonSetInteger(step, "iterations", iterations));
  PetscCall(ArasJsonSetReal(step, "residual", (double)residual));
  PetscCall(ArasRunNote(run, "%s at %.1e after %d iterations; escalated to %s%s.",
                        run->failure ? "The set-up failed" : "Stagnated", (double)residual, (int)iterations,
                        stage == ARAS_STAGE_DIRECT ? "a " : "", STAGE_NAMES[stage]));
  PetscCall(ArasSolverCreate(run, stage));
  PetscCall(ArasSolverSetUp(run));
  PetscCall(ArasEscalationNullPivots(run, &null_pivots));
  if (null_pivots > 0)
    PetscCall(
        ArasRunNote(run, "The matrix is singular to working precision: its rank is short by %d.", (int)null_pivots));
  PetscCall(ArasRunAddSeconds(run, "setup", MPI_Wtime() - start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

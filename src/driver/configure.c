/* The solver of a run: its defaults, its set-up, and what the report keeps of it. */
#include "driver/runstate.h"
#include "io/report.h"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>
#include <unistd.h>

/* ---- Defaults ---- */

/* As long as a quarter of the machine's memory allows, for two vectors a step. They are allocated as they are needed,
   but the Hessenberg matrix at once, so only plain Schwarz, which is meant to be unrestarted, gets the longest. */
static PetscErrorCode SetLongRestart(KSP solver, Mat matrix)
{
  const double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  PetscInt     rows = 0, restart = ArasOptionsGivenAny("-pc_aras_basis") ? 2 * ARAS_LONG_RESTART : ARAS_LONG_RESTART;
  PetscMPIInt  neighbours;
  MPI_Comm     comm = PetscObjectComm((PetscObject)solver), machine;

  PetscFunctionBegin;
  if (matrix) PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
  PetscCallMPI(MPI_Comm_size(machine, &neighbours));
  PetscCallMPI(MPI_Comm_free(&machine));
  restart =
      (PetscInt)PetscClipInterval(memory / 4 / neighbours / (2.0 * sizeof(PetscScalar) * (rows + 1)), 30, restart);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &restart, 1, MPIU_INT, MPI_MIN, comm));
  PetscCall(KSPGMRESSetRestart(solver, restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's type is set early, so that defaults can be fitted to it. FGMRES has no left preconditioning. */
static PetscErrorCode SetKrylovType(KSP solver, Mat matrix, KSPType fallback)
{
  char      type[256] = "", side[16] = "", norm[32] = "";
  PetscBool same, gmres;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-ksp_type", type, sizeof type, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-ksp_pc_side", side, sizeof side, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-ksp_norm_type", norm, sizeof norm, NULL));
  if (strcmp(fallback, KSPFGMRES) == 0 && (strcmp(side, "left") == 0 || strcmp(norm, "preconditioned") == 0))
    fallback = KSPGMRES;
  if (!type[0]) PetscCall(PetscStrncpy(type, fallback, sizeof type));
  PetscCall(PetscObjectTypeCompare((PetscObject)solver, type, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetType(solver, type));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver, &gmres, KSPGMRES, KSPFGMRES, ""));
  if (gmres) PetscCall(SetLongRestart(solver, matrix));
  /* With one Gram-Schmidt pass, FGMRES stalls on reservoir matrices that it otherwise solves in 30 steps. */
  if (strcmp(type, KSPFGMRES) == 0) PetscCall(KSPGMRESSetCGSRefinementType(solver, KSP_GMRES_CGS_REFINE_IFNEEDED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Picks the side on which the method measures the residual itself, unless the user has had a say. */
static PetscErrorCode PreferTrueNorm(KSP solver)
{
  const PetscInt *support = solver->normsupporttable[KSP_NORM_UNPRECONDITIONED];
  PetscBool       side_given, norm_given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_pc_side", &side_given));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_norm_type", &norm_given));
  if (side_given || norm_given || (!support[PC_LEFT] && !support[PC_RIGHT])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetNormType(solver, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetPCSide(solver, support[PC_RIGHT] >= support[PC_LEFT] ? PC_RIGHT : PC_LEFT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetPreconditionerType(KSP solver)
{
  char type[256] = "";
  PC   pc;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_type", type, sizeof type, NULL));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, type[0] ? type : PCARAS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadTolerances(ArasRun run)
{
  ArasSettings *settings = &run->settings;

  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(run->solver, &settings->rtol, &settings->atol, NULL, &settings->max_iterations));
  PetscCheck(settings->rtol >= 0 && settings->rtol < 1, run->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-ksp_rtol must be at least 0 and below 1, as 1e-8 is; it is %g", (double)settings->rtol);
  PetscCheck(settings->atol >= 0, run->comm, PETSC_ERR_ARG_OUTOFRANGE, "-ksp_atol must not be negative");
  PetscCheck(settings->max_iterations >= 0, run->comm, PETSC_ERR_ARG_OUTOFRANGE, "-ksp_max_it must not be negative");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolverCreate(ArasRun run, ArasStage stage)
{
  const Mat matrix = run->system.scaled;
  KSPType   type;

  PetscFunctionBegin;
  PetscCall(ArasSolverRetire(run));
  run->stage = stage;
  PetscCall(KSPCreate(run->comm, &run->solver));
  if (matrix) PetscCall(KSPSetOperators(run->solver, matrix, matrix));
  PetscCall(KSPSetTolerances(run->solver, 1e-8, 0, 1e8, PETSC_DEFAULT));
  PetscCall(SetKrylovType(run->solver, matrix, KSPFGMRES));
  PetscCall(SetPreconditionerType(run->solver));
  if (matrix && run->settings.defaults && stage != ARAS_STAGE_DIRECT)
    PetscCall(run->settings.defaults(run->solver, run->settings.context));
  PetscCall(ArasEscalationConfigure(run->solver, stage,
                                    (PetscInt)ArasJsonNumber(ArasJsonFind(run->solver_facts, "subdomains"))));
  PetscCall(KSPGetType(run->solver, &type));
  PetscCall(SetKrylovType(run->solver, matrix, type));
  PetscCall(ArasWatchAttach(&run->watch, run->solver));
  PetscCall(KSPSetFromOptions(run->solver));
  PetscCall(PreferTrueNorm(run->solver));
  /* The solver only ever finds corrections. */
  PetscCall(KSPSetInitialGuessNonzero(run->solver, PETSC_FALSE));
  if (stage == ARAS_STAGE_DIRECT) PetscCall(ArasEscalationTuneDirect(run->solver));
  PetscCall(ReadTolerances(run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolverSetKrylovType(ArasRun run, KSPType type)
{
  PetscFunctionBegin;
  PetscCall(SetKrylovType(run->solver, run->system.scaled, type));
  PetscCall(PreferTrueNorm(run->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc leaves a failed block known only to its rank, and a solve would then take the ranks different ways. */
PetscErrorCode ArasSolverSetUp(ArasRun run)
{
  int failure;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(KSPSetOperators(run->solver, run->system.scaled, run->system.scaled));
  PetscCall(KSPSetUp(run->solver));
  PetscCall(KSPSetUpOnBlocks(run->solver));
  PetscCall(KSPGetPC(run->solver, &pc));
  PetscCall(ArasCounterInstall(pc));
  failure = pc->failedreason == PC_SETUP_ERROR ? PC_FACTOR_OTHER : pc->failedreason;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failure, 1, MPI_INT, MPI_MAX, run->comm));
  run->failure = (PCFailedReason)failure;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- What remains of a solver ---- */

static PetscErrorCode CountSubdomains(PC pc, ArasJson facts, PetscInt *count)
{
  PetscBool overlapping, general, jacobi;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCASM, &overlapping));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCGASM, &general));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCBJACOBI, &jacobi));
  PetscCall(PCArasGetSubdomainCount(pc, count));
  if (*count == 0) *count = (PetscInt)ArasJsonNumber(ArasJsonFind(facts, "subdomains"));
  if (!overlapping && !general && !jacobi) PetscFunctionReturn(PETSC_SUCCESS);
  if (overlapping) PetscCall(PCASMGetSubKSP(pc, count, NULL, NULL));
  if (general) PetscCall(PCGASMGetSubKSP(pc, count, NULL, NULL));
  if (jacobi) PetscCall(PCBJacobiGetSubKSP(pc, count, NULL, NULL));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)pc)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepFacts(KSP solver, ArasJson report)
{
  PetscInt subdomains, coarse_size;
  ArasJson facts;
  PC       pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(ArasJsonSetObject(report, "ksp", &facts));
  PetscCall(ArasReportSolver((PetscObject)solver, facts));
  PetscCall(ArasJsonSetObject(report, "pc", &facts));
  PetscCall(ArasReportSolver((PetscObject)pc, facts));
  PetscCall(CountSubdomains(pc, facts, &subdomains));
  PetscCall(PCArasGetCoarseSize(pc, &coarse_size));
  if (coarse_size == 0) coarse_size = (PetscInt)ArasJsonNumber(ArasJsonFind(facts, "coarse_size"));
  PetscCall(ArasJsonSetInteger(report, "subdomains", subdomains));
  PetscCall(ArasJsonSetInteger(report, "coarse_size", coarse_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolverRetire(ArasRun run)
{
  PetscInt applications;

  PC pc;

  PetscFunctionBegin;
  if (!run->solver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(run->solver, &pc));
  if (pc->setupcalled) {
    PetscCall(ArasSolverGetApplications(run->solver, &applications));
    run->totals.applications += applications;
    PetscCall(KeepFacts(run->solver, run->solver_facts));
  }
  PetscCall(ArasCounterRemove(pc));
  PetscCall(KSPDestroy(&run->solver));

  PetscFunctionReturn(PETSC_SUCCESS);
}

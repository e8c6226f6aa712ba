#include "driver/solver.h"
#include "base/net.h"
#include "base/platform.h"
#include "driver/counter.h"
#include "driver/options.h"
#include "driver/room.h"
#include "io/report.h"

#include <aras.h>
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* ---- Restarts ---- */

static PetscErrorCode RequireRoomForRestart(MPI_Comm comm, ArasJson option, double scalars)
{
  char what[256];

  (void)snprintf(what, sizeof what, "-%s %s", ArasJsonKey(option), ArasJsonText(option));
  return ArasRequireRoom(comm, scalars * sizeof(PetscScalar), what, "Use a shorter restart");
}

/* GMRES keeps that matrix twice. */
PetscErrorCode ArasCheckRestarts(MPI_Comm comm)
{
  PetscFunctionBegin;
  ARAS_JSON_EACH (option, ArasOptionsGiven()) {
    const double restart = strtod(ArasJsonText(option), NULL);

    if (strstr(ArasJsonKey(option), "ksp_gmres_restart") && restart > 0)
      PetscCall(RequireRoomForRestart(comm, option, 2 * restart * restart));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a restart of the user's whose Krylov vectors cannot fit. */
static PetscErrorCode CheckKrylovVectors(const ArasSolver *solver, Mat matrix)
{
  PetscBool gcr, flexible, short_recurrence;
  PetscInt  rows, all_rows;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, KSPGCR, &gcr));
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, KSPFGMRES, &flexible));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver->ksp, &short_recurrence, KSPCG, KSPFCG, KSPMINRES, KSPBCGS,
                                      KSPPREONLY, KSPRICHARDSON, ""));
  const ArasJson option = ArasJsonFind(ArasOptionsGiven(), gcr ? "ksp_gcr_restart" : "ksp_gmres_restart");

  if (!option || short_recurrence) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(MatGetSize(matrix, &all_rows, NULL));
  double steps = strtod(ArasJsonText(option), NULL);

  /* GCR makes all its vectors at once, and the others as they need them. */
  if (!gcr) steps = PetscMin(steps, (double)PetscMin(solver->max_iterations, all_rows));
  PetscCall(RequireRoomForRestart(solver->comm, option, (gcr || flexible ? 2 : 1) * steps * (double)rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As long as a quarter of the free memory allows, for two vectors a step. They are allocated only as they are needed,
   but the Hessenberg matrix at once, so only plain Schwarz, which is meant to be unrestarted, gets the longest. */
static PetscErrorCode SetLongRestart(KSP solver, Mat matrix)
{
  MPI_Comm       comm    = PetscObjectComm((PetscObject)solver);
  const PetscInt longest = ArasOptionsGivenAny("-pc_aras_basis") ? 2 * ARAS_LONG_RESTART : ARAS_LONG_RESTART;
  PetscInt       rows    = 0;
  PetscInt64     room;

  PetscFunctionBegin;
  if (matrix) PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(ArasMemoryRoom(comm, &room));
  const PetscInt64 bytes_a_step = 2 * (PetscInt64)sizeof(PetscScalar) * (rows + 1);
  PetscInt         restart      = (PetscInt)PetscClipInterval(room / 4 / bytes_a_step, 30, longest);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &restart, 1, MPIU_INT, MPI_MIN, comm));
  PetscCall(KSPGMRESSetRestart(solver, restart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Defaults ---- */

/* The user's type is set early, so that defaults can be fitted to it. FGMRES has no left preconditioning. */
static PetscErrorCode SetKrylovType(KSP solver, Mat matrix, KSPType fallback)
{
  char      type[256] = "", side[16] = "", norm[32] = "";
  PetscBool same, gmres;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-ksp_type", type, sizeof type, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-ksp_pc_side", side, sizeof side, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-ksp_norm_type", norm, sizeof norm, NULL));
  const int left = strcmp(side, "left") == 0 || strcmp(norm, "preconditioned") == 0;

  if (left && strcmp(fallback, KSPFGMRES) == 0) fallback = KSPGMRES;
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

static PetscErrorCode ReadTolerances(ArasSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPGetTolerances(solver->ksp, &solver->rtol, &solver->atol, NULL, &solver->max_iterations));
  PetscCheck(solver->rtol >= 0 && solver->rtol < 1, solver->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "-ksp_rtol must be at least 0 and below 1, as 1e-8 is; it is %g", (double)solver->rtol);
  PetscCheck(solver->atol >= 0, solver->comm, PETSC_ERR_ARG_OUTOFRANGE, "-ksp_atol must not be negative");
  PetscCheck(solver->max_iterations >= 0, solver->comm, PETSC_ERR_ARG_OUTOFRANGE, "-ksp_max_it must not be negative");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each of these overrides the one before: the driver's defaults, the command's, the stage's, and the user's options. */
PetscErrorCode ArasSolverCreate(ArasSolver *solver, ArasStage stage, Mat matrix)
{
  KSPType type;
  KSP     ksp;

  PetscFunctionBegin;
  PetscCall(ArasSolverRetire(solver));
  PetscCall(KSPCreate(solver->comm, &ksp));
  solver->ksp   = ksp;
  solver->stage = stage;
  if (matrix) PetscCall(KSPSetOperators(ksp, matrix, matrix));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, 1e8, PETSC_DEFAULT));
  PetscCall(SetKrylovType(ksp, matrix, KSPFGMRES));
  PetscCall(SetPreconditionerType(ksp));
  if (matrix && solver->defaults && stage != ARAS_STAGE_DIRECT) PetscCall(solver->defaults(ksp, solver->context));
  PetscCall(ArasStageConfigure(stage, ksp, (PetscInt)ArasJsonNumber(ArasJsonFind(solver->facts, "subdomains"))));
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(SetKrylovType(ksp, matrix, type));
  PetscCall(ArasMonitorAttach(&solver->monitor, ksp));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_OWNER_CHECKS, ArasMonitorAttach));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(PreferTrueNorm(ksp));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE)); /* it only ever finds corrections */
  PetscCall(ArasStageTune(stage, ksp));
  PetscCall(ReadTolerances(solver));
  if (matrix) PetscCall(CheckKrylovVectors(solver, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolverSetKrylovType(ArasSolver *solver, KSPType type, Mat matrix)
{
  PetscFunctionBegin;
  PetscCall(SetKrylovType(solver->ksp, matrix, type));
  PetscCall(PreferTrueNorm(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc leaves a failed block known only to its rank, and a solve would then take the ranks different ways. */
PetscErrorCode ArasSolverSetUp(ArasSolver *solver, Mat matrix)
{
  int failure;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(KSPSetOperators(solver->ksp, matrix, matrix));
  PetscCall(KSPSetUp(solver->ksp));
  PetscCall(KSPSetUpOnBlocks(solver->ksp));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(ArasCounterInstall(pc));
  failure = pc->failedreason == PC_SETUP_ERROR ? PC_FACTOR_OTHER : pc->failedreason;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failure, 1, MPI_INT, MPI_MAX, solver->comm));
  solver->failure = (PCFailedReason)failure;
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

PetscErrorCode ArasSolverGetApplications(const ArasSolver *solver, PetscInt64 *applications)
{
  PetscInt present = 0;
  PC       pc      = NULL;

  PetscFunctionBegin;
  if (solver->ksp) PetscCall(KSPGetPC(solver->ksp, &pc));
  if (pc && pc->setupcalled) PetscCall(ArasCounterRead(pc, &present));
  *applications = solver->retired_applications + present;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolverRetire(ArasSolver *solver)
{
  PC pc;

  PetscFunctionBegin;
  if (!solver->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(ArasSolverGetApplications(solver, &solver->retired_applications));
  if (pc->setupcalled) PetscCall(KeepFacts(solver->ksp, solver->facts));
  PetscCall(ArasCounterRemove(pc));
  PetscCall(PetscObjectComposeFunction((PetscObject)solver->ksp, ARAS_OWNER_CHECKS, NULL));
  PetscCall(KSPDestroy(&solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

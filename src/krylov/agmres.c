/* AGMRES(m, r): GMRES(m) on a Newton basis, augmented by r approximate eigenvectors.

   With B the preconditioned operator, the basis is k_(j+1) = (B - s_j I) k_j / |(B - s_j I) k_j| for Ritz values s_j.
   It needs no inner products, and is made orthogonal in one piece. The residual is least over its span and that of the
   eigenvectors.

   Nuentsa Wakam, "Parallelism and robustness in hybrid solvers for large linear systems", 2011.

   A cycle is one run of the Newton basis where its condition allows, and several otherwise, so that it always spans
   the space of GMRES(m). The first cycle learns its shifts from runs that grow. The images of the eigenvectors come
   from the cycle that found them, and cost no product. */
#include "base/types.h"
#include "krylov/newton.h"
#include "krylov/restart.h"

enum { FIRST_RUN = 4, MOST_GROWTH = 3, DEFAULT_RUN = 64, DEFAULT_EIGEN = 2, SLOW_CYCLES = 2 };

typedef struct {
  ArasKrylov krylov;
  PetscInt   eigen, most_eigen, eigen_step, longest_run;
  PetscReal  refresh_above, grow_above;
  /* The state of a solve. */
  ArasShifts shifts;
  PetscInt   wanted;        /* eigenvectors */
  PetscInt   run_length;    /* that the condition of the basis is expected to allow */
  PetscInt   room_in_cycle; /* and that the condition of the whole cycle is */
  PetscReal  run_rate;      /* the logarithm of the residual's fall per step, in the latest run */
  PetscReal  cycle_rate;    /* and in the latest cycle */
  PetscInt64 shortened, discarded;
  PetscBool  pipelined;
} Agmres;

static PetscInt FirstEigen(const Agmres *agmres)
{
  if (agmres->eigen != PETSC_DECIDE) return agmres->eigen;
  return agmres->most_eigen == PETSC_DECIDE ? DEFAULT_EIGEN : PetscMin(DEFAULT_EIGEN, agmres->most_eigen);
}

static PetscInt MostEigen(const Agmres *agmres)
{
  const PetscInt by_default = agmres->eigen == PETSC_DECIDE ? agmres->krylov.restart : 0;

  return PetscMax(FirstEigen(agmres), agmres->most_eigen == PETSC_DECIDE ? by_default : agmres->most_eigen);
}

/* The steps that are still needed at a given rate. */
static PetscReal StepsNeeded(KSP ksp, PetscReal rate)
{
  const PetscReal tolerance = PetscMax(ksp->ttol, PETSC_MACHINE_EPSILON * ksp->rnorm0);

  return rate > 0 && ksp->rnorm > tolerance && tolerance > 0 ? PetscLogReal(ksp->rnorm / tolerance) / rate
                                                             : PETSC_MAX_INT;
}

static PetscReal Rate(PetscReal before, PetscReal after, PetscInt steps)
{
  return after > 0 && steps > 0 ? PetscLogReal(before / after) / (PetscReal)steps : 0;
}

static PetscErrorCode Refresh(ArasKrylov *krylov)
{
  Agmres         *agmres   = (Agmres *)krylov;
  ArasArnoldi    *a        = krylov->relations[0];
  const KSP       ksp      = krylov->op.ksp;
  const PetscReal needed   = StepsNeeded(ksp, agmres->cycle_rate),
                  fraction = needed / (PetscReal)(ksp->max_it - ksp->its);
  PetscBool slow           = (PetscBool)(fraction > agmres->grow_above);

  PetscFunctionBegin;
  if (agmres->grow_above < 0) slow = (PetscBool)(needed > SLOW_CYCLES * krylov->restart);
  if (ksp->its > 0 && slow) agmres->wanted = PetscMin(agmres->wanted + agmres->eigen_step, MostEigen(agmres));
  if (a->recycled > 0 && fraction <= agmres->refresh_above) ArasArnoldiTruncate(a, a->recycled);
  PetscCall(ArasRecycledRefresh(1, &a, (ArasRefresh){agmres->wanted, PETSC_TRUE}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run stops where convergence is expected, since the products past it would be lost. */
static PetscInt NextLength(const Agmres *agmres)
{
  const KSP ksp    = agmres->krylov.op.ksp;
  PetscInt  length = PetscMin(agmres->run_length, agmres->room_in_cycle);

  length = PetscMin(length, PetscMax(FIRST_RUN, 2 * agmres->shifts.count));
  length = PetscMin(length, agmres->krylov.restart - agmres->krylov.cycle.steps);
  length = PetscMin(length, ksp->max_it - ksp->its);
  return (PetscInt)PetscMin((PetscReal)length, StepsNeeded(ksp, PetscMax(agmres->run_rate, agmres->cycle_rate)) + 2);
}

static PetscErrorCode Run(Agmres *agmres, PetscBool *stop)
{
  ArasKrylov       *krylov = &agmres->krylov;
  ArasArnoldi      *a      = krylov->relations[0];
  const PetscInt    length = NextLength(agmres);
  const PetscReal   before = krylov->op.ksp->rnorm;
  PetscInt          step;
  ArasNewtonOutcome run;

  PetscFunctionBegin;
  PetscCall(ArasNewtonRun(a, &agmres->shifts, length, &run));
  krylov->cycle.finite = a->candidates.finite;
  for (step = 0; step < run.length && !*stop; step++) {
    PetscBool accepted = PETSC_TRUE;

    PetscCall(ArasKrylovMonitor(krylov));
    if (krylov->cycle.finite) PetscCall(ArasNewtonAppend(a, &agmres->shifts, step, &accepted));
    if (!accepted) krylov->cycle.broken = PETSC_TRUE;
    PetscCall(ArasKrylovAdvance(krylov, stop));
  }
  agmres->shortened += run.length < length;
  agmres->discarded += length - step;
  agmres->run_rate      = Rate(before, krylov->op.ksp->rnorm, step);
  agmres->room_in_cycle = (PetscInt)PetscMin(run.reach_in_cycle, (PetscReal)agmres->longest_run);
  if (run.lost_rank) agmres->run_length = run.length;
  else
    agmres->run_length =
        PetscMax(agmres->run_length, (PetscInt)PetscMin(run.reach, (PetscReal)(MOST_GROWTH * run.length)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cycle(ArasKrylov *krylov)
{
  Agmres            *agmres    = (Agmres *)krylov;
  const ArasArnoldi *a         = krylov->relations[0];
  const PetscReal    before    = krylov->op.ksp->rnorm;
  const PetscInt64   shortened = agmres->shortened;
  PetscBool          stop      = PETSC_FALSE;

  PetscFunctionBegin;
  agmres->room_in_cycle = agmres->longest_run;
  while (!stop && krylov->cycle.steps < krylov->restart && a->size > a->columns) {

    PetscCall(Run(agmres, &stop));
    if (stop) break;
    if (krylov->cycle.steps > agmres->shifts.count ||
        (krylov->cycle.steps == krylov->restart && agmres->shortened > shortened))
      PetscCall(ArasShiftsLearn(&agmres->shifts, a));
  }
  agmres->cycle_rate = Rate(before, krylov->op.ksp->rnorm, krylov->cycle.steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A preconditioner's pipeline knows neither the transpose nor a null space. */
static PetscErrorCode FindPipeline(KSP ksp, ArasPipeline *pipeline)
{
  Mat          matrix;
  MatNullSpace null_space;

  PetscFunctionBegin;
  *pipeline = (ArasPipeline){0};
  PetscCall(PCGetOperators(ksp->pc, &matrix, NULL));
  PetscCall(MatGetNullSpace(matrix, &null_space));
  if (ksp->transpose_solve || null_space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscTryMethod(ksp->pc, ARAS_PIPELINE_METHOD, (PC, ArasPipeline *), (ksp->pc, pipeline));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(KSP ksp)
{
  Agmres               *agmres = ksp->data;
  ArasKrylov           *krylov = &agmres->krylov;
  const PetscInt        most   = MostEigen(agmres) > 0 ? MostEigen(agmres) + 1 : 0;
  const ArasArnoldiRoom room   = {krylov->restart + most, 1, most, PetscMin(agmres->longest_run, krylov->restart)};
  ArasPipeline          pipeline;

  PetscFunctionBegin;
  PetscCall(ArasKrylovUpdatePreconditioner(ksp));
  PetscCall(FindPipeline(ksp, &pipeline));
  PetscCall(
      ArasOperatorBegin(&krylov->op, ksp, ksp->pc_side == PC_LEFT ? ARAS_SIDE_LEFT : ARAS_SIDE_RIGHT, 1, &pipeline));
  PetscCall(ArasKrylovForget(krylov));
  PetscCall(PetscMalloc1(1, &krylov->relations));
  PetscCall(ArasArnoldiCreate(&krylov->op, room, NULL, &krylov->relations[krylov->relation_count++]));
  PetscCall(ArasShiftsReset(&agmres->shifts));
  agmres->pipelined  = pipeline.matrix ? PETSC_TRUE : PETSC_FALSE;
  agmres->wanted     = FirstEigen(agmres);
  agmres->run_length = FIRST_RUN;
  agmres->run_rate = agmres->cycle_rate = 0;
  PetscCall(ArasKrylovSolveVector(krylov));
  PetscCall(ArasKrylovForget(krylov));
  PetscCall(ArasOperatorEnd(&krylov->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- The PETSc object ---- */

PetscErrorCode KSPAgmresSetEigenCount(KSP ksp, PetscInt count)
{
  Agmres *agmres;

  PetscFunctionBegin;
  PetscCall(ArasKrylovOfType(ksp, KSPAGMRES, &agmres));
  PetscValidLogicalCollectiveInt(ksp, count, 2);
  PetscCall(ArasCheckAtLeast(ksp, "-ksp_agmres_eigen", count, 0, PETSC_TRUE));
  if (agmres) agmres->eigen = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPAgmresSetEigenGrowth(KSP ksp, PetscInt most, PetscInt step)
{
  Agmres *agmres;

  PetscFunctionBegin;
  PetscCall(ArasKrylovOfType(ksp, KSPAGMRES, &agmres));
  PetscValidLogicalCollectiveInt(ksp, most, 2);
  PetscValidLogicalCollectiveInt(ksp, step, 3);
  PetscCall(ArasCheckAtLeast(ksp, "-ksp_agmres_max_eigen", most, 0, PETSC_TRUE));
  PetscCall(ArasCheckAtLeast(ksp, "-ksp_agmres_eigen_step", step, 1, PETSC_FALSE));
  if (!agmres) PetscFunctionReturn(PETSC_SUCCESS);
  agmres->most_eigen = most;
  agmres->eigen_step = step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPAgmresSetThresholds(KSP ksp, PetscReal refresh, PetscReal grow)
{
  Agmres *agmres;

  PetscFunctionBegin;
  PetscCall(ArasKrylovOfType(ksp, KSPAGMRES, &agmres));
  PetscValidLogicalCollectiveReal(ksp, refresh, 2);
  PetscValidLogicalCollectiveReal(ksp, grow, 3);
  PetscCheck(refresh >= 0 && (grow >= refresh || grow == PETSC_DECIDE), PetscObjectComm((PetscObject)ksp),
             PETSC_ERR_ARG_OUTOFRANGE,
             "-ksp_agmres_refresh_above is %g: keep it between 0 and -ksp_agmres_grow_above, which is %g",
             (double)refresh, (double)grow);
  if (!agmres) PetscFunctionReturn(PETSC_SUCCESS);
  agmres->refresh_above = refresh;
  agmres->grow_above    = grow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPAgmresSetRunLength(KSP ksp, PetscInt length)
{
  Agmres *agmres;

  PetscFunctionBegin;
  PetscCall(ArasKrylovOfType(ksp, KSPAGMRES, &agmres));
  PetscValidLogicalCollectiveInt(ksp, length, 2);
  PetscCall(ArasCheckAtLeast(ksp, "-ksp_agmres_run_length", length, 1, PETSC_FALSE));
  if (agmres) agmres->longest_run = length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(KSP ksp, ArasOptionItems PetscOptionsObject)
{
  Agmres given = *(Agmres *)ksp->data;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "AGMRES options");
  PetscCall(ArasKrylovReadRestart(ksp, PetscOptionsObject));
  ARAS_READ_INT(ksp, "-ksp_agmres_eigen", "Eigenvectors that augment the basis", KSPAgmresSetEigenCount, given.eigen);
  PetscCall(PetscOptionsInt("-ksp_agmres_max_eigen", "Their number may grow to this", "KSPAgmresSetEigenGrowth",
                            given.most_eigen, &given.most_eigen, NULL));
  PetscCall(PetscOptionsInt("-ksp_agmres_eigen_step", "By how many it grows", "KSPAgmresSetEigenGrowth",
                            given.eigen_step, &given.eigen_step, NULL));
  PetscCall(PetscOptionsReal("-ksp_agmres_refresh_above", "Fraction of the iterations left that calls for a refresh",
                             "KSPAgmresSetThresholds", given.refresh_above, &given.refresh_above, NULL));
  PetscCall(PetscOptionsReal("-ksp_agmres_grow_above",
                             "Fraction of the iterations left that calls for more eigenvectors",
                             "KSPAgmresSetThresholds", given.grow_above, &given.grow_above, NULL));
  ARAS_READ_INT(ksp, "-ksp_agmres_run_length", "Most Newton vectors between two reductions", KSPAgmresSetRunLength,
                given.longest_run);
  PetscOptionsHeadEnd();
  PetscCall(KSPAgmresSetEigenGrowth(ksp, given.most_eigen, given.eigen_step));
  PetscCall(KSPAgmresSetThresholds(ksp, given.refresh_above, given.grow_above));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(KSP ksp, PetscViewer viewer)
{
  const Agmres *agmres = ksp->data;
  PetscBool     ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "  restart=%" PetscInt_FMT ", Newton basis in runs of at most %" PetscInt_FMT "%s\n",
      agmres->krylov.restart, agmres->longest_run, agmres->pipelined ? ", pipelined" : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  eigenvectors: %" PetscInt_FMT " at first, at most %" PetscInt_FMT
                                   ", in steps of %" PetscInt_FMT "; refreshed above %g\n",
                                   FirstEigen(agmres), MostEigen(agmres), agmres->eigen_step,
                                   (double)agmres->refresh_above));
  if (agmres->grow_above < 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  they grow while more than %d cycles are needed\n", SLOW_CYCLES));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  they grow above %g\n", (double)agmres->grow_above));
  PetscCall(ArasKrylovViewCounts(&agmres->krylov, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  runs shortened: %" PetscInt64_FMT ", products discarded: %" PetscInt64_FMT "\n",
                                   agmres->shortened, agmres->discarded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(PetscObject object, const ArasRecorder *recorder)
{
  const Agmres *agmres = ((KSP)object)->data;

  PetscFunctionBegin;
  PetscCall(ArasKrylovDescribe(&agmres->krylov, recorder));
  PetscCall(recorder->integer(recorder->context, "eigenvectors", agmres->wanted));
  PetscCall(recorder->integer(recorder->context, "shortened_runs", agmres->shortened));
  PetscCall(recorder->integer(recorder->context, "discarded_products", agmres->discarded));
  PetscCall(recorder->integer(recorder->context, "pipelined", agmres->pipelined));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(ArasShiftsReset(&((Agmres *)ksp->data)->shifts));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_DESCRIBE_METHOD, NULL));
  PetscCall(ArasKrylovDetach(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKSPCreateAgmres(KSP ksp)
{
  Agmres *agmres;

  PetscFunctionBegin;
  PetscCall(PetscNew(&agmres));
  *agmres = (Agmres){.eigen       = PETSC_DECIDE,
                     .most_eigen  = PETSC_DECIDE,
                     .eigen_step  = 2,
                     .longest_run = DEFAULT_RUN,
                     .grow_above  = PETSC_DECIDE};
  PetscCall(ArasKrylovAttach(ksp, &agmres->krylov, (ArasKrylovMethod){Refresh, Cycle}));
  ksp->ops->solve          = Solve;
  ksp->ops->setfromoptions = SetFromOptions;
  ksp->ops->view           = View;
  ksp->ops->destroy        = Destroy;
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_DESCRIBE_METHOD, Describe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

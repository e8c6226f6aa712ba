/* The aggregation multigrid as a PC. */
#include "base/contract.h"
#include "base/options.h"
#include "base/outer.h"
#include "base/subnormal.h"
#include "base/types.h"
#include "multigrid/multigrid.h"
#include "multigrid/network.h"
#include "sparse/rows.h"
#include "sparse/single/inner.h"
#include <aras/aggregation.h>
#include <petsc/private/pcimpl.h>

/* Under a flexible method, this many cycles balance their surplus at the end against the cost of outer steps. */
enum { USUAL_CYCLES = 4 };

/* The set-up moves about as many bytes as this many cycles. */
enum { SETUP_CYCLES = 10 };

/* The asymmetry from which on a matrix is taken for that of a flow. */
static const double CONVECTIVE = 0.01;

/* The multigrid of a matrix, or of its transpose. */
typedef struct {
  ArasMgLevel    *finest;
  ArasMgDirichlet dirichlet;
  ArasInner       inner;
  double          scale, asymmetry;
  bool            symmetric, linear;
} Hierarchy;

typedef struct {
  ArasMgSettings settings;
  PetscInt       cycles;
  ArasOuter      outer;
  ArasEffort     effort;
  Hierarchy      forward, transposed;
} Multigrid;

static PetscLogEvent setup_event, apply_event;

static PetscErrorCode Multiply(void *hierarchy, float x[], float y[])
{
  return ArasMgLevelMultiply(((const Hierarchy *)hierarchy)->finest, x, y);
}

static PetscErrorCode Cycle(void *context, float b[], float x[])
{
  const Hierarchy *hierarchy = context;

  return ArasMgLevelCycle(hierarchy->finest, hierarchy->linear, b, x);
}

static PetscErrorCode HierarchyDestroy(Hierarchy *hierarchy)
{
  PetscFunctionBegin;
  PetscCall(ArasMgLevelsDestroy(&hierarchy->finest));
  PetscCall(ArasMgDirichletDestroy(&hierarchy->dirichlet));
  PetscCall(ArasInnerReset(&hierarchy->inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The finest level stays NULL if the matrix does not suit. */
static PetscErrorCode HierarchyCreate(PC pc, Mat matrix, Hierarchy *hierarchy)
{
  const Multigrid *multigrid = pc->data;
  ArasMgGraph      graph;
  PetscBool        valid;
  double           largest;

  PetscFunctionBegin;
  PetscCall(ArasMgNetworkCreate(matrix, &graph, &hierarchy->dirichlet, &hierarchy->scale, &valid));
  if (!valid) PetscFunctionReturn(PETSC_SUCCESS);
  graph.comm = PetscObjectComm((PetscObject)pc);
  PetscCall(ArasMgGraphAsymmetry(&graph, &hierarchy->asymmetry, &largest));
  hierarchy->symmetric = largest < 1e-5;
  ArasMgKind kind      = hierarchy->symmetric ? ARAS_MG_SYMMETRIC : ARAS_MG_NEARLY_SYMMETRIC;

  if (hierarchy->asymmetry > CONVECTIVE) kind = ARAS_MG_CONVECTIVE;
  PetscCall(ArasMgLevelsCreate(&graph, kind, &multigrid->settings, &hierarchy->finest));
  hierarchy->inner = (ArasInner){.comm         = hierarchy->finest->comm,
                                 .size         = hierarchy->finest->matrix.size,
                                 .margin       = hierarchy->finest->matrix.margin,
                                 .multiply     = Multiply,
                                 .precondition = Cycle,
                                 .context      = hierarchy};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(PC pc, PetscBool transpose, Hierarchy *hierarchy)
{
  const unsigned mode = ArasFlushSubnormals();
  PetscBool      plain;
  Mat            matrix, turned;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(setup_event, pc, 0, 0, 0));
  PetscCall(ArasMatrixWithRows(pc->pmat, &matrix));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &plain, MATSEQAIJ, MATMPIAIJ, ""));
  if (!plain || transpose) {
    PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, &turned));
    PetscCall(MatDestroy(&matrix));
    matrix = turned;
    PetscCall(MatConvert(matrix, MATAIJ, MAT_INPLACE_MATRIX, &matrix));
    if (transpose) PetscCall(MatTranspose(matrix, MAT_INPLACE_MATRIX, &matrix));
  }
  PetscCall(HierarchyCreate(pc, matrix, hierarchy));
  PetscCall(MatDestroy(&matrix));
  PetscCall(PetscLogEventEnd(setup_event, pc, 0, 0, 0));
  ArasRestoreSubnormals(mode);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(PC pc)
{
  Multigrid *const multigrid = pc->data;

  PetscFunctionBegin;
  PetscCall(HierarchyDestroy(&multigrid->forward));
  PetscCall(HierarchyDestroy(&multigrid->transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that is not finite is a failure, as for a factorisation. One of the wrong kind is the user's mistake,
   unless an owner made the choice and has another. */
static PetscErrorCode Refuse(PC pc)
{
  const Multigrid *multigrid = pc->data;
  PetscReal        norm;

  PetscFunctionBegin;
  pc->failedreason = PC_FACTOR_OTHER;
  if (multigrid->effort.patience > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNorm(pc->pmat, NORM_FROBENIUS, &norm));
  PetscCheck(PetscIsInfOrNanReal(norm), PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "The aggregation multigrid needs an elliptic matrix, whose diagonal has one sign and no zero. "
             "Use -pc_type aras, which chooses a solver that suits the matrix");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(PC pc)
{
  Multigrid *const multigrid = pc->data;
  PetscMPIInt      ranks;

  PetscFunctionBegin;
  PetscCall(Reset(pc));
  pc->failedreason = PC_NOERROR;
  PetscCall(Build(pc, PETSC_FALSE, &multigrid->forward));
  if (!multigrid->forward.finest) PetscFunctionReturn(Refuse(pc));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  multigrid->effort.step_cost  = ArasMgLevelsCost(multigrid->forward.finest) / ranks;
  multigrid->effort.setup_cost = SETUP_CYCLES * multigrid->effort.step_cost;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpOnBlocks(PC pc)
{
  return ArasForgetFailure(pc, (PetscBool) !((const Multigrid *)pc->data)->forward.finest);
}

ARAS_KERNEL static void Load(const ArasMgLevel *level, double factor, const PetscScalar b[], float residual[])
{
  const int *place = level->matrix.place;

  if (place)
    for (int i = 0; i < level->nodes; i++) residual[place[i]] = (float)(factor * b[i]);
  else
    for (int i = 0; i < level->nodes; i++) residual[i] = (float)(factor * b[i]);
  for (int i = level->nodes; i < level->matrix.size; i++) residual[i] = 0;
}

ARAS_KERNEL static void Store(const ArasMgLevel *level, double factor, const double solution[], PetscScalar x[])
{
  const int *place = level->matrix.place;

  if (place)
    for (int i = 0; i < level->nodes; i++) x[i] = factor * solution[place[i]];
  else
    for (int i = 0; i < level->nodes; i++) x[i] = factor * solution[i];
}

/* Puts the right-hand side of the free rows, divided by its norm, where the inner steps look for it. */
static PetscErrorCode Enter(Hierarchy *hierarchy, Vec b, Vec work, PetscReal *norm)
{
  const PetscScalar *values;
  PetscScalar       *lifted;
  float             *residual;

  PetscFunctionBegin;
  PetscCall(ArasCopyEntries(b, work));
  PetscCall(VecGetArray(work, &lifted));
  PetscCall(ArasMgDirichletLift(&hierarchy->dirichlet, lifted));
  PetscCall(VecRestoreArray(work, &lifted));
  PetscCall(VecNorm(work, NORM_2, norm));
  PetscCall(ArasInnerVector(&hierarchy->inner, 0, &residual));
  PetscCall(VecGetArrayRead(work, &values));
  Load(hierarchy->finest, *norm > 0 ? 1 / *norm : 0, values, residual);
  PetscCall(VecRestoreArrayRead(work, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PC pc, Hierarchy *hierarchy, Vec b, Vec x)
{
  Multigrid *const      multigrid = pc->data;
  const PetscBool       may_vary  = (PetscBool)(multigrid->outer.may_vary || multigrid->effort.may_vary);
  const PetscInt        chosen    = multigrid->outer.may_vary ? USUAL_CYCLES : 1;
  const PetscInt        cycles    = multigrid->cycles > 0 ? multigrid->cycles : chosen;
  const ArasInnerMethod method    = hierarchy->asymmetry < 1e-3 ? ARAS_INNER_CONJUGATE : ARAS_INNER_MINIMAL;
  const PetscScalar    *in;
  PetscScalar          *out;
  PetscReal             norm = 0;

  PetscFunctionBegin;
  if (!hierarchy->finest) {
    multigrid->effort.gave_up   = PETSC_TRUE;
    multigrid->effort.reduction = 0;
    PetscFunctionReturn(VecSetInf(x));
  }
  PetscCall(PetscLogEventBegin(apply_event, pc, b, x, 0));
  PetscCall(Enter(hierarchy, b, x, &norm));
  const unsigned mode = ArasFlushSubnormals();

  if (multigrid->cycles > 0) multigrid->effort.tolerance = 0;
  hierarchy->linear         = !may_vary && cycles == 1;
  hierarchy->finest->sweeps = (int)multigrid->settings.sweeps;
  PetscCall(ArasInnerSolve(&hierarchy->inner, method, cycles, &multigrid->effort));
  ArasRestoreSubnormals(mode);
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  Store(hierarchy->finest, norm * hierarchy->scale, hierarchy->inner.solution, out);
  ArasMgDirichletSolve(&hierarchy->dirichlet, in, out);
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(PetscLogEventEnd(apply_event, pc, b, x, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, Vec b, Vec x)
{
  return Run(pc, &((Multigrid *)pc->data)->forward, b, x);
}

/* A matrix that is not symmetric gets a second multigrid on first need. */
static PetscErrorCode ApplyTranspose(PC pc, Vec b, Vec x)
{
  Multigrid *const multigrid = pc->data;
  Hierarchy *const forward   = &multigrid->forward;

  PetscFunctionBegin;
  if (!forward->finest || (forward->symmetric && !forward->dirichlet.values && !forward->dirichlet.mixed_signs))
    PetscFunctionReturn(Run(pc, forward, b, x));
  if (!multigrid->transposed.finest) PetscCall(Build(pc, PETSC_TRUE, &multigrid->transposed));
  PetscCall(Run(pc, &multigrid->transposed, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreSolve(PC pc, KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  return ArasOuterBegin(ksp, &((Multigrid *)pc->data)->outer);
}

static PetscErrorCode PostSolve(PC pc, PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x)
{
  ((Multigrid *)pc->data)->outer.may_vary = PETSC_FALSE;
  return PETSC_SUCCESS;
}

/* Declares `multigrid`, and leaves the setter if the PC is of another type. */
#define FIND_MULTIGRID_OR_RETURN(pc)                                                                                   \
  PetscFunctionBegin;                                                                                                  \
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);                                                                         \
  if ((pc)->ops->apply != Apply) PetscFunctionReturn(PETSC_SUCCESS);                                                   \
  Multigrid *const multigrid = (pc)->data

PetscErrorCode PCAggregationSetCycles(PC pc, PetscInt cycles)
{
  FIND_MULTIGRID_OR_RETURN(pc);
  PetscValidLogicalCollectiveInt(pc, cycles, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aggregation_cycles", cycles, 1, PETSC_TRUE));
  multigrid->cycles = cycles;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCAggregationSetSweeps(PC pc, PetscInt sweeps)
{
  FIND_MULTIGRID_OR_RETURN(pc);
  PetscValidLogicalCollectiveInt(pc, sweeps, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aggregation_sweeps", sweeps, 0, PETSC_FALSE));
  multigrid->settings.sweeps = sweeps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCAggregationSetPasses(PC pc, PetscInt passes)
{
  FIND_MULTIGRID_OR_RETURN(pc);
  PetscValidLogicalCollectiveInt(pc, passes, 2);
  PetscCall(ArasCheckAtLeast(pc, "-pc_aggregation_passes", passes, 1, PETSC_FALSE));
  multigrid->settings.passes = passes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCAggregationSetQuality(PC pc, PetscReal quality)
{
  FIND_MULTIGRID_OR_RETURN(pc);
  PetscValidLogicalCollectiveReal(pc, quality, 2);
  PetscCheck(quality >= 1, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "-pc_aggregation_quality must be at least 1, not %g", (double)quality);
  multigrid->settings.quality = quality;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(PC pc, ArasOptionItems PetscOptionsObject)
{
  const Multigrid      *multigrid = pc->data;
  const ArasMgSettings *settings  = &multigrid->settings;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Aggregation multigrid");
  ARAS_READ_INT(pc, "-pc_aggregation_cycles", "Cycles in one application", PCAggregationSetCycles, multigrid->cycles);
  ARAS_READ_INT(pc, "-pc_aggregation_sweeps", "Sweeps before and after, on the finest level", PCAggregationSetSweeps,
                settings->sweeps);
  ARAS_READ_INT(pc, "-pc_aggregation_passes", "Passes of pairing from each level to the next", PCAggregationSetPasses,
                settings->passes);
  ARAS_READ_REAL(pc, "-pc_aggregation_quality", "Largest ratio of a pair's diagonal to its coupling",
                 PCAggregationSetQuality, settings->quality);
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  const Multigrid      *multigrid = pc->data;
  const ArasMgSettings *settings  = &multigrid->settings;
  PetscBool             ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  sweeps %d, passes %d, quality %g; %d cycles so far, the latest %s\n",
                                   (int)settings->sweeps, (int)settings->passes, (double)settings->quality,
                                   (int)multigrid->effort.steps, multigrid->forward.linear ? "linear" : "a K-cycle"));
  for (const ArasMgLevel *level = multigrid->forward.finest; level; level = level->coarse)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  level of %lld nodes and %lld links: %s, steps %d%s\n",
                                     (long long)level->total_nodes, (long long)level->total_links,
                                     level->matrix.place ? "slices" : "stencil", level->steps,
                                     level->comm == MPI_COMM_SELF ? ", on every rank" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(PetscObject pc, const ArasRecorder *recorder)
{
  const Multigrid *multigrid = ((PC)pc)->data;
  PetscInt64       levels = 0, replicated = 0;

  PetscFunctionBegin;
  for (const ArasMgLevel *level = multigrid->forward.finest; level; level = level->coarse) {
    levels++;
    if (level->comm == MPI_COMM_SELF) replicated = PetscMax(replicated, level->total_nodes);
  }
  PetscCall(recorder->integer(recorder->context, "levels", levels));
  PetscCall(recorder->integer(recorder->context, "replicated_nodes", replicated));
  PetscCall(recorder->integer(recorder->context, "cycles", multigrid->effort.steps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetEffort(PC pc, ArasEffort **effort)
{
  *effort = &((Multigrid *)pc->data)->effort;
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(PC pc)
{
  PetscFunctionBegin;
  PetscCall(Reset(pc));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_EFFORT_METHOD, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, NULL));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCCreateAggregation(PC pc)
{
  Multigrid *multigrid;

  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure("AggregationSetUp", PC_CLASSID, &setup_event));
  PetscCall(ArasLogEventEnsure("AggregationApply", PC_CLASSID, &apply_event));
  PetscCall(PetscNew(&multigrid));
  multigrid->settings     = (ArasMgSettings){.sweeps = 2, .passes = 3, .quality = 6};
  multigrid->cycles       = PETSC_DECIDE;
  pc->data                = multigrid;
  pc->ops->setup          = SetUp;
  pc->ops->setuponblocks  = SetUpOnBlocks;
  pc->ops->apply          = Apply;
  pc->ops->applytranspose = ApplyTranspose;
  pc->ops->presolve       = PreSolve;
  pc->ops->postsolve      = PostSolve;
  pc->ops->reset          = Reset;
  pc->ops->destroy        = Destroy;
  pc->ops->setfromoptions = SetFromOptions;
  pc->ops->view           = View;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_EFFORT_METHOD, GetEffort));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, Describe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

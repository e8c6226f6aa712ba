/* -pc_aras_basis adaptive: the adaptive space round the Schwarz method.

   Dufaud, "Contribution to the development of Aitken Restricted Additive Schwarz preconditioning and application to
   linear systems arising from automatic differentiation of compressible Navier-Stokes solution with respect to the
   simulation's parameters", 2011, allows each subdomain a basis of its own. Here those bases are filled from the
   corrections that the solve makes anyway. Unless the user fixes its size, a budget says before each solve whether the
   space is to learn, to serve as it is, or to rest. */
#include "coarse/budget.h"
#include "coarse/patch_plan.h"
#include "pc/accelerator.h"
#include "pc/first_level.h"
#include "ras/cost.h"
#include "sparse/route.h"
#include <aras/frontal.h>

/* Fewer patches are taken where a first solve could not afford this many vectors in each. */
enum { WANTED_DEPTH = 32 };

/* A step of the outer method passes over about this many vectors. */
enum { OUTER_VECTORS = 30 };

/* The rate of a solve is measured over at least so many steps, and at most four times as many. */
enum { REVIEW_STEPS = 12 };

typedef struct {
  ArasSpace        space; /* NULL until it is first of use */
  ArasPatchRequest patches;
  ArasAggregates   aggregates;
  ArasBudget       budget;
  ArasSpaceMode    mode;
  PetscBool        outdated; /* the coarse matrix is not that of the present matrix */
  PetscBool        planned;  /* the mode suits the present matrix */

  /* Of the solve that it learns from. */
  PetscBool learning, rebuilt;
  PetscInt  first_depth, first_application;
  PetscReal first_digits;
  PetscInt  marked_application; /* since which the rate of convergence is measured */
  PetscReal marked_digits;
} Adaptive;

/* A user who fixes the size of the space, in either direction, gets that space whatever it costs. */
static PetscBool HasBudget(ArasPC aras)
{
  return (PetscBool)(aras->basis_size < 0 && aras->adaptive.patches < 1 &&
                     aras->adaptive.fields != PC_ARAS_FIELDS_APART);
}

static PetscErrorCode ApplyOneLevel(void *context, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[])
{
  const ArasPC aras = context;

  return ArasAggregatesApply(aras, &((Adaptive *)aras->state)->aggregates, transpose, count, r, z);
}

static PetscErrorCode FormResidual(void *context, PetscBool transpose, Vec r, Vec x, Vec s)
{
  return ArasSchwarzResidual(((ArasPC)context)->method.schwarz, transpose, r, x, s);
}

/* One subdomain with a direct solver leaves nothing to learn, so it is not worth cutting. */
static PetscErrorCode SpareDirectSolve(ArasPC aras, ArasPatchRequest *patches)
{
  PetscBool direct = PETSC_FALSE, inexact;
  PC        pc;

  PetscFunctionBegin;
  if (aras->method.decomposition->subdomains > 1 || patches->count > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (aras->method.decomposition->part_count > 0) {
    PetscCall(KSPGetPC(aras->method.schwarz->solvers->ksps[0], &pc));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &direct, PCFRONTAL, PCLU, PCCHOLESKY, ""));
  }
  PetscCall(ArasAnyRank(aras->method.decomposition->comm, (PetscBool)!direct, &inexact));
  if (inexact) PetscFunctionReturn(PETSC_SUCCESS);
  patches->count = 1;
  if (patches->fields == PC_ARAS_FIELDS_AUTO) patches->fields = PC_ARAS_FIELDS_JOINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureSizes(ArasPC aras, Adaptive *adaptive)
{
  const ArasDecomposition decomposition = aras->method.decomposition;
  ArasBudgetSizes *const  sizes         = &adaptive->budget.sizes;
  ArasEffort             *coarse        = NULL;
  MatInfo                 info;

  PetscFunctionBegin;
  PetscCall(MatGetInfo(aras->method.schwarz->matrix, MAT_GLOBAL_SUM, &info));
  PetscCall(ArasSolversCost(aras->method.schwarz->solvers, &sizes->application));
  sizes->ranks       = decomposition->outer->size;
  sizes->rows        = (double)decomposition->outer->N / sizes->ranks;
  sizes->matrix      = (sizeof(PetscScalar) + sizeof(PetscInt)) * info.nz_used / sizes->ranks;
  sizes->dense_limit = (double)aras->method.dense_limit;
  sizes->hermitian   = (PetscBool)(aras->plan.choice.survey.rows > 0 && aras->plan.choice.survey.asymmetry < 1e-12 &&
                                 aras->plan.choice.survey.constraints == 0);
  sizes->application += sizes->matrix + OUTER_VECTORS * sizeof(PetscScalar) * sizes->rows;
  if (adaptive->aggregates.solver) PetscCall(ArasPCGetEffort(adaptive->aggregates.solver, &coarse));
  sizes->first_level = coarse ? PETSC_TRUE : PETSC_FALSE;
  if (coarse) sizes->application += coarse->step_cost + sizes->matrix;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double CountPatches(ArasPC aras, const ArasPatchRequest *patches)
{
  const PetscInt fields = patches->fields == PC_ARAS_FIELDS_APART ? patches->block_size : 1;

  return (double)aras->method.decomposition->subdomains * (double)(patches->count * fields);
}

/* The coarse problem costs the cube of the patches, so they give way before the depth does. */
static PetscErrorCode ChoosePatches(ArasPC aras, Adaptive *adaptive)
{
  const ArasAdaptiveOptions *options = &aras->adaptive;
  const Mat                  matrix  = aras->method.schwarz->matrix;
  ArasPatchRequest *const    patches = &adaptive->patches;
  ArasBudgetSizes *const     sizes   = &adaptive->budget.sizes;

  PetscFunctionBegin;
  *patches = (ArasPatchRequest){options->patches, options->supplied, aras->partitioned_by_graph,
                                aras->method.block_size, options->fields};
  PetscCall(SpareDirectSolve(aras, patches));
  PetscCall(ArasChooseFields(matrix, patches->block_size, &patches->fields));
  if (patches->count < 1)
    PetscCall(ArasChoosePatchCount(aras->method.decomposition, matrix,
                                   patches->fields == PC_ARAS_FIELDS_APART ? patches->block_size : 1, &patches->count));
  sizes->patches        = 1;
  sizes->fields_apart   = (PetscBool)(patches->fields == PC_ARAS_FIELDS_APART);
  const PetscInt wanted = 3 * ArasBudgetFirstDepth(sizes, WANTED_DEPTH) / 4;

  for (sizes->patches = CountPatches(aras, patches); HasBudget(aras) && ArasBudgetFirstDepth(sizes, wanted) < wanted;
       sizes->patches = CountPatches(aras, patches)) {
    if (patches->count > 1) patches->count = 2 * patches->count / 3;
    else if (!sizes->fields_apart || 3 * ArasBudgetFirstDepth(sizes, wanted) >= 2 * wanted) break;
    else {
      patches->fields     = PC_ARAS_FIELDS_JOINED;
      sizes->fields_apart = PETSC_FALSE;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(ArasPC aras)
{
  const PetscBool is_new   = (PetscBool)!aras->state;
  Adaptive       *adaptive = aras->state;

  PetscFunctionBegin;
  if (is_new) PetscCall(PetscNew(&adaptive));
  aras->state = adaptive;
  PetscCall(ArasAggregatesSetUp(aras, &adaptive->aggregates));
  if (is_new) PetscCall(MeasureSizes(aras, adaptive));
  if (is_new) PetscCall(ChoosePatches(aras, adaptive));
  ArasBudgetNewMatrix(&adaptive->budget);
  adaptive->outdated = PETSC_TRUE;
  adaptive->planned = adaptive->learning = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSpace(ArasPC aras, Mat inner, PetscInt limit, Adaptive *adaptive)
{
  const ArasSpaceSettings settings = {
      .correction = {(PetscObject)aras->method.pc, "pc_aras_coarse_", &aras->method.clock, aras->method.dense_limit},
      .one_level  = ApplyOneLevel,
      .residual   = FormResidual,
      .context    = aras,
      .limit      = limit,
      .refresh    = aras->adaptive.refresh,
      .guard      = aras->adaptive.guard};
  ArasPatchPlan plan;
  PetscInt     *patch;

  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(&aras->method.clock, ARAS_PHASE_DISTRIBUTE));
  PetscCall(PetscMalloc1(aras->method.decomposition->inner->n, &patch));
  PetscCall(ArasPlanPatches(aras->method.decomposition, inner, &adaptive->patches, patch, &plan));
  PetscCall(ArasSpaceCreate(&plan, &settings, &adaptive->space));
  PetscCall(PetscFree(patch));
  PetscCall(ArasPhaseEnd(&aras->method.clock, ARAS_PHASE_DISTRIBUTE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ArasBudgetPlan Plan(ArasPC aras, const Adaptive *adaptive)
{
  const PetscInt depth = ArasSpaceDepth(adaptive->space);

  if (!HasBudget(aras))
    return (ArasBudgetPlan){ARAS_SPACE_ACTIVE, aras->basis_size >= 0 ? aras->basis_size : ARAS_SPACE_LIMIT, depth};
  return ArasBudgetPlanSolve(&adaptive->budget, depth, adaptive->outdated, ARAS_SPACE_LIMIT);
}

/* Brings the space into the state that the plan asks for. */
static PetscErrorCode Follow(ArasPC aras, ArasBudgetPlan plan, Adaptive *adaptive)
{
  const PetscBool is_new = (PetscBool)!adaptive->space;
  Mat             inner;

  PetscFunctionBegin;
  adaptive->mode    = plan.mode;
  adaptive->planned = PETSC_TRUE;
  adaptive->rebuilt = PETSC_FALSE;
  if (ArasBudgetIsAsleep(&adaptive->budget)) PetscCall(ArasSpaceDestroy(&adaptive->space));
  if (plan.mode == ARAS_SPACE_STALE) ArasSpaceLag(adaptive->space);
  if (plan.mode != ARAS_SPACE_ACTIVE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasPhaseBegin(&aras->method.clock, ARAS_PHASE_DISTRIBUTE));
  PetscCall(ArasDecompositionInnerMatrix(aras->method.decomposition, aras->method.schwarz->matrix, &inner));
  PetscCall(ArasPhaseEnd(&aras->method.clock, ARAS_PHASE_DISTRIBUTE));
  if (is_new) PetscCall(CreateSpace(aras, inner, plan.limit, adaptive));
  adaptive->rebuilt = (PetscBool)(is_new || adaptive->outdated);
  if (adaptive->rebuilt) PetscCall(ArasSpaceSetMatrix(adaptive->space, inner));
  adaptive->outdated = PETSC_FALSE;
  if (HasBudget(aras)) PetscCall(ArasSpaceResize(adaptive->space, plan.keep, plan.limit));
  if (is_new) PetscCall(ArasSeedSpace(aras, adaptive->patches.fields, adaptive->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A budget needs its solves to be flexible ones, whose progress it can see, so it trains even a space that is full. */
static PetscErrorCode WantsToLearn(ArasPC aras, PetscBool *wants)
{
  Adaptive *const adaptive = aras->state;

  PetscFunctionBegin;
  *wants = PETSC_TRUE;
  if (HasBudget(aras)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!adaptive->planned) PetscCall(Follow(aras, Plan(aras, adaptive), adaptive));
  *wants = ArasSpaceHasRoom(adaptive->space);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Books the steps up to here, when the solve has gained so many digits. */
static void Book(ArasPC aras, Adaptive *adaptive, PetscReal digits)
{
  ArasBudgetBook(&adaptive->budget, adaptive->mode, adaptive->rebuilt, adaptive->first_depth,
                 ArasSpaceDepth(adaptive->space), aras->method.schwarz->applications - adaptive->first_application,
                 PetscMax(digits - adaptive->first_digits, 0.1));
}

static void OpenBooks(ArasPC aras, Adaptive *adaptive, PetscReal digits)
{
  adaptive->first_depth       = ArasSpaceDepth(adaptive->space);
  adaptive->first_application = adaptive->marked_application = aras->method.schwarz->applications;
  adaptive->first_digits = adaptive->marked_digits = digits;
}

static PetscErrorCode SetLearning(ArasPC aras, PetscBool learning)
{
  Adaptive *const adaptive = aras->state;

  PetscFunctionBegin;
  if (adaptive->learning && HasBudget(aras)) Book(aras, adaptive, PetscMax(aras->solve.digits, 1));
  adaptive->budget.companions = 0;
  if (learning) PetscCall(Follow(aras, Plan(aras, adaptive), adaptive));
  adaptive->learning = learning;
  OpenBooks(aras, adaptive, 0);
  if (adaptive->space) PetscCall(ArasSpaceSetLearning(adaptive->space, learning));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The plan was a forecast. A solve that crawls with a space that is full, stale or resting gets one that learns. */
static PetscErrorCode Review(ArasPC aras, PetscReal gained, PetscReal wanted)
{
  Adaptive *const adaptive = aras->state;
  const PetscInt  now = aras->method.schwarz->applications, steps = now - adaptive->marked_application;
  const double    ahead  = (double)steps * wanted / PetscMax(gained - adaptive->marked_digits, 1e-3);
  const PetscBool learns = (PetscBool)(adaptive->mode == ARAS_SPACE_ACTIVE && ArasSpaceHasRoom(adaptive->space));
  const PetscInt  depth  = ArasSpaceDepth(adaptive->space);
  ArasBudgetPlan  plan;

  PetscFunctionBegin;
  if (!HasBudget(aras) || !adaptive->learning) PetscFunctionReturn(PETSC_SUCCESS);
  if (learns || steps >= 4 * REVIEW_STEPS) {
    adaptive->marked_application = now;
    adaptive->marked_digits      = gained;
  }
  if (learns || steps < REVIEW_STEPS) PetscFunctionReturn(PETSC_SUCCESS);
  if (!ArasBudgetPlanRescue(&adaptive->budget, adaptive->mode, depth, adaptive->outdated, ARAS_SPACE_LIMIT, ahead,
                            &plan))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
      PetscInfo(aras->method.pc, "%.0f steps ahead: learning up to %" PetscInt_FMT " vectors\n", ahead, plan.limit));
  const PetscBool rebuilt = adaptive->rebuilt, goes_on = (PetscBool)(adaptive->mode == ARAS_SPACE_ACTIVE);

  if (!goes_on) Book(aras, adaptive, gained);
  ArasBudgetWake(&adaptive->budget, adaptive->mode, ahead / wanted);
  PetscCall(Follow(aras, plan, adaptive));
  if (goes_on) adaptive->rebuilt = rebuilt;
  else OpenBooks(aras, adaptive, gained);
  PetscCall(ArasSpaceSetLearning(adaptive->space, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block shows its width only as it is applied, and repays as large a space as so many solves in turn. */
static PetscErrorCode PlanForBlock(ArasPC aras, PetscInt count, Adaptive *adaptive)
{
  const PetscBool rebuilt = adaptive->rebuilt;

  PetscFunctionBegin;
  adaptive->budget.companions = count - 1;
  PetscCall(Follow(aras, Plan(aras, adaptive), adaptive));
  if (rebuilt) adaptive->rebuilt = PETSC_TRUE;
  if (adaptive->space) PetscCall(ArasSpaceSetLearning(adaptive->space, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before any solve there is nothing to project on, and no space is made for that. */
static PetscErrorCode Apply(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  Adaptive *const adaptive = aras->state;

  PetscFunctionBegin;
  if (adaptive->space && !adaptive->planned) PetscCall(Follow(aras, Plan(aras, adaptive), adaptive));
  if (adaptive->learning && count > adaptive->budget.companions + 1) PetscCall(PlanForBlock(aras, count, adaptive));
  if (!adaptive->space || adaptive->mode == ARAS_SPACE_REST)
    PetscFunctionReturn(ApplyOneLevel(aras, transpose, count, r, x));
  PetscCall(ArasSpaceApply(adaptive->space, transpose, count, r, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool CanStep(ArasPC aras, PETSC_UNUSED PetscBool transpose)
{
  const Adaptive *adaptive = aras->state;

  return (PetscBool)(adaptive->mode == ARAS_SPACE_ACTIVE && ArasSpaceHasRoom(adaptive->space));
}

static PetscErrorCode Step(ArasPC aras, PetscBool transpose, PetscBool first, Vec r, Vec increment)
{
  return ArasSpaceStep(((Adaptive *)aras->state)->space, transpose, first, r, increment);
}

static PetscInt Size(ArasPC aras)
{
  const Adaptive *adaptive = aras->state;

  return adaptive && adaptive->space ? ArasSpaceSize(adaptive->space) : 0;
}

static const char *StateName(const Adaptive *adaptive)
{
  const char *const names[] = {
      [ARAS_SPACE_REST] = "resting", [ARAS_SPACE_STALE] = "stale", [ARAS_SPACE_ACTIVE] = "active"};

  return names[adaptive->mode];
}

static PetscErrorCode View(ArasPC aras, PetscViewer viewer)
{
  const Adaptive         *adaptive = aras->state;
  const ArasPatchRequest *patches  = &adaptive->patches;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " patches per subdomain%s, fields %s; the space is %s\n",
                                   patches->count, patches->supplied ? " (supplied)" : "",
                                   aras_fields_names[patches->fields], StateName(adaptive)));
  if (adaptive->aggregates.solver) PetscCall(PetscViewerASCIIPrintf(viewer, "a first level of aggregates\n"));
  if (adaptive->space) PetscCall(ArasSpaceView(adaptive->space, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(ArasPC aras, const ArasRecorder *recorder)
{
  const Adaptive *adaptive = aras->state;

  PetscFunctionBegin;
  PetscCall(recorder->text(recorder->context, "fields", aras_fields_names[adaptive->patches.fields]));
  PetscCall(recorder->text(recorder->context, "space", StateName(adaptive)));
  PetscCall(ArasSpaceDescribe(adaptive->space, recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(ArasPC aras)
{
  Adaptive *const adaptive = aras->state;

  PetscFunctionBegin;
  if (adaptive) PetscCall(ArasSpaceDestroy(&adaptive->space));
  if (adaptive) PetscCall(ArasAggregatesDestroy(&adaptive->aggregates));
  PetscCall(PetscFree(aras->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArasAccelerator aras_adaptive_accelerator = {.set_up         = SetUp,
                                                   .wants_to_learn = WantsToLearn,
                                                   .set_learning   = SetLearning,
                                                   .review         = Review,
                                                   .apply          = Apply,
                                                   .can_step       = CanStep,
                                                   .step           = Step,
                                                   .size           = Size,
                                                   .view           = View,
                                                   .describe       = Describe,
                                                   .reset          = Reset};

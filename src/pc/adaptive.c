/* -pc_aras_basis adaptive: the adaptive space round the Schwarz method.

   Dufaud, "Contribution to the development of Aitken Restricted Additive Schwarz preconditioning and application to
   linear systems arising from automatic differentiation of compressible Navier-Stokes solution with respect to the
   simulation's parameters", 2011, allows each subdomain a basis of its own. Here those bases are filled from the
   corrections that the solve makes anyway. */
#include "coarse/methods.h"
#include "coarse/patch_plan.h"
#include "coarse/space.h"
#include "pc/accelerator.h"
#include "sparse/route.h"
#include <aras/frontal.h>

typedef struct {
  ArasSpace        space;
  ArasPatchRequest patches;
  PetscInt         limit;
  PetscBool        rehearsed; /* since the latest set-up */
} Adaptive;

static PetscErrorCode ApplySchwarz(void *schwarz, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[])
{
  return ArasSchwarzApply(schwarz, transpose, count, r, z);
}

/* One subdomain with a direct solver leaves nothing to learn, so it is not worth cutting. */
static PetscErrorCode SpareDirectSolve(ArasPC aras, ArasPatchRequest *patches)
{
  PetscBool direct = PETSC_FALSE, inexact;
  PC        pc;

  PetscFunctionBegin;
  if (aras->decomposition->subdomains > 1 || patches->count > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (aras->decomposition->share_count > 0) {
    PetscCall(KSPGetPC(aras->schwarz->solvers->ksps[0], &pc));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &direct, PCFRONTAL, PCLU, PCCHOLESKY, ""));
  }
  PetscCall(ArasAnyRank(aras->decomposition->comm, (PetscBool)!direct, &inexact));
  if (inexact) PetscFunctionReturn(PETSC_SUCCESS);
  patches->count = 1;
  if (patches->fields == PC_ARAS_FIELDS_AUTO) patches->fields = PC_ARAS_FIELDS_JOINED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSpace(ArasPC aras, Mat inner, Adaptive *adaptive)
{
  const ArasAdaptiveOptions *options  = &aras->adaptive;
  const ArasSpaceSettings    settings = {
         .correction = {(PetscObject)aras->pc, "pc_aras_coarse_", &aras->clock, options->dense_limit},
         .one_level  = ApplySchwarz,
         .context    = aras->schwarz,
         .limit      = aras->basis_size >= 0 ? aras->basis_size : ARAS_SPACE_LIMIT,
         .refresh    = options->refresh,
         .guard      = options->guard};
  ArasPatchPlan plan;
  PetscInt     *patch;

  PetscFunctionBegin;
  adaptive->limit   = settings.limit;
  adaptive->patches = (ArasPatchRequest){options->patches, options->supplied, aras->partitioned_by_graph,
                                         aras->block_size, options->fields};
  PetscCall(SpareDirectSolve(aras, &adaptive->patches));
  PetscCall(ArasChooseFields(aras->schwarz->matrix, aras->block_size, &adaptive->patches.fields));
  PetscCall(PetscMalloc1(aras->decomposition->inner->n, &patch));
  PetscCall(ArasPlanPatches(aras->decomposition, inner, &adaptive->patches, patch, &plan));
  PetscCall(ArasSpaceCreate(&plan, &settings, &adaptive->space));
  PetscCall(PetscFree(patch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(ArasPC aras)
{
  Adaptive *adaptive = aras->state;
  Mat       inner;

  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(&aras->clock, ARAS_PHASE_DISTRIBUTE));
  PetscCall(ArasDecompositionInnerMatrix(aras->decomposition, aras->schwarz->matrix, &inner));
  if (!adaptive) {
    PetscCall(PetscNew(&adaptive));
    aras->state = adaptive;
    PetscCall(CreateSpace(aras, inner, adaptive));
  }
  PetscCall(ArasPhaseEnd(&aras->clock, ARAS_PHASE_DISTRIBUTE));
  PetscCall(ArasSpaceSetMatrix(adaptive->space, inner));
  adaptive->rehearsed = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ArasSpace Space(ArasPC aras)
{
  return ((const Adaptive *)aras->state)->space;
}

static PetscErrorCode SetLearning(ArasPC aras, PetscBool learning)
{
  return ArasSpaceSetLearning(Space(aras), learning);
}

/* A method that is not flexible gets a fixed operator, which has first learned from its right-hand side. KSPPREONLY
   is some other method's preconditioner, which must not change from call to call either, so it learns just once. */
static PetscErrorCode BeginSolve(ArasPC aras, KSP ksp, Vec b, Vec x)
{
  Adaptive *const         adaptive = aras->state;
  const PCArasSchwarzType type     = aras->schwarz->type;
  PetscBool               flexible, once;

  PetscFunctionBegin;
  PetscCall(ArasKSPIsFlexible(ksp, &flexible));
  if (flexible) PetscFunctionReturn(SetLearning(aras, PETSC_TRUE));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &once));
  if (!b || !ArasSpaceHasRoom(adaptive->space) || (once && adaptive->rehearsed)) PetscFunctionReturn(PETSC_SUCCESS);
  aras->schwarz->type = aras->schwarz_type;
  PetscCall(SetLearning(aras, PETSC_TRUE));
  PetscCall(ArasRehearse(ksp, b, x, adaptive->limit));
  PetscCall(SetLearning(aras, PETSC_FALSE));
  aras->schwarz->type = type;
  adaptive->rehearsed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  return ArasSpaceApply(Space(aras), transpose, count, r, x);
}

static PetscInt Size(ArasPC aras)
{
  return ArasSpaceSize(Space(aras));
}

static const char *FieldsName(ArasPC aras)
{
  return aras_fields_names[((const Adaptive *)aras->state)->patches.fields];
}

static PetscErrorCode View(ArasPC aras, PetscViewer viewer)
{
  const ArasPatchRequest *patches = &((const Adaptive *)aras->state)->patches;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " patches per subdomain%s, fields %s\n", patches->count,
                                   patches->supplied ? " (supplied)" : "", FieldsName(aras)));
  PetscCall(ArasSpaceView(Space(aras), viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(ArasPC aras, const ArasRecorder *recorder)
{
  PetscFunctionBegin;
  PetscCall(recorder->text(recorder->context, "fields", FieldsName(aras)));
  PetscCall(ArasSpaceDescribe(Space(aras), recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(ArasPC aras)
{
  Adaptive *const adaptive = aras->state;

  PetscFunctionBegin;
  if (adaptive) PetscCall(ArasSpaceDestroy(&adaptive->space));
  PetscCall(PetscFree(aras->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArasAccelerator aras_adaptive_accelerator = {.set_up       = SetUp,
                                                   .begin_solve  = BeginSolve,
                                                   .set_learning = SetLearning,
                                                   .apply        = Apply,
                                                   .size         = Size,
                                                   .view         = View,
                                                   .describe     = Describe,
                                                   .reset        = Reset};

/* -ksp_type gcrodr as a PETSc object: setters, options and views. */
#include "base/types.h"
#include "krylov/gcrodr.h"

enum { DEFAULT_WIDTH = 32, DEFAULT_BASIS_LIMIT = 1024 };

static const char *const VARIANTS[]   = {"auto", "fixed", "flexible", "KSPGcrodrVariant", "KSP_GCRODR_VARIANT_", NULL};
static const char *const STRATEGIES[] = {"a", "b", "KSPGcrodrStrategy", "KSP_GCRODR_STRATEGY_", NULL};
static const char *const MODES[]      = {"block", "pseudo_block", "KSPGcrodrMode", "KSP_GCRODR_", NULL};
static const char *const SIDES[]      = {"left", "right", "flexible"};

PetscErrorCode KSPGcrodrSetRecycle(KSP ksp, PetscInt count)
{
  ArasGcrodr *gcrodr;

  PetscCall(ArasKrylovOfType(ksp, KSPGCRODR, &gcrodr));
  PetscValidLogicalCollectiveInt(ksp, count, 2);
  PetscCall(ArasCheckAtLeast(ksp, "-ksp_gcrodr_recycle", count, 0, PETSC_TRUE));
  if (gcrodr) gcrodr->recycle = count;
  return PETSC_SUCCESS;
}

PetscErrorCode KSPGcrodrSetVariant(KSP ksp, KSPGcrodrVariant variant)
{
  ArasGcrodr *gcrodr;

  PetscCall(ArasKrylovOfType(ksp, KSPGCRODR, &gcrodr));
  PetscValidLogicalCollectiveEnum(ksp, variant, 2);
  PetscCall(ArasCheckChoice(ksp, "-ksp_gcrodr_variant", variant, VARIANTS));
  if (gcrodr) gcrodr->variant = variant;
  return PETSC_SUCCESS;
}

PetscErrorCode KSPGcrodrSetStrategy(KSP ksp, KSPGcrodrStrategy strategy)
{
  ArasGcrodr *gcrodr;

  PetscCall(ArasKrylovOfType(ksp, KSPGCRODR, &gcrodr));
  PetscValidLogicalCollectiveEnum(ksp, strategy, 2);
  PetscCall(ArasCheckChoice(ksp, "-ksp_gcrodr_strategy", strategy, STRATEGIES));
  if (gcrodr) gcrodr->strategy = strategy;
  return PETSC_SUCCESS;
}

PetscErrorCode KSPGcrodrSetSameSystem(KSP ksp, PetscBool same_system)
{
  ArasGcrodr *gcrodr;

  PetscCall(ArasKrylovOfType(ksp, KSPGCRODR, &gcrodr));
  PetscValidLogicalCollectiveBool(ksp, same_system, 2);
  if (gcrodr) gcrodr->same_system = same_system;
  return PETSC_SUCCESS;
}

PetscErrorCode KSPGcrodrSetMode(KSP ksp, KSPGcrodrMode mode)
{
  ArasGcrodr *gcrodr;

  PetscCall(ArasKrylovOfType(ksp, KSPGCRODR, &gcrodr));
  PetscValidLogicalCollectiveEnum(ksp, mode, 2);
  PetscCall(ArasCheckChoice(ksp, "-ksp_gcrodr_mode", mode, MODES));
  if (gcrodr) gcrodr->mode = mode;
  return PETSC_SUCCESS;
}

PetscErrorCode KSPGcrodrSetWidth(KSP ksp, PetscInt width)
{
  ArasGcrodr *gcrodr;

  PetscCall(ArasKrylovOfType(ksp, KSPGCRODR, &gcrodr));
  PetscValidLogicalCollectiveInt(ksp, width, 2);
  PetscCall(ArasCheckAtLeast(ksp, "-ksp_gcrodr_width", width, 1, PETSC_FALSE));
  if (gcrodr) gcrodr->width = width;
  return PETSC_SUCCESS;
}

PetscErrorCode KSPGcrodrSetBasisLimit(KSP ksp, PetscInt vectors)
{
  ArasGcrodr *gcrodr;

  PetscCall(ArasKrylovOfType(ksp, KSPGCRODR, &gcrodr));
  PetscValidLogicalCollectiveInt(ksp, vectors, 2);
  PetscCall(ArasCheckAtLeast(ksp, "-ksp_gcrodr_basis_limit", vectors, 1, PETSC_FALSE));
  if (gcrodr) gcrodr->basis_limit = vectors;
  return PETSC_SUCCESS;
}

PetscErrorCode KSPGcrodrForget(KSP ksp)
{
  ArasKrylov *krylov;

  PetscFunctionBegin;
  PetscCall(ArasKrylovOfType(ksp, KSPGCRODR, &krylov));
  if (krylov) PetscCall(ArasKrylovForget(krylov));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(KSP ksp, ArasOptionItems PetscOptionsObject)
{
  ArasGcrodr *g = ksp->data;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "GCRO-DR options");
  PetscCall(ArasKrylovReadRestart(ksp, PetscOptionsObject));
  ARAS_READ_INT(ksp, "-ksp_gcrodr_recycle", "Vectors kept per column; 0 is GMRES", KSPGcrodrSetRecycle, g->recycle);
  ARAS_READ_ENUM(ksp, "-ksp_gcrodr_variant", "Whether the PC may change", KSPGcrodrSetVariant, g->variant, VARIANTS);
  ARAS_READ_ENUM(ksp, "-ksp_gcrodr_strategy", "The refresh's eigenproblem", KSPGcrodrSetStrategy, g->strategy,
                 STRATEGIES);
  ARAS_READ_BOOL(ksp, "-ksp_gcrodr_same_system", "Refresh only for a new system", KSPGcrodrSetSameSystem,
                 g->same_system);
  ARAS_READ_ENUM(ksp, "-ksp_gcrodr_mode", "One space for all columns, or one each", KSPGcrodrSetMode, g->mode, MODES);
  ARAS_READ_INT(ksp, "-ksp_gcrodr_width", "Most columns solved together", KSPGcrodrSetWidth, g->width);
  ARAS_READ_INT(ksp, "-ksp_gcrodr_basis_limit", "Most vectors of a block", KSPGcrodrSetBasisLimit, g->basis_limit);
  PetscOptionsHeadEnd();
  PetscCall(
      PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, "-ksp_pc_side", &g->side_given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(KSP ksp, PetscViewer viewer)
{
  const ArasGcrodr *g = ksp->data;
  PetscBool         ascii;
  ArasSide          side;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasGcrodrGetSide(ksp, &side));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  restart=%" PetscInt_FMT ", recycle=%" PetscInt_FMT ", variant: %s\n",
                                   g->krylov.restart, ArasGcrodrRecycle(g), SIDES[side]));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  refresh: strategy %s, %s\n", STRATEGIES[g->strategy],
                                   g->same_system ? "during the first solve of each system" : "after every cycle"));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  many columns: %s, width=%" PetscInt_FMT ", basis limit=%" PetscInt_FMT "\n",
                                   MODES[g->mode], g->width, g->basis_limit));
  PetscCall(ArasKrylovViewCounts(&g->krylov, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(PetscObject object, const ArasRecorder *recorder)
{
  const ArasGcrodr *g = ((KSP)object)->data;
  ArasSide          side;

  PetscFunctionBegin;
  PetscCall(ArasGcrodrGetSide((KSP)object, &side));
  PetscCall(ArasKrylovDescribe(&g->krylov, recorder));
  PetscCall(recorder->integer(recorder->context, "recycle", ArasGcrodrRecycle(g)));
  PetscCall(recorder->integer(recorder->context, "rebuilds", g->rebuilds));
  PetscCall(recorder->text(recorder->context, "variant", SIDES[side]));
  PetscCall(recorder->text(recorder->context, "strategy", STRATEGIES[g->strategy]));
  PetscCall(recorder->text(recorder->context, "mode", MODES[g->mode]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsFlexible(KSP ksp, PetscBool *flexible)
{
  ArasSide side;

  PetscFunctionBegin;
  PetscCall(ArasGcrodrGetSide(ksp, &side));
  *flexible = side == ARAS_SIDE_FLEXIBLE ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_DESCRIBE_METHOD, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_IS_FLEXIBLE_METHOD, NULL));
  PetscCall(ArasKrylovDetach(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKSPCreateGcrodr(KSP ksp)
{
  ArasGcrodr *gcrodr;

  PetscFunctionBegin;
  PetscCall(PetscNew(&gcrodr));
  *gcrodr = (ArasGcrodr){.recycle = PETSC_DECIDE, .width = DEFAULT_WIDTH, .basis_limit = DEFAULT_BASIS_LIMIT};
  PetscCall(ArasKrylovAttach(ksp, &gcrodr->krylov, ARAS_GCRODR_METHOD));
  ksp->ops->solve          = ArasGcrodrSolve;
  ksp->ops->matsolve       = ArasGcrodrMatSolve;
  ksp->ops->setfromoptions = SetFromOptions;
  ksp->ops->view           = View;
  ksp->ops->destroy        = Destroy;
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_DESCRIBE_METHOD, Describe));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_IS_FLEXIBLE_METHOD, IsFlexible));
  PetscFunctionReturn(PETSC_SUCCESS);
}

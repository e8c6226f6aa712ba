/* -ksp_type gcrodr as a PETSc object: setters, options and views. */
#include "base/types.h"
#include "krylov/gcrodr.h"

enum { DEFAULT_WIDTH = 32, DEFAULT_BASIS_LIMIT = 1024 };

static const char *const VARIANTS[]   = {"auto", "fixed", "flexible", "KSPGcrodrVariant", "KSP_GCRODR_VARIANT_", NULL};
static const char *const STRATEGIES[] = {"a", "b", "KSPGcrodrStrategy", "KSP_GCRODR_STRATEGY_", NULL};
static const char *const MODES[]      = {"block", "pseudo_block", "KSPGcrodrMode", "KSP_GCRODR_", NULL};
static const char *const SIDES[]      = {"left", "right", "flexible"};

/* Sets a member of the data, if the KSP is of this type. */
#define SET(ksp, member, value)                                                                                        \
  do {                                                                                                                 \
    ArasGcrodr *data;                                                                                                  \
    PetscCall(ArasKrylovOfType(ksp, KSPGCRODR, &data));                                                                \
    if (data) data->member = (value);                                                                                  \
  } while (0)

PetscErrorCode KSPGcrodrSetRecycle(KSP ksp, PetscInt count)
{
  PetscFunctionBegin;
  PetscCall(ArasKrylovCheckRange(ksp, "-ksp_gcrodr_recycle", count, 0, PETSC_TRUE));
  SET(ksp, recycle, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGcrodrSetVariant(KSP ksp, KSPGcrodrVariant variant)
{
  PetscFunctionBegin;
  SET(ksp, variant, variant);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGcrodrSetStrategy(KSP ksp, KSPGcrodrStrategy strategy)
{
  PetscFunctionBegin;
  SET(ksp, strategy, strategy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGcrodrSetSameSystem(KSP ksp, PetscBool same_system)
{
  PetscFunctionBegin;
  SET(ksp, same_system, same_system);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGcrodrSetMode(KSP ksp, KSPGcrodrMode mode)
{
  PetscFunctionBegin;
  SET(ksp, mode, mode);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGcrodrSetWidth(KSP ksp, PetscInt width)
{
  PetscFunctionBegin;
  PetscCall(ArasKrylovCheckRange(ksp, "-ksp_gcrodr_width", width, 1, PETSC_FALSE));
  SET(ksp, width, width);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPGcrodrSetBasisLimit(KSP ksp, PetscInt vectors)
{
  PetscFunctionBegin;
  PetscCall(ArasKrylovCheckRange(ksp, "-ksp_gcrodr_basis_limit", vectors, 1, PETSC_FALSE));
  SET(ksp, basis_limit, vectors);
  PetscFunctionReturn(PETSC_SUCCESS);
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
  ArasGcrodr *g       = ksp->data;
  PetscInt    recycle = g->recycle, width = g->width, limit = g->basis_limit;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "GCRO-DR options");
  PetscCall(ArasKrylovReadRestart(ksp, PetscOptionsObject));
  PetscCall(PetscOptionsInt("-ksp_gcrodr_recycle", "Vectors kept per right-hand side; 0 is GMRES",
                            "KSPGcrodrSetRecycle", recycle, &recycle, NULL));
  PetscCall(PetscOptionsEnum("-ksp_gcrodr_variant", "Whether the preconditioner may change", "KSPGcrodrSetVariant",
                             VARIANTS, (PetscEnum)g->variant, (PetscEnum *)&g->variant, NULL));
  PetscCall(PetscOptionsEnum("-ksp_gcrodr_strategy", "The eigenproblem of the refresh", "KSPGcrodrSetStrategy",
                             STRATEGIES, (PetscEnum)g->strategy, (PetscEnum *)&g->strategy, NULL));
  PetscCall(PetscOptionsBool("-ksp_gcrodr_same_system", "Do not refresh while the system is unchanged",
                             "KSPGcrodrSetSameSystem", g->same_system, &g->same_system, NULL));
  PetscCall(PetscOptionsEnum("-ksp_gcrodr_mode", "One Krylov space for all columns, or one each", "KSPGcrodrSetMode",
                             MODES, (PetscEnum)g->mode, (PetscEnum *)&g->mode, NULL));
  PetscCall(
      PetscOptionsInt("-ksp_gcrodr_width", "Most columns solved together", "KSPGcrodrSetWidth", width, &width, NULL));
  PetscCall(PetscOptionsInt("-ksp_gcrodr_basis_limit", "Most vectors in the basis of a block", "KSPGcrodrSetBasisLimit",
                            limit, &limit, NULL));
  PetscOptionsHeadEnd();
  PetscCall(
      PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, "-ksp_pc_side", &g->side_given));
  PetscCall(KSPGcrodrSetRecycle(ksp, recycle));
  PetscCall(KSPGcrodrSetWidth(ksp, width));
  PetscCall(KSPGcrodrSetBasisLimit(ksp, limit));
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

/* The life and the options of the KSP aitken. */
#include "pc/ksp.h"

#include "pc/lean.h"
#include <petsc/private/kspimpl.h>

enum { USUAL_MEMORY = 30 };

static const char *const renewal_names[] = {"auto", "fresh", "grow", "keep", "KSPAitkenRenewal", "", NULL};

/* The state of a KSP aitken; NULL for any other. */
static ArasAitken *State(KSP ksp)
{
  return ksp->ops->solve == ArasAitkenSolve ? ksp->data : NULL;
}

PetscErrorCode KSPAitkenSetRenewal(KSP ksp, KSPAitkenRenewal renewal)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(ksp, renewal, 2);
  PetscCall(ArasCheckChoice(ksp, "-ksp_aitken_renewal", renewal, renewal_names));
  if (State(ksp)) State(ksp)->renewal = renewal;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPAitkenSetMemory(KSP ksp, PetscInt cycles)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ksp, cycles, 2);
  PetscCall(ArasCheckAtLeast(ksp, "-ksp_aitken_memory", cycles, 0, PETSC_FALSE));
  if (State(ksp)) State(ksp)->least.limit = cycles;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPAitkenSetBasis(KSP ksp, const char name[])
{
  const ArasBasisType *type;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  ARAS_CHECK_POINTER(name);
  PetscCall(ArasFindBasis(PetscObjectComm((PetscObject)ksp), name, "", &type));
  PetscCheck(!type->implicit, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "The basis '%s' needs a step that couples only neighbours, which ARAS2 is not. Use -ksp_aitken_basis svd",
             name);
  if (State(ksp)) State(ksp)->second_type = type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPAitkenSetBasisSize(KSP ksp, PetscInt size)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ksp, size, 2);
  PetscCall(ArasCheckAtLeast(ksp, "-ksp_aitken_basis_size", size, 0, PETSC_TRUE));
  if (State(ksp)) State(ksp)->second_size = size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(KSP ksp, ArasOptionItems PetscOptionsObject)
{
  const ArasAitken *aitken  = ksp->data;
  PetscEnum         renewal = (PetscEnum)aitken->renewal;
  PetscInt          memory = aitken->least.limit, size = aitken->second_size;
  char              name[ARAS_NAME_LENGTH];
  PetscBool         named;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Aitken-Schwarz options");
  PetscCall(PetscOptionsEnum("-ksp_aitken_renewal", "What becomes of the basis after a cycle", "KSPAitkenSetRenewal",
                             renewal_names, renewal, &renewal, NULL));
  PetscCall(PetscOptionsInt("-ksp_aitken_memory", "Cycles combined for the least residual", "KSPAitkenSetMemory",
                            memory, &memory, NULL));
  PetscCall(PetscOptionsString("-ksp_aitken_basis", "The basis that accelerates ARAS2", "KSPAitkenSetBasis",
                               aitken->second_type->name, name, sizeof name, &named));
  PetscCall(
      PetscOptionsInt("-ksp_aitken_basis_size", "Vectors in that basis", "KSPAitkenSetBasisSize", size, &size, NULL));
  PetscOptionsHeadEnd();
  PetscCall(KSPAitkenSetRenewal(ksp, (KSPAitkenRenewal)renewal));
  PetscCall(KSPAitkenSetMemory(ksp, memory));
  PetscCall(KSPAitkenSetBasisSize(ksp, size));
  if (named) PetscCall(KSPAitkenSetBasis(ksp, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(KSP ksp)
{
  return KSPSetWorkVecs(ksp, 3);
}

static PetscErrorCode View(KSP ksp, PetscViewer viewer)
{
  const ArasAitken *aitken = ksp->data;
  PetscBool         ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  renewal %s, memory of %" PetscInt_FMT " cycles, basis %s over ARAS2\n",
                                   renewal_names[aitken->renewal], aitken->least.limit, aitken->second_type->name));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " cycles with %" PetscInt_FMT " traced sweeps\n",
                                   aitken->cycles, aitken->sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Describe(PetscObject ksp, const ArasRecorder *recorder)
{
  const ArasAitken *aitken = ((KSP)ksp)->data;

  PetscFunctionBegin;
  PetscCall(recorder->text(recorder->context, "renewal", renewal_names[aitken->renewal]));
  PetscCall(recorder->integer(recorder->context, "memory", aitken->least.limit));
  PetscCall(recorder->integer(recorder->context, "cycles", aitken->cycles));
  PetscCall(recorder->integer(recorder->context, "sweeps", aitken->sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsFlexible(PETSC_UNUSED KSP ksp, PetscBool *flexible)
{
  *flexible = PETSC_TRUE;
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_DESCRIBE_METHOD, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_IS_FLEXIBLE_METHOD, NULL));
  PetscCall(PetscFree(ksp->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKSPCreateAitken(KSP ksp)
{
  ArasAitken *aitken;

  PetscFunctionBegin;
  PetscCall(PetscNew(&aitken));
  *aitken   = (ArasAitken){.second_type = &aras_svd_basis, .second_size = PETSC_DECIDE, .least.limit = USUAL_MEMORY};
  ksp->data = aitken;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_RIGHT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_LEFT, 1));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_DESCRIBE_METHOD, Describe));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, ARAS_IS_FLEXIBLE_METHOD, IsFlexible));
  ksp->ops->setup          = SetUp;
  ksp->ops->solve          = ArasAitkenSolve;
  ksp->ops->setfromoptions = SetFromOptions;
  ksp->ops->view           = View;
  ksp->ops->buildsolution  = ArasLeanBuildSolution;
  ksp->ops->buildresidual  = KSPBuildResidualDefault;
  ksp->ops->destroy        = Destroy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -pc_aras_basis interface: Aitken's formula with a learned basis for each subdomain; see aitken/learned.h. */
#include "aitken/learned.h"
#include "coarse/space.h"
#include "pc/accelerator.h"

/* New factors respond otherwise, so what was learned is forgotten. */
static PetscErrorCode SetUp(ArasPC aras)
{
  const PetscInt subdomains = aras->method.decomposition->subdomains;
  const PetscInt usual      = PetscMin(2 * ARAS_SPACE_LIMIT, aras->method.dense_limit / subdomains);

  PetscFunctionBegin;
  if (aras->state) PetscFunctionReturn(ArasLearnedForget(aras->state));
  PetscCheck(aras->method.schwarz_type == PC_ARAS_RESTRICTED && aras->unity == PC_ARAS_UNITY_BOOLEAN &&
                 aras->solvers.robin == 0.0 && !aras->solvers.make_operator,
             aras->method.decomposition->comm, PETSC_ERR_SUP,
             "The basis 'interface' needs restricted Schwarz with a boolean partition of unity and Dirichlet "
             "conditions. Use -pc_aras_basis adaptive");
  PetscCall(
      ArasLearnedCreate(&aras->method, aras->basis_size >= 0 ? aras->basis_size : usual, (ArasLearned *)&aras->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WantsToLearn(ArasPC aras, PetscBool *wants)
{
  *wants = ArasLearnedHasRoom(aras->state);
  return PETSC_SUCCESS;
}

/* The error of a transposed iteration is not decided on the interface. */
static PetscBool CanStep(ArasPC aras, PetscBool transpose)
{
  return (PetscBool)(!transpose && ArasLearnedHasRoom(aras->state));
}

static PetscErrorCode Step(ArasPC aras, PETSC_UNUSED PetscBool transpose, PetscBool first, Vec r, Vec increment)
{
  return ArasLearnedStep(aras->state, first, r, increment);
}

/* Aitken's formula is not symmetric, so a method that needs symmetry gets the additive method alone. */
static PetscErrorCode Apply(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  PetscFunctionBegin;
  if (aras->method.schwarz->type != PC_ARAS_RESTRICTED)
    PetscFunctionReturn(ArasSchwarzApply(aras->method.schwarz, transpose, count, r, x));
  for (PetscInt j = 0; j < count; j++) PetscCall(ArasLearnedApply(aras->state, transpose, r[j], x[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Size(ArasPC aras)
{
  return aras->state ? ArasLearnedSize(aras->state) : 0;
}

static PetscErrorCode View(ArasPC aras, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer,
                                "%" PetscInt_FMT " learned vectors on an interface of %" PetscInt_FMT " unknowns\n",
                                Size(aras), ArasLearnedInterfaceSize(aras->state));
}

static PetscErrorCode Describe(ArasPC aras, const ArasRecorder *recorder)
{
  const PetscInt size = ArasLearnedInterfaceSize(aras->state), rows = aras->method.decomposition->outer->N;

  PetscFunctionBegin;
  PetscCall(recorder->integer(recorder->context, "interface_size", size));
  PetscCall(recorder->real(recorder->context, "interface_ratio", (PetscReal)size / (PetscReal)PetscMax(rows, 1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(ArasPC aras)
{
  return ArasLearnedDestroy((ArasLearned *)&aras->state);
}

const ArasAccelerator aras_interface_accelerator = {.set_up               = SetUp,
                                                    .wants_to_learn       = WantsToLearn,
                                                    .apply                = Apply,
                                                    .can_step             = CanStep,
                                                    .step                 = Step,
                                                    .learns_only_by_steps = PETSC_TRUE,
                                                    .size                 = Size,
                                                    .view                 = View,
                                                    .describe             = Describe,
                                                    .reset                = Reset};

/* The life of the PC aras, as a type of its own and as a PCSHELL. */
#include "pc/state.h"

#include "aitken/fourier/grid.h"
#include "coarse/space.h"
#include "ras/partition.h"
#include <petsc/private/pcimpl.h>

/* Both forms find their state through this composed function. */
#define STATE_METHOD "ArasPCState_C"

static PetscErrorCode OwnState(PC pc, ArasPC *aras)
{
  *aras = pc->data;
  return PETSC_SUCCESS;
}

static PetscErrorCode ShellState(PC pc, ArasPC *aras)
{
  return PCShellGetContext(pc, aras);
}

PetscErrorCode ArasPCGet(PC pc, ArasPC *aras)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
  *aras = NULL;
  PetscTryMethod(pc, STATE_METHOD, (PC, ArasPC *), (pc, aras));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void ArasPCOutdate(ArasPC aras, ArasStaleness level)
{
  aras->stale = PetscMax(aras->stale, level);
  if (level != ARAS_STALE_NOTHING) aras->pc->setupcalled = 0;
}

static PetscErrorCode Reset(PC pc)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  if (aras) PetscCall(ArasPCRelease(aras, ARAS_STALE_SUBDOMAINS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(PC pc)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  PetscCall(ArasPCRelease(aras, ARAS_STALE_SUBDOMAINS));
  PetscCall(ArasPCDropSupplied(&aras->subdomains));
  PetscCall(ISDestroy(&aras->adaptive.supplied));
  PetscCall(ISDestroy(&aras->family.natural));
  if (pc->data == aras) pc->data = NULL;
  PetscCall(PetscFree(aras));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, STATE_METHOD, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateState(PC pc, ArasPC *state)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(PetscNew(&aras));
  aras->pc         = pc;
  aras->subdomains = (ArasSubdomainOptions){.count       = PETSC_DECIDE,
                                            .overlap     = 1,
                                            .block_size  = PETSC_DECIDE,
                                            .weighted    = PETSC_TRUE,
                                            .partitioner = ARAS_PARTITIONER_DEFAULT};
  aras->solvers    = (ArasSolverSettings){.parent = (PetscObject)pc, .clock = &aras->clock};
  aras->basis_size = PETSC_DECIDE;
  aras->adaptive   = (ArasAdaptiveOptions){
        .patches = PETSC_DECIDE, .refresh = PETSC_DECIDE, .dense_limit = ARAS_SPACE_DENSE_LIMIT, .guard = PETSC_TRUE};
  aras->family = aras_family_defaults;
  PetscCall(PetscStrncpy(aras->basis, "adaptive", sizeof aras->basis));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, ArasPCDescribe));
  pc->ops->setfromoptions = ArasPCSetFromOptions;
  pc->ops->setuponblocks  = ArasPCSetUpOnBlocks;
  pc->ops->reset          = Reset;
  *state                  = aras;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCCreateAras(PC pc)
{
  ArasPC aras = NULL;

  PetscFunctionBegin;
  PetscCall(CreateState(pc, &aras));
  pc->data = aras;
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, STATE_METHOD, OwnState));
  pc->ops->setup          = ArasPCSetUpWithGrid;
  pc->ops->apply          = ArasPCApply;
  pc->ops->applytranspose = ArasPCApplyTranspose;
  pc->ops->matapply       = ArasPCMatApply;
  pc->ops->presolve       = ArasPCPreSolve;
  pc->ops->postsolve      = ArasPCPostSolve;
  pc->ops->view           = ArasPCView;
  pc->ops->destroy        = Destroy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCShellAttach(PC pc)
{
  ArasPC aras = NULL;

  PetscFunctionBegin;
  PetscCall(ArasRegisterAll());
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(CreateState(pc, &aras));
  PetscCall(PCShellSetContext(pc, aras));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, STATE_METHOD, ShellState));
  PetscCall(PCShellSetName(pc, PCARAS));
  PetscCall(PCShellSetSetUp(pc, ArasPCSetUpWithGrid));
  PetscCall(PCShellSetApply(pc, ArasPCApply));
  PetscCall(PCShellSetApplyTranspose(pc, ArasPCApplyTranspose));
  PetscCall(PCShellSetMatApply(pc, ArasPCMatApply));
  PetscCall(PCShellSetPreSolve(pc, ArasPCPreSolve));
  PetscCall(PCShellSetPostSolve(pc, ArasPCPostSolve));
  PetscCall(PCShellSetView(pc, ArasPCView));
  PetscCall(PCShellSetDestroy(pc, Destroy));
  PetscCall(PCSetFromOptions(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

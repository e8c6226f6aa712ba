/* The life of the PC aras, as a type of its own and as a PCSHELL. */
#include "pc/operations.h"

#include "coarse/space.h"
#include "pc/memo.h"
#include "ras/partition.h"
#include <petsc/private/pcimpl.h>

static PetscErrorCode OwnState(PC pc, ArasPC *aras)
{
  *aras = pc->data;
  return PETSC_SUCCESS;
}

static PetscErrorCode ShellState(PC pc, ArasPC *aras)
{
  return PCShellGetContext(pc, aras);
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
  PetscCall(ArasMemoDestroy(&aras->solve.memo));
  PetscCall(ISDestroy(&aras->adaptive.supplied));
  PetscCall(ISDestroy(&aras->method.published.natural));
  if (pc->data == aras) pc->data = NULL;
  PetscCall(PetscFree(aras));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_STATE_METHOD, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_DESCRIBE_METHOD, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateState(PC pc, ArasPC *state)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(PetscNew(&aras));
  aras->method.pc          = pc;
  aras->subdomains         = (ArasSubdomainOptions){.count       = PETSC_DECIDE,
                                                    .overlap     = 1,
                                                    .block_size  = PETSC_DECIDE,
                                                    .weighted    = PETSC_TRUE,
                                                    .partitioner = ARAS_PARTITIONER_DEFAULT};
  aras->method.dense_limit = ARAS_SPACE_DENSE_LIMIT;
  aras->solvers            = (ArasSolverSettings){.parent = (PetscObject)pc, .clock = &aras->method.clock};
  aras->basis_size         = PETSC_DECIDE;
  aras->adaptive         = (ArasAdaptiveOptions){.patches = PETSC_DECIDE, .refresh = PETSC_DECIDE, .guard = PETSC_TRUE};
  aras->method.published = aras_published_defaults;
  PetscCall(PetscStrncpy(aras->method.basis, "adaptive", sizeof aras->method.basis));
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
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_STATE_METHOD, OwnState));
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
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, ARAS_STATE_METHOD, ShellState));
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

#include "driver/counter.h"
#include "io/report.h"

#include <aras.h>
#include <petsc/private/pcimpl.h>

typedef struct {
  struct _PCOps operations;
  PetscInt      applications;
} Counter;

static const char COUNTER[] = "ArasApplicationCounter";

static PetscErrorCode FindCounter(PC pc, Counter **counter)
{
  PetscContainer container;

  PetscFunctionBegin;
  *counter = NULL;
  PetscCall(PetscObjectQuery((PetscObject)pc, COUNTER, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)counter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Count(PC pc, PetscInt vectors, Counter **counter)
{
  PetscFunctionBegin;
  PetscCall(FindCounter(pc, counter));
  if (!*counter) PetscFunctionReturn(PETSC_ERR_PLIB);
  (*counter)->applications += vectors;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountAndApply(PC pc, PetscBool transposed, Vec r, Vec z)
{
  Counter *counter;

  PetscCall(Count(pc, 1, &counter));
  return transposed ? counter->operations.applytranspose(pc, r, z) : counter->operations.apply(pc, r, z);
}

static PetscErrorCode CountedApply(PC pc, Vec r, Vec z)
{
  return CountAndApply(pc, PETSC_FALSE, r, z);
}

static PetscErrorCode CountedApplyTranspose(PC pc, Vec r, Vec z)
{
  return CountAndApply(pc, PETSC_TRUE, r, z);
}

static PetscErrorCode CountedMatApply(PC pc, Mat r, Mat z)
{
  Counter *counter;
  PetscInt columns, counted;

  PetscFunctionBegin;
  PetscCall(MatGetSize(r, NULL, &columns));
  PetscCall(Count(pc, columns, &counter));
  counted = counter->applications;
  PetscCall(counter->operations.matapply(pc, r, z));
  counter->applications = counted; /* it may have called PCApply() for each column */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCounterInstall(PC pc)
{
  PetscContainer container;
  Counter       *counter;
  PetscBool      schwarz;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &schwarz, PCASM, PCGASM, PCBJACOBI, "gprems", "schur", ""));
  if (!schwarz || pc->ops->apply == CountedApply) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindCounter(pc, &counter));
  if (!counter) {
    PetscCall(PetscNew(&counter));
    PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
    PetscCall(PetscContainerSetPointer(container, counter));
    PetscCall(PetscObjectCompose((PetscObject)pc, COUNTER, (PetscObject)container));
    PetscCall(PetscContainerDestroy(&container));
  }
  counter->operations = *pc->ops;
  pc->ops->apply      = CountedApply;
  if (pc->ops->applytranspose) pc->ops->applytranspose = CountedApplyTranspose;
  if (pc->ops->matapply) pc->ops->matapply = CountedMatApply;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCounterRead(PC pc, PetscInt *applications)
{
  Counter  *counter;
  ArasJson  facts;
  PetscBool ours;

  PetscFunctionBegin;
  PetscCall(FindCounter(pc, &counter));
  if (counter) *applications = counter->applications;
  else PetscCall(PCArasGetApplications(pc, applications));
  /* These can be applied without PCApply(), so their own count is preferred. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &ours, "gprems", "schur", ""));
  if (!ours) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasJsonCreate(&facts));
  PetscCall(ArasReportSolver((PetscObject)pc, facts));
  *applications = PetscMax(*applications, (PetscInt)ArasJsonNumber(ArasJsonFind(facts, "schwarz_applications")));
  PetscCall(ArasJsonDestroy(&facts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCounterRemove(PC pc)
{
  Counter *counter;

  PetscFunctionBegin;
  PetscCall(FindCounter(pc, &counter));
  if (!counter) PetscFunctionReturn(PETSC_SUCCESS);
  *pc->ops = counter->operations;
  PetscCall(PetscObjectCompose((PetscObject)pc, COUNTER, NULL));
  PetscCall(PetscFree(counter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

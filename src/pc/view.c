/* What the PC aras tells about itself. */
#include "coarse/space.h"
#include "pc/accelerator.h"
#include "pc/operations.h"

PetscErrorCode PCArasGetApplications(PC pc, PetscInt *applications)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  *applications =
      aras ? aras->earlier_applications + (aras->method.schwarz ? aras->method.schwarz->applications : 0) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasGetSubdomainCount(PC pc, PetscInt *count)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  *count = aras && aras->method.decomposition ? aras->method.decomposition->subdomains : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasGetCoarseSize(PC pc, PetscInt *size)
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  *size = aras && aras->accelerator && aras->accelerator->size ? aras->accelerator->size(aras) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCArasGetSubKSP(PC pc, PetscInt *count, KSP *solvers[])
{
  ArasPC aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  PetscCheck(aras && aras->method.schwarz, PETSC_COMM_SELF, PETSC_ERR_ORDER,
             "The subdomain solvers exist once a PC aras is set up: call KSPSetUp() first");
  *count   = aras->method.decomposition->part_count;
  *solvers = aras->method.schwarz->solvers->ksps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt64 smallest, largest, total; /* rows of subdomains, overlap included */
  PetscInt64 largest_group;
} Sizes;

static PetscErrorCode MeasureSubdomains(ArasDecomposition decomposition, Sizes *sizes)
{
  PetscInt64 most[3] = {-decomposition->outer->N, 0, decomposition->group_size}, total = decomposition->overlapped;

  PetscFunctionBegin;
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    PetscInt rows;

    PetscCall(ISGetSize(decomposition->parts[s].rows, &rows));
    most[0] = PetscMax(most[0], -rows);
    most[1] = PetscMax(most[1], rows);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 3, MPIU_INT64, MPI_MAX, decomposition->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPIU_INT64, MPI_SUM, decomposition->comm));
  *sizes = (Sizes){-most[0], most[1], total, most[2]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *PartitionerName(ArasPC aras)
{
  if (ArasPCIsWhole(aras)) return "none";
  return aras->subdomains.supplied || aras->subdomains.partition ? "the caller" : aras->subdomains.partitioner;
}

static PetscErrorCode ViewSubdomains(ArasPC aras, PetscViewer viewer)
{
  const ArasDecomposition decomposition = aras->method.decomposition;
  Sizes                   sizes         = {0};

  PetscFunctionBegin;
  PetscCall(MeasureSubdomains(decomposition, &sizes));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt_FMT " subdomains of %" PetscInt64_FMT " to %" PetscInt64_FMT
                                   " rows, on up to %" PetscInt64_FMT " ranks each\n",
                                   decomposition->subdomains, sizes.smallest, sizes.largest, sizes.largest_group));
  PetscCall(PetscViewerASCIIPrintf(viewer, "partitioned by %s%s, block size %" PetscInt_FMT ", %s\n",
                                   PartitionerName(aras), aras->subdomains.weighted ? " with weights" : "",
                                   aras->method.block_size, decomposition->from_outer ? "redistributed" : "in place"));
  if (!aras->subdomains.supplied)
    PetscCall(PetscViewerASCIIPrintf(viewer, "overlap %" PetscInt_FMT "%s\n", aras->subdomains.overlap,
                                     aras->subdomains.whole_blocks ? ", in whole blocks" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewSchwarz(ArasPC aras, PetscViewer viewer)
{
  const ArasSchwarz schwarz      = aras->method.schwarz;
  PetscInt          applications = 0;

  PetscFunctionBegin;
  PetscCall(PCArasGetApplications(aras->method.pc, &applications));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s Schwarz, %s partition of unity, %" PetscInt_FMT " applications\n",
                                   aras_schwarz_names[schwarz->type], aras_unity_names[aras->unity], applications));
  if (schwarz->colours > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "%" PetscInt_FMT " colours\n", schwarz->colours));
  if (aras->solvers.make_operator) PetscCall(PetscViewerASCIIPrintf(viewer, "subdomain operators from the caller\n"));
  else if (aras->solvers.robin != 0.0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "Robin parameter %g%+gi\n", (double)PetscRealPart(aras->solvers.robin),
                                     (double)PetscImaginaryPart(aras->solvers.robin)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewWhole(ArasPC aras, PetscViewer viewer)
{
  PetscInt applications = 0;

  PetscFunctionBegin;
  PetscCall(PCArasGetApplications(aras->method.pc, &applications));
  PetscCall(
      PetscViewerASCIIPrintf(viewer, "all ranks solve the whole matrix as one subdomain, so no space is learned\n"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "block size %" PetscInt_FMT ", %" PetscInt_FMT " applications\n",
                                   aras->method.block_size, applications));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *SolverReason(ArasPC aras)
{
  return aras->plan.choice.kind ? aras->plan.choice.reason : "the caller or the options name it";
}

static PetscErrorCode ViewPlan(ArasPC aras, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "subdomain solver: %s, because %s\n", ArasSolverName(aras->plan.choice.kind),
                                   SolverReason(aras)));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "%" PetscInt_FMT " set-ups of the subdomain solvers; %" PetscInt_FMT
                                   " training solves with %" PetscInt_FMT " applications\n",
                                   aras->factorisations, aras->training_solves, aras->training_applications));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribePlan(ArasPC aras, const ArasRecorder *recorder)
{
  void *const context = recorder->context;

  PetscFunctionBegin;
  PetscCall(recorder->text(context, "subdomain_solver", ArasSolverName(aras->plan.choice.kind)));
  PetscCall(recorder->text(context, "subdomain_solver_reason", SolverReason(aras)));
  PetscCall(recorder->integer(context, "factorisations", aras->factorisations));
  PetscCall(recorder->integer(context, "inner_steps", aras->solve.inner_steps));
  PetscCall(recorder->integer(context, "training_applications", aras->training_applications));
  if (!ArasPCIsWhole(aras) || strcmp(aras->method.basis, "adaptive") != 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(recorder->text(context, "fields", aras_fields_names[PC_ARAS_FIELDS_JOINED]));
  PetscCall(ArasSpaceDescribe(NULL, recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCView(PC pc, PetscViewer viewer)
{
  ArasPC    aras;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasPCGet(pc, &aras));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "basis %s, form %s\n", aras->method.basis, aras_form_names[aras->form]));
  if (aras->method.schwarz && aras->stale != ARAS_STALE_SUBDOMAINS) {
    if (ArasPCIsWhole(aras)) PetscCall(ViewWhole(aras, viewer));
    else {
      PetscCall(ViewSubdomains(aras, viewer));
      PetscCall(ViewSchwarz(aras, viewer));
    }
    PetscCall(ViewPlan(aras, viewer));
    if (aras->accelerator && aras->accelerator->view) PetscCall(aras->accelerator->view(aras, viewer));
    PetscCall(ArasSolversView(aras->method.schwarz->solvers, viewer));
  }
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCDescribe(PetscObject pc, const ArasRecorder *recorder)
{
  void *const context = recorder->context;
  ArasPC      aras;
  Sizes       sizes       = {0};
  PetscInt    coarse_size = 0;

  PetscFunctionBegin;
  PetscCall(ArasPCGet((PC)pc, &aras));
  PetscCall(recorder->text(context, "basis", aras->method.basis));
  PetscCall(recorder->text(context, "form", aras_form_names[aras->form]));
  if (!aras->method.schwarz || aras->stale == ARAS_STALE_SUBDOMAINS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureSubdomains(aras->method.decomposition, &sizes));
  PetscCall(PCArasGetCoarseSize((PC)pc, &coarse_size));
  PetscCall(recorder->text(context, "schwarz", aras_schwarz_names[aras->method.schwarz->type]));
  PetscCall(recorder->text(context, "partitioner", PartitionerName(aras)));
  PetscCall(recorder->integer(context, "subdomains", aras->method.decomposition->subdomains));
  PetscCall(recorder->integer(context, "block_size", aras->method.block_size));
  if (!aras->subdomains.supplied) PetscCall(recorder->integer(context, "overlap", aras->subdomains.overlap));
  PetscCall(recorder->integer(context, "subdomain_rows", sizes.total));
  PetscCall(recorder->integer(context, "largest_subdomain", sizes.largest));
  PetscCall(recorder->integer(context, "largest_group", sizes.largest_group));
  PetscCall(recorder->integer(context, "coarse_size", coarse_size));
  PetscCall(DescribePlan(aras, recorder));
  PetscCall(ArasSolversDescribe(aras->method.schwarz->solvers, recorder));
  if (aras->accelerator && aras->accelerator->describe) PetscCall(aras->accelerator->describe(aras, recorder));
  PetscCall(ArasClockDescribe(aras->method.decomposition->comm, &aras->method.clock, recorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* vbarms on several subdomains. Block Jacobi and RAS are Schwarz methods with vbarms as the subdomain solver;
   interface.c has the Schur form. */
#include "schur/vbarms/parallel.h"

#include "ras/schwarz.h"
#include "schur/vbarms/interface.h"
#include "schur/vbarms/pcvbarms.h"

struct ArasVbParallel_ {
  ArasDecomposition decomposition;
  ArasSchwarz       schwarz; /* one of these two */
  ArasVbInterface   interface;
  Vec               b, x; /* in the inner layout, if that differs */
};

static PetscErrorCode ConfigureSolver(PETSC_UNUSED PetscInt subdomain, KSP solver, void *settings)
{
  ArasVbContext *context;
  PC             pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCVBARMS));
  PetscCall(ArasVbGetContext(pc, &context));
  context->options.settings = *(const ArasVbSettings *)settings;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank factors alone, so subdomains that are fewer than the ranks are made up with empty ones. */
static PetscErrorCode Decompose(PC pc, Mat matrix, const ArasVbLayout *layout, const ArasVbSettings *settings,
                                PetscInt *node_size, ArasDecomposition *decomposition)
{
  const PetscInt overlap = layout->form == PC_VBARMS_RAS ? layout->overlap : 0;
  PetscInt      *owner, rows, count;
  PetscMPIInt    ranks;
  const char    *prefix;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)pc), &ranks));
  count = layout->subdomains > 0 ? layout->subdomains : ranks;
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(PetscMalloc1(rows, &owner));
  PetscErrorCode error = ArasVbAssignRows(matrix, prefix, layout, settings, count, owner, node_size);
  if (!error)
    error = ArasDecompositionCreate(matrix, PetscMax(count, ranks), owner, overlap, *node_size, decomposition);
  PetscCall(PetscFree(owner));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbParallelCreate(Mat matrix, const ArasVbLayout *layout, const ArasVbSettings *settings,
                                    ArasInterfaceSolver *solver, ArasVbParallel *parallel)
{
  ArasSolverSettings solvers       = {.parent            = (PetscObject)solver->parent,
                                      .prefix            = "pc_vbarms_sub_",
                                      .give_up           = PETSC_TRUE,
                                      .configure         = ConfigureSolver,
                                      .configure_context = (void *)settings};
  ArasDecomposition  decomposition = NULL;
  ArasVbParallel     made;

  PetscFunctionBegin;
  PetscCall(Decompose(solver->parent, matrix, layout, settings, &solvers.block_size, &decomposition));
  PetscCall(PetscNew(&made));
  *parallel           = made;
  made->decomposition = decomposition;
  if (layout->form == PC_VBARMS_SCHUR)
    PetscCall(ArasVbInterfaceCreate(solver, decomposition, solvers.block_size, settings, &made->interface));
  else PetscCall(ArasSchwarzCreate(decomposition, &solvers, PC_ARAS_RESTRICTED, PC_ARAS_UNITY_BOOLEAN, &made->schwarz));
  if (decomposition->from_outer) {
    PetscCall(ArasDecompositionCreateVector(decomposition, &made->b));
    PetscCall(ArasDecompositionCreateVector(decomposition, &made->x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbParallelDestroy(ArasVbParallel *parallel)
{
  const ArasVbParallel old = *parallel;

  PetscFunctionBegin;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasSchwarzDestroy(&old->schwarz));
  PetscCall(ArasVbInterfaceDestroy(&old->interface));
  PetscCall(VecDestroy(&old->b));
  PetscCall(VecDestroy(&old->x));
  PetscCall(ArasDecompositionDestroy(&old->decomposition));
  PetscCall(PetscFree(*parallel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbParallelSetUp(ArasVbParallel parallel, Mat matrix, PCFailedReason *failure)
{
  PetscFunctionBegin;
  if (parallel->interface) PetscCall(ArasVbInterfaceSetUp(parallel->interface, matrix, failure));
  else {
    PetscCall(ArasSchwarzSetUp(parallel->schwarz, matrix));
    *failure = parallel->schwarz->solvers->failure;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbParallelApply(ArasVbParallel parallel, PetscBool transpose, PetscBool additive, Vec b, Vec x,
                                   PetscBool *failed)
{
  const Vec in = parallel->b ? parallel->b : b, out = parallel->x ? parallel->x : x;

  PetscFunctionBegin;
  if (in != b) PetscCall(ArasDecompositionToInner(parallel->decomposition, b, in));
  if (parallel->interface) PetscCall(ArasVbInterfaceApply(parallel->interface, transpose, in, out, failed));
  else {
    parallel->schwarz->type = additive ? PC_ARAS_ADDITIVE : PC_ARAS_RESTRICTED;
    PetscCall(ArasSchwarzApply(parallel->schwarz, transpose, 1, &in, &out));
  }
  if (out != x) PetscCall(ArasDecompositionToOuter(parallel->decomposition, out, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbParallelCount(ArasVbParallel parallel, ArasVbStatistics *totals)
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < parallel->decomposition->part_count; s++) {
    ArasVbContext *context = NULL;
    PC             pc;

    if (parallel->interface) ArasVbFactorsCount(&parallel->interface->factors[s], totals);
    else if (parallel->schwarz->solvers->ksps[s]) {
      PetscCall(KSPGetPC(parallel->schwarz->solvers->ksps[s], &pc));
      PetscCall(ArasVbGetContext(pc, &context));
    }
    if (context) ArasVbFactorsCount(&context->factors, totals);
  }
  if (parallel->interface && parallel->interface->coupling) {
    MatInfo info;

    PetscCall(MatGetInfo(parallel->interface->coupling, MAT_LOCAL, &info));
    totals->entries += (PetscInt64)info.nz_used;
    totals->bytes += (PetscInt64)info.nz_used * (PetscInt64)(sizeof(PetscScalar) + sizeof(PetscInt));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "ras/solvers.h"

#include "ras/direct.h"
#include "ras/robin.h"
#include "sparse/route.h"
#include "sparse/submatrix.h"

/* From so many rows on, the solves wait on memory, and halving the factors pays. */
enum { LARGE_SUBDOMAIN = 8000 };

PetscErrorCode ArasSolversCreate(ArasDecomposition decomposition, const ArasSolverSettings *settings,
                                 ArasSolvers *solvers)
{
  const PetscInt count = decomposition->part_count;
  ArasSolvers    made;

  PetscFunctionBegin;
  PetscCall(PetscNew(&made));
  *solvers            = made;
  made->decomposition = decomposition;
  made->settings      = *settings;
  PetscCall(PetscCalloc5(count, &made->matrices, count, &made->ksps, count, &made->in, count, &made->out, count,
                         &made->replaced));
  for (PetscInt s = 0; s < count; s++) {
    const PetscInt size = decomposition->parts[s].size;

    if (decomposition->group_size > 1) {
      PetscCall(VecCreateMPIWithArray(decomposition->group, 1, size, PETSC_DETERMINE, NULL, &made->in[s]));
      PetscCall(VecCreateMPIWithArray(decomposition->group, 1, size, PETSC_DETERMINE, NULL, &made->out[s]));
    } else {
      PetscCall(VecCreateSeqWithArray(decomposition->group, 1, size, NULL, &made->in[s]));
      PetscCall(VecCreateSeqWithArray(decomposition->group, 1, size, NULL, &made->out[s]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolversDestroy(ArasSolvers *solvers)
{
  const ArasSolvers old = *solvers;

  PetscFunctionBegin;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt s = 0; s < old->decomposition->part_count; s++) {
    PetscCall(KSPDestroy(&old->ksps[s]));
    PetscCall(MatDestroy(&old->matrices[s]));
    PetscCall(VecDestroy(&old->in[s]));
    PetscCall(VecDestroy(&old->out[s]));
  }
  PetscCall(PetscFree5(old->matrices, old->ksps, old->in, old->out, old->replaced));
  PetscCall(PetscFree(*solvers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsEmpty(ArasSolvers solvers, PetscInt part, PetscBool *empty)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetSize(solvers->in[part], &rows));
  *empty = (PetscBool)(rows == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeMatrices(ArasSolvers solvers, Mat matrix)
{
  const ArasDecomposition   decomposition = solvers->decomposition;
  const ArasSolverSettings *settings      = &solvers->settings;
  PetscInt                  block_size    = settings->block_size;
  IS                       *rows;

  PetscFunctionBegin;
  if (decomposition->whole) {
    PetscCall(PetscObjectReference((PetscObject)matrix));
    PetscCall(MatDestroy(&solvers->matrices[0]));
    solvers->matrices[0] = matrix;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (settings->make_operator) {
    for (PetscInt s = 0; s < decomposition->part_count; s++)
      PetscCall(settings->make_operator(decomposition->parts[s].subdomain, decomposition->parts[s].rows,
                                        &solvers->matrices[s], settings->operator_context));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (block_size < 1) PetscCall(MatGetBlockSize(matrix, &block_size));
  PetscCall(PetscMalloc1(decomposition->part_count, &rows));
  for (PetscInt s = 0; s < decomposition->part_count; s++) rows[s] = decomposition->parts[s].rows;
  PetscCall(ArasSubmatrices(matrix, block_size, decomposition->part_count, rows, solvers->matrices));
  PetscCall(PetscFree(rows));
  for (PetscInt s = 0; s < decomposition->part_count; s++)
    PetscCall(MatPropagateSymmetryOptions(matrix, solvers->matrices[s]));
  if (settings->robin != 0.0)
    PetscCall(ArasAddRobin(decomposition, matrix, block_size, settings->robin, solvers->matrices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(ArasSolvers solvers, PetscInt part)
{
  const ArasSolverSettings *settings = &solvers->settings;
  KSP *const                ksp      = &solvers->ksps[part];

  PetscFunctionBegin;
  PetscCall(ArasDirectSolverCreate(solvers->matrices[part], settings->parent,
                                   settings->prefix ? settings->prefix : "sub_", ksp));
  if (settings->rough && solvers->decomposition->subdomains > 1 &&
      solvers->decomposition->parts[part].size >= LARGE_SUBDOMAIN) {
    PC pc;

    PetscCall(KSPGetPC(*ksp, &pc));
    PetscCall(PCFrontalSetPrecision(pc, PC_FRONTAL_SINGLE));
  }
  if (settings->configure)
    PetscCall(settings->configure(solvers->decomposition->parts[part].subdomain, *ksp, settings->configure_context));
  PetscCall(ArasDirectSolverSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets a solver up, and tells the whole group whether that failed. */
static PetscErrorCode Factor(KSP ksp, PCFailedReason *failure)
{
  PC  pc;
  int reason;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetFailedReason(pc, PC_NOERROR));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  PetscCall(PCGetFailedReasonRank(pc, failure));
  reason = *failure == PC_SETUP_ERROR ? PC_SUBPC_ERROR : (int)*failure;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &reason, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)ksp)));
  *failure = (PCFailedReason)reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpPart(ArasSolvers solvers, PetscInt part, PCFailedReason *failure)
{
  const Mat matrix = solvers->matrices[part];
  PetscBool empty  = PETSC_FALSE;

  PetscFunctionBegin;
  *failure = PC_NOERROR;
  if (!solvers->ksps[part]) PetscCall(CreateSolver(solvers, part));
  PetscCall(IsEmpty(solvers, part, &empty));
  if (empty) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPSetOperators(solvers->ksps[part], matrix, matrix));
  /* The caller's own matrix may change in place, and the factors must follow only when they are asked to. */
  if (solvers->decomposition->whole) PetscCall(KSPSetReusePreconditioner(solvers->ksps[part], PETSC_FALSE));
  PetscCall(Factor(solvers->ksps[part], failure));
  if (solvers->decomposition->whole) PetscCall(KSPSetReusePreconditioner(solvers->ksps[part], PETSC_TRUE));
  if (!*failure || solvers->settings.give_up || solvers->settings.make_operator) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasDirectSolverRestore(solvers->ksps[part]));
  PetscCall(Factor(solvers->ksps[part], failure));
  solvers->replaced[part] = (PetscBool)(*failure == PC_NOERROR);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolversEstimate(ArasSolvers solvers, Mat matrix, PCFrontalInfo *busiest)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(MakeMatrices(solvers, matrix));
  if (!solvers->ksps[0]) PetscCall(CreateSolver(solvers, 0));
  PetscCall(KSPGetPC(solvers->ksps[0], &pc));
  PetscCall(ArasPhaseBegin(solvers->settings.clock, ARAS_PHASE_FACTOR));
  PetscCall(PCFrontalEstimate(pc, busiest));
  PetscCall(ArasPhaseEnd(solvers->settings.clock, ARAS_PHASE_FACTOR));
  PetscCall(PCFrontalGetBusiestInfo(pc, busiest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolversSetUp(ArasSolvers solvers, Mat matrix)
{
  ArasClock *const clock = solvers->settings.clock;
  int              worst = PC_NOERROR;

  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(clock, ARAS_PHASE_EXTRACT));
  PetscCall(MakeMatrices(solvers, matrix));
  PetscCall(ArasPhaseEnd(clock, ARAS_PHASE_EXTRACT));
  PetscCall(ArasPhaseBegin(clock, ARAS_PHASE_FACTOR));
  for (PetscInt s = 0; s < solvers->decomposition->part_count; s++) {
    PCFailedReason failure;

    PetscCall(SetUpPart(solvers, s, &failure));
    worst = PetscMax(worst, (int)failure);
  }
  PetscCall(ArasPhaseEnd(clock, ARAS_PHASE_FACTOR));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &worst, 1, MPI_INT, MPI_MAX, solvers->decomposition->comm));
  solvers->failure = (PCFailedReason)worst;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOne(ArasSolvers solvers, PetscInt part, PetscBool transpose, const PetscScalar b[],
                               PetscScalar x[])
{
  const Vec in = solvers->in[part], out = solvers->out[part];

  PetscFunctionBegin;
  PetscCall(VecPlaceArray(in, b));
  PetscCall(VecPlaceArray(out, x));
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(solvers->ksps[part], in, out));
  PetscCall(VecResetArray(in));
  PetscCall(VecResetArray(out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The columns are copied side by side, since not every factorisation honours a leading dimension. */
static PetscErrorCode SolveBlock(ArasSolvers solvers, PetscInt part, PetscInt count, size_t stride,
                                 const PetscScalar b[], PetscScalar x[])
{
  const MPI_Comm group = solvers->decomposition->group;
  const PetscInt size  = solvers->decomposition->parts[part].size;
  PetscScalar   *packed_b, *packed_x;
  Mat            in, out;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2((size_t)size * count + 1, &packed_b, (size_t)size * count + 1, &packed_x));
  for (PetscInt j = 0; j < count; j++) PetscCall(PetscArraycpy(packed_b + (size_t)j * size, b + j * stride, size));
  PetscCall(MatCreateDense(group, size, PETSC_DECIDE, PETSC_DETERMINE, count, packed_b, &in));
  PetscCall(MatCreateDense(group, size, PETSC_DECIDE, PETSC_DETERMINE, count, packed_x, &out));
  PetscCall(KSPMatSolve(solvers->ksps[part], in, out));
  for (PetscInt j = 0; j < count; j++) PetscCall(PetscArraycpy(x + j * stride, packed_x + (size_t)j * size, size));
  PetscCall(MatDestroy(&in));
  PetscCall(MatDestroy(&out));
  PetscCall(PetscFree2(packed_b, packed_x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolversSolve(ArasSolvers solvers, PetscInt part, PetscBool transpose, PetscInt count,
                                PetscInt stride, const PetscScalar b[], PetscScalar x[])
{
  KSPConvergedReason reason;
  PetscBool          empty = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(IsEmpty(solvers, part, &empty));
  if (empty) PetscFunctionReturn(PETSC_SUCCESS);
  if (count > 1 && !transpose) {
    PetscCall(SolveBlock(solvers, part, count, stride, b, x));
  } else {
    for (size_t j = 0; j < (size_t)count; j++)
      PetscCall(SolveOne(solvers, part, transpose, b + j * stride, x + j * stride));
  }
  PetscCall(KSPGetConvergedReason(solvers->ksps[part], &reason));
  if (reason >= 0 || reason == KSP_DIVERGED_ITS) PetscFunctionReturn(PETSC_SUCCESS);
  solvers->failure = PC_SUBPC_ERROR;
  for (size_t j = 0; j < (size_t)count; j++)
    for (PetscInt i = 0; i < solvers->decomposition->parts[part].size; i++) x[i + j * stride] = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolversDescribe(ArasSolvers solvers, const ArasRecorder *recorder)
{
  const ArasDecomposition decomposition = solvers->decomposition;
  const char *const keys[]   = {"replaced_subdomain_solvers", "repaired_pivots", "shifted_subdomains", "factor_bytes"};
  PetscInt64        totals[] = {0, 0, 0, 0};
  PetscMPIInt       group_rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(decomposition->group, &group_rank));
  for (PetscInt s = 0; s < decomposition->part_count && group_rank == 0 && solvers->ksps[s]; s++) {
    PCFrontalInfo info;

    PetscCall(ArasDirectSolverGetInfo(solvers->ksps[s], &info));
    totals[0] += solvers->replaced[s];
    totals[1] += info.repaired_pivots;
    totals[2] += info.shift != 0;
    totals[3] += info.bytes;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, totals, 4, MPIU_INT64, MPI_SUM, decomposition->comm));
  for (int k = 0; k < 4; k++) PetscCall(recorder->integer(recorder->context, keys[k], totals[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolversView(ArasSolvers solvers, PetscViewer viewer)
{
  const ArasDecomposition decomposition = solvers->decomposition;
  PetscViewer             group_viewer;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "solver of the first subdomain:\n"));
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(PetscViewerGetSubViewer(viewer, decomposition->group, &group_viewer));
  if (decomposition->part_count > 0 && decomposition->parts[0].subdomain == 0 && solvers->ksps[0])
    PetscCall(KSPView(solvers->ksps[0], group_viewer));
  PetscCall(PetscViewerRestoreSubViewer(viewer, decomposition->group, &group_viewer));
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscCall(PetscViewerFlush(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* GCRO-DR(m, k): GMRES that keeps k approximate eigenvectors from cycle to cycle and from system to system.

   With B the preconditioned operator, U the recycled vectors and C = B U orthonormal, a cycle takes m - k steps of
   Arnoldi's method on (I - C C^H) B, and makes the residual least over the span of U and of the new basis. The harmonic
   Ritz vectors of that space whose values are nearest 0 become the next U.

   Parks, de Sturler, Mackey, Johnson and Maiti, "Recycling Krylov subspaces for sequences of linear systems", 2006.
   Jolivet and Tournier, "Block iterative methods and recycling for improved scalability of linear solvers", 2016.

   The last cycle of a solve refreshes the recycled vectors only when another solve comes to use them. */
#include "krylov/gcrodr.h"

#include <aras/pcaras.h>
#include <petsc/private/pcimpl.h>

PetscInt ArasGcrodrRecycle(const ArasGcrodr *gcrodr)
{
  return gcrodr->recycle == PETSC_DECIDE ? PetscMin(10, gcrodr->krylov.restart / 3) : gcrodr->recycle;
}

PetscErrorCode ArasGcrodrGetSide(KSP ksp, ArasSide *side)
{
  const ArasGcrodr *gcrodr   = ksp->data;
  PetscBool         flexible = gcrodr->variant == KSP_GCRODR_VARIANT_FLEXIBLE ? PETSC_TRUE : PETSC_FALSE;
  PCSide            chosen;

  PetscFunctionBegin;
  *side = ARAS_SIDE_RIGHT;
  PetscCall(KSPGetPCSide(ksp, &chosen));
  PetscCheck(!flexible || chosen != PC_LEFT, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "Flexible GCRO-DR preconditions on the right: drop -ksp_pc_side left or -ksp_gcrodr_variant flexible");
  if (gcrodr->variant == KSP_GCRODR_VARIANT_AUTO && !gcrodr->side_given)
    PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp->pc, &flexible, PCARAS, PCSHELL, ""));
  if (chosen == PC_LEFT) *side = ARAS_SIDE_LEFT;
  else if (flexible) *side = ARAS_SIDE_FLEXIBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- A cycle ---- */

static PetscErrorCode RefreshRelations(ArasGcrodr *gcrodr, PetscInt count, ArasArnoldi *const relations[])
{
  const ArasRefresh refresh = {gcrodr->wanted, gcrodr->strategy == KSP_GCRODR_STRATEGY_A ? PETSC_TRUE : PETSC_FALSE};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count && gcrodr->frozen; i++)
    if (relations[i]->recycled > 0) ArasArnoldiTruncate(relations[i], relations[i]->recycled);
  PetscCall(ArasRecycledRefresh(count, relations, refresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refresh(ArasKrylov *krylov)
{
  PetscFunctionBegin;
  PetscCall(RefreshRelations((ArasGcrodr *)krylov, krylov->cycle.relation_count, krylov->cycle.relations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many pending vectors each live relation would extend, and their total: 0 if one has no room for its own. */
static PetscErrorCode Plan(ArasKrylov *krylov, PetscInt widths[], PetscInt *total)
{
  const ArasCycle *cycle     = &krylov->cycle;
  const PetscReal  threshold = ArasKrylovThreshold(krylov);

  PetscFunctionBegin;
  *total = 0;
  for (PetscInt i = 0; i < cycle->relation_count; i++) {
    ArasArnoldi *a = cycle->relations[i];

    PetscCall(ArasArnoldiSelect(a, cycle->weights + i, threshold, &widths[i]));
    *total += widths[i];
    if (a->columns + widths[i] <= a->room.dimension) continue;
    *total = 0;
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the operator to one pending vector of each relation that has a width, all in one block. */
static PetscErrorCode ApplySideBySide(ArasKrylov *krylov, const PetscInt widths[], PetscInt total)
{
  const ArasCycle *cycle = &krylov->cycle;
  ArasOperator    *op    = &krylov->op;
  PetscScalar     *x = krylov->columns.work[0], *y = krylov->columns.work[1];

  PetscFunctionBegin;
  for (PetscInt i = 0, j = 0; i < cycle->relation_count; j += widths[i++]) {
    const ArasArnoldi *a = cycle->relations[i];

    if (widths[i]) PetscCall(PetscArraycpy(ArasColumn(op, x, j), ArasBasisColumn(a, a->columns), op->rows));
  }
  PetscCall(ArasOperatorApply(op, total, x, NULL, y));
  for (PetscInt i = 0, j = 0; i < cycle->relation_count; j += widths[i++]) {
    const ArasArnoldi *a = cycle->relations[i];

    if (widths[i]) PetscCall(PetscArraycpy(ArasBasisColumn(a, a->size), ArasColumn(op, y, j), op->rows));
    if (widths[i] && a->preconditioned)
      PetscCall(PetscArraycpy(ArasColumn(op, a->preconditioned, a->columns), ArasColumn(op, op->between, j), op->rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyInPlace(ArasArnoldi *a, PetscInt width)
{
  PetscScalar *between = a->preconditioned ? ArasColumn(a->op, a->preconditioned, a->columns) : NULL;

  PetscFunctionBegin;
  PetscCall(ArasOperatorApply(a->op, width, ArasBasisColumn(a, a->columns), between, ArasBasisColumn(a, a->size)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(ArasKrylov *krylov, const PetscInt widths[], PetscInt total)
{
  ArasCycle *cycle = &krylov->cycle;

  PetscFunctionBegin;
  if (cycle->relation_count == 1) PetscCall(ApplyInPlace(cycle->relations[0], total));
  else PetscCall(ApplySideBySide(krylov, widths, total));
  for (PetscInt i = 0; i < cycle->relation_count; i++) {
    ArasArnoldi *a = cycle->relations[i];

    if (widths[i]) PetscCall(ArasCandidatesOpen(a, widths[i], a->columns - a->latest));
  }
  PetscCall(ArasCandidatesOrthogonalize(cycle->relation_count, cycle->relations));
  for (PetscInt i = 0; i < cycle->relation_count; i++) {
    ArasArnoldi *a        = cycle->relations[i];
    PetscBool    accepted = PETSC_TRUE;

    if (!widths[i]) continue;
    if (!a->candidates.finite) cycle->finite = PETSC_FALSE;
    else PetscCall(ArasArnoldiAppend(a, widths[i], a->candidates.rank, a->candidates.coefficients, &accepted));
    if (!accepted) cycle->broken = PETSC_TRUE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cycle(ArasKrylov *krylov)
{
  PetscInt *widths, total;
  PetscBool stop = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(krylov->cycle.relation_count, &widths));
  while (!stop) {
    PetscCall(Plan(krylov, widths, &total));
    if (total == 0) break;
    PetscCall(ArasKrylovMonitor(krylov));
    PetscCall(Step(krylov, widths, total));
    PetscCall(ArasKrylovAdvance(krylov, &stop));
  }
  PetscCall(PetscFree(widths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const ArasKrylovMethod ARAS_GCRODR_METHOD = {Refresh, Cycle};

/* ---- From one solve to the next ---- */

/* The flexible form's images depend on the matrix alone. */
static PetscErrorCode TakeFingerprint(KSP ksp, ArasSide side, ArasFingerprint *print)
{
  const PC pc = ksp->pc;
  PetscInt coarse_size;

  PetscFunctionBegin;
  *print = (ArasFingerprint){.transposed = ksp->transpose_solve};
  PetscCall(PetscObjectGetId((PetscObject)pc->mat, &print->matrix));
  PetscCall(PetscObjectStateGet((PetscObject)pc->mat, &print->matrix_state));
  if (side == ARAS_SIDE_FLEXIBLE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetId((PetscObject)pc, &print->pc));
  PetscCall(PetscObjectStateGet((PetscObject)pc, &print->pc_state));
  PetscCall(PetscObjectGetId((PetscObject)pc->pmat, &print->pc_matrix));
  PetscCall(PCArasGetCoarseSize(pc, &coarse_size));
  PetscCall(PetscStrncpy(print->pc_type, ((PetscObject)pc)->type_name, sizeof print->pc_type));
  print->pc_matrix_state = pc->matstate;
  print->coarse_size     = coarse_size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The room for `width` right-hand sides in one relation, and how many recycled vectors it should keep. */
static ArasArnoldiRoom RoomFor(const ArasGcrodr *gcrodr, PetscInt width, PetscInt *wanted)
{
  const PetscInt64 restart = gcrodr->krylov.restart,
                   limit   = PetscMax(gcrodr->basis_limit, PetscMax(restart, 2 * width));
  const PetscInt dimension = (PetscInt)PetscMin(restart * width, limit);

  *wanted = PetscMin((PetscInt)((PetscInt64)dimension * ArasGcrodrRecycle(gcrodr) / restart), dimension - width);
  return (ArasArnoldiRoom){dimension, width, *wanted > 0 ? PetscMin(*wanted + 1, dimension - width) : 0, 0};
}

/* Makes `count` relations with the given room. New ones inherit the recycled vectors of the old. */
static PetscErrorCode Reshape(ArasKrylov *krylov, PetscInt count, ArasArnoldiRoom room)
{
  ArasArnoldi **relations;

  PetscFunctionBegin;
  if (count == krylov->relation_count && memcmp(&room, &krylov->relations[0]->room, sizeof room) == 0)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &relations));
  for (PetscInt i = 0; i < count; i++) {
    const ArasArnoldi *parent = krylov->relation_count > 0 ? krylov->relations[i % krylov->relation_count] : NULL;

    PetscCall(ArasArnoldiCreate(&krylov->op, room, parent, &relations[i]));
  }
  PetscCall(ArasKrylovForget(krylov));
  krylov->relations      = relations;
  krylov->relation_count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the images as stale if the system has changed since the latest solve. */
static PetscErrorCode FollowSystem(ArasGcrodr *gcrodr)
{
  ArasKrylov     *krylov = &gcrodr->krylov;
  ArasFingerprint print;
  PetscBool       changed;

  PetscFunctionBegin;
  PetscCall(TakeFingerprint(krylov->op.ksp, krylov->op.side, &print));
  changed = memcmp(&print, &gcrodr->fingerprint, sizeof print) != 0 ? PETSC_TRUE : PETSC_FALSE;
  for (PetscInt i = 0; i < krylov->relation_count && changed; i++) krylov->relations[i]->stale = PETSC_TRUE;
  PetscCall(RefreshRelations(gcrodr, krylov->relation_count, krylov->relations));
  if (changed && krylov->relation_count > 0 && gcrodr->wanted > 0) gcrodr->rebuilds++;
  gcrodr->frozen      = gcrodr->same_system && !changed && krylov->relation_count > 0 ? PETSC_TRUE : PETSC_FALSE;
  gcrodr->fingerprint = print;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Readies the operator and the relations for batches of at most `width` columns. */
static PetscErrorCode Prepare(KSP ksp, ArasSide side, PetscInt width)
{
  ArasGcrodr     *gcrodr = ksp->data;
  ArasKrylov     *krylov = &gcrodr->krylov;
  const PetscBool block  = gcrodr->mode == KSP_GCRODR_BLOCK ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  PetscCheck(ArasGcrodrRecycle(gcrodr) < krylov->restart, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_OUTOFRANGE,
             "-ksp_gcrodr_recycle %" PetscInt_FMT " leaves no room in a restart length of %" PetscInt_FMT
             ": lower it, or raise -ksp_gmres_restart",
             gcrodr->recycle, krylov->restart);
  PetscCall(ArasKrylovUpdatePreconditioner(ksp));
  if (side != krylov->op.side) PetscCall(ArasKrylovForget(krylov));
  PetscCall(ArasOperatorBegin(&krylov->op, ksp, side, width, NULL));
  PetscCall(FollowSystem(gcrodr));
  PetscCall(Reshape(krylov, block ? 1 : width, RoomFor(gcrodr, block ? width : 1, &gcrodr->wanted)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasGcrodrSolve(KSP ksp)
{
  ArasKrylov *krylov = ksp->data;
  ArasSide    side;

  PetscFunctionBegin;
  PetscCall(ArasGcrodrGetSide(ksp, &side));
  PetscCall(Prepare(ksp, side, 1));
  PetscCall(ArasKrylovSolveVector(krylov));
  PetscCall(ArasOperatorEnd(&krylov->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for batches of `width` columns in turn. The iterations add up, and the first failure gives the reason. */
static PetscErrorCode SolveBatches(KSP ksp, ArasColumns all, PetscInt width)
{
  ArasGcrodr        *gcrodr     = ksp->data;
  KSPConvergedReason reason     = KSP_CONVERGED_ATOL;
  PetscInt           iterations = 0;

  PetscFunctionBegin;
  for (PetscInt first = 0; first < all.count; first += width) {
    ArasColumns batch = all;

    batch.count = PetscMin(width, all.count - first);
    batch.b += (size_t)first * all.ldb;
    batch.x += (size_t)first * all.ldx;
    if (first > 0) PetscCall(FollowSystem(gcrodr));
    PetscCall(ArasKrylovSolve(&gcrodr->krylov, batch, PETSC_TRUE));
    iterations += ksp->its;
    if (reason > 0) reason = ksp->reason;
  }
  ksp->reason = reason;
  ksp->its    = iterations;
  ksp->totalits += iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasGcrodrMatSolve(KSP ksp, Mat b, Mat x)
{
  ArasGcrodr    *gcrodr = ksp->data;
  const MPI_Comm comm   = PetscObjectComm((PetscObject)ksp);
  ArasColumns    all    = {0};
  PetscInt       batches, width;
  ArasSide       side;

  PetscFunctionBegin;
  PetscCheck(!ksp->dscale, comm, PETSC_ERR_SUP,
             "KSPMatSolve() does not scale its right-hand sides: drop -ksp_diagonal_scale");
  /* Before 3.19 there is no transposed block solve, and the flag is left over from KSPSolveTranspose(). */
  if (PETSC_VERSION_LT(3, 19, 0)) ksp->transpose_solve = PETSC_FALSE;
  if (ksp->res_hist_reset) ksp->res_hist_len = 0;
  PetscCall(MatGetSize(b, NULL, &all.count));
  batches = PetscMax((all.count + gcrodr->width - 1) / gcrodr->width, 1);
  width   = PetscMax((all.count + batches - 1) / batches, 1);
  PetscCall(ArasGcrodrGetSide(ksp, &side));
  PetscCall(PCArasSetLearning(ksp->pc, side == ARAS_SIDE_FLEXIBLE ? PETSC_TRUE : PETSC_FALSE));
  PetscCall(Prepare(ksp, side, width));
  PetscCall(MatDenseGetLDA(b, &all.ldb));
  PetscCall(MatDenseGetLDA(x, &all.ldx));
  PetscCall(MatDenseGetArrayRead(b, &all.b));
  PetscCall(MatDenseGetArray(x, &all.x));
  PetscCall(SolveBatches(ksp, all, width));
  PetscCall(MatDenseRestoreArray(x, &all.x));
  PetscCall(MatDenseRestoreArrayRead(b, &all.b));
  PetscCall(ArasOperatorEnd(&gcrodr->krylov.op));
  PetscCall(PCArasSetLearning(ksp->pc, PETSC_FALSE));
  PetscCheck(!ksp->errorifnotconverged || ksp->reason > 0, comm, PETSC_ERR_NOT_CONVERGED,
             "KSPMatSolve() has not converged, reason %s", KSPConvergedReasons[ksp->reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

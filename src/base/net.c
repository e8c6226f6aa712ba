#include "base/net.h"

#include <petsc/private/kspimpl.h>

#define OWN_SOLVE "ArasNetOwnSolve_C"
#define STAND_IN  "ArasNetStandIn_C"

typedef PetscErrorCode Solve(KSP ksp);

enum { MOST_RESUMPTIONS = 8 };

/* No method is blamed for a relative residual under this, which is rounding on most systems. */
static const PetscReal ROUNDING = 5e5 * PETSC_MACHINE_EPSILON;

/* The noise of an operator excuses a residual of this many times its size, but not one near the right-hand side's. */
static const PetscReal NOISE_MARGIN = 10, MOST_NOISE = 0.1;

/* Dirichlet rows hide the others once they outweigh them by this factor. */
static const PetscReal HIDING = 1e6;

static PetscErrorCode StopAtTarget(KSP ksp, PETSC_UNUSED PetscInt step, PetscReal norm, KSPConvergedReason *reason,
                                   void *target)
{
  ksp->ttol = *(const PetscReal *)target;
  *reason   = norm <= ksp->ttol ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  if (PetscIsInfOrNanReal(norm)) *reason = KSP_DIVERGED_NANORINF;
  return PETSC_SUCCESS;
}

static PetscErrorCode RunMethod(KSP ksp)
{
  PetscContainer container;
  ArasStandIn   *stand_in;
  void          *context;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)ksp, STAND_IN, (PetscObject *)&container));
  if (!container) PetscFunctionReturn(ksp->ops->solve(ksp));
  PetscCall(PetscObjectQueryFunction((PetscObject)container, STAND_IN, &stand_in));
  PetscCall(PetscContainerGetPointer(container, &context));
  PetscCall(stand_in(ksp, context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the method again within what is left of its steps, until its own norm is at the target. With a target of 0 the
   caller's test decides. */
static PetscErrorCode Resume(KSP ksp, PetscBool from_zero, PetscReal target)
{
  const struct _p_KSP before = *ksp;
  PetscErrorCode      error;

  PetscFunctionBegin;
  if (target > 0) {
    ksp->converged = StopAtTarget;
    ksp->cnvP      = &target;
  }
  ksp->guess_zero = from_zero;
  ksp->max_it -= before.its;
  ksp->reason = KSP_CONVERGED_ITERATING;
  error       = RunMethod(ksp);
  ksp->its += before.its;
  ksp->converged  = before.converged;
  ksp->cnvP       = before.cnvP;
  ksp->guess_zero = before.guess_zero;
  ksp->max_it     = before.max_it;
  ksp->ttol       = before.ttol;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(KSP ksp, Mat matrix, Vec x, Vec r)
{
  PetscFunctionBegin;
  PetscCall(KSP_MatMult(ksp, matrix, x, r));
  PetscCall(VecAYPX(r, -1, ksp->vec_rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Left preconditioning solves a singular system in the sense of least squares, so that part of r is not held against
   it. */
static PetscErrorCode TrueNorm(KSP ksp, Mat matrix, Vec r, PetscReal *norm)
{
  MatNullSpace null_space = NULL;

  PetscFunctionBegin;
  PetscCall(Residual(ksp, matrix, ksp->vec_sol, r));
  if (ksp->normtype != KSP_NORM_UNPRECONDITIONED) PetscCall(MatGetNullSpace(matrix, &null_space));
  if (null_space) PetscCall(MatNullSpaceRemove(null_space, r));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far A x is from A x1 + A x2 for x = x1 + x2. An operator that takes finite differences, or holds an inner solve,
   cannot show a residual below that. A stored matrix is linear to rounding. */
static PetscErrorCode MeasureNoise(KSP ksp, Mat matrix, Vec r, PetscReal *noise)
{
  PetscBool stored;
  Vec       part, product;

  PetscFunctionBegin;
  *noise = 0;
  PetscCall(MatHasOperation(matrix, MATOP_GET_ROW, &stored));
  if (stored) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(ksp->vec_sol, &part));
  PetscCall(VecDuplicate(r, &product));
  PetscCall(KSP_MatMult(ksp, matrix, ksp->vec_sol, r));
  PetscCall(VecSetRandom(part, NULL));
  PetscCall(VecPointwiseMult(part, part, ksp->vec_sol));
  for (int n = 0; n < 2; n++) {
    if (n > 0) PetscCall(VecAYPX(part, -1, ksp->vec_sol));
    PetscCall(KSP_MatMult(ksp, matrix, part, product));
    PetscCall(VecAXPY(r, -1, product));
  }
  PetscCall(VecNorm(r, NORM_2, noise));
  PetscCall(VecDestroy(&part));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the test claimed of the true residual, and the multiples of that from which to go on and to report failure. */
typedef struct {
  PetscReal norm, go_on, fail;
} Claim;

static Claim ReadClaim(KSP ksp, PetscReal rhs_norm)
{
  const PetscBool usual = (PetscBool)(ksp->converged == KSPConvergedDefault);

  if (ksp->normtype == KSP_NORM_UNPRECONDITIONED && usual) return (Claim){PetscMax(ksp->ttol, ksp->rnorm), 1, 10};
  if (ksp->normtype == KSP_NORM_UNPRECONDITIONED)
    return (Claim){PetscMax(PetscMax(ksp->rtol * rhs_norm, ksp->abstol), ksp->rnorm), 10, 10};
  if (usual && ksp->rnorm0 > 0 && rhs_norm > 0)
    return (Claim){PetscMax(ksp->ttol, ksp->rnorm) / ksp->rnorm0 * rhs_norm, 100, 1000};
  return (Claim){PETSC_INFINITY, 1, 1};
}

static PetscErrorCode HoldToClaim(KSP ksp, Mat matrix, PetscReal rhs_norm, Vec r)
{
  const KSPConvergedReason claimed = ksp->reason;
  const Claim              claim   = ReadClaim(ksp, rhs_norm);
  const PetscReal          enough  = PetscMax(claim.go_on * claim.norm, 100 * PETSC_MACHINE_EPSILON * rhs_norm);
  PetscReal                norm = 0, previous = PETSC_INFINITY, noise = 0;

  PetscFunctionBegin;
  PetscCall(TrueNorm(ksp, matrix, r, &norm));
  if (norm > enough) PetscCall(MeasureNoise(ksp, matrix, r, &noise));
  if (norm <= NOISE_MARGIN * noise && norm <= MOST_NOISE * rhs_norm) PetscFunctionReturn(PETSC_SUCCESS);
  for (int round = 0; round < MOST_RESUMPTIONS && norm > enough && norm < previous / 2; round++) {
    PetscReal target = ksp->converged == KSPConvergedDefault ? claim.norm : 0;

    if (ksp->reason < 0 || ksp->its >= ksp->max_it) break;
    if (ksp->normtype != KSP_NORM_UNPRECONDITIONED) target = ksp->rnorm * 10 * claim.norm / norm;
    PetscCall(PetscInfo(ksp, "The true residual is %g where the test claimed %g\n", (double)norm, (double)claim.norm));
    PetscCall(Resume(ksp, PETSC_FALSE, target));
    previous = norm;
    PetscCall(TrueNorm(ksp, matrix, r, &norm));
  }
  if (norm <= PetscMax(claim.fail * claim.norm, ROUNDING * rhs_norm)) ksp->reason = claimed;
  else if (ksp->reason > 0) ksp->reason = ksp->its >= ksp->max_it ? KSP_DIVERGED_ITS : KSP_DIVERGED_BREAKDOWN;
  if (ksp->reason < 0 && ksp->normtype == KSP_NORM_UNPRECONDITIONED) ksp->rnorm = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the diagonal into 0 on Dirichlet rows, those in which nothing else counts, and 1 on the others. */
static PetscErrorCode MarkFreeRows(KSP ksp, Mat matrix, Vec diagonal, Vec probe, Vec product)
{
  const PetscScalar *sum, *x;
  PetscScalar       *entries;
  PetscInt           size;

  PetscFunctionBegin;
  PetscCall(VecSetRandom(probe, NULL));
  PetscCall(VecShift(probe, 1));
  PetscCall(KSP_MatMult(ksp, matrix, probe, product));
  PetscCall(VecGetLocalSize(diagonal, &size));
  PetscCall(VecGetArray(diagonal, &entries));
  PetscCall(VecGetArrayRead(probe, &x));
  PetscCall(VecGetArrayRead(product, &sum));
  for (PetscInt i = 0; i < size; i++)
    entries[i] = PetscAbsScalar(sum[i] - entries[i] * x[i]) < PetscAbsScalar(entries[i]) / HIDING ? 0 : 1;
  PetscCall(VecRestoreArrayRead(product, &sum));
  PetscCall(VecRestoreArrayRead(probe, &x));
  PetscCall(VecRestoreArray(diagonal, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x += the solution for the residual r, to an absolute target. */
static PetscErrorCode Refine(KSP ksp, Vec r, Vec correction, PetscReal target)
{
  const Vec      b = ksp->vec_rhs, x = ksp->vec_sol;
  PetscErrorCode error;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(correction));
  ksp->vec_rhs = r;
  ksp->vec_sol = correction;
  error        = Resume(ksp, PETSC_TRUE, target);
  ksp->vec_rhs = b;
  ksp->vec_sol = x;
  PetscCall(error);
  PetscCall(VecAXPY(x, 1, correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the Dirichlet values moved to the right-hand side, the free rows are a system of their own. */
static PetscErrorCode SolveFreeRows(KSP ksp, Mat matrix, PetscReal rhs_norm, Vec r, Vec free_rows)
{
  PetscReal load, norm;
  Vec       values, product;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(r, &values));
  PetscCall(VecDuplicate(r, &product));
  PetscCall(MarkFreeRows(ksp, matrix, free_rows, values, product));
  PetscCall(VecPointwiseMult(values, free_rows, ksp->vec_sol));
  PetscCall(VecAYPX(values, -1, ksp->vec_sol));
  PetscCall(Residual(ksp, matrix, values, product));
  PetscCall(VecPointwiseMult(product, product, free_rows));
  PetscCall(VecPointwiseMult(r, r, free_rows));
  PetscCall(VecNorm(product, NORM_2, &load));
  PetscCall(VecNorm(r, NORM_2, &norm));
  const PetscReal target = PetscMax(PetscMax(ksp->rtol, ROUNDING) * load, ksp->abstol);

  if (load > 0 && rhs_norm > HIDING * load && norm > target) {
    if (ksp->its < ksp->max_it) PetscCall(Refine(ksp, r, values, target));
    else ksp->reason = KSP_DIVERGED_ITS;
  }
  PetscCall(VecDestroy(&values));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a diagonal that spans a wide range can hide rows, and that is quickly seen. */
static PetscErrorCode UncoverHiddenRows(KSP ksp, Mat matrix, PetscReal rhs_norm, Vec r)
{
  PetscReal          range[2] = {0, -PETSC_MAX_REAL};
  const PetscScalar *entries;
  PetscBool          assembled;
  PetscInt           size;
  Vec                diagonal;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &assembled, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ,
                                          MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (!assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(r, &diagonal));
  PetscCall(MatGetDiagonal(matrix, diagonal));
  PetscCall(VecGetLocalSize(diagonal, &size));
  PetscCall(VecGetArrayRead(diagonal, &entries));
  for (PetscInt i = 0; i < size; i++) {
    const PetscReal magnitude = PetscAbsScalar(entries[i]);

    range[0] = PetscMax(range[0], magnitude);
    if (magnitude > 0) range[1] = PetscMax(range[1], -magnitude);
  }
  PetscCall(VecRestoreArrayRead(diagonal, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, range, 2, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)ksp)));
  if (range[0] / HIDING > -range[1]) PetscCall(SolveFreeRows(ksp, matrix, rhs_norm, r, diagonal));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckClaim(KSP ksp, Mat matrix)
{
  const KSPConvergedReason reason = ksp->reason;
  PetscReal                rhs_norm;
  Vec                      r;

  PetscFunctionBegin;
  if (reason != KSP_CONVERGED_RTOL && reason != KSP_CONVERGED_ATOL && reason != KSP_CONVERGED_HAPPY_BREAKDOWN)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (ksp->normtype == KSP_NORM_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &rhs_norm));
  PetscCall(VecDuplicate(ksp->vec_rhs, &r));
  PetscCall(HoldToClaim(ksp, matrix, rhs_norm, r));
  if (ksp->reason > 0 && ksp->normtype == KSP_NORM_UNPRECONDITIONED && ksp->converged == KSPConvergedDefault)
    PetscCall(UncoverHiddenRows(ksp, matrix, rhs_norm, r));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc removes the null space only under left preconditioning. The guess keeps its own part of it, as there. */
static PetscErrorCode SolveOutsideNullSpace(KSP ksp, MatNullSpace null_space)
{
  Vec guess = NULL;

  PetscFunctionBegin;
  if (!ksp->guess_zero) PetscCall(VecDuplicate(ksp->vec_sol, &guess));
  if (guess) PetscCall(VecCopy(ksp->vec_sol, guess));
  PetscCall(RunMethod(ksp));
  if (guess) PetscCall(VecAXPY(ksp->vec_sol, -1, guess));
  if (ksp->reason > 0) PetscCall(MatNullSpaceRemove(null_space, ksp->vec_sol));
  if (guess) PetscCall(VecAXPY(ksp->vec_sol, 1, guess));
  PetscCall(VecDestroy(&guess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for the method's solve operation, once. */
static PetscErrorCode SolveOverNet(KSP ksp)
{
  MatNullSpace null_space = NULL;
  Solve       *own, *owner_checks;
  Mat          matrix;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, OWN_SOLVE, &own));
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, OWN_SOLVE, NULL));
  ksp->ops->solve = own;
  PetscCall(PCGetOperators(ksp->pc, &matrix, NULL));
  PetscCall((ksp->transpose_solve ? MatGetTransposeNullSpace : MatGetNullSpace)(matrix, &null_space));
  PetscCall(null_space && ksp->pc_side != PC_LEFT ? SolveOutsideNullSpace(ksp, null_space) : RunMethod(ksp));
  PetscCall(PetscObjectQueryFunction((PetscObject)ksp, ARAS_OWNER_CHECKS, &owner_checks));
  if (!owner_checks) PetscCall(CheckClaim(ksp, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasNetInstall(KSP ksp)
{
  PetscBool untested;

  PetscFunctionBegin;
  /* These test nothing, or the normal equations. */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &untested, KSPPREONLY, "none", KSPLSQR, KSPCGLS, KSPCGNE,
                                      KSPTSIRM, ""));
  PetscCall(PetscObjectCompose((PetscObject)ksp, STAND_IN, NULL));
  if (untested || ksp->ops->solve == SolveOverNet) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)ksp, OWN_SOLVE, ksp->ops->solve));
  ksp->ops->solve = SolveOverNet;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasNetSetStandIn(KSP ksp, ArasStandIn *stand_in, void *context)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, context));
  PetscCall(PetscObjectComposeFunction((PetscObject)container, STAND_IN, stand_in));
  PetscCall(PetscObjectCompose((PetscObject)ksp, STAND_IN, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

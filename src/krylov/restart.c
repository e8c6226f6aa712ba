#include "krylov/restart.h"

/* Cycles in a row that may promise more than they keep, without halving the residual. */
enum { MOST_STALLS = 5 };

typedef struct {
  PetscInt  count;
  PetscReal norm;
} Stalls;

static PetscReal WorstNorm(const ArasColumns *columns)
{
  PetscReal worst = 0;

  for (PetscInt j = 0; j < columns->count; j++) {
    if (PetscIsInfOrNanReal(columns->norms[j])) return columns->norms[j];
    worst = PetscMax(worst, columns->weights[j] * columns->norms[j]);
  }
  return worst;
}

PetscReal ArasKrylovThreshold(const ArasKrylov *krylov)
{
  const PetscReal worst = WorstNorm(&krylov->columns);

  /* A convergence test of the caller's may ask for more than the tolerances say. */
  return worst > krylov->columns.target ? krylov->columns.target : worst / 10;
}

/* The residuals, preconditioned on the left side, in work[0], and their norms. With `of_zero`, x is taken as 0. */
static PetscErrorCode FormResiduals(ArasKrylov *krylov, PetscBool of_zero)
{
  ArasColumns  *c  = &krylov->columns;
  ArasOperator *op = &krylov->op;
  PetscScalar  *r  = op->side == ARAS_SIDE_LEFT ? op->between : c->work[0];

  PetscFunctionBegin;
  if (of_zero) PetscCall(ArasDenseCopy(op->rows, c->count, c->b, c->ldb, r, op->rows));
  else {
    PetscCall(ArasDenseCopy(op->rows, c->count, c->x, c->ldx, c->work[1], op->rows));
    PetscCall(ArasOperatorMultiply(op, c->count, c->work[1], r));
    for (PetscInt j = 0; j < c->count; j++) {
      const PetscScalar *b      = c->b + (size_t)j * c->ldb;
      PetscScalar       *column = ArasColumn(op, r, j);

      for (PetscInt i = 0; i < op->rows; i++) column[i] = b[i] - column[i];
    }
  }
  if (op->side == ARAS_SIDE_LEFT) PetscCall(ArasOperatorPrecondition(op, c->count, r, c->work[0]));
  PetscCall(ArasOperatorNorms(op, c->count, c->work[0], c->norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the weights from the norms of the right-hand sides, and gives a zero column its zero solution. */
static PetscErrorCode Weigh(ArasKrylov *krylov)
{
  ArasColumns    *c    = &krylov->columns;
  const KSP       ksp  = krylov->op.ksp;
  const PetscReal rtol = PetscMax(ksp->rtol, PetscSqr(PETSC_MACHINE_EPSILON));

  PetscFunctionBegin;
  for (PetscInt j = 0; j < c->count; j++)
    if (c->norms[j] > c->norms[c->shown]) c->shown = j;
  c->target = PetscMax(rtol * c->norms[c->shown], ksp->abstol);
  for (PetscInt j = 0; j < c->count; j++) {
    c->weights[j] = c->norms[j] > 0 ? c->target / PetscMax(rtol * c->norms[j], ksp->abstol) : 1;
    if (c->norms[j] == 0) PetscCall(ArasDenseSetDiagonal(krylov->op.rows, 1, 0, c->x + (size_t)j * c->ldx, c->ldx));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FormFirstResiduals(ArasKrylov *krylov)
{
  const PetscBool zero_guess = krylov->op.ksp->guess_zero;

  PetscFunctionBegin;
  krylov->columns.weights[0] = 1;
  if (zero_guess || krylov->columns.count > 1) PetscCall(FormResiduals(krylov, PETSC_TRUE));
  if (krylov->columns.count > 1) PetscCall(Weigh(krylov));
  if (!zero_guess) PetscCall(FormResiduals(krylov, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Show(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPLogResidualHistory(ksp, ksp->rnorm));
  PetscCall(KSPMonitor(ksp, ksp->its, ksp->rnorm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(ArasKrylov *krylov)
{
  const KSP ksp = krylov->op.ksp;

  PetscFunctionBegin;
  ksp->rnorm  = WorstNorm(&krylov->columns);
  ksp->reason = KSP_CONVERGED_ITERATING;
  PetscCall(ksp->converged(ksp, ksp->its, ksp->rnorm, &ksp->reason, ksp->cnvP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tells a failed preconditioner from other numbers that are not finite. */
static PetscErrorCode FailUnlessFinite(KSP ksp, PetscReal norm)
{
  PetscFunctionBegin;
  KSPCheckNorm(ksp, norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shows and tests the true residuals. */
static PetscErrorCode TestTrueResiduals(ArasKrylov *krylov)
{
  const KSP ksp = krylov->op.ksp;

  PetscFunctionBegin;
  ksp->rnorm = WorstNorm(&krylov->columns);
  PetscCall(FailUnlessFinite(ksp, ksp->rnorm));
  if (PetscIsInfOrNanReal(ksp->rnorm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Show(ksp));
  PetscCall(Test(krylov));
  if (!ksp->reason && ksp->rnorm == 0) ksp->reason = KSP_CONVERGED_ATOL;
  if (!ksp->reason && ksp->its >= ksp->max_it) ksp->reason = KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovMonitor(ArasKrylov *krylov)
{
  PetscFunctionBegin;
  if (krylov->cycle.steps > 0) PetscCall(Show(krylov->op.ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Estimate(ArasKrylov *krylov)
{
  const ArasCycle *cycle = &krylov->cycle;

  for (PetscInt i = 0, live = 0; i < cycle->relation_count; i++)
    for (PetscInt side = 0; side < cycle->relations[i]->sides; side++)
      krylov->columns.norms[cycle->columns[live++]] = ArasArnoldiResidual(cycle->relations[i], side);
}

PetscErrorCode ArasKrylovAdvance(ArasKrylov *krylov, PetscBool *stop)
{
  const KSP  ksp   = krylov->op.ksp;
  ArasCycle *cycle = &krylov->cycle;

  PetscFunctionBegin;
  ksp->its++;
  cycle->steps++;
  Estimate(krylov);
  PetscCall(Test(krylov));
  *stop = (PetscBool)(ksp->reason || ksp->its >= ksp->max_it);
  if (cycle->broken || !cycle->finite) *stop = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ChooseLive(ArasKrylov *krylov)
{
  const ArasColumns *c         = &krylov->columns;
  const PetscReal    threshold = ArasKrylovThreshold(krylov);
  ArasCycle         *cycle     = &krylov->cycle;

  cycle->count = cycle->relation_count = cycle->steps = 0;
  cycle->broken                                       = PETSC_FALSE;
  cycle->finite                                       = PETSC_TRUE;
  for (PetscInt j = 0; j < c->count; j++) {
    if (c->weights[j] * c->norms[j] <= threshold) continue;
    if (krylov->relation_count > 1 || cycle->count == 0)
      cycle->relations[cycle->relation_count++] = krylov->relations[krylov->relation_count > 1 ? j : 0];
    cycle->weights[cycle->count]   = c->weights[j];
    cycle->columns[cycle->count++] = j;
  }
}

/* Makes the live residuals, at length 1, the first pending vectors of their relations. */
static PetscErrorCode StartRelations(ArasKrylov *krylov)
{
  ArasCycle     *cycle = &krylov->cycle;
  const PetscInt sides = cycle->count / cycle->relation_count;
  PetscReal     *norms;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(cycle->count, &norms));
  for (PetscInt live = 0; live < cycle->count; live++) {
    ArasArnoldi       *a        = cycle->relations[live / sides];
    const PetscScalar *residual = ArasColumn(a->op, krylov->columns.work[0], cycle->columns[live]);
    PetscScalar       *start    = ArasBasisColumn(a, a->size + live % sides);
    const PetscReal    norm     = krylov->columns.norms[cycle->columns[live]];

    for (PetscInt i = 0; i < a->op->rows; i++) start[i] = residual[i] * (1 / norm);
    norms[live] = norm;
    if (live % sides == 0) PetscCall(ArasCandidatesOpen(a, sides, 0));
    if (a->size == 0 && sides == 1) a->candidates.open = PETSC_FALSE;
  }
  PetscCall(ArasCandidatesOrthogonalize(cycle->relation_count, cycle->relations));
  for (PetscInt i = 0; i < cycle->relation_count; i++)
    PetscCall(ArasArnoldiStart(cycle->relations[i], norms + i * sides));
  PetscCall(PetscFree(norms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the corrections of `count` live columns, from `first` on, to the columns of x that `targets` names. */
static PetscErrorCode Correct(ArasKrylov *krylov, PetscInt first, PetscInt count, const PetscInt targets[],
                              PetscScalar x[], PetscInt ldx)
{
  const ArasCycle *cycle       = &krylov->cycle;
  ArasOperator    *op          = &krylov->op;
  PetscScalar     *corrections = krylov->columns.work[0];

  PetscFunctionBegin;
  if (cycle->relation_count == 1) PetscCall(ArasArnoldiCorrection(cycle->relations[0], first, count, corrections));
  for (PetscInt j = 0; j < count && cycle->relation_count > 1; j++)
    PetscCall(ArasArnoldiCorrection(cycle->relations[first + j], 0, 1, ArasColumn(op, corrections, j)));
  if (op->side == ARAS_SIDE_RIGHT) {
    PetscCall(ArasOperatorPrecondition(op, count, corrections, op->between));
    corrections = op->between;
  }
  PetscCall(ArasOperatorProject(op, count, corrections));
  for (PetscInt j = 0; j < count; j++) {
    const PetscScalar *correction = ArasColumn(op, corrections, j);
    PetscScalar       *column     = x + (size_t)targets[j] * ldx;

    for (PetscInt i = 0; i < op->rows; i++) column[i] += correction[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCycle(ArasKrylov *krylov)
{
  ArasCycle *cycle = &krylov->cycle;
  PetscBool  stop;

  PetscFunctionBegin;
  ChooseLive(krylov);
  PetscCall(krylov->method.refresh(krylov));
  PetscCall(ArasRecycledRebuild(cycle->relation_count, cycle->relations));
  PetscCall(StartRelations(krylov));
  Estimate(krylov);
  cycle->open = PETSC_TRUE;
  krylov->cycles++;
  PetscCall(krylov->method.cycle(krylov));
  if (cycle->steps == 0) PetscCall(ArasKrylovAdvance(krylov, &stop)); /* the recycled vectors were enough */
  if (cycle->finite || cycle->steps > 1)
    PetscCall(Correct(krylov, 0, cycle->count, cycle->columns, krylov->columns.x, krylov->columns.ldx));
  cycle->open = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cycle fell short of its estimate. The recycled vectors are suspect first; in the end the method gives up. */
static void Stall(ArasKrylov *krylov, Stalls *stalls, PetscBool drifted)
{
  const KSP ksp = krylov->op.ksp;

  if (ksp->rnorm < stalls->norm / 2) *stalls = (Stalls){0, ksp->rnorm};
  stalls->count++;
  for (PetscInt i = 0; i < krylov->cycle.relation_count; i++) {
    ArasArnoldi *a = krylov->cycle.relations[i];

    if (stalls->count > 1) ArasArnoldiTruncate(a, 0);
    else if (drifted && a->recycled > 0) a->stale = PETSC_TRUE;
  }
  if (stalls->count == MOST_STALLS) ksp->reason = KSP_DIVERGED_BREAKDOWN;
}

static PetscErrorCode Iterate(ArasKrylov *krylov)
{
  const KSP ksp    = krylov->op.ksp;
  Stalls    stalls = {0, PETSC_MAX_REAL};

  PetscFunctionBegin;
  PetscCall(TestTrueResiduals(krylov));
  while (!ksp->reason) {
    PetscBool promised, drifted;
    PetscReal estimate;

    PetscCall(RunCycle(krylov));
    if (!krylov->cycle.finite) {
      PetscCall(FailUnlessFinite(ksp, (PetscReal)NAN));
      break;
    }
    if (ksp->reason < 0 || ksp->reason == KSP_CONVERGED_ITS) {
      PetscCall(Show(ksp));
      break;
    }
    promised = ksp->reason ? PETSC_TRUE : PETSC_FALSE;
    estimate = ksp->rnorm;
    PetscCall(FormResiduals(krylov, PETSC_FALSE));
    PetscCall(TestTrueResiduals(krylov));
    drifted = ksp->rnorm > 2 * estimate ? PETSC_TRUE : PETSC_FALSE;
    if (!ksp->reason && (promised || drifted || krylov->cycle.broken)) Stall(krylov, &stalls, drifted);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Iterates while the KSP's vectors are those of the shown column. */
static PetscErrorCode IterateBorrowing(ArasKrylov *krylov)
{
  const KSP          ksp = krylov->op.ksp;
  const ArasColumns *c   = &krylov->columns;
  const Vec          rhs = ksp->vec_rhs, solution = ksp->vec_sol;
  PetscErrorCode     error;

  PetscFunctionBegin;
  ksp->vec_rhs = ksp->work[0];
  ksp->vec_sol = ksp->work[1];
  PetscCall(ArasColumnLend(c->b + (size_t)c->shown * c->ldb, ksp->vec_rhs));
  PetscCall(ArasColumnLend(c->x + (size_t)c->shown * c->ldx, ksp->vec_sol));
  error        = Iterate(krylov);
  ksp->vec_rhs = rhs;
  ksp->vec_sol = solution;
  PetscCall(ArasColumnReturn(ksp->work[0], NULL));
  PetscCall(ArasColumnReturn(ksp->work[1], NULL));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovSolve(ArasKrylov *krylov, ArasColumns columns, PetscBool borrow)
{
  ArasColumns   *c     = &krylov->columns;
  ArasCycle     *cycle = &krylov->cycle;
  const PetscInt n     = columns.count;
  PetscErrorCode error;

  PetscFunctionBegin;
  *c                  = columns;
  krylov->op.ksp->its = 0;
  PetscCall(PetscMalloc5(n, &c->norms, n, &c->weights, n, &cycle->columns, n, &cycle->weights, n, &cycle->relations));
  PetscCall(ArasColumnsCreate(&krylov->op, n, &c->work[0]));
  PetscCall(ArasColumnsCreate(&krylov->op, n, &c->work[1]));
  error = FormFirstResiduals(krylov);
  if (!error) error = borrow ? IterateBorrowing(krylov) : Iterate(krylov);
  PetscCall(PetscFree(c->work[0]));
  PetscCall(PetscFree(c->work[1]));
  PetscCall(PetscFree5(c->norms, c->weights, cycle->columns, cycle->weights, cycle->relations));
  *c     = (ArasColumns){0};
  *cycle = (ArasCycle){0};
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveVectors(ArasKrylov *krylov, Vec b, Vec x)
{
  ArasColumns columns = {.count = 1};

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &columns.b));
  PetscCall(VecGetArray(x, &columns.x));
  PetscCall(ArasKrylovSolve(krylov, columns, PETSC_FALSE));
  PetscCall(VecRestoreArray(x, &columns.x));
  PetscCall(VecRestoreArrayRead(b, &columns.b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovSolveVector(ArasKrylov *krylov)
{
  const KSP           ksp      = krylov->op.ksp;
  const ArasPipeline *pipeline = &krylov->op.pipeline;
  Vec                 b, x;

  PetscFunctionBegin;
  if (!pipeline->matrix) {
    PetscCall(SolveVectors(krylov, ksp->vec_rhs, ksp->vec_sol));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatCreateVecs(krylov->op.matrix, &x, &b));
  PetscCall(pipeline->enter(ksp->pc, ksp->vec_rhs, b));
  PetscCall(pipeline->enter(ksp->pc, ksp->vec_sol, x));
  PetscCall(SolveVectors(krylov, b, x));
  if (ksp->reason != KSP_DIVERGED_PC_FAILED) PetscCall(pipeline->leave(ksp->pc, x, ksp->vec_sol));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The present iterate of the shown column, in the layout of the operator. */
static PetscErrorCode BuildIterate(ArasKrylov *krylov, Vec iterate)
{
  const ArasColumns *c    = &krylov->columns;
  const PetscInt     only = 0;
  PetscScalar       *x;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(iterate, &x));
  PetscCall(ArasDenseCopy(krylov->op.rows, 1, c->x + (size_t)c->shown * c->ldx, 0, x, 0));
  for (PetscInt live = 0; live < krylov->cycle.count && krylov->cycle.open; live++)
    if (krylov->cycle.columns[live] == c->shown) PetscCall(Correct(krylov, live, 1, &only, x, 0));
  PetscCall(VecRestoreArrayWrite(iterate, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasKrylovBuildSolution(KSP ksp, Vec given, Vec *result)
{
  ArasKrylov *krylov = ksp->data;
  Vec         inner;

  PetscFunctionBegin;
  PetscCheck(ksp->vec_sol, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ORDER, "There is no solution before a solve");
  if (!given && !krylov->solution) PetscCall(VecDuplicate(ksp->vec_sol, &krylov->solution));
  if (!given) given = krylov->solution;
  if (result) *result = given;
  if (krylov->columns.count == 0) PetscCall(VecCopy(ksp->vec_sol, given));
  else if (!krylov->op.pipeline.matrix) PetscCall(BuildIterate(krylov, given));
  else {
    PetscCall(VecDuplicate(krylov->op.input, &inner));
    PetscCall(BuildIterate(krylov, inner));
    PetscCall(krylov->op.pipeline.leave(ksp->pc, inner, given));
    PetscCall(VecDestroy(&inner));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "krylov/newton.h"
#include "base/types.h"
#include "dense/eigen.h"

/* Bounds on how much rounding errors may be magnified: within a run, and over the runs of a cycle. */
static const PetscReal RUN_CONDITION = 1e7, CYCLE_CONDITION = 1e12;

/* ---- Shifts ---- */

PetscErrorCode ArasShiftsReset(ArasShifts *shifts)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(shifts->shifts, shifts->couplings));
  *shifts = (ArasShifts){.scale = 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* About the factor by which a step stretches a vector, so that a long run neither overflows nor vanishes. */
static PetscReal Capacity(PetscInt n, const PetscReal real[], const PetscReal imaginary[], PetscInt largest)
{
  const PetscReal modulus  = hypot(real[largest], imaginary[largest]);
  PetscReal       diameter = 0;

  for (PetscInt j = 0; j < n; j++)
    if (real[j] < PETSC_MAX_REAL)
      diameter = PetscMax(diameter, hypot(real[j] - real[largest], imaginary[j] - imaginary[largest]));
  return modulus > 0 ? PetscMax(diameter / 4, modulus / 100) : 1;
}

/* Appends a shift, and adds the logarithm of the distance from it to each score. */
static void Take(ArasShifts *shifts, PetscReal x, PetscReal y, PetscInt n, const PetscReal real[],
                 const PetscReal imaginary[], PetscReal scores[])
{
#if defined(PETSC_USE_COMPLEX)
  shifts->shifts[shifts->count]      = PetscCMPLX(x, y);
  shifts->couplings[shifts->count++] = 0;
#else
  shifts->shifts[shifts->count]      = x;
  shifts->couplings[shifts->count++] = y < 0 ? y * (y / shifts->scale) : 0;
#endif
  for (PetscInt j = 0; j < n; j++)
    if (scores[j] > PETSC_MIN_REAL)
      scores[j] += PetscLogReal(hypot(real[j] - x, imaginary[j] - y) / shifts->scale + PETSC_MACHINE_EPSILON);
}

static PetscInt Best(PetscInt n, const PetscReal scores[])
{
  PetscInt best = 0;

  for (PetscInt j = 1; j < n; j++)
    if (scores[j] > scores[best]) best = j;
  return best;
}

/* Puts n eigenvalues, as ArasEigen() gives them, in Leja order: the largest first, and then always the one whose
   product of distances to the earlier ones is greatest. */
static PetscErrorCode SetShifts(ArasShifts *shifts, PetscInt n, const PetscReal real[], const PetscReal imaginary[])
{
  const PetscBool paired = PetscDefined(USE_COMPLEX) ? PETSC_FALSE : PETSC_TRUE;
  PetscReal      *scores;
  PetscInt        best;

  PetscFunctionBegin;
  PetscCall(ArasShiftsReset(shifts));
  if (n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(2 * n, &shifts->shifts, 2 * n, &shifts->couplings));
  PetscCall(PetscMalloc1(n, &scores));
  for (PetscInt j = 0; j < n; j++)
    scores[j] =
        real[j] < PETSC_MAX_REAL && !(paired && imaginary[j] < 0) ? hypot(real[j], imaginary[j]) : PETSC_MIN_REAL;
  best = Best(n, scores);
  if (scores[best] > PETSC_MIN_REAL) shifts->scale = Capacity(n, real, imaginary, best);
  for (PetscInt j = 0; j < n; j++) scores[j] = PetscMin(scores[j], 0);
  for (; scores[best] > PETSC_MIN_REAL; best = Best(n, scores)) {
    scores[best] = PETSC_MIN_REAL;
    Take(shifts, real[best], imaginary[best], n, real, imaginary, scores);
    if (paired && imaginary[best] > 0) Take(shifts, real[best], -imaginary[best], n, real, imaginary, scores);
  }
  PetscCall(PetscFree(scores));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasShiftsLearn(ArasShifts *shifts, const ArasArnoldi *a)
{
  const PetscInt k = a->recycled, n = a->columns - k;
  PetscScalar   *triangle, *g, *coordinates;
  PetscReal     *real, *imaginary;

  PetscFunctionBegin;
  PetscCall(
      PetscCalloc5((size_t)n * n, &triangle, (size_t)n * n, &g, (size_t)n * n, &coordinates, n, &real, n, &imaginary));
  for (PetscInt j = 0; j < n; j++)
    PetscCall(PetscArraycpy(triangle + (size_t)j * n, ArasSmall(a, a->r, k, k + j), j + 1));
  PetscCall(ArasGemm('N', 'N', n, n, n, 1, ArasSmall(a, a->q, k, k), a->stride, triangle, n, 0, g, n));
  PetscCall(ArasDenseCopy(n, n, ArasSmall(a, a->coordinates, k, k), a->stride, coordinates, n));
  PetscCall(ArasGeneralizedEigen(n, g, n, coordinates, n, real, imaginary, NULL, 1));
  PetscCall(SetShifts(shifts, n, real, imaginary));
  PetscCall(PetscFree5(triangle, g, coordinates, real, imaginary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar Shift(const ArasShifts *shifts, PetscInt step)
{
  return shifts->count > 0 ? shifts->shifts[step % shifts->count] : 0;
}

static PetscReal Coupling(const ArasShifts *shifts, PetscInt step)
{
  return shifts->count > 0 ? shifts->couplings[step % shifts->count] : 0;
}

/* ---- A run ---- */

static PetscErrorCode Generate(ArasArnoldi *a, const ArasShifts *shifts, PetscInt length)
{
  const PetscInt  rows    = a->op->rows;
  const PetscReal inverse = 1 / shifts->scale;

  PetscFunctionBegin;
  for (PetscInt step = 0; step < length; step++) {
    const PetscScalar  shift    = Shift(shifts, step);
    const PetscReal    coupling = Coupling(shifts, step);
    const PetscScalar *vector = ArasBasisColumn(a, a->columns + step), *before = coupling > 0 ? vector - rows : vector;
    PetscScalar       *next = ArasBasisColumn(a, a->size + step);

    PetscCall(ArasOperatorApply(a->op, 1, vector, NULL, next));
#pragma omp simd
    for (PetscInt i = 0; i < rows; i++) next[i] = (next[i] - shift * vector[i] + coupling * before[i]) * inverse;
  }
  PetscCall(PetscLogFlops(5.0 * rows * length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Projects the run off the basis, and finds the triangle of what is left. Two reductions. */
static PetscErrorCode Factor(ArasArnoldi *a, PetscInt length)
{
  ArasOperator *op  = a->op;
  PetscScalar  *run = ArasBasisColumn(a, a->size), *h;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)a->size * length, &h));
  PetscCall(ArasTallDot(op->comm, op->rows, a->size, length, a->basis, op->rows, run, op->rows, h));
  PetscCall(ArasGemm('N', 'N', op->rows, length, a->size, -1, a->basis, op->rows, h, a->size, 1, run, op->rows));
  PetscCall(ArasDenseCopy(a->size, length, h, a->size, a->candidates.coefficients, a->stride));
  PetscCall(
      ArasTallTriangle(op->comm, op->rows, length, run, op->rows, a->candidates.coefficients + a->size, a->stride));
  op->reductions += 2;
  PetscCall(PetscFree(h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coordinates in the basis of vector `step` of the run that starts from column `start`; returns their norm. */
static PetscReal RunVector(const ArasArnoldi *a, PetscInt start, PetscInt step, PetscScalar vector[])
{
  const PetscInt used = start + PetscMin(step, a->candidates.rank) + 1;

  for (PetscInt i = 0; i < a->stride; i++) vector[i] = 0;
  if (step == 0) vector[start] = 1;
  for (PetscInt i = 0; i < used && step > 0; i++) vector[i] = *ArasSmall(a, a->candidates.coefficients, i, step - 1);
  return ArasDenseNorm(used, vector);
}

/* Stores vector `step` of the run, at length 1, as a search vector, and returns the length that it had. */
static PetscReal StoreSearch(ArasArnoldi *a, PetscInt start, PetscInt step)
{
  PetscScalar    *coordinates = ArasSmall(a, a->coordinates, 0, start + step);
  const PetscReal length      = RunVector(a, start, step, coordinates);

  for (PetscInt i = 0; i <= start + step; i++) coordinates[i] /= length;
  return length;
}

/* The size of the combination of search vectors, from `first` to `last`, that gives basis vector `last`. */
static PetscErrorCode Magnification(const ArasArnoldi *a, PetscInt first, PetscInt last, PetscScalar work[],
                                    PetscReal *size)
{
  const PetscInt n = last - first + 1;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(work, n));
  work[n - 1] = 1;
  PetscCall(ArasTriangularSolve('L', 'N', n, 1, ArasSmall(a, a->coordinates, first, first), a->stride, work, n));
  *size = ArasDenseNorm(n, work);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds where the run loses rank. `length` is 0 if even its first vector does. */
static PetscErrorCode Shorten(ArasArnoldi *a, ArasNewtonOutcome *run, PetscReal *condition)
{
  const PetscInt start = a->columns, made = a->candidates.count;
  PetscReal      within = 1, overall = 1, growth;
  PetscScalar   *work = a->candidates.mixing;

  PetscFunctionBegin;
  *condition = 1;
  (void)StoreSearch(a, start, 0);
  for (run->length = 0; run->length < made && overall <= CYCLE_CONDITION; run->length++) {
    const PetscInt last = start + run->length + 1;

    (void)StoreSearch(a, start, run->length + 1);
    PetscCall(Magnification(a, start + 1, last, work, &within));
    if (!(within <= RUN_CONDITION)) break;
    PetscCall(Magnification(a, a->recycled, last, work, &overall));
    *condition = PetscMax(*condition, within);
  }
  growth              = PetscLogReal(*condition + 1) / (PetscReal)PetscMax(run->length, 1);
  run->lost_rank      = within <= RUN_CONDITION ? PETSC_FALSE : PETSC_TRUE;
  run->reach          = PetscLogReal(RUN_CONDITION) / growth;
  run->reach_in_cycle = PetscMax(1, 1 + PetscLogReal(CYCLE_CONDITION / overall) / growth);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasNewtonRun(ArasArnoldi *a, const ArasShifts *shifts, PetscInt length, ArasNewtonOutcome *run)
{
  static PetscLogEvent event;
  ArasCandidates      *w = &a->candidates;
  PetscReal            condition;

  PetscFunctionBegin;
  PetscCall(Generate(a, shifts, length));
  PetscCall(ArasLogEventEnsure("KSPArasNewtonQR", KSP_CLASSID, &event));
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  PetscCall(ArasCandidatesOpen(a, length, 0));
  PetscCall(Factor(a, length));
  PetscCall(Shorten(a, run, &condition));
  if (run->length == 0) {
    run->length = 1;
    *w->mixing  = 1;
  } else {
    PetscCall(ArasDenseCopy(run->length, run->length, w->coefficients + a->size, a->stride, w->mixing, a->stride));
    PetscCall(ArasTriangularSolve('R', 'N', a->op->rows, run->length, w->mixing, a->stride, ArasBasisColumn(a, a->size),
                                  a->op->rows));
    w->open = a->loss * condition > ARAS_ORTHOGONALITY ? PETSC_TRUE : PETSC_FALSE;
    if (!w->open) a->loss *= condition;
  }
  w->count = w->rank = run->length;
  w->passes          = 1;
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  PetscCall(ArasCandidatesOrthogonalize(1, &a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasNewtonAppend(ArasArnoldi *a, const ArasShifts *shifts, PetscInt step, PetscBool *accepted)
{
  const PetscInt    start = a->columns - step, terms = step > 0 ? 3 : 2;
  const PetscReal   length    = StoreSearch(a, start, step);
  const PetscScalar weights[] = {shifts->scale, Shift(shifts, step), -Coupling(shifts, step)};
  PetscScalar      *g, *vector;
  ArasScratch       scratch;

  PetscFunctionBegin;
  *accepted = PETSC_FALSE;
  if (a->candidates.count > 1 && a->candidates.rank < a->candidates.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasScratchGet(2 * (size_t)a->stride, &scratch));
  g      = scratch.entries;
  vector = g + a->stride;
  PetscCall(PetscArrayzero(g, a->stride));
  for (PetscInt term = 0; term < terms; term++) {
    (void)RunVector(a, start, step + 1 - term, vector);
    for (PetscInt i = 0; i <= a->size; i++) g[i] += weights[term] / length * vector[i];
  }
  PetscCall(ArasArnoldiAppend(a, 1, PetscMin(a->candidates.rank, 1), g, accepted));
  PetscCall(ArasScratchRestore(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The increments E are kept as Q R, which grows by a column at each sweep. The iterates are their running sums, so the
   SVD of the tall matrix of iterates is at every stage that of a small one. */
#include "aitken/traces.h"

#include "dense/skinny.h"
#include "dense/tall.h"
#include <petsctime.h>

enum { USUAL_MOST_TRACES = 64 };

/* An iteration that has grown so much is given up before it overflows. */
static const PetscReal LARGEST_GROWTH = 1e50;

/* The small matrices have `capacity` rows and columns. */
typedef struct {
  ArasBasis    basis;
  PetscInt     count, capacity;
  PetscScalar *q, *r;
  PetscScalar *iterates, *images; /* Y and P Y, in terms of Q */
  PetscScalar *left, *right;      /* Y = left diag(sigma) right */
  PetscReal   *sigma;
} Traces;

static PetscErrorCode TracesCreate(ArasBasis basis, PetscInt capacity, Traces *traces)
{
  const size_t square = (size_t)capacity * capacity;

  PetscFunctionBegin;
  *traces = (Traces){.basis = basis, .capacity = capacity};
  PetscCall(PetscCalloc7((size_t)basis->rows * capacity + 1, &traces->q, square, &traces->r, square, &traces->iterates,
                         square, &traces->images, square, &traces->left, square, &traces->right, capacity,
                         &traces->sigma));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TracesDestroy(Traces *traces)
{
  return PetscFree7(traces->q, traces->r, traces->iterates, traces->images, traces->left, traces->right, traces->sigma);
}

/* Gram-Schmidt, twice. Each reduction also gives the length of the new column before it; if the second pass takes
   much of that away, the column was rounding. */
static PetscErrorCode AddIncrement(Traces *traces, const PetscScalar increment[])
{
  const PetscInt     rows = traces->basis->rows, k = traces->count++;
  PetscScalar *const v = traces->q + (size_t)k * rows, *const r = traces->r + (size_t)k * traces->capacity;
  PetscScalar *const dots = traces->left;
  PetscReal          before, after;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(v, increment, rows));
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(ArasTallDot(traces->basis->process.comm, rows, k + 1, 1, traces->q, rows, v, rows, dots));
    PetscCall(ArasSkinnyAdd(rows, k, 1, -1, traces->q, rows, dots, k + 1, v, rows));
    for (PetscInt i = 0; i < k; i++) r[i] += dots[i];
  }
  before = PetscRealPart(dots[k]);
  after  = before - PetscSqr(ArasDenseNorm(k, dots));
  r[k]   = after > before / 2 ? PetscSqrtReal(after) : 0;
  for (PetscInt i = 0; i < rows; i++) v[i] = r[k] == 0.0 ? 0 : v[i] / r[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the first `count` iterates, and their images where the next increment is known. With a relaxation w, the
   steps z obey P z_j = z_j + (z_(j+1) - z_j) / w. */
static void SumIncrements(Traces *traces, PetscInt count)
{
  const ArasPublishedOptions *options = traces->basis->options;
  const size_t                ld      = traces->capacity;
  PetscScalar *const          y       = traces->iterates;

  for (size_t j = 0; j < (size_t)count; j++) {
    for (size_t i = 0; i < ld; i++) {
      y[i + j * ld] = options->relaxation * traces->r[i + j * ld] + (j > 0 ? y[i + (j - 1) * ld] : 0);
      if (j + 1 < ld) traces->images[i + j * ld] = y[i + j * ld] + traces->r[i + (j + 1) * ld] - traces->r[i];
    }
  }
  for (size_t j = 0; j < (size_t)count && options->normalize; j++) {
    const PetscReal norm = ArasDenseNorm(traces->count, y + j * ld);

    for (size_t i = j * ld; i < (j + 1) * ld && norm > 0; i++) {
      y[i] /= norm;
      traces->images[i] /= norm;
    }
  }
}

/* The SVD of the first `count` iterates; `rank` is the number of singular values above the cut-off. */
static PetscErrorCode Decompose(Traces *traces, PetscInt count, PetscBool vectors, PetscInt *rank)
{
  const PetscReal cut = PetscMax(traces->basis->options->svd_tolerance, PETSC_MACHINE_EPSILON);
  const PetscInt  ld  = traces->capacity;

  PetscFunctionBegin;
  SumIncrements(traces, count);
  PetscCall(ArasSVD(count, count, traces->iterates, ld, traces->sigma, vectors ? traces->left : NULL, ld,
                    vectors ? traces->right : NULL, ld));
  for (*rank = 0; *rank < count && traces->sigma[*rank] > cut * traces->sigma[0];) ++*rank;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sweeps until the traces are full or, if `incremental`, until the latest adds nothing to their rank. */
static PetscErrorCode Collect(Traces *traces, ArasIteration *iteration, PetscBool incremental)
{
  PetscLogDouble *const seconds = &traces->basis->process.method->published_seconds.svd;
  const PetscReal       largest = LARGEST_GROWTH * iteration->norm;
  PetscInt              rank    = 0;

  PetscFunctionBegin;
  while (traces->count < traces->capacity && (!incremental || rank == traces->count)) {
    PetscCall(ArasIterationSweep(iteration, traces->basis->options->relaxation));
    if (ArasIterationHasConverged(iteration) || !(iteration->norm <= largest)) break;
    PetscCall(PetscTimeSubtract(seconds));
    PetscCall(AddIncrement(traces, iteration->increment));
    if (incremental) PetscCall(Decompose(traces, traces->count, PETSC_FALSE, &rank));
    PetscCall(PetscTimeAdd(seconds));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* U = Q left, in the place of Q; and unless `images` is NULL, P U = P Y right^H / sigma. */
static PetscErrorCode FormVectors(Traces *traces, PetscInt count, PetscInt rank, PetscScalar images[])
{
  const PetscInt     rows = traces->basis->rows, ld = traces->capacity;
  PetscScalar *const small = traces->iterates;

  PetscFunctionBegin;
  if (images) {
    PetscCall(ArasGemm('N', 'C', traces->count, rank, count, 1, traces->images, ld, traces->right, ld, 0, small, ld));
    for (PetscInt i = 0; i < ld * rank; i++) small[i] /= traces->sigma[i / ld];
    PetscCall(ArasTallCombine(rows, traces->count, rank, traces->q, rows, small, ld, images, rows));
  }
  PetscCall(ArasTallCombine(rows, count, rank, traces->q, rows, traces->left, ld, traces->q, rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compress(Traces *traces, PetscBool invert)
{
  const ArasBasis basis  = traces->basis;
  const PetscInt  count  = traces->count - invert;
  PetscScalar    *images = NULL;
  PetscInt        rank   = 0;

  PetscFunctionBegin;
  PetscCall(PetscTimeSubtract(&basis->process.method->published_seconds.svd));
  PetscCall(Decompose(traces, count, PETSC_TRUE, &rank));
  rank = PetscMin(rank, ArasBasisQuota(basis, count));
  if (invert) PetscCall(PetscMalloc1((size_t)basis->rows * rank + 1, &images));
  if (rank > 0) PetscCall(FormVectors(traces, count, rank, images));
  PetscCall(PetscFree(basis->singular_values));
  PetscCall(PetscMalloc1(count, &basis->singular_values));
  PetscCall(PetscArraycpy(basis->singular_values, traces->sigma, count));
  basis->traces = count;
  PetscCall(PetscTimeAdd(&basis->process.method->published_seconds.svd));
  if (rank > 0) PetscCall(ArasBasisAppend(basis, rank, traces->q, images));
  PetscCall(PetscFree(images));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasGrowFromTraces(ArasBasis basis, ArasIteration *iteration, PetscBool invert)
{
  const PetscInt fixed = basis->options->traces, quota = ArasBasisQuota(basis, USUAL_MOST_TRACES);
  const PetscInt count = fixed > 0 ? PetscMin(fixed, basis->options->transfer_limit) : quota;
  Traces         traces;

  PetscFunctionBegin;
  if (quota == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TracesCreate(basis, count + invert, &traces));
  PetscCall(Collect(&traces, iteration, (PetscBool)(fixed <= 0 && basis->wanted < 0)));
  if (traces.count > (PetscInt)invert && !ArasIterationHasConverged(iteration)) PetscCall(Compress(&traces, invert));
  PetscCall(TracesDestroy(&traces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "sparse/single/inner.h"

#include "base/memory.h"
#include "sparse/single/vectors.h"

enum { ALIGNMENT = 16, RESTART = 20, SHADOWS = 2 };

/* No forecast is made from fewer steps, and no application takes more. */
enum { FEWEST_STEPS = 8, MOST_STEPS = 2000 };

typedef struct {
  ArasInner  *inner;
  ArasEffort *effort;
  PetscInt    steps, limit;
  double      first, latest, least; /* squares of the residual's norm */
  float      *residual;
  PetscBool   monotone;
} Run;

PetscErrorCode ArasInnerVector(ArasInner *inner, int k, float **vector)
{
  /* Vectors that start at different places of a page do not compete for the same sets of the cache. */
  const size_t lead = inner->margin + (size_t)ALIGNMENT * 3 * k;

  PetscFunctionBegin;
  if (!inner->storage[k])
    PetscCall(ArasCalloc(lead + inner->size + inner->margin + (size_t)2 * ALIGNMENT, &inner->storage[k]));
  *vector = inner->storage[k] + lead;
  *vector += ALIGNMENT - (uintptr_t)*vector / sizeof(float) % ALIGNMENT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasInnerReset(ArasInner *inner)
{
  PetscFunctionBegin;
  for (int k = 0; k < ARAS_INNER_VECTORS; k++) PetscCall(PetscFree(inner->storage[k]));
  PetscCall(PetscFree(inner->solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Dots(const ArasInner *inner, const float x[], int count, float *const y[], double dots[])
{
  ArasSingleDots(inner->size, x, count, y, dots);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, count, MPI_DOUBLE, MPI_SUM, inner->comm));
  return PETSC_SUCCESS;
}

/* Krylov methods often gain nothing for a while, so a forecast counts only once a fair part of the patience is spent.
   Before that, only a method of least residual that stands almost still is given up. */
static PetscBool IsHopeless(const Run *run)
{
  const ArasEffort *effort = run->effort;
  const double      spent  = (double)run->steps * effort->step_cost;
  const double      gained = log(run->first / run->least), wanted = -2 * log(effort->tolerance);

  const double early = fmax(effort->patience / 4 / spent, 1);

  if (run->steps < FEWEST_STEPS || (early > 1 && !run->monotone)) return PETSC_FALSE;
  return (PetscBool)(spent * (wanted - gained) > effort->patience * gained * pow(early, 3));
}

static PetscBool IsOver(const Run *run)
{
  const double tolerance = run->effort->tolerance;

  if (run->steps >= run->limit || !(run->latest > 1e-14 * run->first && run->latest < 1e16 * run->first))
    return PETSC_TRUE;
  return (PetscBool)(tolerance > 0 && (run->latest <= tolerance * tolerance * run->first || IsHopeless(run)));
}

/* Steps along a direction. A length that is not finite ends the run where it stands. */
static PetscErrorCode Advance(Run *run, double length, const float direction[], const float image[])
{
  const ArasInner *inner = run->inner;

  PetscFunctionBegin;
  run->steps++;
  if (!isfinite((float)length)) {
    run->limit = run->steps;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  run->latest = ArasSingleAdvance(inner->size, length, direction, image, inner->solution, run->residual);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &run->latest, 1, MPI_DOUBLE, MPI_SUM, inner->comm));
  run->least = fmin(run->least, run->latest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The image is formed from the rounded direction, so that the residual stays that of the solution. */
static PetscErrorCode Conjugate(Run *run)
{
  ArasInner *const inner     = run->inner;
  float           *direction = NULL, *image = NULL, *z = NULL;
  double           dots[2] = {1, 0};

  PetscFunctionBegin;
  PetscCall(ArasInnerVector(inner, 1, &direction));
  PetscCall(ArasInnerVector(inner, 2, &image));
  PetscCall(ArasInnerVector(inner, 3, &z));
  while (!IsOver(run)) {
    double coupling;

    PetscCall(inner->precondition(inner->context, run->residual, run->steps ? z : direction));
    if (run->steps) {
      PetscCall(Dots(inner, z, 1, &image, &coupling));
      ArasSingleCombine(inner->size, 2, (double[]){-coupling / dots[0], 1}, (float *[]){direction, z}, direction);
    }
    PetscCall(inner->multiply(inner->context, direction, image));
    PetscCall(Dots(inner, direction, 2, (float *[]){image, run->residual}, dots));
    PetscCall(Advance(run, dots[1] / dots[0], direction, image));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One cycle. Only the images are made orthogonal; the directions take the same combinations once, at the end. */
static PetscErrorCode MinimalCycle(Run *run)
{
  ArasInner *const inner = run->inner;
  float           *directions[RESTART], *images[RESTART + 1];
  double           squares[RESTART], lengths[RESTART], shared[RESTART][RESTART + 1];
  int              k = 0;

  PetscFunctionBegin;
  for (; k < RESTART && !IsOver(run); k++) {
    double dots[2];

    /* The newest image stands first, since it is the one that is overwritten. */
    PetscCall(ArasInnerVector(inner, 2 * k + 1, &directions[k]));
    PetscCall(ArasInnerVector(inner, 2 * k + 2, &images[0]));
    PetscCall(inner->precondition(inner->context, run->residual, directions[k]));
    PetscCall(inner->multiply(inner->context, directions[k], images[0]));
    PetscCall(Dots(inner, images[0], k, images + 1, shared[k] + 1));
    shared[k][0] = 1;
    for (int j = 0; j < k; j++) shared[k][j + 1] /= -squares[j];
    ArasSingleCombine(inner->size, k + 1, shared[k], images, images[0]);
    PetscCall(Dots(inner, images[0], 2, (float *[]){images[0], run->residual}, dots));
    run->steps++;
    if (!(dots[0] > 0 && isfinite((float)(dots[1] / dots[0])))) {
      run->limit = run->steps;
      break;
    }
    images[k + 1] = images[0];
    squares[k]    = dots[0];
    lengths[k]    = dots[1] / dots[0];
    ArasSingleCombine(inner->size, 2, (double[]){1, -lengths[k]}, (float *[]){run->residual, images[0]}, run->residual);
    PetscCall(Dots(inner, run->residual, 1, &run->residual, &run->latest));
    run->least = run->latest;
  }
  while (k-- > 0) {
    ArasSingleAccumulate(inner->size, lengths[k], directions[k], inner->solution);
    for (int j = 0; j < k; j++) lengths[j] += lengths[k] * shared[k][j + 1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The images G are biorthogonal to the shadow vectors P: M = P^T G is lower triangular, and f = P^T r. */
typedef struct {
  float *shadows[SHADOWS], *images[SHADOWS], *directions[SHADOWS], *v, *z;
  double m[SHADOWS][SHADOWS], f[SHADOWS], omega;
} Induced;

/* The shadows are irregular, but for the first, which is the residual as in BiCGStab. */
static PetscErrorCode InducedCreate(const Run *run, Induced *state)
{
  ArasInner *const inner = run->inner;
  uint32_t         bits  = 1;

  PetscFunctionBegin;
  *state = (Induced){.omega = 1};
  PetscCall(ArasInnerVector(inner, 1, &state->v));
  PetscCall(ArasInnerVector(inner, 2, &state->z));
  for (int k = 0; k < SHADOWS; k++) {
    PetscCall(ArasInnerVector(inner, 3 * k + 3, &state->shadows[k]));
    PetscCall(ArasInnerVector(inner, 3 * k + 4, &state->images[k]));
    PetscCall(ArasInnerVector(inner, 3 * k + 5, &state->directions[k]));
    PetscCall(PetscArrayzero(state->images[k], inner->size));
    PetscCall(PetscArrayzero(state->directions[k], inner->size));
    for (size_t i = 0; k > 0 && i < inner->size; i++) {
      bits                 = bits * 1664525U + 1013904223U;
      state->shadows[k][i] = (float)(bits >> 8U) * 0x1p-24F - 0.5F;
    }
    state->m[k][k] = 1;
  }
  PetscCall(PetscArraycpy(state->shadows[0], run->residual, inner->size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes direction k from the residual and the directions of the last cycle that are still there. */
static PetscErrorCode InducedDirection(const Run *run, Induced *state, int k)
{
  const ArasInner *inner = run->inner;
  const int        count = SHADOWS - k;
  double           c[SHADOWS + 1], factors[SHADOWS + 1] = {1};
  float           *terms[SHADOWS + 1] = {run->residual};

  PetscFunctionBegin;
  for (int i = 0; i < count; i++) {
    c[i] = state->f[k + i];
    for (int j = 0; j < i; j++) c[i] -= state->m[k + i][k + j] * c[j];
    c[i] /= state->m[k + i][k + i];
    factors[i + 1] = -c[i];
    terms[i + 1]   = state->images[k + i];
  }
  ArasSingleCombine(inner->size, count + 1, factors, terms, state->v);
  PetscCall(inner->precondition(inner->context, state->v, state->z));
  for (int i = 0; i < count; i++) terms[i] = state->directions[k + i];
  terms[count] = state->z;
  c[count]     = state->omega;
  ArasSingleCombine(inner->size, count + 1, c, terms, state->directions[k]);
  PetscCall(inner->multiply(inner->context, state->directions[k], state->images[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes image k orthogonal to the shadows before it, and the residual to shadow k too. */
static PetscErrorCode InducedStep(Run *run, Induced *state, int k)
{
  const ArasInner *inner = run->inner;
  double           dots[SHADOWS], factors[SHADOWS] = {1};
  float           *images[SHADOWS] = {state->images[k]}, *directions[SHADOWS] = {state->directions[k]};

  PetscFunctionBegin;
  PetscCall(InducedDirection(run, state, k));
  PetscCall(Dots(inner, state->images[k], SHADOWS, state->shadows, dots));
  for (int j = 0; j < k; j++) {
    factors[j + 1]    = -dots[j] / state->m[j][j];
    images[j + 1]     = state->images[j];
    directions[j + 1] = state->directions[j];
    for (int i = j; i < SHADOWS; i++) dots[i] += factors[j + 1] * state->m[i][j];
  }
  if (k > 0) ArasSingleCombine(inner->size, k + 1, factors, images, images[0]);
  if (k > 0) ArasSingleCombine(inner->size, k + 1, factors, directions, directions[0]);
  const double length = state->f[k] / dots[k];

  for (int i = k; i < SHADOWS; i++) {
    state->m[i][k] = dots[i];
    state->f[i] -= length * dots[i];
  }
  PetscCall(Advance(run, length, directions[0], images[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step of least residual leads into the next, smaller space. One that would be too short is lengthened, after
   Sleijpen and van der Vorst, "Maintaining convergence properties of BiCGstab methods in finite precision
   arithmetic" (1995). */
static PetscErrorCode InducedReduce(Run *run, Induced *state)
{
  const ArasInner *inner        = run->inner;
  const double     least_cosine = 0.7;
  double           dots[2];

  PetscFunctionBegin;
  PetscCall(inner->precondition(inner->context, run->residual, state->z));
  PetscCall(inner->multiply(inner->context, state->z, state->v));
  PetscCall(Dots(inner, state->v, 2, (float *[]){state->v, run->residual}, dots));
  state->omega = copysign(fmax(fabs(dots[1]) / dots[0], least_cosine * sqrt(run->latest / dots[0])), dots[1]);
  PetscCall(Advance(run, state->omega, state->z, state->v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Induce(Run *run)
{
  Induced state;

  PetscFunctionBegin;
  PetscCall(InducedCreate(run, &state));
  while (!IsOver(run)) {
    PetscCall(Dots(run->inner, run->residual, SHADOWS, state.shadows, state.f));
    for (int k = 0; k < SHADOWS && !IsOver(run); k++) PetscCall(InducedStep(run, &state, k));
    if (!IsOver(run)) PetscCall(InducedReduce(run, &state));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreconditionOnce(const Run *run)
{
  ArasInner *const inner = run->inner;
  float           *z     = NULL;

  PetscFunctionBegin;
  PetscCall(ArasInnerVector(inner, 1, &z));
  PetscCall(inner->precondition(inner->context, run->residual, z));
  ArasSingleAccumulate(inner->size, 1, z, inner->solution);
  run->effort->steps++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasInnerSolve(ArasInner *inner, ArasInnerMethod method, PetscInt steps, ArasEffort *effort)
{
  Run run = {.inner    = inner,
             .effort   = effort,
             .limit    = effort->tolerance > 0 ? MOST_STEPS : steps,
             .monotone = (PetscBool)(method == ARAS_INNER_MINIMAL)};

  PetscFunctionBegin;
  if (!inner->solution) PetscCall(ArasMalloc(inner->size, &inner->solution));
  PetscCall(PetscArrayzero(inner->solution, inner->size));
  PetscCall(ArasInnerVector(inner, 0, &run.residual));
  effort->reduction = 0;
  effort->gave_up   = PETSC_FALSE;
  if (run.limit == 1) PetscFunctionReturn(PreconditionOnce(&run));
  PetscCall(Dots(inner, run.residual, 1, &run.residual, &run.first));
  run.latest = run.least = run.first;
  if (method == ARAS_INNER_CONJUGATE) PetscCall(Conjugate(&run));
  if (method == ARAS_INNER_INDUCED) PetscCall(Induce(&run));
  while (method == ARAS_INNER_MINIMAL && !IsOver(&run)) PetscCall(MinimalCycle(&run));
  effort->steps += run.steps;
  if (run.first != 0) effort->reduction = sqrt(run.latest / run.first);
  effort->gave_up = (PetscBool)(effort->tolerance > 0 && !(effort->reduction <= fmax(effort->tolerance, 1e-7)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

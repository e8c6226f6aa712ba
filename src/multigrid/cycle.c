/* The cycles. */
#include "multigrid/multigrid.h"

static PetscErrorCode FillGhosts(const ArasMgLevel *level, const float x[])
{
  for (int s = 0; s < level->matrix.strays; s++) level->ghosts[level->remote_ghosts + s] = x[level->stray_rows[s]];
  return ArasHaloFill(level->halo, MPI_FLOAT, x, level->ghosts);
}

PetscErrorCode ArasMgLevelMultiply(const ArasMgLevel *level, const float x[], float y[])
{
  PetscFunctionBegin;
  PetscCall(FillGhosts(level, x));
  (level->matrix.place ? ArasMgSlicesMultiply : ArasMgStencilMultiply)(&level->matrix, x, y);
  for (const ArasMgBorderLink *link = level->border; link < level->border + level->border_size; link++)
    y[link->row] += link->weight * (x[link->row] - level->ghosts[link->ghost]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forward sweeps start the correction from zero, and backward ones finish it. Ghosts join the right-hand side. */
static PetscErrorCode Smooth(const ArasMgLevel *level, bool forward, float b[], float x[])
{
  const int count = forward ? 0 : level->border_size;

  PetscFunctionBegin;
  if (!forward) PetscCall(FillGhosts(level, x));
  for (int n = 0; n < count; n++) {
    ArasMgBorderLink *link = &level->border[n];

    link->saved = b[link->row];
    b[link->row] += link->weight * level->ghosts[link->ghost];
  }
  (level->matrix.place ? ArasMgSlicesSweep : ArasMgStencilSweep)(&level->matrix, level->sweeps, forward, b, x);
  for (int n = count - 1; n >= 0; n--) b[level->border[n].row] = level->border[n].saved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(ArasMgLevel *level, bool linear);

/* x += the coarse levels' solution for the residual b - A x. */
static PetscErrorCode Correct(const ArasMgLevel *level, bool linear, const float b[], float x[])
{
  ArasMgLevel *const coarse  = level->coarse;
  const int         *parent  = level->parent;
  const float       *product = level->product;

  PetscFunctionBegin;
  if (!coarse) PetscFunctionReturn(PETSC_SUCCESS);
  float *const sum = coarse->residual;

  PetscCall(ArasMgLevelMultiply(level, x, level->product));
  memset(sum, 0, coarse->matrix.size * sizeof *sum);
  for (int i = 0; i < level->nodes; i++) sum[parent[i]] += b[i] - product[i];
  sum[coarse->matrix.size] = 0;
  if (coarse->comm != level->comm)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, coarse->matrix.size, MPI_FLOAT, MPI_SUM, level->comm));
  PetscCall(Solve(coarse, linear));
#pragma omp simd
  for (int i = 0; i < level->nodes; i++) x[i] += coarse->solution[parent[i]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMgLevelCycle(const ArasMgLevel *level, bool linear, float b[], float x[])
{
  PetscFunctionBegin;
  PetscCall(Smooth(level, true, b, x));
  PetscCall(Correct(level, linear, b, x));
  PetscCall(Smooth(level, false, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With z the correction, r the residual and d the last direction: z . A z, z . r, z . A d and d . A z. */
enum { ENERGY, DESCENT, COUPLING, COUPLING_BACK, DOTS };

ARAS_KERNEL static void Project(const ArasMgLevel *level, const float direction[], const float image[],
                                double dots[DOTS])
{
  const float *z = level->correction, *product = level->product, *residual = level->residual;
  double       energy = 0, descent = 0, coupling = 0, back = 0;

#pragma omp simd reduction(+ : energy, descent, coupling, back)
  for (int i = 0; i < level->matrix.size; i++) {
    energy += (double)z[i] * product[i];
    descent += (double)z[i] * residual[i];
    coupling += (double)z[i] * image[i];
    back += (double)direction[i] * product[i];
  }
  dots[ENERGY]        = energy;
  dots[DESCENT]       = descent;
  dots[COUPLING]      = coupling;
  dots[COUPLING_BACK] = back;
}

/* The first step: along the correction, which becomes the direction. */
ARAS_KERNEL static void Start(ArasMgLevel *level, float length, bool last)
{
  float *direction = level->correction, *image = level->product, *solution = level->solution;
  float *residual = level->residual;

#pragma omp simd
  for (int i = 0; i < level->matrix.size; i++) solution[i] = length * direction[i];
  if (last) return;
#pragma omp simd
  for (int i = 0; i < level->matrix.size; i++) residual[i] -= length * image[i];
  level->correction = level->direction;
  level->product    = level->image;
  level->direction  = direction;
  level->image      = image;
}

/* A later step: along the correction less `turn` times the last direction. */
ARAS_KERNEL static void Advance(const ArasMgLevel *level, float turn, float length, bool last)
{
  const float *correction = level->correction, *product = level->product;
  float       *direction = level->direction, *image = level->image, *solution = level->solution;
  float       *residual = level->residual;

#pragma omp simd
  for (int i = 0; i < level->matrix.size; i++) {
    direction[i] = correction[i] - turn * direction[i];
    solution[i] += length * direction[i];
  }
  if (last) return;
#pragma omp simd
  for (int i = 0; i < level->matrix.size; i++) {
    image[i] = product[i] - turn * image[i];
    residual[i] -= length * image[i];
  }
}

/* The Galerkin solution in the span of the steps, which for a symmetric matrix is that of conjugate gradients. */
static PetscErrorCode SolveByKrylov(ArasMgLevel *level)
{
  double energy = 0;

  PetscFunctionBegin;
  for (int step = 0; step < level->steps; step++) {
    const bool last = step == level->steps - 1;
    double     dots[DOTS];

    PetscCall(ArasMgLevelCycle(level, false, level->residual, level->correction));
    PetscCall(ArasMgLevelMultiply(level, level->correction, level->product));
    Project(level, step ? level->direction : level->correction, step ? level->image : level->product, dots);
    if (level->halo) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, DOTS, MPI_DOUBLE, MPI_SUM, level->comm));
    const double turn = step ? dots[COUPLING_BACK] / energy : 0;

    energy = dots[ENERGY] - turn * dots[COUPLING];
    /* What is left of a correction that repeats the last direction is rounding. */
    const bool exhausted = !(energy > 1e-4 * fabs(dots[ENERGY]));

    if (step == 0) Start(level, exhausted ? 1 : (float)(dots[DESCENT] / energy), last);
    else if (!exhausted) Advance(level, (float)turn, (float)(dots[DESCENT] / energy), last);
    if (exhausted) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two steps that overshoot leave the square of the error, which keeps the cycle definite. */
static PetscErrorCode SolveLinearly(ArasMgLevel *level)
{
  const float length = level->steps > 1 ? level->stride : 1;

  PetscFunctionBegin;
  PetscCall(ArasMgLevelCycle(level, true, level->residual, level->correction));
  if (level->steps > 1) PetscCall(ArasMgLevelMultiply(level, level->correction, level->product));
  Start(level, length, level->steps == 1);
  if (level->steps == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasMgLevelCycle(level, true, level->residual, level->correction));
  Advance(level, 0, length, true);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Approximates `solution` from `residual`, which it spoils. */
static PetscErrorCode Solve(ArasMgLevel *level, bool linear)
{
  return linear ? SolveLinearly(level) : SolveByKrylov(level);
}

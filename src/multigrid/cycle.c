/* The K-cycle. */
#include "multigrid/multigrid.h"

static PetscErrorCode Multiply(const ArasMgLevel *level, const float x[], float y[])
{
  PetscFunctionBegin;
  PetscCall(ArasMgHaloExchange(&level->halo, x, level->ghosts));
  (level->matrix.place ? ArasMgSlicesMultiply : ArasMgStencilMultiply)(&level->matrix, x, y);
  for (const ArasMgBorderLink *link = level->border; link < level->border + level->border_size; link++)
    y[link->row] += link->weight * (x[link->row] - level->ghosts[link->ghost]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forward sweeps start the correction from zero, and backward ones finish it. Ghosts join the right-hand side. */
static PetscErrorCode Smooth(const ArasMgLevel *level, bool forward)
{
  const int count = forward ? 0 : level->border_size;
  float    *b = level->residual, *x = level->correction;

  PetscFunctionBegin;
  if (forward) memset(x, 0, level->matrix.size * sizeof *x);
  else PetscCall(ArasMgHaloExchange(&level->halo, x, level->ghosts));
  for (int n = 0; n < count; n++) {
    ArasMgBorderLink *link = &level->border[n];

    link->saved = b[link->row];
    b[link->row] += link->weight * level->ghosts[link->ghost];
  }
  (level->matrix.place ? ArasMgSlicesSweep : ArasMgStencilSweep)(&level->matrix, level->sweeps, forward, b, x);
  for (int n = count - 1; n >= 0; n--) b[level->border[n].row] = level->border[n].saved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CorrectFromCoarse(const ArasMgLevel *level)
{
  ArasMgLevel *coarse = level->coarse;
  const int   *parent = level->parent;
  const float *b = level->residual, *product = level->product, *solution = coarse->solution;
  float       *x = level->correction, *sum = coarse->residual;

  PetscFunctionBegin;
  PetscCall(Multiply(level, x, level->product));
  memset(sum, 0, coarse->matrix.size * sizeof *sum);
  for (int i = 0; i < level->nodes; i++) sum[parent[i]] += b[i] - product[i];
  sum[coarse->matrix.size] = 0;
  if (level->first)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, coarse->matrix.size, MPI_FLOAT, MPI_SUM, level->halo.comm));
  PetscCall(ArasMgLevelSolve(coarse));
#pragma omp simd
  for (int i = 0; i < level->nodes; i++) x[i] += solution[parent[i]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the residual to the correction. */
static PetscErrorCode Cycle(const ArasMgLevel *level)
{
  PetscFunctionBegin;
  PetscCall(Smooth(level, true));
  if (level->coarse) PetscCall(CorrectFromCoarse(level));
  PetscCall(Smooth(level, false));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products of the correction with its image, with the residual, and with the last direction's image. */
ARAS_KERNEL static void Project(const ArasMgLevel *level, const float image[], double dots[3])
{
  const float *z = level->correction, *product = level->product, *residual = level->residual;
  double       energy = 0, descent = 0, coupling = 0;

#pragma omp simd reduction(+ : energy, descent, coupling)
  for (int i = 0; i < level->matrix.size; i++) {
    energy += (double)z[i] * product[i];
    descent += (double)z[i] * residual[i];
    coupling += (double)z[i] * image[i];
  }
  dots[0] = energy;
  dots[1] = descent;
  dots[2] = coupling;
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

PetscErrorCode ArasMgLevelSolve(ArasMgLevel *level)
{
  double energy = 0;

  PetscFunctionBegin;
  for (int step = 0; step < level->steps; step++) {
    const bool last = step == level->steps - 1;
    double     dots[3];

    PetscCall(Cycle(level));
    PetscCall(Multiply(level, level->correction, level->product));
    Project(level, step ? level->image : level->product, dots);
    if (level->halo.comm != MPI_COMM_SELF)
      PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 3, MPI_DOUBLE, MPI_SUM, level->halo.comm));
    const double turn = step ? dots[2] / energy : 0;

    energy = dots[0] - turn * dots[2];
    /* What is left of a correction that repeats the last direction is rounding. */
    const bool exhausted = !(energy > 1e-4 * dots[0]);

    if (step == 0) Start(level, exhausted ? 1 : (float)(dots[1] / energy), last);
    else if (!exhausted) Advance(level, (float)turn, (float)(dots[1] / energy), last);
    if (exhausted) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Transient Darcy flow in a medium that drifts, so that every time step has a new matrix of the same pattern.

     drift [-side N] [-dimension 2|3] [-steps N] [solver options]

   It prints the seconds of all set-ups and solves, without the assembly, as the last line of bench/race.c does. */
#include "base/compat.h"
#include <aras.h>

typedef struct {
  PetscInt side, dimension, cells;
} Grid;

/* A log-normal-like field of a few waves that travel with time. */
static PetscReal Permeability(const Grid *grid, PetscInt cell, PetscReal time)
{
  const PetscInt  line = cell / grid->side, layer = line / grid->side;
  const PetscReal x = (PetscReal)(cell % grid->side), y = (PetscReal)(line % grid->side), z = (PetscReal)layer;

  return exp(1.5 * sin(0.21 * x + 0.13 * y + time) + 1.5 * sin(0.17 * y - 0.29 * z - 0.7 * time) +
             sin(0.37 * (x - y + z)));
}

static PetscErrorCode Assemble(const Grid *grid, PetscReal time, PetscReal storage, Mat matrix)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt cell = first; cell < end; cell++) {
    const PetscReal own        = Permeability(grid, cell, time);
    PetscInt        columns[7] = {cell}, count = 1;
    PetscScalar     values[7] = {storage};

    for (PetscInt face = 0, stride = 1; face < 2 * grid->dimension; stride *= face % 2 ? grid->side : 1, face++) {
      const PetscInt step = face % 2 ? 1 : -1, position = cell / stride % grid->side + step;

      if (position < 0 || position >= grid->side) continue;
      columns[count] = cell + step * stride;
      values[count]  = -2 / (1 / own + 1 / Permeability(grid, columns[count], time));
      values[0] -= values[count++];
    }
    PetscCall(MatSetValues(matrix, 1, &cell, count, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode March(const Grid *grid, PetscInt steps, Mat matrix, KSP ksp)
{
  const PetscReal storage = 1e-3;
  PetscLogDouble  seconds = 0;
  PetscInt        iterations;
  PetscBool       converged = PETSC_TRUE;
  Vec             x, b;

  PetscFunctionBeginUser;
  for (PetscInt step = 0; step < steps; step++) {
    KSPConvergedReason reason;

    PetscCall(Assemble(grid, 0.005 * (PetscReal)step, storage, matrix));
    if (step == 0) PetscCall(MatCreateVecs(matrix, &x, &b));
    PetscCall(VecAXPBY(b, storage, 0, x));
    PetscCall(VecSetValue(b, grid->cells / 3, 1 + sin(0.1 * (PetscReal)step), ADD_VALUES));
    PetscCall(VecSetValue(b, grid->cells - 1, -1, ADD_VALUES));
    PetscCall(VecAssemblyBegin(b));
    PetscCall(VecAssemblyEnd(b));
    PetscCall(PetscTimeSubtract(&seconds));
    PetscCall(KSPSetOperators(ksp, matrix, matrix));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(PetscTimeAdd(&seconds));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    if (reason < 0) converged = PETSC_FALSE;
  }
  PetscCall(KSPGetTotalIterations(ksp, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"seconds\": %.4f, \"megabytes\": 0, \"iterations\": %d, \"residual\": %d}\n", seconds,
                        (int)iterations, converged ? 0 : 1));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Grid     grid  = {.side = 32, .dimension = 3};
  PetscInt steps = 300;
  Mat      matrix;
  KSP      ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ArasRegisterAll());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-side", &grid.side, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dimension", &grid.dimension, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-steps", &steps, NULL));
  PetscCheck(steps > 0 && grid.dimension <= 3, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "Give at least one step, in at most three dimensions");
  grid.cells = PetscPowInt(grid.side, grid.dimension);
  PetscCall(
      MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, grid.cells, grid.cells, 7, NULL, 6, NULL, &matrix));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(March(&grid, steps, matrix, ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&matrix));
  PetscCall(PetscFinalize());
  return 0;
}

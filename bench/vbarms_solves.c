/* Seconds per stored entry in the triangular solves of vbarms and of PETSc's ILU(1) on BAIJ, on one rank.

     vbarms_solves [-fields N] [-side N] [-seconds S] [-pc_vbarms_... options]

   The matrix has dense blocks on a 3D grid. vbarms keeps the largest blocks of each row, as many as ILU(1) has, so the
   factors are of nearly one size and meet the same caches. Its time includes scaling and permuting the vectors. */
#include "support/problems.h"

#include <petsctime.h>

enum { SOLVERS = 2, ROUNDS = 7 };

static PetscErrorCode CreateFactors(Mat matrix, PCType type, PC *pc, PetscLogDouble *entries)
{
  PetscInt64 count;
  MatInfo    info;
  Mat        factor;

  PetscFunctionBegin;
  PetscCall(PCCreate(PETSC_COMM_WORLD, pc));
  PetscCall(PCSetType(*pc, type));
  PetscCall(PCSetOperators(*pc, matrix, matrix));
  PetscCall(PCFactorSetLevels(*pc, 1));
  PetscCall(PCVbarmsSetDropTolerance(*pc, 1e-4));
  PetscCall(PCVbarmsSetMaxBlocksPerRow(*pc, 6));
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(PCSetUp(*pc));
  PetscCall(PCVbarmsGetSize(*pc, &count, NULL));
  *entries = (PetscLogDouble)count;
  if (count > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFactorGetMatrix(*pc, &factor));
  PetscCall(MatGetInfo(factor, MAT_LOCAL, &info));
  *entries = info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean time of the applications that fit into `duration`. */
static PetscErrorCode TimeSolves(PC pc, Vec b, Vec x, PetscReal duration, PetscReal *seconds)
{
  PetscLogDouble start, now;
  PetscInt       count = 0;

  PetscFunctionBegin;
  PetscCall(PCApply(pc, b, x));
  PetscCall(PetscTime(&start));
  do {
    PetscCall(PCApply(pc, b, x));
    PetscCall(PetscTime(&now));
    count++;
  } while (now - start < duration);
  *seconds = (now - start) / count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(Mat matrix, PetscReal duration)
{
  const PCType   types[SOLVERS] = {PCVBARMS, PCILU};
  PC             pcs[SOLVERS];
  PetscLogDouble entries[SOLVERS];
  PetscReal      seconds[SOLVERS][ROUNDS];
  Vec            b, x;

  PetscFunctionBegin;
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  for (int s = 0; s < SOLVERS; s++) PetscCall(CreateFactors(matrix, types[s], &pcs[s], &entries[s]));
  for (int round = 0; round < ROUNDS; round++)
    for (int s = 0; s < SOLVERS; s++) PetscCall(TimeSolves(pcs[s], b, x, duration / ROUNDS, &seconds[s][round]));
  for (int s = 0; s < SOLVERS; s++) {
    PetscCall(PetscSortReal(ROUNDS, seconds[s]));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\"%s\": {\"entries\": %.0f, \"seconds_per_entry\": %.4e}",
                          s ? ", " : "{", types[s], entries[s], (double)seconds[s][ROUNDS / 2] / entries[s]));
    PetscCall(PCDestroy(&pcs[s]));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "}\n"));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt  fields = 5, side = 20;
  PetscReal duration = 0.3;
  Mat       matrix;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ArasRegisterAll());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-fields", &fields, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-side", &side, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-seconds", &duration, NULL));
  PetscCall(TestGridMatrix((TestGrid){.nx = side, .ny = side, .nz = side, .fields = fields, .convection = 1}, &matrix));
  PetscCall(MatConvert(matrix, MATBAIJ, MAT_INPLACE_MATRIX, &matrix));
  PetscCall(Compare(matrix, duration));
  PetscCall(MatDestroy(&matrix));
  return PetscFinalize();
}

/* Times a direct solver: its set-up, one solve, and a solve with many columns. It prints a JSON object.

   The matrix is -matrix FILE, or convection-diffusion on -nx, -ny, -nz nodes with -fields, -convection and -shift. The
   solver is -pc_type frontal unless the options name another. -repeats N keeps the best of N times; -columns N sizes
   the block. */
#include "io/system.h"
#include "support/problems.h"

typedef struct {
  PetscLogDouble setup, solve, block;
  PetscReal      residual;
} Figures;

static PetscErrorCode CreateMatrix(Mat *matrix)
{
  TestGrid       grid = {.nx = 16, .ny = 16};
  char           path[PETSC_MAX_PATH_LEN];
  PetscBool      from_file;
  ArasSystemFile system;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix", path, sizeof path, &from_file));
  if (from_file) {
    PetscCall(ArasReadSystem(PETSC_COMM_WORLD, path, 1, &system));
    *matrix       = system.matrix;
    system.matrix = NULL;
    PetscCall(ArasSystemFileDestroy(&system));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-nx", &grid.nx, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-ny", &grid.ny, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-nz", &grid.nz, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-fields", &grid.fields, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-convection", &grid.convection, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-shift", &grid.shift, NULL));
  PetscCall(TestGridMatrix(grid, matrix));
  if (grid.convection == 0) PetscCall(MatSetOption(*matrix, grid.shift < 0 ? MAT_SYMMETRIC : MAT_SPD, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void KeepBest(double start, PetscLogDouble *best)
{
  double seconds = MPI_Wtime() - start;

  MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD);
  *best = PetscMin(*best, seconds);
}

static PetscErrorCode TimeSolves(Mat matrix, PC pc, PetscInt columns, Figures *figures)
{
  Vec      b, x;
  Mat      block, solutions;
  PetscInt rows;
  double   start;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(TestRandomVector(matrix, 2, &x));
  for (int i = 0; i < 4; i++) {
    start = MPI_Wtime();
    PetscCall(PCApply(pc, b, x));
    KeepBest(start, &figures->solve);
  }
  PetscCall(TestResidual(matrix, b, x, &figures->residual));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, columns, NULL, &block));
  PetscCall(MatSetRandom(block, NULL));
  PetscCall(MatDuplicate(block, MAT_COPY_VALUES, &solutions));
  start = MPI_Wtime();
  PetscCall(PCMatApply(pc, block, solutions));
  KeepBest(start, &figures->block);
  PetscCall(MatDestroy(&block));
  PetscCall(MatDestroy(&solutions));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeSolver(Mat matrix, PetscInt columns, Figures *figures, PCFrontalInfo *info)
{
  PC     pc;
  double start;

  PetscFunctionBegin;
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCFRONTAL));
  PetscCall(PCSetOperators(pc, matrix, matrix));
  PetscCall(PCSetFromOptions(pc));
  start = MPI_Wtime();
  PetscCall(PCSetUp(pc));
  KeepBest(start, &figures->setup);
  PetscCall(TimeSolves(matrix, pc, columns, figures));
  PetscCall(PCFrontalGetInfo(pc, info));
  PetscCall(PCViewFromOptions(pc, NULL, "-pc_view"));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Figures       best    = {PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL, 0};
  PetscInt      repeats = 3, columns = 32;
  PCFrontalInfo info = {0};
  Mat           matrix;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ArasRegisterAll());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-repeats", &repeats, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-columns", &columns, NULL));
  PetscCall(CreateMatrix(&matrix));
  for (PetscInt i = 0; i < repeats; i++) PetscCall(TimeSolver(matrix, columns, &best, &info));
  PetscCall(PetscPrintf(
      PETSC_COMM_WORLD,
      "{\"setup\": %.3e, \"solve\": %.3e, \"block\": %.3e, \"residual\": %.1e, \"entries\": %lld, \"bytes\": %lld, "
      "\"flops\": %.3e}\n",
      best.setup, best.solve, best.block, PetscIsInfOrNanReal(best.residual) ? 1e300 : (double)best.residual,
      (long long)info.entries, (long long)info.bytes, info.flops));
  PetscCall(MatDestroy(&matrix));
  PetscCall(PetscFinalize());
  return 0;
}

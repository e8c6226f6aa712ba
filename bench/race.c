/* A plain PETSc program, as a user of the plug-in has one: it loads a system and solves it as the options say.

     race -f SYSTEM.bin [-sides N] [-baij BLOCK] [-dll_append libaras.so] [solver options]

   It prints one line of JSON. The seconds are set-up plus solves, and the memory is the sum of the ranks' peaks. After
   the file's own right-hand side come seeded ones, A times random numbers. A solve whose true residual misses the
   tolerance goes on from where it stopped, so that every solver is held to the same answer. */
#include "base/compat.h"
#include <petscksp.h>
#include <sys/resource.h>

enum { MOST_ROUNDS = 4 };

typedef struct {
  PetscLogDouble setup, solve;
  PetscReal      residual;
  PetscInt       iterations;
} Result;

static PetscErrorCode Load(Mat *matrix, Vec *b)
{
  char        path[PETSC_MAX_PATH_LEN] = "";
  PetscInt    block                    = 0;
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-f", path, sizeof path, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-baij", &block, NULL));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_READ, &viewer));
  PetscCall(MatCreate(PETSC_COMM_WORLD, matrix));
  PetscCall(MatSetType(*matrix, block > 0 ? MATBAIJ : MATAIJ));
  if (block > 0) PetscCall(MatSetBlockSize(*matrix, block));
  PetscCall(MatLoad(*matrix, viewer));
  PetscCall(MatCreateVecs(*matrix, NULL, b));
  PetscCall(VecLoad(*b, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Now(PetscLogDouble *seconds)
{
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  return PetscTime(seconds);
}

/* The residual is formed off the clock. */
static PetscErrorCode Solve(KSP ksp, Vec b, Result *result)
{
  PetscReal tolerance, norm, residual = 1;
  Vec       x, r, correction;
  Mat       matrix;

  PetscFunctionBeginUser;
  PetscCall(KSPGetOperators(ksp, &matrix, NULL));
  PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
  PetscCall(MatCreateVecs(matrix, &x, &r));
  PetscCall(VecDuplicate(x, &correction));
  PetscCall(VecCopy(b, r));
  PetscCall(VecNorm(b, NORM_2, &norm));
  for (int round = 0; round < MOST_ROUNDS && residual > tolerance; round++) {
    KSPConvergedReason reason;
    PetscLogDouble     start, end;
    PetscInt           iterations;

    PetscCall(KSPSetTolerances(ksp, round ? tolerance / residual / 2 : tolerance, PETSC_DEFAULT, PETSC_DEFAULT,
                               PETSC_DEFAULT));
    PetscCall(Now(&start));
    PetscCall(KSPSolve(ksp, r, correction));
    PetscCall(Now(&end));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    result->solve += end - start;
    result->iterations += iterations;
    PetscCall(VecAXPY(x, 1, correction));
    PetscCall(MatResidual(matrix, b, x, r));
    PetscCall(VecNorm(r, NORM_2, &residual));
    residual /= norm;
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    if (reason < 0) break;
  }
  result->residual = PetscIsInfOrNanReal(residual) ? 1 : PetscMax(result->residual, residual);
  PetscCall(KSPSetTolerances(ksp, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(const Result *result)
{
  struct rusage usage;
  double        megabytes;

  PetscFunctionBeginUser;
  PetscCheck(getrusage(RUSAGE_SELF, &usage) == 0, PETSC_COMM_SELF, PETSC_ERR_SYS, "getrusage() failed");
  megabytes = (double)usage.ru_maxrss / 1024;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &megabytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(PetscPrintf(
      PETSC_COMM_WORLD,
      "{\"seconds\": %.4f, \"setup\": %.4f, \"megabytes\": %.0f, \"iterations\": %d, \"residual\": %.2e}\n",
      result->setup + result->solve, result->setup, megabytes, (int)result->iterations, (double)result->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Result         result = {0};
  PetscInt       sides  = 1;
  PetscLogDouble start;
  PetscRandom    random;
  Mat            matrix;
  Vec            b, x;
  KSP            ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-sides", &sides, NULL));
  PetscCall(Load(&matrix, &b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, matrix, matrix));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, 3000));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(Now(&start));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPSetUpOnBlocks(ksp));
  PetscCall(Now(&result.setup));
  result.setup -= start;
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  PetscCall(PetscRandomSetInterval(random, -1, 1));
  for (PetscInt side = 0; side < sides; side++) {
    if (side > 0) {
      PetscCall(VecDuplicate(b, &x));
      PetscCall(VecSetRandom(x, random));
      PetscCall(MatMult(matrix, x, b));
      PetscCall(VecDestroy(&x));
    }
    PetscCall(Solve(ksp, b, &result));
  }
  PetscCall(Report(&result));
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&matrix));
  PetscCall(PetscFinalize());
  return 0;
}

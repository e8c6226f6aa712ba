/* Set-up and solves of one system with any solver, on AIJ or BAIJ. Reading and conversion are not timed.

     vbarms_peers -matrix FILE [-rhs FILE] [-baij BLOCK_SIZE] [-runs N] [KSP options]

   For each run it prints the part of a report that bench/measure.py reads. All are from scratch, but only the first
   pays for paging in the code and the heap, which takes about a millisecond. */
#include "base/platform.h"
#include "io/system.h"
#include "support/problems.h"

#include <petsctime.h>

static PetscErrorCode SolveAll(Mat matrix, PetscInt count, const Vec rhs[])
{
  PetscLogDouble start, ready, end, solving = 0;
  PetscInt       iterations = 0, more;
  PetscBool      converged  = PETSC_TRUE;
  PetscReal      residual;
  PetscInt64     bytes;
  KSP            ksp;
  PC             pc;
  Vec            x;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(rhs[0], &x));
  PetscCall(TestCreateSolver(matrix, &ksp));
  PetscCall(PetscTime(&start));
  PetscCall(KSPSetUp(ksp));
  PetscCall(PetscTime(&ready));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(PetscTime(&end));
    solving -= end;
    PetscCall(KSPSolve(ksp, rhs[j], x));
    PetscCall(PetscTime(&end));
    solving += end;
    PetscCall(KSPGetIterationNumber(ksp, &more));
    PetscCall(TestResidual(matrix, rhs[j], x, &residual));
    iterations += more;
    if (!(residual <= 1.01e-8)) converged = PETSC_FALSE;
  }
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCVbarmsGetSize(pc, NULL, &bytes));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"converged\": %s, \"iterations\": %" PetscInt_FMT ", \"vbarms_bytes\": %" PetscInt64_FMT
                        ", \"seconds\": {\"setup\": %.6e, \"solve\": %.6e}}\n",
                        converged ? "true" : "false", iterations, bytes, ready - start, solving));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char           matrix_path[PETSC_MAX_PATH_LEN] = "", rhs_path[PETSC_MAX_PATH_LEN] = "";
  PetscInt       block_size = 1, count = 0, runs = 1;
  ArasSystemFile system;
  Vec           *rhs = NULL;

  ArasKeepHeap((size_t)256 << 20);
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ArasRegisterAll());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix", matrix_path, sizeof matrix_path, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-rhs", rhs_path, sizeof rhs_path, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-baij", &block_size, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-runs", &runs, NULL));
  PetscCall(ArasReadSystem(PETSC_COMM_WORLD, matrix_path, block_size, &system));
  if (rhs_path[0]) PetscCall(ArasReadVectors(system.matrix, rhs_path, &count, &rhs));
  PetscCheck(count + system.rhs_count > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Give a right-hand side with -rhs");
  if (block_size > 1) PetscCall(MatConvert(system.matrix, MATBAIJ, MAT_INPLACE_MATRIX, &system.matrix));
  for (PetscInt run = 0; run < runs; run++)
    PetscCall(SolveAll(system.matrix, rhs ? count : system.rhs_count, rhs ? rhs : system.rhs));
  if (rhs) PetscCall(VecDestroyVecs(count, &rhs));
  PetscCall(ArasSystemFileDestroy(&system));
  return PetscFinalize();
}

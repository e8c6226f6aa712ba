/* Counts under weak scaling, which hold on oversubscribed ranks too: each rank has a cube of a 3D grid, and the worst
   rank's memory and traffic are printed. Run it with -malloc_debug, so that PETSc tracks the memory. */
#include "support/operators.h"

enum { EDGE = 16, STEPS = 8 };
enum { SETUP_MEMORY, SOLVE_MEMORY, MESSAGE_BYTES, REDUCTIONS, COUNTS };

static PetscErrorCode Measure(KSP solver, Vec b, Vec x, PetscLogDouble counts[COUNTS])
{
  PetscLogDouble set_up;

  PetscFunctionBegin;
  PetscCall(KSPSetUp(solver));
  PetscCall(PetscMallocGetMaximumUsage(&counts[SETUP_MEMORY]));
  PetscCall(PetscMallocGetCurrentUsage(&set_up));
  counts[MESSAGE_BYTES] = -(petsc_isend_len + petsc_send_len);
  counts[REDUCTIONS]    = -petsc_allreduce_ct;
  PetscCall(KSPSolve(solver, b, x));
  counts[MESSAGE_BYTES] = (counts[MESSAGE_BYTES] + petsc_isend_len + petsc_send_len) / STEPS;
  counts[REDUCTIONS]    = (counts[REDUCTIONS] + petsc_allreduce_ct) / STEPS;
  PetscCall(PetscMallocGetCurrentUsage(&counts[SOLVE_MEMORY]));
  counts[SOLVE_MEMORY] -= set_up;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, COUNTS, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscLogDouble counts[COUNTS] = {0};
  PetscMPIInt    ranks;
  Mat            matrix;
  KSP            solver;
  Vec            b, x;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ArasRegisterAll());
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(TestGridMatrix((TestGrid){.nx = EDGE, .ny = EDGE, .nz = EDGE * ranks, .contrast = 2}, &matrix));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(KSPSetTolerances(solver, 0, 0, PETSC_DEFAULT, STEPS));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(Measure(solver, b, x, counts));
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD,
                  "{\"setup_bytes\": %.6e, \"solve_bytes\": %.6e, \"message_bytes\": %.6e, \"reductions\": %.6e}\n",
                  counts[SETUP_MEMORY], counts[SOLVE_MEMORY], counts[MESSAGE_BYTES], counts[REDUCTIONS]));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  return PetscFinalize();
}

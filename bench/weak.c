/* Counts under weak scaling, which hold on oversubscribed ranks too: each rank has a cube of a 3D grid, and the worst
   rank's memory and traffic are printed. Run it with -malloc_debug, so that PETSc tracks the memory. */
#include "support/operators.h"

enum { EDGE = 16, STEPS = 8 };
enum { SETUP_MEMORY, SOLVE_MEMORY, MESSAGE_BYTES, REDUCTIONS, COUNTS };

/* The first step makes the space, so it counts as a part of the set-up, and the traffic is that of the others. */
static PetscErrorCode Count(PETSC_UNUSED KSP solver, PetscInt step, PETSC_UNUSED PetscReal norm, void *context)
{
  PetscLogDouble *const counts = context;
  PetscLogDouble        memory;

  PetscFunctionBegin;
  if (step != 1 && step != 1 + STEPS) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscLogDouble sign = step == 1 ? -1 : 1;

  if (step == 1) PetscCall(PetscMallocGetMaximumUsage(&counts[SETUP_MEMORY]));
  PetscCall(PetscMallocGetCurrentUsage(&memory));
  counts[SOLVE_MEMORY] += sign * memory;
  counts[MESSAGE_BYTES] += sign * (petsc_isend_len + petsc_send_len) / STEPS;
  counts[REDUCTIONS] += sign * petsc_allreduce_ct / STEPS;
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
  PetscCall(KSPSetTolerances(solver, 0, 0, PETSC_DEFAULT, 1 + STEPS));
  PetscCall(KSPMonitorSet(solver, Count, counts, NULL));
  PetscCall(TestRandomVector(matrix, 1, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(KSPSolve(solver, b, x));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, COUNTS, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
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

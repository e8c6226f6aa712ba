/* The C path that the Python package is measured against: FGMRES and -pc_type aras on the system of `-file PATH`, from
   the assembled matrix to the solution. */
#include "io/system.h"

#include <aras.h>
#include <petsctime.h>

int main(int argc, char **argv)
{
  char               path[PETSC_MAX_PATH_LEN] = "";
  ArasSystemFile     system;
  KSP                solver;
  Vec                solution;
  KSPConvergedReason reason;
  PetscLogDouble     start, end;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ArasRegisterAll());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-file", path, sizeof path, NULL));
  PetscCall(ArasReadSystem(PETSC_COMM_WORLD, path, 0, &system));
  PetscCheck(system.rhs_count, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "%s holds no right-hand side", path);
  PetscCall(PetscTime(&start));
  PetscCall(VecDuplicate(system.rhs[0], &solution));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver));
  PetscCall(KSPSetOperators(solver, system.matrix, system.matrix));
  PetscCall(KSPSetFromOptions(solver));
  PetscCall(KSPSolve(solver, system.rhs[0], solution));
  PetscCall(KSPGetConvergedReason(solver, &reason));
  PetscCall(KSPDestroy(&solver));
  PetscCall(PetscTime(&end));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"converged\": %s, \"seconds\": {\"setup\": 0, \"solve\": %.6e}}\n",
                        reason > 0 ? "true" : "false", end - start));
  PetscCall(VecDestroy(&solution));
  PetscCall(ArasSystemFileDestroy(&system));
  return PetscFinalize();
}

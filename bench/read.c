/* Reads the matrix of `-file PATH`, and prints the seconds that took. */
#include "io/system.h"

#include <petsctime.h>

int main(int argc, char **argv)
{
  char           path[PETSC_MAX_PATH_LEN] = "";
  ArasSystemFile system;
  PetscLogDouble start, end;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-file", path, sizeof path, NULL));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscTime(&start));
  PetscCall(ArasReadSystem(PETSC_COMM_WORLD, path, 0, &system));
  PetscCall(PetscTime(&end));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"seconds\": %.6e}\n", end - start));
  PetscCall(ArasSystemFileDestroy(&system));
  return PetscFinalize();
}

/* aras as a PCSHELL: one call gives an existing PC the preconditioner, and no type is registered.

       mpiexec -n 2 ./shell -size 128 -pc_aras_subdomains 8 -ksp_monitor

   It solves Poisson's equation on a square twice. The second solve profits from what the first has learned. */
#include <aras.h>

static PetscErrorCode CreateLaplacian(PetscInt size, Mat *matrix)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(
      MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size * size, size * size, 5, NULL, 4, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt    x = row % size, y = row / size; /* a negative column is passed over */
    const PetscInt    columns[] = {row, x > 0 ? row - 1 : -1, x < size - 1 ? row + 1 : -1, row - size,
                                y < size - 1 ? row + size : -1};
    const PetscScalar values[]  = {4, -1, -1, -1, -1};

    PetscCall(MatSetValues(*matrix, 1, &row, 5, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* Solves for a random solution, and prints the cost and the error. */
static PetscErrorCode Solve(KSP solver, Mat matrix, PetscRandom random)
{
  Vec       exact, b, x;
  PetscInt  iterations;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(VecDuplicate(x, &exact));
  PetscCall(VecSetRandom(exact, random));
  PetscCall(MatMult(matrix, exact, b));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(KSPGetIterationNumber(solver, &iterations));
  PetscCall(VecAXPY(x, -1, exact));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "iterations %" PetscInt_FMT ", error %.1e\n", iterations, (double)error));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt    size = 64;
  PetscRandom random;
  Mat         matrix;
  KSP         solver;
  PC          pc;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-size", &size, NULL));
  PetscCall(CreateLaplacian(size, &matrix));
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver));
  PetscCall(KSPSetOperators(solver, matrix, matrix));
  PetscCall(KSPSetType(solver, KSPFGMRES)); /* flexible, because the preconditioner learns as it goes */
  PetscCall(KSPSetTolerances(solver, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(solver, PETSC_TRUE));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(ArasPCShellAttach(pc));
  PetscCall(PCArasSetSubdomainCount(pc, 8));
  PetscCall(KSPSetFromOptions(solver));
  for (int i = 0; i < 2; i++) PetscCall(Solve(solver, matrix, random));

  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscCall(PetscRandomDestroy(&random));
  PetscCall(PetscFinalize());
  return 0;
}

/* A Newton sequence and its adjoint on one solver. The subdomains and the learned basis outlive each Jacobian, and the
   adjoint uses the same factors, transposed.

       mpiexec -n 2 ./newton -da_grid_x 128 -da_grid_y 128 -lambda 6 -snes_monitor

   F(u) = -laplace u + wind du/dx - lambda exp(u) = 0 in the unit square, with u = 0 around it. The derivative of the
   mean J of u by lambda is -w . dF/dlambda, where F'(u)^T w = dJ/du. A difference of two solutions checks it. */
#include <aras.h>
#include <petscdmda.h>
#include <petscsnes.h>

typedef struct {
  PetscReal lambda;
  Mat       transport; /* the linear part of F */
  Vec       source;    /* exp(u) */
} Problem;

static PetscErrorCode AssembleTransport(DM grid, PetscReal wind, Mat matrix)
{
  DMDALocalInfo box;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &box));
  const PetscReal x = (box.mx + 1.0) * (box.mx + 1), y = (box.my + 1.0) * (box.my + 1), drift = wind * (box.mx + 1) / 2;
  const PetscScalar values[] = {2 * (x + y), -x - drift, -x + drift, -y, -y};

  for (PetscInt j = box.ys; j < box.ys + box.ym; j++)
    for (PetscInt i = box.xs; i < box.xs + box.xm; i++) {
      const MatStencil star[] = {
          {.j = j, .i = i}, {.j = j, .i = i - 1}, {.j = j, .i = i + 1}, {.j = j - 1, .i = i}, {.j = j + 1, .i = i}};

      for (int s = 0; s < 5; s++)
        if (star[s].i >= 0 && star[s].j >= 0 && star[s].i < box.mx && star[s].j < box.my)
          PetscCall(MatSetValuesStencil(matrix, 1, star, 1, &star[s], &values[s], INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

static PetscErrorCode UpdateSource(const Problem *problem, Vec u)
{
  PetscFunctionBeginUser;
  PetscCall(VecCopy(u, problem->source));
  PetscCall(VecExp(problem->source));
  PetscFunctionReturn(0);
}

static PetscErrorCode Residual(PETSC_UNUSED SNES newton, Vec u, Vec f, void *context)
{
  const Problem *problem = context;

  PetscFunctionBeginUser;
  PetscCall(UpdateSource(problem, u));
  PetscCall(MatMult(problem->transport, u, f));
  PetscCall(VecAXPY(f, -problem->lambda, problem->source));
  PetscFunctionReturn(0);
}

static PetscErrorCode Jacobian(PETSC_UNUSED SNES newton, Vec u, Mat jacobian, PETSC_UNUSED Mat same, void *context)
{
  const Problem *problem = context;

  PetscFunctionBeginUser;
  PetscCall(UpdateSource(problem, u));
  PetscCall(VecScale(problem->source, -problem->lambda));
  PetscCall(MatCopy(problem->transport, jacobian, SAME_NONZERO_PATTERN));
  PetscCall(MatDiagonalSet(jacobian, problem->source, ADD_VALUES));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateNewton(Problem *problem, Mat jacobian, SNES *newton)
{
  KSP solver;
  PC  pc;

  PetscFunctionBeginUser;
  PetscCall(SNESCreate(PETSC_COMM_WORLD, newton));
  PetscCall(SNESSetFunction(*newton, NULL, Residual, problem));
  PetscCall(SNESSetJacobian(*newton, jacobian, jacobian, Jacobian, problem));
  PetscCall(SNESSetErrorIfNotConverged(*newton, PETSC_TRUE));
  PetscCall(SNESGetKSP(*newton, &solver));
  PetscCall(KSPSetType(solver, KSPFGMRES));
  PetscCall(KSPSetTolerances(solver, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCARAS));
  PetscCall(PCArasSetSubdomainCount(pc, 8));
  PetscCall(SNESSetFromOptions(*newton));
  PetscFunctionReturn(0);
}

static PetscErrorCode SolveForMean(SNES newton, Vec u, PetscScalar *mean)
{
  PetscInt steps, iterations;

  PetscFunctionBeginUser;
  PetscCall(SNESSolve(newton, NULL, u));
  PetscCall(VecMean(u, mean));
  PetscCall(SNESGetIterationNumber(newton, &steps));
  PetscCall(SNESGetLinearSolveIterations(newton, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Newton steps %" PetscInt_FMT ", iterations %" PetscInt_FMT "\n", steps,
                        iterations));
  PetscFunctionReturn(0);
}

static PetscErrorCode SolveAdjoint(SNES newton, Problem *problem, Mat jacobian, Vec u, PetscScalar *derivative)
{
  PetscInt rows;
  KSP      solver;
  Vec      weights, adjoint;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(jacobian, &weights, &adjoint));
  PetscCall(VecGetSize(u, &rows));
  PetscCall(VecSet(weights, 1.0 / rows));
  PetscCall(Jacobian(newton, u, jacobian, jacobian, problem));
  PetscCall(SNESGetKSP(newton, &solver));
  PetscCall(KSPSolveTranspose(solver, weights, adjoint));
  PetscCall(UpdateSource(problem, u));
  PetscCall(VecTDot(adjoint, problem->source, derivative));
  PetscCall(VecDestroy(&weights));
  PetscCall(VecDestroy(&adjoint));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  const PetscReal step    = 1e-4;
  Problem         problem = {.lambda = 5};
  PetscScalar     mean, next, derivative;
  DM              grid;
  Mat             jacobian;
  Vec             u;
  SNES            newton;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ArasRegisterAll());
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-lambda", &problem.lambda, NULL));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 48, 48, PETSC_DECIDE,
                         PETSC_DECIDE, 1, 1, NULL, NULL, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateMatrix(grid, &problem.transport));
  PetscCall(AssembleTransport(grid, 5, problem.transport));
  PetscCall(MatDuplicate(problem.transport, MAT_COPY_VALUES, &jacobian));
  PetscCall(MatCreateVecs(jacobian, &u, &problem.source));
  PetscCall(CreateNewton(&problem, jacobian, &newton));

  PetscCall(SolveForMean(newton, u, &mean));
  PetscCall(SolveAdjoint(newton, &problem, jacobian, u, &derivative));
  problem.lambda += step;
  PetscCall(SolveForMean(newton, u, &next));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "dJ/dlambda: adjoint %.6f, difference %.6f\n",
                        (double)PetscRealPart(derivative), (double)PetscRealPart((next - mean) / step)));

  PetscCall(SNESDestroy(&newton));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&problem.source));
  PetscCall(MatDestroy(&jacobian));
  PetscCall(MatDestroy(&problem.transport));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return 0;
}

/* aras as a registered PC, on two levels of MPI: with fewer subdomains than ranks, a group of ranks solves each.

       mpiexec -n 4 ./groups -da_grid_x 48 -da_grid_y 48 -da_grid_z 48 -ksp_view

   It solves Poisson's equation in a cube on 2 subdomains, each with one cycle of algebraic multigrid. */
#include <aras.h>
#include <petscdmda.h>

static PetscErrorCode AssembleLaplacian(DM grid, Mat matrix)
{
  const PetscScalar diagonal = 6, coupling = -1;
  DMDALocalInfo     box;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &box));
  for (PetscInt k = box.zs; k < box.zs + box.zm; k++)
    for (PetscInt j = box.ys; j < box.ys + box.ym; j++)
      for (PetscInt i = box.xs; i < box.xs + box.xm; i++) {
        const MatStencil centre = {k, j, i, 0};

        PetscCall(MatSetValuesStencil(matrix, 1, &centre, 1, &centre, &diagonal, INSERT_VALUES));
        for (int side = 0; side < 6; side++) {
          const MatStencil next = {k + (side == 5) - (side == 4), j + (side == 3) - (side == 2),
                                   i + (side == 1) - (side == 0), 0};

          if (next.i < 0 || next.j < 0 || next.k < 0 || next.i == box.mx || next.j == box.my || next.k == box.mz)
            continue;
          PetscCall(MatSetValuesStencil(matrix, 1, &centre, 1, &next, &coupling, INSERT_VALUES));
        }
      }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

/* Called by all ranks of a group, on the group's communicator. The options -sub_* still override it. */
static PetscErrorCode UseMultigrid(PetscInt subdomain, KSP solver, PETSC_UNUSED void *context)
{
  const MPI_Comm group = PetscObjectComm((PetscObject)solver);
  PetscMPIInt    ranks;
  PC             pc;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(group, &ranks));
  PetscCall(PetscPrintf(group, "subdomain %" PetscInt_FMT " has %d rank(s)\n", subdomain, ranks));
  PetscCall(KSPSetType(solver, KSPPREONLY));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCGAMG));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscInt  applications;
  PetscReal error;
  DM        grid;
  Mat       matrix;
  Vec       b, x;
  KSP       solver;
  PC        pc;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ArasRegisterAll());
  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 20,
                         20, 20, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, NULL, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateMatrix(grid, &matrix));
  PetscCall(AssembleLaplacian(grid, matrix));
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(matrix, x, b));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver));
  PetscCall(KSPSetOperators(solver, matrix, matrix));
  PetscCall(KSPSetType(solver, KSPFGMRES));
  PetscCall(KSPSetTolerances(solver, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCARAS));
  PetscCall(PCArasSetSubdomainCount(pc, 2));
  PetscCall(PCArasSetSubdomainSolver(pc, UseMultigrid, NULL));
  PetscCall(KSPSetFromOptions(solver));
  PetscCall(KSPSolve(solver, b, x));

  PetscCall(PCArasGetApplications(pc, &applications));
  PetscCall(VecShift(x, -1));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Schwarz applications %" PetscInt_FMT ", error %.1e\n", applications,
                        (double)error));
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&matrix));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return 0;
}

! aras from Fortran: Poisson's equation on a square, solved twice. The second solve gains from what the first learned.
!
!   mpiexec -n 2 ./poisson -ksp_monitor
#include <petsc/finclude/petscksp.h>
program poisson
  use petscksp
  use aras
  implicit none
  PetscInt, parameter :: side = 64, subdomains = 16, one = 1
  PetscReal, parameter :: tolerance = 1d-10
  PetscScalar, parameter :: diagonal(1) = 4, neighbour(1) = -1, minus_one = -1
  Mat :: matrix
  Vec :: exact, rhs, solution
  KSP :: solver
  PC :: pc
  PetscRandom :: random
  PetscInt :: first, last, row, iterations, coarse_size
  PetscReal :: error
  PetscMPIInt :: rank
  PetscErrorCode :: ierr
  integer :: solve

  call PetscInitialize(ierr); CHKERRA(ierr)
  call ArasRegisterAll(ierr); CHKERRA(ierr)
  call MPI_Comm_rank(PETSC_COMM_WORLD, rank, ierr); CHKERRA(ierr)

  call MatCreate(PETSC_COMM_WORLD, matrix, ierr); CHKERRA(ierr)
  call MatSetSizes(matrix, PETSC_DECIDE, PETSC_DECIDE, side**2, side**2, ierr); CHKERRA(ierr)
  call MatSetUp(matrix, ierr); CHKERRA(ierr)
  call MatGetOwnershipRange(matrix, first, last, ierr); CHKERRA(ierr)
  do row = first, last - 1
    call Couple(row, diagonal)
    if (mod(row, side) > 0) call Couple(row - one, neighbour)
    if (mod(row, side) < side - 1) call Couple(row + one, neighbour)
    if (row >= side) call Couple(row - side, neighbour)
    if (row < side**2 - side) call Couple(row + side, neighbour)
  end do
  call MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY, ierr); CHKERRA(ierr)
  call MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY, ierr); CHKERRA(ierr)
  call MatCreateVecs(matrix, exact, rhs, ierr); CHKERRA(ierr)
  call VecDuplicate(exact, solution, ierr); CHKERRA(ierr)

  call KSPCreate(PETSC_COMM_WORLD, solver, ierr); CHKERRA(ierr)
  call KSPSetOperators(solver, matrix, matrix, ierr); CHKERRA(ierr)
  call KSPSetType(solver, KSPFGMRES, ierr); CHKERRA(ierr)
  call KSPSetTolerances(solver, tolerance, PETSC_DEFAULT_REAL, PETSC_DEFAULT_REAL, PETSC_DEFAULT_INTEGER, ierr)
  CHKERRA(ierr)
  call KSPGetPC(solver, pc, ierr); CHKERRA(ierr)
  call PCSetType(pc, PCARAS, ierr); CHKERRA(ierr)
  call PCArasSetSubdomainCount(pc, subdomains, ierr); CHKERRA(ierr)
  call PCArasSetSchwarzType(pc, PC_ARAS_RESTRICTED, ierr); CHKERRA(ierr)
  call KSPSetFromOptions(solver, ierr); CHKERRA(ierr)

  call PetscRandomCreate(PETSC_COMM_WORLD, random, ierr); CHKERRA(ierr)
  do solve = 1, 2
    call VecSetRandom(exact, random, ierr); CHKERRA(ierr)
    call MatMult(matrix, exact, rhs, ierr); CHKERRA(ierr)
    call KSPSolve(solver, rhs, solution, ierr); CHKERRA(ierr)
    call KSPGetIterationNumber(solver, iterations, ierr); CHKERRA(ierr)
    call PCArasGetCoarseSize(pc, coarse_size, ierr); CHKERRA(ierr)
    call VecAXPY(solution, minus_one, exact, ierr); CHKERRA(ierr)
    call VecNorm(solution, NORM_INFINITY, error, ierr); CHKERRA(ierr)
    if (rank == 0) print '(a, i0, a, i0, a, es7.1)', 'iterations ', iterations, ', coarse size ', coarse_size, &
      ', error ', error
  end do

  call PetscRandomDestroy(random, ierr); CHKERRA(ierr)
  call KSPDestroy(solver, ierr); CHKERRA(ierr)
  call VecDestroy(exact, ierr); CHKERRA(ierr)
  call VecDestroy(rhs, ierr); CHKERRA(ierr)
  call VecDestroy(solution, ierr); CHKERRA(ierr)
  call MatDestroy(matrix, ierr); CHKERRA(ierr)
  call PetscFinalize(ierr)

contains

  subroutine Couple(column, value)
    PetscInt, intent(in) :: column
    PetscScalar, intent(in) :: value(1)

    call MatSetValues(matrix, one, [row], one, [column], value, INSERT_VALUES, ierr); CHKERRA(ierr)
  end subroutine
end program

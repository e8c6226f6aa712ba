! Each kind of argument of the Fortran binding: numbers, flags, enumerations, strings, objects, arrays in and out, a
! structure, and callbacks. It runs on one rank, and stops with a message at the first value that is wrong.
#include <petsc/finclude/petscksp.h>
module callbacks
  use aras
  implicit none
  type Facts
    PetscInt :: solvers = 0, overlap = 0, reals = 0
    character(32) :: basis = '', schwarz = ''
  end type
contains
  subroutine Configure(subdomain, solver, seen, ierr)
    PetscInt :: subdomain
    KSP :: solver
    type(Facts) :: seen
    PetscErrorCode :: ierr
    PC :: pc

    seen%solvers = seen%solvers + 10**subdomain
    call KSPGetPC(solver, pc, ierr)
    call PCFrontalSetOrdering(pc, PC_FRONTAL_ORDERING_NATURAL, ierr)
    call PCFrontalSetSymmetric(pc, subdomain == 0, ierr)
  end subroutine

  subroutine OnInteger(key, value, seen, ierr)
    character(*) :: key
    PetscInt64 :: value
    type(Facts) :: seen
    PetscErrorCode :: ierr

    if (key == 'subdomain_rows') seen%overlap = int(value) - 20
    ierr = 0
  end subroutine

  subroutine OnText(key, value, seen, ierr)
    character(*) :: key, value
    type(Facts) :: seen
    PetscErrorCode :: ierr

    if (key == 'basis') seen%basis = value
    if (key == 'schwarz') seen%schwarz = value
    ierr = 0
  end subroutine

  subroutine OnReal(key, value, seen, ierr)
    character(*) :: key
    PetscReal :: value
    type(Facts) :: seen
    PetscErrorCode :: ierr

    if (len(key) > 0 .and. value >= 0) seen%reals = seen%reals + 1
    ierr = 0
  end subroutine

  subroutine OnReals(key, count, values, seen, ierr)
    character(*) :: key
    PetscInt :: count
    PetscReal :: values(count)
    type(Facts) :: seen
    PetscErrorCode :: ierr

    if (len(key) > 0 .and. all(values == values)) seen%reals = seen%reals + 1
    ierr = 0
  end subroutine
end module

program binding
  use callbacks
  implicit none
  PetscInt, parameter :: rows = 20, zero = 0, one = 1, two = 2, three = 3
  PetscScalar, parameter :: stencil(3) = [-1, 2, -1]
  Mat :: matrix
  Vec :: rhs, solution
  IS :: halves(2), owned(2)
  KSP :: solver, solvers(2)
  PC :: pc, inner
  type(PCFrontalInfo) :: info
  type(Facts) :: seen
  PetscInt :: row, count
  PetscReal :: real_parts(rows), imaginary_parts(rows), largest
  PetscErrorCode :: ierr

  call PetscInitialize(ierr); CHKERRA(ierr)
  call ArasRegisterAll(ierr); CHKERRA(ierr)
  call MatCreate(PETSC_COMM_SELF, matrix, ierr); CHKERRA(ierr)
  call MatSetSizes(matrix, rows, rows, rows, rows, ierr); CHKERRA(ierr)
  call MatSetUp(matrix, ierr); CHKERRA(ierr)
  do row = 0, rows - 1
    call MatSetValues(matrix, one, [row], three, [row - 1, row, merge(row + 1, -one, row < rows - 1)], stencil, &
                      INSERT_VALUES, ierr); CHKERRA(ierr)
  end do
  call MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY, ierr); CHKERRA(ierr)
  call MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY, ierr); CHKERRA(ierr)
  call MatCreateVecs(matrix, solution, rhs, ierr); CHKERRA(ierr)
  call VecSet(rhs, stencil(2), ierr); CHKERRA(ierr)
  call ISCreateStride(PETSC_COMM_SELF, 10 * one, zero, one, owned(1), ierr); CHKERRA(ierr)
  call ISCreateStride(PETSC_COMM_SELF, 10 * one, 10 * one, one, owned(2), ierr); CHKERRA(ierr)
  call ISCreateStride(PETSC_COMM_SELF, 12 * one, zero, one, halves(1), ierr); CHKERRA(ierr)
  call ISCreateStride(PETSC_COMM_SELF, 12 * one, 8 * one, one, halves(2), ierr); CHKERRA(ierr)

  call KSPCreate(PETSC_COMM_SELF, solver, ierr); CHKERRA(ierr)
  call KSPSetOperators(solver, matrix, matrix, ierr); CHKERRA(ierr)
  call KSPGetPC(solver, pc, ierr); CHKERRA(ierr)
  call PCSetType(pc, PCARAS, ierr); CHKERRA(ierr)
  call PCArasSetLocalSubdomains(pc, two, halves, owned, ierr); CHKERRA(ierr)
  call PCArasSetBasis(pc, 'full   ', ierr); CHKERRA(ierr)
  call PCArasSetSubdomainSolver(pc, Configure, seen, ierr); CHKERRA(ierr)
  call KSPSolve(solver, rhs, solution, ierr); CHKERRA(ierr)
  call VecNorm(solution, NORM_INFINITY, largest, ierr); CHKERRA(ierr)
  if (abs(largest - 110) > 1d-3) error stop 'the solution is not i (21 - i)'
  if (seen%solvers /= 11) error stop 'the callback was not called once for each subdomain'

  call PCArasGetSubKSP(pc, count, ierr); CHKERRA(ierr)
  if (count /= 2) error stop 'the count of solvers'
  call PCArasGetSubKSP(pc, count, solvers, ierr); CHKERRA(ierr)
  do row = 1, 2
    call KSPGetPC(solvers(row), inner, ierr); CHKERRA(ierr)
    call PCFrontalGetInfo(inner, info, ierr); CHKERRA(ierr)
    if (info%ordering /= PC_FRONTAL_ORDERING_NATURAL .or. info%entries < 23) error stop 'the structure'
    if (info%symmetric .neqv. row == 1) error stop 'the flag'
  end do

  ! An error is linear on a subdomain. It falls from 1 at row 12 to 8/13 at row 7, and likewise in the other.
  call PCArasGetEigenvalues(pc, count, real_parts, imaginary_parts, ierr); CHKERRA(ierr)
  if (abs(hypot(real_parts(1), imaginary_parts(1)) - 8d0 / 13) > 1d-10) error stop 'the convergence factor'

  call ArasDescribe(pc, OnInteger, OnReal, OnText, OnReals, seen, ierr); CHKERRA(ierr)
  if (seen%basis /= 'full' .or. seen%schwarz /= 'restricted') error stop 'the words of the description'
  if (seen%overlap /= 4 .or. seen%reals == 0) error stop 'the numbers of the description'

  call PetscPushErrorHandler(PetscIgnoreErrorHandler, PETSC_NULL_INTEGER, ierr)
  call PCArasSetOverlap(pc, -three, ierr)
  if (ierr == 0) error stop 'a bad argument gave no error'
  call PetscPopErrorHandler(ierr)

  call KSPDestroy(solver, ierr); CHKERRA(ierr)
  do row = 1, 2
    call ISDestroy(halves(row), ierr); CHKERRA(ierr)
    call ISDestroy(owned(row), ierr); CHKERRA(ierr)
  end do
  call VecDestroy(rhs, ierr); CHKERRA(ierr)
  call VecDestroy(solution, ierr); CHKERRA(ierr)
  call MatDestroy(matrix, ierr); CHKERRA(ierr)
  call PetscFinalize(ierr)
  print '(a)', 'all is as expected'
end program

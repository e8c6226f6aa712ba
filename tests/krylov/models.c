#include "krylov/models.h"

#include <petsc/private/pcimpl.h>

static PetscErrorCode CreateSystem(PetscInt rows, PetscInt block_size, PetscInt per_row, Mat *matrix, Vec *b)
{
  PetscFunctionBegin;
  if (*matrix) PetscCall(MatZeroEntries(*matrix));
  else {
    PetscCall(MatCreate(PETSC_COMM_WORLD, matrix));
    PetscCall(MatSetSizes(*matrix, PETSC_DECIDE, PETSC_DECIDE, rows, rows));
    PetscCall(MatSetBlockSize(*matrix, block_size));
    PetscCall(MatSetType(*matrix, MATAIJ));
    PetscCall(MatSeqAIJSetPreallocation(*matrix, per_row, NULL));
    PetscCall(MatMPIAIJSetPreallocation(*matrix, per_row, NULL, per_row, NULL));
  }
  PetscCall(MatCreateVecs(*matrix, b, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat matrix, Vec b)
{
  PetscFunctionBegin;
  if (matrix) PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  if (matrix) PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The centre of a cell along an axis of the unit box. */
static PetscReal Centre(PetscInt size, PetscInt cell, int axis)
{
  return ((PetscReal)(cell / PetscPowInt(size, axis) % size) + 0.5) / (PetscReal)size;
}

/* The cell across one of the faces, two per axis, or -1 at the boundary. */
static PetscInt Across(PetscInt size, PetscInt cell, int face)
{
  const PetscInt stride = PetscPowInt(size, face / 2), step = face % 2 ? 1 : -1, position = cell / stride % size + step;

  return position >= 0 && position < size ? cell + step * stride : -1;
}

static PetscErrorCode AddFlux(Mat matrix, PetscInt cell, PetscInt other, PetscReal weight)
{
  PetscFunctionBegin;
  PetscCall(MatSetValue(matrix, cell, cell, weight, ADD_VALUES));
  PetscCall(MatSetValue(matrix, cell, other, -weight, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelPoisson(PetscInt size, PetscInt index, Mat *matrix, Vec *b)
{
  const PetscReal widths[MODEL_SEQUENCE] = {0.1, 10, 0.001, 100}, nu = widths[index];
  PetscInt        first, end;
  PetscScalar     sum;

  PetscFunctionBegin;
  PetscCall(index == 0 ? CreateSystem(size * size, 1, 5, matrix, b) : MatCreateVecs(*matrix, b, NULL));
  PetscCall(VecGetOwnershipRange(*b, &first, &end));
  for (PetscInt cell = first; cell < end; cell++) {
    const PetscReal distance = PetscSqr(1 - Centre(size, cell, 0)) + PetscSqr(1 - Centre(size, cell, 1));

    PetscCall(VecSetValue(*b, cell, PetscExpReal(-distance / nu) / nu, INSERT_VALUES));
    for (int face = 0; face < 4 && index == 0; face++)
      if (Across(size, cell, face) >= 0) PetscCall(AddFlux(*matrix, cell, Across(size, cell, face), 1));
  }
  PetscCall(Assemble(index == 0 ? *matrix : NULL, *b));
  PetscCall(VecSum(*b, &sum));
  PetscCall(VecShift(*b, -sum / (PetscReal)(size * size)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivative along `axis` of the shape function of a corner, at a Gauss point of the unit cube. */
static PetscReal Slope(int corner, int point, int axis)
{
  PetscReal slope = 1;

  for (int other = 0; other < 3; other++) {
    const PetscReal sign = corner / (1 << other) % 2 ? 1 : -1, offset = point / (1 << other) % 2 ? 1 : -1;

    slope *= other == axis ? sign : 0.5 + sign * offset / PetscSqrtReal(12);
  }
  return slope;
}

/* An entry of the element's stiffness, with both Lame constants 0.4: E = 1 and nu = 1/4. */
static PetscReal Stiffness(int row, int column)
{
  const int a = row / 3, i = row % 3, b = column / 3, j = column % 3;
  PetscReal sum = 0;

  for (int point = 0; point < 8; point++) {
    sum += Slope(a, point, i) * Slope(b, point, j) + Slope(a, point, j) * Slope(b, point, i);
    for (int axis = 0; axis < 3 && i == j; axis++) sum += Slope(a, point, axis) * Slope(b, point, axis);
  }
  return 0.4 * sum / 8;
}

static PetscErrorCode AddElement(Mat matrix, Vec b, PetscInt size, PetscInt element, const PetscReal stiffness[],
                                 PetscReal modulus)
{
  const PetscInt n = size + 1, x = element % size, y = element / size % size, z = element / size / size;
  PetscInt       nodes[8];
  PetscScalar    entries[24 * 24], load[24];
  PetscBool      clamped[24];

  PetscFunctionBegin;
  for (int corner = 0; corner < 8; corner++)
    nodes[corner] = x + corner % 2 + n * (y + corner / 2 % 2 + n * (z + corner / 4));
  for (int i = 0; i < 24; i++) {
    clamped[i] = nodes[i / 3] / n % n == 0 ? PETSC_TRUE : PETSC_FALSE;
    load[i]    = clamped[i] ? 0 : (i % 3 + 1) % 3;
  }
  for (int i = 0; i < 24; i++)
    for (int j = 0; j < 24; j++)
      entries[24 * i + j] = i != j && (clamped[i] || clamped[j]) ? 0 : modulus * stiffness[24 * i + j];
  PetscCall(MatSetValuesBlocked(matrix, 8, nodes, 8, nodes, entries, ADD_VALUES));
  PetscCall(VecSetValuesBlocked(b, 8, nodes, load, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelElasticity(PetscInt size, PetscInt index, Mat *matrix, Vec *b)
{
  const PetscReal softening[MODEL_SEQUENCE] = {30, 0.1, 20, 10}, radius[MODEL_SEQUENCE] = {0.5, 0.45, 0.4, 0.35};
  const PetscReal centre[MODEL_SEQUENCE][3] = {{0.5, 0.5, 0.5}, {0.4, 0.5, 0.45}, {0.4, 0.4, 0.4}, {0.4, 0.4, 0.35}};
  PetscReal       stiffness[24 * 24];
  PetscMPIInt     rank, ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (int i = 0; i < 24 * 24; i++) stiffness[i] = Stiffness(i / 24, i % 24);
  PetscCall(CreateSystem(3 * PetscPowInt(size + 1, 3), 3, 81, matrix, b));
  for (PetscInt element = rank; element < size * size * size; element += ranks) {
    PetscReal distance = 0;

    for (int axis = 0; axis < 3; axis++) distance += PetscSqr(Centre(size, element, axis) - centre[index][axis]);
    PetscCall(AddElement(*matrix, *b, size, element, stiffness,
                         distance < PetscSqr(radius[index]) ? 1 / softening[index] : 1));
  }
  PetscCall(Assemble(*matrix, *b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Skyline(PetscInt size, PetscInt cell)
{
  for (int axis = 0; axis < 3; axis++)
    if ((int)(10 * Centre(size, cell, axis)) % 2) return 1;
  return 1000 * (PetscFloorReal(10 * Centre(size, cell, 1)) + 1);
}

/* The faces y = 0 and y = 1 have Dirichlet conditions, and the others Neumann conditions. */
PetscErrorCode ModelSkyscraper(PetscInt size, PETSC_UNUSED PetscInt index, Mat *matrix, Vec *b)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(CreateSystem(size * size * size, 1, 7, matrix, b));
  PetscCall(VecGetOwnershipRange(*b, &first, &end));
  for (PetscInt cell = first; cell < end; cell++) {
    for (int face = 0; face < 6; face++) {
      const PetscInt  other  = Across(size, cell, face);
      const PetscReal inflow = face % 2 ? 0 : 1000 / (PetscReal)size;

      if (other >= 0)
        PetscCall(AddFlux(*matrix, cell, other, 2 / (1 / Skyline(size, cell) + 1 / Skyline(size, other)) + inflow));
      else if (face / 2 == 1) PetscCall(MatSetValue(*matrix, cell, cell, 2 * Skyline(size, cell) + inflow, ADD_VALUES));
    }
    for (int axis = 0; axis < 3; axis++)
      PetscCall(VecSetValue(*b, cell, PetscSqr(Centre(size, cell, axis) / (PetscReal)size), ADD_VALUES));
  }
  PetscCall(Assemble(*matrix, *b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode (*counted_apply)(PC, Vec, Vec);
static PetscInt counted_applications;

static PetscErrorCode CountApplication(PC pc, Vec x, Vec y)
{
  counted_applications++;
  return counted_apply(pc, x, y);
}

PetscErrorCode ModelSolve(KSP solver, Vec b, ModelCost *cost)
{
  Mat                matrix;
  Vec                x;
  PC                 pc;
  PetscInt           iterations;
  PetscReal          residual;
  KSPConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver, &matrix, NULL));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(KSPSetUp(solver));
  counted_applications = 0;
  counted_apply        = pc->ops->apply;
  pc->ops->apply       = CountApplication;
  PetscCall(KSPSolve(solver, b, x));
  pc->ops->apply = counted_apply;
  PetscCall(KSPGetIterationNumber(solver, &iterations));
  PetscCall(KSPGetConvergedReason(solver, &reason));
  PetscCall(TestResidual(matrix, b, x, &residual));
  cost->iterations += iterations;
  cost->applications += counted_applications;
  cost->residual = reason > 0 ? PetscMax(cost->residual, residual) : PETSC_INFINITY;
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelRun(ModelFunction *model, PetscInt size, PetscInt count, ModelCost *cost)
{
  Mat matrix = NULL;
  KSP solver = NULL;

  PetscFunctionBegin;
  *cost = (ModelCost){0};
  for (PetscInt index = 0; index < count; index++) {
    Vec b;

    PetscCall(model(size, index, &matrix, &b));
    if (!solver) PetscCall(TestCreateSolver(matrix, &solver));
    PetscCall(ModelSolve(solver, b, cost));
    PetscCall(VecDestroy(&b));
  }
  PetscCall(KSPDestroy(&solver));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelColumns(Mat matrix, PetscInt count, PetscInt seed, Mat *b, Mat *x)
{
  PetscInt rows, size;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(MatGetSize(matrix, &size, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, size, count, NULL, b));
  PetscCall(MatAssemblyBegin(*b, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*b, MAT_FINAL_ASSEMBLY));
  PetscCall(MatDuplicate(*b, MAT_COPY_VALUES, x));
  for (PetscInt j = 0; j < count; j++) {
    Vec column, random;

    PetscCall(TestRandomVector(matrix, seed + j, &random));
    PetscCall(MatDenseGetColumnVecWrite(*b, j, &column));
    PetscCall(VecCopy(random, column));
    PetscCall(MatDenseRestoreColumnVecWrite(*b, j, &column));
    PetscCall(VecDestroy(&random));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ModelColumnResidual(Mat matrix, Mat b, Mat x, PetscReal *worst)
{
  PetscInt count;

  PetscFunctionBegin;
  *worst = 0;
  PetscCall(MatGetSize(b, NULL, &count));
  for (PetscInt j = 0; j < count; j++) {
    Vec       rhs, solution;
    PetscReal norm, residual;

    PetscCall(MatDenseGetColumnVecRead(b, j, &rhs));
    PetscCall(MatDenseGetColumnVecRead(x, j, &solution));
    PetscCall(VecNorm(rhs, NORM_2, &norm));
    PetscCall(norm > 0 ? TestResidual(matrix, rhs, solution, &residual) : VecNorm(solution, NORM_2, &residual));
    *worst = PetscIsNanReal(residual) ? PETSC_INFINITY : PetscMax(*worst, residual);
    PetscCall(MatDenseRestoreColumnVecRead(x, j, &solution));
    PetscCall(MatDenseRestoreColumnVecRead(b, j, &rhs));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

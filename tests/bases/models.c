#include "bases/models.h"

static PetscReal Width(const FamilyAxis *axis, PetscInt i)
{
  return (axis->step > 0 ? axis->step : 1) * PetscPowRealInt(1 + axis->stretch, i);
}

static PetscErrorCode AddAxis(Mat matrix, const FamilyAxis *axis, PetscInt row, PetscInt i, PetscInt stride,
                              PetscReal volume)
{
  PetscFunctionBegin;
  for (int side = 0; side < 2 && axis->size > 1; side++) {
    const PetscInt  next = i + 2 * side - 1, j = (next + axis->size) % axis->size;
    const PetscBool inside = (PetscBool)(j == next || axis->periodic);
    const PetscReal flux   = inside ? 2 / (Width(axis, i) + Width(axis, j)) : axis->ends[side] / Width(axis, i);
    const PetscReal weight = (flux + (side == 0 ? axis->wind : 0)) * volume / Width(axis, i);

    PetscCall(MatSetValue(matrix, row, row, weight, ADD_VALUES));
    if (inside) PetscCall(MatSetValue(matrix, row, row + (j - i) * stride, -weight, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilyMatrix(FamilyAxis x, FamilyAxis y, FamilyAxis z, PetscReal shift, Mat *matrix)
{
  const PetscInt nx = PetscMax(x.size, 1), ny = PetscMax(y.size, 1), rows = nx * ny * PetscMax(z.size, 1);
  PetscInt       first, end;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, rows, 7, NULL, 6, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    const PetscInt  i = row % nx, j = row / nx % ny, k = row / nx / ny;
    const PetscReal volume = Width(&x, i) * Width(&y, j) * Width(&z, k);

    PetscCall(MatSetValue(*matrix, row, row, shift * volume, ADD_VALUES));
    PetscCall(AddAxis(*matrix, &x, row, i, 1, volume));
    PetscCall(AddAxis(*matrix, &y, row, j, nx, volume));
    PetscCall(AddAxis(*matrix, &z, row, k, nx * ny, volume));
  }
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilySolve(KSP solver, Vec b, PetscReal tolerance, FamilyCounts *counts)
{
  Mat      matrix;
  PC       pc;
  Vec      random, x;
  PetscInt before;
  char    *options;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver, &matrix, NULL));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(TestRandomVector(matrix, 7, &random));
  PetscCall(VecDuplicate(random, &x));
  PetscCall(PCArasGetApplications(pc, &before));
  PetscCall(KSPSetTolerances(solver, tolerance, 0, PETSC_DEFAULT, 400));
  PetscCall(KSPSetNormType(solver, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSolve(solver, b ? b : random, x));
  PetscCall(TestResidual(matrix, b ? b : random, x, &counts->residual));
  PetscCall(KSPGetIterationNumber(solver, &counts->iterations));
  PetscCall(PCArasGetApplications(pc, &counts->applications));
  PetscCall(PCArasGetCoarseSize(pc, &counts->size));
  counts->applications -= before;
  PetscCall(PetscOptionsGetAll(NULL, &options));
  PetscCall(PetscInfo(solver, "%d iterations, %d applications, size %d: %s\n", (int)counts->iterations,
                      (int)counts->applications, (int)counts->size, options));
  EXPECT(counts->residual <= 3 * tolerance, "residual %g with %s", (double)counts->residual, options);
  PetscCall(PetscFree(options));
  PetscCall(VecDestroy(&random));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FamilyRun(Mat matrix, Vec b, PetscReal tolerance, FamilyCounts *counts, const char format[], ...)
{
  char    options[1024];
  va_list arguments;
  KSP     solver;

  PetscFunctionBegin;
  va_start(arguments, format);
  (void)vsnprintf(options, sizeof options, format, arguments);
  va_end(arguments);
  PetscCall(TestSetOptions("-pc_type aras %s", options));
  PetscCall(TestCreateSolver(matrix, &solver));
  PetscCall(FamilySolve(solver, b, tolerance, counts));
  PetscCall(KSPDestroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "schur/beams.h"

/* The diffusion along an axis at a point. */
static PetscReal Diffusion(PetscInt problem, int axis, const PetscReal p[3])
{
  const PetscReal x = PetscAbsReal(p[0] - 0.5), y = PetscAbsReal(p[1] - 0.5);

  if (problem > 1 && axis == 0) return 1;
  if (problem < 3) return ((int)(3 * p[0]) + (int)(2 * p[1])) % 2 ? 1e3 : 1;
  if (x < 0.15 && y < 0.15) return 1e3;
  return PetscAbsReal(x - 0.3) < 0.1 && PetscAbsReal(y - 0.3) < 0.1 ? 1e-3 : 1;
}

static PetscReal Velocity(int axis, const PetscReal p[3])
{
  return axis == 2 ? PetscSinReal(PETSC_PI * p[2]) : (p[axis] - p[axis] * p[axis]) * (2 * p[1 - axis] - 1);
}

/* Centred differences, times h^2, with the diffusion taken midway between the nodes. */
static PetscErrorCode SetRow(TestBeams beams, PetscInt row, Mat matrix)
{
  const PetscInt  n = beams.boxes * beams.side, step[3] = {1, n, n * n};
  const PetscReal h          = 1 / (PetscReal)(n + 1);
  PetscInt        columns[7] = {row}, count = 1;
  PetscScalar     values[7] = {0};
  PetscReal       p[3];

  PetscFunctionBegin;
  for (int axis = 0; axis < 3; axis++) p[axis] = (PetscReal)(row / step[axis] % n + 1) * h;
  for (int axis = 0; axis < 3; axis++) {
    for (int sign = -1; sign <= 1; sign += 2, count++) {
      const PetscInt place     = row / step[axis] % n;
      PetscReal      middle[3] = {p[0], p[1], p[2]}, diffusion;

      middle[axis]   = (PetscReal)(2 * place + 2 + sign) * h / 2;
      diffusion      = beams.epsilon * Diffusion(beams.problem, axis, middle);
      columns[count] = place + sign >= 0 && place + sign < n ? row + sign * step[axis] : -1;
      values[count]  = sign * h / 2 * Velocity(axis, p) - diffusion;
      values[0] += diffusion;
    }
  }
  PetscCall(MatSetValues(matrix, 1, &row, count, columns, values, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestBeamsCreate(TestBeams beams, Mat *matrix, IS *partition)
{
  const PetscInt n = beams.boxes * beams.side;
  PetscInt       first, end, *box;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n * n * n, n * n * n, 7, NULL, 6, NULL, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  PetscCall(PetscMalloc1(end - first, &box));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(SetRow(beams, row, *matrix));
    box[row - first] =
        row % n / beams.side + beams.boxes * (row / n % n / beams.side + beams.boxes * (row / n / n / beams.side));
  }
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, end - first, box, PETSC_OWN_POINTER, partition));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFacts(PC pc, TestBeamsResult *result)
{
  const PetscObject object = (PetscObject)pc;

  PetscFunctionBegin;
  PetscCall(TestDescribedInteger(object, "interface_iterations", &result->iterations));
  PetscCall(TestDescribedInteger(object, "schwarz_applications", &result->applications));
  PetscCall(TestDescribedInteger(object, "interface_size", &result->interface));
  PetscCall(TestDescribedInteger(object, "coarse_size", &result->coarse));
  PetscCall(TestDescribedInteger(object, "schur_entries", &result->kept));
  PetscCall(TestDescribedInteger(object, "dense_schur_entries", &result->dense));
  PetscCall(TestDescribedInteger(object, "preconditioner_bytes", &result->bytes));
  PetscCall(TestDescribedInteger(object, "preconditioner_factor_bytes", &result->factor_bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestBeamsSolve(TestBeams beams, TestBeamsResult *result)
{
  Mat matrix;
  IS  partition;
  Vec b, x;
  KSP solver;
  PC  pc;

  PetscFunctionBegin;
  PetscCall(TestBeamsCreate(beams, &matrix, &partition));
  PetscCall(MatCreateVecs(matrix, &x, &b));
  PetscCall(VecSet(b, 1));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver));
  PetscCall(KSPSetOperators(solver, matrix, matrix));
  PetscCall(KSPSetType(solver, KSPFGMRES));
  PetscCall(KSPSetTolerances(solver, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, 3));
  PetscCall(KSPGetPC(solver, &pc));
  PetscCall(PCSetType(pc, PCSCHUR));
  PetscCall(PCSchurSetPartition(pc, beams.boxes * beams.boxes * beams.boxes, partition));
  PetscCall(KSPSetFromOptions(solver));
  PetscCall(KSPSolve(solver, b, x));
  PetscCall(TestResidual(matrix, b, x, &result->residual));
  PetscCall(ReadFacts(pc, result));
  PetscCall(KSPDestroy(&solver));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(ISDestroy(&partition));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "support/problems.h"

enum { MOST_FIELDS = 16 };

PetscReal TestRandom(PetscInt seed, PetscInt64 index)
{
  uint64_t bits = ((uint64_t)index + 1) * 0x9E3779B97F4A7C15U + (uint64_t)seed * 0xD1B54A32D192ED03U;

  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
  return (PetscReal)((bits ^ (bits >> 31U)) >> 11U) / 4503599627370496.0 - 1;
}

/* Adds `weight` times the coupling of the fields, a symmetric positive definite block. */
static PetscErrorCode AddBlock(Mat matrix, PetscInt fields, PetscInt row, PetscInt column, PetscReal weight)
{
  PetscScalar block[MOST_FIELDS * MOST_FIELDS];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < fields; i++)
    for (PetscInt j = 0; j < fields; j++) block[i * fields + j] = weight * PetscPowRealInt(0.4, PetscAbsInt(i - j));
  PetscCall(MatSetValuesBlocked(matrix, 1, &row, 1, &column, block, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddNode(Mat matrix, const TestGrid *grid, PetscInt node)
{
  const PetscInt size[3] = {grid->nx, grid->ny, grid->nz}, stride[3] = {1, grid->nx, grid->nx * grid->ny};

  PetscFunctionBegin;
  PetscCall(AddBlock(matrix, grid->fields, node, node, grid->shift));
  for (int axis = 0; axis < 3; axis++) {
    for (PetscInt side = -1; side <= 1 && size[axis] > 1; side += 2) {
      const PetscInt  position = node / stride[axis] % size[axis] + side, other = node + side * stride[axis];
      const PetscReal diffusion = PetscPowReal(10, grid->contrast / 2 * TestRandom(axis, PetscMax(node, other)));
      const PetscReal weight    = diffusion + (side < 0 ? grid->convection : 0);

      PetscCall(AddBlock(matrix, grid->fields, node, node, weight));
      if (position >= 0 && position < size[axis]) PetscCall(AddBlock(matrix, grid->fields, node, other, -weight));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestGridMatrix(TestGrid grid, Mat *matrix)
{
  PetscInt rows, first, end;

  PetscFunctionBegin;
  grid.nx     = PetscMax(grid.nx, 1);
  grid.ny     = PetscMax(grid.ny, 1);
  grid.nz     = PetscMax(grid.nz, 1);
  grid.fields = PetscMax(grid.fields, 1);
  PetscCheck(grid.fields <= MOST_FIELDS, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "Too many fields");
  rows = grid.nx * grid.ny * grid.nz * grid.fields;
  PetscCall(MatCreate(PETSC_COMM_WORLD, matrix));
  PetscCall(MatSetSizes(*matrix, PETSC_DECIDE, PETSC_DECIDE, rows, rows));
  PetscCall(MatSetBlockSize(*matrix, grid.fields));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*matrix, 7 * grid.fields, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*matrix, 7 * grid.fields, NULL, 6 * grid.fields, NULL));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt node = first / grid.fields; node < end / grid.fields; node++) PetscCall(AddNode(*matrix, &grid, node));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestRandomVector(Mat matrix, PetscInt seed, Vec *vector)
{
  PetscInt     first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, vector, NULL));
  PetscCall(VecGetOwnershipRange(*vector, &first, &end));
  PetscCall(VecGetArrayWrite(*vector, &values));
  for (PetscInt i = first; i < end; i++) {
    values[i - first] = TestRandom(seed, i);
#if defined(PETSC_USE_COMPLEX)
    values[i - first] += PETSC_i * TestRandom(seed + 1000, i);
#endif
  }
  PetscCall(VecRestoreArrayWrite(*vector, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestDistance(Vec x, Vec reference, PetscReal *distance)
{
  Vec       difference;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &difference));
  PetscCall(VecWAXPY(difference, -1, reference, x));
  PetscCall(VecNorm(difference, NORM_2, distance));
  PetscCall(VecNorm(reference, NORM_2, &norm));
  *distance /= norm;
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestResidual(Mat matrix, Vec b, Vec x, PetscReal *residual)
{
  Vec product;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(b, &product));
  PetscCall(MatMult(matrix, x, product));
  PetscCall(TestDistance(product, b, residual));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestCreateSolver(Mat matrix, KSP *solver)
{
  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)matrix), solver));
  PetscCall(KSPSetOperators(*solver, matrix, matrix));
  PetscCall(KSPSetTolerances(*solver, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

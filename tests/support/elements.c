#include "support/elements.h"

static PetscErrorCode Create(PetscInt rows, PetscInt block, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(PETSC_COMM_WORLD, matrix));
  PetscCall(MatSetSizes(*matrix, PETSC_DECIDE, PETSC_DECIDE, rows, rows));
  PetscCall(MatSetBlockSize(*matrix, block));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*matrix, 9 * block, NULL));
  PetscCall(MatMPIAIJSetPreallocation(*matrix, 9 * block, NULL, 9 * block, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(Mat matrix)
{
  PetscFunctionBegin;
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entry of the unit square's element matrix for corners a and b, whose two bits are their coordinates. */
static PetscReal Stiffness(const PetscReal k[3], int a, int b)
{
  const PetscReal ax = a % 2 ? 1 : -1, ay = a / 2 ? 1 : -1, bx = b % 2 ? 1 : -1, by = b / 2 ? 1 : -1;

  return k[0] * ax * bx * (ay == by ? 2 : 1) / 6 + k[1] * ay * by * (ax == bx ? 2 : 1) / 6 +
         k[2] * (ax * by + ay * bx) / 4;
}

PetscErrorCode TestElementMatrix(PetscInt side, PetscReal anisotropy, PetscReal angle, Mat *matrix)
{
  const PetscReal c = PetscCosReal(angle), s = PetscSinReal(angle);
  const PetscReal k[3] = {c * c + s * s / anisotropy, s * s + c * c / anisotropy, c * s * (1 - 1 / anisotropy)};
  PetscInt        first, end;

  PetscFunctionBegin;
  PetscCall(Create(side * side, 1, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    if (row % side == 0) PetscCall(MatSetValue(*matrix, row, row, 1, ADD_VALUES));
    for (int a = 0; a < 4 && row % side > 0; a++) {
      const PetscInt x = row % side - a % 2, y = row / side - a / 2;

      for (int b = 0; b < 4 && x < side - 1 && y >= 0 && y < side - 1; b++)
        PetscCall(MatSetValue(*matrix, row, (y + b / 2) * side + x + b % 2, 1e3 * Stiffness(k, a, b), ADD_VALUES));
    }
  }
  PetscCall(Assemble(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The neighbour of a cell of a cube across one of its six faces, or -1. */
static PetscInt Neighbour(PetscInt side, PetscInt cell, int face)
{
  const PetscInt stride = face < 2 ? 1 : face < 4 ? side : side * side, step = face % 2 ? 1 : -1;
  const PetscInt position = cell / stride % side + step;

  return position < 0 || position >= side ? -1 : cell + step * stride;
}

/* Both phases flow down the pressure, and the saturation is carried along x. */
static PetscErrorCode AddFace(Mat matrix, PetscInt cell, PetscInt other, int face)
{
  const PetscReal t = 1e-2 * PetscPowReal(10, TestRandom(face / 2, PetscMax(cell, other))), carried = face == 0 ? 2 : 0;
  const PetscScalar own[4]    = {carried, 0.3 * t, -0.5 * carried, 0.7 * t},
                    others[4] = {-own[0], -own[1], -own[2], -own[3]};

  PetscFunctionBegin;
  PetscCall(MatSetValuesBlocked(matrix, 1, &cell, 1, &cell, own, ADD_VALUES));
  PetscCall(MatSetValuesBlocked(matrix, 1, &cell, 1, &other, others, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestReservoirMatrix(PetscInt side, Mat *matrix)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(Create(2 * side * side * side, 2, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt cell = first / 2; cell < end / 2; cell++) {
    const PetscReal   storage         = cell == 0 ? 1e-1 : 1e-8;
    const PetscScalar accumulation[4] = {10, storage, -10, storage};

    PetscCall(MatSetValuesBlocked(*matrix, 1, &cell, 1, &cell, accumulation, ADD_VALUES));
    for (int face = 0; face < 6; face++)
      if (Neighbour(side, cell, face) >= 0) PetscCall(AddFace(*matrix, cell, Neighbour(side, cell, face), face));
  }
  PetscCall(Assemble(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TestCentralMatrix(PetscInt side, PetscReal peclet, Mat *matrix)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(Create(side * side * side, 1, matrix));
  PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
  for (PetscInt cell = first; cell < end; cell++) {
    const PetscInt  line    = cell / side;
    const PetscReal x       = (PetscReal)(cell % side) / (PetscReal)side - 0.5,
                    y       = (PetscReal)(line % side) / (PetscReal)side - 0.5;
    const PetscReal wind[3] = {-2 * y, 2 * x, 0.2};

    PetscCall(MatSetValue(*matrix, cell, cell, 6, ADD_VALUES));
    for (int face = 0; face < 6; face++)
      PetscCall(MatSetValue(*matrix, cell, Neighbour(side, cell, face),
                            -1 + (face % 2 ? 0.5 : -0.5) * peclet * wind[face / 2], ADD_VALUES));
  }
  PetscCall(Assemble(*matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

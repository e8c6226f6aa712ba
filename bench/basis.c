/* The bytes per second of the two passes over a learned basis far larger than the caches, beside those of a plain
   vectorised sum of as much memory. All ranks run at once. */
#include "coarse/patches.h"
#include "support/problems.h"

enum { ROWS = 1 << 20, PIECES = 8, DEPTH = 64, ROUNDS = 9 };
enum { SUM, RESTRICT, EXTEND, KINDS };

/* Four streams keep more loads in flight than one, so this is the best that a core reads. */
ARAS_KERNEL static PetscReal Sum(size_t count, const PetscReal values[])
{
  const size_t quarter = count / 4;
  PetscReal    sum     = 0;

#pragma omp simd reduction(+ : sum)
  for (size_t i = 0; i < quarter; i++)
    sum += values[i] + values[i + quarter] + values[i + 2 * quarter] + values[i + 3 * quarter];
  return sum;
}

static PetscErrorCode CreateBasis(PetscScalar stack[], ArasPatches *patches)
{
  ArasPatchPlan plan = {.group = PETSC_COMM_SELF, .total = PIECES, .count = PIECES};
  PetscInt     *patch;

  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_SELF, ROWS, ROWS, 1, &plan.layout));
  PetscCall(PetscMalloc1(ROWS, &patch));
  for (PetscInt i = 0; i < ROWS; i++) patch[i] = i / (ROWS / PIECES + 7);
  plan.patch = patch;
  PetscCall(ArasPatchesCreate(&plan, patches));
  for (PetscInt k = 0; k < DEPTH; k++) {
    for (PetscInt i = 0; i < ROWS; i++) stack[i] = TestRandom(k, i);
    PetscCall(ArasPatchesAppend(patches, stack));
  }
  PetscCall(PetscFree(patch));
  PetscCall(PetscLayoutDestroy(&plan.layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pass(int kind, const ArasPatches *patches, PetscScalar stack[], PetscScalar coefficients[])
{
  PetscFunctionBegin;
  if (kind == RESTRICT) PetscCall(ArasPatchesRestrict(patches, 0, DEPTH, 1, stack, coefficients));
  if (kind == EXTEND) PetscCall(ArasPatchesExtend(patches, DEPTH, 1, coefficients, stack));
  for (PetscInt p = 0; p < PIECES && kind == SUM; p++)
    coefficients[p] = Sum((size_t)patches->pieces[p].size * DEPTH * sizeof(ArasRounded) / sizeof(PetscReal),
                          (const PetscReal *)patches->pieces[p].vectors);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const double bytes = (double)ROWS * DEPTH * sizeof(ArasRounded);
  ArasPatches  patches;
  PetscScalar *stack, coefficients[PIECES * DEPTH] = {0};
  PetscReal    rates[KINDS][ROUNDS];

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscMalloc1(ROWS, &stack));
  PetscCall(CreateBasis(stack, &patches));
  for (int round = 0; round < KINDS * ROUNDS; round++) {
    double start;

    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    start = MPI_Wtime();
    PetscCall(Pass(round % KINDS, &patches, stack, coefficients));
    rates[round % KINDS][round / KINDS] = bytes / (MPI_Wtime() - start);
  }
  for (int kind = 0; kind < KINDS; kind++) PetscCall(PetscSortReal(ROUNDS, rates[kind]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"memory\": %.6e, \"restrict\": %.6e, \"extend\": %.6e}\n",
                        (double)rates[SUM][ROUNDS / 2], (double)rates[RESTRICT][ROUNDS / 2],
                        (double)rates[EXTEND][ROUNDS / 2]));
  PetscCall(ArasPatchesDestroy(&patches));
  PetscCall(PetscFree(stack));
  return PetscFinalize();
}

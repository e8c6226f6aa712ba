/* The time of one application of plain Schwarz, and of PCASM on the same subdomains with the same solver.
   Usage: schwarz -matrix FILE -subdomains N. Each rank cuts its own rows, as PCASM needs. */
#include "base/list.h"
#include "io/system.h"
#include <aras.h>

enum { ROUNDS = 15, APPLICATIONS = 40, MOST = 256 };

static PetscErrorCode CreateBoth(Mat matrix, PetscInt count, PC pcs[2])
{
  IS       rows[MOST], owned[MOST];
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt s = 0; s < count; s++) {
    const PetscInt start = ArasRunStart(end - first, count, s);

    PetscCall(
        ISCreateStride(PETSC_COMM_SELF, ArasRunStart(end - first, count, s + 1) - start, first + start, 1, &owned[s]));
    PetscCall(ISDuplicate(owned[s], &rows[s]));
  }
  PetscCall(MatIncreaseOverlap(matrix, count, rows, 1));
  for (int k = 0; k < 2; k++) {
    PetscCall(PCCreate(PETSC_COMM_WORLD, &pcs[k]));
    PetscCall(PCSetOperators(pcs[k], matrix, matrix));
    PetscCall(PCSetType(pcs[k], k ? PCASM : PCARAS));
    PetscCall(PCSetFromOptions(pcs[k]));
  }
  PetscCall(PCArasSetBasis(pcs[0], "none"));
  PetscCall(PCArasSetLocalSubdomains(pcs[0], count, rows, owned));
  PetscCall(PCASMSetLocalSubdomains(pcs[1], count, rows, owned));
  PetscCall(PCASMSetOverlap(pcs[1], 0));
  for (PetscInt s = 0; s < count; s++) {
    PetscCall(ISDestroy(&rows[s]));
    PetscCall(ISDestroy(&owned[s]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The median over alternating rounds of each PC's seconds per application. */
static PetscErrorCode Time(Mat matrix, const PC pcs[2], PetscReal seconds[2])
{
  PetscReal rounds[2][ROUNDS];
  Vec       r, x;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, &r, &x));
  PetscCall(VecSetRandom(r, NULL));
  for (int round = 0; round < 2 * ROUNDS; round++) {
    const double start = MPI_Wtime();

    for (int i = 0; i < APPLICATIONS; i++) PetscCall(PCApply(pcs[round % 2], r, x));
    rounds[round % 2][round / 2] = (MPI_Wtime() - start) / APPLICATIONS;
  }
  for (int k = 0; k < 2; k++) {
    PetscCall(PetscSortReal(ROUNDS, rounds[k]));
    seconds[k] = rounds[k][ROUNDS / 2];
  }
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char           path[PETSC_MAX_PATH_LEN] = "";
  ArasSystemFile system;
  PetscInt       subdomains = 16;
  PetscMPIInt    ranks;
  PC             pcs[2];
  PetscReal      seconds[2] = {0, 0};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(ArasRegisterAll());
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-matrix", path, sizeof path, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-subdomains", &subdomains, NULL));
  PetscCall(ArasReadSystem(PETSC_COMM_WORLD, path, 0, &system));
  PetscCall(CreateBoth(system.matrix, PetscClipInterval(subdomains / ranks, 1, MOST), pcs));
  PetscCall(Time(system.matrix, pcs, seconds));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"aras\": %.6e, \"asm\": %.6e}\n", (double)seconds[0], (double)seconds[1]));
  for (int k = 0; k < 2; k++) PetscCall(PCDestroy(&pcs[k]));
  PetscCall(ArasSystemFileDestroy(&system));
  return PetscFinalize();
}

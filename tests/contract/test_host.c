/* What a partition leaves of the host program's state, and the overlap round a dense row. ranks: 2 */
#include "contract/contract.h"
#include "ras/decomposition.h"
#include "ras/partition.h"

enum { MOST_ROWS = 1024, PARTS = 8 };

/* The host draws the same numbers with or without a partition between, and its seed does not move the partition. */
static PetscErrorCode ScotchKeepsTheHostsNumbers(void)
{
  const ArasPartitioner partitioner = {MATPARTITIONINGPTSCOTCH, NULL, PARTS, 1, PETSC_TRUE};
  static PetscInt       parts[2][MOST_ROWS];
  void (*seed)(PetscInt)     = NULL;
  PetscInt (*draw)(PetscInt) = NULL;
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(PetscDLSym(NULL, "SCOTCH_randomSeed", (void **)&seed));
  PetscCall(PetscDLSym(NULL, "SCOTCH_randomVal", (void **)&draw));
  if (!seed || !draw || strcmp(ARAS_PARTITIONER_DEFAULT, partitioner.type) != 0)
    PetscFunctionReturn(TestSkip("PETSc has no usable PT-Scotch"));
  PetscCall(TestGridMatrix((TestGrid){.nx = 31, .ny = 29, .contrast = 1}, &matrix));
  for (PetscInt run = 0; run < 2; run++) {
    seed(100 + run);
    (void)draw(1000000);
    const PetscInt expected = draw(1000000);
    seed(100 + run);
    (void)draw(1000000);
    PetscCall(ArasPartition(matrix, &partitioner, parts[run]));
    const PetscInt drawn = draw(1000000);
    EXPECT(drawn == expected, "the host drew %d, not %d", (int)drawn, (int)expected);
  }
  EXPECT(memcmp(parts[0], parts[1], sizeof parts[0]) == 0, "the host's seed moved the partition");
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each part is a strip of 4 lines of 16 cells, so two layers add at most 64 cells, and the dense row one more with its
   own four neighbours. */
static PetscErrorCode OverlapPassesOverADenseRow(void)
{
  static PetscInt   owner[MOST_ROWS];
  ArasDecomposition decomposition;
  PetscInt          first, end;
  Mat               matrix;

  PetscFunctionBegin;
  PetscCall(ContractBorderedMatrix(&matrix));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) owner[row - first] = PetscMin(row / 64, PARTS - 1);
  PetscCall(ArasDecompositionCreate(matrix, PARTS, owner, 2, 1, &decomposition));
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    const PetscInt subdomain = decomposition->parts[s].subdomain, size = decomposition->parts[s].size;

    if (subdomain < PARTS - 1)
      EXPECT(size == (subdomain ? 128 : 96), "strip %d has %d rows", (int)subdomain, (int)size);
    else EXPECT(size > 96 && size <= 102, "the strip with the dense row has %d rows", (int)size);
  }
  PetscCall(ArasDecompositionDestroy(&decomposition));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(ScotchKeepsTheHostsNumbers), TEST_CASE(OverlapPassesOverADenseRow)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

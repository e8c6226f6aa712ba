/* The assembled local Schur complements against Gaussian elimination on the whole dense matrix. ranks: 1 2 3 4 */
#include "schur/beams.h"

enum { BOXES = 2, SIDE = 3, WIDTH = BOXES * SIDE, ROWS = WIDTH * WIDTH * WIDTH };

static PetscScalar reference[ROWS][ROWS];

/* The coordinates of a row, counted from the planes between the boxes. */
static PetscInt Offset(PetscInt row, int axis)
{
  return row / (axis == 0 ? 1 : (axis == 1 ? WIDTH : WIDTH * WIDTH)) % WIDTH - (SIDE - 1);
}

/* A way to cut the cube: by the planes across all axes from `first_axis` on. */
static PetscBool OnInterface(int first_axis, PetscInt row)
{
  for (int axis = first_axis; axis < 3; axis++)
    if (Offset(row, axis) == 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Leaves the Schur complement in the rows and columns of the interface. */
static PetscErrorCode Eliminate(Mat matrix, int first_axis)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(PetscMemzero(reference, sizeof reference));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = 0; j < ROWS; j++) PetscCall(MatGetValues(matrix, 1, &i, 1, &j, &reference[i][j]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, reference, ROWS * ROWS, MPIU_SCALAR, MPIU_SUM, PETSC_COMM_WORLD));
  for (PetscInt k = 0; k < ROWS; k++) {
    for (PetscInt i = 0; i < ROWS && !OnInterface(first_axis, k); i++) {
      const PetscScalar multiplier = reference[i][k] / reference[k][k];

      for (PetscInt j = 0; j < ROWS && i != k && multiplier != 0.0; j++)
        reference[i][j] -= multiplier * reference[k][j];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An entry is exact if it is large, and absent if it is small. What a filter takes before assembly blurs the first. */
static PetscErrorCode ExpectLocal(PC pc, PetscInt index, KSP solver, int first_axis, PetscReal threshold)
{
  const PetscInt *rows;
  PetscInt        size, wrong = 0;
  IS              set;
  Mat             local;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver, &local, NULL));
  PetscCall(PCSchurGetLocalInterface(pc, index, &set));
  PetscCall(ISGetLocalSize(set, &size));
  PetscCall(ISGetIndices(set, &rows));
  for (PetscInt i = 0; i < size; i++) {
    EXPECT(OnInterface(first_axis, rows[i]), "row %d is not on a plane", (int)rows[i]);
    for (PetscInt j = 0; j < size; j++) {
      const PetscScalar exact = reference[rows[i]][rows[j]];
      const PetscReal unit = PetscAbsScalar(reference[rows[i]][rows[i]]) + PetscAbsScalar(reference[rows[j]][rows[j]]);
      PetscScalar     entry;

      PetscCall(MatGetValues(local, 1, &i, 1, &j, &entry));
      if (PetscAbsScalar(exact) < 0.9 * threshold * unit) wrong += entry != 0.0;
      else if (PetscAbsScalar(exact) >= 1.1 * threshold * unit)
        wrong += !(PetscAbsScalar(entry - exact) < (1e-12 + threshold / 10) * unit);
    }
  }
  EXPECT(wrong == 0, "%d wrong entries in a complement of size %d", (int)wrong, (int)size);
  PetscCall(ISRestoreIndices(set, &rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The interface of a closed box has its faces, its edges and its corner. */
static PetscInt64 ExpectedEntries(int first_axis)
{
  PetscInt64 entries = 0;

  for (int box = 0; box < 8; box += 1 << first_axis) {
    PetscInt64 size = 0;

    for (PetscInt row = 0; row < ROWS; row++) {
      PetscBool inside = OnInterface(first_axis, row);

      for (int axis = first_axis; axis < 3; axis++)
        if ((box >> axis & 1 ? -1 : 1) * Offset(row, axis) > 0) inside = PETSC_FALSE;
      size += inside;
    }
    entries += size * size;
  }
  return entries;
}

static PetscErrorCode CreatePC(Mat matrix, IS boxes, int first_axis, PC *pc)
{
  const PetscInt *box;
  PetscInt        size, *labels;
  IS              partition;

  PetscFunctionBegin;
  PetscCall(ISGetLocalSize(boxes, &size));
  PetscCall(ISGetIndices(boxes, &box));
  PetscCall(PetscMalloc1(size, &labels));
  for (PetscInt i = 0; i < size; i++) labels[i] = box[i] >> first_axis;
  PetscCall(ISRestoreIndices(boxes, &box));
  PetscCall(ISCreateGeneral(PETSC_COMM_WORLD, size, labels, PETSC_OWN_POINTER, &partition));
  PetscCall(PCCreate(PETSC_COMM_WORLD, pc));
  PetscCall(PCSetType(*pc, PCSCHUR));
  PetscCall(PCSetOperators(*pc, matrix, matrix));
  PetscCall(PCSchurSetPartition(*pc, 8 >> first_axis, partition));
  PetscCall(PCSetFromOptions(*pc));
  PetscCall(PCSetUp(*pc));
  PetscCall(ISDestroy(&partition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On eight boxes and on two slabs, which more than two ranks share. */
static PetscErrorCode Compare(const char options[], PetscReal threshold, PetscBool by_mumps)
{
  Mat matrix;
  IS  boxes;

  PetscFunctionBegin;
  PetscCall(TestSetOptions("%s", options));
  PetscCall(TestBeamsCreate((TestBeams){1, BOXES, SIDE, 0.1}, &matrix, &boxes));
  for (int first_axis = 0; first_axis < 3; first_axis += 2) {
    PetscInt64 entries, mumps;
    PetscInt   count;
    KSP       *solvers;
    PC         pc;

    PetscCall(Eliminate(matrix, first_axis));
    PetscCall(CreatePC(matrix, boxes, first_axis, &pc));
    PetscCall(PCSchurGetSubKSP(pc, &count, &solvers));
    for (PetscInt i = 0; i < count; i++) PetscCall(ExpectLocal(pc, i, solvers[i], first_axis, threshold));
    PetscCall(TestDescribedInteger((PetscObject)pc, "dense_schur_entries", &entries));
    PetscCall(TestDescribedInteger((PetscObject)pc, "mumps_complements", &mumps));
    EXPECT(entries == ExpectedEntries(first_axis), "%d entries, not %d", (int)entries,
           (int)ExpectedEntries(first_axis));
    EXPECT(mumps == (by_mumps ? 8 >> first_axis : 0), "%d complements by MUMPS", (int)mumps);
    PetscCall(PCDestroy(&pc));
  }
  PetscCall(ISDestroy(&boxes));
  PetscCall(MatDestroy(&matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DenseByMumps(void)
{
  if (!PetscDefined(HAVE_MUMPS)) return TestSkip("PETSc has no MUMPS");
  return Compare("-pc_schur_form dense -pc_schur_elimination mumps", 0, PETSC_TRUE);
}

static PetscErrorCode DenseBySolves(void)
{
  return Compare("-pc_schur_form dense -pc_schur_elimination solves", 0, PETSC_FALSE);
}

static PetscErrorCode IlutWithoutDropping(void)
{
  return Compare("-pc_schur_form ilut -pc_schur_ilut_threshold 0 -pc_schur_keep 1", 0, PETSC_FALSE);
}

static PetscErrorCode SparseByThreshold(void)
{
  return Compare("-pc_schur_form sparse -pc_schur_threshold 1e-3", 1e-3, PETSC_FALSE);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(DenseByMumps), TEST_CASE(DenseBySolves), TEST_CASE(IlutWithoutDropping),
                            TEST_CASE(SparseByThreshold)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

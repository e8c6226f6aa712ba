/* The frontal solver on public matrices with zero diagonals and incomplete blocks: whole, and cut into subdomains. */
#include "frontal/checks.h"
#include "io/system.h"

enum { PIECES = 8 };

/* A cut may leave a piece singular. A right-hand side in its range does not notice unless that needed a shift. */
static PetscErrorCode SolvesPiece(Mat piece, const char name[], PetscInt *shifted)
{
  PC            pc;
  PetscReal     residual, largest;
  PCFrontalInfo info;

  PetscFunctionBegin;
  PetscCall(FrontalTestCreate(piece, &pc));
  PetscCall(PCFrontalGetInfo(pc, &info));
  PetscCall(FrontalTestResidual(piece, pc, &residual));
  PetscCall(FrontalTestAmplification(piece, pc, &largest));
  EXPECT(largest < 1e11, "%s: a piece amplifies by %g", name, (double)largest);
  EXPECT(info.shift > 0 || residual < 1e-8, "%s: a piece has the residual %g", name, (double)residual);
  *shifted += info.shift > 0;
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesPieces(Mat matrix, const char name[], PetscInt overlap, PetscInt *shifted)
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, NULL));
  for (PetscInt p = 0; p < PIECES; p++) {
    const PetscInt first = rows * p / PIECES;
    IS             set;
    Mat            piece;

    PetscCall(ISCreateStride(PETSC_COMM_SELF, rows * (p + 1) / PIECES - first, first, 1, &set));
    PetscCall(MatIncreaseOverlap(matrix, 1, &set, overlap));
    PetscCall(ISSort(set));
    PetscCall(MatCreateSubMatrix(matrix, set, set, MAT_INITIAL_MATRIX, &piece));
    PetscCall(SolvesPiece(piece, name, shifted));
    PetscCall(MatDestroy(&piece));
    PetscCall(ISDestroy(&set));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolvesFile(const char name[], PetscBool may_shift)
{
  PetscInt       shifted = 0;
  char           path[PETSC_MAX_PATH_LEN];
  PetscBool      found;
  ArasSystemFile system;
  PCFrontalInfo  info;

  PetscFunctionBegin;
  PetscCall(TestDataPath(name, path, &found));
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasReadSystem(PETSC_COMM_WORLD, path, 1, &system));
  PetscCall(FrontalTestSolves(system.matrix, name, 1e-9, &info));
  for (PetscInt overlap = 0; overlap < 2; overlap++) PetscCall(SolvesPieces(system.matrix, name, overlap, &shifted));
  EXPECT(may_shift || shifted == 0, "%s: %d pieces were shifted", name, (int)shifted);
  PetscCall(TestSetOptions("-pc_frontal_precision single"));
  PetscCall(FrontalTestSolves(system.matrix, name, 1e-3, &info));
  PetscCall(ArasSystemFileDestroy(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define FILE_CASE(function, name, may_shift)                                                                           \
  static PetscErrorCode function(void)                                                                                 \
  {                                                                                                                    \
    return SolvesFile(name, may_shift);                                                                                \
  }

FILE_CASE(SolvesCavity, "cfd/cavity10.mtx.gz", PETSC_FALSE)
FILE_CASE(SolvesFidap, "cfd/ex40.mtx.gz", PETSC_FALSE)
FILE_CASE(SolvesDrivenCavity, "cfd/e40r0100.mtx.gz", PETSC_TRUE)
FILE_CASE(SolvesTurbine, "cfd/GT01R.mtx.gz", PETSC_FALSE)
FILE_CASE(SolvesChemicalPlant, "formats/west0067.mtx", PETSC_FALSE)
FILE_CASE(SolvesStructure, "structural/bcsstk18.mtx", PETSC_FALSE)

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(SolvesCavity),  TEST_CASE(SolvesFidap),         TEST_CASE(SolvesDrivenCavity),
                            TEST_CASE(SolvesTurbine), TEST_CASE(SolvesChemicalPlant), TEST_CASE(SolvesStructure)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

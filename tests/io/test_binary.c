/* PETSc's binary format and written vectors, against PETSc's own viewer. ranks: 1 2 3 4 */
#include "io/scratch.h"

typedef struct {
  Scratch scratch;
  Mat     matrix;
  Vec     vectors[2];
} Fixture;

/* Three blocks of two rows leave a fourth rank empty. */
static PetscErrorCode FixtureCreate(Fixture *fixture, PetscInt nodes)
{
  PetscFunctionBegin;
  PetscCall(ScratchCreate(&fixture->scratch));
  PetscCall(TestGridMatrix((TestGrid){.nx = nodes, .fields = 2, .convection = 1}, &fixture->matrix));
  for (int j = 0; j < 2; j++) PetscCall(TestRandomVector(fixture->matrix, j, &fixture->vectors[j]));
#if defined(PETSC_USE_COMPLEX)
  PetscCall(MatScale(fixture->matrix, PetscCMPLX(1, 0.3)));
  PetscCall(VecScale(fixture->vectors[1], PetscCMPLX(0.1, 1)));
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FixtureDestroy(Fixture *fixture)
{
  PetscFunctionBegin;
  for (int j = 0; j < 2; j++) PetscCall(VecDestroy(&fixture->vectors[j]));
  PetscCall(MatDestroy(&fixture->matrix));
  PetscCall(ScratchDestroy(&fixture->scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectVectors(const Fixture *fixture, PetscInt count, const Vec vectors[], const char name[])
{
  PetscBool equal;

  PetscFunctionBegin;
  EXPECT(count == 2, "%d vectors in %s", (int)count, name);
  for (PetscInt j = 0; j < PetscMin(count, 2); j++) {
    PetscCall(VecEqual(vectors[j], fixture->vectors[j], &equal));
    EXPECT(equal, "vector %d of %s differs", (int)j, name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectSystem(const Fixture *fixture, const char path[])
{
  ArasSystemFile system;
  PetscBool      equal;
  PetscInt       block_size;

  PetscFunctionBegin;
  PetscCall(ArasReadSystem(PETSC_COMM_WORLD, path, 0, &system));
  PetscCall(MatGetBlockSize(system.matrix, &block_size));
  PetscCall(MatEqual(system.matrix, fixture->matrix, &equal));
  EXPECT(equal && block_size == 2, "the matrix of %s differs; its block size is %d", path, (int)block_size);
  PetscCall(ExpectVectors(fixture, system.rhs_count, system.rhs, path));
  PetscCall(ArasSystemFileDestroy(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExportMatchesPetsc(void)
{
  static char theirs[1 << 18], ours[1 << 18];
  size_t      their_length, our_length;
  Fixture     fixture;
  PetscViewer viewer;
  char        path[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  for (PetscInt nodes = 3; nodes < 1000; nodes *= 200) {
    PetscCall(FixtureCreate(&fixture, nodes));
    (void)snprintf(path, sizeof path, "%s/theirs", fixture.scratch.folder);
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path, FILE_MODE_WRITE, &viewer));
    PetscCall(MatView(fixture.matrix, viewer));
    for (int j = 0; j < 2; j++) PetscCall(VecView(fixture.vectors[j], viewer));
    PetscCall(PetscViewerDestroy(&viewer));
    PetscCall(ArasExportSystem(fixture.scratch.path, fixture.matrix, 2, fixture.vectors));
    PetscCall(ScratchLoad(path, sizeof theirs, theirs, &their_length));
    PetscCall(ScratchLoad(fixture.scratch.path, sizeof ours, ours, &our_length));
    EXPECT(our_length == their_length && !memcmp(ours, theirs, our_length), "the export differs from MatView()");
    PetscCall(ExpectSystem(&fixture, path));
    PetscCall(ScratchSave(&fixture.scratch, theirs, their_length, SAVE_GZIP));
    PetscCall(ExpectSystem(&fixture, fixture.scratch.path));
    PetscCall(FixtureDestroy(&fixture));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrittenVectorsReadBackExactly(void)
{
  static const struct {
    const char *name, *start;
  } files[] = {{"x.mtx", "%%MatrixMarket"}, {"x.mtx.gz", "\x1F\x8B"}, {"x.BIN", ""}, {"x.petsc.gz", "\x1F\x8B"}};
  Fixture  fixture;
  char     path[PETSC_MAX_PATH_LEN], start[16];
  size_t   length;
  PetscInt count;
  Vec     *vectors;

  PetscFunctionBegin;
  PetscCall(FixtureCreate(&fixture, 3));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(files); i++) {
    (void)snprintf(path, sizeof path, "%s/%s", fixture.scratch.folder, files[i].name);
    PetscCall(ArasWriteVectors(path, 2, fixture.vectors));
    PetscCall(ScratchLoad(path, sizeof start, start, &length));
    EXPECT(!memcmp(start, files[i].start, PetscMax(strlen(files[i].start), 1)), "%s has the wrong format", path);
    PetscCall(ArasReadVectors(fixture.matrix, path, &count, &vectors));
    PetscCall(ExpectVectors(&fixture, count, vectors, path));
    PetscCall(VecDestroyVecs(count, &vectors));
  }
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DamageIsNamed(void)
{
  enum { WORD = sizeof(PetscInt), LENGTHS = 4 * WORD, INDICES = 10 * WORD };
  Fixture        fixture;
  ArasSystemFile system;
  char           good[4096], bad[4096];
  size_t         length;

  PetscFunctionBegin;
  PetscCall(FixtureCreate(&fixture, 3));
  PetscCall(ArasExportSystem(fixture.scratch.path, fixture.matrix, 1, fixture.vectors));
  PetscCall(ScratchLoad(fixture.scratch.path, sizeof good, good, &length));
  const struct {
    size_t      offset;
    const char *bytes, *words;
  } damages[] = {{WORD, "\x7F", "claims more than the file holds"},
                 {LENGTHS - WORD, "\x7F", "claims more than the file holds"},
                 {WORD, "\xFF", "must be positive"},
                 {LENGTHS, "\xFF", "the length of a row"},
                 {INDICES - 1, "\1", "do not sum"},
                 {INDICES + WORD - 1, "\6", "column index is out of range"},
                 {length - 8, "\x7F\xF8", "not finite"}};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(damages); i++) {
    memcpy(bad, good, length);
    memcpy(bad + damages[i].offset, damages[i].bytes, strlen(damages[i].bytes));
    PetscCall(ScratchSave(&fixture.scratch, bad, length, (int)i % 2 * SAVE_GZIP));
    EXPECT_ERROR(ArasReadSystem(PETSC_COMM_WORLD, fixture.scratch.path, 0, &system), damages[i].words);
  }
  PetscCall(ScratchSave(&fixture.scratch, good, length - 1, 0));
  EXPECT_ERROR(ArasReadSystem(PETSC_COMM_WORLD, fixture.scratch.path, 0, &system), "truncated");
  PetscCall(FixtureDestroy(&fixture));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(ExportMatchesPetsc), TEST_CASE(WrittenVectorsReadBackExactly),
                            TEST_CASE(DamageIsNamed)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

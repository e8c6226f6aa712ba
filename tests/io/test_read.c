/* Files read rightly however they were saved, or are refused with their line. ranks: 1 2 3 4 */
#include "io/scratch.h"

#define GENERAL   "%%MatrixMarket matrix coordinate real general\n"
#define SYMMETRIC "%%MatrixMarket matrix coordinate real symmetric\n"
#define ARRAY     "%%MatrixMarket matrix array real general\n"
#define HARWELL   "title\n3 1 1 1 0\nRUA 2 2 2 0\n(3I2) (2I2) (2E10.3)\n"

static const int saved_ways[] = {0,
                                 SAVE_GZIP | SAVE_OPEN_END,
                                 SAVE_CRLF | SAVE_MARK | SAVE_UPPER_CASE,
                                 SAVE_CR | SAVE_SPACED,
                                 SAVE_UTF16 | SAVE_MARK | SAVE_CRLF,
                                 SAVE_UTF16 | SAVE_BIG_ENDIAN | SAVE_GZIP,
                                 SAVE_UTF32 | SAVE_MARK | SAVE_OPEN_END,
                                 SAVE_OPEN_END};

static PetscErrorCode ExpectMatrix(Mat matrix, const Sample *sample, int ways)
{
  PetscInt    first, end;
  PetscScalar value;
  MatInfo     info;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt k = 3 * first; k < 3 * end; k++) {
    PetscCall(MatGetValue(matrix, k / 3, k % 3, &value));
    EXPECT(value == sample->matrix[k], "entry %d is %g, saved as %d:\n%s", (int)k, PetscRealPart(value), ways,
           sample->text);
  }
  PetscCall(MatGetInfo(matrix, MAT_GLOBAL_SUM, &info));
  EXPECT(info.nz_used == sample->stored && info.mallocs == 0, "%g entries of\n%s", info.nz_used, sample->text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectVectors(PetscInt count, const Vec vectors[], const Sample *sample, int ways)
{
  PetscInt    first, end;
  PetscScalar value;

  PetscFunctionBegin;
  EXPECT(count == sample->rhs_count, "%d vectors, saved as %d:\n%s", (int)count, ways, sample->text);
  for (PetscInt j = 0; j < PetscMin(count, sample->rhs_count); j++) {
    PetscCall(VecGetOwnershipRange(vectors[j], &first, &end));
    for (PetscInt i = first; i < end; i++) {
      PetscCall(VecGetValues(vectors[j], 1, &i, &value));
      EXPECT(value == sample->rhs[3 * j + i], "row %d is %g, saved as %d:\n%s", (int)i, PetscRealPart(value), ways,
             sample->text);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SamplesReadHoweverSaved(void)
{
  Scratch        scratch;
  ArasSystemFile system;
  Mat            shape;

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  PetscCall(TestGridMatrix((TestGrid){.nx = 3}, &shape));
  for (const Sample *sample = scratch_samples; sample < scratch_samples + scratch_sample_count; sample++) {
    for (size_t w = 0; w < PETSC_STATIC_ARRAY_LENGTH(saved_ways); w++) {
      PetscCall(ScratchSaveText(&scratch, sample->text, saved_ways[w]));
      system = (ArasSystemFile){0};
      if (sample->stored) PetscCall(ArasReadSystem(PETSC_COMM_WORLD, scratch.path, 0, &system));
      else PetscCall(ArasReadVectors(shape, scratch.path, &system.rhs_count, &system.rhs));
      if (sample->stored) PetscCall(ExpectMatrix(system.matrix, sample, saved_ways[w]));
      PetscCall(ExpectVectors(system.rhs_count, system.rhs, sample, saved_ways[w]));
      PetscCall(ArasSystemFileDestroy(&system));
    }
  }
  PetscCall(MatDestroy(&shape));
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *text, *words;
} Refusal;

static const Refusal bad_matrices[] = {
    {"", ":1: the file is empty"},
    {"% only\n2 2 1\n1 1 1\n", ":2: '2 2 1' starts no Matrix Market"},
    {"%%MatrixMarket matrix coordinate real\n1 1 1\n1 1 1\n", ":1: the banner has '' where it needs general"},
    {GENERAL "% no more\n", ":2: the file is truncated"},
    {GENERAL "2 2\n1 1 1\n", ":2: after this banner"},
    {GENERAL "-2 -2 1\n1 1 1\n", ":2: the header states -2 x -2"},
    {GENERAL "2 3 1\n1 1 1\n", ":2: the matrix is 2 x 3, not square"},
    {GENERAL "2 2 3\n1 1 1\n2 2 1\n", ":4: the file ends after 2 entries, but line 2 announces 3; it is truncated"},
    {GENERAL "2 2 1\n1 1 1\n2 2 1\n", ":4: the file ends after 2 entries, but line 2 announces 1"},
    {GENERAL "2 2 2\n1 1 1\n2 2", ":4: a number is missing"},
    {GENERAL "2 2 2\n1 1 1\n\n2 3 1\n", ":5: column index 3 is out of range 1..2"},
    {GENERAL "2 2 2\n0 0 1\n1 1 1\n", ":3: row index 0 is out of range 1..2; if the indices are 0-based"},
    {GENERAL "2 2 2\n1 1 1\n4294967298 2 1\n", ":4: row index 4294967298"},
    {GENERAL "2 2 2\n1 1 1\n1.5 2 1\n", ":4: '1.5' stands where an index"},
    {GENERAL "2 2 2\n1 1 NaN\n2 2 inf\n", ":3: 'NaN' is not finite"},
    {GENERAL "2 2 2\n1 1 1\n2 2 -1e999\n", ":4: '-1e999' is not finite"},
    {GENERAL "1 1 2\n1 1 1e308\n1 1 1e308\n", "sum to infinity"},
    {GENERAL "2 2 2\n1 1 1\n2 2 2,5\n", ":4: '2,5' has a comma"},
    {GENERAL "2 2 2\n1 1 1 0\n2 2 1 0\n", ":3: '0' follows a complete entry"},
    {GENERAL "2 2 999999999999\n1 1 1\n", ":2: the header claims 999999999999 entries"},
    {GENERAL "2000000000 2000000000 1\n1 1 1\n", ":2: the header claims 2000000000 rows"},
    {GENERAL "5000000000 5000000000 1\n1 1 1\n", ":2: the header claims 5000000000"},
    {GENERAL "99999999999999999999 1 1\n1 1 1\n", ":2: '99999999999999999999' stands"},
    {ARRAY "4000000000 4000000000\n1\n", ":2: the header claims"},
    {ARRAY "2 2\n1 2\n3 4\n", ":3: '2' follows a complete entry"},
    {SYMMETRIC "2 2 2\n1 2 1\n2 1 3\n", ":2: both triangles are stored"},
    {SYMMETRIC "3 3 3\n1 2 1\n2 1 1\n3 1 1\n", ":2: a symmetry is declared, but 1 entries are stored in both"},
    {"%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 2 1\n", ":3: a skew-symmetric matrix has a zero"},
    {HARWELL " 1 2 3\n 1 2\n", ":6: the file is truncated"},
    {HARWELL " 1 2 3\n 1 2\n 1.000E+00 2.00", ":7: the file is truncated inside"},
    {HARWELL " 1 2 3\n 1 2\n 1.000E+00 2.000E+1", ":7: the file is truncated inside"},
    {HARWELL " 1 2 3\n 1 2\n 1.000E+00\n", ":7: field 2 is missing"},
    {HARWELL " 1 2 3\n 1 2\n 1.000E+00       NaN\n", ":7: 'NaN' is not finite"},
    {HARWELL " 1 2 3\n 1 2\n 1.000E+00         4\n", ":7: '4' has no decimal point"},
    {HARWELL " 1 2 3\n 1 3\n 1.000E+00 2.000E+00\n", ":6: row index 3 is out of range"},
    {HARWELL " 0 1 2\n 0 1\n 1.000E+00 2.000E+00\n", ":5: column pointer 1 is 0"},
    {HARWELL " 1 4 3\n 1 2\n 1.000E+00 2.000E+00\n", ":5: column pointer 2 is 4"},
    {"title\n3 1 1 1 0\nRUA 2 2 99999999999 0\n(3I2) (2I2) (2E10.3)\n", ":3: the header claims"},
    {"title\n3 1 1 1 0\nRSE 2 2 2 4\n(3I2) (2I2) (2E10.3)\n", ":3: the matrix is in elemental form"},
    {"title\n3 1 1 1 0\nRUA 2 2 2 0\n(3I2) (2I2) (2A10)\n", ":4: the Fortran format '(2A10)'"},
    {"PK\3\4 and so on", "a zip archive"},
#if !defined(PETSC_USE_COMPLEX)
    {"%%MatrixMarket matrix coordinate complex general\n1 1 1\n1 1 1 0\n", ":1: the values are complex"},
    {"title\n3 1 1 1 0\nCUA 2 2 2 0\n(3I2) (2I2) (2E10.3)\n", ":3: the values are complex"},
#endif
};

static const Refusal bad_vectors[] = {
    {ARRAY "2 1\n1\n2\n", ":2: the vectors have length 2, but the matrix has 3 rows"},
    {GENERAL "3 2000000000 1\n1 1 1\n", ":2: the header claims 2000000000 vectors"},
    {"1\n2\n3\n4\n", ":4: the vectors have length 4"},
    {"3 1\n1\n2\n3\n", ":2: this line has 1 numbers, but line 1 has 2"},
    {"nan\n1\n2\n3\n", ":1: 'nan' is not finite"},
    {"1\n2\nthree\n", ":3: 'three' is not a number"},
    {"NA\n1\n2\n", ":1: this line is not a row of numbers"},
    {"1.5,2\n,2\n3,4\n", ":2: a cell is empty"},
    {"1,5\n2,5\n3,5\n", ":1: a comma between digits may be a decimal comma"},
    {"1\n2\n3,5\n", ":3: a comma between digits"},
    {"1 2\n1,5;2\n3 4\n", ":2: a comma between digits"},
};

static PetscErrorCode FaultsAreNamed(void)
{
  Scratch        scratch;
  ArasSystemFile system;
  Mat            shape;

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  PetscCall(TestGridMatrix((TestGrid){.nx = 3}, &shape));
  for (int ways = 0; ways <= SAVE_GZIP; ways += SAVE_GZIP) {
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(bad_matrices); i++) {
      PetscCall(ScratchSaveText(&scratch, bad_matrices[i].text, ways));
      EXPECT_ERROR(ArasReadSystem(PETSC_COMM_WORLD, scratch.path, 0, &system), bad_matrices[i].words);
    }
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(bad_vectors); i++) {
      PetscCall(ScratchSaveText(&scratch, bad_vectors[i].text, ways));
      EXPECT_ERROR(ArasReadVectors(shape, scratch.path, &system.rhs_count, &system.rhs), bad_vectors[i].words);
    }
  }
  EXPECT_ERROR(ArasReadSystem(PETSC_COMM_WORLD, scratch.folder, 0, &system), "is a directory");
  EXPECT_ERROR(ArasReadSystem(PETSC_COMM_WORLD, "absent.mtx", 0, &system), "absent.mtx: cannot open");
  PetscCall(MatDestroy(&shape));
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { LARGE_ROWS = 300, LARGE_ENTRIES = 24000, LARGE_LINE = 40 };

/* Random entries, some of them duplicates, as text of many chunks and as a matrix that PETSc assembles. */
static PetscErrorCode MakeLarge(char text[], size_t *length, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, LARGE_ROWS, LARGE_ROWS,
                         LARGE_ROWS / PetscGlobalSize, NULL, LARGE_ROWS, NULL, matrix));
  *length = (size_t)sprintf(text, "%s%d %d %d\n", GENERAL, LARGE_ROWS, LARGE_ROWS, LARGE_ENTRIES);
  for (int k = 0; k < LARGE_ENTRIES; k++) {
    const int row    = (int)((TestRandom(1, k) + 1) / 2 * LARGE_ROWS),
              column = (int)((TestRandom(2, k) + 1) / 2 * LARGE_ROWS);

    *length += (size_t)sprintf(text + *length, "%d %d %.17g\n", row + 1, column + 1, TestRandom(3, k));
    if (PetscGlobalRank == 0) PetscCall(MatSetValue(*matrix, row, column, TestRandom(3, k), ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LargeFilesAreSharedExactly(void)
{
  static char text[LARGE_ENTRIES * LARGE_LINE], stored[LARGE_ENTRIES * LARGE_LINE];
  const int ways[] = {0, SAVE_GZIP, SAVE_CRLF | SAVE_MARK, SAVE_CR | SAVE_OPEN_END, SAVE_UTF16 | SAVE_CRLF | SAVE_GZIP};
  Scratch   scratch;
  ArasSystemFile system;
  Mat            expected;
  size_t         length = 0, stored_length;
  PetscBool      equal;

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  PetscCall(MakeLarge(text, &length, &expected));
  for (size_t w = 0; w < PETSC_STATIC_ARRAY_LENGTH(ways); w++) {
    PetscCall(ScratchSave(&scratch, text, length, ways[w]));
    PetscCall(ArasReadSystem(PETSC_COMM_WORLD, scratch.path, 0, &system));
    PetscCall(MatEqual(system.matrix, expected, &equal));
    EXPECT(equal, "the matrix differs, saved as %d", ways[w]);
    PetscCall(ArasSystemFileDestroy(&system));
    const char digit = text[length - 2];
    text[length - 2] = 'x';
    PetscCall(ScratchSave(&scratch, text, length, ways[w]));
    EXPECT_ERROR(ArasReadSystem(PETSC_COMM_WORLD, scratch.path, 0, &system), ":24002: ");
    text[length - 2] = digit;
  }
  PetscCall(ScratchSave(&scratch, text, length, SAVE_GZIP));
  PetscCall(ScratchLoad(scratch.path, sizeof stored, stored, &stored_length));
  PetscCall(ScratchSave(&scratch, stored, stored_length - 4, 0));
  EXPECT_ERROR(ArasReadSystem(PETSC_COMM_WORLD, scratch.path, 0, &system), ":24003: the gzip data is truncated");
  stored[stored_length - 6] ^= 1;
  PetscCall(ScratchSave(&scratch, stored, stored_length, 0));
  EXPECT_ERROR(ArasReadSystem(PETSC_COMM_WORLD, scratch.path, 0, &system), "the gzip data is corrupt");
  PetscCall(MatDestroy(&expected));
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BlocksStayWhole(void)
{
  Scratch        scratch;
  ArasSystemFile system;
  PetscInt       size, rows;

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  PetscCall(ScratchSaveText(&scratch, SYMMETRIC "% ISTL_STRUCT blocked 3 3\n6 6 1\n6 1 1\n", 0));
  for (PetscInt asked = 0; asked < 3; asked++) {
    PetscCall(ArasReadSystem(PETSC_COMM_WORLD, scratch.path, asked, &system));
    PetscCall(MatGetBlockSize(system.matrix, &size));
    PetscCall(MatGetLocalSize(system.matrix, &rows, NULL));
    EXPECT(size == (asked ? asked : 3) && rows % size == 0, "block size %d, %d rows", (int)size, (int)rows);
    EXPECT(system.symmetric, "the symmetry is not passed on");
    PetscCall(ArasSystemFileDestroy(&system));
  }
  EXPECT_ERROR(ArasReadSystem(PETSC_COMM_WORLD, scratch.path, 4, &system), "block size 4 does not divide the 6 rows");
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(PETSC_USE_COMPLEX)
static PetscErrorCode ComplexValuesAreConjugated(void)
{
  static const char *const texts[] = {
      "%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 5 0\n2 1 1 2\n",
      "%%MatrixMarket matrix coordinate complex hermitian\n2 2 3\n1 1 5 0\n2 1 1 2\n1 2 1 -2\n",
      "%%MatrixMarket matrix array complex hermitian\n2 2\n5 0\n1 2\n0 0\n",
      "title\n3 1 1 2 0\nCHA 2 2 2 0\n(3I2) (2I2) (3F4.1)\n 1 3 3\n 1 2\n 5.0 0.0 1.0\n 2.0\n"};
  const PetscScalar expected[] = {5, PetscCMPLX(1, -2), PetscCMPLX(1, 2), 0};
  Scratch           scratch;
  ArasSystemFile    system;
  PetscInt          first, end;
  PetscScalar       value;

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(texts); i++) {
    PetscCall(ScratchSaveText(&scratch, texts[i], 0));
    PetscCall(ArasReadSystem(PETSC_COMM_WORLD, scratch.path, 0, &system));
    PetscCall(MatGetOwnershipRange(system.matrix, &first, &end));
    for (PetscInt k = 2 * first; k < 2 * end; k++) {
      PetscCall(MatGetValue(system.matrix, k / 2, k % 2, &value));
      EXPECT(value == expected[k], "entry %d of\n%s", (int)k, texts[i]);
    }
    EXPECT(system.hermitian && !system.symmetric, "the symmetry is not passed on");
    PetscCall(ArasSystemFileDestroy(&system));
  }
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

int main(int argc, char **argv)
{
  const TestCase cases[] = {
    TEST_CASE(SamplesReadHoweverSaved),
    TEST_CASE(FaultsAreNamed),
    TEST_CASE(LargeFilesAreSharedExactly),
    TEST_CASE(BlocksStayWhole),
#if defined(PETSC_USE_COMPLEX)
    TEST_CASE(ComplexValuesAreConjugated),
#endif
  };

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/* What PETSc itself prints reads back as it was. With `-folder NAME`, the program instead converts that folder's files
   for test_formats.py, which so needs few processes. ranks: 1 2 */
#include "io/scratch.h"

#include <glob.h>

static PetscErrorCode View(const Scratch *scratch, PetscViewerFormat format, Mat matrix, Vec vector)
{
  PetscViewer viewer;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, scratch->path, &viewer));
  PetscCall(PetscViewerPushFormat(viewer, format));
  if (matrix) PetscCall(MatView(matrix, viewer));
  if (vector) PetscCall(VecView(vector, viewer));
  PetscCall(PetscViewerPopFormat(viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Overwrites `found`. */
static PetscErrorCode ExpectNear(Vec found, Vec expected, PetscReal tolerance, const char what[])
{
  PetscReal error, size;

  PetscFunctionBegin;
  PetscCall(VecAXPY(found, -1, expected));
  PetscCall(VecNorm(found, NORM_INFINITY, &error));
  PetscCall(VecNorm(expected, NORM_INFINITY, &size));
  EXPECT(error <= tolerance * size, "%s is off by %g", what, (double)(error / size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectViewReadsBack(const Scratch *scratch, Mat matrix, PetscViewerFormat format)
{
  const PetscReal tolerance = format == PETSC_VIEWER_ASCII_MATLAB ? 1e-15 : 1e-5;
  ArasSystemFile  system;
  Vec             x, expected, found, *vectors;
  PetscInt        count;

  PetscFunctionBegin;
  PetscCall(TestRandomVector(matrix, 1, &x));
  PetscCall(MatCreateVecs(matrix, &expected, &found));
  PetscCall(MatMult(matrix, x, expected));
  PetscCall(View(scratch, format, matrix, x));
  PetscCall(ArasReadSystem(PETSC_COMM_WORLD, scratch->path, 0, &system));
  PetscCall(MatMult(system.matrix, x, found));
  PetscCall(ExpectNear(found, expected, tolerance, PetscViewerFormats[format]));
  EXPECT(system.rhs_count == 1, "%d vectors follow the matrix", (int)system.rhs_count);
  if (system.rhs_count) PetscCall(ExpectNear(system.rhs[0], x, tolerance, "the vector after the matrix"));
  PetscCall(View(scratch, format, NULL, x));
  PetscCall(ArasReadVectors(matrix, scratch->path, &count, &vectors));
  PetscCall(ExpectNear(vectors[0], x, tolerance, "a vector alone"));
  PetscCall(VecDestroyVecs(count, &vectors));
  PetscCall(ArasSystemFileDestroy(&system));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&expected));
  PetscCall(VecDestroy(&found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewsReadBack(void)
{
  const PetscViewerFormat formats[] = {PETSC_VIEWER_DEFAULT, PETSC_VIEWER_ASCII_MATLAB, PETSC_VIEWER_ASCII_COMMON,
                                       PETSC_VIEWER_ASCII_DENSE, PETSC_VIEWER_ASCII_INDEX};
  const MatType           types[]   = {MATAIJ, MATBAIJ, MATDENSE, MATSBAIJ};
  Scratch                 scratch;
  Mat                     grid, matrix;
  Vec                     factors;

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  PetscCall(TestGridMatrix((TestGrid){.nx = 11, .ny = 6}, &grid));
  PetscCall(TestRandomVector(grid, 2, &factors));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    const bool symmetric = !strcmp(types[t], MATSBAIJ);

    PetscCall(MatDuplicate(grid, MAT_COPY_VALUES, &matrix));
    PetscCall(MatDiagonalScale(matrix, factors, symmetric ? factors : NULL));
    if (symmetric) PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
    PetscCall(MatConvert(matrix, types[t], MAT_INPLACE_MATRIX, &matrix));
    for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(formats); f++)
      PetscCall(ExpectViewReadsBack(&scratch, matrix, formats[f]));
    PetscCall(MatDestroy(&matrix));
  }
  PetscCall(VecDestroy(&factors));
  PetscCall(MatDestroy(&grid));
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves PATH.out in PETSc binary and any vectors in PATH.out.npy, or else the message in PATH.error. */
static PetscErrorCode Convert(const char path[], Mat shape)
{
  ArasSystemFile system = {0};
  char           name[PETSC_MAX_PATH_LEN + 16];

  PetscFunctionBegin;
  PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
  const PetscErrorCode error = shape ? ArasReadVectors(shape, path, &system.rhs_count, &system.rhs)
                                     : ArasReadSystem(PETSC_COMM_WORLD, path, 0, &system);
  PetscCall(PetscPopErrorHandler());
  (void)snprintf(name, sizeof name, "%s.%s", path, error ? "error" : "out");
  if (error) {
    FILE *file;
    char *message;

    PetscCall(PetscErrorMessage(error, NULL, (void *)&message));
    PetscCall(PetscFOpen(PETSC_COMM_WORLD, name, "w", &file));
    if (file) (void)fputs(message, file);
    PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  }
  if (system.matrix) PetscCall(ArasExportSystem(name, system.matrix, 0, NULL));
  (void)snprintf(name, sizeof name, "%s.out.npy", path);
  if (system.rhs_count) PetscCall(ArasWriteVectors(name, system.rhs_count, system.rhs));
  PetscCall(ArasSystemFileDestroy(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each subfolder has a file `matrix` or `vectors`, the latter of `-rows` rows, or hypre's parts of that name. */
static PetscErrorCode ConvertFolder(void)
{
  char     folder[PETSC_MAX_PATH_LEN / 2], path[PETSC_MAX_PATH_LEN];
  PetscInt rows = 1;
  Mat      shape;
  glob_t   found;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-folder", folder, sizeof folder, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rows", &rows, NULL));
  PetscCall(TestGridMatrix((TestGrid){.nx = rows}, &shape));
  (void)snprintf(path, sizeof path, "%s/*", folder);
  PetscCheck(!glob(path, 0, NULL, &found), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "%s is empty", folder);
  for (size_t k = 0; k < found.gl_pathc; k++) {
    const bool vectors = strstr(strrchr(found.gl_pathv[k], '/'), "vectors") != NULL;

    (void)snprintf(path, sizeof path, "%s/%s", found.gl_pathv[k], vectors ? "vectors" : "matrix");
    PetscCall(Convert(path, vectors ? shape : NULL));
  }
  globfree(&found);
  PetscCall(MatDestroy(&shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase own = TEST_CASE(ViewsReadBack), service = TEST_CASE(ConvertFolder);

  return TestMain(argc, argv, argc > 1 && !strcmp(argv[1], "-folder") ? &service : &own, 1);
}

/* Vectors as a Matrix Market or NumPy array, and systems in PETSc's binary format. Each rank encodes its own rows. */
#include "io/bytes.h"
#include "io/npy.h"
#include "io/system.h"

#include <sys/stat.h>

/* "-1.2345678901234567e-308" and a separator. */
enum { PARTS = PetscDefined(USE_COMPLEX) ? 2 : 1, LONGEST_NUMBER = 25 };

static PetscErrorCode WriteColumn(ArasOutput output, Vec vector)
{
  const PetscScalar *values;
  PetscInt           rows;
  char              *text;
  size_t             used = 0;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(vector, &rows));
  PetscCall(PetscMalloc1((size_t)rows * PARTS * LONGEST_NUMBER + 1, &text));
  PetscCall(VecGetArrayRead(vector, &values));
  for (PetscInt i = 0; i < rows; i++) {
    used += (size_t)snprintf(text + used, LONGEST_NUMBER + 1, "%.17g%c", (double)PetscRealPart(values[i]),
                             PARTS == 2 ? ' ' : '\n');
    if (PARTS == 2)
      used += (size_t)snprintf(text + used, LONGEST_NUMBER + 1, "%.17g\n", (double)PetscImaginaryPart(values[i]));
  }
  PetscCall(VecRestoreArrayRead(vector, &values));
  PetscCall(ArasOutputWriteOrdered(output, text, used));
  PetscCall(PetscFree(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteArray(ArasOutput output, PetscInt count, const Vec vectors[])
{
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(VecGetSize(vectors[0], &rows));
  PetscCall(ArasOutputPrintf(output, "%%%%MatrixMarket matrix array %s general\n%" PetscInt_FMT " %" PetscInt_FMT "\n",
                             PARTS == 2 ? "complex" : "real", rows, count));
  for (PetscInt j = 0; j < count; j++) PetscCall(WriteColumn(output, vectors[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One vector is an array of one dimension, and several are the columns of an array in Fortran's order. */
static PetscErrorCode WriteNumpy(ArasOutput output, PetscInt count, const Vec vectors[])
{
  const PetscScalar *values;
  PetscInt           rows;
  char               type[8];

  PetscFunctionBegin;
  PetscCall(VecGetSize(vectors[0], &rows));
  (void)snprintf(type, sizeof type, "%c%zu", PARTS == 2 ? 'c' : 'f', sizeof *values);
  PetscCall(ArasNpyWriteHeader(output, type, count > 1 ? 2 : 1, (PetscInt64[]){rows, count}, count > 1));
  PetscCall(VecGetLocalSize(vectors[0], &rows));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(VecGetArrayRead(vectors[j], &values));
    PetscCall(ArasOutputWriteOrdered(output, values, (size_t)rows * sizeof *values));
    PetscCall(VecRestoreArrayRead(vectors[j], &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The encoders return the end of what they stored. */
static unsigned char *EncodeIntegers(unsigned char *bytes, PetscInt count, const PetscInt integers[])
{
  for (PetscInt k = 0; k < count; k++) bytes = ArasEncodeBits(bytes, (uint64_t)integers[k], sizeof(PetscInt));
  return bytes;
}

static unsigned char *EncodeScalars(unsigned char *bytes, PetscInt count, const PetscScalar values[])
{
  for (PetscInt k = 0; k < count; k++) {
    bytes = ArasEncodeBits(bytes, ArasBitsOf(PetscRealPart(values[k])), 8);
    if (PARTS == 2) bytes = ArasEncodeBits(bytes, ArasBitsOf(PetscImaginaryPart(values[k])), 8);
  }
  return bytes;
}

static PetscErrorCode WriteHeader(ArasOutput output, PetscInt count, const PetscInt header[])
{
  unsigned char bytes[4 * sizeof(PetscInt)];

  PetscFunctionBegin;
  PetscCall(ArasOutputWrite(output, bytes, (size_t)(EncodeIntegers(bytes, count, header) - bytes)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteBinaryVector(ArasOutput output, Vec vector)
{
  const PetscScalar *values;
  PetscInt           header[2] = {VEC_FILE_CLASSID}, rows;
  unsigned char     *bytes;

  PetscFunctionBegin;
  PetscCall(VecGetSize(vector, &header[1]));
  PetscCall(WriteHeader(output, 2, header));
  PetscCall(VecGetLocalSize(vector, &rows));
  PetscCall(PetscMalloc1((size_t)rows * 8 * PARTS + 1, &bytes));
  PetscCall(VecGetArrayRead(vector, &values));
  PetscCall(ArasOutputWriteOrdered(output, bytes, (size_t)(EncodeScalars(bytes, rows, values) - bytes)));
  PetscCall(VecRestoreArrayRead(vector, &values));
  PetscCall(PetscFree(bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { LENGTHS, INDICES, VALUES } MatrixPart;

/* Encodes one part of this rank's rows, if `bytes` is given, and counts their entries. */
static PetscErrorCode EncodeRows(Mat matrix, MatrixPart part, unsigned char **bytes, PetscInt64 *entries)
{
  PetscInt           first, end, length;
  const PetscInt    *columns;
  const PetscScalar *values;

  PetscFunctionBegin;
  *entries = 0;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatGetRow(matrix, row, &length, &columns, &values));
    *entries += length;
    if (bytes && part == LENGTHS) *bytes = EncodeIntegers(*bytes, 1, &length);
    if (bytes && part == INDICES) *bytes = EncodeIntegers(*bytes, length, columns);
    if (bytes && part == VALUES) *bytes = EncodeScalars(*bytes, length, values);
    PetscCall(MatRestoreRow(matrix, row, &length, &columns, &values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteBinaryMatrix(ArasOutput output, Mat matrix, PetscInt64 own, PetscInt total)
{
  PetscInt       header[4] = {MAT_FILE_CLASSID, 0, 0, total}, rows;
  unsigned char *bytes;

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &header[1], &header[2]));
  PetscCall(WriteHeader(output, 4, header));
  PetscCall(MatGetLocalSize(matrix, &rows, NULL));
  PetscCall(PetscMalloc1((size_t)PetscMax(own, rows) * 8 * PARTS + 1, &bytes));
  for (MatrixPart part = LENGTHS; part <= VALUES; part++) {
    unsigned char *end = bytes;

    PetscCall(EncodeRows(matrix, part, &end, &own));
    PetscCall(ArasOutputWriteOrdered(output, bytes, (size_t)(end - bytes)));
  }
  PetscCall(PetscFree(bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An .info file left from another matrix would mislead MatLoad(), so one that exists is always replaced. */
static PetscErrorCode WriteInfo(MPI_Comm comm, const char path[], PetscInt block_size)
{
  char        name[PETSC_MAX_PATH_LEN + 8];
  struct stat status;
  ArasOutput  output;

  PetscFunctionBegin;
  (void)snprintf(name, sizeof name, "%s.info", path);
  const bool stream = !strncmp(path, "/dev/std", 8) || !strncmp(path, "/dev/fd/", 8);
  int wanted = !stream && !stat(path, &status) && S_ISREG(status.st_mode) && (block_size > 1 || !stat(name, &status));
  PetscCallMPI(MPI_Bcast(&wanted, 1, MPI_INT, 0, comm));
  if (!wanted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasOutputOpen(comm, name, &output));
  PetscCall(ArasOutputPrintf(output, "-matload_block_size %" PetscInt_FMT "\n-vecload_block_size %" PetscInt_FMT "\n",
                             block_size, block_size));
  PetscCall(ArasOutputCommit(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasExportSystem(const char path[], Mat matrix, PetscInt count, const Vec rhs[])
{
  MPI_Comm   comm = PetscObjectComm((PetscObject)matrix);
  ArasOutput output;
  PetscInt64 own, total;
  PetscInt   block_size;
  PetscBool  triangular;
  Mat        whole = matrix;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &triangular, MATSEQSBAIJ, MATMPISBAIJ, ""));
  PetscCall(ArasOutputOpen(comm, path, &output));
  if (triangular) PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, &whole));
  PetscCall(EncodeRows(whole, LENGTHS, NULL, &own));
  PetscCallMPI(MPI_Allreduce(&own, &total, 1, MPIU_INT64, MPI_SUM, comm));
  if (total > PETSC_MAX_INT) PetscCall(ArasOutputDiscard(&output));
  else PetscCall(WriteBinaryMatrix(output, whole, own, (PetscInt)total));
  if (triangular) PetscCall(MatDestroy(&whole));
  PetscCheck(output, comm, PETSC_ERR_SUP, "%s: %" PetscInt64_FMT " entries need a PETSc with 64-bit indices", path,
             total);
  for (PetscInt j = 0; j < count; j++) PetscCall(WriteBinaryVector(output, rhs[j]));
  PetscCall(ArasOutputCommit(&output));
  PetscCall(MatGetBlockSize(matrix, &block_size));
  PetscCall(WriteInfo(comm, path, block_size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasWriteVectors(const char path[], PetscInt count, const Vec vectors[])
{
  const bool binary = ArasHasExtension(path, ".bin") || ArasHasExtension(path, ".petsc") ||
                      ArasHasExtension(path, ".pmat") || ArasHasExtension(path, ".pvec");
  ArasOutput output;

  PetscFunctionBegin;
  PetscCall(ArasOutputOpen(PetscObjectComm((PetscObject)vectors[0]), path, &output));
  for (PetscInt j = 0; binary && j < count; j++) PetscCall(WriteBinaryVector(output, vectors[j]));
  if (ArasHasExtension(path, ".npy")) PetscCall(WriteNumpy(output, count, vectors));
  else if (!binary) PetscCall(WriteArray(output, count, vectors));
  PetscCall(ArasOutputCommit(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

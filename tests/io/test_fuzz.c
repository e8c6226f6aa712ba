/* Mutated samples of every format must end alike on all ranks: in finite values, or in an error that names the file.
   `-rounds N -seed S` give a longer run, best under sanitizers. ranks: 1 3 */
#include "io/scratch.h"

enum { ROOM = 4096 };

typedef struct {
  char   bytes[ROOM];
  size_t length;
} File;

static PetscInt   seed = 1;
static PetscInt64 draws;

static size_t Draw(size_t bound)
{
  return (size_t)((TestRandom(seed, draws++) + 1) / 2 * (double)bound);
}

/* Replaces `removed` bytes at a place by others, if there is room. */
static void Splice(File *file, size_t at, size_t removed, const char added[], size_t count)
{
  char copy[ROOM];

  removed = PetscMin(removed, file->length - at);
  if (file->length - removed + count > ROOM) return;
  memcpy(copy, added, count);
  memmove(file->bytes + at + count, file->bytes + at + removed, file->length - at - removed);
  memcpy(file->bytes + at, copy, count);
  file->length += count - removed;
}

static void Mutate(File *file)
{
  static const char *const words[] = {"0",
                                      "1",
                                      "2",
                                      "-",
                                      " ",
                                      "\n",
                                      "\r",
                                      "%",
                                      ",",
                                      ";",
                                      ".",
                                      "\"",
                                      "(",
                                      ")",
                                      "P",
                                      "X",
                                      "E",
                                      "D+",
                                      "nan",
                                      "e308",
                                      "1e-400",
                                      "999",
                                      "2147483647",
                                      "4294967297",
                                      "999999999999999999",
                                      "\xFF\xFF\xFF\xFF",
                                      "\xEF\xBB\xBF",
                                      "\x1A",
                                      "\xC2\xA0",
                                      "\xE2\x88\x92",
                                      "symmetric",
                                      "complex",
                                      "array",
                                      "(512I1)",
                                      "(9E99.99)"};
  const size_t             at = Draw(file->length), from = Draw(file->length);
  const char              *word = words[Draw(PETSC_STATIC_ARRAY_LENGTH(words))];
  const char               byte = (char)Draw(256), digit = (char)('0' + Draw(5));
  const size_t             span = Draw(30);

  switch (Draw(8)) {
  case 0: Splice(file, at, 1, &byte, 1); break;
  case 1: Splice(file, at, 1 + span % 4, "", 0); break;
  case 2: Splice(file, at, 0, file->bytes + from, PetscMin(span, file->length - from)); break;
  case 3: file->length = PetscMax(at, from); break;
  case 4:
  case 5: Splice(file, at, span % 2 * strlen(word), word, strlen(word)); break;
  default:
    for (size_t i = at; i < file->length; i++) {
      if (file->bytes[i] < '0' || file->bytes[i] > '9') continue;
      file->bytes[i] = digit;
      break;
    }
  }
}

static PetscErrorCode ExpectFinite(const ArasSystemFile *system)
{
  PetscScalar        value;
  PetscInt           first = 0, end = 0, length;
  const PetscScalar *values;

  PetscFunctionBegin;
  if (system->matrix) PetscCall(MatGetOwnershipRange(system->matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatGetRow(system->matrix, row, &length, NULL, &values));
    for (PetscInt k = 0; k < length; k++) EXPECT(!PetscIsInfOrNanScalar(values[k]), "a matrix is not finite");
    PetscCall(MatRestoreRow(system->matrix, row, &length, NULL, &values));
  }
  for (PetscInt j = 0; j < system->rhs_count; j++) {
    PetscCall(VecGetOwnershipRange(system->rhs[j], &first, &end));
    for (PetscInt row = first; row < end; row++) {
      PetscCall(VecGetValues(system->rhs[j], 1, &row, &value));
      EXPECT(!PetscIsInfOrNanScalar(value), "a vector is not finite");
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEitherWay(const Scratch *scratch, Mat shape, PetscInt *accepted)
{
  ArasSystemFile system = {0};

  PetscFunctionBegin;
  PetscCall(TestCatchBegin());
  const PetscErrorCode error = shape ? ArasReadVectors(shape, scratch->path, &system.rhs_count, &system.rhs)
                                     : ArasReadSystem(PETSC_COMM_WORLD, scratch->path, 0, &system);
  if (error) PetscCall(TestCatchEnd(error, scratch->path, __FILE__, __LINE__));
  else PetscCall(PetscPopErrorHandler());
  int extremes[2] = {(int)error, -(int)error};
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPI_INT, MPI_MAX, PETSC_COMM_WORLD));
  PetscCheck(extremes[0] == -extremes[1], PETSC_COMM_WORLD, PETSC_ERR_PLIB, "the ranks disagree on %s", scratch->path);
  *accepted += !error;
  PetscCall(ExpectFinite(&system));
  PetscCall(ArasSystemFileDestroy(&system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A text sample, or the binary one; perhaps encoded or compressed first, so that those layers are damaged too. */
static PetscErrorCode Pick(const Scratch *scratch, const File *binary, File *file, bool *is_matrix)
{
  const size_t choice = Draw(scratch_sample_count + 4);

  PetscFunctionBegin;
  *file      = *binary;
  *is_matrix = choice < scratch_sample_count ? scratch_samples[choice].stored > 0 : choice % 2;
  if (choice < scratch_sample_count) {
    file->length = strlen(scratch_samples[choice].text);
    memcpy(file->bytes, scratch_samples[choice].text, file->length);
  }
  if (Draw(10)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ScratchSave(scratch, file->bytes, file->length, (int)Draw(128)));
  PetscCall(ScratchLoad(scratch->path, ROOM, file->bytes, &file->length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MutantsAreReadOrRefused(void)
{
  PetscInt rounds = PetscGlobalSize == 1 ? 4000 : 800, accepted = 0;
  Scratch  scratch;
  File     binary, file;
  Mat      shape;
  Vec      vector;
  bool     is_matrix;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-rounds", &rounds, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &seed, NULL));
  PetscCall(ScratchCreate(&scratch));
  PetscCall(TestGridMatrix((TestGrid){.nx = 3}, &shape));
  PetscCall(TestRandomVector(shape, 1, &vector));
  PetscCall(ArasExportSystem(scratch.path, shape, 1, &vector));
  PetscCall(ScratchLoad(scratch.path, ROOM, binary.bytes, &binary.length));
  for (PetscInt round = 0; round < rounds; round++) {
    PetscCall(Pick(&scratch, &binary, &file, &is_matrix));
    for (size_t changes = 1 + Draw(3); changes; changes--) Mutate(&file);
    PetscCall(ScratchSave(&scratch, file.bytes, file.length, Draw(10) ? 0 : SAVE_GZIP));
    PetscCall(ReadEitherWay(&scratch, is_matrix ? NULL : shape, &accepted));
  }
  EXPECT(accepted > rounds / 20 && accepted < rounds * 9 / 10, "%d of %d mutants were read", (int)accepted,
         (int)rounds);
  PetscCall(VecDestroy(&vector));
  PetscCall(MatDestroy(&shape));
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(MutantsAreReadOrRefused)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

#include "io/scratch.h"

#include <ctype.h>
#include <dirent.h>
#include <unistd.h>
#include <zlib.h>

// clang-format off
const Sample scratch_samples[] = {
    /* Any order, a duplicate, a stored zero, tabs, comments, and several spellings of numbers. */
    {"%%MatrixMarket matrix coordinate real general\n% a comment\n3 3 6\n3 3 .5D1\n1\t2\t-2.\n 1 1 1.5\n2 1 0\n"
     "% more\n1 1 +25e-2 % why not\n2.0 2.000e+00 4\n", {1.75, -2, 0, 0, 4, 0, 0, 0, 5}, 5, 0, {0}},
    {"\n%MatrixMarket matrix coordinate integer symmetric\n3 3 3\n1 1 2\n3 1 -7\n2 2 3\n",
     {2, 0, -7, 0, 3, 0, -7, 0, 0}, 4, 0, {0}},
    /* Each pair once, in either triangle; then each pair twice. */
    {"%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n1 2 2\n3 1 3\n3 3 4\n",
     {0, 2, 3, 2, 0, 0, 3, 0, 4}, 5, 0, {0}},
    {"%%MatrixMarket matrix coordinate real symmetric\n3 3 6\n1 2 2\n3 1 1\n3 3 4\n2 1 2\n1 3 3\n3 1 2\n",
     {0, 2, 3, 2, 0, 0, 3, 0, 4}, 5, 0, {0}},
    {"%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 2\n2 1 2\n2 3 5\n",
     {0, -2, 0, 2, 0, 5, 0, -5, 0}, 4, 0, {0}},
    {"%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n", {0, 1, 0, 1, 0, 0, 0, 0, 1}, 3, 0, {0}},
    {"%%MatrixMarket matrix array real general\n3 3\n1\n2\n3\n4\n0\n6\n7\n8\n9\n",
     {1, 4, 7, 2, 0, 8, 3, 6, 9}, 9, 0, {0}},
    {"%%MatrixMarket matrix array real symmetric\n3 3\n1\n2\n3\n4\n5\n6\n", {1, 2, 3, 2, 4, 5, 3, 5, 6}, 9, 0, {0}},
    {"%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n", {0, -1, -2, 1, 0, -3, 2, 3, 0}, 6, 0, {0}},
    /* Fields that touch, D exponents, an exponent without its letter, a scale, and a guess after the vectors. */
    {"title\n 9 1 1 2 5\nRUA 3 3 4 0\n(4I1)           (4I1)           (1P,3D10.3)         (2P4F5.1)\nFG 2 0\n1345\n1323\n"
     "-1.500D+00-2.000D+01 3.000+100\n 4.000D 00\n100.0200.0 3000-50.0\n  0.0600.0\n  1.0  1.0  1.0  1.0\n  1.0  1.0\n",
     {-1.5, 0, 0, 0, 3e100, 0, -20, 0, 4}, 4, 2, {1, 2, 3, -0.5, 0, 6}},
    /* A blank title, widths that are not kept, and sparse right-hand sides. */
    {"\n 6 1 1 1 3\nrsa 3 3 3 0\n(10i8) (10i8) (3(1x,e24.16)) (3e25.16)\nM 2 2\n1 3 3 4\n1 2 3\n1.0e0 2.0e0 3.0e0\n"
     "1 2 3\n3 1\n7.0e0 8.0e0\n", {1, 2, 0, 2, 0, 0, 0, 0, 3}, 4, 2, {0, 0, 7, 8, 0, 0}},
    {"%% 1 2 3\n 3 1 1 1\niza 3 3 1 0\n(4I2) (4I2) (4I2)\n 1 2 2 2\n 3\n 9\n", {0, 0, -9, 0, 0, 0, 9, 0, 0}, 2, 0, {0}},

    {"%%MatrixMarket matrix array real general\n3 2\n1\n2\n3\n4\n5\n6\n", {0}, 0, 2, {1, 2, 3, 4, 5, 6}},
    {"%%MatrixMarket matrix coordinate real general\n3 2 3\n3 2 1\n1 1 2\n3 2 4\n", {0}, 0, 2, {2, 0, 0, 0, 0, 5}},
    {"%%MatrixMarket matrix coordinate real general\n3 1 0\n", {0}, 0, 1, {0, 0, 0}},
    {"%%MatrixMarket vector coordinate real general\n3 1\n2 7\n", {0}, 0, 1, {0, 7, 0}},
    {"%%MatrixMarket matrix array real general\n1 3\n1 2 3\n", {0}, 0, 1, {1, 2, 3}},
    {"# numpy\n1\n-2.5\n3e0\n", {0}, 0, 1, {1, -2.5, 3}},
    {"1 2 3\n", {0}, 0, 1, {1, 2, 3}},
    {"1\t4\n2 5\n3 6\n", {0}, 0, 2, {1, 2, 3, 4, 5, 6}},
    {"b1,b2\n1,4\n2, 5\n\"3\",6.5\n,\n", {0}, 0, 2, {1, 2, 3, 4, 5, 6.5}},
    {",b\n0,1.5\n1,2\n2,3\n", {0}, 0, 1, {1.5, 2, 3}},
    {"\"\",\"x\"\n\"1\",1\n\"2\",2\n\"3\",3\n", {0}, 0, 1, {1, 2, 3}},
    {"1;4;\n2;5;\n3;6;\n", {0}, 0, 2, {1, 2, 3, 4, 5, 6}},
    {"title\nrhsrd case     r 3 1 3\n(3E8.1)\n 1.0E+00 2.0E+00-3.0E+00\n", {0}, 0, 1, {1, 2, -3}},
    {"title\nrhsrs          r 3 1 1\n(2I2) (2I2) (3E8.1)\n 1 2\n 2\n 5.0E+00\n", {0}, 0, 1, {0, 5, 0}},
};
// clang-format on

const size_t scratch_sample_count = PETSC_STATIC_ARRAY_LENGTH(scratch_samples);

PetscErrorCode ScratchCreate(Scratch *scratch)
{
  const char *base = getenv("TMPDIR");

  PetscFunctionBegin;
  (void)snprintf(scratch->folder, sizeof scratch->folder, "%s/aras-test-XXXXXX", base ? base : "/tmp");
  PetscCheck(PetscGlobalRank || mkdtemp(scratch->folder), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "no scratch folder");
  PetscCallMPI(MPI_Bcast(scratch->folder, sizeof scratch->folder, MPI_CHAR, 0, PETSC_COMM_WORLD));
  (void)snprintf(scratch->path, sizeof scratch->path, "%s/donn\303\251es 100%%s", scratch->folder);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PutUnit(gzFile file, unsigned code, int ways)
{
  const int size = ways & SAVE_UTF32 ? 4 : ways & SAVE_UTF16 ? 2 : 1;

  for (int k = 0; k < size; k++)
    (void)gzputc(file, (int)(code >> 8 * (ways & SAVE_BIG_ENDIAN ? size - 1 - k : k) & 255));
}

static void PutLineEnd(gzFile file, int ways)
{
  if (ways & (SAVE_CR | SAVE_CRLF)) PutUnit(file, '\r', ways);
  if (!(ways & SAVE_CR)) PutUnit(file, '\n', ways);
}

static bool Save(const char path[], const unsigned char bytes[], size_t length, int ways)
{
  (void)unlink(path);
  gzFile file = gzopen(path, ways & SAVE_GZIP ? "wb1" : "wbT");

  if (!file) return false;
  if (ways & SAVE_MARK && ways & (SAVE_UTF16 | SAVE_UTF32)) PutUnit(file, 0xFEFF, ways);
  else if (ways & SAVE_MARK) (void)gzputs(file, "\xEF\xBB\xBF");
  for (size_t i = 0; i + (ways & SAVE_OPEN_END ? 1 : 0) < length; i++) {
    if (bytes[i] != '\n') PutUnit(file, ways & SAVE_UPPER_CASE ? (unsigned)toupper(bytes[i]) : bytes[i], ways);
    else PutLineEnd(file, ways);
    if (bytes[i] == '\n' && ways & SAVE_SPACED) PutLineEnd(file, ways);
  }
  return gzclose(file) == Z_OK;
}

PetscErrorCode ScratchSave(const Scratch *scratch, const char bytes[], size_t length, int ways)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCheck(PetscGlobalRank || Save(scratch->path, (const unsigned char *)bytes, length, ways), PETSC_COMM_SELF,
             PETSC_ERR_FILE_WRITE, "cannot write %s", scratch->path);
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScratchSaveText(const Scratch *scratch, const char text[], int ways)
{
  return ScratchSave(scratch, text, strlen(text), ways);
}

PetscErrorCode ScratchLoad(const char path[], size_t room, char bytes[], size_t *length)
{
  FILE *file = fopen(path, "rb");

  PetscFunctionBegin;
  *length        = file ? fread(bytes, 1, room - 1, file) : 0;
  bytes[*length] = '\0';
  if (file) (void)fclose(file);
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScratchCountFiles(const Scratch *scratch, int *count)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  DIR *folder = opendir(scratch->folder);
  PetscCheck(folder, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "the scratch folder is gone");
  for (*count = -2; readdir(folder);) ++*count;
  (void)closedir(folder);
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ScratchDestroy(const Scratch *scratch)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  if (PetscGlobalRank == 0) PetscCall(PetscRMTree(scratch->folder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Output is whole or absent, and harms no existing file. ranks: 1 3 */
#include "io/output.h"
#include "io/scratch.h"

#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static PetscErrorCode Write(const char path[], const char text[])
{
  ArasOutput output;

  PetscFunctionBegin;
  PetscCall(ArasOutputOpen(PETSC_COMM_WORLD, path, &output));
  PetscCall(ArasOutputPrintf(output, "%s", text));
  PetscCall(ArasOutputCommit(&output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectFolder(const Scratch *scratch, int files, const char content[])
{
  char   text[64];
  size_t length;
  int    count;

  PetscFunctionBegin;
  PetscCall(ScratchCountFiles(scratch, &count));
  PetscCall(ScratchLoad(scratch->path, sizeof text, text, &length));
  EXPECT(count == files && !strcmp(text, content), "%d files and '%s', not %d and '%s'", count, text, files, content);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An open output has no name, so a kill at any moment leaves the folder as it is seen here. */
static PetscErrorCode NothingShowsBeforeTheCommit(void)
{
  Scratch    scratch;
  ArasOutput output;

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  PetscCall(ArasOutputCheck(PETSC_COMM_WORLD, scratch.path));
  PetscCall(ExpectFolder(&scratch, 0, ""));
  PetscCall(Write(scratch.path, "old"));
  PetscCall(ArasOutputCheck(PETSC_COMM_WORLD, scratch.path));
  PetscCall(ArasOutputOpen(PETSC_COMM_WORLD, scratch.path, &output));
  PetscCall(ArasOutputPrintf(output, "%500000s", "new"));
  PetscCall(ExpectFolder(&scratch, 1, "old"));
  PetscCall(ArasOutputDiscard(&output));
  PetscCall(ExpectFolder(&scratch, 1, "old"));
  PetscCall(Write(scratch.path, "new"));
  PetscCall(ExpectFolder(&scratch, 1, "new"));
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A limit on the size of files stands in for a full disk. */
static PetscErrorCode AFailedWriteKeepsTheOldFile(void)
{
  Scratch       scratch;
  struct rlimit before;

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  PetscCall(Write(scratch.path, "old"));
  EXPECT(!getrlimit(RLIMIT_FSIZE, &before), "no limit is known");
  (void)setrlimit(RLIMIT_FSIZE, &(struct rlimit){4, before.rlim_max});
  const PetscErrorCode caught = TestCatchBegin(), error = Write(scratch.path, "far too long");
  (void)setrlimit(RLIMIT_FSIZE, &before);
  PetscCall(caught);
  PetscCall(TestCatchEnd(error, "cannot write", __FILE__, __LINE__));
  PetscCall(ExpectFolder(&scratch, 1, "old"));
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LinksAndPermissionsStay(void)
{
  Scratch     scratch;
  char        link[PETSC_MAX_PATH_LEN];
  struct stat status;

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  (void)snprintf(link, sizeof link, "%s/link", scratch.folder);
  EXPECT(PetscGlobalRank || !symlink(strrchr(scratch.path, '/') + 1, link), "no link was made");
  EXPECT_ERROR(ArasOutputCheckDistinct(PETSC_COMM_WORLD, link, scratch.path), "would overwrite");
  PetscCall(Write(link, "first"));
  EXPECT(!chmod(scratch.path, 0640), "the link was not followed");
  PetscCall(ExpectFolder(&scratch, 2, "first"));
  PetscCall(Write(link, "second"));
  PetscCall(ExpectFolder(&scratch, 2, "second"));
  EXPECT(!lstat(link, &status) && S_ISLNK(status.st_mode), "the link was replaced");
  EXPECT(!stat(link, &status) && (status.st_mode & 0777) == 0640, "the permissions changed");
  EXPECT_ERROR(ArasOutputCheckDistinct(PETSC_COMM_WORLD, link, scratch.path), "would overwrite");
  PetscCall(ArasOutputCheckDistinct(PETSC_COMM_WORLD, link, "another"));
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnwritablePathsAreReported(void)
{
  Scratch    scratch;
  ArasOutput output;
  char       below[PETSC_MAX_PATH_LEN];

  PetscFunctionBegin;
  PetscCall(ScratchCreate(&scratch));
  (void)snprintf(below, sizeof below, "%s/x.mtx", scratch.path);
  EXPECT_ERROR(ArasOutputCheck(PETSC_COMM_WORLD, scratch.folder), "is a directory");
  EXPECT_ERROR(ArasOutputCheck(PETSC_COMM_WORLD, below), "directory does not exist");
  EXPECT_ERROR(ArasOutputOpen(PETSC_COMM_WORLD, below, &output), "directory does not exist");
  EXPECT_ERROR(ArasOutputCheck(PETSC_COMM_WORLD, ""), "is empty");
  PetscCall(Write(scratch.path, "file"));
  EXPECT_ERROR(ArasOutputCheck(PETSC_COMM_WORLD, below), "cannot write");
  PetscCall(ExpectFolder(&scratch, 1, "file"));
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shares lie about the size of a message: over it, nothing, and exactly two. */
static PetscErrorCode RanksWriteInOrder(void)
{
  static char  bytes[1 << 22];
  const size_t shares[] = {(1 << 20) + 5, 0, 2 << 20};
  const int    writers  = PetscMin(PetscGlobalSize, 3);
  Scratch      scratch;
  ArasOutput   output;
  size_t       first = 0, total = 0, length, wrong = 0;

  PetscFunctionBegin;
  for (int rank = 0; rank < writers; total += shares[rank++])
    if (rank == PetscGlobalRank) first = total;
  for (size_t i = 0; i < total; i++) bytes[i] = (char)(i % 101);
  PetscCall(ScratchCreate(&scratch));
  PetscCall(ArasOutputOpen(PETSC_COMM_WORLD, scratch.path, &output));
  PetscCall(ArasOutputWriteOrdered(output, bytes + first, PetscGlobalRank < writers ? shares[PetscGlobalRank] : 0));
  PetscCall(ArasOutputCommit(&output));
  PetscCall(ScratchLoad(scratch.path, sizeof bytes, bytes, &length));
  for (size_t i = 0; i < length; i++) wrong += bytes[i] != (char)(i % 101);
  EXPECT(length == total && !wrong, "%zu of %zu bytes, %zu of them wrong", length, total, wrong);
  PetscCall(ScratchDestroy(&scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(NothingShowsBeforeTheCommit), TEST_CASE(AFailedWriteKeepsTheOldFile),
                            TEST_CASE(LinksAndPermissionsStay), TEST_CASE(UnwritablePathsAreReported),
                            TEST_CASE(RanksWriteInOrder)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

/* The room in memory. The files of control groups are stand-ins in a scratch folder. ranks: 1 */
#include "base/platform.h"
#include "support/problems.h"

#include <sys/resource.h>
#include <sys/stat.h>

static PetscErrorCode Write(const char root[], const char name[], const char text[])
{
  char  path[PETSC_MAX_PATH_LEN];
  FILE *file;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(path, sizeof path, "%s/%s", root, name));
  for (char *slash = path + strlen(root); (slash = strchr(slash + 1, '/')); *slash = '/') {
    *slash = '\0';
    (void)mkdir(path, 0700);
  }
  file = fopen(path, "w");
  EXPECT(file && fputs(text, file) >= 0 && fclose(file) == 0, "cannot write %s", path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TheTightestGroupBinds(void)
{
  char root[] = "/tmp/aras-room-XXXXXX";

  PetscFunctionBegin;
  EXPECT(mkdtemp(root), "no scratch folder");
  EXPECT(isinf(ArasControlGroupRoom(root)), "a limit without any group");
  PetscCall(Write(root, "proc/self/cgroup", "0::/job/step\n"));
  PetscCall(Write(root, "sys/fs/cgroup/job/step/memory.max", "max\n"));
  PetscCall(Write(root, "sys/fs/cgroup/job/memory.max", "9000\n"));
  PetscCall(Write(root, "sys/fs/cgroup/job/memory.current", "5000\n"));
  PetscCall(Write(root, "sys/fs/cgroup/job/memory.stat", "anon 4700\ninactive_file 200\nactive_file 100\n"));
  EXPECT(ArasControlGroupRoom(root) == 4300, "version 2 leaves %g", ArasControlGroupRoom(root));
  /* A container has its own group at the mount point. */
  PetscCall(Write(root, "proc/self/cgroup", "5:cpu:/\n4:memory:/outer/name\n"));
  PetscCall(Write(root, "sys/fs/cgroup/memory/memory.limit_in_bytes", "800\n"));
  PetscCall(Write(root, "sys/fs/cgroup/memory/memory.usage_in_bytes", "100\n"));
  EXPECT(ArasControlGroupRoom(root) == 700, "version 1 leaves %g", ArasControlGroupRoom(root));
  PetscCall(PetscRMTree(root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sanitizer reserves more addresses than any limit leaves. */
static PetscErrorCode TheRoomIsWhatCanBeAllocated(void)
{
  PetscFunctionBegin;
#if !defined(__SANITIZE_ADDRESS__)
  struct rlimit before;
  PetscInt64    room;
  const char   *limit;

  EXPECT(getrlimit(RLIMIT_AS, &before) == 0, "no limit to read");
  EXPECT(setrlimit(RLIMIT_AS, &(struct rlimit){(rlim_t)1 << 30U, before.rlim_max}) == 0, "no limit can be set");
  PetscCall(ArasMemoryRoomAndLimit(PETSC_COMM_WORLD, &room, &limit));
  void *volatile more = malloc((size_t)room + (1U << 24U)), *volatile less = malloc((size_t)room / 10 * 9);
  const int right = !more && (less || room < 1 << 26);

  free(more);
  free(less);
  EXPECT(setrlimit(RLIMIT_AS, &before) == 0, "the limit stays");
  EXPECT(right || strcmp(limit, "ulimit -v") != 0, "%g bytes under %s", (double)room, limit);
  EXPECT(room < 1 << 30, "%g bytes under %s", (double)room, limit);
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  const TestCase cases[] = {TEST_CASE(TheTightestGroupBinds), TEST_CASE(TheRoomIsWhatCanBeAllocated)};

  return TestMain(argc, argv, cases, PETSC_STATIC_ARRAY_LENGTH(cases));
}

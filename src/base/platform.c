/* What /proc, /sys and glibc tell. The files are described in proc(5) and in the kernel's guides to control groups. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): sched_setaffinity, dladdr, O_TMPFILE */
#include "base/platform.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>
#include <unwind.h>
#if defined(__linux__)
#include <link.h>
#include <sched.h>
#include <sys/prctl.h>
#endif
#if defined(__GLIBC__)
#include <malloc.h>
#endif

/* ---- Memory ---- */

/* The number after key on the first line of a file that starts with key, or the fallback. */
static double NumberInFile(const char folder[], const char name[], const char key[], double fallback)
{
  char   path[2 * PATH_MAX], line[256], *end;
  double number = fallback;
  FILE  *file;

  (void)snprintf(path, sizeof path, "%s/%s", folder, name);
  file = fopen(path, "re");
  if (!file) return fallback;
  while (fgets(line, sizeof line, file)) {
    if (strncmp(line, key, strlen(key)) != 0) continue;
    number = strtod(line + strlen(key), &end);
    if (end == line + strlen(key)) number = fallback;
    break;
  }
  (void)fclose(file);
  return number;
}

static double StatusBytes(const char key[])
{
  return 1024 * NumberInFile("/proc/self", "status", key, 0);
}

typedef struct {
  const char *controller, *mount, *limit, *usage, *active_cache, *inactive_cache;
} GroupVersion;

static const GroupVersion group_versions[] = {
    {"::", "/sys/fs/cgroup", "memory.max", "memory.current", "active_file ", "inactive_file "},
    {":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_active_file ",
     "total_inactive_file "}};

/* The kernel drops cached files before it refuses memory, so they count as free. */
static double RoomInGroup(const GroupVersion *version, const char folder[])
{
  const double limit = NumberInFile(folder, version->limit, "", INFINITY);

  if (limit > 0x1p60) return INFINITY;
  const double cache = NumberInFile(folder, "memory.stat", version->active_cache, 0) +
                       NumberInFile(folder, "memory.stat", version->inactive_cache, 0);

  return limit - fmax(0, NumberInFile(folder, version->usage, "", 0) - cache);
}

/* Every group above ours limits it too. A container sees its own group at the mount point, whatever its path. */
static double RoomInHierarchy(const GroupVersion *version, const char root[], const char group[])
{
  const size_t top  = strlen(root) + strlen(version->mount);
  double       room = INFINITY;
  char         folder[PATH_MAX];

  (void)snprintf(folder, sizeof folder, "%s%s%s/", root, version->mount, group);
  for (char *slash; (slash = strrchr(folder, '/')) && slash >= folder + top;) {
    *slash = '\0';
    room   = fmin(room, RoomInGroup(version, folder));
  }
  return room;
}

double ArasControlGroupRoom(const char root[])
{
  double room = INFINITY;
  char   line[PATH_MAX];
  FILE  *file;

  (void)snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
  file = fopen(line, "re");
  if (!file) return room;
  while (fgets(line, sizeof line, file)) {
    line[strcspn(line, "\n")] = '\0';
    for (size_t v = 0; v < PETSC_STATIC_ARRAY_LENGTH(group_versions); v++) {
      const GroupVersion *version = &group_versions[v];
      const char         *found   = strstr(line, version->controller);

      if (found) room = fmin(room, RoomInHierarchy(version, root, found + strlen(version->controller)));
    }
  }
  (void)fclose(file);
  return room;
}

static double MachineRoom(void)
{
  const double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);

  return 1024 * NumberInFile("/proc", "meminfo", "MemAvailable:", installed > 0 ? installed / 1024 : INFINITY);
}

/* What malloc() holds for the next use, which the system counts as taken: its addresses, and those of them in RAM. */
static void FreeHeap(double *addresses, double *resident)
{
  *addresses = *resident = 0;
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
  const struct mallinfo2 heap   = mallinfo2();
  const double           in_use = (double)heap.uordblks + (double)heap.hblkhd;

  *addresses = (double)heap.fordblks;
  *resident  = fmin(*addresses, fmax(0, StatusBytes("RssAnon:") - in_use));
#endif
}

static double RoomUnderLimit(int resource, const char usage[])
{
  struct rlimit limit;

  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return INFINITY;
  return (double)limit.rlim_cur - StatusBytes(usage);
}

static PetscErrorCode CountRanksOnMachine(MPI_Comm comm, PetscMPIInt *count)
{
  MPI_Comm machine;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, count));
  if (*count == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
  PetscCallMPI(MPI_Comm_size(machine, count));
  PetscCallMPI(MPI_Comm_free(&machine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMemoryRoomAndLimit(MPI_Comm comm, PetscInt64 *bytes_for_this_rank, const char **limit)
{
  PetscMPIInt ranks;
  double      free_addresses, free_resident;
  size_t      least = 0;

  PetscFunctionBegin;
  PetscCall(CountRanksOnMachine(comm, &ranks));
  FreeHeap(&free_addresses, &free_resident);
  const struct {
    const char *name;
    double      room;
  } limits[] = {{"the machine's free memory", MachineRoom() / ranks + free_resident},
                {"the control group's limit", ArasControlGroupRoom("") / ranks + free_resident},
                {"ulimit -v", RoomUnderLimit(RLIMIT_AS, "VmSize:") + free_addresses},
                {"ulimit -d", RoomUnderLimit(RLIMIT_DATA, "VmData:") + free_addresses}};

  for (size_t i = 1; i < PETSC_STATIC_ARRAY_LENGTH(limits); i++)
    if (limits[i].room < limits[least].room) least = i;
  *bytes_for_this_rank = (PetscInt64)fmin(fmax(limits[least].room, 0), 0x1p62);
  *limit               = limits[least].name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasMemoryRoom(MPI_Comm comm, PetscInt64 *bytes_for_this_rank)
{
  const char *limit;

  return ArasMemoryRoomAndLimit(comm, bytes_for_this_rank, &limit);
}

double ArasPeakMegabytes(void)
{
  struct rusage usage;
#if defined(__APPLE__)
  const double unit = 1;
#else
  const double unit = 1024;
#endif

  return getrusage(RUSAGE_SELF, &usage) == 0 ? (double)usage.ru_maxrss * unit / 0x1p20 : 0;
}

void ArasAdviseHugePages(PETSC_UNUSED void *array, PETSC_UNUSED size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  const size_t page = 4096, huge_page = (size_t)2 << 20U;
  const size_t lead = -(uintptr_t)array % page;

  if (bytes >= lead + 2 * huge_page) (void)madvise((char *)array + lead, (bytes - lead) / page * page, MADV_HUGEPAGE);
#endif
}

void ArasKeepHeap(PETSC_UNUSED size_t bytes)
{
#if defined(__GLIBC__)
  void *volatile reserve;

  (void)mallopt(M_TRIM_THRESHOLD, -1);
  (void)mallopt(M_MMAP_MAX, 0);
  /* Under a limit on addresses, those of the reserve would be lost to the libraries that map their own memory. */
  if (isfinite(RoomUnderLimit(RLIMIT_AS, "VmSize:"))) return;
  reserve = malloc(bytes);
  if (reserve) ArasAdviseHugePages(reserve, bytes);
  free(reserve);
#endif
}

/* ---- Processes ---- */

static bool ReadLink(const char link[], char target[], size_t size)
{
  const ssize_t length = readlink(link, target, size - 1);

  target[length > 0 ? length : 0] = '\0';
  return length > 0;
}

bool ArasProgramPath(char path[], size_t size)
{
  return ReadLink("/proc/self/exe", path, size);
}

bool ArasParentHasTerminal(void)
{
  char link[64], target[64];

  (void)snprintf(link, sizeof link, "/proc/%ld/fd/2", (long)getppid());
  if (!ReadLink(link, target, sizeof target)) return false;
  return strncmp(target, "/dev/pts/", 9) == 0 || strncmp(target, "/dev/tty", 8) == 0;
}

void ArasEndWithParent(void)
{
#if defined(__linux__)
  (void)prctl(PR_SET_PDEATHSIG, SIGTERM);
#endif
}

void ArasUseAllCores(void)
{
#if defined(__linux__)
  cpu_set_t cores;

  memset(&cores, 0xff, sizeof cores);
  (void)sched_setaffinity(0, sizeof cores, &cores);
#endif
}

void ArasKillSession(pid_t leader)
{
  DIR *processes = opendir("/proc");

  (void)kill(leader, SIGKILL);
  (void)kill(-leader, SIGKILL);
  if (!processes) return;
  for (const struct dirent *entry; (entry = readdir(processes));) {
    const pid_t process = (pid_t)strtol(entry->d_name, NULL, 10);

    if (process > 0 && getsid(process) == leader) (void)kill(process, SIGKILL);
  }
  (void)closedir(processes);
}

/* ---- Loaded code ---- */

typedef struct {
  ArasCallerVisitor *visit;
  void              *context;
  int                depth;
  bool               found;
} CallerVisit;

static _Unwind_Reason_Code VisitFrame(struct _Unwind_Context *frame, void *context)
{
  enum { DEPTH = 48 };
  CallerVisit *const callers = context;

  callers->found = callers->visit((uintptr_t)_Unwind_GetRegionStart(frame), callers->context);
  return callers->found || ++callers->depth == DEPTH ? _URC_END_OF_STACK : _URC_NO_REASON;
}

/* Looking up the names instead would take as long as a small solve. */
bool ArasVisitCallers(ArasCallerVisitor *visit, void *context)
{
  CallerVisit callers = {visit, context, 0, false};

  (void)_Unwind_Backtrace(VisitFrame, &callers);
  return callers.found;
}

#if defined(__linux__)
typedef struct {
  ArasSegmentVisitor *visit;
  void               *context;
} SegmentVisit;

static int VisitObject(struct dl_phdr_info *object, PETSC_UNUSED size_t size, void *context)
{
  const SegmentVisit *visit = context;

  for (int i = 0; i < object->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
    const char *start         = (const char *)(object->dlpi_addr + segment->p_vaddr);

    if (segment->p_type == PT_LOAD && (segment->p_flags & (PF_R | PF_W)) == PF_R)
      visit->visit(object->dlpi_name, start, start + segment->p_filesz, visit->context);
  }
  return 0;
}
#endif

void ArasVisitConstants(PETSC_UNUSED ArasSegmentVisitor *visit, PETSC_UNUSED void *context)
{
#if defined(__linux__)
  (void)dl_iterate_phdr(VisitObject, &(SegmentVisit){visit, context});
#endif
}

/* ---- Files ---- */

int ArasOpenNameless(PETSC_UNUSED const char folder[])
{
#if defined(O_TMPFILE)
  return open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
#else
  return -1;
#endif
}

int ArasLinkNameless(int descriptor, const char name[])
{
  char handle[64];

  (void)snprintf(handle, sizeof handle, "/proc/self/fd/%d", descriptor);
  return linkat(AT_FDCWD, handle, AT_FDCWD, name, AT_SYMLINK_FOLLOW);
}

/* Start-up, memory, progress, signals and errors. */
#include "driver/process.h"
#include "base/platform.h"
#include "driver/commands.h"
#include "driver/options.h"
#include "driver/room.h"
#include "driver/spelling.h"

#include <dlfcn.h>
#include <petscksp.h>
#include <signal.h>
#include <time.h>
#include <unistd.h>

static volatile sig_atomic_t deferred, pending;
static bool                  hangup_ignored; /* as under nohup */
static PetscMPIInt           world_rank;
static MPI_Comm              failing_ranks = MPI_COMM_NULL;
static char                  message[2048], trace[4096];

/* ---- Start-up ---- */

/* Open MPI spends a good part of a second on a daemon and on networks that one machine does not need. */
static void ShortenStartOfMPI(void)
{
  const char *ranks = getenv("OMPI_COMM_WORLD_SIZE"), *local = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  const int   alone = !ranks && !getenv("PMIX_RANK") && !getenv("PMI_RANK");

  if (alone) {
    (void)setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    /* Isolated processes all get the same folder, and one that ends removes it from under one that starts. */
    (void)setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  }
  if (!alone && !(ranks && local && strcmp(ranks, local) == 0)) return;
  if (getenv("OMPI_MCA_pml") || getenv("OMPI_MCA_btl") || getenv("OMPI_MCA_mtl")) return;
  (void)setenv("OMPI_MCA_pml", "ob1", 0);
  (void)setenv("OMPI_MCA_btl", "^openib,ofi,uct,usnic", 0);
}

/* A function of any library that is loaded, or NULL. */
static void *FindFunction(const char name[])
{
  void *const program  = dlopen(NULL, RTLD_LAZY);
  void *const function = program ? dlsym(program, name) : NULL;

  if (program) (void)dlclose(program);
  return function;
}

/* The libraries have read the environment by now, so they are told directly. */
static void KeepOneThread(void)
{
  static const char *const variables[] = {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS",
                                          "MKL_NUM_THREADS"};
  static const char *const setters[]   = {"openblas_set_num_threads", "MKL_Set_Num_Threads", "omp_set_num_threads"};

  /* PT-Scotch's threads would call MPI at the same time, and hang. */
  (void)setenv("SCOTCH_PTHREAD_NUMBER", "1", 0);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(variables); i++)
    if (getenv(variables[i])) return;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(setters); i++) {
    void (*set)(int);

    *(void **)&set = FindFunction(setters[i]);
    if (set) set(1);
  }
}

/* ---- Memory ---- */

/* Page faults would take half of a set-up, with any solver. So small blocks lie on the huge pages of the first
   RESERVED bytes of the heap, and a LARGE one asks for its own. */
enum { LARGE = 8 << 20, RESERVED = 256 << 20 };

static PetscErrorCode (*petsc_allocate)(size_t, PetscBool, int, const char[], const char[], void **);
static PetscErrorCode (*petsc_reallocate)(size_t, int, const char[], const char[], void **);

/* When an allocation fails, PETSc 3.18 gives a line number as the error and a function's name as the message. */
static PetscErrorCode CheckAllocation(PetscErrorCode error, size_t bytes)
{
  PetscCheck(!error || error == PETSC_ERR_MEMC, PETSC_COMM_SELF, PETSC_ERR_MEM, "Memory requested %zu", bytes);
  return error;
}

/* Linux grants memory that it does not have, and later kills the process without a word. So the room is checked. */
static PetscErrorCode Allocate(size_t bytes, PetscBool clear, int line, const char function[], const char file[],
                               void **array)
{
  PetscInt64 room;

  if (bytes < LARGE) return CheckAllocation(petsc_allocate(bytes, clear, line, function, file, array), bytes);
  PetscCall(ArasMemoryRoom(PETSC_COMM_SELF, &room));
  PetscCheck(bytes <= (size_t)room, PETSC_COMM_SELF, PETSC_ERR_MEM, "Memory requested %zu", bytes);
  PetscCall(CheckAllocation(petsc_allocate(bytes, PETSC_FALSE, line, function, file, array), bytes));
  ArasAdviseHugePages(*array, bytes);
  return clear ? PetscMemzero(*array, bytes) : PETSC_SUCCESS;
}

static PetscErrorCode Reallocate(size_t bytes, int line, const char function[], const char file[], void **array)
{
  return CheckAllocation(petsc_reallocate(bytes, line, function, file, array), bytes);
}

/* OpenBLAS maps a workspace when it first needs one, and under a limit on addresses it tries again for ever. So
   it is made to take the workspace at the start. It keeps it. */
static PetscErrorCode ReserveBlasWorkspace(void)
{
  const PetscInt64 workspace = 140000000;
  void *(*take)(int), (*give_back)(void *);
  const char *limit;
  PetscInt64  room;

  *(void **)&take      = FindFunction("blas_memory_alloc");
  *(void **)&give_back = FindFunction("blas_memory_free");
  PetscCall(ArasMemoryRoomAndLimit(PETSC_COMM_SELF, &room, &limit));
  if (!take || !give_back) return PETSC_SUCCESS;
  PetscCheck(room >= workspace || !strstr(limit, "ulimit"), PETSC_COMM_SELF, PETSC_ERR_MEM, "Memory requested %lld",
             (long long)workspace);
  give_back(take(0));
  return PETSC_SUCCESS;
}

/* Rewrites PETSc's "Memory requested N". */
static void ExplainLackOfMemory(const char request[])
{
  const double need  = strtod(request + strcspn(request, "0123456789"), NULL);
  const char  *limit = "";
  PetscInt64   room  = 0;

  (void)ArasMemoryRoomAndLimit(PETSC_COMM_SELF, &room, &limit);
  (void)snprintf(message, sizeof message,
                 "out of memory: a further %s is needed, but there is room for %s under %s. Use more memory, more "
                 "machines, or a smaller problem",
                 ArasBytesInWords(need).text, ArasBytesInWords((double)room).text, limit);
}

/* ---- Progress ---- */

static struct {
  PetscBool enabled, shown;
  double    next;
} progress;

PetscBool ArasProcessHasTerminal(void)
{
  const bool launched = getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMI_RANK");

  return (PetscBool)(isatty(STDERR_FILENO) || (launched && ArasParentHasTerminal()));
}

void ArasProgressEnable(PetscBool enabled)
{
  progress.enabled = (PetscBool)(enabled && world_rank == 0);
  progress.next    = MPI_Wtime() + 0.5;
}

void ArasProgressShow(const char format[], ...)
{
  char    line[128];
  va_list arguments;

  if (!progress.enabled || MPI_Wtime() < progress.next) return;
  va_start(arguments, format);
  (void)vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  (void)fprintf(stderr, "\r  %s\033[K", line);
  progress.next  = MPI_Wtime() + 0.2;
  progress.shown = PETSC_TRUE;
}

void ArasProgressClear(void)
{
  if (progress.shown) (void)fputs("\r\033[K", stderr);
  progress.shown = PETSC_FALSE;
}

/* ---- Signals ---- */

/* Outputs have no name until they are whole, so ending at once leaves nothing behind. */
static void OnInterrupt(int number)
{
  static const char words[] = "\naras: interrupted\n";

  if (deferred && !pending) {
    pending = number;
    return;
  }
  if (world_rank == 0 && write(STDERR_FILENO, words, sizeof words - 1) < 0) _exit(ARAS_EXIT_FAULT);
  _exit(ARAS_EXIT_SIGNAL + number);
}

/* A closed pipe on standard output must not cost the user the solution. */
static void CatchSignals(void)
{
  const struct sigaction action = {.sa_handler = OnInterrupt, .sa_flags = SA_RESTART};

  (void)sigaction(SIGINT, &action, NULL);
  (void)sigaction(SIGTERM, &action, NULL);
  if (hangup_ignored) (void)signal(SIGHUP, SIG_IGN);
  else (void)sigaction(SIGHUP, &action, NULL);
  (void)signal(SIGPIPE, SIG_IGN);
}

void ArasInterruptDefer(PetscBool defer)
{
  deferred = defer;
}

int ArasInterruptPending(void)
{
  return pending;
}

/* ---- Errors ---- */

static PetscErrorCode KeepError(PETSC_UNUSED MPI_Comm comm, int line, const char *function, const char *file,
                                PetscErrorCode error, PetscErrorType type, const char *text, PETSC_UNUSED void *context)
{
  if (type == PETSC_ERROR_INITIAL) {
    (void)snprintf(message, sizeof message, "%s", text && strcmp(text, "(null)") != 0 ? text : "");
    trace[0] = '\0';
  }
  (void)snprintf(trace + strlen(trace), sizeof trace - strlen(trace), "  in %s() at %s:%d\n", function, file, line);
  return error;
}

PetscErrorCode ArasProcessStartMPI(void)
{
  hangup_ignored = signal(SIGHUP, SIG_DFL) == SIG_IGN;
  CatchSignals();
  ArasKeepHeap(RESERVED);
  ShortenStartOfMPI();
  KeepOneThread();
  PetscCallMPI(MPI_Init(NULL, NULL));
  PetscCallMPI(MPI_Comm_rank(MPI_COMM_WORLD, &world_rank));
  PetscCallMPI(MPI_Comm_dup(MPI_COMM_WORLD, &failing_ranks));
  PetscCall(PetscPushErrorHandler(KeepError, NULL));
  return PETSC_SUCCESS;
}

PetscErrorCode ArasProcessStartPetsc(int *argc, char ***argv)
{
  PetscCall(PetscInitialize(argc, argv, NULL, NULL));
  petsc_allocate   = PetscTrMalloc;
  PetscTrMalloc    = Allocate;
  petsc_reallocate = PetscTrRealloc;
  PetscTrRealloc   = Reallocate;
  PetscCall(ReserveBlasWorkspace());
  CatchSignals();
  return PETSC_SUCCESS;
}

static ArasExitStatus StatusOf(PetscErrorCode error)
{
  switch (error) {
  case PETSC_ERR_NOT_CONVERGED:
  case PETSC_ERR_CONV_FAILED:
  case PETSC_ERR_MAT_LU_ZRPVT:
  case PETSC_ERR_MAT_CH_ZRPVT:
  case PETSC_ERR_FP: return ARAS_EXIT_NOT_CONVERGED;
  case PETSC_ERR_MEM:
  case PETSC_ERR_MEMC:
  case PETSC_ERR_COR:
  case PETSC_ERR_PLIB:
  case PETSC_ERR_LIB:
  case PETSC_ERR_MPI:
  case PETSC_ERR_SIG:
  case PETSC_ERR_POINTER:
  case PETSC_ERR_ARG_CORRUPT:
  case PETSC_ERR_ARG_BADPTR:
  case PETSC_ERR_ARG_NULL: return ARAS_EXIT_FAULT;
  default: return error < PETSC_ERR_MIN_VALUE ? ARAS_EXIT_FAULT : ARAS_EXIT_BAD_INPUT;
  }
}

static PetscBool MessageHasWord(const char word[])
{
  for (const char *at = word[0] ? strstr(message, word) : NULL; at; at = strstr(at + 1, word))
    if (at > message && strchr(" \"", at[-1]) && strchr(" \"", at[strlen(word)])) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* PETSc's complaints about a value often leave out the option that held it. */
static ArasJson OptionAtFault(void)
{
  const ArasJson given = ArasOptionsGiven();

  if (!given || !(strstr(trace, "PetscOptionsStringTo") || strstr(trace, "SetType()"))) return NULL;
  ARAS_JSON_EACH (option, given)
    if (MessageHasWord(ArasJsonText(option))) return option;
  return NULL;
}

static const char *NearestType(ArasJson option)
{
  const char       *name = ArasJsonKey(option), **types = NULL, *nearest;
  PetscFunctionList list = strstr(name, "pc_type") ? PCList : strstr(name, "ksp_type") ? KSPList : NULL;
  int               count;

  if (!list || PetscFunctionListGet(list, &types, &count) != PETSC_SUCCESS) return NULL;
  while (count > 0 && !types[count - 1]) count--; /* some versions count the closing NULL */
  if (count == 0) return NULL;
  nearest = ArasNearestWord(ArasJsonText(option), (size_t)count, types);
  return PetscFree(types) == PETSC_SUCCESS ? nearest : NULL;
}

/* Makes the message one line that is not empty. */
static void TidyMessage(PetscErrorCode error)
{
  size_t      length = strlen(message);
  const char *kind   = NULL;

  for (char *at = message; *at; at++)
    if ((unsigned char)*at < ' ') *at = ' ';
  while (length > 0 && message[length - 1] == ' ') message[--length] = '\0';
  if (length > 0) return;
  (void)PetscErrorMessage(error, &kind, NULL);
  (void)snprintf(message, sizeof message, "%s", kind ? kind : "a library failed");
}

static void PrintError(PetscErrorCode error)
{
  const ArasJson option       = OptionAtFault();
  const char    *nearest      = option ? NearestType(option) : NULL;
  char           culprit[512] = "", hint[256] = "";

  TidyMessage(error);
  if (error == PETSC_ERR_MEM && strstr(message, "Memory requested"))
    ExplainLackOfMemory(strstr(message, "Memory requested"));
  else if (error == PETSC_ERR_MEM) (void)snprintf(culprit, sizeof culprit, "out of memory: ");
  if (option) (void)snprintf(culprit, sizeof culprit, "-%s %s: ", ArasJsonKey(option), ArasJsonText(option));
  if (nearest) (void)snprintf(hint, sizeof hint, ". The nearest type is %s", nearest);
  if (strstr(message, "missing diagonal"))
    (void)snprintf(hint, sizeof hint, ". This solver needs all of them; the default one does not");
  if (strstr(message, "Could not locate a solver type") && strstr(message, "matrix type mpi"))
    (void)snprintf(hint, sizeof hint, " This PETSc has none on several ranks; -pc_type frontal is a direct one");
  ArasProgressClear();
  (void)fflush(stdout);
  (void)fprintf(stderr, "aras: %s%s%s\n", culprit, message, hint);
  if (getenv("ARAS_TRACEBACK") || (StatusOf(error) == ARAS_EXIT_FAULT && error != PETSC_ERR_MEM))
    (void)fputs(trace, stderr);
}

/* Ranks that did not fail never come. The patience grows with the rank, so that the lowest failing rank speaks. */
static PetscBool AllRanksFail(void)
{
  const double deadline = MPI_Wtime() + 3 + log2(1 + world_rank);
  MPI_Request  request;
  int          done = 0;

  if (failing_ranks == MPI_COMM_NULL || MPI_Ibarrier(failing_ranks, &request) != MPI_SUCCESS) return PETSC_FALSE;
  while (MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done && MPI_Wtime() < deadline)
    (void)nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
  return (PetscBool)done;
}

/* PETSc is not finalised: its objects are in no state to be viewed or freed. */
void ArasProcessFail(PetscErrorCode error)
{
  const PetscBool together = AllRanksFail();
  int             status   = StatusOf(error);

  if (world_rank == 0 || !together) PrintError(error);
  if (together) {
    (void)MPI_Bcast(&status, 1, MPI_INT, 0, failing_ranks);
    (void)MPI_Finalize();
  }
  (void)fflush(NULL);
  _exit(status);
}

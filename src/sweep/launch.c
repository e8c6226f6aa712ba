/* Child processes. Each run is a session of its own, since mpiexec puts every rank in another process group. */
#include "sweep/launch.h"
#include "base/platform.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* Seconds for mpiexec to end its ranks, on other machines too, before everything is killed. */
static const double GRACE = 3;

extern char **environ;

static volatile sig_atomic_t interruption;

void SweepAppend(SweepCommand *command, const char word[])
{
  enum { STEP = 32 };

  if (command->count % STEP == 0) {
    const char **words = SweepAllocate((size_t)command->count + STEP + 1, sizeof *words);

    for (int i = 0; i < command->count; i++) words[i] = command->words[i];
    command->words = words;
  }
  command->words[command->count++] = word;
}

static const char *QuoteWord(const char word[])
{
  char *quoted = SweepAllocate(4 * strlen(word) + 3, 1), *end = quoted;

  if (word[0] && !word[strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+.,/:=")])
    return word;
  *end++ = '\'';
  for (; *word; word++)
    if (*word == '\'') end = stpcpy(end, "'\\''");
    else *end++ = *word;
  *end = '\'';
  return quoted;
}

const char *SweepQuote(const SweepCommand *command)
{
  const char *line = "";

  for (int i = 0; i < command->count; i++)
    line = SweepFormat("%s%s%s", line, i ? " " : "", QuoteWord(command->words[i]));
  return line;
}

/* Symbolic links are left as they are: a launcher looks at the name that it was called by. */
static const char *AsProgram(const char path[])
{
  char        here[4096];
  struct stat status;

  if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || access(path, X_OK) != 0) return NULL;
  return path[0] == '/' || !getcwd(here, sizeof here) ? path : SweepFormat("%s/%s", here, path);
}

const char *SweepFindProgram(const char name[])
{
  const char *found = NULL;

  if (strchr(name, '/')) return AsProgram(name);
  for (const char *at = getenv("PATH"); at && *at && !found; at += strspn(at, ":")) {
    const int length = (int)strcspn(at, ":");

    found = AsProgram(SweepFormat("%.*s/%s", length, at, name));
    at += length;
  }
  return found;
}

static bool IsOfLauncher(const char variable[])
{
  static const char *const prefixes[] = {"OMPI_", "ORTE_", "PMIX_", "PMI_", "HYDRA_"};

  for (int i = 0; i < SWEEP_LENGTH(prefixes); i++)
    if (strncmp(variable, prefixes[i], strlen(prefixes[i])) == 0) return true;
  return false;
}

int SweepLeaveLauncher(void)
{
  const char *text = getenv("PMIX_RANK") ? getenv("PMIX_RANK") : getenv("PMI_RANK");
  char      **kept = environ;

  if (!text) return -1;
  const int rank = (int)strtol(text, NULL, 10);

  for (char **variable = environ; *variable; variable++)
    if (!IsOfLauncher(*variable)) *kept++ = *variable;
  *kept = NULL;
  ArasUseAllCores(); /* mpiexec may have bound this process to one */
  return rank;
}

static void Note(int number)
{
  interruption = number;
}

void SweepCatchSignals(void)
{
  const struct sigaction action = {.sa_handler = Note, .sa_flags = SA_RESTART};

  (void)sigaction(SIGINT, &action, NULL);
  (void)sigaction(SIGTERM, &action, NULL);
  if (signal(SIGHUP, SIG_IGN) != SIG_IGN) (void)sigaction(SIGHUP, &action, NULL);
  (void)signal(SIGPIPE, SIG_IGN);
  (void)signal(SIGCHLD, SIG_DFL);
}

int SweepInterruption(void)
{
  return interruption;
}

double SweepClock(void)
{
  struct timespec now;

  (void)clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Open MPI refuses root, and more ranks than cores, unless it is told. The user's own settings stay. */
static void PermitLaunch(void)
{
  (void)setenv("OMPI_MCA_rmaps_base_oversubscribe", "1", 0);
  (void)unsetenv("OMPI_MCA_orte_create_session_dirs"); /* meant for a lone process; mpiexec fails under it */
  if (geteuid() != 0) return;
  (void)setenv("OMPI_ALLOW_RUN_AS_ROOT", "1", 0);
  (void)setenv("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1", 0);
}

/* The child ends with the sweep, even if that is killed outright. */
_Noreturn static void BecomeChild(const SweepCommand *command, const char directory[], int log)
{
  const int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);

  (void)signal(SIGTERM, SIG_DFL);
  ArasEndWithParent();
  if (setsid() >= 0 && dup2(nothing, STDIN_FILENO) >= 0 && dup2(log, STDOUT_FILENO) >= 0 &&
      dup2(log, STDERR_FILENO) >= 0 && chdir(directory) == 0)
    (void)execv(command->words[0], (char *const *)command->words);
  (void)dprintf(log, "aras: %s cannot be started: %s\n", command->words[0], strerror(errno));
  _exit(127);
}

/* Waits a moment if the child still runs. */
static bool StillRuns(pid_t child)
{
  siginfo_t ended = {0};

  if (waitid(P_PID, (id_t)child, &ended, WEXITED | WNOHANG | WNOWAIT) != 0 || ended.si_pid) return false;
  (void)nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
  return true;
}

/* Returns whether the time ran out. */
static bool WaitFor(pid_t child, const SweepJob *job, double start)
{
  for (int shown = -1; !interruption && StillRuns(child);) {
    const double seconds = SweepClock() - start;

    if (seconds > job->timeout) return true;
    if (job->progress && (int)seconds > shown)
      SweepPrint(stderr, "\r%s %d s\033[K", job->progress, shown = (int)seconds);
  }
  return false;
}

SweepEnd SweepLaunch(const SweepCommand *command, const SweepJob *job)
{
  const double start  = SweepClock();
  const int    log    = open(job->log, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  int          status = 0;

  if (log < 0) SweepFail(job->log, 0, "cannot be written: %s", strerror(errno));
  PermitLaunch();
  (void)fflush(NULL);
  const pid_t child = fork();

  if (child < 0) SweepFail(NULL, 0, "no process can be started: %s", strerror(errno));
  if (child == 0) BecomeChild(command, job->directory, log);
  (void)close(log);
  const bool   timed_out = WaitFor(child, job, start);
  const double end       = SweepClock();

  (void)kill(-child, SIGTERM);
  while (SweepClock() < end + GRACE && StillRuns(child)) continue;
  ArasKillSession(child);
  (void)waitpid(child, &status, 0);
  if (job->progress) SweepPrint(stderr, "\r\033[K");
  return (SweepEnd){WIFEXITED(status) ? WEXITSTATUS(status) : -1, WIFSIGNALED(status) ? WTERMSIG(status) : 0, timed_out,
                    end - start};
}

/* The folder of a sweep, and the records of its runs. */
#include "sweep/folder.h"
#include "io/json.h"

#include <aras/base.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static const char MARK[] = "aras-sweep";

void SweepCheckFolder(const char folder[])
{
  static const char *const ours[] = {"runs", "results.csv", "index.html"};
  const char              *path   = SweepFormat("%s/%s", folder, MARK);
  const double             format = SweepNumber(SweepReadJson(path), "format");
  struct stat              status;

  if (stat(folder, &status) == 0 && !S_ISDIR(status.st_mode)) SweepFail(folder, 0, "is a file, and -o needs a folder");
  if (format > SWEEP_FORMAT)
    SweepFail(folder, 0, "has format %g, and this aras reads up to %d. Use a later aras, or another folder", format,
              SWEEP_FORMAT);
  for (int i = 0; i < SWEEP_LENGTH(ours) && access(path, F_OK) != 0; i++)
    if (lstat(SweepFormat("%s/%s", folder, ours[i]), &status) == 0)
      SweepFail(folder, 0, "already holds '%s', and is no folder of a sweep. Choose another", ours[i]);
}

static void MakeFolders(const char folder[])
{
  char *path = SweepFormat("%s/", folder);

  for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    if (mkdir(path, 0777) != 0 && errno != EEXIST) SweepFail(path, 0, "cannot be made: %s", strerror(errno));
    *slash = '/';
  }
}

/* The mark stays open, which holds the lock. A file system without locks goes without. */
const char *SweepClaimFolder(const char folder[])
{
  struct flock lock     = {.l_type = F_WRLCK};
  char        *absolute = SweepAllocate(PATH_MAX, 1);

  MakeFolders(folder);
  const int mark = open(SweepFormat("%s/%s", folder, MARK), O_RDWR | O_CREAT | O_CLOEXEC, 0666);

  if (mark >= 0 && fcntl(mark, F_SETLK, &lock) != 0 && (errno == EACCES || errno == EAGAIN))
    SweepFail(folder, 0, "another sweep is running here. Wait for it, or choose another folder");
  if (mark < 0 || dprintf(mark, "{\"format\": %d}\n", SWEEP_FORMAT) < 0 || !realpath(folder, absolute))
    SweepFail(folder, 0, "cannot be written: %s", strerror(errno));
  MakeFolders(SweepFormat("%s/runs", folder));
  return absolute;
}

const char *SweepRunFile(const char folder[], const SweepRun *run, const char ending[])
{
  return SweepFormat("%s/runs/%s%s", folder, run->id, ending);
}

const SweepNode *SweepLoadRecord(const char folder[], const SweepRun *run)
{
  const SweepNode *record = SweepReadJson(SweepRunFile(folder, run, ".json"));

  return SweepText(record, "sweep.status")[0] ? record : NULL;
}

const char *SweepStatus(const SweepRun *run)
{
  return run->record ? SweepText(run->record, "sweep.status") : "pending";
}

bool SweepConverged(const SweepRun *run)
{
  return strcmp(SweepStatus(run), "converged") == 0;
}

const char *SweepComplaint(const char log[])
{
  const char *text = SweepReadFile(log, NULL), *line;

  if (!text) return "";
  for (line = strstr(text, "aras: "); line && strncmp(line, "aras: warning", 13) == 0;)
    line = strstr(line + 1, "aras: ");
  line = line ? line + 6 : text + strspn(text, "-= \n");
  return SweepFormat("%.*s", (int)PetscMin(strcspn(line, "\n"), 600), line);
}

typedef struct {
  const char *status, *message;
} Outcome;

/* Only a report and an exit status that agree count as a result. mpiexec passes a signal on as 128 + its number. */
static Outcome OutcomeOf(const SweepStudy *study, const SweepNode *report, SweepEnd end, const char log[])
{
  const int signal = end.status > 128 && end.status < 160 ? end.status - 128 : end.signal;

  if (end.timed_out) return (Outcome){"timeout", SweepFormat("It was stopped after %g s.", study->timeout)};
  if (end.status == 0 && strcmp(SweepText(report, "converged"), "true") == 0) return (Outcome){"converged", ""};
  if (end.status == 1 && report) return (Outcome){"diverged", SweepText(report, "explanation")};
  if (signal) return (Outcome){"crashed", SweepFormat("It was ended by signal %d (%s).", signal, strsignal(signal))};
  return (Outcome){end.status == 1 || end.status == 2 ? "error" : "crashed",
                   SweepFormat("Exit status %d: %s", end.status, SweepComplaint(log))};
}

static PetscErrorCode DescribeLaunch(const SweepStudy *study, const SweepCommand *command, SweepEnd end,
                                     Outcome outcome, ArasJson record)
{
  ArasJson sweep, arguments;

  PetscCall(ArasJsonSetObject(record, "sweep", &sweep));
  PetscCall(ArasJsonSetInteger(sweep, "format", SWEEP_FORMAT));
  PetscCall(ArasJsonSetText(sweep, "status", outcome.status));
  PetscCall(ArasJsonSetText(sweep, "message", outcome.message));
  PetscCall(ArasJsonSetInteger(sweep, "exit_status", end.signal ? 128 + end.signal : end.status));
  PetscCall(ArasJsonSetReal(sweep, "seconds", round(1000 * end.seconds) / 1000));
  if (isfinite(study->timeout)) PetscCall(ArasJsonSetReal(sweep, "timeout", study->timeout));
  PetscCall(ArasJsonSetArray(sweep, "arguments", &arguments));
  for (int i = 0; i < command->count; i++) PetscCall(ArasJsonSetText(arguments, NULL, command->words[i]));
  return PETSC_SUCCESS;
}

/* What a report would have said of a run that left none. */
static PetscErrorCode DescribeRun(const SweepStudy *study, const SweepRun *run, ArasJson record)
{
  ArasJson versions, options;

  PetscCall(ArasJsonSetText(record, "command", study->command));
  PetscCall(ArasJsonSetBool(record, "converged", PETSC_FALSE));
  PetscCall(ArasJsonSetInteger(record, "ranks", run->ranks));
  PetscCall(ArasJsonSetObject(record, "versions", &versions));
  PetscCall(ArasJsonSetText(versions, "aras", ARAS_VERSION));
  PetscCall(ArasJsonSetObject(record, "options", &options));
  for (const SweepSetting *setting = run->settings; setting < run->settings + run->count; setting++)
    if (!SweepIsOwn(setting->name)) PetscCall(ArasJsonSetText(options, setting->name, setting->value));
  return PETSC_SUCCESS;
}

static PetscErrorCode PrintRecord(const char folder[], const SweepStudy *study, const SweepRun *run,
                                  const SweepCommand *command, SweepEnd end, FILE *stream)
{
  const bool  reported = !end.timed_out && (end.status == 0 || end.status == 1);
  const char *text     = reported ? SweepReadFile(SweepRunFile(folder, run, ".report"), NULL) : NULL;
  ArasJson    report   = text ? ArasJsonParse(text) : NULL, record;

  PetscCall(ArasJsonCreate(&record));
  PetscCall(
      DescribeLaunch(study, command, end, OutcomeOf(study, report, end, SweepRunFile(folder, run, ".log")), record));
  if (ArasJsonFirst(report)) PetscCall(ArasJsonMerge(record, report));
  else PetscCall(DescribeRun(study, run, record));
  PetscCall(ArasJsonPrint(record, stream));
  PetscCall(ArasJsonDestroy(&record));
  return ArasJsonDestroy(&report);
}

void SweepStoreRecord(const char folder[], const SweepStudy *study, const SweepRun *run, const SweepCommand *command,
                      SweepEnd end)
{
  const char *path   = SweepRunFile(folder, run, ".json");
  FILE       *stream = SweepCreateFile(path);

  if (PrintRecord(folder, study, run, command, end, stream) != PETSC_SUCCESS) (void)SweepAllocated(NULL);
  SweepCommitFile(stream, path);
  (void)unlink(SweepRunFile(folder, run, ".report"));
}

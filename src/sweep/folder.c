/* The folder of a sweep, and the records of its runs. */
#include "sweep/folder.h"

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

/* The length of the well-formed UTF-8 character at `at`, or 0. */
static int CharacterLength(const unsigned char *at)
{
  const int length = *at < 0x80 ? 1 : *at < 0xc2 ? 0 : *at < 0xe0 ? 2 : *at < 0xf0 ? 3 : *at < 0xf5 ? 4 : 0;
  const int least  = *at == 0xe0   ? 0xa0
                     : *at == 0xf0 ? 0x90
                                   : 0x80,
            most   = *at == 0xed   ? 0x9f
                     : *at == 0xf4 ? 0x8f
                                   : 0xbf;

  for (int i = 1; i < length; i++)
    if ((at[i] & 0xc0) != 0x80 || at[1] < least || at[1] > most) return 0;
  return length;
}

static void PrintString(FILE *stream, const char before[], const char text[])
{
  SweepPrint(stream, "%s\"", before);
  for (const unsigned char *at = (const unsigned char *)text; *at;) {
    const int length = CharacterLength(at);

    if (*at == '"' || *at == '\\') SweepPrint(stream, "\\%c", *at);
    else if (*at < ' ' || !length) SweepPrint(stream, "\\u%04x", length ? *at : 0xfffdU);
    else SweepPrint(stream, "%.*s", length, (const char *)at);
    at += length ? length : 1;
  }
  SweepPrint(stream, "\"");
}

typedef struct {
  const char *status, *message;
} Verdict;

/* Only a report and an exit status that agree count as a result. mpiexec passes a signal on as 128 + its number. */
static Verdict Judge(const SweepStudy *study, const SweepNode *report, SweepEnd end, const char log[])
{
  const int signal = end.status > 128 && end.status < 160 ? end.status - 128 : end.signal;

  if (end.timed_out) return (Verdict){"timeout", SweepFormat("It was stopped after %g s.", study->timeout)};
  if (end.status == 0 && strcmp(SweepText(report, "converged"), "true") == 0) return (Verdict){"converged", ""};
  if (end.status == 1 && report) return (Verdict){"diverged", SweepText(report, "explanation")};
  if (signal) return (Verdict){"crashed", SweepFormat("It was ended by signal %d (%s).", signal, strsignal(signal))};
  return (Verdict){end.status == 1 || end.status == 2 ? "error" : "crashed",
                   SweepFormat("Exit status %d: %s", end.status, SweepComplaint(log))};
}

static void PrintSweepMember(FILE *stream, const SweepStudy *study, const SweepCommand *command, SweepEnd end,
                             Verdict verdict)
{
  SweepPrint(stream, "{\n  \"sweep\": {\n    \"format\": %d", SWEEP_FORMAT);
  PrintString(stream, ",\n    \"status\": ", verdict.status);
  PrintString(stream, ",\n    \"message\": ", verdict.message);
  SweepPrint(stream, ",\n    \"exit_status\": %d,\n    \"seconds\": %.3f", end.signal ? 128 + end.signal : end.status,
             end.seconds);
  if (isfinite(study->timeout)) SweepPrint(stream, ",\n    \"timeout\": %.17g", study->timeout);
  for (int i = 0; i < command->count; i++) PrintString(stream, i ? ", " : ",\n    \"arguments\": [", command->words[i]);
  SweepPrint(stream, "]\n  },");
}

/* What a report would have said of a run that left none. */
static void PrintStandIn(FILE *stream, const SweepStudy *study, const SweepRun *run)
{
  SweepPrint(stream, "\n  \"command\": \"%s\",\n  \"converged\": false,\n  \"ranks\": %d,\n", study->command,
             run->ranks);
  SweepPrint(stream, "  \"versions\": {\"aras\": \"%s\"},\n  \"options\": {", ARAS_VERSION);
  for (int i = 0, printed = 0; i < run->count; i++) {
    if (SweepIsOwn(run->settings[i].name)) continue;
    PrintString(stream, printed++ ? ", " : "", run->settings[i].name);
    PrintString(stream, ": ", run->settings[i].value);
  }
  SweepPrint(stream, "}\n}\n");
}

void SweepStoreRecord(const char folder[], const SweepStudy *study, const SweepRun *run, const SweepCommand *command,
                      SweepEnd end)
{
  const char      *path = SweepRunFile(folder, run, ".json"), *left = SweepRunFile(folder, run, ".report");
  const SweepNode *report = end.status == 0 || end.status == 1 ? SweepReadJson(left) : NULL;
  const char      *text   = SweepFirst(report) && !end.timed_out ? SweepReadFile(left, NULL) : NULL;
  FILE            *stream = SweepCreateFile(path);

  PrintSweepMember(stream, study, command, end, Judge(study, report, end, SweepRunFile(folder, run, ".log")));
  if (text && text[0] == '{') SweepPrint(stream, "%s", text + 1);
  else PrintStandIn(stream, study, run);
  SweepCommitFile(stream, path);
  (void)unlink(left);
}

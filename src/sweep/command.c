/* aras sweep: a command over a grid of parameters. */
#include "base/platform.h"
#include "driver/commands.h"
#include "driver/spelling.h"
#include "sweep/runner.h"
#include "sweep/table.h"

#include <unistd.h>

static const char HELP[] =
    "Usage: aras sweep PARAMS.yaml -o FOLDER\n"
    "Run a command over a grid of parameters, and compare the runs. The same command again resumes.\n\n"
    "  -o FOLDER         where results.csv, index.html and runs/ go\n"
    "  -dry_run          check the file and list the runs; write nothing\n"
    "  -retry            do the runs that did not converge again\n"
    "  -force            do all runs again\n"
    "  -mpiexec COMMAND  the launcher, before '-n RANKS' (unless given: $ARAS_MPIEXEC, or mpiexec)\n"
    "  -quiet            print no progress, only the table\n\n"
    "A parameter file:\n\n"
    "  version: 1\n"
    "  command: darcy            # or cfd, or solve with 'matrix: FILE'\n"
    "  timeout: 600              # seconds for each run\n"
    "  options:                  # for all runs\n"
    "    grid: 64x64\n"
    "  sweep:                    # every combination is a run\n"
    "    ranks: [1, 2]\n"
    "    pc_aras_subdomains: [4, 16]\n"
    "    method:                 # named sets of options\n"
    "      adaptive: {}\n"
    "      plain: {pc_aras_basis: none}\n\n"
    "Further keys: title, description, ranks, exclude, columns, citation and reference.\n"
    "Exit status: 0 all runs converged, 1 some did not, 2 bad input or usage.\n";

typedef enum { FOLDER, MPIEXEC, DRY_RUN, RETRY, FORCE, QUIET, HELP_ASKED, SHORT_HELP, OPTION_COUNT } Option;

static const char *const OPTIONS[] = {"o", "mpiexec", "dry_run", "retry", "force", "quiet", "help", "h", NULL};

typedef struct {
  const char *file, *given[OPTION_COUNT];
} Request;

/* Takes -name, --name, --name=value, and hyphens for underscores. Returns how many words it used. */
static int ReadOption(char *const words[], Request *request)
{
  char *name = SweepFormat("%s", words[0] + strspn(words[0], "-")), *equals = strchr(name, '=');

  if (equals) *equals = '\0';
  for (char *at = name; (at = strchr(at, '-'));) *at = '_';
  const int option = strcmp(name, "output") == 0 ? FOLDER : SweepIndexOf(name, OPTIONS);

  if (option < 0)
    SweepFail(NULL, 0, "sweep has no option %s. The nearest is -%s; the solver's options belong in the parameter file",
              words[0], ArasNearestWord(name, SHORT_HELP, OPTIONS));
  if (option > MPIEXEC && equals) SweepFail(NULL, 0, "-%s takes no value", name);
  const char *value = option > MPIEXEC ? name : equals ? equals + 1 : words[1];

  if (!value || !value[0] || value[0] == '-') SweepFail(NULL, 0, "-%s needs a value after it", name);
  request->given[option] = value;
  return option > MPIEXEC || equals ? 1 : 2;
}

static Request ReadRequest(int argc, char **argv)
{
  Request request = {0};

  for (int i = 2; i < argc;)
    if (argv[i][0] == '-') i += ReadOption(argv + i, &request);
    else if (!request.file) request.file = argv[i++];
    else SweepFail(NULL, 0, "'%s' belongs to no option. Usage: aras sweep PARAMS.yaml -o FOLDER", argv[i]);
  if (!request.given[MPIEXEC]) request.given[MPIEXEC] = getenv("ARAS_MPIEXEC");
  return request;
}

/* A launcher that the user names is split at blanks, unless all of it names a program. It starts every run. */
static void FindLauncher(const char named[], SweepRunner *runner)
{
  bool needed = runner->always_launch = named && named[strspn(named, " ")];

  for (int r = 0; r < runner->study.run_count; r++)
    needed |= runner->study.runs[r].ranks > 1 && !runner->study.runs[r].record;
  char *line = SweepFormat("%s", runner->always_launch ? named : "mpiexec"), *rest;

  if (SweepFindProgram(line)) SweepAppend(&runner->launcher, line);
  else
    for (char *word = strtok_r(line, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
      SweepAppend(&runner->launcher, word);
  if (!needed) return;
  const char *program = SweepFindProgram(runner->launcher.words[0]);

  if (!program)
    SweepFail(NULL, 0, "the launcher '%s' was not found. Put it on PATH, or name one with -mpiexec",
              runner->launcher.words[0]);
  runner->launcher.words[0] = program;
}

static const char *ThisProgram(const char called[])
{
  char       *path  = SweepAllocate(PATH_MAX, 1);
  const char *found = ArasProgramPath(path, PATH_MAX) ? path : SweepFindProgram(called);

  if (!found) SweepFail(NULL, 0, "the path of this program is unknown. Call it by its full path");
  return found;
}

/* Takes over the runs that the folder holds, and returns how many. One that timed out gets a longer limit's chance. */
static int Resume(const Request *request, SweepRunner *runner)
{
  int kept = 0;

  for (int r = 0; r < runner->study.run_count; r++) {
    SweepRun *run = &runner->study.runs[r];

    run->record = request->given[FOLDER] && !request->given[FORCE] ? SweepLoadRecord(runner->folder, run) : NULL;
    if (request->given[RETRY] && !SweepConverged(run)) run->record = NULL;
    if (strcmp(SweepStatus(run), "timeout") == 0 && runner->study.timeout > SweepNumber(run->record, "sweep.timeout"))
      run->record = NULL;
    kept += run->record != NULL;
  }
  return kept;
}

static void ListRuns(const SweepRunner *runner)
{
  const SweepStudy *study = &runner->study;

  for (const SweepRun *run = study->runs; run < study->runs + study->run_count; run++) {
    const SweepCommand command = SweepCommandOf(runner, run);

    SweepPrint(stdout, "%4d %-9s %s\n", (int)(run - study->runs) + 1, SweepStatus(run), SweepQuote(&command));
  }
}

/* A key that no report has is probably misspelt. */
static void WarnOfEmptyColumns(const SweepTable *table)
{
  for (const SweepColumn *column = table->columns; column < table->columns + table->count; column++) {
    bool reports = false, found = column->kind != SWEEP_MEASURED || column->reach != SWEEP_ON_TERMINAL;

    for (int r = 0; r < table->study->run_count && !found; r++) {
      reports |= SweepConverged(&table->study->runs[r]);
      found = SweepCell(table, &table->study->runs[r], column)[0];
    }
    if (reports && !found)
      SweepPrint(stderr, "aras: warning: no report has the value '%s'. A file in runs/ shows their keys\n",
                 column->key);
  }
}

static int Conclude(const SweepStudy *study, const char folder[])
{
  const SweepTable table     = SweepMakeTable(study);
  int              converged = 0;

  for (int r = 0; r < study->run_count; r++) converged += SweepConverged(&study->runs[r]);
  SweepPrint(stdout, "\n%s\n", study->title);
  SweepPrintTable(&table, stdout);
  if (study->citation[0]) SweepPrint(stdout, "Published: %s\n", study->citation);
  SweepPrint(stdout, "%d of %d runs converged. See %s/index.html and results.csv\n", converged, study->run_count,
             folder);
  WarnOfEmptyColumns(&table);
  return converged == study->run_count ? ARAS_EXIT_CONVERGED : ARAS_EXIT_NOT_CONVERGED;
}

/* The folder is made only once the file is known to be good. */
static int Sweep(const Request *request, const char called[])
{
  SweepRunner runner = {
      .study = SweepReadStudy(request->file), .program = ThisProgram(called), .quiet = request->given[QUIET]};

  runner.folder = request->given[FOLDER] ? request->given[FOLDER] : "FOLDER";
  if (request->given[FOLDER]) SweepCheckFolder(runner.folder);
  const int kept = Resume(request, &runner), total = runner.study.run_count;

  FindLauncher(request->given[MPIEXEC], &runner);
  SweepCatchSignals();
  SweepCheckRuns(&runner);
  if (!runner.quiet)
    SweepPrint(stdout, "%d run%s: %d done before, %d to do\n", total, total == 1 ? "" : "s", kept, total - kept);
  if (request->given[DRY_RUN]) ListRuns(&runner);
  else if (!SweepInterruption()) {
    runner.folder = SweepClaimFolder(runner.folder);
    SweepRunAll(&runner);
  }
  if (!SweepInterruption()) return request->given[DRY_RUN] ? 0 : Conclude(&runner.study, request->given[FOLDER]);
  SweepPrint(stderr, "aras: interrupted. The finished runs are kept, and the same command without -force resumes\n");
  return ARAS_EXIT_SIGNAL + SweepInterruption();
}

int ArasCommandSweep(int argc, char **argv)
{
  const int rank = SweepLeaveLauncher();

  if (rank > 0) return 0;
  const Request request = ReadRequest(argc, argv);

  if (request.given[HELP_ASKED] || request.given[SHORT_HELP]) {
    SweepPrint(stdout, "%s", HELP);
    return 0;
  }
  if (!request.file || !(request.given[FOLDER] || request.given[DRY_RUN]))
    SweepFail(NULL, 0, "name a parameter file and a folder. Usage: aras sweep PARAMS.yaml -o FOLDER");
  if (rank == 0)
    SweepPrint(stderr,
               "aras: a sweep needs no mpiexec: one process goes on, and each run gets the 'ranks' of the file\n");
  return Sweep(&request, argv[0]);
}

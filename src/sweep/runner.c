/* The runs of a study as processes. */
#include "sweep/runner.h"
#include "driver/spelling.h"
#include "sweep/page.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <unistd.h>

/* A file's name must not pass for an option. */
static const char *AsOperand(const char path[])
{
  return path[0] == '-' ? SweepFormat("./%s", path) : path;
}

/* An options file comes first, so that the other settings override it. */
static void AppendRun(const SweepRunner *runner, const SweepRun *run, bool outputs, SweepCommand *command)
{
  const SweepSetting *matrix = SweepSettingOf(run, "matrix"), *file = SweepSettingOf(run, "options_file");

  SweepAppend(command, runner->program);
  SweepAppend(command, runner->study.command);
  if (matrix) SweepAppend(command, AsOperand(matrix->value));
  if (file) SweepAppend(command, "-options_file");
  if (file) SweepAppend(command, AsOperand(file->value));
  for (const SweepSetting *setting = run->settings; setting < run->settings + run->count; setting++) {
    const char *name = setting->name, *value = setting->value;

    if (SweepIsOwn(name) || setting == file || (SweepIsOutput(name) && !outputs)) continue;
    if (SweepIsOutput(name)) value = SweepRunFile(runner->folder, run, SweepFormat("-%s", value));
    SweepAppend(command, SweepFormat("-%s", name));
    if (value[0]) SweepAppend(command, SweepIsInput(name) ? AsOperand(value) : value);
  }
}

SweepCommand SweepCommandOf(const SweepRunner *runner, const SweepRun *run)
{
  SweepCommand command = {0};

  if (run->ranks > 1 || runner->always_launch) {
    for (int i = 0; i < runner->launcher.count; i++) SweepAppend(&command, runner->launcher.words[i]);
    SweepAppend(&command, "-n");
    SweepAppend(&command, SweepFormat("%d", run->ranks));
  }
  AppendRun(runner, run, true, &command);
  return command;
}

/* ---- The check of the options, before any run ---- */

static bool IsWordCharacter(char c)
{
  return isalnum((unsigned char)c) || c == '_';
}

/* How far into a message a word first stands by itself; the message's length if it does not. */
static size_t Mention(const char message[], const char word[])
{
  for (const char *at = word[0] ? strstr(message, word) : NULL; at; at = strstr(at + 1, word))
    if ((at == message || !IsWordCharacter(at[-1])) && !IsWordCharacter(at[strlen(word)]))
      return (size_t)(at - message);
  return strlen(message);
}

/* The line of the option that a message names first, or else of the value that it quotes, or else of the run. */
static int LineAtFault(const SweepStudy *study, const SweepRun *run, const char message[])
{
  int    line = study->axis_count ? study->axes[0].choices[run->choice[0]].line : study->fixed.line;
  size_t best = 2 * strlen(message);

  for (const SweepSetting *setting = run->settings; setting < run->settings + run->count; setting++) {
    size_t place = Mention(message, SweepFormat("-%s", setting->name));

    if (place == strlen(message)) place += Mention(message, setting->value);
    if (place >= best) continue;
    best = place;
    line = setting->line;
  }
  return line;
}

/* The dictionary lacks the names that a command puts together as it runs, such as -pressure_xmin. Its help has them. */
static void CheckNames(const SweepStudy *study, const SweepRun *run, const char help[])
{
  for (const SweepSetting *setting = run->settings; setting < run->settings + run->count; setting++) {
    if (SweepIsOwn(setting->name) || help[Mention(help, SweepFormat("-%s", setting->name))]) continue;
    if (ArasSpellOption(setting->name).correctness != ARAS_SPELLING_WRONG) continue;
    const int axis = SweepAxisOf(study, setting->name);

    SweepRefuseOption(study, setting->name,
                      axis >= 0 && !study->axes[axis].cases ? study->axes[axis].line : setting->line);
  }
}

/* Under -help a command reads and checks its options, and solves nothing. */
static void CheckRun(const SweepRunner *runner, const SweepRun *run)
{
  char        *log     = SweepFormat("%s/aras-sweep-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
  const int    file    = mkstemp(log);
  SweepCommand command = {0};

  if (file < 0) SweepFail(log, 0, "cannot be written: %s. Set TMPDIR to a writable folder", strerror(errno));
  (void)close(file);
  AppendRun(runner, run, false, &command);
  SweepAppend(&command, "-help_all");
  const SweepEnd end = SweepLaunch(&command, &(SweepJob){.directory = runner->study.folder, .log = log, .timeout = 60});
  const char    *message = SweepComplaint(log), *help = SweepReadFile(log, NULL);

  (void)unlink(log);
  if (end.status == 2) SweepFail(runner->study.path, LineAtFault(&runner->study, run, message), "%s", message);
  if (end.status == 0 && help) CheckNames(&runner->study, run, help);
}

/* Runs that are new on every axis come first, so that a few cover all values. */
void SweepCheckRuns(const SweepRunner *runner)
{
  const SweepStudy *study = &runner->study;
  bool            **seen  = SweepAllocate((size_t)study->axis_count, sizeof *seen);

  for (int a = 0; a < study->axis_count; a++) seen[a] = SweepAllocate((size_t)study->axes[a].count, sizeof **seen);
  for (int wanted = study->axis_count; wanted >= (study->axis_count > 0); wanted--)
    for (const SweepRun *run = study->runs; run < study->runs + study->run_count && !SweepInterruption(); run++) {
      int unseen = 0;

      for (int a = 0; a < study->axis_count; a++) unseen += !seen[a][run->choice[a]];
      if (run->record || unseen < wanted) continue;
      CheckRun(runner, run);
      for (int a = 0; a < study->axis_count; a++) seen[a][run->choice[a]] = true;
    }
}

/* ---- The runs ---- */

/* A run that an interrupt cut short leaves no record, so it is done again. Runs with the same settings share one. */
static void Perform(const SweepRunner *runner, SweepRun *run, const char progress[])
{
  const char    *report  = SweepRunFile(runner->folder, run, ".report");
  const SweepJob job     = {runner->study.folder, SweepRunFile(runner->folder, run, ".log"), runner->study.timeout,
                            progress};
  SweepCommand   command = SweepCommandOf(runner, run);

  for (const SweepRun *other = runner->study.runs; other < runner->study.runs + runner->study.run_count; other++)
    if (other->record && strcmp(other->id, run->id) == 0) run->record = other->record;
  if (run->record) return;
  SweepAppend(&command, "-report");
  SweepAppend(&command, report);
  (void)unlink(report);
  const SweepEnd end = SweepLaunch(&command, &job);

  if (SweepInterruption() && !(end.status == 0 && SweepReadJson(report))) {
    (void)unlink(report);
    return;
  }
  SweepStoreRecord(runner->folder, &runner->study, run, &command, end);
  run->record = SweepLoadRecord(runner->folder, run);
}

static void Announce(const SweepStudy *study, const SweepRun *run, const char counter[])
{
  const char *name = SweepDescribe(study, run, -1, -1), *message = SweepText(run->record, "sweep.message");

  SweepPrint(stdout, "%s %s: %s", counter, name[0] ? name : study->command, SweepStatus(run));
  if (SweepFind(run->record, "iterations")) SweepPrint(stdout, ", %s iterations", SweepText(run->record, "iterations"));
  SweepPrint(stdout, ", %.1f s%s%s\n", SweepNumber(run->record, "sweep.seconds"), message[0] ? ". " : "", message);
  ARAS_JSON_EACH (option, SweepFind(run->record, "unused_options"))
    SweepPrint(stdout, "  -%s had no effect on this run\n", SweepText(option, ""));
  (void)fflush(stdout);
}

void SweepRunAll(SweepRunner *runner)
{
  const SweepStudy *study   = &runner->study;
  const int         width   = (int)log10(study->run_count) + 1;
  double            refresh = SweepClock() + 5;

  for (int r = 0; r < study->run_count && !SweepInterruption(); r++) {
    SweepRun *run = &study->runs[r];

    if (run->record) continue;
    const char *counter = SweepFormat("[%*d/%d]", width, r + 1, study->run_count);

    Perform(runner, run,
            isatty(STDERR_FILENO) ? SweepFormat("%s %.60s:", counter, SweepDescribe(study, run, -1, -1)) : NULL);
    if (run->record && !runner->quiet) Announce(study, run, counter);
    if (SweepClock() < refresh) continue;
    SweepPublish(study, runner->folder);
    refresh = SweepClock() + 5 + 0.2 * study->run_count;
  }
  SweepPublish(study, runner->folder);
}

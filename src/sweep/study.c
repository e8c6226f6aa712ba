/* Parameter files. */
#include "sweep/study.h"
#include "driver/spelling.h"

#include <ctype.h>
#include <libgen.h>
#include <math.h>
#include <strings.h>

static const char *const KEYS[]     = {"version", "title", "description", "command", "matrix",   "ranks",     "timeout",
                                       "options", "sweep", "exclude",     "columns", "citation", "reference", NULL};
static const char *const COMMANDS[] = {"solve", "darcy", "cfd", NULL};
static const char *const OWN[]      = {"matrix", "ranks", "repeat", NULL};
static const char *const INPUTS[]   = {"matrix", "rhs",        "initial_guess", "permeability",
                                       "active", "load_state", "options_file",  NULL};
static const char *const OUTPUTS[]  = {"o", "png", "export", "save_state", NULL};

bool SweepIsOwn(const char name[])
{
  return SweepIndexOf(name, OWN) >= 0;
}

bool SweepIsInput(const char name[])
{
  return SweepIndexOf(name, INPUTS) >= 0;
}

bool SweepIsOutput(const char name[])
{
  return SweepIndexOf(name, OUTPUTS) >= 0;
}

static const char *Nearest(const char word[], const char *const words[])
{
  size_t count = 0;

  while (words[count]) count++;
  return ArasNearestWord(word, count, words);
}

/* PETSc takes the names of options in any case. */
static const char *Normalise(const char name[])
{
  char *plain = SweepFormat("%s", name + strspn(name, "-"));

  for (char *at = plain; *at; at++) *at = (char)tolower((unsigned char)*at);
  return plain;
}

/* Refuses a node of another kind. A key with nothing after it stands for an empty list or map. */
static const SweepNode *Expect(const SweepStudy *study, const SweepNode *node, SweepKind kind, const char wanted[])
{
  const bool empty = SweepKindOf(node) == SWEEP_SCALAR && !SweepText(node, "")[0];

  if (!node || (kind != SWEEP_SCALAR && empty)) return NULL;
  if (SweepKindOf(node) != kind)
    SweepFail(study->path, SweepLine(node), "'%s' must be %s", ArasJsonKey(node) ? ArasJsonKey(node) : "each entry",
              wanted);
  return node;
}

static const char *ReadText(const SweepStudy *study, const SweepNode *root, const char key[])
{
  return SweepText(Expect(study, SweepFind(root, key), SWEEP_SCALAR, "a single value; put it in quotes"), "");
}

void SweepRefuseOption(const SweepStudy *study, const char name[], int line)
{
  const ArasSpelling spelling = ArasSpellOption(name);
  const char        *own      = Nearest(name, OWN);

  SweepFail(study->path, line, "there is no option '%s'. The nearest is '%s'; 'aras %s -help_all' lists them all", name,
            ArasEditDistance(name, own) <= ArasEditDistance(name, spelling.nearest) ? own : spelling.nearest,
            study->command);
}

/* Whether the command knows the name is left to the check of the runs. */
static const char *ReadName(const SweepStudy *study, const SweepNode *member)
{
  const char *name = Normalise(ArasJsonKey(member));

  if (SweepIsOwn(name)) return name;
  if (strcmp(name, "report") == 0 || strcmp(name, "help") == 0 || strcmp(name, "help_all") == 0)
    SweepFail(study->path, SweepLine(member), "a sweep cannot take '%s'. It keeps each run's report by itself", name);
  if (SweepIndexOf(name, KEYS) >= 0)
    SweepFail(study->path, SweepLine(member), "'%s' is no option. Put it at the top of the file, without indentation",
              name);
  if (!isalpha((unsigned char)name[0]) || name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")] ||
      ArasEditDistance(name, "matrix") == 1)
    SweepRefuseOption(study, name, SweepLine(member));
  return name;
}

static bool HasDecimalComma(const SweepSetting *setting)
{
  const char *end = strrchr(setting->name, '_');

  return end && strstr(end, "tol") && strchr(setting->value, ',');
}

static SweepSetting ReadSetting(const SweepStudy *study, const char name[], const SweepNode *node)
{
  const SweepSetting setting = {name, SweepText(node, ""), SweepLine(node)};
  const double       number  = SweepNumber(node, "");

  if (SweepKindOf(node) != SWEEP_SCALAR)
    SweepFail(study->path, SweepLine(node), "'%s' takes one value here. Values to cross go in one list under 'sweep'",
              name);
  if (strcmp(name, "ranks") == 0 && !(number >= 1 && number <= 1e7 && number == floor(number)))
    SweepFail(study->path, SweepLine(node), "'ranks' must be a whole number from 1, not '%s'", setting.value);
  if (strcmp(name, "matrix") == 0 && strcmp(study->command, "solve") != 0)
    SweepFail(study->path, SweepLine(node), "'matrix' belongs to the command solve, not to %s", study->command);
  if ((SweepIsInput(name) || SweepIsOutput(name)) && !setting.value[0])
    SweepFail(study->path, SweepLine(node), "'%s' needs the name of a file", name);
  if (SweepIsOutput(name) && strchr(setting.value, '/'))
    SweepFail(study->path, SweepLine(node), "'%s' must be a name without a folder: each run writes its own under runs/",
              name);
  if (HasDecimalComma(&setting))
    SweepFail(study->path, SweepLine(node), "'%s' has a decimal comma. Write a point", setting.value);
  return setting;
}

static void AddSetting(const SweepStudy *study, const SweepNode *member, SweepChoice *choice)
{
  const char *name = ReadName(study, member);

  for (int i = 0; i < choice->count; i++)
    if (strcmp(choice->settings[i].name, name) == 0)
      SweepFail(study->path, SweepLine(member), "'%s' is also given on line %d. Keep one", name,
                choice->settings[i].line);
  choice->settings[choice->count++] = ReadSetting(study, name, member);
}

/* It leaves room for the two settings that may stand at the top of the file. */
static SweepChoice ReadOptions(const SweepStudy *study, const SweepNode *node)
{
  const SweepNode *map    = Expect(study, node, SWEEP_MAP, "lines of 'option: value', or {option: value, ...}");
  SweepChoice      choice = {.settings = SweepAllocate(2 + (size_t)SweepCount(map), sizeof(SweepSetting))};

  ARAS_JSON_EACH (member, map) AddSetting(study, member, &choice);
  choice.label = ArasJsonKey(node);
  choice.line  = SweepLine(node);
  return choice;
}

static SweepChoice ReadValue(const SweepStudy *study, const char name[], const SweepNode *node)
{
  SweepSetting *setting = SweepAllocate(1, sizeof *setting);

  *setting = ReadSetting(study, name, node);
  return (SweepChoice){setting->value, SweepLine(node), 1, setting};
}

static SweepAxis ReadAxis(const SweepStudy *study, const SweepNode *node)
{
  SweepAxis axis = {.line = SweepLine(node), .cases = SweepKindOf(node) == SWEEP_MAP, .count = SweepCount(node)};

  axis.name = axis.cases ? ArasJsonKey(node) : ReadName(study, node);
  if (!SweepCount(node))
    SweepFail(study->path, SweepLine(node),
              "'%s' needs a list of values, like [1, 2]. A fixed value goes under 'options'", ArasJsonKey(node));
  axis.choices           = SweepAllocate((size_t)axis.count, sizeof *axis.choices);
  const SweepNode *child = ArasJsonFirst(node);

  for (int i = 0; i < axis.count; i++, child = ArasJsonNext(child)) {
    axis.choices[i] = axis.cases ? ReadOptions(study, child) : ReadValue(study, axis.name, child);
    for (int j = 0; j < i; j++)
      if (strcmp(axis.choices[j].label, axis.choices[i].label) == 0)
        SweepFail(study->path, SweepLine(child), "'%s' lists '%s' twice. To repeat runs, add 'repeat: [1, 2]'",
                  axis.name, axis.choices[i].label);
  }
  return axis;
}

int SweepAxisOf(const SweepStudy *study, const char name[])
{
  for (int a = 0; a < study->axis_count; a++)
    if (strcasecmp(study->axes[a].name, name + (study->axes[a].cases ? 0 : strspn(name, "-"))) == 0) return a;
  return -1;
}

static void CheckLabel(const SweepStudy *study, const SweepAxis *axis, const SweepNode *node)
{
  const char **labels = SweepAllocate((size_t)axis->count + 1, sizeof *labels), *label = SweepText(node, "");

  for (int i = 0; i < axis->count; i++) labels[i] = axis->choices[i].label;
  if (SweepIndexOf(label, labels) < 0)
    SweepFail(study->path, SweepLine(node), "'%s' never takes '%s'. The nearest is '%s'", axis->name, label,
              Nearest(label, labels));
}

static void CheckSelector(const SweepStudy *study, const SweepNode *node)
{
  const SweepNode *where = Expect(study, node, SWEEP_MAP, "like {name: value}, with names from 'sweep'");
  const char     **names = SweepAllocate((size_t)study->axis_count + 1, sizeof *names);

  for (int a = 0; a < study->axis_count; a++) names[a] = study->axes[a].name;
  ARAS_JSON_EACH (member, where) {
    const int axis = SweepAxisOf(study, ArasJsonKey(member));

    if (axis < 0)
      SweepFail(study->path, SweepLine(member), "'%s' is not under 'sweep'%s", ArasJsonKey(member),
                names[0] ? SweepFormat(". The nearest is '%s'", Nearest(ArasJsonKey(member), names)) : "");
    if (SweepKindOf(member) == SWEEP_SCALAR) CheckLabel(study, &study->axes[axis], member);
    ARAS_JSON_EACH (item, member) CheckLabel(study, &study->axes[axis], item);
  }
}

static void ReadComparison(SweepStudy *study, const SweepNode *root)
{
  study->citation = ReadText(study, root, "citation");
  study->columns =
      Expect(study, SweepFind(root, "columns"), SWEEP_LIST, "a list of keys of the report, like [pc.basis]");
  study->reference = Expect(study, SweepFind(root, "reference"), SWEEP_LIST, "a list of {where: {...}, key: value}");
  ARAS_JSON_EACH (column, study->columns) Expect(study, column, SWEEP_SCALAR, "a key of the report, like pc.basis");
  ARAS_JSON_EACH (entry, study->reference) {
    ARAS_JSON_EACH (member, Expect(study, entry, SWEEP_MAP, "like {where: {...}, iterations: 18}")) {
      if (strcmp(ArasJsonKey(member), "where") == 0) CheckSelector(study, member);
      else Expect(study, member, SWEEP_SCALAR, "one published figure, or else be named 'where'");
    }
  }
}

/* The version comes first: a later one may have keys that this release does not know. */
static void CheckKeys(const SweepStudy *study, const SweepNode *root)
{
  const SweepNode *version = SweepFind(root, "version");
  const double     number  = SweepNumber(version, "");

  if (SweepKindOf(root) != SWEEP_MAP)
    SweepFail(study->path, SweepLine(root), "expected lines of 'key: value', like 'command: darcy'");
  if (version && !(number >= 1 && number <= SWEEP_FORMAT))
    SweepFail(study->path, SweepLine(version),
              "this aras reads parameter files up to version %d, not '%s'. Use a later aras", SWEEP_FORMAT,
              SweepText(version, ""));
  ARAS_JSON_EACH (member, root) {
    if (SweepIndexOf(ArasJsonKey(member), KEYS) >= 0) continue;
    if (ArasSpellOption(Normalise(ArasJsonKey(member))).correctness == ARAS_SPELLING_RIGHT &&
        ArasEditDistance(ArasJsonKey(member), Nearest(ArasJsonKey(member), KEYS)) > 1)
      SweepFail(study->path, SweepLine(member), "'%s' is an option. Indent it under 'options' or 'sweep'",
                ArasJsonKey(member));
    SweepFail(study->path, SweepLine(member),
              "there is no key '%s'. The nearest is '%s'; 'aras sweep -help' lists them all", ArasJsonKey(member),
              Nearest(ArasJsonKey(member), KEYS));
  }
}

static void ReadHead(SweepStudy *study, const SweepNode *root)
{
  const SweepNode *command = SweepFind(root, "command"), *timeout = SweepFind(root, "timeout");

  study->folder      = dirname(SweepFormat("%s", study->path));
  study->title       = ReadText(study, root, "title");
  study->description = ReadText(study, root, "description");
  study->command     = Normalise(ReadText(study, root, "command"));
  study->timeout     = timeout ? SweepNumber(timeout, "") : INFINITY;
  if (!study->title[0]) study->title = basename(SweepFormat("%s", study->path));
  if (!command)
    SweepFail(study->path, SweepLine(root), "the file names no command. Add 'command: solve', darcy or cfd");
  if (SweepIndexOf(study->command, COMMANDS) < 0)
    SweepFail(study->path, SweepLine(command), "'command' must be solve, darcy or cfd, not '%s'. The nearest is '%s'",
              study->command, Nearest(study->command, COMMANDS));
  if (timeout && !(study->timeout > 0))
    SweepFail(study->path, SweepLine(timeout), "'timeout' must be a positive number of seconds, like 600 or 0.5");
}

SweepStudy SweepReadStudy(const char path[])
{
  const SweepNode *root  = SweepReadYaml(path);
  SweepStudy       study = {.path = path};

  CheckKeys(&study, root);
  ReadHead(&study, root);
  study.fixed = ReadOptions(&study, SweepFind(root, "options"));
  ARAS_JSON_EACH (member, root) {
    if (SweepIsOwn(ArasJsonKey(member))) AddSetting(&study, member, &study.fixed);
  }
  const SweepNode *axes    = Expect(&study, SweepFind(root, "sweep"), SWEEP_MAP, "lines of 'option: [values]'");
  const SweepNode *exclude = Expect(&study, SweepFind(root, "exclude"), SWEEP_LIST, "a list of {name: value}");

  study.axes = SweepAllocate((size_t)SweepCount(axes), sizeof *study.axes);
  ARAS_JSON_EACH (member, axes) study.axes[study.axis_count++] = ReadAxis(&study, member);
  ARAS_JSON_EACH (entry, exclude) CheckSelector(&study, entry);
  ReadComparison(&study, root);
  SweepCross(&study, exclude);
  if (exclude && !study.run_count) SweepFail(path, SweepLine(exclude), "'exclude' leaves no run");
  if (strcmp(study.command, "solve") == 0)
    for (int r = 0; r < study.run_count; r++)
      if (!SweepSettingOf(&study.runs[r], "matrix"))
        SweepFail(path, SweepLine(SweepFind(root, "command")), "solve needs a matrix in every run. Add 'matrix: FILE'");
  return study;
}

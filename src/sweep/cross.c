/* The runs of a study, and their identities. */
#include "sweep/study.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>

enum { MOST_RUNS = 100000 };

/* The digests of the input files that were read so far. */
typedef struct Input {
  const char   *name;
  uint64_t      digest;
  struct Input *next;
} Input;

/* FNV-1a. Folders name their runs by it, so neither it nor what it is fed may ever change. */
static const uint64_t EMPTY_DIGEST = 0xcbf29ce484222325U;

static uint64_t Digest(uint64_t digest, const char bytes[], size_t count)
{
  for (size_t i = 0; i < count; i++) digest = (digest ^ (unsigned char)bytes[i]) * 0x100000001b3U;
  return digest;
}

static uint64_t DigestText(uint64_t digest, const char text[])
{
  return Digest(digest, text, strlen(text) + 1);
}

static uint64_t DigestFile(const SweepStudy *study, const SweepSetting *setting)
{
  const char *path   = setting->value[0] == '/' ? setting->value : SweepFormat("%s/%s", study->folder, setting->value);
  uint64_t    digest = EMPTY_DIGEST;
  struct stat status;
  char        bytes[1 << 16];

  if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
    SweepFail(study->path, setting->line, "%s is not a plain file, which every run could read", path);
  FILE *file = fopen(path, "rb");

  while (file && !feof(file) && !ferror(file)) digest = Digest(digest, bytes, fread(bytes, 1, sizeof bytes, file));
  if (!file || ferror(file))
    SweepFail(study->path, setting->line, "%s cannot be read: %s. Paths start at the parameter file's folder%s%s", path,
              strerror(errno), study->description[0] ? ". " : "", study->description);
  (void)fclose(file);
  return digest;
}

static uint64_t DigestInput(const SweepStudy *study, const SweepSetting *setting, Input **inputs)
{
  for (const Input *known = *inputs; known; known = known->next)
    if (strcmp(known->name, setting->value) == 0) return known->digest;
  Input *input = SweepAllocate(1, sizeof *input);

  *input  = (Input){setting->value, DigestFile(study, setting), *inputs};
  *inputs = input;
  return input->digest;
}

/* One rank and the first repeat are the defaults, so a file that comes to name them keeps its runs. */
static const char *Identify(const SweepStudy *study, const SweepRun *run, Input **inputs)
{
  uint64_t digest = DigestText(EMPTY_DIGEST, study->command);

  for (const SweepSetting *setting = run->settings; setting < run->settings + run->count; setting++) {
    if (SweepIsInput(setting->name))
      digest = DigestText(digest, SweepFormat("%016" PRIx64, DigestInput(study, setting, inputs)));
    else if (SweepIsOwn(setting->name) && strcmp(setting->value, "1") == 0) continue;
    digest = DigestText(DigestText(digest, setting->name), setting->value);
  }
  return SweepFormat("%016" PRIx64, digest);
}

const SweepSetting *SweepSettingOf(const SweepRun *run, const char name[])
{
  for (int i = 0; i < run->count; i++)
    if (strcmp(run->settings[i].name, name) == 0) return &run->settings[i];
  return NULL;
}

static int CompareNames(const void *a, const void *b)
{
  return strcmp(((const SweepSetting *)a)->name, ((const SweepSetting *)b)->name);
}

/* An axis overrides a fixed option. Two axes must not set the same one. */
static void GatherSettings(const SweepStudy *study, SweepRun *run)
{
  int room = study->fixed.count;

  for (int a = 0; a < study->axis_count; a++) room += study->axes[a].choices[run->choice[a]].count;
  run->settings = SweepAllocate((size_t)room, sizeof *run->settings);
  for (int a = 0; a < study->axis_count; a++) {
    const SweepChoice *choice = &study->axes[a].choices[run->choice[a]];

    for (const SweepSetting *setting = choice->settings; setting < choice->settings + choice->count; setting++) {
      const SweepSetting *other = SweepSettingOf(run, setting->name);

      if (other)
        SweepFail(study->path, setting->line, "'%s' is also swept on line %d. Keep one", other->name, other->line);
      run->settings[run->count++] = *setting;
    }
  }
  for (int i = 0; i < study->fixed.count; i++)
    if (!SweepSettingOf(run, study->fixed.settings[i].name)) run->settings[run->count++] = study->fixed.settings[i];
  qsort(run->settings, (size_t)run->count, sizeof *run->settings, CompareNames);
  run->ranks = SweepSettingOf(run, "ranks") ? (int)strtod(SweepSettingOf(run, "ranks")->value, NULL) : 1;
}

const char *SweepLabel(const SweepStudy *study, const SweepRun *run, int axis)
{
  return study->axes[axis].choices[run->choice[axis]].label;
}

const char *SweepDescribe(const SweepStudy *study, const SweepRun *run, int skipped, int also_skipped)
{
  const char *phrase = "";

  for (int a = 0; a < study->axis_count; a++) {
    const char *label = SweepLabel(study, run, a);
    const bool  named = !study->axes[a].cases || SweepIsNumber(label, NULL);

    if (a == skipped || a == also_skipped) continue;
    phrase = SweepFormat("%s%s%s%s%s", phrase, phrase[0] ? ", " : "", named ? study->axes[a].name : "",
                         named ? " " : "", label);
  }
  return phrase;
}

bool SweepSelects(const SweepStudy *study, const SweepNode *where, const SweepRun *run)
{
  ARAS_JSON_EACH (member, where) {
    const char *label = SweepLabel(study, run, SweepAxisOf(study, ArasJsonKey(member)));
    bool        found = SweepKindOf(member) == SWEEP_SCALAR && strcmp(SweepText(member, ""), label) == 0;

    ARAS_JSON_EACH (item, member) found |= strcmp(SweepText(item, ""), label) == 0;
    if (!found) return false;
  }
  return true;
}

void SweepCross(SweepStudy *study, const SweepNode *exclude)
{
  Input *inputs = NULL;
  long   total  = 1;

  for (int a = 0; a < study->axis_count; a++)
    if ((total *= study->axes[a].count) > MOST_RUNS)
      SweepFail(study->path, study->axes[a].line, "this makes more than %d runs. Split the sweep", MOST_RUNS);
  study->runs = SweepAllocate((size_t)total, sizeof *study->runs);
  for (long number = 0; number < total; number++) {
    SweepRun run      = {.choice = SweepAllocate((size_t)study->axis_count, sizeof(int))};
    bool     excluded = false;

    for (long a = study->axis_count - 1, rest = number; a >= 0; rest /= study->axes[a--].count)
      run.choice[a] = (int)(rest % study->axes[a].count);
    ARAS_JSON_EACH (entry, exclude) excluded |= SweepSelects(study, entry, &run);
    if (excluded) continue;
    GatherSettings(study, &run);
    run.id                          = Identify(study, &run, &inputs);
    study->runs[study->run_count++] = run;
  }
}

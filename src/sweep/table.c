/* The table of results, as CSV and for the terminal. */
#include "sweep/table.h"

#include <math.h>

static const SweepColumn MEASURES[] = {
    {.key = "iterations", .heading = "iterations", .reach = SWEEP_ON_TERMINAL},
    {.key = "schwarz_applications", .heading = "applications", .reach = SWEEP_ON_TERMINAL},
    {.key = "residual", .heading = "residual", .reach = SWEEP_ON_TERMINAL},
    {.key = "converged", .reach = SWEEP_IN_CSV},
    {.key = "reason", .reach = SWEEP_IN_CSV},
    {.key = "ranks", .reach = SWEEP_IN_CSV},
    {.key = "rows", .heading = "rows", .reach = SWEEP_ON_PAGE},
    {.key = "nonzeros", .reach = SWEEP_IN_CSV},
    {.key = "subdomains", .reach = SWEEP_IN_CSV},
    {.key = "coarse_size", .heading = "coarse size", .reach = SWEEP_ON_PAGE},
    {.key = "seconds.read", .reach = SWEEP_IN_CSV},
    {.key = "seconds.setup", .heading = "setup (s)", .reach = SWEEP_ON_PAGE},
    {.key = "seconds.solve", .heading = "solve (s)", .reach = SWEEP_ON_PAGE},
    {.key = "seconds.total", .reach = SWEEP_IN_CSV},
    {.key = "peak_memory_mb", .heading = "memory (MiB)", .reach = SWEEP_ON_PAGE},
};

static const char *Published(const SweepStudy *study, const SweepRun *run, const char key[])
{
  ARAS_JSON_EACH (entry, study->reference) {
    ARAS_JSON_EACH (member, entry) {
      if (strcmp(ArasJsonKey(member), key) == 0 && (!run || SweepSelects(study, SweepFind(entry, "where"), run)))
        return SweepText(member, "");
    }
  }
  return NULL;
}

static char *Replace(const char text[], const char unwanted[], char replacement)
{
  char *copy = SweepFormat("%s", text);

  for (char *at = copy; (at = strpbrk(at, unwanted)); at++) *at = replacement;
  return copy;
}

/* A published figure stands right after the measured one. */
static void AddMeasure(SweepTable *table, SweepColumn column)
{
  const int  axis      = SweepAxisOf(table->study, column.key);
  const bool published = Published(table->study, NULL, column.key) != NULL;

  if (axis >= 0 && strcmp(column.key, "ranks") == 0 && !table->study->axes[axis].cases) return;
  for (SweepColumn *other = table->columns; other < table->columns + table->count; other++)
    if (other->key && strcmp(other->key, column.key) == 0) return;
  for (int i = 0; i < SWEEP_LENGTH(MEASURES); i++)
    if (strcmp(MEASURES[i].key, column.key) == 0) column.heading = MEASURES[i].heading;
  column.kind = SWEEP_MEASURED;
  column.name = SweepFormat("%s%s", axis >= 0 ? "reported_" : "", Replace(column.key, ".", '_'));
  if (!column.heading) column.heading = Replace(column.key + (strncmp(column.key, "pc.", 3) == 0 ? 3 : 0), "_.", ' ');
  table->columns[table->count++] = column;
  if (!published) return;
  table->columns[table->count++] = (SweepColumn){
      SWEEP_PUBLISHED, SWEEP_ON_TERMINAL, SweepFormat("published_%s", column.name), "(published)", column.key, 0};
}

SweepTable SweepMakeTable(const SweepStudy *study)
{
  SweepTable table = {.study = study};
  int        keys  = SWEEP_LENGTH(MEASURES) + SweepCount(study->columns);

  ARAS_JSON_EACH (entry, study->reference) keys += SweepCount(entry);
  table.columns                = SweepAllocate((size_t)study->axis_count + 2 * (size_t)keys + 4, sizeof *table.columns);
  table.columns[table.count++] = (SweepColumn){.kind = SWEEP_NUMBER, .name = "run", .heading = "run"};
  for (int a = 0; a < study->axis_count; a++)
    table.columns[table.count++] =
        (SweepColumn){SWEEP_AXIS, SWEEP_ON_TERMINAL, study->axes[a].name, study->axes[a].name, NULL, a};
  table.columns[table.count++] = (SweepColumn){.kind = SWEEP_STATUS, .name = "status", .heading = "status"};
  for (int i = 0; MEASURES[i].reach == SWEEP_ON_TERMINAL; i++) AddMeasure(&table, MEASURES[i]);
  ARAS_JSON_EACH (column, study->columns) AddMeasure(&table, (SweepColumn){.key = SweepText(column, "")});
  ARAS_JSON_EACH (entry, study->reference) {
    ARAS_JSON_EACH (member, entry) {
      if (strcmp(ArasJsonKey(member), "where") != 0) AddMeasure(&table, (SweepColumn){.key = ArasJsonKey(member)});
    }
  }
  for (int i = 0; i < SWEEP_LENGTH(MEASURES); i++) AddMeasure(&table, MEASURES[i]);
  table.columns[table.count++] = (SweepColumn){SWEEP_MEASURED, SWEEP_IN_CSV, "message", "message", "sweep.message", 0};
  table.columns[table.count++] = (SweepColumn){.kind = SWEEP_ID, .reach = SWEEP_IN_CSV, .name = "id"};
  return table;
}

const char *SweepCell(const SweepTable *table, const SweepRun *run, const SweepColumn *column)
{
  const char *published;

  switch (column->kind) {
  case SWEEP_NUMBER: return SweepFormat("%d", (int)(run - table->study->runs) + 1);
  case SWEEP_AXIS: return SweepLabel(table->study, run, column->axis);
  case SWEEP_STATUS: return SweepStatus(run);
  case SWEEP_MEASURED: return SweepText(run->record, column->key);
  case SWEEP_PUBLISHED: published = Published(table->study, run, column->key); return published ? published : "";
  default: return run->id;
  }
}

const char *SweepShortCell(const SweepTable *table, const SweepRun *run, const SweepColumn *column)
{
  const char *text = SweepCell(table, run, column);
  double      value;

  if (column->kind != SWEEP_MEASURED || !SweepIsNumber(text, &value) || !strpbrk(text, ".eE")) return text;
  if (strncmp(column->key, "seconds.", 8) == 0) return SweepFormat("%.3f", value);
  if (strcmp(column->key, "peak_memory_mb") == 0) return SweepFormat("%.0f", value);
  if (value != 0 && (fabs(value) < 1e-3 || strcmp(column->key, "residual") == 0)) return SweepFormat("%.1e", value);
  return SweepFormat("%.4g", value);
}

/* RFC 4180. An apostrophe keeps a spreadsheet from taking a name for a formula. */
static void WriteField(FILE *stream, const char text[], bool first)
{
  const bool formula = text[0] && strchr("=+-@\t\r", text[0]) && !SweepIsNumber(text, NULL);
  const bool quoted  = formula || strpbrk(text, ",;\"\r\n\t");

  SweepPrint(stream, "%s%s%s", first ? "" : ",", quoted ? "\"" : "", formula ? "'" : "");
  for (; *text; text++) SweepPrint(stream, "%s%c", *text == '"' ? "\"" : "", *text);
  if (quoted) SweepPrint(stream, "\"");
}

void SweepWriteCsv(const SweepTable *table, FILE *stream)
{
  for (int r = -1; r < table->study->run_count; r++) {
    for (int c = 0; c < table->count; c++)
      WriteField(stream, r < 0 ? table->columns[c].name : SweepCell(table, &table->study->runs[r], &table->columns[c]),
                 c == 0);
    SweepPrint(stream, "\n");
  }
}

static int Characters(const char text[])
{
  int count = 0;

  for (; *text; text++) count += (*text & 0xc0) != 0x80;
  return count;
}

int SweepColumnWidth(const SweepTable *table, const SweepColumn *column)
{
  const SweepStudy *study = table->study;
  double            width = 0;

  for (const char *at = column->heading; *at; at++) width = fmax(width, (double)strcspn(at, " "));
  for (const SweepRun *run = study->runs; run < study->runs + study->run_count; run++)
    width = fmax(width, Characters(SweepShortCell(table, run, column)));
  return (int)width;
}

/* Row -1 holds the headings. */
static const char *Shown(const SweepTable *table, int row, int c)
{
  return row < 0 ? table->columns[c].heading : SweepShortCell(table, &table->study->runs[row], &table->columns[c]);
}

void SweepPrintTable(const SweepTable *table, FILE *stream)
{
  int *widths = SweepAllocate((size_t)table->count, sizeof *widths);

  for (int c = 0; c < table->count; c++)
    for (int r = -1; r < table->study->run_count && table->columns[c].reach == SWEEP_ON_TERMINAL; r++)
      widths[c] = (int)fmax(widths[c], Characters(Shown(table, r, c)));
  for (int r = -1; r < table->study->run_count; r++) {
    for (int c = 0; c < table->count; c++) {
      if (table->columns[c].reach != SWEEP_ON_TERMINAL) continue;
      const char *text = Shown(table, r, c);
      const int   gap  = widths[c] - Characters(text);
      const bool  left = table->columns[c].kind == SWEEP_AXIS || table->columns[c].kind == SWEEP_STATUS;

      SweepPrint(stream, "%*s%s%*s", (c ? 2 : 0) + (left ? 0 : gap), "", text, left ? gap : 0, "");
    }
    SweepPrint(stream, "\n");
  }
}

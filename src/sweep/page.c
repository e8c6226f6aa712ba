/* The page: its frame, its tables and its bars. */
#include "sweep/page.h"
#include "sweep/plot.h"

#include <math.h>

/* In characters: the widest table that fits a window of 1000 pixels, the space between two columns, and the longest
   cell that stays on one line. */
enum { TABLE_WIDTH = 112, COLUMN_GAP = 2, LONGEST_CELL = 28 };

static const char STYLE[] =
    ":root{color-scheme:light dark;--ink:#1d2430;--soft:#5a6472;--rule:#dfe3e8;--paper:#fff;--wash:#f5f7f9;"
    "--good:#1a7340;--bad:#b3261e}\n"
    "@media(prefers-color-scheme:dark){:root{--ink:#e4e8ee;--soft:#a2abb8;--rule:#343b46;--paper:#15191f;"
    "--wash:#1e242c;--good:#6cd095;--bad:#ff958c}}\n"
    "body{font:15px/1.5 system-ui,sans-serif;color:var(--ink);background:var(--paper);max-width:1240px;margin:auto;"
    "padding:24px 20px 60px}\n"
    "h1{font-size:26px;line-height:1.25;margin:0 0 8px;overflow-wrap:anywhere}h2{font-size:19px;margin:36px 0 4px}\n"
    "p{margin:4px 0 10px;max-width:82ch;color:var(--soft)}code{font-size:13px;overflow-wrap:anywhere}\n"
    "table{margin-bottom:20px;border-collapse:collapse;font-size:14px;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:4px 8px;text-align:right;border-bottom:1px solid var(--rule)}td{white-space:nowrap}"
    "td.long{white-space:normal;overflow-wrap:anywhere;min-width:14ch}\n"
    "th{vertical-align:bottom;font-weight:600}tbody tr:hover{background:var(--wash)}.left{text-align:left}\n"
    "th button{all:unset;cursor:pointer}th button:focus-visible{outline:2px solid}\n"
    "th[aria-sort=ascending] button:after{content:' \\2191'}th[aria-sort=descending] button:after{content:' \\2193'}\n"
    ".good{color:var(--good)}.bad{color:var(--bad);font-weight:600}.published{color:var(--soft);font-style:italic}\n"
    ".panels{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(340px,100%),1fr));gap:12px 24px}\n"
    "figure{margin:0;max-width:600px;break-inside:avoid}figcaption{font-weight:600;font-size:14px;overflow-wrap:"
    "anywhere}\n"
    "svg{display:block;width:100%}svg text{font-size:11.5px;fill:var(--soft)}\n"
    ".grid{stroke:var(--rule);stroke-width:.7}.axis{fill:none;stroke:var(--soft)}.dashed,.guide{stroke-dasharray:5 4}\n"
    ".curve path{fill:none;stroke:currentColor;stroke-width:1.7;stroke-linejoin:round}\n"
    ".curve circle{fill:transparent;stroke:currentColor;stroke-width:1.2}rect{fill:currentColor}\n"
    "svg:has(.curve:hover) .curve:not(:hover){opacity:.2}\n"
    "code span{display:inline-block}\n"
    ".legend{font-size:13px}.legend span{display:inline-block;margin-right:10px}\n"
    "i{display:inline-block;width:16px;margin-right:5px;vertical-align:middle;border-top:4px solid}\n"
    "i.dashed,i.guide{border-top:3px dotted}.guide{color:var(--soft)}\n"
    ".bars{display:grid;grid-template-columns:fit-content(45%) 1fr auto;gap:3px 12px;align-items:center;"
    "font-size:13px;overflow-wrap:anywhere}.bars svg{height:15px}\n"
    "dt{font-weight:600;margin-top:8px}dd{margin-left:20px;overflow-wrap:anywhere}summary{cursor:pointer}\n"
    ".c0{color:#2a7ac0}.c1{color:#e07b18}.c2{color:#1c9c74}.c3{color:#d1455b}.c4{color:#8e6bc9}\n"
    ".c5{color:#9c6b4a}.c6{color:#d873b8}.c7{color:#4bb5d8}.c8{color:#a3a520}.c9{color:#8a929d}\n";

/* A click on a heading sorts by it. The page is complete without. */
static const char SCRIPT[] =
    "for (const heading of document.querySelectorAll('th')) heading.onclick = () => {\n"
    "  const body = heading.closest('table').tBodies[0], sign = heading.ariaSort == 'ascending' ? -1 : 1;\n"
    "  const text = row => row.cells[heading.cellIndex].textContent;\n"
    "  const order = (a, b) => !a - !b || sign * (isNaN(a - b) ? a.localeCompare(b, 'en', {numeric: true}) : a - b);\n"
    "  for (const other of heading.parentNode.cells) other.ariaSort = null;\n"
    "  heading.ariaSort = sign > 0 ? 'ascending' : 'descending';\n"
    "  body.append(...[...body.rows].sort((a, b) => order(text(a), text(b))));\n"
    "};\n";

static const char *NameOf(const SweepStudy *study, const SweepRun *run)
{
  return SweepEscape(SweepFormat("%d. %s", (int)(run - study->runs) + 1,
                                 study->axis_count ? SweepDescribe(study, run, -1, -1) : study->command));
}

static void WriteHead(const SweepStudy *study, FILE *stream)
{
  int converged = 0, pending = 0;

  for (int r = 0; r < study->run_count; r++) {
    converged += SweepConverged(&study->runs[r]);
    pending += !study->runs[r].record;
  }
  SweepPrint(stream,
             "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
             "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n"
             "<title>%s</title>\n<style>\n%s</style></head>\n<body><h1>%s</h1>\n",
             SweepEscape(study->title), STYLE, SweepEscape(study->title));
  if (study->description[0]) SweepPrint(stream, "<p>%s</p>\n", SweepEscape(study->description));
  SweepPrint(stream, "<p><b>%d of %d runs converged</b>", converged, study->run_count);
  if (pending) SweepPrint(stream, ", and %d have yet to run", pending);
  SweepPrint(stream, ". They share <code>aras %s", study->command);
  for (const SweepSetting *setting = study->fixed.settings; setting < study->fixed.settings + study->fixed.count;
       setting++)
    SweepPrint(stream, SweepIsOwn(setting->name) ? " <span>(%s %s)</span>" : " <span>-%s %s</span>", setting->name,
               SweepEscape(setting->value));
  SweepPrint(stream, "</code>, unless a swept value overrides it.</p>\n");
}

static const char *ClassOf(const SweepColumn *column, const SweepRun *run, const char text[])
{
  if (column->kind == SWEEP_STATUS && run && run->record)
    return SweepConverged(run) ? " class=\"left good\"" : " class=\"left bad\"";
  if (strlen(text) > LONGEST_CELL) return " class=\"left long\"";
  if (column->kind == SWEEP_STATUS || column->kind == SWEEP_AXIS) return " class=\"left\"";
  return column->kind == SWEEP_PUBLISHED ? " class=\"published\"" : "";
}

static bool NamesTheRun(const SweepColumn *column)
{
  return column->kind == SWEEP_NUMBER || column->kind == SWEEP_AXIS;
}

/* The columns that name the runs, and those from `first` up to `end`. A NULL run gives the headings. */
static void WriteRow(const SweepTable *table, const SweepRun *run, int first, int end, FILE *stream)
{
  SweepPrint(stream, "<tr>");
  for (int c = 0; c < end; c++) {
    const SweepColumn *column = &table->columns[c];

    if (column->reach == SWEEP_IN_CSV || (c < first && !NamesTheRun(column))) continue;
    const char *text = run ? SweepShortCell(table, run, column) : column->heading;

    if (run) SweepPrint(stream, "<td%s>%s</td>", ClassOf(column, run, text), SweepEscape(text));
    else SweepPrint(stream, "<th%s><button>%s</button></th>", ClassOf(column, NULL, ""), SweepEscape(text));
  }
  SweepPrint(stream, "</tr>\n");
}

static int Room(const SweepTable *table, int first, int end)
{
  int room = 0;

  for (const SweepColumn *column = table->columns + first; column < table->columns + end; column++)
    if (column->reach != SWEEP_IN_CSV) room += COLUMN_GAP + (int)fmin(SweepColumnWidth(table, column), LONGEST_CELL);
  return room;
}

/* Where a table that starts with the column `first` ends. A published figure stays beside the measured one. */
static int EndOfTable(const SweepTable *table, int names, int first)
{
  int used = Room(table, 0, names), end = first;

  while (end < table->count) {
    const bool paired = end + 1 < table->count && table->columns[end + 1].kind == SWEEP_PUBLISHED;
    const int  next = end + (paired ? 2 : 1), room = Room(table, end, next);

    if (end > first && room > 0 && used + room > TABLE_WIDTH) break;
    used += room;
    end = next;
  }
  return end;
}

/* Columns that would not fit go on in a further table, so that none is hidden. */
static void WriteResults(const SweepTable *table, FILE *stream)
{
  const SweepStudy *study = table->study;
  const int         names = 1 + study->axis_count;

  SweepPrint(stream, "<section><h2>Results</h2>\n<p>The residual is the true one. Click a heading to sort.");
  if (study->citation[0]) SweepPrint(stream, " Published figures: %s", SweepEscape(study->citation));
  SweepPrint(stream, "</p>\n");
  for (int first = names, end; first < table->count; first = end) {
    end = EndOfTable(table, names, first);
    SweepPrint(stream, "<table><thead>");
    WriteRow(table, NULL, first, end, stream);
    SweepPrint(stream, "</thead><tbody>\n");
    for (int r = 0; r < study->run_count; r++) WriteRow(table, &study->runs[r], first, end, stream);
    SweepPrint(stream, "</tbody></table>\n");
  }
  SweepPrint(stream, "</section>\n");
}

static void WriteFailures(const SweepStudy *study, FILE *stream)
{
  int count = 0;

  for (const SweepRun *run = study->runs; run < study->runs + study->run_count; run++) {
    if (!run->record || SweepConverged(run)) continue;
    if (count++ == 0) SweepPrint(stream, "<section><h2>Failures</h2><dl>\n");
    SweepPrint(stream, "<dt>%s: %s</dt><dd>%s See <code>runs/%s.log</code>.</dd>\n", NameOf(study, run),
               SweepEscape(SweepStatus(run)), SweepEscape(SweepText(run->record, "sweep.message")), run->id);
  }
  if (count) SweepPrint(stream, "</dl></section>\n");
}

/* The phases that the reports name, and the longest run. */
typedef struct {
  const char *names[SWEEP_COLOURS];
  int         count;
  double      longest;
} Phases;

static Phases FindPhases(const SweepStudy *study)
{
  Phases phases = {0};

  for (const SweepRun *run = study->runs; run < study->runs + study->run_count; run++) {
    phases.longest = fmax(phases.longest, SweepNumber(run->record, "seconds.total"));
    ARAS_JSON_EACH (phase, SweepFind(run->record, "seconds")) {
      if (ArasJsonKey(phase) && strcmp(ArasJsonKey(phase), "total") != 0 &&
          SweepIndexOf(ArasJsonKey(phase), phases.names) < 0 && phases.count < SWEEP_COLOURS - 1)
        phases.names[phases.count++] = ArasJsonKey(phase);
    }
  }
  return phases;
}

static void WriteBarLabel(const SweepStudy *study, const SweepRun *run, FILE *stream)
{
  SweepPrint(stream, "<span%s>%s</span>", SweepConverged(run) ? "" : " class=\"bad\"", NameOf(study, run));
}

static void WriteBar(const Phases *phases, const SweepNode *seconds, FILE *stream)
{
  const double total = SweepNumber(seconds, "total");
  double       start = 0;

  SweepPrint(stream, "<svg role=\"img\">");
  for (int p = 0; p <= phases->count; p++) {
    const bool   rest = p == phases->count;
    const double time = fmax(0, rest ? total - start : SweepNumber(seconds, phases->names[p]));

    SweepPrint(stream,
               "<rect class=\"c%d\" x=\"%.2f%%\" width=\"%.2f%%\" height=\"15\"><title>%s: %.3f s</title></rect>",
               rest ? SWEEP_COLOURS - 1 : p, 100 * start / phases->longest, 100 * time / phases->longest,
               rest ? "other" : SweepEscape(phases->names[p]), time);
    start += time;
  }
  SweepPrint(stream, "</svg><span>%.3f s</span>\n", total);
}

static void WritePhases(const SweepStudy *study, FILE *stream)
{
  const Phases phases = FindPhases(study);

  if (phases.longest <= 0) return;
  SweepPrint(stream, "<section><h2>Time by phase</h2>\n<p class=\"legend\">");
  for (int p = 0; p < phases.count; p++)
    SweepPrint(stream, "<span><i class=\"c%d\"></i>%s</span> ", p, SweepEscape(phases.names[p]));
  SweepPrint(stream, "<span><i class=\"c%d\"></i>other</span></p>\n<div class=\"bars\">\n", SWEEP_COLOURS - 1);
  for (const SweepRun *run = study->runs; run < study->runs + study->run_count; run++) {
    if (!SweepFind(run->record, "seconds.total")) continue;
    WriteBarLabel(study, run, stream);
    WriteBar(&phases, SweepFind(run->record, "seconds"), stream);
  }
  SweepPrint(stream, "</div></section>\n");
}

/* A bar for each run that has a number in the column. Negative ones point to the left. */
static void WriteColumnBars(const SweepTable *table, const SweepColumn *column, FILE *stream)
{
  const SweepStudy *study = table->study;
  double            low = 0, high = 0;

  for (int r = 0; r < study->run_count; r++) {
    low  = fmin(low, SweepNumber(study->runs[r].record, column->key));
    high = fmax(high, SweepNumber(study->runs[r].record, column->key));
  }
  if (!(high > low) || !isfinite(high - low)) return;
  SweepPrint(stream, "<section><h2>%s by run</h2>\n<div class=\"bars\">\n", SweepEscape(column->key));
  for (const SweepRun *run = study->runs; run < study->runs + study->run_count; run++) {
    const double value = SweepNumber(run->record, column->key);

    if (isnan(value)) continue;
    WriteBarLabel(study, run, stream);
    SweepPrint(stream, "<svg role=\"img\"><rect class=\"c0\" x=\"%.2f%%\" width=\"%.2f%%\" height=\"15\"/></svg>",
               100 * (fmin(value, 0) - low) / (high - low), 100 * fabs(value) / (high - low));
    SweepPrint(stream, "<span>%s</span>\n", SweepEscape(SweepShortCell(table, run, column)));
  }
  SweepPrint(stream, "</div></section>\n");
}

/* Each value that the file names under `columns` is drawn against the axes of numbers, or else as bars. */
static void WriteChosenColumns(const SweepTable *table, FILE *stream)
{
  for (const SweepColumn *column = table->columns; column < table->columns + table->count; column++) {
    bool chosen = false;

    if (column->kind != SWEEP_MEASURED) continue;
    ARAS_JSON_EACH (key, table->study->columns) chosen = chosen || strcmp(SweepText(key, ""), column->key) == 0;
    if (chosen && !SweepDrawColumn(table->study, column, stream)) WriteColumnBars(table, column, stream);
  }
}

static void WriteCommands(const SweepStudy *study, FILE *stream)
{
  SweepPrint(stream,
             "<section><h2>Commands and versions</h2><details><summary>Each run as it was made</summary><dl>\n");
  for (const SweepRun *run = study->runs; run < study->runs + study->run_count; run++) {
    SweepCommand command = {0};

    ARAS_JSON_EACH (word, SweepFind(run->record, "sweep.arguments")) SweepAppend(&command, SweepText(word, ""));
    if (command.count < 2) continue;
    command.count -= 2; /* its report */
    SweepPrint(stream, "<dt>%s</dt><dd><code>%s</code><br>runs/%s.json", NameOf(study, run),
               SweepEscape(SweepQuote(&command)), run->id);
    ARAS_JSON_EACH (version, SweepFind(run->record, "versions")) {
      if (ArasJsonKey(version))
        SweepPrint(stream, "; %s %s", SweepEscape(ArasJsonKey(version)), SweepEscape(SweepText(version, "")));
    }
    SweepPrint(stream, "</dd>\n");
  }
  SweepPrint(stream, "</dl></details></section>\n");
}

void SweepPublish(const SweepStudy *study, const char folder[])
{
  const SweepTable table = SweepMakeTable(study);
  const char      *csv = SweepFormat("%s/results.csv", folder), *page = SweepFormat("%s/index.html", folder);
  FILE            *stream = SweepCreateFile(csv);

  SweepWriteCsv(&table, stream);
  SweepCommitFile(stream, csv);
  stream = SweepCreateFile(page);
  WriteHead(study, stream);
  WriteResults(&table, stream);
  WriteFailures(study, stream);
  WriteChosenColumns(&table, stream);
  SweepDrawResiduals(study, stream);
  WritePhases(study, stream);
  SweepDrawScaling(study, stream);
  SweepDrawSpectra(study, stream);
  WriteCommands(study, stream);
  SweepPrint(stream, "<script>\n%s</script>\n</body></html>\n", SCRIPT);
  SweepCommitFile(stream, page);
}

/* The plots of a study. One axis gives the colours, and each combination of the others gets a panel. */
#include "sweep/page.h"
#include "sweep/plot.h"

#include <math.h>

enum { MOST_PANELS = 48 };

typedef struct Section Section;

struct Section {
  const SweepStudy *study;
  const char       *heading, *remark;
  SweepPlot         form;
  int               series, along; /* the axes of the colours and of x, or -1 */
  /* Adds the curve of a run, or that of all runs along the axis of x. */
  void (*add)(const Section *section, const SweepRun *run, SweepPlot *plot);
  const char *key; /* the value of the report that AddColumn() draws */
};

static bool IsNumeric(const SweepAxis *axis)
{
  for (int i = 0; i < axis->count; i++)
    if (!SweepIsNumber(axis->choices[i].label, NULL)) return false;
  return true;
}

/* Methods make the best colours: the last axis of cases, or else the last of words, or else the last. */
static int SeriesAxis(const SweepStudy *study, int along)
{
  int best = -1, best_merit = 0;

  for (int a = 0; a < study->axis_count; a++) {
    const SweepAxis *axis  = &study->axes[a];
    const bool       input = !axis->cases && (SweepIsInput(axis->name) || strcmp(axis->name, "grid") == 0);
    const int        merit = IsNumeric(axis) || input ? 1 : axis->cases ? 3 : 2;

    if (a == along || axis->count < 2 || merit < best_merit) continue;
    best       = a;
    best_merit = merit;
  }
  return best;
}

static bool AgreeBut(const SweepStudy *study, const SweepRun *run, const SweepRun *other, int axis, int second_axis)
{
  for (int a = 0; a < study->axis_count; a++)
    if (a != axis && a != second_axis && run->choice[a] != other->choice[a]) return false;
  return true;
}

static bool IsFirstOfItsKind(const SweepStudy *study, const SweepRun *run, int axis, int second_axis)
{
  for (const SweepRun *other = run; other-- > study->runs;)
    if (AgreeBut(study, run, other, axis, second_axis)) return false;
  return true;
}

static SweepCurve *AddCurveOf(const Section *section, const SweepRun *run, int room, SweepPlot *plot)
{
  if (section->series < 0) return SweepAddCurve(plot, "", 0, room);
  const SweepAxis *axis  = &section->study->axes[section->series];
  const char      *label = SweepLabel(section->study, run, section->series);

  return SweepAddCurve(plot, IsNumeric(axis) ? SweepFormat("%s %s", axis->name, label) : label,
                       run->choice[section->series], room);
}

static SweepPlot MakePanel(const Section *section, const SweepRun *first)
{
  const SweepStudy *study = section->study;
  SweepPlot         plot  = section->form;

  plot.title = SweepDescribe(study, first, section->series, section->along);
  plot.curves =
      SweepAllocate(1 + (size_t)(section->series < 0 ? 1 : study->axes[section->series].count), sizeof *plot.curves);
  for (const SweepRun *run = first; run < study->runs + study->run_count; run++)
    if (AgreeBut(study, first, run, section->series, section->along) &&
        IsFirstOfItsKind(study, run, section->along, -1))
      section->add(section, run, &plot);
  return plot;
}

/* Returns whether there was anything to draw. */
static bool DrawSection(const Section *section, FILE *stream)
{
  const SweepStudy *study  = section->study;
  int               panels = 0;

  for (const SweepRun *run = study->runs; run < study->runs + study->run_count && panels <= MOST_PANELS; run++) {
    if (!IsFirstOfItsKind(study, run, section->series, section->along)) continue;
    const SweepPlot plot = MakePanel(section, run);

    if (!SweepPlotHasPoints(&plot)) continue;
    if (panels == 0)
      SweepPrint(stream, "<section><h2>%s</h2>\n<p>%s</p>\n<div class=\"panels\">\n", SweepEscape(section->heading),
                 section->remark);
    if (panels++ < MOST_PANELS) SweepDrawPlot(&plot, stream);
    else SweepPrint(stream, "<p>Only the first %d panels are drawn.</p>", MOST_PANELS);
  }
  if (panels) SweepPrint(stream, "</div></section>\n");
  return panels > 0;
}

/* ---- Residuals ---- */

/* A solver without Schwarz applications is charged one for each iteration. */
static double Cost(const SweepNode *record, const SweepNode *solve)
{
  return SweepNumber(solve, SweepNumber(record, "schwarz_applications") > 0 ? "schwarz_applications" : "iterations");
}

static bool Is(const SweepNode *record, const char key[], const char value[])
{
  return strcmp(SweepText(record, key), value) == 0;
}

/* The applications of a solve that came before its first iteration: those that built an interface basis, or that taught
   the adaptive one for a method that is not flexible. They are what its iterations do not account for. */
static double Delay(const SweepNode *record, double cost, int steps)
{
  const char *method = SweepText(record, "ksp.type");
  const int   forms  = Is(record, "pc.form", "aras2") ? 2 : 1;
  const int   calls  = strstr(method, "cgs") || strstr(method, "tfqmr") || strcmp(method, "bicg") == 0 ? 2 : 1;

  if (!Is(record, "pc.type", "aras") || Is(record, "pc.basis", "none") || Is(record, "ksp.type", "aitken")) return 0;
  return fmax(0, cost - forms * calls * steps);
}

/* Where a history lies on the axis of applications. */
typedef struct {
  double start, delay, cost;
  bool   stairs; /* each step builds a basis, and the residual changes only at its end */
} Span;

/* A solve that failed hands back its best iterate, whose residual ends the history although no step made it. */
static int StepsToDraw(const SweepNode *solve)
{
  const int    steps = SweepCount(SweepFind(solve, "history")) - 1;
  const double last  = SweepNumber(solve, SweepFormat("history.%d", steps));

  if (steps < 2 || !Is(solve, "converged", "false")) return steps;
  return last < SweepNumber(solve, SweepFormat("history.%d", steps - 1)) ? steps - 1 : steps;
}

static int RoomFor(const SweepNode *solve)
{
  return 2 * SweepCount(SweepFind(solve, "history")) + 2;
}

static void AddHistory(const SweepNode *solve, Span span, SweepCurve *curve)
{
  const SweepNode *history = SweepFind(solve, "history");
  const int        drawn   = StepsToDraw(solve);
  const double     each    = (span.cost - span.delay) / fmax(1, SweepCount(history) - 1);
  int              step    = 0;

  if (!ArasJsonFirst(history)) return;
  SweepAddPoint(curve, NAN, NAN);
  SweepAddPoint(curve, span.start, SweepNumber(history, "0"));
  for (const SweepNode *residual = ArasJsonFirst(history); step <= drawn; residual = ArasJsonNext(residual)) {
    const double at = span.start + span.delay + each * step++;

    if (span.stairs) SweepAddPoint(curve, at, curve->y[curve->count - 1]);
    SweepAddPoint(curve, at, SweepNumber(residual, ""));
  }
}

static void AddResiduals(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  const SweepNode *record = run->record, *solves = SweepFind(record, "solves"), *block = SweepFind(record, "block");
  double           setup = Cost(record, record), start = 0;
  int              room = RoomFor(block);

  if (SweepCount(SweepFind(block, "history")) > 1) {
    AddHistory(block, (Span){.cost = setup}, AddCurveOf(section, run, room, plot));
    return;
  }
  ARAS_JSON_EACH (solve, solves) {
    room += RoomFor(solve);
    setup -= Cost(record, solve);
  }
  SweepCurve *curve = AddCurveOf(section, run, room, plot);

  ARAS_JSON_EACH (solve, solves) {
    const double before = solve == ArasJsonFirst(solves) ? fmax(setup, 0) : 0, cost = Cost(record, solve);
    const double delay = Delay(record, cost, SweepCount(SweepFind(solve, "history")) - 1);

    AddHistory(solve, (Span){start, before + delay, before + cost, Is(record, "ksp.type", "aitken")}, curve);
    start += before + cost;
  }
}

void SweepDrawResiduals(const SweepStudy *study, FILE *stream)
{
  DrawSection(
      &(Section){study,
                 "Residual against Schwarz applications",
                 "Every application counts, so a curve is flat while a basis is built, as it is in each cycle of "
                 "Aitken-Schwarz. Right-hand sides follow one another, and a block of them is one curve. A solver "
                 "that is no Schwarz method is charged one application per iteration.",
                 {.x_label = "Schwarz applications", .y_label = "relative residual", .y_log = true, .lines = true},
                 SeriesAxis(study, -1),
                 -1,
                 .add = AddResiduals},
      stream);
}

/* ---- Scaling ---- */

/* An axis of grids is drawn by the number of rows. */
static double Position(const SweepStudy *study, const SweepRun *run, int axis)
{
  return IsNumeric(&study->axes[axis]) ? strtod(SweepLabel(study, run, axis), NULL) : SweepNumber(run->record, "rows");
}

typedef enum { TREND_APPLICATIONS, TREND_TIME, TREND_COLUMN } Trend;

static double Height(const Section *section, const SweepNode *record, Trend trend)
{
  if (trend == TREND_COLUMN) return SweepNumber(record, section->key);
  if (trend == TREND_TIME) return SweepNumber(record, "seconds.setup") + SweepNumber(record, "seconds.solve");
  return Cost(record, record);
}

static SweepCurve *AddTrend(const Section *section, const SweepRun *first, Trend trend, SweepPlot *plot)
{
  const SweepStudy *study = section->study;
  SweepCurve       *curve = AddCurveOf(section, first, study->axes[section->along].count, plot);

  for (const SweepRun *run = first; run < study->runs + study->run_count; run++) {
    if (!AgreeBut(study, first, run, section->along, -1) || !SweepConverged(run)) continue;
    const double x = Position(study, run, section->along);
    int          i = curve->count++;

    for (; i > 0 && curve->x[i - 1] > x; i--) {
      curve->x[i] = curve->x[i - 1];
      curve->y[i] = curve->y[i - 1];
    }
    curve->x[i] = x;
    curve->y[i] = Height(section, run->record, trend);
  }
  return curve;
}

static void AddApplications(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  (void)AddTrend(section, run, TREND_APPLICATIONS, plot);
}

/* Values that are positive and span three decades get a logarithmic axis. */
static void AddColumn(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  double least = INFINITY, most = 0;

  (void)AddTrend(section, run, TREND_COLUMN, plot);
  for (const SweepCurve *curve = plot->curves; curve < plot->curves + plot->count; curve++)
    for (int i = 0; i < curve->count; i++) {
      least = fmin(least, curve->y[i]);
      most  = fmax(most, curve->y[i]);
    }
  plot->y_log = least > 0 && most >= 1000 * least;
}

static void AddTimes(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  const SweepCurve *curve = AddTrend(section, run, TREND_TIME, plot);

  if (plot->count > 1 || strcmp(section->study->axes[section->along].name, "ranks") != 0) return;
  SweepCurve *ideal = SweepAddCurve(plot, "ideal", -1, curve->count);

  for (int i = 0; i < curve->count; i++) SweepAddPoint(ideal, curve->x[i], curve->y[0] * curve->x[0] / curve->x[i]);
}

/* Sizes, which are positive and span a factor of four or more, get a logarithmic axis. */
static bool Spreads(const SweepAxis *axis)
{
  double least = INFINITY, most = 0;

  for (int i = 0; i < axis->count; i++) {
    least = fmin(least, strtod(axis->choices[i].label, NULL));
    most  = fmax(most, strtod(axis->choices[i].label, NULL));
  }
  return least > 0 && (most >= 4 * least || strcmp(axis->name, "ranks") == 0);
}

static bool IsGrid(const SweepAxis *axis)
{
  return !axis->cases && strcmp(axis->name, "grid") == 0;
}

/* Whether the runs can be laid out along an axis by a number. */
static bool IsQuantity(const SweepAxis *axis)
{
  return axis->count > 1 && (IsGrid(axis) || IsNumeric(axis)) && strcmp(axis->name, "repeat") != 0;
}

static Section SectionAlong(const SweepStudy *study, int along, const char y_label[])
{
  const SweepAxis *axis = &study->axes[along];

  return (Section){.study  = study,
                   .remark = "Converged runs only.",
                   .form   = {.x_label = IsGrid(axis) ? "rows" : axis->name,
                              .y_label = y_label,
                              .x_log   = IsGrid(axis) || Spreads(axis),
                              .lines   = true,
                              .dots    = true},
                   .series = SeriesAxis(study, along),
                   .along  = along};
}

void SweepDrawScaling(const SweepStudy *study, FILE *stream)
{
  for (int a = 0; a < study->axis_count; a++) {
    const SweepAxis *axis = &study->axes[a];

    if (!IsQuantity(axis)) continue;
    Section section = SectionAlong(study, a, "Schwarz applications");

    section.heading = SweepFormat("Scaling with %s: applications", axis->name);
    section.add     = AddApplications;
    DrawSection(&section, stream);
    section.heading      = SweepFormat("Scaling with %s: time", axis->name);
    section.form.y_label = "set-up and solve (s)";
    section.form.y_log   = IsGrid(axis) || strcmp(axis->name, "ranks") == 0;
    section.add          = AddTimes;
    DrawSection(&section, stream);
  }
}

bool SweepDrawColumn(const SweepStudy *study, const SweepColumn *column, FILE *stream)
{
  bool drawn = false;

  for (int a = 0; a < study->axis_count; a++) {
    if (!IsQuantity(&study->axes[a])) continue;
    Section section = SectionAlong(study, a, column->heading);

    section.heading = SweepFormat("%s against %s", column->key, study->axes[a].name);
    section.add     = AddColumn;
    section.key     = column->key;
    if (DrawSection(&section, stream)) drawn = true;
  }
  return drawn;
}

/* ---- The interface ---- */

static void AddSingularValues(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  const SweepNode *values = SweepFind(run->record, "pc.singular_values");
  SweepCurve      *curve  = AddCurveOf(section, run, SweepCount(values), plot);

  ARAS_JSON_EACH (value, values)
    SweepAddPoint(curve, curve->count + 1, SweepNumber(value, "") / SweepNumber(values, "0"));
}

static void AddEigenvalues(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  enum { MOST_EIGENVALUES = 400 };
  const SweepNode *real      = SweepFind(run->record, "pc.eigenvalues_real"),
                  *imaginary = SweepFind(run->record, "pc.eigenvalues_imaginary");
  SweepCurve *curve          = AddCurveOf(section, run, SweepCount(real), plot);

  for (const SweepNode *x = ArasJsonFirst(real), *y = ArasJsonFirst(imaginary);
       x && y && curve->count < MOST_EIGENVALUES; x = ArasJsonNext(x), y = ArasJsonNext(y))
    SweepAddPoint(curve, SweepNumber(x, ""), SweepNumber(y, ""));
}

static void AddModuli(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  AddEigenvalues(section, run, plot);
  const SweepCurve *curve = &plot->curves[plot->count - 1];

  for (int i = 0; i < curve->count; i++) {
    curve->y[i] = hypot(curve->x[i], curve->y[i]);
    curve->x[i] = i + 1;
  }
}

void SweepDrawSpectra(const SweepStudy *study, FILE *stream)
{
  DrawSection(
      &(Section){
          study,
          "Singular values",
          "Those of the Schwarz iterates on the interface. The faster they fall, the smaller the basis can be.",
          {.x_label = "index", .y_label = "singular value over the first", .y_log = true, .lines = true, .dots = true},
          SeriesAxis(study, -1),
          -1,
          .add = AddSingularValues},
      stream);
  DrawSection(
      &(Section){
          study,
          "Spectrum of P",
          "The largest eigenvalues of the error transfer operator in the basis. Plain Schwarz is slow where they "
          "near the unit circle, and diverges where one lies outside it.",
          {.x_label = "real part", .y_label = "imaginary part", .dots = true, .unit_circle = true},
          SeriesAxis(study, -1),
          -1,
          .add = AddEigenvalues},
      stream);
  DrawSection(&(Section){study,
                         "Moduli of the spectrum",
                         "The first is the convergence factor of plain Schwarz, as far as the basis sees it.",
                         {.x_label = "index", .y_label = "modulus", .x_log = true, .lines = true},
                         SeriesAxis(study, -1),
                         -1,
                         .add = AddModuli},
              stream);
}

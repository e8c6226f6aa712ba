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

static void DrawSection(const Section *section, FILE *stream)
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
}

/* ---- Residuals ---- */

/* A solver without Schwarz applications is charged one for each iteration. */
static double Cost(const SweepNode *record, const SweepNode *solve)
{
  return SweepNumber(solve, SweepNumber(record, "schwarz_applications") > 0 ? "schwarz_applications" : "iterations");
}

/* The applications of a solve that built a basis before its first iteration. Others are spread evenly. */
static double Delay(const SweepNode *record, double cost, int steps)
{
  const int each = strcmp(SweepText(record, "pc.form"), "aras2") == 0 ? 2 : 1;

  if (!(SweepNumber(record, "pc.basis_builds") > 0) || strcmp(SweepText(record, "ksp.type"), "aitken") == 0) return 0;
  return fmax(0, cost - each * steps);
}

static void AddHistory(const SweepNode *history, double start, double delay, double cost, SweepCurve *curve)
{
  const double steps = fmax(1, SweepCount(history) - 1);
  int          step  = 0;

  if (!SweepFirst(history)) return;
  SweepAddPoint(curve, NAN, NAN);
  SweepAddPoint(curve, start, SweepNumber(history, "0"));
  SWEEP_EACH (residual, history)
    SweepAddPoint(curve, start + delay + (cost - delay) * step++ / steps, SweepNumber(residual, ""));
}

static void AddResiduals(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  const SweepNode *solves = SweepFind(run->record, "solves"), *block = SweepFind(run->record, "block.history");
  double           setup = Cost(run->record, run->record), start = 0;
  int              room = SweepCount(block) + 2;

  if (SweepCount(block) > 1) {
    AddHistory(block, 0, 0, setup, AddCurveOf(section, run, room, plot));
    return;
  }
  SWEEP_EACH (solve, solves) {
    room += SweepCount(SweepFind(solve, "history")) + 2;
    setup -= Cost(run->record, solve);
  }
  SweepCurve *curve = AddCurveOf(section, run, room, plot);

  SWEEP_EACH (solve, solves) {
    const SweepNode *history = SweepFind(solve, "history");
    const double     before  = solve == SweepFirst(solves) ? fmax(setup, 0) : 0;
    const double     cost    = Cost(run->record, solve);
    const double delay = solve == SweepFirst(solves) ? before + Delay(run->record, cost, SweepCount(history) - 1) : 0;

    AddHistory(history, start, delay, before + cost, curve);
    start += before + cost;
  }
}

void SweepDrawResiduals(const SweepStudy *study, FILE *stream)
{
  DrawSection(
      &(Section){study,
                 "Residual against Schwarz applications",
                 "Every application counts, so a curve starts flat while a basis is built. Several right-hand sides "
                 "follow one another. A solver that is no Schwarz method is charged one application per iteration.",
                 {.x_label = "Schwarz applications", .y_label = "relative residual", .y_log = true, .lines = true},
                 SeriesAxis(study, -1),
                 -1,
                 AddResiduals},
      stream);
}

/* ---- Scaling ---- */

/* An axis of grids is drawn by the number of rows. */
static double Position(const SweepStudy *study, const SweepRun *run, int axis)
{
  return IsNumeric(&study->axes[axis]) ? strtod(SweepLabel(study, run, axis), NULL) : SweepNumber(run->record, "rows");
}

static SweepCurve *AddTrend(const Section *section, const SweepRun *first, bool time, SweepPlot *plot)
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
    curve->y[i] = time ? SweepNumber(run->record, "seconds.setup") + SweepNumber(run->record, "seconds.solve")
                       : Cost(run->record, run->record);
  }
  return curve;
}

static void AddApplications(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  (void)AddTrend(section, run, false, plot);
}

static void AddTimes(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  const SweepCurve *curve = AddTrend(section, run, true, plot);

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

void SweepDrawScaling(const SweepStudy *study, FILE *stream)
{
  for (int a = 0; a < study->axis_count; a++) {
    const SweepAxis *axis = &study->axes[a];
    const bool       grid = !axis->cases && strcmp(axis->name, "grid") == 0, log = grid || Spreads(axis);
    Section section = {.study = study, .remark = "Converged runs only.", .series = SeriesAxis(study, a), .along = a};

    if (axis->count < 2 || !(grid || IsNumeric(axis)) || strcmp(axis->name, "repeat") == 0) continue;
    section.form    = (SweepPlot){.x_label = grid ? "rows" : axis->name,
                                  .y_label = "Schwarz applications",
                                  .x_log   = log,
                                  .lines   = true,
                                  .dots    = true};
    section.heading = SweepFormat("Scaling with %s: applications", axis->name);
    section.add     = AddApplications;
    DrawSection(&section, stream);
    section.heading      = SweepFormat("Scaling with %s: time", axis->name);
    section.form.y_label = "set-up and solve (s)";
    section.form.y_log   = grid || strcmp(axis->name, "ranks") == 0;
    section.add          = AddTimes;
    DrawSection(&section, stream);
  }
}

/* ---- The interface ---- */

static void AddSingularValues(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  const SweepNode *values = SweepFind(run->record, "pc.singular_values");
  SweepCurve      *curve  = AddCurveOf(section, run, SweepCount(values), plot);

  SWEEP_EACH (value, values) SweepAddPoint(curve, curve->count + 1, SweepNumber(value, "") / SweepNumber(values, "0"));
}

static void AddEigenvalues(const Section *section, const SweepRun *run, SweepPlot *plot)
{
  enum { MOST_EIGENVALUES = 400 };
  const SweepNode *real      = SweepFind(run->record, "pc.eigenvalues_real"),
                  *imaginary = SweepFind(run->record, "pc.eigenvalues_imaginary");
  SweepCurve *curve          = AddCurveOf(section, run, SweepCount(real), plot);

  for (const SweepNode *x = SweepFirst(real), *y = SweepFirst(imaginary); x && y && curve->count < MOST_EIGENVALUES;
       x = SweepNext(x), y = SweepNext(y))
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
          AddSingularValues},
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
          AddEigenvalues},
      stream);
  DrawSection(&(Section){study,
                         "Moduli of the spectrum",
                         "The first is the convergence factor of plain Schwarz, as far as the basis sees it.",
                         {.x_label = "index", .y_label = "modulus", .x_log = true, .lines = true},
                         SeriesAxis(study, -1),
                         -1,
                         AddModuli},
              stream);
}

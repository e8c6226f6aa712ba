/* Plots as SVG. */
#include "sweep/plot.h"

#include <math.h>

enum { WIDTH = 420, HEIGHT = 290, LEFT = 58, RIGHT = WIDTH - 16, TOP = 10, BOTTOM = HEIGHT - 42 };

/* An axis from `low` to `high`, which are logarithms on a logarithmic one, drawn between two pixels. */
typedef struct {
  bool   log;
  double low, high, from, to;
} Scale;

const char *SweepEscape(const char text[])
{
  if (!strpbrk(text, "&<>\"'")) return text;
  char *escaped = SweepAllocate(5 * strlen(text) + 1, 1), *end = escaped;

  for (; *text; text++)
    if (strchr("&<>\"'", *text)) end += snprintf(end, 6, "&#%d;", *text);
    else *end++ = *text;
  return escaped;
}

SweepCurve *SweepAddCurve(SweepPlot *plot, const char name[], int colour, int room)
{
  double *points = SweepAllocate(2 * (size_t)room, sizeof *points);

  plot->curves[plot->count] = (SweepCurve){name, colour, 0, points, points + room};
  return &plot->curves[plot->count++];
}

void SweepAddPoint(SweepCurve *curve, double x, double y)
{
  curve->x[curve->count]   = x;
  curve->y[curve->count++] = y;
}

static double Along(bool log, double value)
{
  return log ? log10(value) : value;
}

static bool IsShown(const SweepPlot *plot, const SweepCurve *curve, int i)
{
  return fabs(Along(plot->x_log, curve->x[i])) < 1e300 && fabs(Along(plot->y_log, curve->y[i])) < 1e300;
}

static bool HasPoints(const SweepPlot *plot, const SweepCurve *curve)
{
  for (int i = 0; i < curve->count; i++)
    if (IsShown(plot, curve, i)) return true;
  return false;
}

bool SweepPlotHasPoints(const SweepPlot *plot)
{
  for (int c = 0; c < plot->count; c++)
    if (HasPoints(plot, &plot->curves[c])) return true;
  return false;
}

static double Pixel(const Scale *scale, double value)
{
  return scale->from + (scale->to - scale->from) * (Along(scale->log, value) - scale->low) / (scale->high - scale->low);
}

/* A linear axis includes zero. */
static Scale Fit(const SweepPlot *plot, bool vertical)
{
  const bool log   = vertical ? plot->y_log : plot->x_log;
  Scale      scale = {log, log ? INFINITY : 0, log ? -INFINITY : 0, vertical ? BOTTOM : LEFT, vertical ? TOP : RIGHT};

  for (const SweepCurve *curve = plot->curves; curve < plot->curves + plot->count; curve++)
    for (int i = 0; i < curve->count; i++) {
      if (!IsShown(plot, curve, i)) continue;
      scale.low  = fmin(scale.low, Along(log, vertical ? curve->y[i] : curve->x[i]));
      scale.high = fmax(scale.high, Along(log, vertical ? curve->y[i] : curve->x[i]));
    }
  const double span = scale.high - scale.low, margin = log        ? fmax(0.04 * span, 0.2 - span / 2)
                                                       : span > 0 ? 0.04 * span
                                                                  : 1;

  if (log || scale.low < 0) scale.low -= margin;
  scale.high += margin;
  return scale;
}

static void CentreOnOrigin(Scale *x, Scale *y)
{
  const double aspect = (double)(RIGHT - LEFT) / (BOTTOM - TOP);

  y->high = fmax(fmax(1.1, fmax(y->high, -y->low)), fmax(x->high, -x->low) / aspect);
  y->low  = -y->high;
  x->high = aspect * y->high;
  x->low  = -x->high;
}

static void DrawTick(const Scale *scale, double value, FILE *stream)
{
  const double at = Pixel(scale, value), power = round(log10(value));
  const bool   raised = scale->log && (fabs(power) > 3 || scale->high - scale->low > 4);
  const char  *label =
      raised && fabs(log10(value) - power) < 1e-9
           ? SweepFormat("10<tspan dy=\"-5\" font-size=\"9\">%s%.0f</tspan>", power < 0 ? "&#8722;" : "", fabs(power))
           : SweepFormat("%g", value + 0.0);

  if (!(at >= fmin(scale->from, scale->to) - 0.01 && at <= fmax(scale->from, scale->to) + 0.01)) return;
  if (scale->from > scale->to)
    SweepPrint(stream,
               "<path class=\"grid\" d=\"M%d %.1fH%d\"/><text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%s</text>", LEFT,
               at, RIGHT, LEFT - 6, at + 4, label);
  else
    SweepPrint(stream, "<path class=\"grid\" d=\"M%.1f %dV%d\"/><text x=\"%.1f\" y=\"%d\">%s</text>", at, TOP, BOTTOM,
               at, BOTTOM + 16, label);
}

/* Steps of 1, 2 or 5 times a power of ten. A short logarithmic axis has 1, 2 and 5 in each decade, or powers of two
   if it is horizontal, where it counts ranks and subdomains. */
static void DrawTicks(const Scale *scale, FILE *stream)
{
  const double span = scale->high - scale->low, unit = pow(10, floor(log10(span / 7))), wanted = span / 7 / unit;
  double       step = unit * (wanted <= 1 ? 1 : wanted <= 2 ? 2 : wanted <= 5 ? 5 : 10), base = 10;
  const bool   brief = scale->log && span < 2.6;

  if (scale->log) step = fmax(step, 1);
  if (brief && scale->from < scale->to) base = 2;
  if (base == 2) step = log10(2);
  for (int k = (int)floor(scale->low / step); k * step <= scale->high; k++) {
    const double value = scale->log ? pow(10, k * step) : k * step;

    DrawTick(scale, value, stream);
    if (brief && base == 10) DrawTick(scale, 2 * value, stream);
    if (brief && base == 10) DrawTick(scale, 5 * value, stream);
  }
}

static const char *ClassOf(const SweepCurve *curve)
{
  if (curve->colour < 0) return "guide";
  return SweepFormat("c%d%s", curve->colour % SWEEP_COLOURS, curve->colour / SWEEP_COLOURS % 2 ? " dashed" : "");
}

/* Points within a pixel of the last one drawn are left out. */
static void DrawLine(const SweepPlot *plot, const SweepCurve *curve, const Scale *x, const Scale *y, FILE *stream)
{
  double last_x = NAN, last_y = NAN;

  SweepPrint(stream, "<path d=\"");
  for (int i = 0; i < curve->count; i++) {
    const double at_x = Pixel(x, curve->x[i]), at_y = Pixel(y, curve->y[i]);

    if (!IsShown(plot, curve, i)) last_x = NAN;
    if (!IsShown(plot, curve, i) || hypot(at_x - last_x, at_y - last_y) < 1) continue;
    SweepPrint(stream, "%c%.1f %.1f", isnan(last_x) ? 'M' : 'L', at_x, at_y);
    last_x = at_x;
    last_y = at_y;
  }
  SweepPrint(stream, "\"/>");
}

/* Rings of three sizes let points that coincide all show. */
static void DrawCurve(const SweepPlot *plot, const SweepCurve *curve, const Scale *x, const Scale *y, FILE *stream)
{
  const double radius = 1.8 + 1.2 * (curve->colour % 3);

  SweepPrint(stream, "\n<g class=\"curve %s\"><title>%s</title>", ClassOf(curve), SweepEscape(curve->name));
  if (plot->lines) DrawLine(plot, curve, x, y, stream);
  for (int i = plot->dots ? 0 : curve->count - 1; i < curve->count && curve->colour >= 0; i++)
    if (IsShown(plot, curve, i))
      SweepPrint(stream, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\"><title>%s: %.4g, %.4g</title></circle>",
                 Pixel(x, curve->x[i]), Pixel(y, curve->y[i]), radius, SweepEscape(curve->name), curve->x[i],
                 curve->y[i]);
  SweepPrint(stream, "</g>");
}

void SweepDrawPlot(const SweepPlot *plot, FILE *stream)
{
  Scale x = Fit(plot, false), y = Fit(plot, true);

  if (plot->unit_circle) CentreOnOrigin(&x, &y);
  SweepPrint(stream, "<figure><figcaption>%s</figcaption>\n", SweepEscape(plot->title));
  SweepPrint(stream, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s against %s\" text-anchor=\"middle\">",
             WIDTH, HEIGHT, SweepEscape(plot->y_label), SweepEscape(plot->x_label));
  DrawTicks(&x, stream);
  DrawTicks(&y, stream);
  SweepPrint(stream, "<path class=\"axis\" d=\"M%d %dV%dH%d\"/>", LEFT, TOP, BOTTOM, RIGHT);
  SweepPrint(stream, "<text x=\"%d\" y=\"%d\">%s</text>", (LEFT + RIGHT) / 2, HEIGHT - 6, SweepEscape(plot->x_label));
  SweepPrint(stream, "<text transform=\"translate(12 %d) rotate(-90)\">%s</text>", (TOP + BOTTOM) / 2,
             SweepEscape(plot->y_label));
  if (plot->unit_circle)
    SweepPrint(stream, "<circle class=\"axis dashed\" cx=\"%.1f\" cy=\"%.1f\" r=\"%.1f\"/>", Pixel(&x, 0), Pixel(&y, 0),
               Pixel(&x, 1) - Pixel(&x, 0));
  for (int c = 0; c < plot->count; c++)
    if (HasPoints(plot, &plot->curves[c])) DrawCurve(plot, &plot->curves[c], &x, &y, stream);
  SweepPrint(stream, "</svg>\n<p class=\"legend\">");
  for (const SweepCurve *curve = plot->curves; curve < plot->curves + plot->count; curve++)
    if (curve->name[0] && HasPoints(plot, curve))
      SweepPrint(stream, "<span><i class=\"%s\"></i>%s</span> ", ClassOf(curve), SweepEscape(curve->name));
  SweepPrint(stream, "</p></figure>\n");
}

/* Plots as SVG inside a page. Colours are the classes c0 to c9 of the page's style. */
#ifndef ARAS_SWEEP_PLOT_H
#define ARAS_SWEEP_PLOT_H

#include "sweep/base.h"

enum { SWEEP_COLOURS = 10 };

/* A point that is not finite, or not positive on a logarithmic scale, breaks the line. */
typedef struct {
  const char *name;
  int         colour; /* negative for a dashed guide */
  int         count;
  double     *x, *y;
} SweepCurve;

typedef struct {
  const char *title, *x_label, *y_label;
  bool        x_log, y_log, lines, dots;
  bool        unit_circle; /* both axes then have one scale */
  int         count;
  SweepCurve *curves;
} SweepPlot;

/* Adds an empty curve with room for so many points; `curves` must have room for it. */
SweepCurve *SweepAddCurve(SweepPlot *plot, const char name[], int colour, int room);
void        SweepAddPoint(SweepCurve *curve, double x, double y);

/* Whether a plot has a point to show. */
bool SweepPlotHasPoints(const SweepPlot *plot);

/* Writes a <figure> with the title, the plot and its legend. */
void SweepDrawPlot(const SweepPlot *plot, FILE *stream);

/* A text that stays text in HTML, in an attribute too. */
const char *SweepEscape(const char text[]);

#endif

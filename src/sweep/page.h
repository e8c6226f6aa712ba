/* The page of a sweep: one HTML file that needs nothing else. */
#ifndef ARAS_SWEEP_PAGE_H
#define ARAS_SWEEP_PAGE_H

#include "sweep/table.h"

/* Writes results.csv and index.html. */
void SweepPublish(const SweepStudy *study, const char folder[]);

/* The sections of the page that hold plots. One that has nothing to show is left out. */
void SweepDrawResiduals(const SweepStudy *study, FILE *stream);
void SweepDrawScaling(const SweepStudy *study, FILE *stream);
void SweepDrawSpectra(const SweepStudy *study, FILE *stream);

/* Draws a column against each axis of numbers. Returns whether that gave a plot. */
bool SweepDrawColumn(const SweepStudy *study, const SweepColumn *column, FILE *stream);

#endif

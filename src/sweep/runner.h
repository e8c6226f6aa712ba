/* The runs of a study as processes. */
#ifndef ARAS_SWEEP_RUNNER_H
#define ARAS_SWEEP_RUNNER_H

#include "sweep/folder.h"

typedef struct {
  SweepStudy   study;
  const char  *folder, *program;
  SweepCommand launcher;      /* mpiexec and its own arguments; empty if no run needs it */
  bool         always_launch; /* even one rank goes through the launcher */
  bool         quiet;
} SweepRunner;

/* A run's command line, without the option that names its report. */
SweepCommand SweepCommandOf(const SweepRunner *runner, const SweepRun *run);

/* Has the program read every value of the pending runs, without solving. One that it refuses ends the sweep with its
   line. */
void SweepCheckRuns(const SweepRunner *runner);

/* Does the pending runs in order, until an interrupt, and keeps the table and the page up to date. */
void SweepRunAll(SweepRunner *runner);

#endif

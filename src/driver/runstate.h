/* What the files of the solve driver share. Each of them calls only those on lines below its own.

     run.c  block.c        the life cycle of a run; several right-hand sides at once
     solve.c  summary.c    the story of one right-hand side; the report and the summary
     failure.c  record.c   why a solve failed; notes, times and totals
     solver.c  system.c    the KSP; the matrix and the measures of a solution
     escalate.c  monitor.c  counter.c  structure.c  rows.c

   Functions are collective. */
#ifndef ARAS_DRIVER_RUNSTATE_H
#define ARAS_DRIVER_RUNSTATE_H

#include "driver/run.h"
#include "driver/solver.h"
#include "driver/system.h"

typedef struct {
  char      report[PETSC_MAX_PATH_LEN], export[PETSC_MAX_PATH_LEN];
  PetscBool distrust, equilibrate;
  PetscBool escalate, escalate_set, block, block_set;
  PetscReal scaled_rtol; /* negative unless it was given */
} ArasSettings;

/* How a solve ended: the report's `reason`, and after a failure its cause and remedy. */
typedef struct {
  const char *reason;
  char        explanation[512];
  PetscReal   backward_error; /* negative unless it was measured */
} ArasEnding;

typedef struct {
  PetscInt64 iterations;
  PetscInt   solves, failures;
  double     setup_seconds; /* up to the latest solve */
  PetscReal  residual, scaled_residual;
  ArasEnding ending; /* the first failure, if there is one */
} ArasTotals;

/* What has been spent on solves. The time of set-ups, which escalation may add, is kept apart. */
typedef struct {
  PetscInt64 iterations, applications;
  double     seconds;
} ArasCost;

struct ArasRunState {
  MPI_Comm     comm;
  const char  *command;
  double       start;
  ArasSettings settings;
  ArasSystem   system;
  ArasSolver   solver;
  ArasTotals   totals;
  ArasOutcome  outcome;
  ArasJson     extras, lists;                               /* two parts of the report */
  ArasJson     seconds, notes, escalations, solves, record; /* within `lists` */
};

/* Solves for one right-hand side, and records it.
     earlier  in  what a block solve has already spent on it */
PetscErrorCode ArasRunSolveColumn(ArasRun run, ArasSolve solve, ArasCost earlier);

/* Measures b and the initial guess, with the run's tolerances. */
PetscErrorCode ArasRunStartSolve(ArasRun run, ArasSolve *solve);

/* Whether a solve is done, or more iterations are forbidden or useless. Not collective. */
bool ArasRunMustStop(ArasRun run, const ArasSolve *solve);

/* Finds how a solve has ended. Only a failure costs anything. */
PetscErrorCode ArasRunExplain(ArasRun run, const ArasSolve *solve, ArasEnding *ending);

/* Reads the cost so far; later, replaces that by the cost since, and adds its time to the phase `solve`. */
PetscErrorCode ArasCostBegin(ArasRun run, ArasCost *cost);
PetscErrorCode ArasCostEnd(ArasRun run, ArasCost *cost);

/* Enter a solve, and a step of escalation, in the report and the totals. */
PetscErrorCode ArasRecordSolve(ArasRun run, const ArasSolve *solve, const ArasEnding *ending, ArasCost cost);
PetscErrorCode ArasRecordEscalation(ArasRun run, const ArasSolve *solve, const char step[]);

/* Prints the summary and writes the report. */
PetscErrorCode ArasRunPublish(ArasRun run);

#endif

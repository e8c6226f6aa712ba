/* One run of `aras darcy`, which the files of the command share. Functions are collective unless they say otherwise. */
#ifndef ARAS_DARCY_STUDY_H
#define ARAS_DARCY_STUDY_H

#include "darcy/history.h"
#include "darcy/options.h"
#include "darcy/wells.h"
#include "driver/run.h"
#include "io/output.h"

typedef PetscReal DarcyTensor[3][3];

typedef struct {
  MPI_Comm     comm;
  DarcyOptions options;
  ArasRun      run;
  DarcyGrid    grid;
  DarcyRock    rock;
  bool         planes, even; /* see DarcyRockIsRegular(); known only if fields are written */

  /* The problem at hand. */
  DarcyNetwork network;
  DarcyFlow    flow;
  DarcyWells   wells;
  Mat          matrix;
  Vec          rhs, exported[3];
  PetscInt     export_count;
  DarcyHistory history;

  /* Its latest solve. */
  PetscReal    tolerance;  /* of the imbalance */
  PetscReal    allowance;  /* a factor on it */
  PetscReal    least_flow; /* a flow below this is not resolved further */
  DarcyBalance balance;
  PetscReal    imbalance;
  PetscInt     corrections;
  bool         guesses, failed;
  bool         resumes; /* nothing but the time has changed since the last residual */

  /* The results. */
  PetscInt     solved;    /* media */
  PetscReal   *effective; /* of each medium */
  DarcyTensor  tensor;    /* the sum over the media */
  DarcyTensor *coarse;
  PetscReal    worst_imbalance, range[2], time, watched[DARCY_MOST_POINTS];
  PetscInt     steps;
  PetscReal   *series; /* the time of each file */
  PetscInt     series_count;
  ArasOutput   table;

  int         signal; /* that stopped the time steps */
  bool        progress;
  const char *last_progress; /* the format on show, or NULL */
  double      next_progress;
} DarcyStudy;

/* ---- medium.c ---- */

/* Reads the files, and makes the grid and the rock. */
PetscErrorCode DarcyStudyRead(DarcyStudy *study);

/* Completes the rock for the next realisation. */
PetscErrorCode DarcyStudyNextMedium(DarcyStudy *study);

/* ---- study.c ---- */

/* Shows what is being done, on a terminal; printf-like. DarcyProgressEnd() clears the line. Not collective. */
void DarcyProgress(DarcyStudy *study, const char format[], ...) ARAS_PRINTF(2);
void DarcyProgressEnd(DarcyStudy *study);

/* Makes the network, the wells and the flow, in place of any others. See DarcyNetworkCreate() for the arguments. */
PetscErrorCode DarcyStudyBuild(DarcyStudy *study, const PetscInt parts[3], bool periodic);
PetscErrorCode DarcyStudyClear(DarcyStudy *study);

/* Gives the flow the faces, sources and wells of the options, and sets it up. */
PetscErrorCode DarcyStudyConnect(DarcyStudy *study);

/* Assembles the flow's matrix, and sets a new solver up for it. */
PetscErrorCode DarcyStudySetMatrix(DarcyStudy *study);

/* Solves from the flow's state until the residual is small beside study->rhs, and the mass balance holds. */
PetscErrorCode DarcyStudySolve(DarcyStudy *study);

/* The same, from the datum of each region. */
PetscErrorCode DarcyStudySolveSteady(DarcyStudy *study);

/* Measures the wells, and switches those that break a limit.
     again  out  whether the flow must be connected and solved again */
PetscErrorCode DarcyStudyCheckWells(DarcyStudy *study, int round, bool *again);

/* ---- The jobs: steady.c, upscale.c and transient.c ---- */

PetscErrorCode DarcySteady(DarcyStudy *study);
PetscErrorCode DarcyUpscale(DarcyStudy *study);
PetscErrorCode DarcyTransient(DarcyStudy *study);

/* Writes the tensors of the coarse blocks. */
PetscErrorCode DarcyWriteCoarse(const DarcyStudy *study);

/* ---- output.c ---- */

/* Fails if an output cannot be written, or would replace an input or another output. The second also checks that the
   format suits the geometry. */
PetscErrorCode DarcyOutputCheck(const DarcyStudy *study);
PetscErrorCode DarcyOutputCheckFormat(DarcyStudy *study);

/* Adds the present time to the table of -csv, and with `fields` to a .pvd series. */
PetscErrorCode DarcyOutputTime(DarcyStudy *study, bool fields);

/* Completes the table and the series with what they have. With `converged` it writes the fields and the rest too. */
PetscErrorCode DarcyOutputFinish(DarcyStudy *study, bool converged);

/* Writes the system of -export. */
PetscErrorCode DarcyOutputSystem(const DarcyStudy *study);

/* ---- report.c ---- */

/* Enters the results in the report, and prints them. */
PetscErrorCode DarcyReportRecord(DarcyStudy *study);
PetscErrorCode DarcyReportPrint(const DarcyStudy *study, bool converged);

#endif

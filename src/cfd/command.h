/* What the files of `aras cfd` share. Every function is collective. */
#ifndef ARAS_CFD_COMMAND_H
#define ARAS_CFD_COMMAND_H

#include "cfd/derivatives.h"
#include "driver/run.h"

/* A path is empty where its option was not given. */
typedef struct {
  CfdProblem   problem;
  PetscInt     order, count;
  CfdParameter parameters[CFD_PARAMETERS]; /* the first `count` are differentiated */
  PetscBool    adjoint, extrapolate, verify;
  PetscInt     moved;  /* which of `parameters` is extrapolated */
  PetscReal    target; /* and to what value */
  char         fields[PETSC_MAX_PATH_LEN], picture[PETSC_MAX_PATH_LEN];
  char         load[PETSC_MAX_PATH_LEN], save[PETSC_MAX_PATH_LEN];
} CfdRequest;

/* What the field files show. */
typedef struct {
  const CfdFlow   *flow;
  Vec              state, adjoint; /* the adjoint may be NULL */
  PetscInt         count;
  const CfdSeries *series;
} CfdResults;

/* Reads the options of the command and checks their values. */
PetscErrorCode CfdReadRequest(MPI_Comm comm, CfdRequest *request);

/* Raises an error unless every output can be written, and none would replace another. */
PetscErrorCode CfdCheckOutputs(ArasRun run, const CfdFlow *flow, const CfdRequest *request);

/* Writes -o and -png, where they were given. */
PetscErrorCode CfdWriteFields(const CfdRequest *request, const CfdResults *results);

/* Saves a state, and loads one that was saved on any ranks and any grid of the same dimension. */
PetscErrorCode CfdSaveState(const CfdFlow *flow, Vec state, const char path[]);
PetscErrorCode CfdLoadState(const CfdFlow *flow, const char path[], Vec state);

#endif

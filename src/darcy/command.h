/* What the files of `aras darcy` share. */
#ifndef ARAS_DARCY_COMMAND_H
#define ARAS_DARCY_COMMAND_H

#include "darcy/field.h"
#include "darcy/flow.h"
#include "driver/run.h"

enum { DARCY_MOST_SOURCES = 1024 };

typedef struct {
  PetscInt  at[3];
  PetscReal rate;
} DarcySource;

typedef struct {
  PetscInt      size[3];
  PetscReal     spacing[3];
  DarcyLayout   layout;
  DarcyField    field;
  PetscInt      realisations;
  DarcyBoundary boundary[DARCY_FACES];
  int           source_count;
  DarcySource   sources[DARCY_MOST_SOURCES];
  ArasSlice     slice;
  PetscBool     show;
  /* Each is empty if it was not given. */
  char permeability[PETSC_MAX_PATH_LEN], active[PETSC_MAX_PATH_LEN];
  char output[PETSC_MAX_PATH_LEN], picture[PETSC_MAX_PATH_LEN], system[PETSC_MAX_PATH_LEN];
} DarcyOptions;

extern const char *const DarcyFaceNames[DARCY_FACES];

/* Reads and checks the options. Collective. */
PetscErrorCode DarcyOptionsRead(MPI_Comm comm, DarcyOptions *options);

/* Fails if an output cannot be written, or would replace an input or another output. Collective. */
PetscErrorCode DarcyOutputCheck(const DarcyOptions *options, const DarcyGrid *grid);

/* Writes the files that the options ask for. Collective. */
PetscErrorCode DarcyOutputWrite(const DarcyOptions *options, const DarcyFlow *flow, const PetscReal pressure[]);

/* Ends the run's output with the names of those files, and the picture on a terminal. Collective. */
PetscErrorCode DarcyOutputShow(const DarcyOptions *options, const DarcyFlow *flow, const PetscReal pressure[]);

#endif

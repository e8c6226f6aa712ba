/* The options of `aras darcy`. */
#ifndef ARAS_DARCY_OPTIONS_H
#define ARAS_DARCY_OPTIONS_H

#include "darcy/field.h"
#include "io/model.h"

enum { DARCY_MOST_POINTS = 1024, DARCY_LONG_TEXT = 1 << 16 };

/* Cells, each with a value. */
typedef struct {
  int count;
  struct {
    PetscInt  at[3];
    PetscReal value;
  } items[DARCY_MOST_POINTS];
} DarcyPoints;

/* A face of the domain has a pressure or an inflow per area; zeroed, it is closed. */
typedef struct {
  bool      fixed;
  PetscReal value;
} DarcyBoundary;

typedef enum { DARCY_NO_UPSCALING, DARCY_FIXED, DARCY_LINEAR, DARCY_PERIODIC } DarcyUpscaling;

typedef char DarcyPath[PETSC_MAX_PATH_LEN];

/* A text that was not given is empty, and such a number is NaN unless it has a default. */
typedef struct { /* NOLINT(clang-analyzer-optin.performance.Padding): there is one, and its order is by topic */
  PetscInt    size[3];
  PetscReal   spacing[3];
  bool        size_given, spacing_given, needs_2d;
  DarcyPath   widths[3];
  DarcyLayout layout;
  int         slabs;

  DarcyField field;
  PetscInt   realisations;
  DarcyPath  permeability, active, porosity, ignored;
  int        units; /* -1 for those of the file */
  PetscReal  viscosity, density, gravity;

  int           flow_axis;
  DarcyBoundary boundary[DARCY_FACES];
  DarcyPoints   sources, fixed;
  char          wells[DARCY_LONG_TEXT];
  bool          deck_wells;
  PetscReal     tolerance; /* of the mass balance */

  DarcyUpscaling upscaling;
  PetscInt       coarse[3];

  bool        transient, deck_steps;
  PetscReal  *steps;
  PetscInt    step_count, every, guesses;
  PetscReal   storage, compressibility, initial;
  DarcyPoints watched;

  DarcyPath output, picture, system, table, coarse_output, array_field;
  int       slice_axis; /* -1 for the default */
  PetscReal slice_layer;
  ArasSlice slice;
  PetscBool show;
} DarcyOptions;

extern const char *const DarcyFaceNames[DARCY_FACES];

/* Reads the options, and checks what does not depend on the grid. Free `steps` with PetscFree(). Collective. */
PetscErrorCode DarcyOptionsRead(MPI_Comm comm, DarcyOptions *options);

/* Completes and checks them for the size of the grid, which a file may have changed. Collective. */
PetscErrorCode DarcyOptionsFit(MPI_Comm comm, const PetscInt size[3], DarcyOptions *options);

/* Adds the wells of -well to a schedule. Collective. */
PetscErrorCode DarcyOptionsAddWells(MPI_Comm comm, const DarcyOptions *options, ArasSchedule *schedule);

/* Parses finite numbers between any of the separators. Returns how many there are, or -1. */
int DarcyParseList(const char text[], const char separators[], int most, double values[]);

#endif

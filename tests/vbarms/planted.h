/* Matrices with dense blocks of known sizes, and a way to apply vbarms. */
#ifndef ARAS_TESTS_VBARMS_PLANTED_H
#define ARAS_TESTS_VBARMS_PLANTED_H

#include "support/problems.h"

/* The nodes of a side by side grid with five-point coupling. It is not symmetric, and its rows differ in scale. */
typedef struct {
  PetscInt  side, smallest, largest; /* block sizes cycle through this range */
  PetscInt  seed;
  PetscBool shuffled; /* rows and columns are permuted at random */
  PetscReal holes;    /* the share of entries left out, in symmetric pairs */
} Planted;

/* An AIJ matrix, the same on any number of ranks; the last of three or more holds no rows. The caller frees `block`,
   which gives the block of every row of the whole matrix. */
PetscErrorCode PlantedMatrix(MPI_Comm comm, Planted planted, Mat *matrix, PetscInt *block[]);

/* A vbarms preconditioner, set from the options and set up. */
PetscErrorCode VbarmsCreate(Mat matrix, PC *pc);

/* The larger of |v - M^-1 A v| / |v| and the same for the transposes, for a random v. */
PetscErrorCode VbarmsError(PC pc, Mat matrix, PetscReal *error);

/* A number that the preconditioner states about itself. */
PetscErrorCode VbarmsFact(PC pc, const char key[], PetscReal *value);

#endif

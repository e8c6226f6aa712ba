/* First guesses for a series of solves with one matrix A: the Galerkin projection Z (Z^T A Z)^-1 Z^T r on the span of
   what earlier solves found, after Fischer, "Projection techniques for iterative solution of Ax = b with successive
   right-hand sides" (1998).

   Only what a guess missed joins Z. That is nearly A-orthogonal to the rest already, so it is stored as it is, and a
   step reads Z just twice. A full basis is cut down to the span of the latest solutions, so the guesses do not get
   worse at a restart. Functions are collective. */
#ifndef ARAS_DARCY_HISTORY_H
#define ARAS_DARCY_HISTORY_H

#include "base/compat.h"
#include <petscmat.h>

enum { DARCY_RECENT = 8 };

/* Start it with `room` alone. Small arrays have columns of `room` entries. */
typedef struct {
  PetscInt   room, count, rows, solves;
  PetscBool  pending; /* a further vector is in Z, but not yet in R; `image` is A times it */
  Mat        matrix;
  PetscReal *basis;   /* Z, by columns */
  PetscReal *factor;  /* R, with R^T R = Z^T A Z. A vector that adds nothing has 0 on the diagonal */
  PetscReal *recent;  /* the coefficients of the latest solutions, the newest first */
  PetscReal *guessed; /* those of the guess */
  Vec        guess, image;
} DarcyHistory;

PetscErrorCode DarcyHistoryDestroy(DarcyHistory *history);

/* Sets or replaces the matrix. The latest solutions carry over. */
PetscErrorCode DarcyHistorySetMatrix(DarcyHistory *history, Mat matrix);

/* Leaves in history->guess the best correction for this rank's part of a residual. */
PetscErrorCode DarcyHistoryGuess(DarcyHistory *history, const PetscReal residual[]);

/* Takes in this rank's part of a solution.
     missed  in  whether the guess fell short of it */
PetscErrorCode DarcyHistoryLearn(DarcyHistory *history, const PetscReal solution[], PetscBool missed);

#endif

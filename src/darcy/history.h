/* First guesses for a series of solves with one matrix: the Galerkin projection on the span of what earlier solves
   found, after Fischer, "Projection techniques for iterative solution of Ax = b with successive right-hand sides"
   (1998). Only what a guess missed joins the basis, and a full basis starts again from the latest solutions, so the
   guesses do not get worse at a restart. Functions are collective. */
#ifndef ARAS_DARCY_HISTORY_H
#define ARAS_DARCY_HISTORY_H

#include "base/compat.h"
#include <petscmat.h>

enum { DARCY_RECENT = 8 };

/* Start it with `room` alone. */
typedef struct {
  PetscInt     room, count, solves;
  Mat          matrix;
  Vec         *basis; /* orthonormal in the matrix's energy */
  PetscScalar *coefficients;
  Vec          recent[DARCY_RECENT], guess, work;
} DarcyHistory;

PetscErrorCode DarcyHistoryDestroy(DarcyHistory *history);

/* Sets or replaces the matrix. The latest solutions carry over. */
PetscErrorCode DarcyHistorySetMatrix(DarcyHistory *history, Mat matrix);

/* Leaves in history->guess the best correction for a residual. */
PetscErrorCode DarcyHistoryGuess(DarcyHistory *history, Vec residual);

/* Takes in a solution.
     missed  in  whether the guess fell short of it */
PetscErrorCode DarcyHistoryLearn(DarcyHistory *history, Vec solution, PetscBool missed);

#endif

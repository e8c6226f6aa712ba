/* The first stage of the constrained pressure residual method: Wallis, "Incomplete Gaussian elimination as a
   preconditioning for generalized conjugate gradient acceleration" (1983).

   The equations of each node are summed with weights W that cancel its other unknowns, the quasi-IMPES decoupling.
   With C the columns of the pressure, W A C is then nearly elliptic, and the stage is x = C (W A C)^-1 W r with one
   multigrid cycle for the inverse. Functions are collective. */
#ifndef ARAS_ILU_PRESSURE_H
#define ARAS_ILU_PRESSURE_H

#include "ilu/local.h"
#include <petscpc.h>

/* Start it as {0}. */
typedef struct {
  int     field;
  PC      solver; /* NULL if there is no such stage */
  Vec     b, x;
  double *weights; /* of each own unknown, for the scaled equations */
  float  *columns; /* the pressure's column of each block of the matrix */
} ArasIluPressure;

/* Makes the stage for a matrix that is not rounded, unless no field suits. The solver has the prefix of `parent`.
     field  in  the pressure, or a negative number to have it found */
PetscErrorCode ArasIluPressureCreate(const ArasIluLocal *local, PetscInt field, PC parent, ArasIluPressure *pressure);
PetscErrorCode ArasIluPressureDestroy(ArasIluPressure *pressure);

/* Solves for the pressure at each place, and leaves the residual r - A C p. */
PetscErrorCode ArasIluPressureSolve(const ArasIluPressure *pressure, const ArasIluLocal *local, const float r[],
                                    float p[], float residual[]);

/* x += W^T (W A C)^-T C^T r. */
PetscErrorCode ArasIluPressureAddTransposed(const ArasIluPressure *pressure, const ArasIluLocal *local, const float r[],
                                            float x[]);

#endif

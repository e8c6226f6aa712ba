/* Stationary Gaussian fields with the covariance sigma^2 exp(-|h / lambda|). */
#ifndef ARAS_DARCY_FIELD_H
#define ARAS_DARCY_FIELD_H

#include "darcy/grid.h"

typedef struct {
  PetscReal mean, sigma;
  PetscReal lambda[3]; /* in cells; 0 for no correlation along that axis */
  PetscInt  seed;
} DarcyField;

/* Draws the field on this rank's cells. One seed gives one field, up to rounding, on any number of ranks. Collective.
 */
PetscErrorCode DarcyFieldDraw(const DarcyGrid *grid, const DarcyField *field, PetscReal values[]);

#endif

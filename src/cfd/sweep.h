/* One pass of the scheme over the cells of a rank, in each kind of number. */
#ifndef ARAS_CFD_SWEEP_H
#define ARAS_CFD_SWEEP_H

#include "cfd/flow.h"

/* The arrays hold numbers: one real each in a plain sweep, and CFD_LANES reals in the others. */
typedef struct {
  const CfdFlow *flow;
  PetscReal      parameters[CFD_PARAMETERS * CFD_LANES];
  PetscReal     *state;    /* in: the unknowns of the ghosted cells */
  PetscReal     *residual; /* out: the equations of the owned cells */
  PetscReal     *force;    /* out: for each owned cell, the force on its face of the lower wall */
} CfdSweep;

/* Allocates a sweep, with the parameters and the state as constants. Collective.
     lanes  in  reals per number */
PetscErrorCode CfdSweepCreate(const CfdFlow *flow, int lanes, Vec state, CfdSweep *sweep);
PetscErrorCode CfdSweepDestroy(CfdSweep *sweep);

/* Not collective. */
void CfdSweepPlain(const CfdSweep *sweep);
void CfdSweepDual(const CfdSweep *sweep);
void CfdSweepSeries(const CfdSweep *sweep);

#endif

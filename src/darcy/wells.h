/* Wells by Peaceman, "Interpretation of well-block pressures in numerical reservoir simulation with nonsquare grid
   blocks and anisotropic permeability" (1983). A perforation takes W (potential of the well - that of the cell), with

     W = 2 pi sqrt(k1 k2) h / (viscosity (ln(r0 / radius) + skin)),
     r0 = 0.28 sqrt(d1^2 k2 + d2^2 k1) / (sqrt(k1) + sqrt(k2)),

   where 1 and 2 are the axes across the well. At a given rate q the potential of the well is eliminated: each of its
   cells gets the supply q Wi / sum W, and each two a link Wi Wj / sum W. So the matrix stays a symmetric M-matrix.

   Every rank knows all wells. Functions are collective. */
#ifndef ARAS_DARCY_WELLS_H
#define ARAS_DARCY_WELLS_H

#include "darcy/flow.h"

typedef enum { DARCY_SHUT, DARCY_AT_RATE, DARCY_AT_PRESSURE } DarcyWellMode;

typedef struct {
  const ArasControl *control; /* NULL before the first */
  DarcyWellMode      mode;
  PetscInt           perforations; /* that are open */
  PetscReal          index, depth; /* the sum of their W, and where the pressure is measured */
  PetscReal          rate, pressure;
} DarcyWell;

typedef struct {
  PetscInt  node;
  PetscReal index;
  bool      open;
} DarcyPerforation;

typedef struct {
  const ArasSchedule *schedule;
  DarcyWell          *wells;
  DarcyPerforation   *perforations;
} DarcyWells;

/* Call it before the flow is made, since it adds ghosts to the network. */
PetscErrorCode DarcyWellsCreate(DarcyNetwork *network, DarcyWells *wells);
PetscErrorCode DarcyWellsDestroy(DarcyWells *wells);

/* Takes the perforations and controls that hold from a time on. In steady flow a well with a limit starts at it.
     changed  out  whether the matrix changes */
void DarcyWellsSetTime(DarcyWells *wells, PetscReal time, bool steady, bool *changed);

/* The first time after `time` at which a well changes, or infinity. */
PetscReal DarcyWellsNextEvent(const DarcyWells *wells, PetscReal time);

/* Adds the contacts of the wells to a flow, and replaces the links of their bores. */
PetscErrorCode DarcyWellsConnect(const DarcyWells *wells, DarcyFlow *flow);

/* Finds the rate and the pressure of each well in the flow's state, after its residual. */
PetscErrorCode DarcyWellsMeasure(DarcyWells *wells, const DarcyFlow *flow);

/* Turns each well that breaks its limit over to that limit, and returns whether one did.
     keep_one  in  nothing else fixes the level of the pressure, so one well must stay at its own */
bool DarcyWellsSwitch(DarcyWells *wells, bool keep_one);

#endif

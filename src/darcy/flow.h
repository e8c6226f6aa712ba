/* Steady Darcy flow, -div(K grad p) = q, by cell-centred finite volumes with harmonic means. The viscosity is 1. */
#ifndef ARAS_DARCY_FLOW_H
#define ARAS_DARCY_FLOW_H

#include "darcy/grid.h"
#include <petscmat.h>

/* A face of the domain has a pressure or an inflow per area; zeroed, it is closed. */
typedef struct {
  bool      fixed;
  PetscReal value;
} DarcyBoundary;

/* The sets of cells that fluid can pass between, as far as they touch this rank. */
typedef struct {
  PetscInt  count;
  PetscInt *of_cell;
  PetscInt *root;     /* the lowest row of each */
  bool     *floating; /* it touches no face with a pressure, so its level is free */
  PetscSF   to_root;
} DarcyRegions;

typedef struct {
  const DarcyGrid *grid;
  PetscReal       *permeability[3]; /* with ghosts; 0 along all axes in an inactive cell */
  PetscReal       *source;          /* volume per time into each cell */
  DarcyBoundary    boundary[DARCY_FACES];
  DarcyRegions     regions;
  PetscReal        pin; /* what holds the root of a floating region at 0: a typical diagonal entry */
} DarcyFlow;

typedef struct {
  PetscReal  face_inflow[DARCY_FACES];
  PetscReal  inflow, outflow;        /* through faces and sources, both positive */
  PetscReal  imbalance;              /* |inflow - outflow| over the larger of the two */
  PetscReal  effective_permeability; /* NaN unless the flow is driven only by pressures on two opposite faces */
  PetscReal  low, high;              /* the range of the pressure */
  PetscInt64 active, floating;       /* cells; the second are among the first */
} DarcyBalance;

/* Makes a flow with closed faces and no sources; the caller fills in the permeability of the rank's own cells. */
PetscErrorCode DarcyFlowCreate(const DarcyGrid *grid, DarcyFlow *flow);
PetscErrorCode DarcyFlowDestroy(DarcyFlow *flow);

/* Call after each change of the data. Fails where the problem has no solution. Collective. */
PetscErrorCode DarcyFlowSetUp(DarcyFlow *flow);

/* Assembles the symmetric positive definite system. Collective.
     natural  in  number the cells with x fastest over the whole grid, and not by the grid's rows */
PetscErrorCode DarcyFlowAssemble(const DarcyFlow *flow, bool natural, Mat *matrix, Vec *rhs);

/* Makes the pressure, with ghosts, from a solution. Its mean over each floating region is 0. Collective.
     pressure  out  to be freed by PetscFree() */
PetscErrorCode DarcyFlowPressure(const DarcyFlow *flow, Vec solution, PetscReal *pressure[]);

/* Collective. */
PetscErrorCode DarcyFlowBalance(const DarcyFlow *flow, const PetscReal pressure[], DarcyBalance *balance);

/* The Darcy velocity in a cell: the mean over each two opposite faces. */
void DarcyFlowVelocity(const DarcyFlow *flow, const PetscReal pressure[], PetscInt n, PetscReal velocity[3]);

/* What passes a face of a cell: the outflow is transmissibility (p - p of the neighbour) - supply, where the pressure
   outside the domain counts as 0. */
typedef struct {
  PetscInt  neighbour;
  PetscReal transmissibility, supply;
} DarcyPassage;

DarcyPassage DarcyFlowPassage(const DarcyFlow *flow, const DarcyCell *cell, int face);
PetscReal    DarcyFaceArea(const DarcyGrid *grid, int axis);
bool         DarcyFlowIsActive(const DarcyFlow *flow, PetscInt n);

/* Finds the regions; `floating` is left false. Collective. */
PetscErrorCode DarcyRegionsCreate(const DarcyFlow *flow, DarcyRegions *regions);
PetscErrorCode DarcyRegionsDestroy(DarcyRegions *regions);

/* Replaces this rank's share of a sum for each region by the sum over all ranks. Collective. */
PetscErrorCode DarcyRegionsSum(const DarcyRegions *regions, PetscReal sums[]);

#endif

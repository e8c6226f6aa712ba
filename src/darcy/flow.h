/* Darcy flow of one fluid on a network: in each cell, what links, contacts and storage bring in sums to zero.

   The unknown is the potential, p - rho g z. Across a contrast of 1e10 the drop from one open cell to the next is lost
   in the rounding of a double, so the potential is kept as the sum of two, and the residual is summed from flows, each
   of which is a product with an exact difference. The matrix only finds corrections.

   By the maximum principle, no flow through a face or a well is wrong by more than the sum of the cells' residuals
   without their signs. That sum over the whole flow is the mass balance. */
#ifndef ARAS_DARCY_FLOW_H
#define ARAS_DARCY_FLOW_H

#include "darcy/network.h"
#include <petscmat.h>

/* Flows are summed in groups: one for each face, the point sources, the cells of fixed pressure, and each well. */
enum { DARCY_SOURCES = DARCY_FACES, DARCY_HELD, DARCY_WELLS };

/* It brings transmissibility (potential - that of the cell) + supply into a cell of this rank. */
typedef struct {
  PetscInt  cell, group;
  PetscReal transmissibility, potential, supply;
} DarcyContact;

/* The sets of cells that fluid can pass between, as far as they touch this rank. */
typedef struct {
  PetscInt   count;
  PetscInt  *of_cell;
  PetscReal *datum;  /* the lowest potential that each meets; infinite if it floats, so that its level is free */
  PetscReal *anchor; /* for one that floats, the row that the matrix ties down */
  PetscSF    to_root;
} DarcyRegions;

/* The potential is high + low, with ghosts. `change` is what it has gained in this time step. */
typedef struct {
  PetscReal *high, *low, *change;
} DarcyState;

typedef struct {
  const DarcyGrid *grid;
  DarcyNetwork    *network;
  DarcyContact    *contacts;
  PetscInt         contact_count, groups;
  PetscReal       *held;     /* the fixed potential of each node, or NaN; NULL if none has one */
  PetscReal       *capacity; /* the volume that each cell stores for a unit of pressure; NULL in steady flow */
  PetscReal        step;     /* of time */
  PetscReal        drop[3];  /* of the potential over a period along each axis */
  PetscReal        weight;   /* rho g */
  DarcyRegions     regions;
  PetscInt64       active, floating; /* cells; the second are among the first */
  DarcyState       state;
  PetscReal       *net;   /* the inflow of each node at the last residual; or work space */
  PetscReal       *rates; /* the net inflow of each group, at the last residual */
} DarcyFlow;

typedef struct {
  PetscReal inflow, outflow; /* of all groups, both positive */
  PetscReal storing;         /* the net rate into storage */
  PetscReal whole;           /* the flow that passes through */
  PetscReal error;           /* the sum of the residuals without their signs */
} DarcyBalance;

/* Makes a flow without contacts, once the network has all its ghosts. Not collective, and neither are the next two. */
PetscErrorCode DarcyFlowCreate(DarcyNetwork *network, PetscInt wells, DarcyFlow *flow);
PetscErrorCode DarcyFlowAddContact(DarcyFlow *flow, DarcyContact contact);

/* The depth of the centre of one of this rank's cells. */
PetscReal DarcyFlowDepth(const DarcyFlow *flow, PetscInt cell);

/* All below is collective. */
PetscErrorCode DarcyFlowDestroy(DarcyFlow *flow);

/* Call it after each change of the links or the contacts. It fails where the problem has no solution. */
PetscErrorCode DarcyFlowSetUp(DarcyFlow *flow);

/* Gives each region the potential of its datum, which is already the answer where nothing flows, or else all cells
   the potential `level` unless that is NaN. */
PetscErrorCode DarcyFlowStart(DarcyFlow *flow, PetscReal level);

/* Assembles the symmetric positive definite matrix, in the order of the grid's rows. */
PetscErrorCode DarcyFlowAssemble(const DarcyFlow *flow, Mat *matrix);

/* The right-hand side for the potential itself, as against a correction. */
PetscErrorCode DarcyFlowRightHandSide(DarcyFlow *flow, Mat matrix, Vec rhs);

/* Adds a correction to the state. */
PetscErrorCode DarcyFlowCorrect(DarcyFlow *flow, Vec correction);

/* The net inflow of each cell in a state. It also sets flow->rates. */
PetscErrorCode DarcyFlowResidual(DarcyFlow *flow, const DarcyState *state, Vec residual, DarcyBalance *balance);

/* Shifts each floating region to a mean pressure of 0. */
PetscErrorCode DarcyFlowCentre(DarcyFlow *flow);

/* The power that friction takes, which is the rate times the drop if two faces drive the flow. Its error is the square
   of the potential's. */
PetscErrorCode DarcyFlowPower(const DarcyFlow *flow, PetscReal *power);

/* The Darcy velocity in each of this rank's cells, from the mean flow through each two opposite faces. Not collective.
 */
PetscErrorCode DarcyFlowVelocity(const DarcyFlow *flow, PetscReal velocity[][3]);

/* Finds the regions, but not their datum and anchor. */
PetscErrorCode DarcyRegionsCreate(DarcyNetwork *network, DarcyRegions *regions);
PetscErrorCode DarcyRegionsDestroy(DarcyRegions *regions);

/* Replaces this rank's value for each region by MPIU_SUM, MPIU_MIN or MPIU_MAX over all ranks. */
PetscErrorCode DarcyRegionsReduce(const DarcyRegions *regions, MPI_Op operation, PetscReal values[]);

static inline PetscReal DarcyLinkFlow(const DarcyFlow *flow, const DarcyState *state, int kind, const DarcyLink *link)
{
  const PetscReal drop = kind >= DARCY_ROUND && kind < DARCY_OTHER ? flow->drop[kind - DARCY_ROUND] : 0;
  const PetscReal from = state->high[link->from], to = state->high[link->to];
  const PetscReal high = from - to, back = high - from;
  /* Where the drop cancels the difference, what that lost in rounding matters. */
  const PetscReal lost = drop != 0 ? (from - (high - back)) - (to + back) : 0;

  return link->transmissibility * ((high + drop) + (lost + (state->low[link->from] - state->low[link->to])));
}

static inline PetscReal DarcyContactFlow(const DarcyState *state, const DarcyContact *contact)
{
  return contact->transmissibility * ((contact->potential - state->high[contact->cell]) - state->low[contact->cell]) +
         contact->supply;
}

static inline bool DarcyIsHeld(const DarcyFlow *flow, PetscInt node)
{
  return flow->held && !isnan(flow->held[node]);
}

static inline PetscReal DarcyFlowPressure(const DarcyFlow *flow, PetscInt cell)
{
  return flow->state.high[cell] + (flow->weight != 0 ? flow->weight * DarcyFlowDepth(flow, cell) : 0);
}

#endif

/* The grid as a network of two-point fluxes: the flow from one cell to another is T (p1 - p2).

   The nodes of a rank are its cells and then its ghosts, which are cells of other ranks. A rank keeps each link that
   has an end among its cells. The grid may be cut into coarse blocks, which no link joins. */
#ifndef ARAS_DARCY_NETWORK_H
#define ARAS_DARCY_NETWORK_H

#include "darcy/rock.h"

/* Links run to the high side along an axis, or round a periodic block from its high face to its low one. Others come
   from NNC, or stand for the bore of a well. */
enum { DARCY_ALONG = 0, DARCY_ROUND = 3, DARCY_OTHER = 6, DARCY_BORE, DARCY_LINK_KINDS };

typedef struct {
  PetscInt  from, to;
  PetscReal transmissibility; /* divided by the viscosity, as are all below */
} DarcyLink;

typedef struct {
  DarcyLink *items;
  PetscInt   count, room;
} DarcyLinks;

/* The part of a block's face that belongs to an active cell of this rank. */
typedef struct {
  PetscInt  cell, block;
  int       face;
  PetscReal transmissibility, area, middle[3];
} DarcySide;

typedef struct {
  PetscReal middles[DARCY_FACES][3], areas[DARCY_FACES], volume; /* inactive cells count too */
} DarcyBlock;

typedef struct {
  const DarcyGrid *grid;
  const DarcyRock *rock;
  PetscInt         parts[3]; /* blocks along each axis */
  bool             periodic;
  DarcyBlock      *blocks;
  DarcySide       *sides;
  PetscInt         side_count;
  DarcyLinks       links[DARCY_LINK_KINDS];
  DarcyCell       *ghosts;
  PetscInt         ghost_count;
  PetscSF          halo;
  PetscInt        *places; /* of each own cell in the rock's window */
  /* Of the whole grid: links across faults and pinch-outs and from NNC; cells that touch across a pinch-out that
     the deck leaves closed; all links; and those whose face is far from square to the line between the cells. */
  PetscInt64 irregular, unjoined, total, skewed;
} DarcyNetwork;

/* Collective.
     parts  in  the blocks along each axis, or NULL for one */
PetscErrorCode DarcyNetworkCreate(const DarcyRock *rock, const PetscInt parts[3], bool periodic, DarcyNetwork *network);
PetscErrorCode DarcyNetworkDestroy(DarcyNetwork *network);

/* The node of any cell, which may be a new ghost. Call it before the first exchange. Not collective. */
PetscErrorCode DarcyNetworkNode(DarcyNetwork *network, const PetscInt at[3], PetscInt *node);

/* Adds a link, if it conducts and has an end on this rank. Not collective. */
PetscErrorCode DarcyNetworkLink(DarcyNetwork *network, int kind, DarcyLink link);

/* Fills the ghosts of an array on the nodes. Collective. */
PetscErrorCode DarcyNetworkExchange(DarcyNetwork *network, PetscReal values[]);

/* The block of a cell, and the distance between the middles of a block's two faces across an axis. */
PetscInt  DarcyBlockOf(const DarcyNetwork *network, const PetscInt at[3]);
PetscReal DarcyBlockLength(const DarcyBlock *block, int axis);

/* The permeability of a block that passes this rate along axis i under a unit drop of pressure along axis j. */
PetscReal DarcyBlockPermeability(const DarcyNetwork *network, PetscInt block, int i, int j, PetscReal rate);

/* For DarcyNetworkCreate(): finds the links, and the sides with the measures of the blocks. Collective. */
PetscErrorCode DarcyFindLinks(DarcyNetwork *network);
PetscErrorCode DarcyFindSides(DarcyNetwork *network);

/* The layer of the outermost cell with a thickness, going from `at` by `step` up to the layer `end`; or -1. */
PetscInt DarcyFirstThick(const DarcyRock *rock, const PetscInt at[3], int step, PetscInt end);

static inline PetscInt DarcyNodes(const DarcyNetwork *network)
{
  return network->grid->cells + network->ghost_count;
}

static inline bool DarcyIsActive(const DarcyNetwork *network, PetscInt cell)
{
  return network->rock->activity[network->places[cell]] == DARCY_ACTIVE;
}

#endif

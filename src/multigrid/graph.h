/* A matrix seen as a network: (A x)_i = leak_i x_i + sum_j weight_ij (x_i - x_j).

   Rounding a weight changes the network by a relative amount only, and merging nodes needs no subtraction. That is
   why single precision serves where the permeability spans many orders of magnitude. Finite elements give some
   negative weights, and convection gives weights that differ in the two directions. */
#ifndef ARAS_MULTIGRID_GRAPH_H
#define ARAS_MULTIGRID_GRAPH_H

#include "base/memory.h"
#include "sparse/single/halo.h"
#include <petscmat.h>
#include <stdbool.h>

typedef struct {
  int   node; /* a node of this rank, or `nodes` plus the number of a ghost */
  float weight;
} ArasMgLink;

typedef struct {
  MPI_Comm    comm;
  PetscSF     halo; /* from nodes to ghosts */
  int         nodes, ghosts;
  int        *start; /* where the links of each node begin */
  ArasMgLink *links;
  float      *leak;
} ArasMgGraph;

/* Room for a graph with at most `links` links, and no halo. Not collective. */
PetscErrorCode ArasMgGraphAllocate(MPI_Comm comm, int nodes, int ghosts, size_t links, ArasMgGraph *graph);
PetscErrorCode ArasMgGraphDestroy(ArasMgGraph *graph);

/* How far a row is from its column, relative to the diagonal: in the mean, and at most. Collective. */
PetscErrorCode ArasMgGraphAsymmetry(const ArasMgGraph *graph, double *mean, double *largest);

/* A graph of this rank's nodes alone, without leaks, whose weights are the means of the two directions. Not collective.
 */
PetscErrorCode ArasMgGraphSymmetricPart(const ArasMgGraph *graph, ArasMgGraph *part);

/* Replaces a small graph by a copy of the whole on every rank. Collective.
     first  out  the number in the whole of this rank's first node */
PetscErrorCode ArasMgGraphReplicate(ArasMgGraph *graph, int *first);

/* Merges well-coupled nodes in pairs, `passes` times over, and replaces the graph by the coarse one. Each pass frees
   the graph before it, whose memory serves the next. Collective.
     convective  in  whether to pair by the symmetric part
     quality  in   the largest ratio of a pair's mass to its coupling; larger coarsens faster and converges slower
     merged   out  the coarse node of each node and ghost, or -1 for one that smoothing alone resolves */
PetscErrorCode ArasMgGraphCoarsen(ArasMgGraph *graph, bool convective, int passes, float quality, int merged[]);

#endif

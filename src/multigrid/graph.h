/* A symmetric M-matrix seen as a network: (A x)_i = leak_i x_i + sum_j weight_ij (x_i - x_j).

   Rounding a weight changes the network by a relative amount only, and merging nodes needs no subtraction. That is
   why single precision serves where the permeability spans many orders of magnitude. */
#ifndef ARAS_MULTIGRID_GRAPH_H
#define ARAS_MULTIGRID_GRAPH_H

#include "base/memory.h"
#include <petscmat.h>

/* Which values a rank trades with which neighbour. Couplings are symmetric, so one list of ranks serves both ways. */
typedef struct {
  MPI_Comm     comm;
  int          peers, *rank;
  int         *send_start, *send_node; /* the nodes that each peer needs */
  int         *ghost_start;            /* the ghosts that each peer supplies */
  float       *buffer;
  MPI_Request *requests;
} ArasMgHalo;

typedef struct {
  int   node; /* a node of this rank, or `nodes` plus the number of a ghost */
  float weight;
} ArasMgLink;

typedef struct {
  int         nodes, ghosts;
  int        *start; /* where the links of each node begin */
  ArasMgLink *links;
  float      *leak;
} ArasMgGraph;

/* Builds the halo from the sorted global numbers of the ghosts and the first global number of each rank. Collective. */
PetscErrorCode ArasMgHaloCreate(MPI_Comm comm, const PetscInt ranges[], int ghosts, const PetscInt global[],
                                ArasMgHalo *halo);
/* Fills the ghosts from their owners. Both arrays hold 4-byte items: floats or ints. Collective on neighbours. */
PetscErrorCode ArasMgHaloExchange(const ArasMgHalo *halo, const void *values, void *ghosts);
/* The halo of the merged nodes. Collective on neighbours.
     merged  in,out  the coarse node of each fine node, or -1; the entries of the ghosts are filled here
     ghosts  out     the number of coarse ghosts, which follow the `coarse_nodes` own ones */
PetscErrorCode ArasMgHaloCoarsen(const ArasMgHalo *fine, int fine_nodes, int coarse_nodes, int merged[],
                                 ArasMgHalo *coarse, int *ghosts);
PetscErrorCode ArasMgHaloDestroy(ArasMgHalo *halo);

/* The network of `scale` times an AIJ matrix; `scale` is chosen to suit single precision. Collective. */
PetscErrorCode ArasMgGraphFromMatrix(Mat matrix, ArasMgGraph *graph, ArasMgHalo *halo, double *scale);
/* Room for a graph with at most `links` links. */
PetscErrorCode ArasMgGraphAllocate(int nodes, int ghosts, size_t links, ArasMgGraph *graph);
/* Gives every rank the whole of a small graph. `first` holds the first node of each rank, and the total. Collective. */
PetscErrorCode ArasMgGraphReplicate(const ArasMgGraph *graph, const ArasMgHalo *halo, const int first[],
                                    ArasMgGraph *whole);
PetscErrorCode ArasMgGraphDestroy(ArasMgGraph *graph);

/* Merges well-coupled nodes in pairs, `passes` times over, and replaces the graph by the coarse one. Each pass frees
   the graph before it, whose memory serves the next. Collective on neighbours.
     quality  in   the largest ratio of a pair's mass to its coupling; larger coarsens faster and converges slower
     merged   out  the coarse node of each node and ghost, or -1 for one that smoothing alone resolves */
PetscErrorCode ArasMgGraphCoarsen(ArasMgGraph *graph, const ArasMgHalo *fine_halo, int passes, float quality,
                                  int merged[], ArasMgHalo *coarse_halo);

#endif

/* A symmetric M-matrix seen as a network: (A x)_i = leak_i x_i + sum_j weight_ij (x_i - x_j).

   Rounding a weight changes the network by a relative amount only, and merging nodes needs no subtraction. That is
   why single precision serves where the permeability spans many orders of magnitude. */
#ifndef ARAS_MULTIGRID_GRAPH_H
#define ARAS_MULTIGRID_GRAPH_H

#include "multigrid/memory.h"
#include <petscmat.h>

/* Which values a rank trades with which neighbour. Couplings are symmetric, so one list of ranks serves both ways. */
typedef struct {
  MPI_Comm     comm;
  int          peers, *rank;
  int         *send_start, *send_node; /* the nodes that each peer needs */
  int         *ghost_start;            /* the ghosts that each peer supplies */
  float       *buffer;
  MPI_Request *requests;
} DarcyHalo;

typedef struct {
  int   node; /* a node of this rank, or `nodes` plus the number of a ghost */
  float weight;
} DarcyLink;

typedef struct {
  int        nodes, ghosts;
  int       *start; /* where the links of each node begin */
  DarcyLink *links;
  float     *leak;
} DarcyGraph;

/* Builds the halo from the sorted global numbers of the ghosts and the first global number of each rank. Collective. */
PetscErrorCode DarcyHaloCreate(MPI_Comm comm, const PetscInt ranges[], int ghosts, const PetscInt global[],
                               DarcyHalo *halo);
/* Fills the ghosts from their owners. Both arrays hold 4-byte items: floats or ints. Collective on neighbours. */
PetscErrorCode DarcyHaloExchange(const DarcyHalo *halo, const void *values, void *ghosts);
/* The halo of the merged nodes. Collective on neighbours.
     merged  in,out  the coarse node of each fine node, or -1; the entries of the ghosts are filled here
     ghosts  out     the number of coarse ghosts, which follow the `coarse_nodes` own ones */
PetscErrorCode DarcyHaloCoarsen(const DarcyHalo *fine, int fine_nodes, int coarse_nodes, int merged[],
                                DarcyHalo *coarse, int *ghosts);
PetscErrorCode DarcyHaloDestroy(DarcyHalo *halo);

/* The network of `scale` times an AIJ matrix; `scale` is chosen to suit single precision. Collective. */
PetscErrorCode DarcyGraphFromMatrix(Mat matrix, DarcyGraph *graph, DarcyHalo *halo, double *scale);
/* Room for a graph with at most `links` links. */
PetscErrorCode DarcyGraphAllocate(int nodes, int ghosts, size_t links, DarcyGraph *graph);
/* Gives every rank the whole of a small graph. `first` holds the first node of each rank, and the total. Collective. */
PetscErrorCode DarcyGraphReplicate(const DarcyGraph *graph, const DarcyHalo *halo, const int first[],
                                   DarcyGraph *whole);
PetscErrorCode DarcyGraphDestroy(DarcyGraph *graph);

/* Merges well-coupled nodes in pairs, `passes` times over, and replaces the graph by the coarse one. Each pass frees
   the graph before it, whose memory serves the next. Collective on neighbours.
     quality  in   the largest ratio of a pair's mass to its coupling; larger coarsens faster and converges slower
     merged   out  the coarse node of each node and ghost, or -1 for one that smoothing alone resolves */
PetscErrorCode DarcyGraphCoarsen(DarcyGraph *graph, const DarcyHalo *fine_halo, int passes, float quality, int merged[],
                                 DarcyHalo *coarse_halo);

#endif

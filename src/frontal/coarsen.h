/* Weighted graphs for the search for separators, and their coarsening. Nothing is collective. */
#ifndef ARAS_FRONTAL_COARSEN_H
#define ARAS_FRONTAL_COARSEN_H

#include "base/compat.h"

/* It is symmetric and has no loops. A vertex weighs as many rows as it stands for. Dissection makes many of these,
   so unlike an ArasCsr it lies in one allocation. */
typedef struct {
  PetscInt  count;
  PetscInt *weight, *start, *neighbour;
  PetscInt *strength; /* how many edges each stands for; NULL if one */
} FrontalWeightedGraph;

/* The side of a vertex is 0, 1 or this. */
enum { FRONTAL_SEPARATOR = 2 };
typedef unsigned char FrontalPlace;

/* Makes room for so many ends of edges, and sets start[0] to 0. */
PetscErrorCode FrontalWeightedGraphCreate(PetscInt count, size_t edges, PetscBool strengths,
                                          FrontalWeightedGraph *graph);
PetscErrorCode FrontalWeightedGraphDestroy(FrontalWeightedGraph *graph);

/* Joins strongly coupled vertices in small clusters.
     heaviest  in   a bound on the weight of a cluster of several vertices
     seed      in   varies the clusters
     cluster   out  the coarse vertex of each fine one */
PetscErrorCode FrontalCoarsen(const FrontalWeightedGraph *fine, PetscInt heaviest, uint32_t seed, PetscInt cluster[],
                              FrontalWeightedGraph *coarse);

/* A number that looks random, and is the same in every run. */
static inline uint32_t FrontalScramble(uint32_t key)
{
  key = (key + 1) * 0x9E3779B1U;
  key = (key ^ (key >> 15U)) * 0x85EBCA6BU;
  return key ^ (key >> 13U);
}

#endif

/* The rows of the interiors and of the interface. Rows are those of the decomposition's inner layout; the interior and
   the interface each number their own from 0, in the same order. */
#ifndef ARAS_SCHUR_REGIONS_H
#define ARAS_SCHUR_REGIONS_H

#include "ras/decomposition.h"

/* A subdomain with all the interface that it shares. The first rank of its group holds it. */
typedef struct {
  IS       rows;          /* the interior, then the interface */
  PetscInt interior_size; /* where the interface starts in `rows` */
  IS       shared, owned; /* its interface, and the part that it owns, in the interface's numbers */
  IS       outer_shared;  /* its interface in the caller's rows */
} ArasSchurRegion;

typedef struct {
  IS               interior, interface; /* this rank's rows */
  PetscInt         interface_size;      /* over all ranks */
  PetscInt         part_count;
  IS              *interiors; /* of each local part, in the interior's numbers */
  PetscInt         count;
  ArasSchurRegion *regions;
} ArasSchurRegions;

/* Collective. The decomposition has no overlap, and `inner` is AIJ. */
PetscErrorCode ArasSchurRegionsCreate(ArasDecomposition decomposition, Mat inner, PetscInt block_size,
                                      ArasSchurRegions *regions);
PetscErrorCode ArasSchurRegionsDestroy(ArasSchurRegions *regions);

#endif

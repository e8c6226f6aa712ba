/* The artificial boundaries of the subdomains, and a colouring that keeps neighbours apart. */
#ifndef ARAS_RAS_INTERFACE_H
#define ARAS_RAS_INTERFACE_H

#include "ras/decomposition.h"
#include "ras/overlap.h"

/* A subdomain's boundary is the columns of its rows that lie outside it. The interface is the union of the boundaries.
   Each rank describes the part that lies in its own inner rows. */
typedef struct {
  PetscInt  count, *rows; /* the local inner rows of the interface, rising */
  PetscInt  global_count;
  ArasPairs boundaries; /* each subdomain with each local inner row of its boundary, in no order */
} ArasInterface;

/* Collective. `matrix` is AIJ or BAIJ, in the outer layout. */
PetscErrorCode ArasInterfaceCreate(ArasDecomposition decomposition, Mat matrix, ArasInterface *interface);
PetscErrorCode ArasInterfaceDestroy(ArasInterface *interface);

/* Colours the subdomains greedily, in their order, so that none meets another of its colour or that one's boundary.
   Slabs come out red and black. Collective.
     colour  out  for every subdomain, on every rank */
PetscErrorCode ArasColourSubdomains(ArasDecomposition decomposition, Mat matrix, PetscInt colour[], PetscInt *colours);

#endif

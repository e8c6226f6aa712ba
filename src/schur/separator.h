/* The interface between subdomains that do not overlap, and the subdomains that share each part of it. */
#ifndef ARAS_SCHUR_SEPARATOR_H
#define ARAS_SCHUR_SEPARATOR_H

#include "ras/overlap.h"

/* Finds rows without which no two subdomains are coupled. Each is shared by the subdomains whose interiors are nearest
   to it, so a box has all its faces, edges and corners. Collective.
     matrix        in   AIJ; each rank has whole nodes of `block_size` rows, and each node has one owner
     owner         in   the subdomain of each local row
     on_interface  out  for each local row
     sharers       out  each local row of the interface with each subdomain, its owner aside, that shares it */
PetscErrorCode ArasSchurSeparate(Mat matrix, PetscInt block_size, const PetscInt owner[], PetscBool on_interface[],
                                 ArasPairs *sharers);

#endif

/* Which subdomains hold each row, kept by the rank that holds the row, and its growth through the matrix graph. */
#ifndef ARAS_RAS_OVERLAP_H
#define ARAS_RAS_OVERLAP_H

#include "base/list.h"
#include <petsc/private/hashsetij.h>
#include <petscmat.h>

/* A list of pairs of a subdomain and a row. */
typedef struct {
  ArasList subdomains, rows;
} ArasPairs;

typedef struct {
  PetscLayout     layout;
  const PetscInt *owner;    /* the subdomain that owns each local row; the caller keeps the array */
  ArasPairs       extra;    /* the other subdomains that hold a row, with global rows, in the order of entry */
  PetscHSetIJ     known;    /* the same as a set */
  PetscInt        expanded; /* how many extra pairs have had their neighbours added; -1 before the first layer */
} ArasOverlap;

PetscErrorCode ArasPairsAppend(ArasPairs *pairs, PetscInt subdomain, PetscInt row);
PetscErrorCode ArasPairsFree(ArasPairs *pairs);

/* Starts from the partition alone. Not collective. */
PetscErrorCode ArasOverlapCreate(PetscLayout layout, const PetscInt owner[], ArasOverlap *overlap);
PetscErrorCode ArasOverlapDestroy(ArasOverlap *overlap);

/* Adds global rows, of any rank, to subdomains. Collective. */
PetscErrorCode ArasOverlapAdd(ArasOverlap *overlap, const ArasPairs *pairs);

/* Adds to each subdomain the columns of its rows, each with the rest of its node of `block_size` rows. The matrix is
   AIJ or BAIJ. A dense row, such as that of a Lagrange multiplier, adds only the column of its largest entry, and joins
   no subdomain but its owner. Collective. */
PetscErrorCode ArasOverlapGrow(ArasOverlap *overlap, Mat matrix, PetscInt block_size);

#endif

/* Overlapping subdomains, and the ranks that work on them.

   Either each rank has some subdomains to itself, or each is in a group that shares one. What a rank holds of a
   subdomain is its *local part*. Vectors come in the caller's layout, the *outer* one. In the *inner* layout each rank
   holds the rows that its parts own; where that is already so, the two are the same and nothing is moved. */
#ifndef ARAS_RAS_DECOMPOSITION_H
#define ARAS_RAS_DECOMPOSITION_H

#include "base/compat.h"
#include <petscmat.h>

typedef struct {
  PetscInt  subdomain;
  IS        rows;        /* global outer rows, on the group's communicator, in the order of the subdomain's matrix */
  PetscInt  size;        /* how many this rank holds */
  PetscInt  offset;      /* the rows in this rank's earlier parts */
  PetscInt  owned_count; /* how many of them the subdomain owns */
  PetscInt *owned;       /* the place of each owned row in `rows` */
} ArasLocalPart;

/* Read its fields freely; only this module writes them. */
typedef struct ArasDecomposition_ {
  MPI_Comm       comm, group;
  PetscMPIInt    group_size;
  PetscBool      whole;      /* see ArasDecompositionCreateWhole() */
  PetscInt       subdomains; /* over all ranks; numbered from 0 */
  PetscInt       part_count;
  ArasLocalPart *parts;
  PetscInt       overlapped; /* the rows in this rank's parts, overlap included */
  PetscInt      *inner_rows; /* the global inner row of each of those, part after part */
  PetscLayout    outer, inner;
  IS             outer_rows;   /* the global outer row of each local inner row */
  PetscSF        from_outer;   /* roots are outer rows and leaves inner ones; NULL if the layouts are the same */
  Mat            inner_matrix; /* see ArasDecompositionInnerMatrix() */
  PetscBool      inner_matrix_is_current;
} * ArasDecomposition;

/* Grows the overlap round a partition and hands the subdomains to ranks: in runs if there are at least as many
   subdomains as ranks, else to groups sized by their rows. A subdomain's rows are in rising order. Collective.
     matrix      in  AIJ or BAIJ
     owner       in  the subdomain of each of this rank's rows
     overlap     in  layers of the matrix graph
     block_size  in  the overlap and the cuts within a group take whole nodes of this many rows */
PetscErrorCode ArasDecompositionCreate(Mat matrix, PetscInt subdomains, const PetscInt owner[], PetscInt overlap,
                                       PetscInt block_size, ArasDecomposition *decomposition);

/* Takes subdomains as the caller gives them, and checks them. Collective.
     subdomain  in  -1 if this rank has `count` subdomains to itself; else its group's, and then `count` is 1
     rows       in  this rank's rows of each subdomain, overlap included, in the order wanted
     owned      in  the subset of each that the subdomain owns */
PetscErrorCode ArasDecompositionCreateFromParts(Mat matrix, PetscInt subdomain, PetscInt count, const IS rows[],
                                                const IS owned[], ArasDecomposition *decomposition);

/* One subdomain on the group of all ranks, in the caller's layout. It lists no rows, so it serves Schwarz applications
   and nothing that is built on an interface or on patches. Collective. */
PetscErrorCode ArasDecompositionCreateWhole(Mat matrix, ArasDecomposition *decomposition);

PetscErrorCode ArasDecompositionDestroy(ArasDecomposition *decomposition);

/* A new vector in the inner layout. Collective. */
PetscErrorCode ArasDecompositionCreateVector(ArasDecomposition decomposition, Vec *inner);

/* Copy a vector between the layouts. Collective. */
PetscErrorCode ArasDecompositionToInner(ArasDecomposition decomposition, Vec outer, Vec inner);
PetscErrorCode ArasDecompositionToOuter(ArasDecomposition decomposition, Vec inner, Vec outer);

/* Copies one index per local row from the outer layout to the inner one. Collective. */
PetscErrorCode ArasDecompositionIndicesToInner(ArasDecomposition decomposition, const PetscInt outer[],
                                               PetscInt inner[]);

/* The subdomain that owns each local inner row. Not collective. */
PetscErrorCode ArasDecompositionOwners(ArasDecomposition decomposition, PetscInt owner[]);

/* The matrix in the inner layout, made on first need and kept here. Collective. */
PetscErrorCode ArasDecompositionInnerMatrix(ArasDecomposition decomposition, Mat matrix, Mat *inner);

/* Tells that the matrix has new values in the same pattern. Not collective. */
PetscErrorCode ArasDecompositionValuesChanged(ArasDecomposition decomposition);

/* The local inner row of a part's k-th owned row. */
static inline PetscInt ArasOwnedInnerRow(ArasDecomposition decomposition, const ArasLocalPart *part, PetscInt k)
{
  return decomposition->inner_rows[part->offset + part->owned[k]] - decomposition->inner->rstart;
}

#endif

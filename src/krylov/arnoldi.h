/* One Arnoldi relation with recycled vectors, and its least-squares problem.

   With B the preconditioned operator,

       B [Y K] = V G,    V^H V = I,    G = Q R.

   The first columns of the basis V are C = B Y, the images of the recycled vectors Y. The search vectors K are the
   next columns of V, or combinations of them. The last columns of V are pending: B has not been applied to them yet.
   The flexible form also keeps Z = M^-1 [Y K], for which A Z = V G holds however M changes.

   Functions that take an array of relations advance them side by side, with shared reductions. Those are collective,
   and the others are not. */
#ifndef ARAS_KRYLOV_ARNOLDI_H
#define ARAS_KRYLOV_ARNOLDI_H

#include "dense/tall.h"
#include "krylov/operator.h"

/* The loss of orthogonality that the basis may suffer, by a pessimistic estimate. */
#define ARAS_ORTHOGONALITY 3e-9

/* The room that a relation has. */
typedef struct {
  PetscInt dimension; /* search vectors, the recycled ones included */
  PetscInt width;     /* right-hand sides */
  PetscInt recycled;
  PetscInt run; /* vectors of a Newton basis made at once; 0 if the search vectors are columns of V */
} ArasArnoldiRoom;

/* New vectors W, which lie just past the basis, on their way into it:  W as it was = V coefficients + W mixing. */
typedef struct {
  PetscInt     count, rank; /* columns of W as it was, and as it is */
  PetscInt     first;       /* the next pass projects on the columns of V from this one */
  PetscInt     passes;
  PetscBool    open, finite;
  PetscScalar *coefficients, *mixing;
} ArasCandidates;

typedef struct {
  ArasOperator   *op;
  ArasArnoldiRoom room;
  PetscInt        stride;                             /* of every small matrix */
  PetscInt        recycled;                           /* columns of Y */
  PetscInt        columns;                            /* of G */
  PetscInt        size;                               /* columns of V, and rows of G */
  PetscInt        sides;                              /* right-hand sides in this cycle */
  PetscInt        latest;                             /* columns that the latest step added to G */
  PetscScalar    *basis, *preimages, *preconditioned; /* V, Y, and Z or NULL */
  PetscScalar    *q, *r;
  PetscScalar    *rhs;         /* Q^H V^H times the residuals that started the cycle */
  PetscScalar    *coordinates; /* K = V coordinates, in the columns past `recycled`; or NULL */
  ArasCandidates  candidates;
  PetscReal       loss;  /* of orthogonality */
  PetscBool       stale; /* B has changed since C was made */
} ArasArnoldi;

/* Entry (i, j) of a small matrix of the relation. */
static inline PetscScalar *ArasSmall(const ArasArnoldi *a, PetscScalar matrix[], PetscInt i, PetscInt j)
{
  return matrix + i + (size_t)j * a->stride;
}

static inline PetscScalar *ArasBasisColumn(const ArasArnoldi *a, PetscInt j)
{
  return ArasColumn(a->op, a->basis, j);
}

/* ---- arnoldi.c ---- */

/* Makes a relation with as many of the recycled vectors of `parent`, which may be NULL, as fit. */
PetscErrorCode ArasArnoldiCreate(ArasOperator *op, ArasArnoldiRoom room, const ArasArnoldi *parent,
                                 ArasArnoldi **result);
PetscErrorCode ArasArnoldiDestroy(ArasArnoldi **a);

/* Drops all but the first `recycled` recycled vectors and their images. */
void ArasArnoldiTruncate(ArasArnoldi *a, PetscInt recycled);

/* Starts a cycle from orthogonalised candidates, which were the residuals divided by their `norms`. */
PetscErrorCode ArasArnoldiStart(ArasArnoldi *a, const PetscReal norms[]);

/* Adds `count` columns to G, and the `gained` vectors past the basis to V. `g` has the stride of the relation. If the
   columns depend on the earlier ones, `accepted` is false and nothing changes. */
PetscErrorCode ArasArnoldiAppend(ArasArnoldi *a, PetscInt count, PetscInt gained, const PetscScalar g[],
                                 PetscBool *accepted);

/* The norm that the residual of a right-hand side has at the minimum. */
PetscReal ArasArnoldiResidual(const ArasArnoldi *a, PetscInt side);

/* Turns the pending vectors so that the first `count` of them span what is worth a step: the directions in which the
   residuals, each times its weight, exceed the threshold.
   Robbe and Sadkane, "Exact and inexact breakdowns in the block GMRES method", 2006. */
PetscErrorCode ArasArnoldiSelect(ArasArnoldi *a, const PetscReal weights[], PetscReal threshold, PetscInt *count);

/* x = x + K y, where `y` has `count` columns and a row for each column of G past the recycled ones. */
PetscErrorCode ArasArnoldiAddSearch(const ArasArnoldi *a, PetscInt count, const PetscScalar y[], PetscInt ldy,
                                    PetscScalar x[]);

/* The minimisers of `count` right-hand sides from `first` on: Z y in the flexible form, else [Y K] y. */
PetscErrorCode ArasArnoldiCorrection(const ArasArnoldi *a, PetscInt first, PetscInt count, PetscScalar x[]);

/* ---- orthogonalize.c ---- */

/* A reduction that relations share. One whose size is 0 takes no part. */
typedef struct {
  PetscInt (*size)(const ArasArnoldi *a);
  PetscErrorCode (*contribute)(ArasArnoldi *a, PetscScalar sums[]);
  PetscErrorCode (*receive)(ArasArnoldi *a, PetscScalar sums[], const void *context);
} ArasSharedReduction;

/* `made`, which may be NULL, tells whether any relation took part. */
PetscErrorCode ArasArnoldiReduce(PetscInt count, ArasArnoldi *const relations[], const ArasSharedReduction *reduction,
                                 const void *context, PetscBool *made);

/* Declares the `count` vectors past the basis to be candidates. They lie mostly along its columns from `first` on. */
PetscErrorCode ArasCandidatesOpen(ArasArnoldi *a, PetscInt count, PetscInt first);

/* Makes the open candidates orthonormal to the basis and to each other, and drops those that depend on the rest. The
   mixing ends under the coefficients, which then express the candidates in the longer basis. */
PetscErrorCode ArasCandidatesOrthogonalize(PetscInt count, ArasArnoldi *const relations[]);

/* ---- recycle.c ---- */

typedef struct {
  PetscInt  wanted;   /* a conjugate pair may make it one more or less */
  PetscBool harmonic; /* compute V^H Y, rather than take each column of Y to be parallel to its image */
} ArasRefresh;

/* Replaces the recycled vectors by the approximate eigenvectors of B, in the search space of the latest cycle, whose
   eigenvalues are nearest 0. It makes no product, and leaves nothing else in the relation. */
PetscErrorCode ArasRecycledRefresh(PetscInt count, ArasArnoldi *const relations[], ArasRefresh refresh);

/* Remakes the images of the recycled vectors where they are stale. */
PetscErrorCode ArasRecycledRebuild(PetscInt count, ArasArnoldi *const relations[]);

#endif

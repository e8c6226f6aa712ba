/* The test side of the coarse correction Q = Z (Z^H T A Z)^-1 Z^H T. With row and column scales R and C that
   equilibrate A, and signs S that make it as positive as they can,
     Galerkin       T = S R C^-1, the Galerkin projection of the equilibrated system; T = I if A is Hermitian
     least squares  T = A^H R^2, which minimises the equilibrated residual whatever A is, but squares its condition
   All functions are collective. */
#ifndef ARAS_COARSE_PROJECTION_H
#define ARAS_COARSE_PROJECTION_H

#include "coarse/couplings.h"

/* Start it as {0}. */
typedef struct {
  Mat       matrix; /* A, or its transpose if `flipped` */
  PetscBool flipped, hermitian, least_squares;
  Vec       row_scales, column_scales;
  Vec       weights; /* the diagonal part of T, or NULL */
  Vec       work;
} ArasProjection;

/* Makes the Galerkin projection of an AIJ or BAIJ matrix, or the least-squares one of it or of its transpose. */
PetscErrorCode ArasProjectionSet(ArasProjection *projection, Mat matrix, PetscBool least_squares, PetscBool flipped);
PetscErrorCode ArasProjectionReset(ArasProjection *projection);

/* Cuts T A along the patches. */
PetscErrorCode ArasProjectionCouplings(const ArasProjection *projection, const ArasPatches *patches,
                                       ArasCouplings *couplings);

/* The stack of T r; or, for the transpose of Q, that of the conjugate of r. */
PetscErrorCode ArasProjectionEnter(const ArasProjection *projection, const ArasPatches *patches, PetscBool transpose,
                                   Vec r, PetscScalar stack[]);

/* x = the stack; or, for the transpose of Q, the conjugate of T^H times it. */
PetscErrorCode ArasProjectionLeave(const ArasProjection *projection, const ArasPatches *patches, PetscBool transpose,
                                   const PetscScalar stack[], Vec x);

/* The stack that ArasProjectionLeave() takes to x. There is none for the transpose of least squares. */
PetscErrorCode ArasProjectionPreimage(const ArasProjection *projection, const ArasPatches *patches, PetscBool transpose,
                                      Vec x, PetscScalar stack[]);

/* |R s| / |R r|, or with C for residuals of the transposed system. */
PetscErrorCode ArasProjectionNormRatio(const ArasProjection *projection, PetscBool transpose, Vec s, Vec r,
                                       PetscReal *ratio);

#endif

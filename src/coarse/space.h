/* The adaptive space: a one-level method M between two coarse corrections, in a basis made of the pieces of M's own
   corrections. With Q the coarse correction, one application to r is

       x = Q r;   z = M (r - A x);   [learn the pieces of z];   x = x + z;   x = x + Q (r - A x)

   While it learns it changes, and needs a flexible outer method. Frozen, it is linear and has a transpose.
   It knows nothing of Schwarz: any one-level method on an assembled matrix will do. Functions are collective unless
   they say otherwise. */
#ifndef ARAS_COARSE_SPACE_H
#define ARAS_COARSE_SPACE_H

#include "coarse/correction.h"

enum { ARAS_SPACE_LIMIT = 96, ARAS_SPACE_DENSE_LIMIT = 3072 };

/* z[j] = M r[j], or M^T r[j]. */
typedef PetscErrorCode ArasOneLevel(void *context, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[]);

/* s = r - A x, or with A^T, for the present values of the matrix. */
typedef PetscErrorCode ArasResidual(void *context, PetscBool transpose, Vec r, Vec x, Vec s);

typedef struct {
  ArasCorrectionSettings correction;
  ArasOneLevel          *one_level;
  ArasResidual          *residual; /* NULL to use the matrix of ArasSpaceSetMatrix() */
  void                  *context;
  PetscInt               limit;   /* vectors per patch */
  PetscInt               refresh; /* new vectors between updates of the coarse factors; under 1 to have it chosen */
  PetscBool              guard;   /* turn to least squares if the Galerkin projection does harm */
} ArasSpaceSettings;

typedef struct ArasSpace_ *ArasSpace;

/* Not collective. */
PetscErrorCode ArasSpaceCreate(const ArasPatchPlan *plan, const ArasSpaceSettings *settings, ArasSpace *space);
PetscErrorCode ArasSpaceDestroy(ArasSpace *space);

/* Takes an AIJ or BAIJ matrix in the layout of the patches, or its new values. The basis is kept. */
PetscErrorCode ArasSpaceSetMatrix(ArasSpace space, Mat matrix);

/* Keeps the coarse matrix although the values have changed. Nothing more can be learned until the next
   ArasSpaceSetMatrix() and ArasSpaceResize(). Not collective. */
void ArasSpaceLag(ArasSpace space);

/* Keeps the `keep` most used vectors of each patch, and lets it grow to `limit`. */
PetscErrorCode ArasSpaceResize(ArasSpace space, PetscInt keep, PetscInt limit);

/* Adds the pieces of a vector that is known to matter, if there is room. The space has its matrix. */
PetscErrorCode ArasSpaceSeed(ArasSpace space, Vec vector);

/* The vectors in each patch; 0 if the space is NULL. Not collective. */
PetscInt ArasSpaceDepth(ArasSpace space);

/* Starts to learn, as for a new solve, or freezes. Not collective, but the same on all ranks. */
PetscErrorCode ArasSpaceSetLearning(ArasSpace space, PetscBool learning);

/* Whether learning from another solve would change anything. Not collective. */
PetscBool ArasSpaceHasRoom(ArasSpace space);

/* One application to `count` vectors, or its transpose. */
PetscErrorCode ArasSpaceApply(ArasSpace space, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[]);

/* One step of the iteration x += increment, for the residual r of x. Each step leaves a residual that is orthogonal to
   the basis, so after the first the next needs no first correction. While the space learns, x is the Galerkin solution
   in it, and no Krylov method could add to that. */
PetscErrorCode ArasSpaceStep(ArasSpace space, PetscBool transpose, PetscBool first, Vec r, Vec increment);

/* The dimension of the coarse space. Not collective. */
PetscInt ArasSpaceSize(ArasSpace space);

PetscErrorCode ArasSpaceView(ArasSpace space, PetscViewer viewer);

/* A NULL space is described as an empty one. */
PetscErrorCode ArasSpaceDescribe(ArasSpace space, const ArasRecorder *recorder);

#endif

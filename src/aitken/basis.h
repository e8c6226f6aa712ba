/* Aitken's acceleration of a linear process, in a basis U of its interface.

   After a step whose trace is z, the limit on the interface lies a further C z ahead, where
       C = U ((I - P_U)^-1 - I) U^H,   P_U = U^H P U.
   What lies outside the basis stays as the step left it. Functions are collective unless they say otherwise.

   Dufaud, "Contribution to the development of Aitken Restricted Additive Schwarz preconditioning and application to
   linear systems arising from automatic differentiation of compressible Navier-Stokes solution with respect to the
   simulation's parameters", 2011. The algorithms that the bases cite are numbered as there. */
#ifndef ARAS_AITKEN_BASIS_H
#define ARAS_AITKEN_BASIS_H

#include "aitken/process.h"
#include "aitken/transfer.h"

/* Every interface basis. The file basis_NAME.c defines aras_NAME_basis. */
#define ARAS_BASES(X)                                                                                                  \
  X(svd)                                                                                                               \
  X(svd_inverse)                                                                                                       \
  X(random)                                                                                                            \
  X(fourier)                                                                                                           \
  X(eigen)                                                                                                             \
  X(full)

typedef struct ArasBasis_ *ArasBasis;

/* What a basis that is never stored provides in place of its vectors. */
typedef struct {
  /* Finds P_U again, for new values of the matrix. */
  PetscErrorCode (*refresh)(ArasBasis basis);
  /* trace = C trace, or C^H trace. */
  PetscErrorCode (*correct)(ArasBasis basis, PetscBool adjoint, PetscScalar trace[]);
  /* As ArasBasisSampleCount() and ArasBasisSample(). */
  PetscInt (*sample_count)(ArasBasis basis);
  PetscErrorCode (*sample)(ArasBasis basis, PetscInt j, PetscScalar trace[]);
  /* Frees `data`, which may be NULL or half made. */
  PetscErrorCode (*clear)(ArasBasis basis);
} ArasImplicitBasis;

typedef struct {
  const char *name;
  /* Adds vectors by ArasBasisAppend(). It may sweep the iteration, and stop if that converges. */
  PetscErrorCode (*grow)(ArasBasis basis, ArasIteration *iteration);
  /* The rest is optional. */
  KSPAitkenRenewal renewal; /* what the solver does between cycles, unless told; else it keeps the basis */
  PetscBool        on_grid; /* it needs slabs of a structured grid */
  PetscErrorCode (*check)(ArasBasis basis); /* refuses a problem at set-up */
  PetscErrorCode (*describe)(ArasBasis basis, const ArasRecorder *recorder);
  const ArasImplicitBasis *implicit;
} ArasBasisType;

#define ARAS_DECLARE_BASIS(name) extern const ArasBasisType aras_##name##_basis;
ARAS_BASES(ARAS_DECLARE_BASIS)

struct ArasBasis_ {
  const ArasBasisType        *type;
  const ArasPublishedOptions *options;
  ArasProcess                 process;
  PetscInt                    rows;   /* the length of a trace on this rank */
  PetscInt                    wanted; /* the size that the user asks for; negative to have it chosen */
  PetscInt                    size;
  PetscScalar                *vectors, *images; /* U and P U */
  ArasTransfer                transfer;
  PetscBool                   built, outdated;
  PetscInt                    builds; /* calls of `grow` so far */
  PetscInt                    traces;
  PetscReal                  *singular_values; /* of those traces */
  void                       *data;            /* the type's own */
};

/* The basis of a name, or NULL. Not collective. */
const ArasBasisType *ArasBasisNamed(const char name[]);

/* The same, or an error that lists `other_names` and then those of the bases. Logically collective. */
PetscErrorCode ArasFindBasis(MPI_Comm comm, const char name[], const char other_names[], const ArasBasisType **type);

/* An empty basis for the process with this step. If it fails, the basis must still be destroyed. */
PetscErrorCode ArasBasisCreate(ArasMethod method, const ArasBasisType *type, ArasStep *step, PetscInt wanted,
                               ArasBasis *basis);
PetscErrorCode ArasBasisDestroy(ArasBasis *basis);

/* Builds or enlarges it with the help of an iteration, and makes C ready. */
PetscErrorCode ArasBasisGrow(ArasBasis basis, ArasIteration *iteration);

/* The same from nothing. If the iteration converges before there is a new basis, the old one stays. */
PetscErrorCode ArasBasisReplace(ArasBasis basis, ArasIteration *iteration);

/* Makes C ready. A basis that was never built is built from `b`, which is as for ArasIterationStart(); one that is
   `outdated` keeps its vectors and finds P_U again. */
PetscErrorCode ArasBasisEnsure(ArasBasis basis, Vec b);

/* traces = C traces, or C^T traces. */
PetscErrorCode ArasBasisCorrect(ArasBasis basis, PetscBool transpose, PetscInt count, PetscScalar traces[]);

/* Traces that stand for the basis when they are cut along the subdomains, the most important first: how many there
   are, which is not collective, and the j-th. */
PetscInt       ArasBasisSampleCount(ArasBasis basis);
PetscErrorCode ArasBasisSample(ArasBasis basis, PetscInt j, PetscScalar trace[]);

/* ---- For the bases ---- */

/* How many vectors to add: as the user wants, or else `usual`, and no more than there is room for. Not collective. */
PetscInt ArasBasisQuota(ArasBasis basis, PetscInt usual);

/* Adds what is new in `count` traces. Both arrays are destroyed.
     images  in  P times the traces; NULL to have them found, by an application for each new vector */
PetscErrorCode ArasBasisAppend(ArasBasis basis, PetscInt count, PetscScalar traces[], PetscScalar images[]);

/* The same for traces that are orthonormal, and orthogonal to the basis. */
PetscErrorCode ArasBasisAdopt(ArasBasis basis, PetscInt count, const PetscScalar traces[], const PetscScalar images[]);

/* Forms P_U from the vectors and their images. ArasBasisGrow() ends with this. */
PetscErrorCode ArasBasisProject(ArasBasis basis);

#endif

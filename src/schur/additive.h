/* The preconditioner of the interface system: additive Schwarz on the assembled local Schur complements,

       M = sum_i R_i^T (R_i S R_i^T)^-1 R_i,

   alone or inside the adaptive space. The space needs an assembled matrix that is exact. The dense form has S. The
   other forms have only A, so there the space is *lifted*: it surrounds the block factorisation of A with M for S^-1,
   and the interface part of its answer to [0; r] stands for S^-1 r. All functions are collective. */
#ifndef ARAS_SCHUR_ADDITIVE_H
#define ARAS_SCHUR_ADDITIVE_H

#include "coarse/space.h"
#include "schur/assemble.h"

typedef struct {
  PetscBool adaptive;
  PetscInt  vectors, patches; /* per patch, and per subdomain */
} ArasSchurCoarse;

/* Start it as {0}, and do not move it. */
typedef struct {
  const ArasSchurSystem *system;
  ArasDecomposition      decomposition; /* of the interface */
  ArasSchwarz            schwarz;
  Mat                   *locals; /* on their way to the solvers */
  ArasSchurWork          work;
  PetscInt               retries;  /* with less dropping, in this and earlier set-ups */
  PetscBool              unstable; /* even so */
  ArasSpace              space;
  PetscBool              lifted;
  Vec                    inner_r, inner_z; /* in the inner layout of the interface */
  Vec                    whole_r, whole_z, g, y;
} ArasSchurAdditive;

/* Builds it for the present values of a system that has an interface. A basis that was learned is kept.
     given       in      the parameters as the user left them
     parameters  in,out  as settled; they drop less afterwards if they made it unstable */
PetscErrorCode ArasSchurAdditiveSetUp(ArasSchurAdditive *additive, const ArasSchurSystem *system,
                                      const ArasSchurParameters *given, ArasSchurParameters *parameters,
                                      const ArasSchurCoarse *coarse);
PetscErrorCode ArasSchurAdditiveDestroy(ArasSchurAdditive *additive);

/* Lets the space learn, as for a new solve, or freezes it. Not collective, but the same on all ranks. */
PetscErrorCode ArasSchurAdditiveSetLearning(ArasSchurAdditive *additive, PetscBool learning);

/* z approximates S^-1 r, or S^-T r. */
PetscErrorCode ArasSchurAdditiveApply(ArasSchurAdditive *additive, PetscBool transpose, Vec r, Vec z);

#endif

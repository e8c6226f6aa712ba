/* Runs of a Newton basis: vectors that are made with no reduction between them, and orthogonalised together.

       scale k[i+1] = (B - shift[i]) k[i] + coupling[i] k[i-1]

   The shifts are Ritz values in Leja order. With real scalars a conjugate pair takes two steps with its real part,
   and the second has a coupling. Bai, Hu and Reichel, "A Newton basis GMRES implementation", 1994. */
#ifndef ARAS_KRYLOV_NEWTON_H
#define ARAS_KRYLOV_NEWTON_H

#include "krylov/arnoldi.h"

typedef struct {
  PetscInt     count; /* a longer run repeats them; with none, the basis is monomial */
  PetscScalar *shifts;
  PetscReal   *couplings;
  PetscReal    scale;
} ArasShifts;

/* What became of a run. */
typedef struct {
  PetscInt  length;    /* the vectors that were kept: at least 1 */
  PetscBool lost_rank; /* it was cut short for its own condition */
  /* How long a run could be at this growth of the condition: by itself, and as the next in this cycle. */
  PetscReal reach, reach_in_cycle;
} ArasNewtonOutcome;

/* Takes the shifts from the Ritz values of the steps that the relation has made. Not collective. */
PetscErrorCode ArasShiftsLearn(ArasShifts *shifts, const ArasArnoldi *a);

PetscErrorCode ArasShiftsReset(ArasShifts *shifts);

/* Makes `length` Newton vectors from the pending one, and orthogonalises those that come before the basis loses rank.
   They are then the candidates of the relation. Collective; two or three reductions. */
PetscErrorCode ArasNewtonRun(ArasArnoldi *a, const ArasShifts *shifts, PetscInt length, ArasNewtonOutcome *run);

/* Adds step `step` of the latest run to the relation, after the earlier ones. Not collective. */
PetscErrorCode ArasNewtonAppend(ArasArnoldi *a, const ArasShifts *shifts, PetscInt step, PetscBool *accepted);

#endif

/* The iteration round a preconditioner: what it allows, and a net under its convergence test.

   A Krylov method tests a residual that it updates by a recurrence, which can part from b - A x. Every PC of aras
   therefore calls ArasOuterBegin() from its presolve operation. When the method then claims convergence, the true
   residual is formed, and the solve goes on or reports divergence if the claim was false. */
#ifndef ARAS_BASE_OUTER_H
#define ARAS_BASE_OUTER_H

#include "base/compat.h"
#include <petscksp.h>

/* A PC keeps one. Start it as {0}. */
typedef struct {
  PetscObjectId ksp;       /* the method that the other fields describe */
  PetscBool     nested;    /* the method is a part of another solver, of which PETSc lets us know nothing */
  PetscBool     may_vary;  /* the preconditioner may change from one application to the next, or be nonlinear */
  PetscBool     symmetric; /* the method needs a symmetric preconditioner. A nested PC should keep whatever symmetry
                              its matrix has even without this, since CG or MINRES may stand further out */
  PetscBool fussy;         /* MINRES or SYMMLQ is at work, or may stand further out. They stall at the rounding error of
                              a preconditioner, so single precision gives them no more than seven digits */
  PetscBool alone;         /* KSPPREONLY with nothing round it: one application is taken for the solution */
} ArasOuter;

/* Describes the method that is about to solve, and puts the net under that one solve. Collective.
     outer  in,out  may be NULL for a PC that is always a fixed linear operator */
PetscErrorCode ArasOuterBegin(KSP ksp, ArasOuter *outer);

/* A presolve operation for a PC that needs only the net. Collective. */
PetscErrorCode ArasOuterPreSolve(PC pc, KSP ksp, Vec b, Vec x);

/* Whether the method as such allows a preconditioner that changes. Not collective. */
PetscErrorCode ArasKSPIsFlexible(KSP ksp, PetscBool *flexible);

#endif

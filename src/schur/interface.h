/* The Krylov solve S y = g on the interface between subdomains, for the PCs schur and vbarms.

   An inner iteration is a linear operator only as far as it converges. So, unless the user has given it tolerances, it
   follows the outer method: it beats the outer tolerance a hundredfold where the preconditioner must be fixed, and
   does only what is still needed under a flexible method. Functions are collective unless they say otherwise. */
#ifndef ARAS_SCHUR_INTERFACE_H
#define ARAS_SCHUR_INTERFACE_H

#include "base/outer.h"

/* y = B x, or B^T x. */
typedef PetscErrorCode ArasInterfaceMap(void *context, PetscBool transpose, Vec x, Vec y);

typedef struct {
  const char       *prefix;                  /* of its options, after that of the PC */
  ArasInterfaceMap *multiply, *precondition; /* the second may be NULL */
  PetscErrorCode (*prepare)(void *context);  /* runs before each solve, once the tolerances are set; may be NULL */
  PetscInt rough_steps; /* if not 0, a flexible outer method gets only so many steps, or a gain of a hundred */
} ArasInterfaceMethod;

/* Set the first three fields and zero the others. It must not move. */
typedef struct {
  const ArasInterfaceMethod *method;
  PC                         parent;
  void                      *context;
  KSP                        ksp;
  PetscBool                  configured; /* whether it has read its options */
  Mat                        complement; /* S, as a shell */
  Vec                        g, y;
  ArasOuter                  outer;
  KSP                        followed;       /* the outer method, while it solves to a tolerance that means something */
  PetscReal                  first_residual; /* of that method */
  PetscInt64                 solves, iterations, unconverged;
} ArasInterfaceSolver;

/* The KSP, which is made on first need. */
PetscErrorCode ArasInterfaceSolverGetKSP(ArasInterfaceSolver *solver, KSP *ksp);

/* Takes note of new values of S, of which this rank has so many rows. Their number holds until a reset. */
PetscErrorCode ArasInterfaceSolverSetUp(ArasInterfaceSolver *solver, PetscInt rows);
PetscErrorCode ArasInterfaceSolverReset(ArasInterfaceSolver *solver);
PetscErrorCode ArasInterfaceSolverDestroy(ArasInterfaceSolver *solver);

/* For the PC's presolve and postsolve. The second is not collective. */
PetscErrorCode ArasInterfaceSolverBegin(ArasInterfaceSolver *solver, KSP outer);
void           ArasInterfaceSolverEnd(ArasInterfaceSolver *solver);

/* Solves from the field `g` to the field `y`.
     reference  in   the vector against whose norm the residual is measured
     failed     out  whether y is of no use to the outer method */
PetscErrorCode ArasInterfaceSolve(ArasInterfaceSolver *solver, PetscBool transpose, Vec reference, PetscBool *failed);

#endif

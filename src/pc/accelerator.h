/* What the PC aras puts round its Schwarz method. Each value of -pc_aras_basis names an accelerator. */
#ifndef ARAS_PC_ACCELERATOR_H
#define ARAS_PC_ACCELERATOR_H

#include "pc/state.h"

/* The operations keep what they need in `aras->state`. Vectors are in the inner layout, all is collective, and any
   operation but `apply` may be NULL. */
struct ArasAccelerator_ {
  /* Follows each set-up of `aras->method.schwarz`. The state is NULL at first, and is kept if only the values changed.
   */
  PetscErrorCode (*set_up)(ArasPC aras);
  /* Precedes each KSPSolve(); `b` and `x` are in the outer layout, and `x` holds a guess if the KSP says so. */
  PetscErrorCode (*begin_solve)(ArasPC aras, KSP ksp, Vec b, Vec x);
  /* Whether the solve that begins would teach it anything. It may make its plan for that solve. */
  PetscErrorCode (*wants_to_learn)(ArasPC aras, PetscBool *wants);
  /* Lets the following applications change the preconditioner, or forbids it. Each KSPSolve() ends by forbidding. */
  PetscErrorCode (*set_learning)(ArasPC aras, PetscBool learning);

  /* Before each application of a flexible solve, with the digits that it has gained and those that it still wants. */
  PetscErrorCode (*review)(ArasPC aras, PetscReal gained, PetscReal wanted);
  /* One accelerated step on `count` vectors, or its transpose. The PC makes ARAS2 out of two. */
  PetscErrorCode (*apply)(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[]);
  /* A basis that learns has an iteration of its own, x += increment, in which `r` is the residual of x. Its iterates
     need no Krylov method. `can_step`, which is not collective, is false once it has no more to learn. */
  PetscBool (*can_step)(ArasPC aras, PetscBool transpose);
  PetscErrorCode (*step)(ArasPC aras, PetscBool transpose, PetscBool first, Vec r, Vec increment);
  PetscBool learns_only_by_steps;
  /* The dimension of the coarse space. Not collective. */
  PetscInt (*size)(ArasPC aras);
  PetscErrorCode (*view)(ArasPC aras, PetscViewer viewer);
  PetscErrorCode (*describe)(ArasPC aras, const ArasRecorder *recorder);
  /* Frees the state, which may be NULL or half made. */
  PetscErrorCode (*reset)(ArasPC aras);
};

extern const ArasAccelerator aras_adaptive_accelerator, aras_interface_accelerator, aras_no_accelerator;

/* The accelerator for a basis's name, or an error that lists the names. Not collective. */
PetscErrorCode ArasFindAccelerator(MPI_Comm comm, const char name[], const ArasAccelerator **accelerator);

#endif

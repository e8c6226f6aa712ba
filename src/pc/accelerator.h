/* What the PC aras puts round its Schwarz method. Each value of -pc_aras_basis names an accelerator. */
#ifndef ARAS_PC_ACCELERATOR_H
#define ARAS_PC_ACCELERATOR_H

#include "pc/state.h"

/* The operations keep what they need in `aras->state`. Vectors are in the inner layout, all is collective, and any
   operation but `apply` may be NULL. */
struct ArasAccelerator_ {
  /* Follows each set-up of `aras->schwarz`. The state is NULL at first, and is kept if only the values changed. */
  PetscErrorCode (*set_up)(ArasPC aras);
  /* Precedes each KSPSolve(); `b` and `x` are in the outer layout, and `x` holds a guess if the KSP says so. */
  PetscErrorCode (*begin_solve)(ArasPC aras, KSP ksp, Vec b, Vec x);
  /* Lets the following applications change the preconditioner, or forbids it. Each KSPSolve() ends by forbidding. */
  PetscErrorCode (*set_learning)(ArasPC aras, PetscBool learning);
  /* One accelerated step on `count` vectors, or its transpose. The PC makes ARAS2 out of two. */
  PetscErrorCode (*apply)(ArasPC aras, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[]);
  /* The dimension of the coarse space. Not collective. */
  PetscInt (*size)(ArasPC aras);
  PetscErrorCode (*view)(ArasPC aras, PetscViewer viewer);
  PetscErrorCode (*describe)(ArasPC aras, const ArasRecorder *recorder);
  /* Frees the state, which may be NULL or half made. */
  PetscErrorCode (*reset)(ArasPC aras);
};

extern const ArasAccelerator aras_adaptive_accelerator;

/* The accelerator for a basis's name, or an error that lists the names. Not collective. */
PetscErrorCode ArasFindAccelerator(MPI_Comm comm, const char name[], const ArasAccelerator **accelerator);

#endif

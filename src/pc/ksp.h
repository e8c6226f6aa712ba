/* The state of the KSP aitken, shared by its options and its solve. */
#ifndef ARAS_PC_KSP_H
#define ARAS_PC_KSP_H

#include "aitken/basis.h"
#include "pc/least.h"

typedef struct {
  /* The options. */
  KSPAitkenRenewal     renewal;
  const ArasBasisType *second_type;
  PetscInt             second_size;

  /* What a solve holds while it runs. */
  ArasLeast     least;
  ArasBasis     second; /* the basis that accelerates ARAS2 */
  ArasIteration iteration;

  /* Totals since the KSP was made. */
  PetscInt cycles, sweeps;
} ArasAitken;

/* Collective. */
PetscErrorCode ArasAitkenSolve(KSP ksp);

#endif

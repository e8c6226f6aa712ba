/* The sweeps of one rank for one right-hand side. Nothing is collective. */
#ifndef ARAS_FRONTAL_SWEEP_H
#define ARAS_FRONTAL_SWEEP_H

#include "frontal/factors.h"

/* A run of panels, and the way through it. */
typedef struct {
  const FrontalMark *from, *to;
  PetscBool          backward, transpose;
} FrontalStretch;

/* They work in place in factors->work. */
void FrontalSweepDouble(const FrontalFactors *factors, FrontalStretch stretch);
void FrontalSweepSingle(const FrontalFactors *factors, FrontalStretch stretch);

#endif

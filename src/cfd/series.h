/* Truncated Taylor arithmetic: lane n of a number is the coefficient of t^n. The recurrences are those of Griewank and
   Walther, Evaluating Derivatives, 2008. */
#ifndef ARAS_CFD_SERIES_H
#define ARAS_CFD_SERIES_H

#include "cfd/lanes.h"

_Static_assert(CFD_LANES == 8, "Times() spells out the lanes");

/* The sum of a_n t^n b. */
ARAS_INLINE Number Times(Number a, Number b)
{
  const Number even = a[0] * b + a[2] * (Number){0, 0, b[0], b[1], b[2], b[3], b[4], b[5]} +
                      a[4] * (Number){0, 0, 0, 0, b[0], b[1], b[2], b[3]} +
                      a[6] * (Number){0, 0, 0, 0, 0, 0, b[0], b[1]};
  const Number odd = a[1] * b + a[3] * (Number){0, 0, b[0], b[1], b[2], b[3], b[4], b[5]} +
                     a[5] * (Number){0, 0, 0, 0, b[0], b[1], b[2], b[3]} +
                     a[7] * (Number){0, 0, 0, 0, 0, 0, b[0], b[1]};

  return even + (Number){0, odd[0], odd[1], odd[2], odd[3], odd[4], odd[5], odd[6]};
}

/* From a r = 1. This and the root are too long to inline, and so take no vectors: kernels pass those differently. */
static __attribute__((noinline)) void InvertLanes(const PetscReal a[restrict], PetscReal r[restrict])
{
  r[0] = 1 / a[0];
  for (int n = 1; n < CFD_LANES; n++) {
    PetscReal sum = 0;

    for (int k = 0; k < n; k++) sum += r[k] * a[n - k];
    r[n] = -r[0] * sum;
  }
}

/* From r r = a. */
static __attribute__((noinline)) void RootLanes(const PetscReal a[restrict], PetscReal r[restrict])
{
  r[0]                  = PetscSqrtReal(a[0]);
  const PetscReal scale = 0.5 / r[0];

  for (int n = 1; n < CFD_LANES; n++) {
    PetscReal rest = a[n];

    for (int k = 1; k < n; k++) rest -= r[k] * r[n - k];
    r[n] = scale * rest;
  }
}

ARAS_INLINE Number Inverse(Number a)
{
  Number r;

  InvertLanes((const PetscReal *)&a, (PetscReal *)&r);
  return r;
}

ARAS_INLINE Number Root(Number a)
{
  Number r;

  RootLanes((const PetscReal *)&a, (PetscReal *)&r);
  return r;
}

/* From s' = c a' and c' = -s a'. */
static void SineAndCosine(Number a, Number *sine, Number *cosine)
{
  Number s = Constant(PetscSinReal(a[0])), c = Constant(PetscCosReal(a[0]));

  for (int n = 1; n < CFD_LANES; n++) {
    for (int k = 1; k <= n; k++) {
      s[n] += k * a[k] * c[n - k] / n;
      c[n] -= k * a[k] * s[n - k] / n;
    }
  }
  *sine   = s;
  *cosine = c;
}

#endif

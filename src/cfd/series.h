/* Truncated Taylor arithmetic: lane n of a number is the coefficient of t^n. The recurrences are those of Griewank and
   Walther, Evaluating Derivatives, 2008. */
#ifndef ARAS_CFD_SERIES_H
#define ARAS_CFD_SERIES_H

#include "cfd/lanes.h"

static __attribute__((noinline)) Number Times(Number a, Number b)
{
  PetscReal padded[2 * CFD_LANES] = {0};
  Number    product               = Constant(0);

  *(Number *)&padded[CFD_LANES] = b;
  for (int n = 0; n < CFD_LANES; n++) product += a[n] * *(const Number *)&padded[CFD_LANES - n];
  return product;
}

/* From a r = 1. */
static __attribute__((noinline)) Number Inverse(Number a)
{
  Number r = Constant(1 / a[0]);

  for (int n = 1; n < CFD_LANES; n++)
    for (int k = 0; k < n; k++) r[n] -= r[0] * r[k] * a[n - k];
  return r;
}

/* From r r = a. */
static __attribute__((noinline)) Number Root(Number a)
{
  Number          r     = Constant(PetscSqrtReal(a[0]));
  const PetscReal scale = 0.5 / r[0];

  for (int n = 1; n < CFD_LANES; n++) {
    PetscReal rest = a[n];

    for (int k = 1; k < n; k++) rest -= r[k] * r[n - k];
    r[n] = scale * rest;
  }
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

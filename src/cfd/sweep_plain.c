/* The scheme in plain reals. */
#include "cfd/flow.h"

typedef PetscReal Number;

static Number Constant(PetscReal value)
{
  return value;
}

static Number Times(Number a, Number b)
{
  return a * b;
}

static Number Inverse(Number a)
{
  return 1 / a;
}

static Number Root(Number a)
{
  return PetscSqrtReal(a);
}

static void SineAndCosine(Number a, Number *sine, Number *cosine)
{
  *sine   = PetscSinReal(a);
  *cosine = PetscCosReal(a);
}

#include "cfd/scheme.h"

void CfdSweepPlain(const CfdSweep *sweep)
{
  Sweep(sweep);
}

/* The scheme in dual numbers: series cut after the first order, in a direction of its own for each further lane. */
#include "cfd/lanes.h"

ARAS_INLINE Number Derivatives(Number a)
{
  return a * (1 - Constant(1));
}

ARAS_INLINE Number Chain(Number a, PetscReal value, PetscReal slope)
{
  return value * Constant(1) + slope * Derivatives(a);
}

ARAS_INLINE Number Times(Number a, Number b)
{
  return b[0] * a + a[0] * Derivatives(b);
}

ARAS_INLINE Number Inverse(Number a)
{
  const PetscReal inverse = 1 / a[0];

  return Chain(a, inverse, -inverse * inverse);
}

ARAS_INLINE Number Root(Number a)
{
  const PetscReal root = PetscSqrtReal(a[0]);

  return Chain(a, root, 0.5 / root);
}

static void SineAndCosine(Number a, Number *sine, Number *cosine)
{
  *sine   = Chain(a, PetscSinReal(a[0]), PetscCosReal(a[0]));
  *cosine = Chain(a, PetscCosReal(a[0]), -PetscSinReal(a[0]));
}

ARAS_BEGIN_FLATTENED
#include "cfd/scheme.h"
ARAS_END_FLATTENED

/* A Jacobian takes a sweep for each colour, so this one is worth compiling as one kernel. */
ARAS_FLAT_KERNEL static void Kernel(const CfdSweep *sweep)
{
  Sweep(sweep);
}

void CfdSweepDual(const CfdSweep *sweep)
{
  Kernel(sweep);
}

/* What dual numbers and series share: CFD_LANES reals, of which the first is the value.

   The compiler's vector arithmetic gives their sums, differences and real multiples. It would also accept a * b and
   a + 1, lane by lane, which is wrong: write Times(a, b) and a + Constant(1). */
#ifndef ARAS_CFD_LANES_H
#define ARAS_CFD_LANES_H

#include "cfd/flow.h"

/* Numbers are only passed within one file, so their calling convention does not matter. */
#pragma GCC diagnostic ignored "-Wpsabi"

typedef PetscReal Number
    __attribute__((vector_size(CFD_LANES * sizeof(PetscReal)), aligned(sizeof(PetscReal)), may_alias));

static inline Number Constant(PetscReal value)
{
  return (Number){value};
}

#endif

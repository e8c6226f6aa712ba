/* When to renew factors that have outlived their matrix. Nothing is collective.

   Stale factors cost extra steps, and new ones cost a factorisation. They are renewed once the extra steps since the
   last factorisation have cost as much as one, which is within a factor of two of the best choice in hindsight. */
#ifndef ARAS_BASE_LAG_H
#define ARAS_BASE_LAG_H

#include "base/compat.h"

/* Start it as {0}, and again after each factorisation. */
typedef struct {
  PetscBool stale;
  double    cost, digits; /* of the solves while the factors were fresh */
  double    excess;       /* of those since, over that rate */
} ArasLag;

/* What so many digits would cost with fresh factors. */
static inline double ArasLagFreshCost(const ArasLag *lag, double digits)
{
  return lag->digits > 0 ? digits * lag->cost / lag->digits : 0;
}

static inline void ArasLagNote(ArasLag *lag, double cost, double digits)
{
  if (!(digits > 0)) digits = 0;
  if (lag->stale) lag->excess = PetscMax(lag->excess + cost - ArasLagFreshCost(lag, digits), 0);
  else {
    lag->cost += cost;
    lag->digits += digits;
  }
}

/* Whether the factors may go on serving, where new ones would cost `renewal`. */
static inline PetscBool ArasLagServes(const ArasLag *lag, double renewal)
{
  return (PetscBool)(lag->digits > 0 && lag->excess < renewal);
}

#endif

/* The scheme in truncated Taylor series. */
#include "cfd/series.h"

#include "cfd/scheme.h"

ARAS_KERNEL __attribute__((flatten)) static void Kernel(const CfdSweep *sweep)
{
  Sweep(sweep);
}

void CfdSweepSeries(const CfdSweep *sweep)
{
  Kernel(sweep);
}

/* The scheme in truncated Taylor series. */
#include "cfd/series.h"

#include "cfd/scheme.h"

void CfdSweepSeries(const CfdSweep *sweep)
{
  Sweep(sweep);
}

/* The scheme in truncated Taylor series. */
#include "cfd/series.h"

ARAS_BEGIN_FLATTENED
#include "cfd/scheme.h"
ARAS_END_FLATTENED

ARAS_FLAT_KERNEL static void Kernel(const CfdSweep *sweep)
{
  Sweep(sweep);
}

void CfdSweepSeries(const CfdSweep *sweep)
{
  Kernel(sweep);
}

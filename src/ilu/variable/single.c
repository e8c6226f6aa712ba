/* The kernels for factors in single precision. */
#include "ilu/variable/level.h"

#include <float.h>

#if defined(PETSC_USE_COMPLEX)
typedef float _Complex Entry;
#else
typedef float Entry;
#endif
typedef float Magnitude;
#define ENTRY_EPSILON   FLT_EPSILON
#define ENTRY_IS_SCALAR 0

#include "ilu/variable/eliminate.h"
#include "ilu/variable/sweep.h"

const ArasVbKernels aras_vb_single_kernels = {sizeof(Entry), FactorLevel, Sweep, SweepTransposed};

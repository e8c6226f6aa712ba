/* The kernels for factors in the precision of PetscScalar. */
#include "ilu/variable/level.h"

typedef PetscScalar Entry;
typedef PetscReal   Magnitude;
#define ENTRY_EPSILON   PETSC_MACHINE_EPSILON
#define ENTRY_IS_SCALAR 1

#include "ilu/variable/eliminate.h"
#include "ilu/variable/sweep.h"

const ArasVbKernels aras_vb_full_kernels = {sizeof(Entry), FactorLevel, Sweep, SweepTransposed};

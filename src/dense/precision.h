/* The two precisions of fronts. A file that is written in terms of Entry is compiled as it stands for PetscScalar, and
   once more for float by a file that defines ARAS_SINGLE and includes it. TYPED() keeps their symbols apart. */
#ifndef ARAS_DENSE_PRECISION_H
#define ARAS_DENSE_PRECISION_H

#include "base/compat.h"
#include <math.h>

#if defined(PETSC_USE_REAL_DOUBLE) && !defined(PETSC_USE_COMPLEX)
#define ARAS_HAVE_SINGLE 1
#else
#define ARAS_HAVE_SINGLE 0
#endif

/* Unrolls a loop whose short length is known once its function is inlined. */
#define UNROLL(...) _Pragma("GCC unroll 8") __VA_ARGS__

#if defined(ARAS_SINGLE)
typedef float Entry;
typedef float Magnitude;
#define TYPED(name)  name##Single
#define MAGNITUDE(x) fabsf(x)
#else
typedef PetscScalar Entry;
typedef PetscReal   Magnitude;
#define TYPED(name)  name##Double
#define MAGNITUDE(x) PetscAbsScalar(x)
#endif

#endif

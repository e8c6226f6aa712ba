/* delegate.c in single precision. */
#include "base/compat.h"

#if defined(PETSC_USE_REAL_DOUBLE) && !defined(PETSC_USE_COMPLEX)
#define ARAS_SINGLE
#include "frontal/delegate.c" // NOLINT(bugprone-suspicious-include)
#endif

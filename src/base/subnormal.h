/* Far from a source, sweeps in single precision leave subnormal numbers, which some processors handle very slowly. */
#ifndef ARAS_BASE_SUBNORMAL_H
#define ARAS_BASE_SUBNORMAL_H

#include "base/compat.h"
#if defined(__SSE__)
#include <xmmintrin.h>
#endif

/* Flushes them to zero, and returns the earlier mode. It also masks the traps of -fp_trap: vector kernels compute on
   their padding, and an unstable factorisation is found by its overflow. */
static inline unsigned ArasFlushSubnormals(void)
{
#if defined(__SSE__)
  const unsigned mode = _mm_getcsr(), inputs_too = 0x40U;

  _mm_setcsr(mode | _MM_FLUSH_ZERO_ON | inputs_too | _MM_MASK_MASK);
  return mode;
#else
  return 0;
#endif
}

static inline void ArasRestoreSubnormals(PETSC_UNUSED unsigned mode)
{
#if defined(__SSE__)
  _mm_setcsr(mode);
#endif
}

#endif

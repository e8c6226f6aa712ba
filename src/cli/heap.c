#include "cli/heap.h"

#include "pages.h"
#include <stdlib.h>
#if defined(__GLIBC__)
#include <malloc.h>
#endif

/* Blocks of MAPPED bytes or more are mapped on their own, and go back to the system when they are freed. */
enum { MAPPED = 16 << 20, RESERVED = 256 << 20 };

void ArasHeapPrepare(void)
{
#if defined(__GLIBC__)
  void *volatile reserve;

  (void)mallopt(M_TRIM_THRESHOLD, 2 * RESERVED);
  (void)mallopt(M_MMAP_MAX, 0);
  reserve = malloc(RESERVED);
  if (reserve) ArasAdviseHugePages(reserve, RESERVED);
  free(reserve);
  (void)mallopt(M_MMAP_MAX, 65536);
  (void)mallopt(M_MMAP_THRESHOLD, MAPPED);
#endif
}

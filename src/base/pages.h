/* Huge pages for large arrays. The library and the program both use this, so it is all in the header. */
#ifndef ARAS_BASE_PAGES_H
#define ARAS_BASE_PAGES_H

#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>

/* Asks for huge pages for the part of an array that can have them, before it is touched. That saves most of its page
   faults, which cost as much as several passes over it. */
static inline void ArasAdviseHugePages(void *array, size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  const size_t page = 4096, huge_page = (size_t)2 << 20U, lead = -(uintptr_t)array % page;

  if (bytes >= lead + 2 * huge_page) (void)madvise((char *)array + lead, (bytes - lead) / page * page, MADV_HUGEPAGE);
#else
  (void)array;
  (void)bytes;
#endif
}

#endif

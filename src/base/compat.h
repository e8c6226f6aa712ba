/* All that differs between versions of PETSc and between compilers. Every source file includes it. */
#ifndef ARAS_BASE_COMPAT_H
#define ARAS_BASE_COMPAT_H

#include <petscsys.h>

#if PETSC_VERSION_LT(3, 18, 0)
#error "aras needs PETSc 3.18 or later"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* The options argument of a setfromoptions operation. PETSc's macros need it to be named PetscOptionsObject. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *ArasOptionItems;
#else
typedef PetscOptionItems ArasOptionItems;
#endif

/* Marks a hot kernel: it is compiled for several instruction sets, and the loader picks the best. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12 && defined(__linux__) &&         \
    !defined(__SANITIZE_ADDRESS__)
#define ARAS_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define ARAS_KERNEL
#endif

/* Marks the generic body of kernels, so that it is specialised inside each caller. With a sanitizer that takes minutes.
 */
#if defined(__SANITIZE_ADDRESS__)
#define ARAS_INLINE static inline
#else
#define ARAS_INLINE static inline __attribute__((always_inline))
#endif

#endif

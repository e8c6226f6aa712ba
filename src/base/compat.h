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

/* The code uses the names and arguments of 3.18. PETSc's declarations must be seen before the macros hide them. */
#if PETSC_VERSION_GE(3, 21, 0)
#include <petscsnes.h>
#define SNESLineSearchShellSetUserFunc(search, function, context) SNESLineSearchShellSetApply(search, function, context)
#endif

#if PETSC_VERSION_GE(3, 22, 0)
#define PCGetFailedReasonRank(pc, reason) PCGetFailedReason(pc, reason)
#define VecSetInf(vector)                 VecFlag(vector, 1)
#endif

#if PETSC_VERSION_GE(3, 24, 0)
#define KSPConvergedDefaultDestroy(context) KSPConvergedDefaultDestroy(&(context))
#endif

/* Has a container pass its pointer to PetscFree() when it is destroyed. */
#if PETSC_VERSION_LT(3, 23, 0)
#define ArasContainerOwnPointer(container) PetscContainerSetUserDestroy(container, PetscContainerUserDestroyDefault)
#else
#define ArasContainerOwnPointer(container) PetscContainerSetCtxDestroy(container, PetscCtxDestroyDefault)
#endif

/* A build for checking, not for speed, compiles each kernel once. With a sanitizer the copies would take minutes. */
#if defined(__SANITIZE_ADDRESS__) && !defined(ARAS_QUICK_BUILD)
#define ARAS_QUICK_BUILD
#endif

/* Marks a hot kernel: it is compiled for several instruction sets, and the loader picks the best. That takes glibc.
   Clang exports the chooser of a static kernel, so it also takes the unique names that the Makefile asks for. It
   also refuses a kernel that itself passes a wide vector by value; leave that to an ARAS_INLINE body. */
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(ARAS_QUICK_BUILD)
#define ARAS_KERNEL
#elif defined(__clang__) && __clang_major__ >= 14 && defined(ARAS_UNIQUE_STATIC_NAMES)
#define ARAS_KERNEL __attribute__((target_clones("avx512f", "avx2", "default")))
#elif !defined(__clang__) && __GNUC__ >= 12
#define ARAS_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define ARAS_KERNEL
#endif

/* Marks a kernel that takes in all that it calls. Clang cannot do that to a kernel, so the functions that it calls
   stand between ARAS_BEGIN_FLATTENED and ARAS_END_FLATTENED. */
#if defined(__clang__)
#define ARAS_FLAT_KERNEL     ARAS_KERNEL
#define ARAS_BEGIN_FLATTENED _Pragma("clang attribute push(__attribute__((always_inline)), apply_to = function)")
#define ARAS_END_FLATTENED   _Pragma("clang attribute pop")
#else
#define ARAS_FLAT_KERNEL ARAS_KERNEL __attribute__((flatten))
#define ARAS_BEGIN_FLATTENED
#define ARAS_END_FLATTENED
#endif

/* Marks the generic body of kernels, so that it is specialised inside each caller. */
#if defined(ARAS_QUICK_BUILD)
#define ARAS_INLINE static inline
#else
#define ARAS_INLINE static inline __attribute__((always_inline))
#endif

#endif

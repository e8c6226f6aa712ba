/* The data of -ksp_type gcrodr, which its solve and its options share. */
#ifndef ARAS_KRYLOV_GCRODR_H
#define ARAS_KRYLOV_GCRODR_H

#include "krylov/restart.h"

/* All that tells whether the images of the recycled vectors still hold. */
typedef struct {
  PetscInt64 matrix, matrix_state, transposed;
  PetscInt64 pc, pc_state, pc_matrix, pc_matrix_state, coarse_size;
  char       pc_type[32];
} ArasFingerprint;

typedef struct {
  ArasKrylov        krylov;
  PetscInt          recycle, width, basis_limit;
  KSPGcrodrVariant  variant;
  KSPGcrodrStrategy strategy;
  KSPGcrodrMode     mode;
  PetscBool         same_system;
  PetscBool         side_given; /* by -ksp_pc_side; programs often set a side of their own as a mere default */
  /* What the latest solve left. */
  ArasFingerprint fingerprint;
  PetscInt        wanted; /* recycled vectors in each relation */
  PetscBool       frozen; /* they are not refreshed */
  PetscInt64      rebuilds;
} ArasGcrodr;

extern const ArasKrylovMethod ARAS_GCRODR_METHOD;

/* Recycled vectors per right-hand side, as now set. */
PetscInt ArasGcrodrRecycle(const ArasGcrodr *gcrodr);

/* The form of the method, as now set. Not collective. */
PetscErrorCode ArasGcrodrGetSide(KSP ksp, ArasSide *side);

/* The operations behind KSPSolve() and KSPMatSolve(). */
PetscErrorCode ArasGcrodrSolve(KSP ksp);
PetscErrorCode ArasGcrodrMatSolve(KSP ksp, Mat b, Mat x);

#endif

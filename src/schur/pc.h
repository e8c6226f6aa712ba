/* The state of the PC schur, for its set-up, application, options and views. */
#ifndef ARAS_SCHUR_PC_H
#define ARAS_SCHUR_PC_H

#include "schur/additive.h"

#include <petsc/private/pcimpl.h>

/* As the user gave them; any number may be PETSC_DECIDE. */
typedef struct {
  PetscInt        subdomains;
  char            partitioner[64];
  IS              partition;
  ArasSchurRecipe recipe;
  ArasSchurCoarse coarse;
} ArasSchurOptions;

/* The outer solve that is under way. */
typedef struct {
  KSP       ksp; /* NULL between solves */
  PetscBool flexible;
  PetscReal first_residual;
} ArasSchurOuter;

typedef struct {
  ArasSchurOptions  options;
  ArasSchurRecipe   recipe; /* as settled by the set-up */
  ArasSchurCoarse   coarse;
  uint64_t          pattern;
  ArasSchurSystem   system;
  ArasSchurAdditive additive;
  KSP               solver;
  PetscBool         configured; /* whether the solver has read its options */
  PetscBool         ready;      /* whether the latest set-up succeeded */
  PetscBool         rehearsed;  /* since the latest set-up */
  ArasSchurOuter    outer;
  Vec               inner, g, y;
  ArasClock         clock;
  PetscInt64        solves, iterations, unconverged; /* on the interface, in all */
  PetscInt64        earlier_applications;            /* by Schwarz methods that are gone */
} ArasSchur;

extern const char *const aras_schur_forms[], *const aras_schur_eliminations[];

/* The state of a PC of this type, or NULL. */
ArasSchur *ArasSchurGet(PC pc);

/* The operations of the PC. */
PetscErrorCode ArasSchurSetUp(PC pc);
PetscErrorCode ArasSchurSetUpOnBlocks(PC pc);
PetscErrorCode ArasSchurReset(PC pc);
PetscErrorCode ArasSchurPreSolve(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode ArasSchurPostSolve(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode ArasSchurApply(PC pc, Vec r, Vec x);
PetscErrorCode ArasSchurApplyTranspose(PC pc, Vec r, Vec x);
PetscErrorCode ArasSchurSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject);
PetscErrorCode ArasSchurView(PC pc, PetscViewer viewer);
PetscErrorCode ArasSchurDescribe(PetscObject object, const ArasRecorder *recorder);

#endif

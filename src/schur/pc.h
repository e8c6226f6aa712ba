/* The state of the PC schur, for its set-up, application, options and views. */
#ifndef ARAS_SCHUR_PC_H
#define ARAS_SCHUR_PC_H

#include "schur/additive.h"
#include "schur/interface.h"
#include "schur/penalty.h"

#include <petsc/private/pcimpl.h>

/* As the user gave them; any number may be PETSC_DECIDE. */
typedef struct {
  PetscInt            subdomains;
  char                partitioner[64];
  IS                  partition;
  PetscObjectState    partition_state;
  ArasSchurParameters parameters;
  ArasSchurCoarse     coarse;
} ArasSchurOptions;

typedef struct {
  ArasSchurOptions    options;
  ArasSchurParameters parameters; /* as settled by the set-up */
  ArasSchurCoarse     coarse;
  uint64_t            pattern;
  ArasSchurSystem     system;
  ArasSchurAdditive   additive;
  ArasPenalty         penalty;
  ArasInterfaceSolver solver;
  PetscBool           ready;   /* whether the latest set-up succeeded */
  PetscBool           trained; /* the adaptive space, since the latest set-up */
  Vec                 inner;
  ArasClock           clock;
  PetscInt64          earlier_applications; /* by Schwarz methods that are gone */
} ArasSchur;

extern const ArasInterfaceMethod aras_schur_method;
extern const char *const aras_schur_forms[], *const aras_schur_eliminations[];

/* The state of a PC of this type, or NULL. */
ArasSchur *ArasSchurGet(PC pc);

/* The operations of the PC. */
PetscErrorCode ArasSchurReset(PC pc);
PetscErrorCode ArasSchurApply(PC pc, Vec r, Vec x);
PetscErrorCode ArasSchurApplyTranspose(PC pc, Vec r, Vec x);
PetscErrorCode ArasSchurSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject);
PetscErrorCode ArasSchurView(PC pc, PetscViewer viewer);
PetscErrorCode ArasSchurDescribe(PetscObject object, const ArasRecorder *recorder);

#endif

/* The operations that the PC aras gives to PETSc. */
#ifndef ARAS_PC_OPERATIONS_H
#define ARAS_PC_OPERATIONS_H

#include "pc/state.h"

PetscErrorCode ArasPCSetFromOptions(PC pc, ArasOptionItems PetscOptionsObject);
/* ArasPCSetUp(), on slabs of whole planes if the partitioner or the basis asks for them. */
PetscErrorCode ArasPCSetUpWithGrid(PC pc);
PetscErrorCode ArasPCSetUpOnBlocks(PC pc);
PetscErrorCode ArasPCPreSolve(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode ArasPCApply(PC pc, Vec r, Vec x);
PetscErrorCode ArasPCApplyTranspose(PC pc, Vec r, Vec x);
PetscErrorCode ArasPCMatApply(PC pc, Mat r, Mat x);
PetscErrorCode ArasPCPostSolve(PC pc, KSP ksp, Vec b, Vec x);
PetscErrorCode ArasPCView(PC pc, PetscViewer viewer);
PetscErrorCode ArasPCDescribe(PetscObject pc, const ArasRecorder *recorder);

#endif

/* Small duties that every preconditioner has towards PETSc. */
#ifndef ARAS_BASE_CONTRACT_H
#define ARAS_BASE_CONTRACT_H

#include "base/compat.h"
#include <petscksp.h>

/* y = x, for vectors of one layout and any two types. VecCopy() refuses to mix VECNEST with others. Not collective. */
PetscErrorCode ArasCopyEntries(Vec x, Vec y);

/* For a setuponblocks operation. PETSc gives a solve up if the PC has ever failed, and looks before it notices that the
   matrix has changed. This clears the failure, unless it is that of a set-up on the present values. The PC must then
   answer with infinities if its next set-up fails too. Not collective. */
PetscErrorCode ArasForgetFailure(PC pc, PetscBool set_up_failed);

/* A real symmetric matrix counts as ARAS_SYMMETRIC. */
typedef enum { ARAS_SYMMETRY_UNKNOWN, ARAS_UNSYMMETRIC, ARAS_SYMMETRIC, ARAS_HERMITIAN } ArasSymmetry;

/* Unless `symmetry` is known already, finds it from two products with random vectors. Collective. */
PetscErrorCode ArasProbeSymmetry(Mat matrix, ArasSymmetry *symmetry);

#endif

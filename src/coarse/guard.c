#include "coarse/guard.h"

/* The first steps are not looked at, and the running mean rests on about as many. The plateau of a hard problem that
   ends well can last for several such windows. */
enum { WINDOW = 16, PATIENCE = 4 * WINDOW };

/* Single peaks are normal. So many in a row show that rounding errors in the coarse factors have taken over. */
enum { GROWING_STEPS = 3 };

/* The guard trips if the geometric mean of the residual ratios is above `useless`. One step counts for no more than
   the factor `peak`, either way. */
static const PetscReal useless = 0.9, peak = 3;

static PetscErrorCode NoteSign(ArasGuard *guard, const ArasProjection *projection, PetscBool transpose, Vec r, Vec x,
                               Vec work)
{
  PetscScalar energy;

  PetscFunctionBegin;
  if (projection->weights) PetscCall((transpose ? VecPointwiseDivide : VecPointwiseMult)(work, r, projection->weights));
  PetscCall(VecDot(projection->weights ? work : r, x, &energy));
  if (PetscRealPart(energy) > 0) guard->positive = PETSC_TRUE;
  if (PetscRealPart(energy) < 0) guard->negative = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasGuardMonitor(ArasGuard *guard, ArasProjection *projection, PetscBool transpose, Vec r, Vec x,
                                Vec work)
{
  PetscReal ratio = 0;

  PetscFunctionBegin;
  if (projection->least_squares || ++guard->steps <= WINDOW / 2) PetscFunctionReturn(PETSC_SUCCESS);
  if (!guard->positive || !guard->negative) PetscFunctionReturn(NoteSign(guard, projection, transpose, r, x, work));
  if (guard->steps <= WINDOW) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((transpose ? MatMultTranspose : MatMult)(projection->matrix, x, work));
  PetscCall(VecAYPX(work, -1, r));
  PetscCall(ArasProjectionNormRatio(projection, transpose, work, r, &ratio));
  if (PetscIsInfOrNanReal(ratio)) PetscFunctionReturn(PETSC_SUCCESS);
  guard->measured++;
  guard->mean += (PetscLogReal(PetscClipInterval(ratio, 1 / peak, peak)) - guard->mean) /
                 (PetscReal)PetscMin(guard->measured, WINDOW);
  guard->growing = ratio > peak ? guard->growing + 1 : 0;
  guard->tripped = (PetscBool)(guard->growing >= GROWING_STEPS ||
                               (guard->measured >= PATIENCE && guard->mean > PetscLogReal(useless)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

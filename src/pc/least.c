#include "pc/least.h"

static PetscErrorCode Orthogonalize(const ArasLeast *least, Vec direction, Vec image)
{
  const PetscInt kept = PetscMin(least->count, least->limit);
  PetscScalar   *dots;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(kept, &dots));
  for (int pass = 0; pass < 2 && kept > 0; pass++) {
    PetscCall(VecMDot(image, kept, least->images.at, dots));
    for (PetscInt j = 0; j < kept; j++) dots[j] = -dots[j];
    PetscCall(VecMAXPY(image, kept, dots, least->images.at));
    PetscCall(VecMAXPY(direction, kept, dots, least->directions.at));
  }
  PetscCall(PetscFree(dots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The directions have one more vector than the images, in which a new one is made. */
PetscErrorCode ArasLeastImprove(ArasLeast *least, Vec residual, Vec correction, Vec image)
{
  const PetscInt kept = PetscMin(least->count, least->limit), slot = least->count % least->limit;
  PetscReal      before, after;
  PetscScalar    length;
  Vec            direction;

  PetscFunctionBegin;
  PetscCall(ArasVectorsFit(&least->directions, correction, kept + 1));
  PetscCall(ArasVectorsFit(&least->images, image, slot + 1));
  direction = least->directions.at[kept];
  PetscCall(VecCopy(correction, direction));
  PetscCall(VecNorm(image, NORM_2, &before));
  if (PetscIsInfOrNanReal(before)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Orthogonalize(least, direction, image));
  PetscCall(VecNorm(image, NORM_2, &after));
  least->count = after > 1e-10 * before ? least->count + 1 : 0;
  if (least->count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  least->directions.at[kept] = least->directions.at[slot];
  least->directions.at[slot] = direction;
  PetscCall(VecScale(direction, 1 / after));
  PetscCall(VecAXPBY(least->images.at[slot], 1 / after, 0, image));
  PetscCall(VecDot(residual, least->images.at[slot], &length));
  PetscCall(VecAXPBY(correction, length, 0, direction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLeastReset(ArasLeast *least)
{
  PetscFunctionBegin;
  least->count = 0;
  PetscCall(ArasVectorsFree(&least->directions));
  PetscCall(ArasVectorsFree(&least->images));
  PetscFunctionReturn(PETSC_SUCCESS);
}

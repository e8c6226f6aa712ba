/* The application of the PC aras, in the caller's layout. */
#include "pc/accelerate.h"
#include "pc/memo.h"
#include "pc/operations.h"
#include "pc/setup.h"
#include "pc/solve.h"
#include "pc/steer.h"

#include <petsc/private/pcimpl.h>

static PetscErrorCode FitInnerVectors(ArasPC aras, PetscInt count)
{
  Vec model;

  PetscFunctionBegin;
  if (count <= aras->inner_r.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasDecompositionCreateVector(aras->method.decomposition, &model));
  PetscCall(ArasVectorsFit(&aras->inner_r, model, count));
  PetscCall(ArasVectorsFit(&aras->inner_x, model, count));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A subdomain that failed on this rank spoils the result, which the outer method notices on all ranks. */
static PetscErrorCode PassOnFailure(ArasPC aras, Vec x)
{
  PetscFunctionBegin;
  if (aras->accelerator && !aras->method.schwarz->solvers->failure) PetscFunctionReturn(PETSC_SUCCESS);
  aras->method.pc->failedreason = PC_SUBPC_ERROR;
  PetscCall(VecSetInf(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Work vectors are made like those that the accelerator is given, so those must be plain ones. */
static PetscErrorCode ApplyThroughLayout(ArasPC aras, PetscBool transpose, Vec r, Vec x)
{
  const ArasDecomposition decomposition = aras->method.decomposition;
  PetscBool               nested[2];

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)r, VECNEST, &nested[0]));
  PetscCall(PetscObjectTypeCompare((PetscObject)x, VECNEST, &nested[1]));
  if (!decomposition->from_outer && !nested[0] && !nested[1])
    PetscFunctionReturn(ArasPCAccelerate(aras, transpose, r, x));
  PetscCall(FitInnerVectors(aras, 1));
  PetscCall(ArasDecompositionToInner(decomposition, r, aras->inner_r.at[0]));
  PetscCall(ArasPCAccelerate(aras, transpose, aras->inner_r.at[0], aras->inner_x.at[0]));
  PetscCall(ArasDecompositionToOuter(decomposition, aras->inner_x.at[0], x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplySteered(ArasPC aras, PetscBool transpose, Vec r, Vec x)
{
  PetscBool again = PETSC_TRUE;

  PetscFunctionBegin;
  while (again) {
    PetscCall(ArasSteerBefore(aras, r));
    if (aras->accelerator) PetscCall(ApplyThroughLayout(aras, transpose, r, x));
    PetscCall(ArasSteerAfter(aras, &again));
  }
  PetscCall(PassOnFailure(aras, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyOne(PC pc, PetscBool transpose, Vec r, Vec x)
{
  PetscScalar coefficient = 0;
  ArasPC      aras;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  const ArasMemo *memo = &aras->solve.memo;

  if (ArasPCStandsAlone(aras)) PetscFunctionReturn(ArasPCSolveAlone(aras, r, x));
  if (memo->x) PetscCall(ArasMemoBefore(memo, transpose, r, &r, &coefficient));
  PetscCall(ApplySteered(aras, transpose, r, x));
  if (memo->x) PetscCall(ArasMemoAfter(memo, transpose, coefficient, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPCApply(PC pc, Vec r, Vec x)
{
  return ApplyOne(pc, PETSC_FALSE, r, x);
}

PetscErrorCode ArasPCApplyTranspose(PC pc, Vec r, Vec x)
{
  return ApplyOne(pc, PETSC_TRUE, r, x);
}

static PetscErrorCode ApplyByColumns(PC pc, PetscInt count, Mat r, Mat x)
{
  Vec in, out;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MatDenseGetColumnVecRead(r, j, &in));
    PetscCall(MatDenseGetColumnVecWrite(x, j, &out));
    PetscCall(ArasPCApply(pc, in, out));
    PetscCall(MatDenseRestoreColumnVecWrite(x, j, &out));
    PetscCall(MatDenseRestoreColumnVecRead(r, j, &in));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Direct solvers read their factors once for all columns. An iterative solver of the whole gains nothing by that, and
   is steered column by column. */
PetscErrorCode ArasPCMatApply(PC pc, Mat r, Mat x)
{
  ArasPC   aras;
  PetscInt count;
  Vec      column;

  PetscFunctionBegin;
  PetscCall(ArasPCGet(pc, &aras));
  PetscCall(MatGetSize(r, NULL, &count));
  if (aras->solve.memo.x || (ArasPCIsWhole(aras) && !ArasSolverIsDirect(aras->plan.choice.kind)))
    PetscFunctionReturn(ApplyByColumns(pc, count, r, x));
  if (aras->plan.lag.stale) PetscCall(ArasPCRefactor(aras, ARAS_STALE_NOTHING));
  PetscCall(FitInnerVectors(aras, count));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MatDenseGetColumnVecRead(r, j, &column));
    PetscCall(ArasDecompositionToInner(aras->method.decomposition, column, aras->inner_r.at[j]));
    PetscCall(MatDenseRestoreColumnVecRead(r, j, &column));
  }
  if (aras->accelerator && count > 0)
    PetscCall(ArasPCStep(&aras->method, PETSC_FALSE, count, aras->inner_r.at, aras->inner_x.at));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(MatDenseGetColumnVecWrite(x, j, &column));
    PetscCall(ArasDecompositionToOuter(aras->method.decomposition, aras->inner_x.at[j], column));
    PetscCall(PassOnFailure(aras, column));
    PetscCall(MatDenseRestoreColumnVecWrite(x, j, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

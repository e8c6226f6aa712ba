#include "coarse/correction.h"

PetscErrorCode ArasCorrectionCreate(const ArasPatchPlan *plan, const ArasCorrectionSettings *settings,
                                    ArasCorrection *correction)
{
  *correction = (ArasCorrection){.settings = *settings};
  return ArasPatchesCreate(plan, &correction->patches);
}

static PetscErrorCode DropCoarseProblem(ArasCorrection *correction)
{
  PetscFunctionBegin;
  PetscCall(ArasDenseCoarseReset(&correction->dense));
  PetscCall(ArasSparseCoarseReset(&correction->sparse));
  correction->depth = correction->couplings.depth = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCorrectionDestroy(ArasCorrection *correction)
{
  PetscFunctionBegin;
  PetscCall(DropCoarseProblem(correction));
  PetscCall(ArasCouplingsDestroy(&correction->couplings));
  PetscCall(ArasProjectionReset(&correction->projection));
  PetscCall(ArasPatchesDestroy(&correction->patches));
  PetscCall(PetscFree2(correction->tested, correction->stacks));
  PetscCall(PetscFree(correction->restricted));
  PetscCall(PetscFree(correction->coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCorrectionSetMatrix(ArasCorrection *correction, Mat matrix, PetscBool least_squares,
                                       PetscBool flipped)
{
  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(correction->settings.clock, ARAS_PHASE_BASIS));
  PetscCall(DropCoarseProblem(correction));
  PetscCall(ArasCouplingsDestroy(&correction->couplings));
  PetscCall(ArasProjectionSet(&correction->projection, matrix, least_squares, flipped));
  PetscCall(ArasPatchesOfferUnits(&correction->patches, correction->projection.column_scales));
  PetscCall(ArasProjectionCouplings(&correction->projection, &correction->patches, &correction->couplings));
  PetscCall(ArasPhaseEnd(correction->settings.clock, ARAS_PHASE_BASIS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes room for `count` vectors. The restricted terms survive a growth of the basis alone. */
static PetscErrorCode FitWork(ArasCorrection *correction, PetscInt count)
{
  const ArasPatches *patches = &correction->patches;
  const size_t       rows    = (size_t)patches->layout->n * count + 1;
  size_t             bytes;

  PetscFunctionBegin;
  if (count <= correction->room && patches->capacity == correction->room_depth) PetscFunctionReturn(PETSC_SUCCESS);
  if (count > correction->room) {
    PetscCall(PetscFree2(correction->tested, correction->stacks));
    PetscCall(PetscMalloc2(rows, &correction->tested, rows, &correction->stacks));
    correction->room = count;
  }
  correction->room_depth = patches->capacity;
  bytes                  = ((size_t)patches->count * patches->capacity * correction->room + 1) * sizeof(PetscScalar);
  PetscCall(PetscRealloc(bytes, &correction->restricted));
  PetscCall(PetscRealloc(bytes, &correction->coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The projection of a flipped matrix is already that of the transpose. */
static PetscBool Turned(const ArasCorrection *correction, PetscBool transpose)
{
  return (PetscBool)(transpose != correction->projection.flipped);
}

PetscErrorCode ArasCorrectionLearn(ArasCorrection *correction, PetscBool transpose, Vec z)
{
  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(correction->settings.clock, ARAS_PHASE_BASIS));
  PetscCall(FitWork(correction, 1));
  PetscCall(ArasProjectionPreimage(&correction->projection, &correction->patches, Turned(correction, transpose), z,
                                   correction->stacks));
  PetscCall(ArasPatchesAppend(&correction->patches, correction->stacks));
  PetscCall(ArasPhaseEnd(correction->settings.clock, ARAS_PHASE_BASIS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCorrectionCompress(ArasCorrection *correction, PetscInt depth)
{
  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(correction->settings.clock, ARAS_PHASE_BASIS));
  PetscCall(DropCoarseProblem(correction));
  PetscCall(ArasPatchesCompress(&correction->patches, depth));
  PetscCall(ArasPhaseEnd(correction->settings.clock, ARAS_PHASE_BASIS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool ArasCorrectionIsDense(const ArasCorrection *correction)
{
  const ArasPatches *patches = &correction->patches;
  const PetscInt64   added   = (PetscInt64)(patches->depth - correction->dense.depth) * patches->total;

  return (PetscBool)(!correction->sparse.solver &&
                     correction->dense.factors.size + added <= correction->settings.dense_limit);
}

PetscInt ArasCorrectionSize(const ArasCorrection *correction)
{
  return correction->sparse.solver ? correction->sparse.size : correction->dense.factors.size;
}

PetscErrorCode ArasCorrectionRefresh(ArasCorrection *correction)
{
  const ArasCorrectionSettings *settings = &correction->settings;

  PetscFunctionBegin;
  if (correction->depth == correction->patches.depth) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasPhaseBegin(settings->clock, ARAS_PHASE_BASIS));
  PetscCall(ArasCouplingsUpdate(&correction->couplings));
  PetscCall(ArasPhaseEnd(settings->clock, ARAS_PHASE_BASIS));
  PetscCall(ArasPhaseBegin(settings->clock, ARAS_PHASE_COARSE_FACTOR));
  if (ArasCorrectionIsDense(correction)) {
    PetscCall(ArasDenseCoarseUpdate(&correction->dense, &correction->couplings));
  } else {
    PetscCall(ArasDenseCoarseReset(&correction->dense));
    PetscCall(ArasSparseCoarseUpdate(&correction->sparse, &correction->couplings, settings->parent, settings->prefix));
  }
  PetscCall(ArasPhaseEnd(settings->clock, ARAS_PHASE_COARSE_FACTOR));
  correction->depth = correction->patches.depth;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveCoarse(ArasCorrection *correction, PetscBool adjoint, PetscInt count)
{
  const ArasPatches *patches      = &correction->patches;
  PetscScalar       *coefficients = correction->coefficients;

  PetscFunctionBegin;
  if (correction->depth == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasPhaseBegin(correction->settings.clock, ARAS_PHASE_COARSE_SOLVE));
  PetscCall(PetscArraycpy(coefficients, correction->restricted, (size_t)patches->count * correction->depth * count));
  if (correction->sparse.solver)
    PetscCall(ArasSparseCoarseSolve(&correction->sparse, patches, adjoint, count, coefficients));
  else PetscCall(ArasDenseCoarseSolve(&correction->dense, patches, adjoint, count, coefficients));
  PetscCall(ArasPhaseEnd(correction->settings.clock, ARAS_PHASE_COARSE_SOLVE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCorrectionApplyAgain(ArasCorrection *correction, PetscBool transpose, PetscInt count, const Vec x[])
{
  ArasPatches *const patches = &correction->patches;
  ArasClock *const   clock   = correction->settings.clock;
  const PetscBool    turned  = Turned(correction, transpose);

  PetscFunctionBegin;
  PetscCall(FitWork(correction, count));
  PetscCall(ArasPhaseBegin(clock, ARAS_PHASE_PROJECT));
  PetscCall(ArasPatchesRestrict(patches, correction->restricted_depth, correction->depth, count, correction->tested,
                                correction->restricted));
  correction->restricted_depth = correction->depth;
  PetscCall(ArasPhaseEnd(clock, ARAS_PHASE_PROJECT));
  PetscCall(SolveCoarse(correction, turned, count));
  PetscCall(ArasPhaseBegin(clock, ARAS_PHASE_PROJECT));
  PetscCall(ArasPatchesExtend(patches, correction->depth, count, correction->coefficients, correction->stacks));
  for (PetscInt j = 0; j < count; j++)
    PetscCall(ArasProjectionLeave(&correction->projection, patches, turned,
                                  correction->stacks + (size_t)j * patches->layout->n, x[j]));
  PetscCall(ArasPhaseEnd(clock, ARAS_PHASE_PROJECT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCorrectionApply(ArasCorrection *correction, PetscBool transpose, PetscInt count, const Vec r[],
                                   const Vec x[])
{
  PetscFunctionBegin;
  PetscCall(FitWork(correction, count));
  PetscCall(ArasPhaseBegin(correction->settings.clock, ARAS_PHASE_PROJECT));
  for (PetscInt j = 0; j < count; j++)
    PetscCall(ArasProjectionEnter(&correction->projection, &correction->patches, Turned(correction, transpose), r[j],
                                  correction->tested + (size_t)j * correction->patches.layout->n));
  PetscCall(ArasPhaseEnd(correction->settings.clock, ARAS_PHASE_PROJECT));
  correction->restricted_depth = 0;
  PetscCall(ArasCorrectionApplyAgain(correction, transpose, count, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "aitken/balance.h"

#include "coarse/patch_plan.h"
#include "coarse/space.h"

enum { BLOCK = 16 };

struct ArasBalance_ {
  ArasMethod     method;
  ArasCorrection correction;
  ArasVectors    residuals, updates;
};

static PetscErrorCode FitWork(ArasBalance balance, PetscInt count)
{
  Vec model;

  PetscFunctionBegin;
  if (count <= balance->updates.count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasDecompositionCreateVector(balance->method->decomposition, &model));
  PetscCall(ArasVectorsFit(&balance->residuals, model, count));
  PetscCall(ArasVectorsFit(&balance->updates, model, count));
  PetscCall(VecDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Learns (M A - I) R^T u for `count` vectors of the basis, from `first` on. */
static PetscErrorCode LearnExtensions(ArasBalance balance, ArasBasis basis, Mat matrix, PetscInt first, PetscInt count)
{
  const size_t rows = basis->rows;
  PetscScalar *traces;

  PetscFunctionBegin;
  PetscCall(FitWork(balance, count));
  PetscCall(PetscMalloc1(rows * count + 1, &traces));
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(ArasBasisSample(basis, first + j, traces + j * rows));
    PetscCall(VecZeroEntries(balance->updates.at[j]));
    PetscCall(ArasProcessExtend(&basis->process, traces + j * rows, balance->updates.at[j]));
    PetscCall(MatMult(matrix, balance->updates.at[j], balance->residuals.at[j]));
  }
  PetscCall(ArasSchwarzStep(balance->method, PETSC_FALSE, count, balance->residuals.at, balance->updates.at));
  for (size_t i = 0; i < rows * count; i++) traces[i] = -traces[i];
  for (PetscInt j = 0; j < count; j++) {
    PetscCall(ArasProcessExtend(&basis->process, traces + j * rows, balance->updates.at[j]));
    PetscCall(ArasCorrectionLearn(&balance->correction, PETSC_FALSE, balance->updates.at[j]));
  }
  PetscCall(PetscFree(traces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBalanceCreate(ArasBasis basis, ArasBalance *balance)
{
  const ArasMethod             method   = basis->process.method;
  const ArasCorrectionSettings settings = {(PetscObject)method->pc, "pc_aras_coarse_", &method->clock,
                                           method->dense_limit};
  const PetscInt               size     = PetscMin(ArasBasisSampleCount(basis), ARAS_SPACE_LIMIT);
  ArasPatchRequest request = {.count = 1, .block_size = method->block_size, .fields = PC_ARAS_FIELDS_JOINED};
  ArasPatchPlan    plan;
  PetscInt        *patch;
  Mat              matrix;

  PetscFunctionBegin;
  PetscCall(PetscNew(balance));
  (*balance)->method = method;
  PetscCall(ArasDecompositionInnerMatrix(method->decomposition, method->schwarz->matrix, &matrix));
  PetscCall(PetscMalloc1(method->decomposition->inner->n, &patch));
  PetscCall(ArasPlanPatches(method->decomposition, matrix, &request, patch, &plan));
  PetscCall(ArasCorrectionCreate(&plan, &settings, &(*balance)->correction));
  PetscCall(PetscFree(patch));
  PetscCall(ArasCorrectionSetMatrix(&(*balance)->correction, matrix, PETSC_FALSE, PETSC_FALSE));
  for (PetscInt j = 0; j < size; j += BLOCK)
    PetscCall(LearnExtensions(*balance, basis, matrix, j, PetscMin(BLOCK, size - j)));
  PetscCall(ArasCorrectionRefresh(&(*balance)->correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBalanceDestroy(ArasBalance *balance)
{
  PetscFunctionBegin;
  if (!*balance) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasCorrectionDestroy(&(*balance)->correction));
  PetscCall(ArasVectorsFree(&(*balance)->residuals));
  PetscCall(ArasVectorsFree(&(*balance)->updates));
  PetscCall(PetscFree(*balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBalanceApply(ArasBalance balance, PetscBool transpose, PetscInt count, const Vec r[], const Vec x[])
{
  const ArasSchwarz schwarz = balance->method->schwarz;

  PetscFunctionBegin;
  PetscCall(FitWork(balance, count));
  PetscCall(ArasCorrectionApply(&balance->correction, transpose, count, r, x));
  for (int stage = 0; stage < 2; stage++) {
    const Vec *residuals = balance->residuals.at, *updates = balance->updates.at;

    for (PetscInt j = 0; j < count; j++) PetscCall(ArasSchwarzResidual(schwarz, transpose, r[j], x[j], residuals[j]));
    if (stage == 0) PetscCall(ArasSchwarzApply(schwarz, transpose, count, residuals, updates));
    else PetscCall(ArasCorrectionApply(&balance->correction, transpose, count, residuals, updates));
    for (PetscInt j = 0; j < count; j++) PetscCall(VecAXPY(x[j], 1, updates[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

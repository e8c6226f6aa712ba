#include "aitken/basis.h"

#include "dense/skinny.h"
#include "dense/tall.h"
#include <petsctime.h>

#define ADDRESS(name) &aras_##name##_basis,
#define NAME(name)    ", " #name

static const ArasBasisType *const types[] = {ARAS_BASES(ADDRESS)};
static const char                 names[] = ARAS_BASES(NAME);

const ArasBasisType *ArasBasisNamed(const char name[])
{
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++)
    if (strcmp(name, types[i]->name) == 0) return types[i];
  return NULL;
}

PetscErrorCode ArasFindBasis(MPI_Comm comm, const char name[], const char other_names[], const ArasBasisType **type)
{
  PetscFunctionBegin;
  *type = ArasBasisNamed(name);
  PetscCheck(*type, comm, PETSC_ERR_ARG_UNKNOWN_TYPE, "There is no basis '%s'. Choose among %s%s", name, other_names,
             names + 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBasisCreate(ArasMethod method, const ArasBasisType *type, ArasStep *step, PetscInt wanted,
                               ArasBasis *basis)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(basis));
  **basis = (struct ArasBasis_){.type = type, .options = &method->published, .wanted = wanted};
  PetscCall(ArasProcessCreate(method, step, &(*basis)->process));
  (*basis)->rows = (*basis)->process.interface.count;
  if (type->check) PetscCall(type->check(*basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(ArasBasis basis)
{
  PetscFunctionBegin;
  if (basis->type->implicit) PetscCall(basis->type->implicit->clear(basis));
  PetscCall(PetscFree(basis->vectors));
  PetscCall(PetscFree(basis->images));
  PetscCall(ArasTransferResize(&basis->transfer, 0));
  basis->size  = 0;
  basis->built = basis->outdated = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBasisDestroy(ArasBasis *basis)
{
  PetscFunctionBegin;
  if (!*basis) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Clear(*basis));
  PetscCall(ArasProcessDestroy(&(*basis)->process));
  PetscCall(PetscFree((*basis)->singular_values));
  PetscCall(PetscFree(*basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt ArasBasisQuota(ArasBasis basis, PetscInt usual)
{
  const PetscInt room = PetscMin(basis->process.interface.global_count, basis->options->transfer_limit) - basis->size;

  return PetscMin(basis->wanted >= 0 ? basis->wanted : usual, room);
}

PetscErrorCode ArasBasisAdopt(ArasBasis basis, PetscInt count, const PetscScalar traces[], const PetscScalar images[])
{
  const size_t old = (size_t)basis->rows * basis->size, added = (size_t)basis->rows * count;

  PetscFunctionBegin;
  PetscCall(PetscRealloc((old + added + 1) * sizeof(PetscScalar), &basis->vectors));
  PetscCall(PetscRealloc((old + added + 1) * sizeof(PetscScalar), &basis->images));
  PetscCall(PetscArraycpy(basis->vectors + old, traces, added));
  if (images) PetscCall(PetscArraycpy(basis->images + old, images, added));
  else PetscCall(ArasProcessTransfer(&basis->process, count, traces, basis->images + old));
  basis->size += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Normalize(ArasBasis basis, PetscInt count, PetscScalar traces[], PetscScalar images[])
{
  const size_t rows = basis->rows;
  PetscScalar *squares;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &squares));
  for (PetscInt j = 0; j < count; j++) squares[j] = PetscSqr(ArasDenseNorm(basis->rows, traces + j * rows));
  PetscCall(ArasTallSum(basis->process.comm, count, squares));
  for (PetscInt j = 0; j < count; j++) {
    const PetscReal scale = squares[j] == 0.0 ? 0 : 1 / PetscSqrtReal(PetscRealPart(squares[j]));

    for (size_t i = j * rows; i < (j + 1) * rows; i++) traces[i] *= scale;
    for (size_t i = j * rows; images && i < (j + 1) * rows; i++) images[i] *= scale;
  }
  PetscCall(PetscFree(squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveKnown(ArasBasis basis, PetscInt count, PetscScalar traces[], PetscScalar images[])
{
  const PetscInt rows = basis->rows, size = basis->size;
  PetscScalar   *c;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)size * count, &c));
  PetscCall(ArasTallDot(basis->process.comm, rows, size, count, basis->vectors, rows, traces, rows, c));
  PetscCall(ArasGemm('N', 'N', rows, count, size, -1, basis->vectors, rows, c, size, 1, traces, rows));
  if (images) PetscCall(ArasGemm('N', 'N', rows, count, size, -1, basis->images, rows, c, size, 1, images, rows));
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With traces = Q R, they become Q and their images P Q. That division magnifies the errors of images, so those
   stop at a larger threshold. */
static PetscErrorCode Orthonormalize(ArasBasis basis, PetscInt *count, PetscScalar traces[], PetscScalar images[])
{
  const PetscInt rows = basis->rows, n = *count;
  PetscScalar   *r, *identity, *inverse;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)n * n, &r));
  PetscCall(
      ArasTallOrthonormalize(basis->process.comm, rows, n, traces, rows, images ? 1e-4 : 1e-11, r, n, count, NULL));
  if (images && *count > 0) {
    PetscCall(PetscMalloc2(n * n, &identity, n * n, &inverse));
    PetscCall(ArasDenseSetDiagonal(n, n, 1, identity, n));
    PetscCall(ArasLeastSquares(*count, n, r, n, *count, identity, n, PETSC_MACHINE_EPSILON, inverse, n, NULL));
    PetscCall(ArasTallCombine(rows, n, *count, images, rows, inverse, n, images, rows));
    PetscCall(PetscFree2(identity, inverse));
  }
  PetscCall(PetscFree(r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBasisAppend(ArasBasis basis, PetscInt count, PetscScalar traces[], PetscScalar images[])
{
  PetscFunctionBegin;
  PetscCall(Normalize(basis, count, traces, images));
  for (int pass = 0; pass < (basis->size > 0 ? 2 : 1) && count > 0; pass++) {
    if (basis->size > 0) PetscCall(RemoveKnown(basis, count, traces, images));
    PetscCall(Orthonormalize(basis, &count, traces, images));
  }
  PetscCall(ArasBasisAdopt(basis, count, traces, images));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If a subdomain's solver has failed there is no P, and the basis is left empty. */
PetscErrorCode ArasBasisProject(ArasBasis basis)
{
  const PetscInt rows = basis->rows, size = basis->size;

  PetscFunctionBegin;
  PetscCall(ArasTransferResize(&basis->transfer, size));
  if (size == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasTallDot(basis->process.comm, rows, size, size, basis->vectors, rows, basis->images, rows,
                        basis->transfer.matrix));
  if (!ArasTransferIsFinite(&basis->transfer)) PetscCall(Clear(basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Exchanges the relative tolerances of this rank's subdomain solvers with those in the array. */
static PetscErrorCode SwapTolerances(ArasSolvers solvers, PetscReal tolerances[])
{
  PetscFunctionBegin;
  for (PetscInt s = 0; s < solvers->decomposition->part_count; s++) {
    const PetscReal wanted = tolerances[s];

    if (!solvers->ksps[s]) continue;
    PetscCall(KSPGetTolerances(solvers->ksps[s], &tolerances[s], NULL, NULL, NULL));
    PetscCall(KSPSetTolerances(solvers->ksps[s], wanted, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refresh(ArasBasis basis)
{
  if (basis->type->implicit) return basis->type->implicit->refresh(basis);
  return ArasProcessTransfer(&basis->process, basis->size, basis->vectors, basis->images);
}

static PetscErrorCode Update(ArasBasis basis, ArasIteration *iteration)
{
  PetscFunctionBegin;
  if (basis->outdated && basis->size > 0) PetscCall(Refresh(basis));
  basis->outdated = PETSC_FALSE;
  if (iteration && basis->process.interface.global_count > 0) {
    PetscCall(basis->type->grow(basis, iteration));
    basis->builds++;
  }
  if (basis->type->implicit) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasBasisProject(basis));
  PetscCall(ArasTransferFactor(&basis->transfer, basis->process.method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without an iteration it only refreshes. A refusal leaves an empty basis and the solvers as they were. */
PetscErrorCode ArasBasisGrow(ArasBasis basis, ArasIteration *iteration)
{
  const ArasMethod method = basis->process.method;
  const PetscReal  loose  = basis->options->build_tolerance;
  PetscReal       *tolerances;
  PetscErrorCode   error;

  PetscFunctionBegin;
  PetscCall(ArasPhaseBegin(&method->clock, ARAS_PHASE_BASIS));
  PetscCall(PetscMalloc1(method->decomposition->part_count, &tolerances));
  for (PetscInt s = 0; s < method->decomposition->part_count; s++) tolerances[s] = loose;
  if (loose > 0) PetscCall(SwapTolerances(method->schwarz->solvers, tolerances));
  error = Update(basis, iteration);
  if (loose > 0) PetscCall(SwapTolerances(method->schwarz->solvers, tolerances));
  PetscCall(PetscFree(tolerances));
  PetscCall(ArasPhaseEnd(&method->clock, ARAS_PHASE_BASIS));
  if (error) PetscCall(Clear(basis));
  PetscCall(error);
  basis->built = (PetscBool)(basis->size > 0 || !iteration || !ArasIterationHasConverged(iteration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBasisReplace(ArasBasis basis, ArasIteration *iteration)
{
  struct ArasBasis_ old = *basis;
  PetscErrorCode    error;

  PetscFunctionBegin;
  basis->vectors = basis->images = NULL;
  basis->data                    = NULL;
  basis->transfer                = (ArasTransfer){0};
  basis->size                    = 0;
  error                          = ArasBasisGrow(basis, iteration);
  if (!error && !basis->built) {
    PetscCall(Clear(basis));
    *basis = old;
  } else {
    PetscCall(Clear(&old));
  }
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasBasisEnsure(ArasBasis basis, Vec b)
{
  ArasIteration  iteration;
  PetscErrorCode error;

  PetscFunctionBegin;
  if (basis->built) PetscFunctionReturn(basis->outdated ? ArasBasisGrow(basis, NULL) : PETSC_SUCCESS);
  PetscCall(ArasIterationCreate(&basis->process, &iteration));
  PetscCall(ArasIterationStart(&iteration, b, 0));
  error = ArasBasisGrow(basis, &iteration);
  PetscCall(ArasIterationDestroy(&iteration));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CorrectByVectors(ArasBasis basis, PetscBool adjoint, PetscInt count, PetscScalar traces[])
{
  const ArasMethod method = basis->process.method;
  const PetscInt   rows = basis->rows, size = basis->size;
  PetscScalar     *c;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)size * count, &c));
  PetscCall(ArasPhaseBegin(&method->clock, ARAS_PHASE_PROJECT));
  PetscCall(ArasTallDot(basis->process.comm, rows, size, count, basis->vectors, rows, traces, rows, c));
  PetscCall(ArasPhaseEnd(&method->clock, ARAS_PHASE_PROJECT));
  PetscCall(ArasTransferCorrect(&basis->transfer, method, adjoint, count, c));
  PetscCall(ArasPhaseBegin(&method->clock, ARAS_PHASE_PROJECT));
  PetscCall(PetscArrayzero(traces, (size_t)rows * count));
  PetscCall(ArasSkinnyAdd(rows, size, count, 1, basis->vectors, rows, c, size, traces, rows));
  PetscCall(ArasPhaseEnd(&method->clock, ARAS_PHASE_PROJECT));
  PetscCall(PetscFree(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Conjugate(size_t count, PetscScalar values[])
{
  for (size_t i = 0; i < count; i++) values[i] = PetscConj(values[i]);
}

PetscErrorCode ArasBasisCorrect(ArasBasis basis, PetscBool transpose, PetscInt count, PetscScalar traces[])
{
  const ArasImplicitBasis *implicit = basis->type->implicit;
  const size_t             rows     = basis->rows;

  PetscFunctionBegin;
  if (basis->size == 0) PetscFunctionReturn(PetscArrayzero(traces, rows * count));
  PetscCall(PetscTimeSubtract(&basis->process.method->published_seconds.aitken));
  if (transpose) Conjugate(rows * count, traces);
  if (!implicit) PetscCall(CorrectByVectors(basis, transpose, count, traces));
  for (PetscInt j = 0; implicit && j < count; j++) PetscCall(implicit->correct(basis, transpose, traces + j * rows));
  if (transpose) Conjugate(rows * count, traces);
  PetscCall(PetscTimeAdd(&basis->process.method->published_seconds.aitken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt ArasBasisSampleCount(ArasBasis basis)
{
  return basis->type->implicit && basis->size > 0 ? basis->type->implicit->sample_count(basis) : basis->size;
}

PetscErrorCode ArasBasisSample(ArasBasis basis, PetscInt j, PetscScalar trace[])
{
  if (basis->type->implicit) return basis->type->implicit->sample(basis, j, trace);
  return PetscArraycpy(trace, basis->vectors + (size_t)j * basis->rows, basis->rows);
}

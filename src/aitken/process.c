#include "aitken/process.h"

#include <petsctime.h>

/* A block of right-hand sides has at most so many vectors, and fewer if they would hold more entries on a rank. */
enum { WIDEST_BLOCK = 64, NARROWEST_BLOCK = 4, BLOCK_ENTRIES = 1 << 23 };

PetscErrorCode ArasSchwarzStep(ArasMethod method, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[])
{
  const PCArasSchwarzType type = method->schwarz->type;

  PetscFunctionBegin;
  method->schwarz->type = method->schwarz_type;
  PetscCall(ArasSchwarzApply(method->schwarz, transpose, count, r, z));
  method->schwarz->type = type;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A boundary that an earlier colour owns is new by the time it is read. On slabs every other interface remains. */
static PetscErrorCode DropOverwritten(ArasProcess *process)
{
  const ArasSchwarz schwarz    = process->method->schwarz;
  ArasInterface    *interface  = &process->interface;
  const ArasPairs  *boundaries = &interface->boundaries;
  PetscInt         *owner;

  PetscFunctionBegin;
  PetscCall(ArasSchwarzColour(schwarz));
  PetscCall(PetscMalloc1(schwarz->decomposition->inner->n, &owner));
  PetscCall(ArasDecompositionOwners(schwarz->decomposition, owner));
  interface->count = 0;
  for (PetscInt i = 0; i < boundaries->rows.count; i++)
    if (schwarz->colour[owner[boundaries->rows.items[i]]] >= schwarz->colour[boundaries->subdomains.items[i]])
      interface->rows[interface->count++] = boundaries->rows.items[i];
  PetscCall(PetscFree(owner));
  PetscCall(PetscSortRemoveDupsInt(&interface->count, interface->rows));
  PetscCallMPI(MPI_Allreduce(&interface->count, &interface->global_count, 1, MPIU_INT, MPI_SUM, process->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProcessCreate(ArasMethod method, ArasStep *step, ArasProcess *process)
{
  PetscFunctionBegin;
  *process = (ArasProcess){.method = method, .comm = method->decomposition->comm, .step = step};
  PetscCall(ArasInterfaceCreate(method->decomposition, method->schwarz->matrix, &process->interface));
  if (method->schwarz_type == PC_ARAS_MULTIPLICATIVE) PetscCall(DropOverwritten(process));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProcessDestroy(ArasProcess *process)
{
  return ArasInterfaceDestroy(&process->interface);
}

PetscErrorCode ArasProcessRestrict(const ArasProcess *process, Vec x, PetscScalar trace[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &values));
  for (PetscInt i = 0; i < process->interface.count; i++) trace[i] = values[process->interface.rows[i]];
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProcessExtend(const ArasProcess *process, const PetscScalar trace[], Vec x)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArray(x, &values));
  for (PetscInt i = 0; i < process->interface.count; i++) values[process->interface.rows[i]] += trace[i];
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* results = R M B R^T traces, where B is the matrix or, for NULL, the identity. */
static PetscErrorCode ApplyToBlock(const ArasProcess *process, Mat matrix, PetscInt count, const PetscScalar traces[],
                                   PetscScalar results[], const Vec in[], const Vec out[])
{
  const size_t rows = process->interface.count;

  PetscFunctionBegin;
  for (PetscInt j = 0; j < count; j++) {
    const Vec extension = matrix ? out[j] : in[j];

    PetscCall(VecZeroEntries(extension));
    PetscCall(ArasProcessExtend(process, traces + j * rows, extension));
    if (matrix) PetscCall(MatMult(matrix, extension, in[j]));
  }
  PetscCall(process->step(process->method, PETSC_FALSE, count, in, out));
  for (PetscInt j = 0; j < count; j++) PetscCall(ArasProcessRestrict(process, out[j], results + j * rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyInBlocks(const ArasProcess *process, Mat matrix, PetscInt count, const PetscScalar traces[],
                                    PetscScalar results[])
{
  const ArasDecomposition decomposition = process->method->decomposition;
  const PetscInt          fitting       = BLOCK_ENTRIES / (decomposition->inner->N / decomposition->inner->size + 1);
  const PetscInt          width         = PetscMin(count, PetscClipInterval(fitting, NARROWEST_BLOCK, WIDEST_BLOCK));
  const size_t            rows          = process->interface.count;
  Vec                     model, *work;

  PetscFunctionBegin;
  if (width < 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscTimeSubtract(&process->method->published_seconds.apply_on_basis));
  PetscCall(ArasDecompositionCreateVector(decomposition, &model));
  PetscCall(VecDuplicateVecs(model, 2 * width, &work));
  PetscCall(VecDestroy(&model));
  for (PetscInt j = 0; j < count; j += width)
    PetscCall(ApplyToBlock(process, matrix, PetscMin(width, count - j), traces + j * rows, results + j * rows, work,
                           work + width));
  PetscCall(VecDestroyVecs(2 * width, &work));
  PetscCall(PetscTimeAdd(&process->method->published_seconds.apply_on_basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProcessTransfer(const ArasProcess *process, PetscInt count, const PetscScalar traces[],
                                   PetscScalar images[])
{
  Mat matrix;

  PetscFunctionBegin;
  PetscCall(ArasDecompositionInnerMatrix(process->method->decomposition, process->method->schwarz->matrix, &matrix));
  PetscCall(ApplyInBlocks(process, matrix, count, traces, images));
  for (size_t i = 0; i < (size_t)process->interface.count * count; i++) images[i] = traces[i] - images[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasProcessSmooth(const ArasProcess *process, PetscInt count, PetscScalar traces[])
{
  return ApplyInBlocks(process, NULL, count, traces, traces);
}

/* Steele, Lea and Flood, "Fast splittable pseudorandom number generators", 2014. */
static uint64_t Mix(uint64_t bits)
{
  bits += 0x9e3779b97f4a7c15U;
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31);
}

PetscReal ArasProcessRandom(const ArasProcess *process, PetscInt stream, PetscInt index)
{
  const uint64_t bits = Mix(Mix(Mix((uint64_t)process->method->published.seed) + (uint64_t)stream) + (uint64_t)index);

  return (PetscReal)(bits >> 11) * 0x1p-53;
}

PetscErrorCode ArasProcessRandomTraces(const ArasProcess *process, PetscInt stream, PetscInt count,
                                       PetscScalar traces[])
{
  const ArasInterface *interface = &process->interface;
  const PetscInt      *outer;

  PetscFunctionBegin;
  PetscCall(ISGetIndices(process->method->decomposition->outer_rows, &outer));
  for (PetscInt j = 0; j < count; j++)
    for (PetscInt i = 0; i < interface->count; i++)
      traces[i + (size_t)j * interface->count] = ArasProcessRandom(process, stream + j, outer[interface->rows[i]]);
  PetscCall(ISRestoreIndices(process->method->decomposition->outer_rows, &outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIterationCreate(const ArasProcess *process, ArasIteration *iteration)
{
  PetscFunctionBegin;
  *iteration = (ArasIteration){.process = process};
  PetscCall(ArasDecompositionCreateVector(process->method->decomposition, &iteration->b));
  PetscCall(VecDuplicate(iteration->b, &iteration->x));
  PetscCall(VecDuplicate(iteration->b, &iteration->residual));
  PetscCall(VecDuplicate(iteration->b, &iteration->step));
  PetscCall(PetscMalloc1(process->interface.count + 1, &iteration->increment));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIterationDestroy(ArasIteration *iteration)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&iteration->b));
  PetscCall(VecDestroy(&iteration->x));
  PetscCall(VecDestroy(&iteration->residual));
  PetscCall(VecDestroy(&iteration->step));
  PetscCall(PetscFree(iteration->increment));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRandom(const ArasProcess *process, Vec b)
{
  const ArasDecomposition decomposition = process->method->decomposition;
  const PetscInt         *outer;
  PetscScalar            *values;

  PetscFunctionBegin;
  PetscCall(ISGetIndices(decomposition->outer_rows, &outer));
  PetscCall(VecGetArrayWrite(b, &values));
  for (PetscInt i = 0; i < decomposition->inner->n; i++) values[i] = 2 * ArasProcessRandom(process, -1, outer[i]) - 1;
  PetscCall(VecRestoreArrayWrite(b, &values));
  PetscCall(ISRestoreIndices(decomposition->outer_rows, &outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIterationStart(ArasIteration *iteration, Vec b, PetscReal target)
{
  PetscFunctionBegin;
  iteration->norm   = 0;
  iteration->target = target;
  iteration->sweeps = 0;
  if (b) PetscCall(VecNorm(b, NORM_2, &iteration->norm));
  if (iteration->norm > 0 && !PetscIsInfOrNanReal(iteration->norm)) {
    PetscCall(ArasDecompositionToInner(iteration->process->method->decomposition, b, iteration->b));
  } else {
    PetscCall(SetRandom(iteration->process, iteration->b));
    PetscCall(VecNorm(iteration->b, NORM_2, &iteration->norm));
  }
  PetscCall(VecZeroEntries(iteration->x));
  PetscCall(VecCopy(iteration->b, iteration->residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UpdateResidual(ArasIteration *iteration)
{
  PetscFunctionBegin;
  PetscCall(ArasSchwarzResidual(iteration->process->method->schwarz, PETSC_FALSE, iteration->b, iteration->x,
                                iteration->residual));
  PetscCall(VecNorm(iteration->residual, NORM_2, &iteration->norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIterationSweep(ArasIteration *iteration, PetscReal relaxation)
{
  const ArasProcess *process = iteration->process;

  PetscFunctionBegin;
  PetscCall(PetscTimeSubtract(&process->method->published_seconds.sweeps));
  PetscCall(process->step(process->method, PETSC_FALSE, 1, &iteration->residual, &iteration->step));
  PetscCall(ArasProcessRestrict(process, iteration->step, iteration->increment));
  PetscCall(VecAXPY(iteration->x, relaxation, iteration->step));
  PetscCall(UpdateResidual(iteration));
  iteration->relaxation = relaxation;
  iteration->sweeps++;
  PetscCall(PetscTimeAdd(&process->method->published_seconds.sweeps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasIterationJump(ArasIteration *iteration, const PetscScalar trace[])
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(iteration->x, 1 - iteration->relaxation, iteration->step));
  iteration->relaxation = 1;
  PetscCall(ArasProcessExtend(iteration->process, trace, iteration->x));
  PetscCall(UpdateResidual(iteration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

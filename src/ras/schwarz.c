#include "ras/schwarz.h"

#include "ras/interface.h"
#include <petscsf.h>

enum { ALL_COLOURS = -1 };

/* D_i is 1 over the number of subdomains that hold the row. */
static PetscErrorCode AverageOverlap(ArasSchwarz schwarz)
{
  const PetscInt  overlapped = schwarz->decomposition->overlapped;
  const PetscInt *degree;
  PetscInt       *holders;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(overlapped, &holders));
  PetscCall(PetscMalloc1(overlapped + 1, &schwarz->unity));
  PetscCall(PetscSFComputeDegreeBegin(schwarz->restriction, &degree));
  PetscCall(PetscSFComputeDegreeEnd(schwarz->restriction, &degree));
  PetscCall(PetscSFBcastBegin(schwarz->restriction, MPIU_INT, degree, holders, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(schwarz->restriction, MPIU_INT, degree, holders, MPI_REPLACE));
  for (PetscInt i = 0; i < overlapped; i++) schwarz->unity[i] = 1 / (PetscReal)holders[i];
  PetscCall(PetscFree(holders));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchwarzCreate(ArasDecomposition decomposition, const ArasSolverSettings *settings,
                                 PCArasSchwarzType type, PCArasUnity unity, ArasSchwarz *schwarz)
{
  ArasSchwarz made;

  PetscFunctionBegin;
  PetscCall(PetscNew(&made));
  *schwarz            = made;
  made->decomposition = decomposition;
  made->type          = type;
  PetscCall(ArasSolversCreate(decomposition, settings, &made->solvers));
  if (decomposition->whole) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFCreate(decomposition->comm, &made->restriction));
  PetscCall(PetscSFSetGraphLayout(made->restriction, decomposition->inner, decomposition->overlapped, NULL,
                                  PETSC_OWN_POINTER, decomposition->inner_rows));
  if (unity == PC_ARAS_UNITY_MULTIPLICITY) PetscCall(AverageOverlap(made));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeWork(ArasSchwarz schwarz)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(schwarz->in, schwarz->out));
  for (PetscInt j = 0; j < schwarz->capacity; j++) PetscCall(VecDestroy(&schwarz->residuals[j]));
  PetscCall(PetscFree(schwarz->residuals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitWork(ArasSchwarz schwarz, PetscInt count)
{
  const size_t size = (size_t)schwarz->decomposition->overlapped * count + 1;

  PetscFunctionBegin;
  if (count <= schwarz->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FreeWork(schwarz));
  schwarz->capacity = count;
  PetscCall(PetscCalloc2(size, &schwarz->in, size, &schwarz->out));
  PetscCall(PetscCalloc1(count, &schwarz->residuals));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchwarzDestroy(ArasSchwarz *schwarz)
{
  const ArasSchwarz old = *schwarz;

  PetscFunctionBegin;
  if (!old) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FreeWork(old));
  PetscCall(ArasSolversDestroy(&old->solvers));
  PetscCall(PetscSFDestroy(&old->restriction));
  PetscCall(MatDestroy(&old->matrix));
  PetscCall(PetscFree(old->unity));
  PetscCall(PetscFree(old->colour));
  PetscCall(VecDestroy(&(*schwarz)->outer[0]));
  PetscCall(VecDestroy(&(*schwarz)->outer[1]));
  PetscCall(PetscFree(*schwarz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchwarzColour(ArasSchwarz schwarz)
{
  PetscFunctionBegin;
  if (schwarz->colour) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(schwarz->decomposition->subdomains, &schwarz->colour));
  PetscCall(ArasColourSubdomains(schwarz->decomposition, schwarz->matrix, schwarz->colour, &schwarz->colours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchwarzSetUp(ArasSchwarz schwarz, Mat matrix)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(MatDestroy(&schwarz->matrix));
  schwarz->matrix = matrix;
  PetscCall(ArasDecompositionValuesChanged(schwarz->decomposition));
  schwarz->detours = 0;
  PetscCall(ArasSolversSetUp(schwarz->solvers, matrix));
  if (schwarz->type == PC_ARAS_MULTIPLICATIVE) PetscCall(ArasSchwarzColour(schwarz));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* local = R r, or D R r if `weigh`. */
static PetscErrorCode Restrict(ArasSchwarz schwarz, PetscBool weigh, Vec r, PetscScalar local[])
{
  const ArasDecomposition decomposition = schwarz->decomposition;
  const PetscScalar      *inner;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(r, &inner));
  if (weigh && !schwarz->unity) {
    PetscCall(PetscArrayzero(local, decomposition->overlapped));
    for (const ArasLocalPart *part = decomposition->parts; part < decomposition->parts + decomposition->part_count;
         part++)
      for (PetscInt k = 0; k < part->owned_count; k++)
        local[part->offset + part->owned[k]] = inner[ArasOwnedInnerRow(decomposition, part, k)];
  } else {
    PetscCall(PetscSFBcastBegin(schwarz->restriction, MPIU_SCALAR, inner, local, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(schwarz->restriction, MPIU_SCALAR, inner, local, MPI_REPLACE));
    for (PetscInt i = 0; weigh && i < decomposition->overlapped; i++) local[i] *= schwarz->unity[i];
  }
  PetscCall(VecRestoreArrayRead(r, &inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z += R^T local. */
static PetscErrorCode AddExtension(ArasSchwarz schwarz, const PetscScalar local[], Vec z)
{
  PetscScalar *inner;

  PetscFunctionBegin;
  PetscCall(VecGetArray(z, &inner));
  PetscCall(PetscSFReduceBegin(schwarz->restriction, MPIU_SCALAR, local, inner, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(schwarz->restriction, MPIU_SCALAR, local, inner, MPIU_SUM));
  PetscCall(VecRestoreArray(z, &inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z = R^T local, or R^T D local if `weigh`; `local` is overwritten. */
static PetscErrorCode Extend(ArasSchwarz schwarz, PetscBool weigh, PetscScalar local[], Vec z)
{
  const ArasDecomposition decomposition = schwarz->decomposition;
  PetscScalar            *inner;

  PetscFunctionBegin;
  if (!weigh || schwarz->unity) {
    for (PetscInt i = 0; weigh && i < decomposition->overlapped; i++) local[i] *= schwarz->unity[i];
    PetscCall(VecZeroEntries(z));
    PetscCall(AddExtension(schwarz, local, z));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecGetArrayWrite(z, &inner));
  for (const ArasLocalPart *part = decomposition->parts; part < decomposition->parts + decomposition->part_count;
       part++)
    for (PetscInt k = 0; k < part->owned_count; k++)
      inner[ArasOwnedInnerRow(decomposition, part, k)] = local[part->offset + part->owned[k]];
  PetscCall(VecRestoreArrayWrite(z, &inner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves A_i^-1 R_i r[j] in column j of `out` for the subdomains of the colour, and 0 for the others. */
static PetscErrorCode SolveSubdomains(ArasSchwarz schwarz, PetscInt colour, PetscBool transpose, PetscBool weigh,
                                      PetscInt count, const Vec r[])
{
  const ArasDecomposition decomposition = schwarz->decomposition;
  const size_t            stride        = decomposition->overlapped;
  ArasClock *const        clock         = schwarz->solvers->settings.clock;

  PetscFunctionBegin;
  PetscCall(FitWork(schwarz, count));
  PetscCall(ArasPhaseBegin(clock, ARAS_PHASE_EXCHANGE));
  for (PetscInt j = 0; j < count; j++) PetscCall(Restrict(schwarz, weigh, r[j], schwarz->in + j * stride));
  PetscCall(ArasPhaseEnd(clock, ARAS_PHASE_EXCHANGE));
  PetscCall(ArasPhaseBegin(clock, ARAS_PHASE_SUBDOMAIN_SOLVE));
  if (colour != ALL_COLOURS) PetscCall(PetscArrayzero(schwarz->out, stride * count));
  for (PetscInt s = 0; s < decomposition->part_count; s++) {
    const ArasLocalPart *part = &decomposition->parts[s];

    if (colour == ALL_COLOURS || schwarz->colour[part->subdomain] == colour)
      PetscCall(ArasSolversSolve(schwarz->solvers, s, transpose, count, decomposition->overlapped,
                                 schwarz->in + part->offset, schwarz->out + part->offset));
  }
  PetscCall(ArasPhaseEnd(clock, ARAS_PHASE_SUBDOMAIN_SOLVE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* z[j] += sum_(i of the colour) R_i^T A_i^-1 R_i r[j]: a part of a multiplicative sweep. */
static PetscErrorCode AddColour(ArasSchwarz schwarz, PetscInt colour, PetscBool transpose, PetscInt count,
                                const Vec r[], const Vec z[])
{
  ArasClock *const clock = schwarz->solvers->settings.clock;

  PetscFunctionBegin;
  PetscCall(SolveSubdomains(schwarz, colour, transpose, PETSC_FALSE, count, r));
  PetscCall(ArasPhaseBegin(clock, ARAS_PHASE_EXCHANGE));
  for (PetscInt j = 0; j < count; j++)
    PetscCall(AddExtension(schwarz, schwarz->out + (size_t)j * schwarz->decomposition->overlapped, z[j]));
  PetscCall(ArasPhaseEnd(clock, ARAS_PHASE_EXCHANGE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A redistributed copy of the matrix costs as much as moving the vectors of this many products. */
enum { MOST_DETOURS = 40 };

static PetscErrorCode Multiply(ArasSchwarz schwarz, PetscBool transpose, Vec x, Vec y)
{
  const ArasDecomposition decomposition = schwarz->decomposition;
  Mat                     inner;

  PetscFunctionBegin;
  if (!decomposition->from_outer || decomposition->inner_matrix_is_current || schwarz->detours++ >= MOST_DETOURS) {
    PetscCall(ArasDecompositionInnerMatrix(decomposition, schwarz->matrix, &inner));
    PetscFunctionReturn((transpose ? MatMultTranspose : MatMult)(inner, x, y));
  }
  if (!schwarz->outer[0]) PetscCall(MatCreateVecs(schwarz->matrix, &schwarz->outer[0], &schwarz->outer[1]));
  PetscCall(ArasDecompositionToOuter(decomposition, x, schwarz->outer[0]));
  PetscCall((transpose ? MatMultTranspose : MatMult)(schwarz->matrix, schwarz->outer[0], schwarz->outer[1]));
  PetscCall(ArasDecompositionToInner(decomposition, schwarz->outer[1], y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchwarzResidual(ArasSchwarz schwarz, PetscBool transpose, Vec r, Vec x, Vec residual)
{
  PetscFunctionBegin;
  PetscCall(Multiply(schwarz, transpose, x, residual));
  PetscCall(VecAYPX(residual, -1, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose of a sweep takes the colours backwards. */
static PetscErrorCode Sweep(ArasSchwarz schwarz, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[])
{
  PetscFunctionBegin;
  PetscCall(ArasSchwarzColour(schwarz));
  PetscCall(FitWork(schwarz, count));
  for (PetscInt j = 0; j < count; j++) {
    if (!schwarz->residuals[j]) PetscCall(VecDuplicate(z[j], &schwarz->residuals[j]));
    PetscCall(VecZeroEntries(z[j]));
  }
  for (PetscInt step = 0; step < schwarz->colours; step++) {
    for (PetscInt j = 0; j < count && step > 0; j++)
      PetscCall(ArasSchwarzResidual(schwarz, transpose, r[j], z[j], schwarz->residuals[j]));
    PetscCall(AddColour(schwarz, transpose ? schwarz->colours - 1 - step : step, transpose, count,
                        step > 0 ? schwarz->residuals : r, z));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One vector goes to the solver as it is, and a block side by side. */
static PetscErrorCode SolveWhole(ArasSchwarz schwarz, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[])
{
  const PetscInt     rows = schwarz->decomposition->overlapped;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  if (count > 1) PetscCall(FitWork(schwarz, count));
  for (size_t j = 0; count > 1 && j < (size_t)count; j++) {
    PetscCall(VecGetArrayRead(r[j], &in));
    PetscCall(PetscArraycpy(schwarz->in + j * rows, in, rows));
    PetscCall(VecRestoreArrayRead(r[j], &in));
  }
  PetscCall(ArasPhaseBegin(schwarz->solvers->settings.clock, ARAS_PHASE_SUBDOMAIN_SOLVE));
  if (count > 1) PetscCall(ArasSolversSolve(schwarz->solvers, 0, transpose, count, rows, schwarz->in, schwarz->out));
  for (size_t j = 0; j < (size_t)count; j++) {
    PetscCall(VecGetArrayRead(r[j], &in));
    PetscCall(VecGetArrayWrite(z[j], &out));
    if (count > 1) PetscCall(PetscArraycpy(out, schwarz->out + j * rows, rows));
    else PetscCall(ArasSolversSolve(schwarz->solvers, 0, transpose, 1, rows, in, out));
    PetscCall(VecRestoreArrayWrite(z[j], &out));
    PetscCall(VecRestoreArrayRead(r[j], &in));
  }
  PetscCall(ArasPhaseEnd(schwarz->solvers->settings.clock, ARAS_PHASE_SUBDOMAIN_SOLVE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSchwarzApply(ArasSchwarz schwarz, PetscBool transpose, PetscInt count, const Vec r[], const Vec z[])
{
  const PetscBool  restricted = (PetscBool)(schwarz->type == PC_ARAS_RESTRICTED);
  ArasClock *const clock      = schwarz->solvers->settings.clock;

  PetscFunctionBegin;
  if (count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  schwarz->applications += count;
  if (schwarz->decomposition->whole) PetscFunctionReturn(SolveWhole(schwarz, transpose, count, r, z));
  if (schwarz->type == PC_ARAS_MULTIPLICATIVE) PetscFunctionReturn(Sweep(schwarz, transpose, count, r, z));
  PetscCall(SolveSubdomains(schwarz, ALL_COLOURS, transpose, (PetscBool)(restricted && transpose), count, r));
  PetscCall(ArasPhaseBegin(clock, ARAS_PHASE_EXCHANGE));
  for (PetscInt j = 0; j < count; j++)
    PetscCall(Extend(schwarz, (PetscBool)(restricted && !transpose),
                     schwarz->out + (size_t)j * schwarz->decomposition->overlapped, z[j]));
  PetscCall(ArasPhaseEnd(clock, ARAS_PHASE_EXCHANGE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

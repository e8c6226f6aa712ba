#include "driver/system.h"
#include "driver/rows.h"

#include <aras.h>

/* ---- The matrix ---- */

PetscErrorCode ArasSystemClear(ArasSystem *system)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&system->matrix));
  PetscCall(MatDestroy(&system->scaled));
  PetscCall(VecDestroy(&system->left));
  PetscCall(VecDestroy(&system->right));
  PetscCall(VecDestroy(&system->residual));
  PetscCall(VecDestroy(&system->correction));
  PetscCall(VecDestroy(&system->row_norms));
  for (PetscInt j = 0; j < system->rhs_count; j++) PetscCall(VecDestroy(&system->rhs[j]));
  PetscCall(PetscFree(system->rhs));
  *system = (ArasSystem){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSystemSetMatrix(ArasSystem *system, Mat matrix, PetscBool equilibrate)
{
  MatNullSpace right, left;

  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(ArasSystemClear(system));
  system->matrix = matrix;
  PetscCall(MatCreateVecs(matrix, &system->correction, &system->residual));
  PetscCall(MatGetNullSpace(matrix, &right));
  PetscCall(MatGetTransposeNullSpace(matrix, &left));
  if (equilibrate && !right && !left) {
    PetscCall(MatCreateVecs(matrix, &system->right, &system->left));
    PetscCall(ArasEquilibrate(matrix, system->left, system->right));
    PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, &system->scaled));
    PetscCall(MatDiagonalScale(system->scaled, system->left, system->right));
    PetscCall(MatPropagateSymmetryOptions(matrix, system->scaled));
  } else {
    PetscCall(PetscObjectReference((PetscObject)matrix));
    system->scaled = matrix;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSystemScaleRows(ArasSystem *system)
{
  static const MatOption lost[] = {MAT_SYMMETRIC, MAT_HERMITIAN, MAT_SPD};
  MatNullSpace           null_space;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&system->scaled));
  PetscCall(VecDestroy(&system->right));
  if (!system->left) PetscCall(VecDuplicate(system->row_norms, &system->left));
  PetscCall(VecCopy(system->row_norms, system->left));
  PetscCall(VecReciprocal(system->left));
  PetscCall(MatDuplicate(system->matrix, MAT_COPY_VALUES, &system->scaled));
  PetscCall(MatDiagonalScale(system->scaled, system->left, NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(lost); i++)
    PetscCall(MatSetOption(system->scaled, lost[i], PETSC_FALSE));
  PetscCall(MatGetNullSpace(system->matrix, &null_space));
  PetscCall(MatSetNullSpace(system->scaled, null_space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSystemKeep(ArasSystem *system, Vec b)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc(sizeof(Vec) * (size_t)(system->rhs_count + 1), &system->rhs));
  PetscCall(VecDuplicate(b, &system->rhs[system->rhs_count]));
  PetscCall(VecCopy(b, system->rhs[system->rhs_count++]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Norms ---- */

static bool IsSafe(PetscReal norm)
{
  return norm > 1e-140 && norm < 1e140;
}

/* The 2-norm, also where the squares of the entries overflow or vanish. */
static PetscErrorCode SafeNorm(Vec v, PetscReal *norm)
{
  PetscReal largest;
  Vec       work;

  PetscFunctionBegin;
  PetscCall(VecNorm(v, NORM_2, norm));
  if (IsSafe(*norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(v, NORM_INFINITY, &largest));
  if (largest == 0 || PetscIsInfOrNanReal(largest)) PetscFunctionReturn(PETSC_SUCCESS);
  largest = PetscMax(largest, 1e-300); /* so that it has a reciprocal */
  PetscCall(VecDuplicate(v, &work));
  PetscCall(VecAXPBY(work, 1 / largest, 0, v));
  PetscCall(VecNorm(work, NORM_2, norm));
  *norm *= largest;
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |D^-1 v|. PETSc's division gives 0 for an empty row. */
static PetscErrorCode SafeScaledNorm(const ArasSystem *system, Vec v, PetscReal *norm)
{
  Vec work;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(v, &work));
  PetscCall(VecPointwiseDivide(work, v, system->row_norms));
  PetscCall(SafeNorm(work, norm));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

ARAS_KERNEL static void SumSquares(PetscInt size, const PetscScalar v[], const PetscScalar row_norms[],
                                   PetscReal squares[2])
{
  PetscReal plain = 0, scaled = 0;

#pragma omp simd reduction(+ : plain, scaled)
  for (PetscInt i = 0; i < size; i++) {
    const PetscReal entry = PetscAbsScalar(v[i]), row = PetscRealPart(row_norms[i]);
    const PetscReal ratio = entry / (row + (PetscReal)(row == 0)) * (PetscReal)(row != 0);

    plain += entry * entry;
    scaled += ratio * ratio;
  }
  squares[0] = plain;
  squares[1] = scaled;
}

/* |v| and |D^-1 v|, in one pass unless their squares are out of range. */
static PetscErrorCode BothNorms(const ArasSystem *system, Vec v, PetscReal *norm, PetscReal *scaled_norm)
{
  const PetscScalar *entries, *row_norms;
  PetscReal          squares[2];
  PetscInt           size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(v, &size));
  PetscCall(VecGetArrayRead(v, &entries));
  PetscCall(VecGetArrayRead(system->row_norms, &row_norms));
  SumSquares(size, entries, row_norms, squares);
  PetscCall(VecRestoreArrayRead(system->row_norms, &row_norms));
  PetscCall(VecRestoreArrayRead(v, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, 2, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)v)));
  *norm        = PetscSqrtReal(squares[0]);
  *scaled_norm = PetscSqrtReal(squares[1]);
  if (!IsSafe(*norm)) PetscCall(SafeNorm(v, norm));
  if (!IsSafe(*scaled_norm)) PetscCall(SafeScaledNorm(system, v, scaled_norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A norm over that of b. For b = 0 it is the norm itself. */
static PetscReal Relative(PetscReal norm, PetscReal norm_of_b)
{
  return norm_of_b == 0 ? norm : norm / norm_of_b;
}

/* Makes |A| |x| + |b|. Rounding x alone leaves a residual of about machine epsilon times this. */
static PetscErrorCode CreateMagnitudes(const ArasSystem *system, const ArasSolve *solve, Vec *magnitudes)
{
  Vec product;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(solve->b, &product));
  PetscCall(ArasAbsoluteProduct(system->matrix, solve->transposed, solve->x, product));
  PetscCall(VecDuplicate(solve->b, magnitudes));
  PetscCall(VecCopy(solve->b, *magnitudes));
  PetscCall(VecAbs(*magnitudes));
  PetscCall(VecAXPY(*magnitudes, 1, product));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolveBackwardError(const ArasSystem *system, const ArasSolve *solve, PetscReal *error)
{
  PetscReal norm;
  Vec       magnitudes;

  PetscFunctionBegin;
  PetscCall(CreateMagnitudes(system, solve, &magnitudes));
  PetscCall(SafeNorm(magnitudes, &norm));
  *error = Relative(solve->residual * solve->norm, norm);
  PetscCall(VecDestroy(&magnitudes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- A solution ---- */

/* The part of b that no solution can reach, as far as the matrix's null spaces tell. */
static PetscErrorCode MeasureUnreachable(ArasSystem *system, ArasSolve *solve)
{
  const Vec    part = system->correction;
  MatNullSpace space;
  PetscReal    norm;

  PetscFunctionBegin;
  PetscCall((solve->transposed ? MatGetNullSpace : MatGetTransposeNullSpace)(system->matrix, &space));
  if (!space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(solve->b, part));
  PetscCall(MatNullSpaceRemove(space, part));
  PetscCall(VecAYPX(part, -1, solve->b));
  PetscCall(SafeNorm(part, &norm));
  solve->unreachable = Relative(norm, solve->norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolveSetTargets(ArasSystem *system, ArasSolve *solve, PetscReal rtol, PetscReal atol,
                                   PetscReal scaled_rtol)
{
  const bool has_norms = system->row_norms && system->norms_transposed == solve->transposed;

  PetscFunctionBegin;
  if (!system->row_norms) PetscCall(VecDuplicate(system->residual, &system->row_norms));
  if (!has_norms) PetscCall(ArasAbsoluteProduct(system->matrix, solve->transposed, NULL, system->row_norms));
  system->norms_transposed = solve->transposed;
  PetscCall(BothNorms(system, solve->b, &solve->norm, &solve->scaled_norm));
  solve->target        = solve->norm > 0 ? PetscMax(rtol, atol / solve->norm) : rtol;
  solve->scaled_target = scaled_rtol < 0 ? PetscPowReal(solve->target, 0.75) : scaled_rtol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolveMeasure(const ArasSystem *system, ArasSolve *solve)
{
  PetscReal norm, scaled_norm;

  PetscFunctionBegin;
  PetscCall(BothNorms(system, system->residual, &norm, &scaled_norm));
  solve->residual        = Relative(norm, solve->norm);
  solve->scaled_residual = Relative(scaled_norm, solve->scaled_norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeResidual(ArasSystem *system, ArasSolve *solve)
{
  PetscFunctionBegin;
  PetscCall((solve->transposed ? MatMultTranspose : MatMult)(system->matrix, solve->x, system->residual));
  PetscCall(VecAYPX(system->residual, -1, solve->b));
  PetscCall(ArasSolveMeasure(system, solve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolveStart(ArasSystem *system, ArasSolve *solve, PetscBool from_zero)
{
  PetscReal guess = 0;

  PetscFunctionBegin;
  PetscCall(MeasureUnreachable(system, solve));
  if (!from_zero && solve->norm > 0) PetscCall(VecNorm(solve->x, NORM_INFINITY, &guess));
  if (guess > 0) {
    PetscCall(ComputeResidual(system, solve));
    if (solve->residual < 1 / PETSC_MACHINE_EPSILON) PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecZeroEntries(solve->x));
  PetscCall(VecCopy(solve->b, system->residual));
  solve->residual        = Relative(solve->norm, solve->norm);
  solve->scaled_residual = Relative(solve->scaled_norm, solve->scaled_norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolveCorrect(ArasSystem *system, ArasSolve *solve)
{
  ArasSolve    trial = *solve;
  MatNullSpace null_space;
  PetscReal    backward_error;

  PetscFunctionBegin;
  PetscCall((solve->transposed ? MatGetTransposeNullSpace : MatGetNullSpace)(system->matrix, &null_space));
  if (null_space) PetscCall(MatNullSpaceRemove(null_space, system->correction));
  trial.x = system->correction;
  PetscCall(VecAXPY(trial.x, 1, solve->x));
  PetscCall(ComputeResidual(system, &trial));
  if (trial.residual > PetscMax(solve->target, 1e-5) && !PetscIsInfReal(trial.residual)) {
    PetscCall(ArasSolveBackwardError(system, &trial, &backward_error));
    if (backward_error < ARAS_ROUNDING) solve->blown_up = PETSC_TRUE;
  }
  const bool mends_small_rows = ArasSolveMeetsTarget(solve) && trial.scaled_residual < solve->scaled_residual / 2;

  if (trial.residual < solve->residual || ArasSolveMeetsTarget(&trial) || mends_small_rows) {
    PetscCall(VecCopy(trial.x, solve->x));
    solve->residual        = trial.residual;
    solve->scaled_residual = trial.scaled_residual;
  } else PetscCall(ComputeResidual(system, solve));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasSolveDropExactRows(ArasSystem *system, ArasSolve *solve, PetscReal *remainder)
{
  ArasSolve          rest = *solve;
  const PetscScalar *sizes;
  PetscScalar       *residual;
  PetscInt           rows;
  Vec                magnitudes;

  PetscFunctionBegin;
  PetscCall(CreateMagnitudes(system, solve, &magnitudes));
  PetscCall(VecGetLocalSize(magnitudes, &rows));
  PetscCall(VecGetArrayRead(magnitudes, &sizes));
  PetscCall(VecGetArray(system->residual, &residual));
  for (PetscInt i = 0; i < rows; i++)
    if (PetscAbsScalar(residual[i]) <= ARAS_ROUNDING * PetscRealPart(sizes[i])) residual[i] = 0;
  PetscCall(VecRestoreArray(system->residual, &residual));
  PetscCall(VecRestoreArrayRead(magnitudes, &sizes));
  PetscCall(VecDestroy(&magnitudes));
  PetscCall(ArasSolveMeasure(system, &rest));
  *remainder = rest.residual;

  /* What lies outside the range stays, whatever is done. */
  const bool least_squares = solve->unreachable > ARAS_ROUNDING && solve->residual < 1.01 * solve->unreachable;

  if (ArasSolveConverged(&rest) || least_squares) solve->scaled_target = solve->scaled_residual;
  PetscFunctionReturn(PETSC_SUCCESS);
}

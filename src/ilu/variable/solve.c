/* Solves with the multilevel factors: down through the levels, and up again. */
#include "ilu/variable/factors.h"

/* Sweeps over the block rows of B, or over the others. */
static PetscErrorCode SweepRows(const ArasVbLevel *level, PetscBool transpose, ArasVbPart part, PetscBool leading)
{
  const ArasVbMatrix *matrix = &level->parts[part];
  const ArasVbSweep   sweep  = {part, leading ? 0 : level->split, leading ? level->split : level->blocks.count,
                                (PetscBool)(leading && part == ARAS_VB_LOWER)};

  PetscFunctionBegin;
  if (sweep.begin == sweep.end) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall((transpose ? level->kernels->sweep_transposed : level->kernels->sweep)(level, sweep, level->x));
  PetscCall(PetscLogFlops(2.0 * (matrix->place[sweep.end] - matrix->place[sweep.begin])));
  if (sweep.divide) PetscCall(PetscLogFlops(2.0 * level->parts[ARAS_VB_INVERSE].place[level->split]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The implicit form: solves with [L 0; G I] or with [U W; 0 I], or with their transposes. */
static PetscErrorCode SolveTriangle(const ArasVbLevel *level, PetscBool transpose, PetscBool lower)
{
  PetscFunctionBegin;
  if (lower && transpose) PetscCall(SweepRows(level, transpose, ARAS_VB_LOWER, PETSC_FALSE));
  PetscCall(SweepRows(level, transpose, lower ? ARAS_VB_LOWER : ARAS_VB_UPPER, PETSC_TRUE));
  if (lower && !transpose) PetscCall(SweepRows(level, transpose, ARAS_VB_LOWER, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The explicit form: solves with B or its transpose. */
static PetscErrorCode SolveLeading(const ArasVbLevel *level, PetscBool transpose)
{
  PetscFunctionBegin;
  PetscCall(SweepRows(level, transpose, transpose ? ARAS_VB_UPPER : ARAS_VB_LOWER, PETSC_TRUE));
  PetscCall(SweepRows(level, transpose, transpose ? ARAS_VB_LOWER : ARAS_VB_UPPER, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbDescend(const ArasVbLevel *level, PetscBool transpose, const PetscInt index[],
                             const PetscScalar b[])
{
  const PetscReal *scale = transpose ? level->column_scale : level->row_scale;
  const PetscInt  *row = level->row, rows = level->rows;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < rows; i++) level->x[i] = scale[row[i]] * b[index ? index[row[i]] : row[i]];
  if (level->keeps_borders) {
    /* g -= E B^-1 f */
    PetscCall(PetscArraycpy(level->saved, level->x, level->offset[level->split]));
    PetscCall(SolveLeading(level, transpose));
    PetscCall(SweepRows(level, transpose, transpose ? ARAS_VB_F : ARAS_VB_E, transpose));
  } else PetscCall(SolveTriangle(level, transpose, (PetscBool)!transpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbAscend(const ArasVbLevel *level, PetscBool transpose, const PetscInt index[], PetscScalar x[])
{
  const PetscReal *scale = transpose ? level->row_scale : level->column_scale;
  const PetscInt  *row = level->row, rows = level->rows;

  PetscFunctionBegin;
  if (level->keeps_borders) {
    /* B^-1 (f - F y) */
    PetscCall(PetscArraycpy(level->x, level->saved, level->offset[level->split]));
    PetscCall(SweepRows(level, transpose, transpose ? ARAS_VB_E : ARAS_VB_F, (PetscBool)!transpose));
    PetscCall(SolveLeading(level, transpose));
  } else PetscCall(SolveTriangle(level, transpose, transpose));
  for (PetscInt i = 0; i < rows; i++) x[index ? index[row[i]] : row[i]] = scale[row[i]] * level->x[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbSolve(const ArasVbLevel *level, PetscBool transpose, const PetscScalar b[], PetscScalar x[])
{
  PetscFunctionBegin;
  if (!level) PetscFunctionReturn(PETSC_SUCCESS);
  PetscScalar *reduced = level->x + level->offset[level->split];
  PetscCall(ArasVbDescend(level, transpose, NULL, b));
  PetscCall(ArasVbSolve(level->next, transpose, reduced, reduced));
  PetscCall(ArasVbAscend(level, transpose, NULL, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

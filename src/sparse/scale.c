/* Scalings D_r A D_c of a matrix, by two iterations on the norms r_i and c_j of its scaled rows and columns.

   At once, in the maximum norm:  d_i /= sqrt(r_i) and d_j /= sqrt(c_j). It keeps symmetry, and each pass halves the
   logarithm of the distance from 1 (Ruiz, "A scaling algorithm to equilibrate both rows and columns norms in matrices",
   2001).

   In turn, in the 1-norm:  d_i /= r_i, and then d_j /= c_j. One pass serves an incomplete factorisation. */
#include "sparse/scale.h"

#include "base/types.h"
#include "sparse/rows.h"
#include <aras/recipe.h>
#include <petsc/private/petscimpl.h>
#include <petscsf.h>

enum { MOST_PASSES = 30 };
static const PetscReal TOLERANCE = 0.1;

/* The factors of some rows or columns, and their norms as now scaled. */
typedef struct {
  PetscInt   count;
  PetscReal *factor, *norm;
} Side;

/* Takes a block row into the norms of its rows and columns. Factors that are NULL count as 1, and norms that are NULL
   are left out. The two factors are multiplied first, so that rounding treats an entry and its mirror image alike. */
ARAS_INLINE void AddToNorms(NormType type, PetscInt size, const ArasCsr *matrix, PetscInt node, Side rows, Side columns)
{
  PetscReal *restrict row_norm = rows.norm, *restrict column_norm = columns.norm;

  for (size_t q = matrix->start[node], end = matrix->start[node + 1]; q < end; q++)
    for (PetscInt c = 0; c < size; c++)
      for (PetscInt r = 0; r < size; r++) {
        const PetscInt  i = node * size + r, j = matrix->column[q] * size + c;
        const PetscReal factor = (rows.factor ? rows.factor[i] : 1) * (columns.factor ? columns.factor[j] : 1);
        const PetscReal entry  = factor * PetscAbsScalar(matrix->value[(q * size + c) * size + r]);

        if (row_norm) row_norm[i] = type == NORM_1 ? row_norm[i] + entry : PetscMax(row_norm[i], entry);
        if (column_norm) column_norm[j] = type == NORM_1 ? column_norm[j] + entry : PetscMax(column_norm[j], entry);
      }
}

/* ---- In turn ---- */

/* Replaces norms by the factors that make them 1. Zeros get the factor 1. */
ARAS_INLINE void Invert(PetscInt count, const PetscReal norm[], PetscReal factor[])
{
  for (PetscInt i = 0; i < count; i++) factor[i] = 1 / (norm[i] > 1 / PETSC_MAX_REAL ? norm[i] : 1);
}

/* Each block row is read twice while it is in the cache. */
ARAS_INLINE void ScaleRows(PetscInt size, const ArasCsr *matrix, PetscReal row_scale[], Side columns)
{
  /* Known not to be NULL, these leave no test in the loops. */
  if (!row_scale || !columns.factor || !columns.norm) return;
  for (PetscInt node = 0; node < matrix->rows; node++) {
    for (PetscInt r = 0; r < size; r++) row_scale[node * size + r] = 0;
    AddToNorms(NORM_1, size, matrix, node, (Side){.norm = row_scale}, (Side){.factor = columns.factor});
    Invert(size, row_scale + node * size, row_scale + node * size);
    AddToNorms(NORM_1, size, matrix, node, (Side){.factor = row_scale}, (Side){.norm = columns.norm});
  }
}

PetscErrorCode ArasScaleInTurn(const ArasCsr *matrix, PetscInt size, PetscInt sweeps, PetscReal row_scale[],
                               PetscReal column_scale[])
{
  Side columns = {.count = matrix->rows * size, .factor = column_scale};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(columns.count, &columns.norm));
  for (PetscInt j = 0; j < columns.count; j++) column_scale[j] = 1;
  for (PetscInt sweep = 0; sweep < PetscMax(sweeps, 1); sweep++) {
    PetscCall(PetscArrayzero(columns.norm, columns.count));
#define SCALE_ROWS(size) ScaleRows(size, matrix, row_scale, columns)
    switch (size) {
      ARAS_SMALL_SIZES(SCALE_ROWS)
    default: SCALE_ROWS(size);
    }
    if (sweeps > 0) Invert(columns.count, columns.norm, column_scale);
  }
  PetscCall(PetscFree(columns.norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- At once ---- */

enum { ROWS, COLUMNS, GHOSTS, SIDES };

static void TakeMaxima(PetscInt size, const ArasCsr *part, Side rows, Side columns)
{
  if (!part->start || !rows.factor || !rows.norm || !columns.factor || !columns.norm) return;
  for (PetscInt node = 0; node < part->rows; node++)
    if (size == 1) AddToNorms(NORM_INFINITY, 1, part, node, rows, columns);
    else AddToNorms(NORM_INFINITY, size, part, node, rows, columns);
}

/* Rescales by the maxima. `distance` grows to the furthest that one was from 1. */
static void Rescale(Side side, PetscReal *distance)
{
  for (PetscInt i = 0; i < side.count; i++) {
    if (!(side.norm[i] > 0) || PetscIsInfReal(side.norm[i])) continue;
    *distance = PetscMax(*distance, PetscAbsReal(1 - side.norm[i]));
    side.factor[i] /= PetscSqrtReal(side.norm[i]);
  }
}

static PetscErrorCode RuizPass(const ArasLocalRows *local, PetscSF owners, const Side sides[SIDES], PetscReal *distance)
{
  PetscFunctionBegin;
  for (int s = 0; s < SIDES; s++) PetscCall(PetscArrayzero(sides[s].norm, sides[s].count));
  TakeMaxima(local->block, &local->inside, sides[ROWS], sides[COLUMNS]);
  TakeMaxima(local->block, &local->outside, sides[ROWS], sides[GHOSTS]);
  PetscCall(PetscSFReduceBegin(owners, MPIU_REAL, sides[GHOSTS].norm, sides[COLUMNS].norm, MPI_MAX));
  PetscCall(PetscSFReduceEnd(owners, MPIU_REAL, sides[GHOSTS].norm, sides[COLUMNS].norm, MPI_MAX));
  *distance = 0;
  Rescale(sides[ROWS], distance);
  Rescale(sides[COLUMNS], distance);
  PetscCall(PetscSFBcastBegin(owners, MPIU_REAL, sides[COLUMNS].factor, sides[GHOSTS].factor, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(owners, MPIU_REAL, sides[COLUMNS].factor, sides[GHOSTS].factor, MPI_REPLACE));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, distance, 1, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)owners)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(Mat matrix, const ArasLocalRows *local, const Side sides[SIDES])
{
  PetscReal distance = 1;
  PetscSF   owners;

  PetscFunctionBegin;
  PetscCall(ArasLocalRowsCreateHalo(matrix, local, &owners));
  for (int pass = 0; pass < MOST_PASSES && distance > TOLERANCE; pass++)
    PetscCall(RuizPass(local, owners, sides, &distance));
  PetscCall(PetscSFDestroy(&owners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyFactors(Side side, Vec factors)
{
  PetscScalar *values;
  PetscInt     count;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(factors, &count));
  PetscCheck(count == side.count, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The factors do not fit the matrix: make them with MatCreateVecs()");
  PetscCall(VecGetArrayWrite(factors, &values));
  for (PetscInt i = 0; i < count; i++) values[i] = side.factor[i];
  PetscCall(VecRestoreArrayWrite(factors, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasEquilibrate(Mat matrix, Vec left, Vec right)
{
  static PetscLogEvent event;
  Side                 sides[SIDES] = {{0}};
  ArasLocalRows        local;
  Mat                  readable;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(matrix, MAT_CLASSID, 1);
  PetscValidHeaderSpecific(left, VEC_CLASSID, 2);
  PetscValidHeaderSpecific(right, VEC_CLASSID, 3);
  PetscCall(ArasLogEventEnsure("ArasEquilibrate", MAT_CLASSID, &event));
  PetscCall(PetscLogEventBegin(event, matrix, 0, 0, 0));
  PetscCall(ArasMatrixWithRows(matrix, &readable));
  PetscCall(MatGetLocalSize(readable, &sides[ROWS].count, &sides[COLUMNS].count));
  PetscCall(ArasLocalRowsGet(readable, &local));
  sides[GHOSTS].count = local.ghosts * local.block;
  for (Side *side = sides; side < sides + SIDES; side++) {
    PetscCall(PetscMalloc2(side->count + 1, &side->factor, side->count + 1, &side->norm));
    for (PetscInt i = 0; i < side->count; i++) side->factor[i] = 1;
  }
  PetscCall(Iterate(readable, &local, sides));
  PetscCall(ArasLocalRowsRestore(&local));
  PetscCall(CopyFactors(sides[ROWS], left));
  PetscCall(CopyFactors(sides[COLUMNS], right));
  for (int s = 0; s < SIDES; s++) PetscCall(PetscFree2(sides[s].factor, sides[s].norm));
  PetscCall(MatDestroy(&readable));
  PetscCall(PetscLogEventEnd(event, matrix, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

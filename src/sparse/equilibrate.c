/* Iterative scaling of rows and columns in the maximum norm: D. Ruiz, "A scaling algorithm to equilibrate both rows
   and columns norms in matrices", 2001. Each pass divides every row and column by the square root of its largest
   magnitude, which halves the logarithm of the distance from 1. */
#include "base/types.h"
#include "sparse/rows.h"
#include <aras/recipe.h>
#include <petscsf.h>

enum { MOST_PASSES = 30 };
static const PetscReal TOLERANCE = 0.1;

/* The factors of some rows or columns, and the largest magnitude in each as now scaled. */
typedef struct {
  PetscInt   count;
  PetscReal *factor, *largest;
} Side;

typedef struct {
  Mat     own_part, ghost_part; /* the columns of this rank, and those of others or NULL */
  Side    rows, columns, ghosts;
  PetscSF ghost_owners;
} Scaling;

static PetscErrorCode SideCreate(PetscInt count, Side *side)
{
  PetscFunctionBegin;
  side->count = count;
  PetscCall(PetscCalloc2(count, &side->factor, count, &side->largest));
  for (PetscInt i = 0; i < count; i++) side->factor[i] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rescales by the maxima and clears them. `distance` grows to the furthest that one was from 1. */
static void SideUpdate(Side *side, PetscReal *distance)
{
  for (PetscInt i = 0; i < side->count; i++) {
    if (side->largest[i] > 0 && !PetscIsInfReal(side->largest[i])) {
      *distance = PetscMax(*distance, PetscAbsReal(1 - side->largest[i]));
      side->factor[i] /= PetscSqrtReal(side->largest[i]);
    }
    side->largest[i] = 0;
  }
}

static PetscErrorCode SideCopy(const Side *side, Vec factors)
{
  PetscScalar *values;
  PetscInt     count;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(factors, &count));
  PetscCheck(count == side->count, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
             "The factors do not fit the matrix: make them with MatCreateVecs()");
  PetscCall(VecGetArrayWrite(factors, &values));
  for (PetscInt i = 0; i < count; i++) values[i] = side->factor[i];
  PetscCall(VecRestoreArrayWrite(factors, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScalingCreate(Mat matrix, Scaling *scaling)
{
  PetscInt    rows, columns, ghosts = 0, *ghost_columns = NULL;
  PetscLayout layout;

  PetscFunctionBegin;
  *scaling = (Scaling){0};
  PetscCall(ArasSplitRows(matrix, &scaling->own_part, &scaling->ghost_part, &ghosts, &ghost_columns));
  PetscCall(MatGetLocalSize(matrix, &rows, &columns));
  PetscCall(SideCreate(rows, &scaling->rows));
  PetscCall(SideCreate(columns, &scaling->columns));
  PetscCall(SideCreate(ghosts, &scaling->ghosts));
  PetscCall(MatGetLayouts(matrix, NULL, &layout));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)matrix), &scaling->ghost_owners));
  PetscCall(PetscSFSetGraphLayout(scaling->ghost_owners, layout, ghosts, NULL, PETSC_COPY_VALUES, ghost_columns));
  PetscCall(PetscFree(ghost_columns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScalingDestroy(Scaling *scaling)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(scaling->rows.factor, scaling->rows.largest));
  PetscCall(PetscFree2(scaling->columns.factor, scaling->columns.largest));
  PetscCall(PetscFree2(scaling->ghosts.factor, scaling->ghosts.largest));
  PetscCall(PetscSFDestroy(&scaling->ghost_owners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks are stored by columns. The two factors are multiplied first, so that rounding treats an entry and its
   mirror image alike. */
ARAS_INLINE void TakeMaxima(PetscInt unit, const PetscInt offsets[], const PetscInt indices[],
                            const PetscScalar values[], const Side *rows, const Side *columns)
{
  for (PetscInt i = 0; i < rows->count; i++) {
    const PetscReal factor  = rows->factor[i];
    PetscReal       largest = rows->largest[i];

    for (size_t k = offsets[i / unit], end = offsets[i / unit + 1]; k < end; k++) {
      for (PetscInt c = 0; c < unit; c++) {
        const PetscInt  j = indices[k] * unit + c;
        const PetscReal magnitude =
            PetscAbsScalar(values[(k * unit + c) * unit + i % unit]) * (factor * columns->factor[j]);

        largest             = PetscMax(largest, magnitude);
        columns->largest[j] = PetscMax(columns->largest[j], magnitude);
      }
    }
    rows->largest[i] = largest;
  }
}

static PetscErrorCode GatherMaxima(Mat part, Side *rows, Side *columns)
{
  const PetscInt    *offsets, *indices;
  const PetscScalar *values;
  PetscScalar       *blocks;
  PetscInt           count, unit = 1;
  PetscBool          blocked, done;

  PetscFunctionBegin;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)part, MATSEQBAIJ, &blocked));
  PetscCall(MatGetRowIJ(part, 0, PETSC_FALSE, blocked, &count, &offsets, &indices, &done));
  if (blocked) {
    PetscCall(ArasStoredBlockSize(part, &unit));
    PetscCall(MatSeqBAIJGetArray(part, &blocks));
    TakeMaxima(unit, offsets, indices, blocks, rows, columns);
    PetscCall(MatSeqBAIJRestoreArray(part, &blocks));
  } else {
    PetscCall(MatSeqAIJGetArrayRead(part, &values));
    TakeMaxima(1, offsets, indices, values, rows, columns);
    PetscCall(MatSeqAIJRestoreArrayRead(part, &values));
  }
  PetscCall(MatRestoreRowIJ(part, 0, PETSC_FALSE, blocked, &count, &offsets, &indices, &done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScalingPass(Scaling *scaling, PetscReal *distance)
{
  const PetscSF owners  = scaling->ghost_owners;
  Side         *columns = &scaling->columns, *ghosts = &scaling->ghosts;

  PetscFunctionBegin;
  PetscCall(GatherMaxima(scaling->own_part, &scaling->rows, columns));
  PetscCall(PetscArrayzero(ghosts->largest, ghosts->count));
  if (scaling->ghost_part) PetscCall(GatherMaxima(scaling->ghost_part, &scaling->rows, ghosts));
  PetscCall(PetscSFReduceBegin(owners, MPIU_REAL, ghosts->largest, columns->largest, MPI_MAX));
  PetscCall(PetscSFReduceEnd(owners, MPIU_REAL, ghosts->largest, columns->largest, MPI_MAX));
  *distance = 0;
  SideUpdate(&scaling->rows, distance);
  SideUpdate(columns, distance);
  PetscCall(PetscSFBcastBegin(owners, MPIU_REAL, columns->factor, ghosts->factor, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(owners, MPIU_REAL, columns->factor, ghosts->factor, MPI_REPLACE));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, distance, 1, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)owners)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasEquilibrate(Mat matrix, Vec left, Vec right)
{
  static PetscLogEvent event;
  PetscReal            distance  = 1;
  Mat                  converted = NULL;
  Scaling              scaling;

  PetscFunctionBegin;
  PetscCall(ArasLogEventEnsure("ArasEquilibrate", MAT_CLASSID, &event));
  PetscCall(PetscLogEventBegin(event, matrix, 0, 0, 0));
  PetscCall(ArasMatrixWithRows(matrix, &converted));
  PetscCall(ScalingCreate(converted, &scaling));
  for (int pass = 0; pass < MOST_PASSES && distance > TOLERANCE; pass++) PetscCall(ScalingPass(&scaling, &distance));
  PetscCall(SideCopy(&scaling.rows, left));
  PetscCall(SideCopy(&scaling.columns, right));
  PetscCall(ScalingDestroy(&scaling));
  PetscCall(MatDestroy(&converted));
  PetscCall(PetscLogEventEnd(event, matrix, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

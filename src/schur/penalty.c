#include "schur/penalty.h"

#include "sparse/csr.h"
#include "sparse/route.h"

/* A penalty is so many times the rest of its row, and so many times the diagonal of any ordinary row. */
static const PetscReal over_row = 1e6, over_others = 1e3;

PetscErrorCode ArasPenaltyDestroy(ArasPenalty *penalty)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&penalty->negated));
  PetscCall(VecDestroy(&penalty->inverse));
  PetscCall(VecDestroy(&penalty->others));
  PetscCall(VecDestroy(&penalty->held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the diagonal of each row that it dominates, else 0, and the largest diagonal of the other rows. */
static PetscErrorCode FindDominant(Mat matrix, PetscScalar dominant[], PetscReal *ordinary)
{
  ArasLocalRows rows;

  PetscFunctionBegin;
  *ordinary = 0;
  PetscCall(ArasLocalRowsGet(matrix, &rows));
  const ArasCsr inside = rows.inside, outside = rows.outside;
  for (PetscInt i = 0; i < inside.rows; i++) {
    PetscScalar diagonal = 0;
    PetscReal   rest     = 0;

    for (PetscInt e = inside.start[i]; e < inside.start[i + 1]; e++)
      if (inside.column[e] == i) diagonal = inside.value[e];
      else rest += PetscAbsScalar(inside.value[e]);
    for (PetscInt e = 0; outside.start && e < ArasCsrLength(&outside, i); e++)
      rest += PetscAbsScalar(outside.value[outside.start[i] + e]);
    dominant[i] = PetscAbsScalar(diagonal) > over_row * rest ? diagonal : 0;
    if (dominant[i] == 0.0) *ordinary = PetscMax(*ordinary, PetscAbsScalar(diagonal));
  }
  PetscCall(ArasLocalRowsRestore(&rows));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, ordinary, 1, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)matrix)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPenaltySetUp(ArasPenalty *penalty, Mat matrix)
{
  PetscScalar *diagonal, *others;
  PetscReal    ordinary;
  PetscInt     first, end;
  PetscBool    any = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ArasPenaltyDestroy(penalty));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  PetscCall(MatCreateVecs(matrix, &penalty->inverse, &penalty->others));
  PetscCall(VecGetArrayPair(penalty->inverse, penalty->others, &diagonal, &others));
  PetscCall(FindDominant(matrix, diagonal, &ordinary));
  for (PetscInt i = 0; i < end - first; i++) {
    others[i] = PetscAbsScalar(diagonal[i]) > over_others * ordinary ? 0 : 1;
    if (others[i] == 0.0) any = PETSC_TRUE;
    else diagonal[i] = 0;
  }
  PetscCall(ArasAnyRank(PetscObjectComm((PetscObject)matrix), any, &any));
  if (any) PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, &penalty->negated));
  for (PetscInt row = first; row < end; row++)
    if (others[row - first] == 0.0) PetscCall(MatSetValue(penalty->negated, row, row, 0, INSERT_VALUES));
  PetscCall(VecRestoreArrayPair(penalty->inverse, penalty->others, &diagonal, &others));
  if (!any) PetscFunctionReturn(ArasPenaltyDestroy(penalty));
  PetscCall(MatAssemblyBegin(penalty->negated, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(penalty->negated, MAT_FINAL_ASSEMBLY));
  PetscCall(MatScale(penalty->negated, -1));
  PetscCall(VecReciprocal(penalty->inverse));
  PetscCall(VecDuplicate(penalty->inverse, &penalty->held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasPenaltyRemove(const ArasPenalty *penalty, PetscBool transpose, Vec r)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(penalty->held, penalty->inverse, r));
  PetscCall(VecPointwiseMult(r, penalty->others, r));
  PetscCall((transpose ? MatMultTransposeAdd : MatMultAdd)(penalty->negated, penalty->held, r, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

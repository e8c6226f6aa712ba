/* The basis of earlier solutions. */
#include "darcy/history.h"

PetscErrorCode DarcyHistoryDestroy(DarcyHistory *history)
{
  PetscFunctionBegin;
  for (PetscInt n = 0; history->basis && n < history->room; n++) PetscCall(VecDestroy(&history->basis[n]));
  for (int n = 0; n < DARCY_RECENT; n++) PetscCall(VecDestroy(&history->recent[n]));
  PetscCall(PetscFree2(history->basis, history->coefficients));
  PetscCall(VecDestroy(&history->guess));
  PetscCall(VecDestroy(&history->work));
  PetscCall(MatDestroy(&history->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The place of the next vector of the basis. */
static PetscErrorCode Vacancy(DarcyHistory *history, Vec *next)
{
  PetscFunctionBegin;
  if (!history->basis[history->count]) PetscCall(VecDuplicate(history->work, &history->basis[history->count]));
  *next = history->basis[history->count];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the next vector if something is left of it after Gram-Schmidt, which is repeated while it cancels much. */
static PetscErrorCode Admit(DarcyHistory *history, Vec next)
{
  PetscScalar *products = history->coefficients;

  PetscFunctionBegin;
  for (int pass = 0; pass < 3; pass++) {
    PetscCall(MatMult(history->matrix, next, history->work));
    PetscCall(VecMDot(history->work, history->count + 1, history->basis, products));
    PetscReal rest = products[history->count];

    for (PetscInt n = 0; n < history->count; n++) {
      rest -= products[n] * products[n];
      products[n] = -products[n];
    }
    PetscCall(VecMAXPY(next, history->count, products, history->basis));
    if (!(rest > 1e-3 * products[history->count])) continue;
    PetscCall(VecScale(next, 1 / sqrt(rest)));
    history->count++;
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restart(DarcyHistory *history)
{
  const PetscInt kept = PetscMin(PetscMin(history->solves, DARCY_RECENT), history->room / 2 + 1);
  Vec            next = NULL;

  PetscFunctionBegin;
  history->count = 0;
  for (PetscInt age = 1; age <= kept; age++) {
    PetscCall(Vacancy(history, &next));
    PetscCall(VecCopy(history->recent[(history->solves - age) % DARCY_RECENT], next));
    PetscCall(Admit(history, next));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyHistorySetMatrix(DarcyHistory *history, Mat matrix)
{
  PetscFunctionBegin;
  if (!history->basis) {
    PetscCall(PetscCalloc2(history->room, &history->basis, history->room, &history->coefficients));
    PetscCall(MatCreateVecs(matrix, &history->guess, &history->work));
  }
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(MatDestroy(&history->matrix));
  history->matrix = matrix;
  PetscCall(Restart(history));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyHistoryGuess(DarcyHistory *history, Vec residual)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(history->guess));
  PetscCall(VecMDot(residual, history->count, history->basis, history->coefficients));
  PetscCall(VecMAXPY(history->guess, history->count, history->coefficients, history->basis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyHistoryLearn(DarcyHistory *history, Vec solution, PetscBool missed)
{
  Vec *slot = &history->recent[history->solves++ % DARCY_RECENT], next = NULL;

  PetscFunctionBegin;
  if (!*slot) PetscCall(VecDuplicate(solution, slot));
  PetscCall(VecCopy(solution, *slot));
  if (!missed) PetscFunctionReturn(PETSC_SUCCESS);
  if (history->count == history->room) PetscCall(Restart(history));
  else {
    PetscCall(Vacancy(history, &next));
    PetscCall(VecWAXPY(next, -1, history->guess, solution));
    PetscCall(Admit(history, next));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

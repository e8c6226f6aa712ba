#include "darcy/history.h"

#include "dense/skinny.h"

/* So many rows of the basis stay in the cache from one use to the next. */
enum { CHUNK = 2048 };

/* A vector adds nothing if less than this share of its energy is new; R cannot resolve less. */
static const PetscReal LEAST_NEWS = 1e-8;

/* A solution adds nothing to the newer ones if they leave less than this share of its norm. */
static const PetscReal ROUNDING = 1e-14;

PetscErrorCode DarcyHistoryDestroy(DarcyHistory *history)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(history->basis));
  PetscCall(PetscFree3(history->factor, history->recent, history->guessed));
  PetscCall(VecDestroy(&history->guess));
  PetscCall(VecDestroy(&history->image));
  PetscCall(MatDestroy(&history->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal *Vector(const DarcyHistory *history, PetscInt k)
{
  return history->basis + (size_t)k * history->rows;
}

static PetscReal *Column(const DarcyHistory *history, PetscReal array[], PetscInt k)
{
  return array + (size_t)k * history->room;
}

static PetscReal Dot(PetscInt size, const PetscReal x[], const PetscReal y[])
{
  PetscReal sum = 0;

  for (PetscInt i = 0; i < size; i++) sum += x[i] * y[i];
  return sum;
}

/* y = R^-T y. */
static void Forward(const DarcyHistory *history, PetscReal y[])
{
  for (PetscInt j = 0; j < history->count; j++) {
    const PetscReal *r = Column(history, history->factor, j);

    y[j] = r[j] > 0 ? (y[j] - Dot(j, r, y)) / r[j] : 0;
  }
}

/* y = R^-1 y. */
static void Backward(const DarcyHistory *history, PetscReal y[])
{
  for (PetscInt j = history->count - 1; j >= 0; j--) {
    const PetscReal *r = Column(history, history->factor, j);

    y[j] = r[j] > 0 ? y[j] / r[j] : 0;
    for (PetscInt i = 0; i < j; i++) y[i] -= r[i] * y[j];
  }
}

/* Borders R with the products of the pending vector. */
static void Border(DarcyHistory *history, const PetscReal products[])
{
  const PetscInt   k = history->count;
  PetscReal *const r = Column(history, history->factor, k);

  memcpy(r, products, (size_t)k * sizeof *r);
  Forward(history, r);
  const PetscReal news = products[k] - Dot(k, r, r);

  r[k] = news > LEAST_NEWS * products[k] ? sqrt(news) : 0;
  history->count++;
  history->pending = PETSC_FALSE;
}

/* One pass over Z, which brings a pending vector into R and sets `guessed` to Z^T residual, if there is one. */
static PetscErrorCode Restrict(DarcyHistory *history, const PetscReal residual[])
{
  const PetscInt   count = history->count + history->pending, room = history->room;
  PetscReal *const products    = history->guessed;
  const PetscReal *operands[2] = {residual}, *image;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(products, 2 * room));
  PetscCall(VecGetArrayRead(history->image, &image));
  if (history->pending) operands[1] = image;
  for (PetscInt first = 0; first < history->rows; first += CHUNK)
    for (int n = 0; n < 2; n++)
      if (operands[n])
        PetscCall(ArasSkinnyDots(PetscMin(CHUNK, history->rows - first), count, 1, 1, history->basis + first,
                                 history->rows, operands[n] + first, CHUNK, Column(history, products, n), room));
  PetscCall(VecRestoreArrayRead(history->image, &image));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, products, 2 * (int)room, MPIU_REAL, MPIU_SUM,
                             PetscObjectComm((PetscObject)history->matrix)));
  if (history->pending) Border(history, products + room);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the vector after the last one pending. */
static PetscErrorCode Offer(DarcyHistory *history)
{
  PetscFunctionBegin;
  PetscCall(VecPlaceArray(history->guess, Vector(history, history->count)));
  PetscCall(MatMult(history->matrix, history->guess, history->image));
  PetscCall(VecResetArray(history->guess));
  history->pending = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gram-Schmidt on the latest solutions, in the coordinates R y in which the energy is the Euclidean norm. It fills the
   columns of `directions`, returns their number, and leaves in `recent` the coefficients in those. */
static PetscInt SpanRecent(DarcyHistory *history, PetscInt most, PetscReal directions[])
{
  const PetscInt count = history->count;
  PetscInt       kept  = 0;

  for (PetscInt age = 0; age < PetscMin(history->solves, DARCY_RECENT); age++) {
    PetscReal *const y = Column(history, history->recent, age), *const q = Column(history, directions, kept);

    for (PetscInt i = 0; i < count; i++) {
      q[i] = 0;
      for (PetscInt j = i; j < count; j++) q[i] += Column(history, history->factor, j)[i] * y[j];
    }
    const PetscReal whole = sqrt(Dot(count, q, q));

    memset(y, 0, (size_t)history->room * sizeof *y);
    for (PetscInt turn = 0; turn < 2 * kept; turn++) {
      const PetscReal *other = Column(history, directions, turn % kept), along = Dot(count, other, q);

      y[turn % kept] += along;
      for (PetscInt i = 0; i < count; i++) q[i] -= along * other[i];
    }
    const PetscReal left = sqrt(Dot(count, q, q));

    if (kept == most || !(left > ROUNDING * whole)) continue;
    for (PetscInt i = 0; i < count; i++) q[i] /= left;
    y[kept++] = left;
  }
  return kept;
}

/* Replaces Z by at most so many A-orthonormal vectors that span the latest solutions. */
static PetscErrorCode Compress(DarcyHistory *history, PetscInt most)
{
  PetscReal *directions, *combined;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2((size_t)history->room * DARCY_RECENT, &directions, (size_t)CHUNK * DARCY_RECENT, &combined));
  const PetscInt kept = SpanRecent(history, most, directions);

  for (PetscInt k = 0; k < kept; k++) Backward(history, Column(history, directions, k));
  for (PetscInt first = 0; first < history->rows; first += CHUNK) {
    const PetscInt rows = PetscMin(CHUNK, history->rows - first);

    PetscCall(PetscArrayzero(combined, (size_t)CHUNK * kept));
    PetscCall(ArasSkinnyAdd(rows, history->count, kept, 1, history->basis + first, history->rows, directions,
                            history->room, combined, CHUNK));
    for (PetscInt k = 0; k < kept; k++)
      PetscCall(PetscArraycpy(Vector(history, k) + first, combined + (size_t)k * CHUNK, rows));
  }
  PetscCall(PetscFree2(directions, combined));
  PetscCall(PetscArrayzero(history->factor, (size_t)history->room * history->room));
  for (PetscInt k = 0; k < kept; k++) Column(history, history->factor, k)[k] = 1;
  history->count = kept;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyHistorySetMatrix(DarcyHistory *history, Mat matrix)
{
  const size_t room = history->room;

  PetscFunctionBegin;
  if (!history->matrix) {
    PetscCall(MatGetLocalSize(matrix, &history->rows, NULL));
    PetscCall(PetscMalloc1(room * history->rows + 1, &history->basis));
    PetscCall(PetscCalloc3(room * room, &history->factor, room * DARCY_RECENT, &history->recent, 2 * room,
                           &history->guessed));
    PetscCall(MatCreateVecs(matrix, &history->guess, &history->image));
  }
  if (history->pending) PetscCall(Restrict(history, NULL));
  PetscCall(Compress(history, history->room));
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(MatDestroy(&history->matrix));
  history->matrix     = matrix;
  const PetscInt kept = history->count;

  for (history->count = 0; history->count < kept;) {
    PetscCall(Offer(history));
    PetscCall(Restrict(history, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyHistoryGuess(DarcyHistory *history, const PetscReal residual[])
{
  PetscReal *guess;

  PetscFunctionBegin;
  PetscCall(Restrict(history, residual));
  Forward(history, history->guessed);
  Backward(history, history->guessed);
  PetscCall(VecGetArrayWrite(history->guess, &guess));
  for (PetscInt first = 0; first < history->rows; first += CHUNK) {
    const PetscInt rows = PetscMin(CHUNK, history->rows - first);

    PetscCall(PetscArrayzero(guess + first, rows));
    PetscCall(ArasSkinnyAdd(rows, history->count, 1, 1, history->basis + first, history->rows, history->guessed,
                            history->room, guess + first, CHUNK));
  }
  PetscCall(VecRestoreArrayWrite(history->guess, &guess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DarcyHistoryLearn(DarcyHistory *history, const PetscReal solution[], PetscBool missed)
{
  const PetscReal *guess;

  PetscFunctionBegin;
  PetscCall(PetscArraymove(Column(history, history->recent, 1), history->recent, history->room * (DARCY_RECENT - 1)));
  PetscCall(PetscArraycpy(history->recent, history->guessed, history->room));
  history->solves++;
  if (!missed) PetscFunctionReturn(PETSC_SUCCESS);
  if (history->count == history->room) PetscCall(Compress(history, PetscMin(history->room / 2 + 1, history->room - 1)));
  PetscReal *const next = Vector(history, history->count);

  PetscCall(VecGetArrayRead(history->guess, &guess));
  /* A basis with room for one vector has just lost the guess. */
  for (PetscInt i = 0; i < history->rows; i++) next[i] = history->room > 1 ? solution[i] - guess[i] : solution[i];
  PetscCall(VecRestoreArrayRead(history->guess, &guess));
  history->recent[history->count] = 1;
  PetscCall(Offer(history));
  PetscFunctionReturn(PETSC_SUCCESS);
}

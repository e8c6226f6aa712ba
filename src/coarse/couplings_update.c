/* The entries that a new vector adds to the coarse matrix. */
#include "coarse/couplings.h"

#include "sparse/csr.h"
#include <petscsf.h>

static PetscErrorCode Grow(ArasCouplings *couplings)
{
  const ArasPatches *patches  = couplings->patches;
  const size_t       capacity = couplings->capacity = patches->capacity;
  size_t             rows                           = 2 * (size_t)couplings->ghost_rows;

  PetscFunctionBegin;
  for (ArasCoupling *coupling = couplings->blocks; coupling < couplings->blocks + couplings->count; coupling++)
    PetscCall(PetscRealloc((capacity * capacity + 1) * sizeof(PetscScalar), &coupling->entries));
  for (ArasPiece *ghost = couplings->ghosts; ghost < couplings->ghosts + couplings->ghost_count; ghost++)
    PetscCall(PetscRealloc(capacity * ghost->size * sizeof(ArasRounded), &ghost->vectors));
  for (PetscInt p = 0; p < patches->count; p++) rows = PetscMax(rows, 2 * (size_t)patches->pieces[p].size);
  if (!couplings->work) PetscCall(PetscMalloc1(2 * (size_t)patches->layout->n + rows + 1, &couplings->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies vector k into the ghost pieces. */
static PetscErrorCode FillGhosts(ArasCouplings *couplings, size_t k)
{
  const ArasPatches *patches = couplings->patches;
  PetscScalar       *stack = couplings->work, *ghost_rows = stack + patches->layout->n;

  PetscFunctionBegin;
  for (const ArasPiece *piece = patches->pieces; piece < patches->pieces + patches->count; piece++)
    for (PetscInt i = 0; i < piece->size; i++) stack[piece->start + i] = piece->vectors[k * piece->size + i];
  PetscCall(PetscSFBcastBegin(couplings->to_ghosts, MPIU_SCALAR, stack, ghost_rows, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(couplings->to_ghosts, MPIU_SCALAR, stack, ghost_rows, MPI_REPLACE));
  for (const ArasPiece *ghost = couplings->ghosts; ghost < couplings->ghosts + couplings->ghost_count; ghost++)
    for (PetscInt i = 0; i < ghost->size; i++)
      ghost->vectors[k * ghost->size + i] = (ArasRounded)ghost_rows[ghost->start + i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a vector with so many entries in a piece is better treated as full. */
static inline PetscBool IsFull(const ArasPiece *piece, PetscInt count)
{
  return (PetscBool)(count > piece->size / 4);
}

static PetscErrorCode Clear(const ArasPiece *piece, PetscInt count, const PetscInt places[], PetscScalar w[])
{
  if (IsFull(piece, count)) return PetscArrayzero(w, piece->size);
  for (PetscInt i = 0; i < count; i++) w[places[i]] = 0;
  return PETSC_SUCCESS;
}

/* forward = G right, in the coupling's rows; and, unless it is NULL, backward += G^H left. */
ARAS_KERNEL static void Multiply(const ArasCoupling *coupling, const ArasRounded left[], const ArasRounded right[],
                                 PetscScalar *restrict forward, PetscScalar *restrict backward)
{
  const PetscInt *restrict places    = coupling->places;
  const PetscScalar *restrict values = coupling->values;

  for (PetscInt i = 0; i < coupling->row_count; i++) {
    const PetscInt    first = coupling->start[i], end = coupling->start[i + 1];
    const PetscScalar factor = left[coupling->rows[i]];
    PetscScalar       even = 0, odd = 0;
    PetscInt          e = first;

    for (; e + 1 < end; e += 2) {
      even += values[e] * right[places[e]];
      odd += values[e + 1] * right[places[e + 1]];
    }
    if (e < end) even += values[e] * right[places[e]];
    forward[coupling->rows[i]] = even + odd;
    if (backward)
      for (e = first; e < end; e++) backward[places[e]] += PetscConj(values[e]) * factor;
  }
}

/* products = Z^H w for the first `depth` vectors of a piece, where w is 0 outside `places`. */
static PetscErrorCode Products(const ArasPiece *piece, PetscInt depth, PetscInt count, const PetscInt places[],
                               const PetscScalar w[], PetscScalar products[])
{
  const size_t size = piece->size;
  PetscInt     k    = 0;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(products, depth));
  if (IsFull(piece, count))
    PetscFunctionReturn(
        ArasRoundedDots(piece->size, depth, 1, 1, piece->vectors, piece->size, w, piece->size, products, depth));
  for (; k + 4 <= depth; k += 4) {
    const ArasRounded *z      = piece->vectors + k * size;
    PetscScalar        sum[4] = {0};

    for (PetscInt i = 0; i < count; i++)
      for (int j = 0; j < 4; j++) sum[j] += PetscConj(z[j * size + places[i]]) * w[places[i]];
    for (int j = 0; j < 4; j++) products[k + j] = sum[j];
  }
  for (; k < depth; k++)
    for (PetscInt i = 0; i < count; i++) products[k] += PetscConj(piece->vectors[k * size + places[i]]) * w[places[i]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For one vector of the basis: G z and G^H z within each piece, as stacks, and room for one coupling's products. */
typedef struct {
  PetscInt     k;
  PetscScalar *forward, *backward, *scratch;
} Step;

/* forward = A x and backward += A^T y, in one pass over scalar rows. */
ARAS_KERNEL static void MultiplyBothWays(const ArasCsr *matrix, const PetscScalar *restrict x,
                                         const PetscScalar *restrict y, PetscScalar *restrict forward,
                                         PetscScalar *restrict backward)
{
  const PetscInt *restrict columns   = matrix->column;
  const PetscScalar *restrict values = matrix->value;

  for (PetscInt i = 0; i < matrix->rows; i++) {
    const PetscInt    end    = matrix->start[i + 1];
    const PetscScalar factor = y[i];
    PetscScalar       even = 0, odd = 0;
    PetscInt          e = matrix->start[i];

    __builtin_prefetch(values + e + 256);
    for (; e + 1 < end; e += 2) {
      const PetscInt left = columns[e], right = columns[e + 1];

      even += values[e] * x[left];
      odd += values[e + 1] * x[right];
      backward[left] += values[e] * factor;
      backward[right] += values[e + 1] * factor;
    }
    if (e < end) even += values[e] * x[columns[e]];
    if (e < end) backward[columns[e]] += values[e] * factor;
    forward[i] = even + odd;
  }
}

/* out[0] = A in[0], and unless G is Hermitian out[1] = A^T in[1], for the rank's diagonal block. */
static PetscErrorCode MultiplyBlock(const ArasCouplings *couplings)
{
  const PetscScalar *in[2];
  PetscScalar       *out[2];
  ArasLocalRows      rows;
  PetscBool          scalar;
  Mat                inside;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonalBlock(couplings->matrix, &inside));
  PetscCall(PetscObjectTypeCompare((PetscObject)inside, MATSEQAIJ, &scalar));
  if (couplings->hermitian || !scalar) {
    PetscCall(MatMult(inside, couplings->in[0], couplings->out[0]));
    if (!couplings->hermitian) PetscCall(MatMultTranspose(inside, couplings->in[1], couplings->out[1]));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecZeroEntries(couplings->out[1]));
  PetscCall(ArasLocalRowsGet(inside, &rows));
  for (int n = 0; n < 2; n++) PetscCall(VecGetArrayRead(couplings->in[n], &in[n]));
  for (int n = 0; n < 2; n++) PetscCall(VecGetArray(couplings->out[n], &out[n]));
  MultiplyBothWays(&rows.inside, in[0], in[1], out[0], out[1]);
  for (int n = 0; n < 2; n++) PetscCall(VecRestoreArray(couplings->out[n], &out[n]));
  for (int n = 0; n < 2; n++) PetscCall(VecRestoreArrayRead(couplings->in[n], &in[n]));
  PetscCall(ArasLocalRowsRestore(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operand of MultiplyBlock() for G z, or for G^H z. */
static PetscErrorCode Spread(const ArasCouplings *couplings, const PetscScalar weights[], size_t k, int adjoint)
{
  const ArasPatches *patches = couplings->patches;
  PetscScalar       *in;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(couplings->in[adjoint], &in));
  for (const ArasPiece *piece = patches->pieces; piece < patches->pieces + patches->count; piece++) {
    const ArasRounded *z    = piece->vectors + k * piece->size;
    const PetscInt    *row  = patches->row + piece->start;
    const PetscReal   *unit = patches->unit + piece->start;

    for (PetscInt i = 0; i < piece->size; i++)
      in[row[i]] = unit[i] * (adjoint ? PetscConj(z[i]) * (weights ? weights[row[i]] : 1) : z[i]);
  }
  PetscCall(VecRestoreArrayWrite(couplings->in[adjoint], &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its result as a stack. */
static PetscErrorCode Collect(const ArasCouplings *couplings, const PetscScalar weights[], int adjoint,
                              PetscScalar stack[])
{
  const ArasPatches *patches = couplings->patches;
  const PetscScalar *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(couplings->out[adjoint], &out));
  for (PetscInt i = 0; i < patches->layout->n; i++) {
    const PetscInt row = patches->row[i];

    stack[i] = patches->unit[i] * (adjoint ? PetscConj(out[row]) : out[row] * (weights ? weights[row] : 1));
  }
  PetscCall(VecRestoreArrayRead(couplings->out[adjoint], &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills the stacks of a step from the rank's diagonal block alone. */
static PetscErrorCode MultiplyInside(const ArasCouplings *couplings, const Step *step)
{
  const PetscScalar *weights = NULL;
  const int          kinds   = couplings->hermitian ? 1 : 2;

  PetscFunctionBegin;
  if (couplings->weights) PetscCall(VecGetArrayRead(couplings->weights, &weights));
  for (int n = 0; n < kinds; n++) PetscCall(Spread(couplings, weights, step->k, n));
  PetscCall(MultiplyBlock(couplings));
  for (int n = 0; n < kinds; n++) PetscCall(Collect(couplings, weights, n, n ? step->backward : step->forward));
  if (couplings->weights) PetscCall(VecRestoreArrayRead(couplings->weights, &weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Subtract(PetscInt count, const PetscInt places[], const PetscScalar part[], PetscScalar whole[])
{
  for (PetscInt i = 0; i < count; i++) whole[places[i]] -= part[places[i]];
}

/* The entries of column k, and those of row k as their conjugates, lie after the k^2 earlier ones. */
static PetscErrorCode CouplingToOther(const ArasCoupling *coupling, const Step *step)
{
  const ArasPiece *left = coupling->left, *right = coupling->right;
  const size_t     k       = step->k;
  PetscScalar     *forward = step->scratch, *backward = step->backward ? forward + left->size : NULL;
  PetscScalar     *column = coupling->entries + k * k;

  PetscFunctionBegin;
  if (coupling->row_count < left->size) PetscCall(Clear(left, coupling->row_count, coupling->rows, forward));
  if (backward) PetscCall(Clear(right, coupling->column_count, coupling->columns, backward));
  Multiply(coupling, left->vectors + k * left->size, right->vectors + k * right->size, forward, backward);
  PetscCall(Products(left, step->k + 1, coupling->row_count, coupling->rows, forward, column));
  if (backward)
    PetscCall(Products(right, step->k, coupling->column_count, coupling->columns, backward, column + k + 1));
  if (coupling->to_ghost) PetscFunctionReturn(PETSC_SUCCESS);
  Subtract(coupling->row_count, coupling->rows, forward, step->forward + left->start);
  if (backward) Subtract(coupling->column_count, coupling->columns, backward, step->backward + right->start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both products come from one pass over the piece. The last of the second kind is not kept. */
static PetscErrorCode CouplingToItself(const ArasCouplings *couplings, const ArasCoupling *coupling, const Step *step)
{
  const ArasPiece *piece = coupling->left;
  const PetscInt   depth = step->k + 1, kinds = couplings->hermitian ? 1 : 2;
  PetscScalar     *column = coupling->entries + (size_t)step->k * step->k;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(column, kinds * depth));
  PetscCall(ArasRoundedDots(piece->size, depth, kinds, 1, piece->vectors, piece->size, step->forward + piece->start,
                            couplings->patches->layout->n, column, depth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddVector(ArasCouplings *couplings)
{
  const size_t   rows   = couplings->patches->layout->n;
  const PetscInt pieces = couplings->patches->count;
  const Step     step   = {couplings->depth, couplings->work, couplings->hermitian ? NULL : couplings->work + rows,
                           couplings->work + 2 * rows};

  PetscFunctionBegin;
  PetscCall(FillGhosts(couplings, step.k));
  PetscCall(MultiplyInside(couplings, &step));
  for (PetscInt l = pieces; l < couplings->count; l++) PetscCall(CouplingToOther(&couplings->blocks[l], &step));
  for (PetscInt l = 0; l < pieces; l++) PetscCall(CouplingToItself(couplings, &couplings->blocks[l], &step));
  couplings->depth++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasCouplingsUpdate(ArasCouplings *couplings)
{
  PetscFunctionBegin;
  if (couplings->patches->depth > couplings->capacity) PetscCall(Grow(couplings));
  while (couplings->depth < couplings->patches->depth) PetscCall(AddVector(couplings));
  PetscFunctionReturn(PETSC_SUCCESS);
}

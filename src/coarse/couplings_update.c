/* The entries that a new vector adds to the coarse matrix. */
#include "coarse/couplings.h"

#include "dense/skinny.h"
#include <petscsf.h>

static PetscErrorCode Grow(ArasLinks *links)
{
  const ArasPatches *patches  = links->patches;
  const size_t       capacity = links->capacity = patches->capacity;
  size_t             rows                       = 2 * (size_t)links->ghost_rows;

  PetscFunctionBegin;
  for (ArasLink *link = links->links; link < links->links + links->count; link++)
    PetscCall(PetscRealloc((capacity * capacity + 1) * sizeof(PetscScalar), &link->entries));
  for (ArasPiece *ghost = links->ghosts; ghost < links->ghosts + links->ghost_count; ghost++)
    PetscCall(PetscRealloc(capacity * ghost->size * sizeof(PetscScalar), &ghost->vectors));
  for (PetscInt p = 0; p < patches->count; p++) rows = PetscMax(rows, 2 * (size_t)patches->pieces[p].size);
  if (!links->work) PetscCall(PetscMalloc1(2 * (size_t)patches->layout->n + rows + 1, &links->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies vector k into the ghost pieces. */
static PetscErrorCode FillGhosts(ArasLinks *links, size_t k)
{
  const ArasPatches *patches = links->patches;
  PetscScalar       *stack = links->work, *ghost_rows = stack + patches->layout->n;

  PetscFunctionBegin;
  for (const ArasPiece *piece = patches->pieces; piece < patches->pieces + patches->count; piece++)
    PetscCall(PetscArraycpy(stack + piece->start, piece->vectors + k * piece->size, piece->size));
  PetscCall(PetscSFBcastBegin(links->to_ghosts, MPIU_SCALAR, stack, ghost_rows, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(links->to_ghosts, MPIU_SCALAR, stack, ghost_rows, MPI_REPLACE));
  for (const ArasPiece *ghost = links->ghosts; ghost < links->ghosts + links->ghost_count; ghost++)
    PetscCall(PetscArraycpy(ghost->vectors + k * ghost->size, ghost_rows + ghost->start, ghost->size));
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

/* forward = G right, in the link's rows; and, unless it is NULL, backward += G^H left. */
ARAS_KERNEL static void Multiply(const ArasLink *link, const PetscScalar left[], const PetscScalar right[],
                                 PetscScalar *restrict forward, PetscScalar *restrict backward)
{
  const PetscInt *restrict places    = link->places;
  const PetscScalar *restrict values = link->values;

  for (PetscInt i = 0; i < link->row_count; i++) {
    const PetscInt    first = link->start[i], end = link->start[i + 1];
    const PetscScalar factor = left[link->rows[i]];
    PetscScalar       even = 0, odd = 0;
    PetscInt          e = first;

    for (; e + 1 < end; e += 2) {
      even += values[e] * right[places[e]];
      odd += values[e + 1] * right[places[e + 1]];
    }
    if (e < end) even += values[e] * right[places[e]];
    forward[link->rows[i]] = even + odd;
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
        ArasSkinnyDots(piece->size, depth, 1, 1, piece->vectors, piece->size, w, piece->size, products, depth));
  for (; k + 4 <= depth; k += 4) {
    const PetscScalar *z      = piece->vectors + k * size;
    PetscScalar        sum[4] = {0};

    for (PetscInt i = 0; i < count; i++)
      for (int j = 0; j < 4; j++) sum[j] += PetscConj(z[j * size + places[i]]) * w[places[i]];
    for (int j = 0; j < 4; j++) products[k + j] = sum[j];
  }
  for (; k < depth; k++)
    for (PetscInt i = 0; i < count; i++) products[k] += PetscConj(piece->vectors[k * size + places[i]]) * w[places[i]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For one vector of the basis: G z and G^H z within each piece, as stacks, and room for one link's products. */
typedef struct {
  PetscInt     k;
  PetscScalar *forward, *backward, *scratch;
} Step;

/* stack = G z, or G^H z, with the rank's diagonal block alone. */
static PetscErrorCode MultiplyInside(const ArasLinks *links, size_t k, PetscBool adjoint, PetscScalar stack[])
{
  const ArasPatches *patches = links->patches;
  const PetscScalar *weights = NULL, *out;
  PetscScalar       *in;
  Mat                inside;

  PetscFunctionBegin;
  if (links->weights) PetscCall(VecGetArrayRead(links->weights, &weights));
  PetscCall(VecGetArrayWrite(links->in, &in));
  for (const ArasPiece *piece = patches->pieces; piece < patches->pieces + patches->count; piece++) {
    const PetscScalar *z    = piece->vectors + k * piece->size;
    const PetscInt    *row  = patches->row + piece->start;
    const PetscReal   *unit = patches->unit + piece->start;

    for (PetscInt i = 0; i < piece->size; i++)
      in[row[i]] = unit[i] * (adjoint ? PetscConj(z[i]) * (weights ? weights[row[i]] : 1) : z[i]);
  }
  PetscCall(VecRestoreArrayWrite(links->in, &in));
  PetscCall(MatGetDiagonalBlock(links->matrix, &inside));
  PetscCall((adjoint ? MatMultTranspose : MatMult)(inside, links->in, links->out));
  PetscCall(VecGetArrayRead(links->out, &out));
  for (PetscInt i = 0; i < patches->layout->n; i++) {
    const PetscInt row = patches->row[i];

    stack[i] = patches->unit[i] * (adjoint ? PetscConj(out[row]) : out[row] * (weights ? weights[row] : 1));
  }
  PetscCall(VecRestoreArrayRead(links->out, &out));
  if (links->weights) PetscCall(VecRestoreArrayRead(links->weights, &weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Subtract(PetscInt count, const PetscInt places[], const PetscScalar part[], PetscScalar whole[])
{
  for (PetscInt i = 0; i < count; i++) whole[places[i]] -= part[places[i]];
}

/* The entries of column k, and those of row k as their conjugates, lie after the k^2 earlier ones. */
static PetscErrorCode LinkToOther(const ArasLink *link, const Step *step)
{
  const ArasPiece *left = link->left, *right = link->right;
  const size_t     k       = step->k;
  PetscScalar     *forward = step->scratch, *backward = step->backward ? forward + left->size : NULL;
  PetscScalar     *column = link->entries + k * k;

  PetscFunctionBegin;
  if (link->row_count < left->size) PetscCall(Clear(left, link->row_count, link->rows, forward));
  if (backward) PetscCall(Clear(right, link->column_count, link->columns, backward));
  Multiply(link, left->vectors + k * left->size, right->vectors + k * right->size, forward, backward);
  PetscCall(Products(left, step->k + 1, link->row_count, link->rows, forward, column));
  if (backward) PetscCall(Products(right, step->k, link->column_count, link->columns, backward, column + k + 1));
  if (link->to_ghost) PetscFunctionReturn(PETSC_SUCCESS);
  Subtract(link->row_count, link->rows, forward, step->forward + left->start);
  if (backward) Subtract(link->column_count, link->columns, backward, step->backward + right->start);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both products come from one pass over the piece. The last of the second kind is not kept. */
static PetscErrorCode LinkToItself(const ArasLinks *links, const ArasLink *link, const Step *step)
{
  const ArasPiece *piece = link->left;
  const PetscInt   depth = step->k + 1, kinds = step->backward ? 2 : 1;
  PetscScalar     *column = link->entries + (size_t)step->k * step->k;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(column, kinds * depth));
  PetscCall(ArasSkinnyDots(piece->size, depth, kinds, 1, piece->vectors, piece->size, step->forward + piece->start,
                           links->patches->layout->n, column, depth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddVector(ArasLinks *links)
{
  const size_t   rows   = links->patches->layout->n;
  const PetscInt pieces = links->patches->count;
  const Step step = {links->depth, links->work, links->hermitian ? NULL : links->work + rows, links->work + 2 * rows};

  PetscFunctionBegin;
  PetscCall(FillGhosts(links, step.k));
  PetscCall(MultiplyInside(links, step.k, PETSC_FALSE, step.forward));
  if (step.backward) PetscCall(MultiplyInside(links, step.k, PETSC_TRUE, step.backward));
  for (PetscInt l = pieces; l < links->count; l++) PetscCall(LinkToOther(&links->links[l], &step));
  for (PetscInt l = 0; l < pieces; l++) PetscCall(LinkToItself(links, &links->links[l], &step));
  links->depth++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLinksUpdate(ArasLinks *links)
{
  PetscFunctionBegin;
  if (links->patches->depth > links->capacity) PetscCall(Grow(links));
  while (links->depth < links->patches->depth) PetscCall(AddVector(links));
  PetscFunctionReturn(PETSC_SUCCESS);
}

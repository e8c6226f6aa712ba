/* The entries that a new vector adds to the coarse matrix. */
#include "aitken/links.h"

#include "dense/skinny.h"
#include <petscsf.h>

static PetscErrorCode Grow(ArasLinks *links)
{
  const size_t capacity = links->capacity = links->patches->capacity;
  const size_t rows                       = links->patches->layout->n + links->ghost_rows;

  PetscFunctionBegin;
  for (ArasLink *link = links->links; link < links->links + links->count; link++)
    PetscCall(PetscRealloc(capacity * capacity * sizeof(PetscScalar), &link->entries));
  for (ArasPiece *ghost = links->ghosts; ghost < links->ghosts + links->ghost_count; ghost++)
    PetscCall(PetscRealloc(capacity * ghost->size * sizeof(PetscScalar), &ghost->vectors));
  if (!links->work) PetscCall(PetscMalloc1(2 * rows + 1, &links->work));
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

/* The entries of column k, and those of row k as their conjugates, lie after the k^2 earlier ones. */
static PetscErrorCode AddEntries(const ArasLinks *links, const ArasLink *link, PetscInt k)
{
  const ArasPiece *left = link->left, *right = link->right;
  PetscScalar     *forward = links->work, *backward = links->hermitian ? NULL : forward + left->size;
  PetscScalar     *column = link->entries + (size_t)k * k;

  PetscFunctionBegin;
  if (link->row_count < left->size) PetscCall(Clear(left, link->row_count, link->rows, forward));
  if (backward) PetscCall(Clear(right, link->column_count, link->columns, backward));
  Multiply(link, left->vectors + (size_t)k * left->size, right->vectors + (size_t)k * right->size, forward, backward);
  PetscCall(Products(left, k + 1, link->row_count, link->rows, forward, column));
  if (backward) PetscCall(Products(right, k, link->column_count, link->columns, backward, column + k + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasLinksUpdate(ArasLinks *links)
{
  const PetscInt depth = links->patches->depth;

  PetscFunctionBegin;
  if (depth > links->capacity) PetscCall(Grow(links));
  for (PetscInt k = links->depth; k < depth; k++) PetscCall(FillGhosts(links, k));
  for (const ArasLink *link = links->links; link < links->links + links->count; link++)
    for (PetscInt k = links->depth; k < depth; k++) PetscCall(AddEntries(links, link, k));
  links->depth = depth;
  PetscFunctionReturn(PETSC_SUCCESS);
}

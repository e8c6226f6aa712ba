/* The cells of a structured grid whose properties one rank keeps: a set of indices along each axis, which need not be
   consecutive. Arrays on a window run with x fastest. Nothing here is collective. */
#ifndef ARAS_IO_WINDOW_H
#define ARAS_IO_WINDOW_H

#include "base/compat.h"
#include <stdbool.h>

typedef struct {
  PetscInt  size[3];  /* of the whole grid */
  PetscInt  count[3]; /* of the indices that are kept */
  PetscInt *slot[3];  /* for each index of the grid, its place among those, or -1 */
  PetscInt *index[3]; /* the inverse */
} ArasWindow;

/* Whether an index along an axis is kept. */
typedef bool ArasWindowKeeps(const void *context, int axis, PetscInt index);

/* A NULL for `keeps` keeps all. */
PetscErrorCode ArasWindowCreate(const PetscInt size[3], ArasWindowKeeps *keeps, const void *context,
                                ArasWindow *window);
PetscErrorCode ArasWindowDestroy(ArasWindow *window);

static inline PetscInt ArasWindowCells(const ArasWindow *window)
{
  return window->count[0] * window->count[1] * window->count[2];
}

/* The place of a cell in arrays, or -1. */
static inline PetscInt ArasWindowPlace(const ArasWindow *window, const PetscInt at[3])
{
  const PetscInt i = window->slot[0][at[0]], j = window->slot[1][at[1]], k = window->slot[2][at[2]];

  return (i | j | k) < 0 ? -1 : i + window->count[0] * (j + window->count[1] * k);
}

/* The cell at a place. */
static inline void ArasWindowCell(const ArasWindow *window, PetscInt place, PetscInt at[3])
{
  const PetscInt line = place / window->count[0];

  at[0] = window->index[0][place % window->count[0]];
  at[1] = window->index[1][line % window->count[1]];
  at[2] = window->index[2][line / window->count[1]];
}

/* Visits the cells in order: for (ArasWindowWalk walk = ArasWindowStart(window); ArasWindowNext(window, &walk);) */
typedef struct {
  PetscInt place, at[3], slot[3], cells;
} ArasWindowWalk;

static inline ArasWindowWalk ArasWindowStart(const ArasWindow *window)
{
  return (ArasWindowWalk){.place = -1, .slot = {-1, 0, 0}, .cells = ArasWindowCells(window)};
}

static inline bool ArasWindowNext(const ArasWindow *window, ArasWindowWalk *walk)
{
  if (++walk->place >= walk->cells) return false;
  for (int axis = 0; axis < 3 && ++walk->slot[axis] == window->count[axis]; axis++) walk->slot[axis] = 0;
  for (int axis = 0; axis < 3; axis++) walk->at[axis] = window->index[axis][walk->slot[axis]];
  return true;
}

#endif

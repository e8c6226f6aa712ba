/* A uniform grid on a Cartesian layout of macro-domains, each of which is a Cartesian layout of ranks: the 6D topology
   of Dufaud, "Contribution to the development of Aitken Restricted Additive Schwarz preconditioning and application
   to linear systems arising from automatic differentiation of compressible Navier-Stokes solutions with respect to
   the simulation's parameters" (2011).

   Rows run over the ranks' boxes in turn, with x fastest both over the boxes and inside each. */
#ifndef ARAS_DARCY_GRID_H
#define ARAS_DARCY_GRID_H

#include "io/cells.h"
#include <petscsf.h>
#include <stdbool.h>

/* Face f lies across axis f / 2, on the high side if f is odd. */
enum { DARCY_FACES = 6 };

typedef struct {
  PetscInt start[3], count[3];
} DarcyBox;

/* How to cut the grid. Zeros leave the choice open. */
typedef struct {
  PetscInt subdomains;
  PetscInt macro[3]; /* subdomains along each axis */
} DarcyLayout;

typedef struct {
  ArasCellBox box;
  PetscInt    macro[3], ranks[3]; /* subdomains and ranks along each axis */
  PetscInt    cells, first_row;   /* of this rank */
} DarcyGrid;

/* A cell of this rank: its place in arrays, and its position in the whole grid. */
typedef struct {
  PetscInt n, at[3];
} DarcyCell;

/* There is nothing to free. Not collective. */
PetscErrorCode DarcyGridCreate(MPI_Comm comm, const PetscInt size[3], const PetscReal spacing[3], DarcyLayout layout,
                               DarcyGrid *grid);

/* The cut of a box into `count` boxes that has the least area. It prefers cuts that leave no box empty. */
void DarcyChooseCut(const PetscInt size[3], const PetscReal spacing[3], PetscInt count, PetscInt parts[3]);

/* The box at a position in a cut, and the position of the box that holds a cell. */
DarcyBox DarcyPart(const PetscInt size[3], const PetscInt parts[3], const PetscInt position[3]);
void     DarcyLocate(const PetscInt size[3], const PetscInt parts[3], const PetscInt at[3], PetscInt position[3]);

/* The row of any cell. */
PetscInt DarcyRow(const DarcyGrid *grid, const PetscInt at[3]);

/* The rank of any cell, and its place there. */
PetscSFNode DarcyOwner(const DarcyGrid *grid, const PetscInt at[3]);

static inline PetscInt DarcyVolume(const PetscInt count[3])
{
  return count[0] * count[1] * count[2];
}

/* The place of a position in a box, with x fastest, and its inverse. */
static inline PetscInt DarcyFlatten(const PetscInt count[3], const PetscInt at[3])
{
  return at[0] + count[0] * (at[1] + count[1] * at[2]);
}

static inline DarcyCell DarcyUnflatten(const PetscInt start[3], const PetscInt count[3], PetscInt n)
{
  return (DarcyCell){n,
                     {start[0] + n % count[0], start[1] + n / count[0] % count[1], start[2] + n / count[0] / count[1]}};
}

static inline DarcyCell DarcyCellAt(const DarcyGrid *grid, PetscInt n)
{
  return DarcyUnflatten(grid->box.start, grid->box.count, n);
}

/* The place of a cell in this rank's arrays, or -1. */
static inline PetscInt DarcyOwnCell(const DarcyGrid *grid, const PetscInt at[3])
{
  PetscInt inside[3];

  for (int axis = 0; axis < 3; axis++) {
    inside[axis] = at[axis] - grid->box.start[axis];
    if (inside[axis] < 0 || inside[axis] >= grid->box.count[axis]) return -1;
  }
  return DarcyFlatten(grid->box.count, inside);
}

#endif

/* The curvilinear grid of the channel, and its layout over the ranks. */
#ifndef ARAS_CFD_GRID_H
#define ARAS_CFD_GRID_H

#include "base/compat.h"
#include <petscdmda.h>

/* The fewest cells along an axis: the stencil of the scheme spans five. */
enum { CFD_FEWEST_CELLS = 4, CFD_STENCIL_WIDTH = 2 };

/* The cells from `begin` up to, but without, `end`. */
typedef struct {
  PetscInt begin[3], end[3];
} CfdBox;

/* The point of indices (i, j, k) is x_i, y_j + bump * shape_i * shape_j * shape_k, z_k. The tables count half cells
   from the first node, so nodes are even and centres odd. A 2D grid is one
   cell of width 1 along z. */
typedef struct {
  DM         da;
  int        dimension, fields;
  PetscInt   cells[3];
  CfdBox     owned, ghosted;
  PetscReal *position[3], *shape[3];
} CfdGrid;

/* Runs the next statement with `cell`, a PetscInt[3], on each cell of a box, in the order of storage. */
#define CFD_FOR_CELLS(cell, box)                                                                                       \
  for ((cell)[2] = (box).begin[2]; (cell)[2] < (box).end[2]; (cell)[2]++)                                              \
    for ((cell)[1] = (box).begin[1]; (cell)[1] < (box).end[1]; (cell)[1]++)                                            \
      for ((cell)[0] = (box).begin[0]; (cell)[0] < (box).end[0]; (cell)[0]++)

static inline PetscInt CfdBoxStride(const CfdBox *box, int axis)
{
  PetscInt stride = 1;

  for (int d = 0; d < axis; d++) stride *= box->end[d] - box->begin[d];
  return stride;
}

static inline PetscInt CfdBoxSize(const CfdBox *box)
{
  return CfdBoxStride(box, 3);
}

/* The place of a cell in the storage of a box. */
static inline PetscInt CfdBoxIndex(const CfdBox *box, const PetscInt cell[3])
{
  const PetscInt *begin = box->begin, *end = box->end;

  return cell[0] - begin[0] + (end[0] - begin[0]) * (cell[1] - begin[1] + (end[1] - begin[1]) * (cell[2] - begin[2]));
}

static inline PetscBool CfdBoxHolds(const CfdBox *box, const PetscInt cell[3])
{
  for (int d = 0; d < 3; d++)
    if (cell[d] < box->begin[d] || cell[d] >= box->end[d]) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Cuts a grid into `count` boxes, at least CFD_STENCIL_WIDTH cells wide, with the least area between them. Returns
   whether that is possible. Not collective.
     boxes  out  how many along each axis */
PetscBool CfdGridCut(const PetscInt cells[3], PetscInt count, PetscInt boxes[3]);

/* Makes a grid. Collective.
     cells      in  along each axis; cells[2] = 1 makes it 2D
     clustered  in  whether to resolve a boundary layer on the lower wall */
PetscErrorCode CfdGridCreate(MPI_Comm comm, const PetscInt cells[3], PetscBool clustered, CfdGrid *grid);
PetscErrorCode CfdGridDestroy(CfdGrid *grid);

/* The coordinates of a point, whose indices count half cells. Not collective. */
void CfdGridPoint(const CfdGrid *grid, PetscReal bump, const PetscInt halves[3], PetscReal point[3]);

/* Interpolates a state linearly between two grids of any sizes and one dimension. Collective. */
PetscErrorCode CfdGridInterpolate(const CfdGrid *from, Vec source, const CfdGrid *to, Vec target);

#endif

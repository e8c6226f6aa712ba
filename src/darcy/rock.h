/* The medium as one rank sees it: the properties and the shapes of its own cells and of those that they may touch.
   The z axis points down. Functions are not collective unless they say so. */
#ifndef ARAS_DARCY_ROCK_H
#define ARAS_DARCY_ROCK_H

#include "darcy/grid.h"
#include "io/model.h"

/* Planes across each axis; boxes with sizes and tops of their own; or eight corners on four pillars. */
typedef enum { DARCY_PLANES, DARCY_BOXES, DARCY_CORNERS } DarcyGeometry;

/* A small cell is one that its pore volume switches off. */
typedef enum { DARCY_INACTIVE, DARCY_ACTIVE, DARCY_SMALL } DarcyActivity;

typedef struct {
  const DarcyGrid *grid;
  ArasModel        model;
  DarcyGeometry    geometry;
  PetscReal       *widths[3], *edges[3]; /* of the planes; otherwise of the first line of cells along each axis */
  const PetscReal *permeability[3];      /* on the window */
  unsigned char   *activity;             /* on the window */
  PetscReal        viscosity;
  PetscReal        darcy_constant, volume_constant; /* turn k A / L into a transmissibility, and L^3 into a volume */
} DarcyRock;

typedef struct {
  PetscReal corners[8][3]; /* corner c lies on the high side along each axis whose bit is set in c */
  PetscReal centre[3];
  PetscReal arms[3][3]; /* from the centre to the middle of the high face across each axis */
} DarcyShape;

/* Makes the window of this rank: its box, the cells round it, and the cells that periodic conditions join to them.
     blocks   in  the coarse blocks along each axis, which may be periodic as the whole grid may; NULL if none is
     columns  in  whether to keep all layers, as faults and pinch-outs need */
PetscErrorCode DarcyWindowCreate(const DarcyGrid *grid, const PetscInt blocks[3], bool columns, ArasWindow *window);

/* Starts a rock of unit viscosity whose model is empty. */
void           DarcyRockStart(const DarcyGrid *grid, DarcyRock *rock);
PetscErrorCode DarcyRockDestroy(DarcyRock *rock);

/* Fixes the geometry and the units, once the model has been read. Where neither the model nor `widths` gives the sizes
   of cells, the grid's spacing does. Collective. */
PetscErrorCode DarcyRockSetGeometry(DarcyRock *rock);

/* Sets the permeability along all axes from values on this rank's own cells. Collective. */
PetscErrorCode DarcyRockSetPermeability(DarcyRock *rock, const PetscReal values[]);

/* Finds the active cells. Call it after each change of the model. */
PetscErrorCode DarcyRockSetUp(DarcyRock *rock);

/* Whether planes bound all cells, and whether those are evenly spaced. Collective. */
PetscErrorCode DarcyRockIsRegular(const DarcyRock *rock, bool *planes, bool *even);

/* In these, `place` is that of the cell `at` in the window. */
void      DarcyCellShape(const DarcyRock *rock, const PetscInt at[3], PetscInt place, DarcyShape *shape);
PetscReal DarcyCellVolume(const DarcyRock *rock, const PetscInt at[3], PetscInt place);
PetscReal DarcyPoreVolume(const DarcyRock *rock, const PetscInt at[3], PetscInt place);

/* The mean depth of a cell's top, or with `side` = 1 of its bottom. */
PetscReal DarcyCellDepth(const DarcyRock *rock, const PetscInt at[3], PetscInt place, int side);

/* The area of a face, as a vector across it. Opposite faces point the same way. */
void DarcyFaceArea(const DarcyShape *shape, int face, PetscReal area[3]);

/* The area that the high side of a cell with corner points shares with the low side of another, beside a fault or
   not. The second is taken `shift` deeper than it is. */
void DarcySharedArea(const DarcyRock *rock, const PetscInt at[3], const PetscInt places[2], int axis, PetscReal shift,
                     PetscReal area[3]);

/* The size of a cell along an axis, where the geometry has no corner points. */
static inline PetscReal DarcyCellWidth(const DarcyRock *rock, const PetscInt at[3], PetscInt place, int axis)
{
  return ArasModelValue(&rock->model, ARAS_DX + axis, place, rock->widths[axis][at[axis]]);
}

/* The permeability that a face sees. Only the net share of the thickness conducts sideways. */
static inline PetscReal DarcyNetPermeability(const DarcyRock *rock, PetscInt place, int axis)
{
  return rock->permeability[axis][place] * (axis < 2 ? ArasModelValue(&rock->model, ARAS_NTG, place, 1) : 1);
}

static inline PetscReal DarcyDot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void DarcyCross(const PetscReal a[3], const PetscReal b[3], PetscReal product[3])
{
  product[0] = a[1] * b[2] - a[2] * b[1];
  product[1] = a[2] * b[0] - a[0] * b[2];
  product[2] = a[0] * b[1] - a[1] * b[0];
}

#endif

/* Values on the cells of a structured grid that is cut into one box per rank, and their files: VTK and PNG.

   Arrays run with x fastest over the rank's box. No rank ever holds a whole field. */
#ifndef ARAS_IO_CELLS_H
#define ARAS_IO_CELLS_H

#include "base/compat.h"
#include <stdbool.h>

typedef struct {
  MPI_Comm  comm;
  PetscInt  size[3];               /* cells of the whole grid; size[2] is 1 in 2D */
  PetscInt  start[3], count[3];    /* this rank's box, which may be empty */
  PetscReal origin[3], spacing[3]; /* the geometry of a uniform grid */
  /* Otherwise, where the corner (i, j, k) of the whole grid lies; 0 <= i <= size[0], and so on. It must answer for
     any corner on any rank. A 2D grid is a layer of cells, so k is 0 or 1. */
  void (*corner)(const PetscInt index[3], PetscReal position[3], const void *context);
  const void *context;
} ArasCellBox;

typedef struct {
  const char      *name;
  PetscInt         components; /* 1, or 3 interleaved; pictures show the length of a vector */
  const PetscReal *values;     /* NaN marks a cell without a value */
} ArasCellField;

/* The layer of cells that a picture shows. */
typedef struct {
  int      normal; /* the axis across it: 2 for a 2D grid */
  PetscInt layer;
} ArasSlice;

/* Where a corner of the grid lies. */
void ArasCellCorner(const ArasCellBox *box, const PetscInt index[3], PetscReal position[3]);

/* Fails unless the name ends in .vtk (legacy), .vti (uniform grids), .vts or .png. Call it before a long run.
   Collective. */
PetscErrorCode ArasCellsCheckName(const ArasCellBox *box, const char path[]);

/* Writes the fields as cell data for ParaView, in the format that the ending of `path` names. Collective. */
PetscErrorCode ArasCellsWriteVTK(const ArasCellBox *box, PetscInt count, const ArasCellField fields[],
                                 const char path[]);

/* Writes one field as a NumPy array [z, y, x], without z on a 2D grid, and with a last index for a vector.
   Collective. */
PetscErrorCode ArasCellsWriteNpy(const ArasCellBox *box, const ArasCellField *field, const char path[]);

/* Cells that need not share their corners, as beside a fault. Corner c lies on the high side along each axis whose bit
   is set in c. The function returns false for a cell that is to be left out. */
typedef bool ArasCellShape(const void *context, PetscInt n, PetscReal corners[8][3]);

/* Writes such cells and their fields as .vtu or as legacy .vtk, with their indices in the field `ijk`. Collective. */
PetscErrorCode ArasCellsWriteHexahedra(const ArasCellBox *box, ArasCellShape *shape, const void *context,
                                       PetscInt count, const ArasCellField fields[], const char path[]);

/* Draws a slice of each field, with its name and a colour scale. Collective. */
PetscErrorCode ArasCellsWritePNG(const ArasCellBox *box, PetscInt count, const ArasCellField fields[], ArasSlice slice,
                                 const char path[]);

/* Draws the same slices small, side by side, in colour on standard output. Collective. */
PetscErrorCode ArasCellsShow(const ArasCellBox *box, PetscInt count, const ArasCellField fields[], ArasSlice slice);

#endif

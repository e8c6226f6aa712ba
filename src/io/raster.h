/* A slice of a field on cells, sampled on pixels. */
#ifndef ARAS_IO_RASTER_H
#define ARAS_IO_RASTER_H

#include "io/cells.h"

typedef struct {
  int       width, height;
  float    *values;    /* on rank 0, from the top row down; -INFINITY where there is no value */
  PetscReal low, high; /* the range of the values in the slice */
} ArasRaster;

/* The slice's width over its height, held between 1/6 and 6 so that thin reservoirs stay visible. Collective. */
PetscErrorCode ArasSliceAspect(const ArasCellBox *box, ArasSlice slice, PetscReal *aspect);

/* Samples the slice at the centres of the pixels. Free `values` with PetscFree(). Collective. */
PetscErrorCode ArasRasterCreate(const ArasCellBox *box, const ArasCellField *field, ArasSlice slice, int width,
                                int height, ArasRaster *raster);

/* The colour of a value. The scale runs from dark blue over green to yellow, and is grey where there is no value. */
void ArasRasterColour(const ArasRaster *raster, PetscReal value, unsigned char colour[3]);

#endif

/* How a preconditioner lets successive products overlap in time.

   In the caller's layout, each application of a chain of blocks starts and ends with an exchange among all ranks. In
   the preconditioner's own layout a rank talks only to its neighbours in the chain, so the first block can start on
   the next vector while the last is still at work on an earlier one. */
#ifndef ARAS_BASE_PIPELINE_H
#define ARAS_BASE_PIPELINE_H

#include "base/compat.h"
#include <petscksp.h>

/* The preconditioner keeps all of it, until its next set-up. */
typedef struct {
  Mat matrix;                                   /* the operator in the layout of the pipeline */
  PetscErrorCode (*enter)(PC pc, Vec x, Vec y); /* copies from the caller's layout to that one */
  PetscErrorCode (*leave)(PC pc, Vec x, Vec y); /* and back */
  PetscErrorCode (*apply)(PC pc, Vec x, Vec y); /* the preconditioner in that layout; it makes no global reduction */
} ArasPipeline;

/* PetscErrorCode f(PC, ArasPipeline *), collective, after set-up. It leaves the matrix NULL if it has no pipeline. */
#define ARAS_PIPELINE_METHOD "ArasPCGetPipeline_C"

#endif

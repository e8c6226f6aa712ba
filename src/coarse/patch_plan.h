/* Cutting the subdomains into patches. */
#ifndef ARAS_COARSE_PATCH_PLAN_H
#define ARAS_COARSE_PATCH_PLAN_H

#include "coarse/patches.h"
#include "ras/decomposition.h"
#include <aras/pcaras.h>

typedef struct {
  PetscInt     count;      /* parts of a subdomain, before any split by field; under 1 to have it chosen */
  IS           supplied;   /* the caller's part of each outer row, or NULL */
  PetscBool    by_graph;   /* cut along the graph; else into runs of rows, which is the same on any number of ranks */
  PetscInt     block_size; /* unknowns per node */
  PCArasFields fields;
} ArasPatchRequest;

/* Settles a choice that is automatic, from the values of an AIJ or BAIJ matrix. Collective. */
PetscErrorCode ArasChooseFields(Mat matrix, PetscInt fields, PCArasFields *choice);

/* The usual number of parts of a subdomain, each of which is split into `fields` patches. The matrix is in either
   layout. Collective. */
PetscErrorCode ArasChoosePatchCount(ArasDecomposition decomposition, Mat inner, PetscInt fields, PetscInt *count);

/* Makes a plan in the inner layout, and settles the `count` of the request. Collective.
     inner  in   the matrix in the inner layout
     patch  out  room for the local inner rows; the plan refers to it */
PetscErrorCode ArasPlanPatches(ArasDecomposition decomposition, Mat inner, ArasPatchRequest *request, PetscInt patch[],
                               ArasPatchPlan *plan);

#endif

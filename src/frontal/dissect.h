/* Nested dissection. */
#ifndef ARAS_FRONTAL_DISSECT_H
#define ARAS_FRONTAL_DISSECT_H

#include "frontal/graph.h"

/* Lists the interior nodes in the order of elimination. Not collective. */
PetscErrorCode FrontalDissect(const FrontalGraph *graph, PetscInt order[]);

#endif

/* What the adaptive basis knows before it has learned anything. A learned vector crosses one subdomain in a step, so
   without this the steps grow with the length of a chain of subdomains. All functions are collective. */
#ifndef ARAS_PC_FIRST_LEVEL_H
#define ARAS_PC_FIRST_LEVEL_H

#include "coarse/space.h"
#include "pc/state.h"

/* The coarse levels of a multigrid of the whole matrix. Start it as {0}. */
typedef struct {
  PC          solver; /* NULL if there are none */
  ArasVectors work;
} ArasAggregates;

/* Makes them for the present matrix, if the options or the subdomain solver call for them. */
PetscErrorCode ArasAggregatesSetUp(ArasPC aras, ArasAggregates *aggregates);
PetscErrorCode ArasAggregatesDestroy(ArasAggregates *aggregates);

/* z = C r + M (r - A C r) with the coarse correction C, if there is one and the method is flexible; else z = M r. */
PetscErrorCode ArasAggregatesApply(ArasPC aras, ArasAggregates *aggregates, PetscBool transpose, PetscInt count,
                                   const Vec r[], const Vec z[]);

/* Puts the near-null space of the matrix, or constants, in a new space. */
PetscErrorCode ArasSeedSpace(ArasPC aras, PCArasFields fields, ArasSpace space);

#endif

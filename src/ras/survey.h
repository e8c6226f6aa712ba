/* What a sample of its rows shows of a matrix, and what its graph says of the cost of factoring it. Functions are
   collective, and give the same on all ranks. */
#ifndef ARAS_RAS_SURVEY_H
#define ARAS_RAS_SURVEY_H

#include "base/compat.h"
#include <petscmat.h>

typedef struct {
  double rows, nodes, entries, ranks;

  /* Shares of the rows that have couplings. A row is turned so that its diagonal is positive. */
  double constraints; /* those with no diagonal, and those whose diagonal has the rarer sign and is not dominant */
  double sources;     /* those whose sum is clearly negative, as in a wave equation */
  double dominant;    /* those whose diagonal outweighs their couplings, or nearly */
  double asymmetry;   /* the mean of sum_j |a_ij - a_ji| / sum_j (|a_ij| + |a_ji|), over the couplings */

  double energy; /* the sum of all entries in rows with couplings, times the usual sign of the diagonal. It is
                    positive for a definite matrix, and is left at 0 unless most rows are sources */

  double width;     /* of a level of a breadth-first search through one rank's rows: about a separator of them */
  double interface; /* the most rows of others that one rank touches */
} ArasSurvey;

/* For an AIJ or BAIJ matrix. */
PetscErrorCode ArasSurveyMatrix(Mat matrix, PetscInt block_size, ArasSurvey *survey);

/* The bytes of a product on one rank. Not collective. */
static inline double ArasSurveyProduct(const ArasSurvey *survey)
{
  return ((sizeof(PetscScalar) + sizeof(PetscInt)) * survey->entries + 3 * sizeof(PetscScalar) * survey->rows) /
         PetscMax(survey->ranks, 1);
}

/* The cost on one rank of ordering and factoring so many subdomains, and the part of that which their large fronts
   take. That part is right only to a factor of about five. Not collective. */
double ArasSurveyDirectCost(const ArasSurvey *survey, PetscInt subdomains);
double ArasSurveyFrontCost(const ArasSurvey *survey, PetscInt subdomains);

#endif

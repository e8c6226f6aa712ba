/* The lightest separator near a given one. */
#ifndef ARAS_FRONTAL_MINCUT_H
#define ARAS_FRONTAL_MINCUT_H

#include "frontal/coarsen.h"

/* Replaces the separator by the lightest in a band round it. Not collective.
     room  in      the weight that the band may take from each side
     side  in,out  of each vertex */
PetscErrorCode FrontalCutBand(const FrontalWeightedGraph *graph, const PetscInt room[2], FrontalPlace side[]);

#endif

/* One attempt at the numerical factorisation. */
#ifndef ARAS_FRONTAL_ASSEMBLE_H
#define ARAS_FRONTAL_ASSEMBLE_H

#include "frontal/factors.h"

enum { FRONTAL_MOST_PINS = 4 };

typedef struct {
  const FrontalMatrix *matrix;
  const FrontalTree   *tree;
  PetscReal           *row_scale, *column_scale;
  PetscBool            blas;
  PetscReal            threshold, null_pivot;
  PetscInt             most_repairs;                       /* after which a rank gives up */
  PetscInt             pin_count, pins[FRONTAL_MOST_PINS]; /* local rows whose scaled diagonal entry is raised by 1 */
  PetscReal            shift;                              /* moves each scaled diagonal entry away from zero */
} FrontalProblem;

/* Computes the panels in the form that factors->info names, and leaves labels in the lists. Collective.
     done  out  whether every pivot was found, on all ranks */
PetscErrorCode FrontalAssembleDouble(const FrontalProblem *problem, FrontalFactors *factors, PetscBool *done);
PetscErrorCode FrontalAssembleSingle(const FrontalProblem *problem, FrontalFactors *factors, PetscBool *done);

#endif

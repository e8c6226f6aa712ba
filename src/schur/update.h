/* What the elimination of one interior adds to the interface: the update -A_GI A_II^-1 A_IG. Nothing is collective. */
#ifndef ARAS_SCHUR_UPDATE_H
#define ARAS_SCHUR_UPDATE_H

#include "schur/sparse.h"
#include <aras/schur.h>

/* The matrix of a region, with its interior first, and the place where the rows of its update go. */
typedef struct {
  Mat               matrix;
  PetscInt          interior, interface; /* their sizes */
  ArasLocalRows     local;               /* its rows */
  PetscReal        *scale;               /* the largest entry of each row */
  const PetscInt   *numbers;             /* the column of the output for each row of the interface */
  PetscBool         dropping;            /* whether `filter` applies */
  ArasSchurDropping filter;              /* for each row alone */
  PetscReal        *weights;             /* room for two rows */
  ArasSchurRows    *output;
} ArasSchurUpdate;

/* Emits the exact update.
     interior  in   the solver of A_II, or NULL if it is not on this rank alone
     by_mumps  out  whether MUMPS did the work */
PetscErrorCode ArasSchurUpdateExact(const ArasSchurUpdate *update, PCSchurElimination elimination, PetscObject parent,
                                    KSP interior, PetscBool *by_mumps);

/* Emits the update of an ILUT that eliminates only the interior.
     threshold  in   relative to a quarter of a row's 1-norm
     fill       in   the most entries in a row of U, and in one of L^-1 A_IG, unless more are large; -1 for no limit
     entries    out  how many those had */
PetscErrorCode ArasSchurUpdateIncomplete(const ArasSchurUpdate *update, PetscReal threshold, PetscInt fill,
                                         PetscInt64 *entries);

#endif

/* The matrix and the preconditioner of a KSP, applied to columns that lie side by side in plain arrays. Input and
   output never overlap. Every function is collective. */
#ifndef ARAS_KRYLOV_OPERATOR_H
#define ARAS_KRYLOV_OPERATOR_H

#include "base/pipeline.h"

typedef enum { ARAS_SIDE_LEFT, ARAS_SIDE_RIGHT, ARAS_SIDE_FLEXIBLE } ArasSide;

/* Dense matrices without storage of their own, for one number of columns. */
typedef struct {
  Mat factor, product; /* product = A factor */
  Mat input, output;   /* output = M^-1 input */
} ArasColumnViews;

typedef struct {
  KSP              ksp;
  MPI_Comm         comm;
  ArasSide         side;
  PetscInt         rows, width;
  Mat              matrix;
  ArasPipeline     pipeline; /* if it has a matrix, the columns are in its layout */
  Vec              input, output;
  MatNullSpace     null_space; /* that corrections must be rid of, or NULL */
  ArasColumnViews *views;
  PetscBool        multiplies_blocks, preconditions_blocks;
  PetscScalar     *between; /* `width` columns between the two factors of the operator */
  /* Since the KSP was made. A block counts once for each column. */
  PetscInt64 reductions, products, applications;
} ArasOperator;

/* Column j of an array of columns. */
static inline PetscScalar *ArasColumn(const ArasOperator *op, PetscScalar array[], PetscInt j)
{
  return array + (size_t)j * op->rows;
}

/* Allocates `count` columns; the array is never NULL. Not collective. */
PetscErrorCode ArasColumnsCreate(const ArasOperator *op, PetscInt count, PetscScalar *array[]);

/* This rank's part of the squared norm of each column. Not collective. */
PetscErrorCode ArasColumnsSquare(const ArasOperator *op, PetscInt count, PetscScalar x[], PetscScalar squares[]);

/* Lets a vector stand for a column, until it is returned. Of a VECNEST, which has no array of its own, the entries are
   copied: in from `column`, and out to `changed` unless that is NULL. Not collective. */
PetscErrorCode ArasColumnLend(const PetscScalar column[], Vec vector);
PetscErrorCode ArasColumnReturn(Vec vector, PetscScalar changed[]);

/* Prepares for one solve that applies the operator to at most `width` columns at once. `pipeline` may be NULL. */
PetscErrorCode ArasOperatorBegin(ArasOperator *op, KSP ksp, ArasSide side, PetscInt width,
                                 const ArasPipeline *pipeline);

/* Frees what ArasOperatorBegin() made, if anything, and keeps the counts. */
PetscErrorCode ArasOperatorEnd(ArasOperator *op);

/* y = A x. */
PetscErrorCode ArasOperatorMultiply(ArasOperator *op, PetscInt count, const PetscScalar x[], PetscScalar y[]);

/* y = M^-1 x. */
PetscErrorCode ArasOperatorPrecondition(ArasOperator *op, PetscInt count, const PetscScalar x[], PetscScalar y[]);

/* y = M^-1 A x on the left, else A M^-1 x. The vectors between the two factors go to `between` unless it is NULL. */
PetscErrorCode ArasOperatorApply(ArasOperator *op, PetscInt count, const PetscScalar x[], PetscScalar between[],
                                 PetscScalar y[]);

/* Takes the null space of the matrix out of the columns, as PETSc does by itself on the left side only. */
PetscErrorCode ArasOperatorProject(ArasOperator *op, PetscInt count, PetscScalar x[]);

/* The 2-norm of each column. One reduction. */
PetscErrorCode ArasOperatorNorms(ArasOperator *op, PetscInt count, PetscScalar x[], PetscReal norms[]);

#endif

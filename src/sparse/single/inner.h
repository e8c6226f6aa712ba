/* Inner Krylov steps in single precision, inside one application of a preconditioner.

   A step of PETSc's FGMRES multiplies in double precision and keeps two vectors for good. Steps with a rounded matrix
   and a short recurrence move a third of those bytes, so it pays to gain several digits here in each outer step.

     conjugate   flexible CG that keeps one direction: Notay, "Flexible conjugate gradients" (2000)
     minimal     restarted GCR: Eisenstat, Elman and Schultz, "Variational iterative methods for nonsymmetric systems
                 of linear equations" (1983)
     induced     IDR(s): van Gijzen and Sonneveld, "An elegant IDR(s) variant that efficiently exploits
                 biorthogonality properties" (2011)

   The solution is summed in double precision, since the matrix would magnify its rounding by the condition number. */
#ifndef ARAS_SPARSE_SINGLE_INNER_H
#define ARAS_SPARSE_SINGLE_INNER_H

#include "base/effort.h"

typedef enum { ARAS_INNER_CONJUGATE, ARAS_INNER_MINIMAL, ARAS_INNER_INDUCED } ArasInnerMethod;

/* out = the matrix or the preconditioner times `in`. It may use the ghost entries of `in` as work space. */
typedef PetscErrorCode ArasInnerOperator(void *context, float in[], float out[]);

enum { ARAS_INNER_VECTORS = 42 };

/* The owner fills the first two groups, and starts the rest as 0. */
typedef struct {
  MPI_Comm comm;
  size_t   size, margin; /* of each vector, and the zeros that it needs before and after it */

  ArasInnerOperator *multiply, *precondition;
  void              *context;

  float  *storage[ARAS_INNER_VECTORS];
  double *solution;
} ArasInner;

/* Vector number k, which is made on first need. Vector 0 is the residual. Not collective. */
PetscErrorCode ArasInnerVector(ArasInner *inner, int k, float **vector);

/* Fills `solution` from vector 0, which it spoils. With one step and no tolerance that is the preconditioner alone.
   Collective.
     steps   in      how many, where the effort names no tolerance
     effort  in,out  its tolerance, patience and cost of a step are read; its results are set */
PetscErrorCode ArasInnerSolve(ArasInner *inner, ArasInnerMethod method, PetscInt steps, ArasEffort *effort);

PetscErrorCode ArasInnerReset(ArasInner *inner);

#endif

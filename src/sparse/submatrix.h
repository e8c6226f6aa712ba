/* Square submatrices on any communicator. Unlike MatCreateSubMatrix(), no rank gathers all the indices. */
#ifndef ARAS_SPARSE_SUBMATRIX_H
#define ARAS_SPARSE_SUBMATRIX_H

#include "base/compat.h"
#include <petscmat.h>

/* Cuts submatrices out of an AIJ or BAIJ matrix. Each has its diagonal in its pattern. If its rows are whole nodes it
   has their block size, and is BAIJ where the matrix is. Collective on the matrix.
     block_size   in      unknowns per node
     count        in      how many submatrices this rank has a part in
     rows         in      for each, this rank's rows in the order wanted; it lives on the communicator of its IS
     submatrices  in,out  NULL ones are created; the others get the matrix's present values */
PetscErrorCode ArasSubmatrices(Mat matrix, PetscInt block_size, PetscInt count, const IS rows[], Mat submatrices[]);

#endif

/* Scaling of rows and columns. include/aras/recipe.h has ArasEquilibrate(), for a distributed matrix. */
#ifndef ARAS_SPARSE_SCALE_H
#define ARAS_SPARSE_SCALE_H

#include "sparse/csr.h"

/* Finds factors that bring the 1-norms of the rows and then of the columns to 1, `sweeps` times over; with no sweep
   only the rows are scaled. An entry of the matrix is a column-major square of `size` rows. Not collective. */
PetscErrorCode ArasScaleInTurn(const ArasCsr *matrix, PetscInt size, PetscInt sweeps, PetscReal row_scale[],
                               PetscReal column_scale[]);

/* Expands to the cases of a switch on a block size that is small enough for kernels of its own. */
// clang-format off
#define ARAS_SMALL_SIZES(CALL) \
  case 1: CALL(1); break; case 2: CALL(2); break; case 3: CALL(3); break; case 4: CALL(4); break; \
  case 5: CALL(5); break; case 6: CALL(6); break; case 7: CALL(7); break; case 8: CALL(8); break;
// clang-format on

#endif

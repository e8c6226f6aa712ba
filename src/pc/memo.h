/* A training solve leaves its solution x in the preconditioner, as a coarse space of one vector:

       Q + (I - Q A) M (I - A Q),   Q = x (t^T A x)^-1 t^T.

   That is a fixed linear operator which maps the right-hand side to x, so the method that follows has little left to
   do. The test vector t is x where symmetry must be kept, and the conjugate of A x elsewhere. Functions are collective.
 */
#ifndef ARAS_PC_MEMO_H
#define ARAS_PC_MEMO_H

#include "pc/state.h"

/* Takes over the solution of a system with the matrix or its transpose. One that is of no use is dropped. */
PetscErrorCode ArasMemoCreate(Mat matrix, PetscBool transposed, PetscBool symmetric, Vec x, ArasMemo *memo);
PetscErrorCode ArasMemoDestroy(ArasMemo *memo);

/* rest = (I - A Q) r, and the coefficient of Q r; or the same for the transposed operator. `rest` is the memo's. */
PetscErrorCode ArasMemoBefore(const ArasMemo *memo, PetscBool transpose, Vec r, Vec *rest, PetscScalar *coefficient);

/* z = Q r + (I - Q A) z. */
PetscErrorCode ArasMemoAfter(const ArasMemo *memo, PetscBool transpose, PetscScalar coefficient, Vec z);

#endif

/* A matrix G cut along the patches, and the entries of the coarse matrix Z^H G Z.

   A *coupling* is the block of G between two pieces. Its rows are in a piece of this rank; its columns are in another,
   or in a *ghost* piece: the rows of one patch that this rank's rows touch on other ranks. Ghost pieces keep copies of
   their rows of Z, so each new vector crosses the network once and G is never transposed. The coupling of a
   piece to itself stores no values: it is the rank's diagonal block of the matrix, less the other couplings. */
#ifndef ARAS_COARSE_COUPLINGS_H
#define ARAS_COARSE_COUPLINGS_H

#include "coarse/patches.h"
#include <petscmat.h>

typedef struct {
  const ArasPiece *left, *right; /* the pieces of its rows and of its columns */
  PetscBool        to_ghost;
  PetscInt         row_count, column_count;
  PetscInt        *rows, *columns; /* the places within the pieces that hold entries */
  PetscInt        *start, *places; /* each row's entries, and each entry's place within the right piece */
  PetscScalar     *values;
  PetscScalar     *entries; /* its term of the coarse matrix; see ArasCouplingEntry() */
} ArasCoupling;

typedef struct {
  const ArasPatches *patches;
  PetscBool          hermitian; /* whether G is */
  PetscInt           count;
  ArasCoupling      *blocks; /* first each piece's coupling to itself, in the order of the pieces */
  PetscInt           depth;  /* the vectors whose entries are known */
  PetscInt           capacity;
  PetscInt           ghost_count, ghost_rows;
  ArasPiece         *ghosts;
  PetscSF            to_ghosts; /* roots are places of the stacks, and leaves the rows of the ghost pieces */
  Mat                matrix;
  Vec                weights;       /* or NULL */
  Vec                in[2], out[2]; /* local, for products with the diagonal block and its transpose */
  PetscScalar       *work;
} ArasCouplings;

/* Cuts G = diag(weights) matrix, for an AIJ or BAIJ matrix in the layout of the patches. Collective.
     weights  in  real, or NULL for 1 */
PetscErrorCode ArasCouplingsCreate(const ArasPatches *patches, Mat matrix, Vec weights, PetscBool hermitian,
                                   ArasCouplings *couplings);
PetscErrorCode ArasCouplingsDestroy(ArasCouplings *couplings);

/* Computes the entries for the vectors that the patches have gained. Collective. */
PetscErrorCode ArasCouplingsUpdate(ArasCouplings *couplings);

/* The coupling's term of (left vector a)^H G (right vector b). If G is Hermitian it is known only for a <= b. */
static inline PetscScalar ArasCouplingEntry(const ArasCoupling *coupling, PetscInt a, PetscInt b)
{
  return a <= b ? coupling->entries[b * b + a] : PetscConj(coupling->entries[a * a + a + 1 + b]);
}

#endif

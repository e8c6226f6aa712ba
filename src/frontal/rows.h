/* The caller's matrix, read in place, and its lone rows.

   A lone row has only its diagonal entry, apart from stored zeros, as a Dirichlet condition does. Its unknown is known
   at once, so its column moves to the right-hand side. That saves its fill, and restores any symmetry that the
   condition broke. All functions are collective unless they say otherwise. */
#ifndef ARAS_FRONTAL_ROWS_H
#define ARAS_FRONTAL_ROWS_H

#include "sparse/csr.h"
#include <petscsf.h>

/* The rank's own rows and columns are numbered from 0, and its ghost columns after them. */
typedef struct {
  MPI_Comm      comm;
  Mat           holder; /* the matrix, or a copy if it is neither AIJ nor BAIJ */
  ArasLocalRows local;
  PetscInt      count, ghosts, longest;
  PetscSF       halo;     /* from the rows to the ghosts; NULL on one rank */
  PetscScalar  *lone;     /* by column: the diagonal entry of a lone row, else 0 */
  PetscBool     any_lone; /* among these columns */
  PetscBool     finite;   /* whether all entries are, on all ranks */
} FrontalRows;

/* The entries of lone columns that are not zero, divided by their diagonal entries. Start it as {0}. */
typedef struct {
  PetscBool    needed; /* on any rank */
  ArasCsr      entries;
  PetscInt     ghosts;
  PetscSF      halo;
  PetscScalar *work; /* by ghost */
} FrontalLift;

PetscErrorCode FrontalRowsOpen(Mat matrix, FrontalRows *rows);
PetscErrorCode FrontalRowsClose(FrontalRows *rows);

/* Copies a row without its lone columns, or the diagonal entry of a lone row, and returns the length. The arrays need
   room for `longest` + 1 entries, and `values` may be NULL. Not collective. */
PetscInt FrontalRowsRead(const FrontalRows *rows, PetscInt row, PetscInt columns[], PetscScalar values[]);

/* Whether reading would change nothing in the rows as they are stored. Not collective. */
PetscBool FrontalRowsArePlain(const FrontalRows *rows);

/* Fills the ghosts of an array by column. */
PetscErrorCode FrontalRowsSpread(const FrontalRows *rows, PetscInt values[]);

PetscErrorCode FrontalLiftCreate(const FrontalRows *rows, FrontalLift *lift);
PetscErrorCode FrontalLiftDestroy(FrontalLift *lift);

/* Moves the lone columns to a right-hand side before a solve or, if `transpose`, corrects the solution after one. */
PetscErrorCode FrontalLiftApply(const FrontalLift *lift, PetscBool transpose, PetscScalar x[]);

#endif

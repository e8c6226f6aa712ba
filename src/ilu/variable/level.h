/* One level of the factorisation, in variable-block storage. Nothing here is collective.

   After scaling and ordering, the matrix of a level is [B F; E C], and
       [B F]    [L 0] [U W]
       [E C] ~= [G I] [0 S],   G = E U^-1,   W = L^-1 F,   S = C - G W.
   S is the matrix of the next level, and B is all of the last. The diagonal blocks of U are identities, and those of
   L are stored inverted.

   src/ilu has a second factorisation, which takes the same rows and graph searches from src/sparse. It has a single
   block size, so a column is one vector of floats, a block needs no offset, and the factors can be rounded to 16 bits.
   Here any two sizes meet in a product, entries may be complex or in full precision, and a pivot is repaired at a
   threshold. So the two have no kernel or storage in common. */
#ifndef ARAS_ILU_VARIABLE_LEVEL_H
#define ARAS_ILU_VARIABLE_LEVEL_H

#include "ilu/variable/order.h"

/* Kernels are specialised up to this block size. They read and write whole vectors, so up to this many entries past
   the end of a block. */
enum { ARAS_VB_LANES = 8 };

/* Block row i has the block columns column[first[i]] up to column[first[i + 1] - 1], ascending. Its blocks lie side by
   side, as one column-major panel that starts at entry place[i]. */
typedef struct {
  PetscInt  rows; /* written so far */
  size_t   *first, *place;
  PetscInt *column;
  void     *value;
  size_t    block_capacity, byte_capacity;
} ArasVbMatrix;

/* The matrices of a level. The implicit form keeps G in the lower factor and W in the upper one; the explicit form
   keeps E and F in their place. */
typedef enum { ARAS_VB_LOWER, ARAS_VB_UPPER, ARAS_VB_INVERSE, ARAS_VB_E, ARAS_VB_F, ARAS_VB_PARTS } ArasVbPart;

typedef struct ArasVbLevel ArasVbLevel;

/* How to factor a level. */
typedef struct {
  PetscReal drop;
  PetscInt  max_blocks;
  PetscReal firm;          /* if not 0, blocks above this size stay whatever the limit */
  PetscReal least_pivot;   /* a smaller one is repaired, as is one that rounding could have made */
  PetscReal largest_pivot; /* a larger entry in a pivot block is a breakdown */
} ArasVbDropping;

/* For block rows i of a range: x_i = D_i (x_i - M_i x), where M is a part and D the inverse diagonal or the identity.
   The upper factor is swept backwards. */
typedef struct {
  ArasVbPart part;
  PetscInt   begin, end;
  PetscBool  divide;
} ArasVbSweep;

/* The numerical routines for one type of entry. */
typedef struct {
  size_t entry_size;
  /* Fills the parts of the level. Unless it is the last, `complement` receives S. */
  PetscErrorCode (*factor)(ArasVbLevel *level, const ArasVbSparse *sparse, ArasVbDropping dropping,
                           ArasVbSparse *complement);
  PetscErrorCode (*sweep)(const ArasVbLevel *level, ArasVbSweep sweep, PetscScalar x[]);
  /* The transpose of the linear map of `sweep`. */
  PetscErrorCode (*sweep_transposed)(const ArasVbLevel *level, ArasVbSweep sweep, PetscScalar x[]);
} ArasVbKernels;

extern const ArasVbKernels aras_vb_single_kernels, aras_vb_full_kernels;

struct ArasVbLevel {
  PetscInt             rows;
  ArasRowBlocks        blocks;                   /* in the order of elimination */
  PetscInt             split;                    /* blocks in B */
  PetscInt            *offset;                   /* the first unknown of each block */
  PetscInt            *row;                      /* the row of the input for each unknown */
  PetscReal           *row_scale, *column_scale; /* in the order of the input */
  PetscInt             largest;                  /* block size */
  PetscBool            uniform;                  /* all blocks have that size */
  PetscBool            keeps_borders;            /* the explicit form */
  PetscBool            update_only;              /* nothing is solved: L and G are not kept, and S is -G W alone */
  PetscBool            banded;                   /* an order that is given up if it fills or grows too much */
  PetscBool            abandoned;                /* it was, and the factors are unfinished */
  const ArasVbKernels *kernels;
  ArasVbMatrix         parts[ARAS_VB_PARTS];
  PetscInt             repairs, repaired_row; /* singular pivot blocks, and a row of the input in the first */
  PetscBool            broke_down;            /* all but the diagonal was dropped from there on */
  PetscScalar         *x, *saved;             /* vectors in the order of the unknowns */
  PetscScalar         *scratch;               /* for one block */
  ArasVbLevel         *next;
};

/* Empties a matrix, or makes one from zeroed memory, with room for `rows` block rows. */
PetscErrorCode ArasVbMatrixBegin(ArasVbMatrix *matrix, PetscInt rows);

/* Makes room for this many blocks and bytes in all. */
PetscErrorCode ArasVbMatrixReserve(ArasVbMatrix *matrix, size_t blocks, size_t bytes);

/* Frees the spare room if it is large, and clears the margin that kernels read. */
PetscErrorCode ArasVbMatrixEnd(ArasVbMatrix *matrix, size_t entry_size);

PetscErrorCode ArasVbMatrixDestroy(ArasVbMatrix *matrix);

/* Inverts the column-major block in a[0 .. size^2), using as much again behind it. A pivot of at most `tiny` is
   replaced by `substitute`, which sets `repaired`. */
PetscErrorCode ArasVbInvert(PetscInt size, PetscScalar a[], PetscBLASInt pivots[], PetscReal tiny, PetscReal substitute,
                            PetscBool *repaired);

#endif

/* The factors of a scaled and permuted matrix, as a sequence of block eliminations, and the solves with them.

   A panel eliminates up to ARAS_PANEL_WIDTH consecutive pivots. It has a block in `lower` and, unless the form is
   symmetric, one in `upper`, as ArasFrontExtractPanel() writes them; the blocks follow one another without gaps. A slot
   is a place in the final order of the pivots. Each list of slots is followed by FRONTAL_PADDING times the spare slot,
   whose number is the size of the matrix, so that kernels can take rows in whole vectors. */
#ifndef ARAS_FRONTAL_FACTORS_H
#define ARAS_FRONTAL_FACTORS_H

#include "frontal/buffer.h"
#include "frontal/tree.h"

enum { FRONTAL_PADDING = 3, FRONTAL_MOST_PINS = 4 };

typedef struct {
  PetscInt width, rows; /* the rows include the pivots */
  size_t   list;        /* where its slots start */
} FrontalPanel;

/* The rows, or the columns. */
typedef struct {
  PetscInt     *origin; /* the row or column of the matrix in each slot */
  PetscReal    *scale;  /* by slot once factored; by row or column before */
  FrontalBuffer lists;  /* of PetscInt; the columns have none if theirs equal those of the rows */
} FrontalSide;

typedef struct {
  PetscInt      size, panel_count;
  FrontalBuffer panels, lower, upper;
  size_t        lower_count, upper_count, list_count;
  FrontalSide   rows, columns;
  PetscScalar  *work;                               /* an entry for each slot */
  PetscInt      pin_count, pins[FRONTAL_MOST_PINS]; /* rows whose scaled diagonal entry is raised by 1 */
  PetscReal     shift;                              /* moves each scaled diagonal entry away from zero */
  PCFrontalInfo info;
} FrontalFactors;

typedef struct {
  PCFrontalPrecision precision;
  PetscBool          symmetric, blas;
  PetscReal          threshold, null_pivot;
  FrontalScaling     scaling; /* of LU */
} FrontalSettings;

static inline const PetscInt *FrontalLists(const FrontalFactors *factors, PetscBool columns)
{
  return columns && factors->columns.lists.data ? factors->columns.lists.data : factors->rows.lists.data;
}

/* Factors a matrix whose entries are finite, in the cheapest form that the settings allow and that is safe.
     factors  in,out  zeroed, or earlier factors, whose memory is used again */
PetscErrorCode FrontalFactor(const FrontalMatrix *matrix, const FrontalTree *tree, const FrontalSettings *settings,
                             FrontalFactors *factors, PetscBool *done);

/* Leaves them zeroed. */
PetscErrorCode FrontalFactorsDestroy(FrontalFactors *factors);

/* x = A^-1 b, or A^-T b; they may be one array. The scaled solution stays in factors->work. */
void FrontalSolve(const FrontalFactors *factors, PetscBool transpose, const PetscScalar b[], PetscScalar x[]);

/* X = A^-1 B for column-major blocks. */
PetscErrorCode FrontalSolveBlock(const FrontalFactors *factors, PetscInt columns, const PetscScalar b[], PetscInt ldb,
                                 PetscScalar x[], PetscInt ldx);

/* One attempt at the panels, with the scales, pins and shift in `factors` and exactly these settings. The lists and
   origins that it leaves hold positions of the tree. It gives up on an indefinite matrix in the symmetric form, and on
   a null pivot in single precision. */
PetscErrorCode FrontalAssembleDouble(const FrontalMatrix *matrix, const FrontalTree *tree,
                                     const FrontalSettings *settings, FrontalFactors *factors, PetscBool *done);
PetscErrorCode FrontalAssembleSingle(const FrontalMatrix *matrix, const FrontalTree *tree,
                                     const FrontalSettings *settings, FrontalFactors *factors, PetscBool *done);

/* Solves in place in factors->work. */
void FrontalSweepDouble(const FrontalFactors *factors, PetscBool transpose);
void FrontalSweepSingle(const FrontalFactors *factors, PetscBool transpose);

#endif

/* One rank's factors of a scaled and permuted matrix, as a sequence of block eliminations. Nothing is collective.

   A panel eliminates up to ARAS_PANEL_WIDTH consecutive pivots. It has a block in `lower` and, unless the form is
   symmetric, one in `upper`, as ArasFrontExtractPanel() writes them; the blocks follow one another without gaps.

   A label is a position of the tree or, from the tree's size on, a pivot that another rank delayed. A slot is a place
   in the final order: the pivots, then those that are delayed to the next rank, then the rows of the separators that
   this rank does not lead. Each list of slots is followed by FRONTAL_PADDING times the spare slot, which comes after
   all others, so that kernels can take rows in whole vectors. */
#ifndef ARAS_FRONTAL_FACTORS_H
#define ARAS_FRONTAL_FACTORS_H

#include "frontal/buffer.h"
#include "frontal/tree.h"

enum { FRONTAL_PADDING = 3, FRONTAL_SPARE_LABEL = -1 };

typedef struct {
  PetscInt width, rows; /* the rows include the pivots */
  size_t   list;        /* where its slots start */
} FrontalPanel;

/* A place in the factors: how many of each thing come before it. */
typedef struct {
  size_t panels, pivots, lower, upper, lists;
} FrontalMark;

/* The rows, or the columns. */
typedef struct {
  PetscInt     *origin; /* by slot: the local row or column, or their number for a pivot from another rank */
  PetscReal    *scale;  /* by slot */
  PetscInt     *slot;   /* by label */
  FrontalBuffer lists;  /* of PetscInt; the columns have none if theirs equal those of the rows */
} FrontalSide;

/* Where the Schur complement of another rank came in. */
typedef struct {
  FrontalMark mark;
  PetscInt    label, delayed; /* the first label of its delayed pivots, and their number */
} FrontalJoin;

typedef struct {
  const FrontalTeam *team;
  PetscInt           local_rows, slots;
  FrontalBuffer      panels, lower, upper;
  FrontalMark        end;
  PetscInt           delayed;                    /* to the next rank; their labels end the lists */
  FrontalJoin        joins[FRONTAL_MOST_LEVELS]; /* by level */
  FrontalSide        rows, columns;
  PetscScalar       *work; /* an entry for each slot */
  PCFrontalInfo      info; /* of this rank */
} FrontalFactors;

static inline const PetscInt *FrontalLists(const FrontalFactors *factors, PetscBool columns)
{
  return columns && factors->columns.lists.data ? factors->columns.lists.data : factors->rows.lists.data;
}

/* The entries from one column of a front to the next, and those of a Schur complement on the stack. `unit` is the size
   of an entry. */
size_t FrontalLeadingDimension(PetscInt size, size_t unit);
size_t FrontalComplementEntries(PetscInt size, PetscBool symmetric, size_t unit);

/* Moves the mark past the factors of a front. */
void FrontalMarkAdvance(PetscInt pivots, PetscInt size, PetscBool symmetric, FrontalMark *mark);

/* What a factorisation needs if it delays no pivot.
     info  in,out  gives the form and the precision, and gets the counts
     end   out     of the factors */
PetscErrorCode FrontalPredict(const FrontalTree *tree, PCFrontalInfo *info, FrontalMark *end);

/* Makes room for the factors up to a mark, and keeps those that there are. */
PetscErrorCode FrontalFactorsReserve(FrontalFactors *factors, FrontalMark room);

/* Turns the labels in the lists into slots, once all pivots are known. The scales are by local row and column. */
PetscErrorCode FrontalFactorsFinish(FrontalFactors *factors, const FrontalTree *tree, const PetscReal row_scale[],
                                    const PetscReal column_scale[]);

/* Leaves them zeroed. */
PetscErrorCode FrontalFactorsDestroy(FrontalFactors *factors);

#endif

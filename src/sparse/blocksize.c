/* Detection of the block size from a sample of the pattern.

   A size that divides the rows cuts the matrix into blocks. It is believed on either of two signs:
   - alignment: the blocks are well filled, and moving the cuts by one row spreads the entries over many more;
   - agreement: the rows of a node all reach the same other nodes, however few entries each block holds.
   Lines of a scalar grid agree too, but their unknowns couple only as a chain, while those of a node couple widely.
   Divisors and multiples of the true size align less sharply, and multiples do not agree. So a larger size must align
   better than a smaller one, or agree and align about as well. */
#include "base/compat.h"
#include <aras/recipe.h>

enum { LARGEST_BLOCK = 16, SAMPLES = 64 };

/* Sums over the sampled nodes. They are all reals, to be added over the ranks as one array. */
typedef struct {
  PetscReal nodes, entries;
  PetscReal blocks;    /* that hold an entry, off the diagonal */
  PetscReal reaches;   /* pairs of a row and such a block in which it has an entry */
  PetscReal couplings; /* entries between different unknowns of one node */
} Census;

typedef struct {
  PetscInt *items, count, capacity;
} List;

static PetscErrorCode ListReserve(List *list, PetscInt more)
{
  PetscFunctionBegin;
  if (list->count + more <= list->capacity) PetscFunctionReturn(PETSC_SUCCESS);
  list->capacity = 2 * (list->count + more);
  PetscCall(PetscRealloc(sizeof(PetscInt) * (size_t)list->capacity, &list->items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the node of `size` rows that starts at `first`, with the columns cut where the rows are. */
static PetscErrorCode CountNode(Mat matrix, PetscInt first, PetscInt size, List *reached, Census *census)
{
  const PetscInt shift = size - first % size;

  PetscFunctionBegin;
  reached->count = 0;
  for (PetscInt row = first; row < first + size; row++) {
    const PetscInt *columns;
    PetscInt        count, previous = -1;

    PetscCall(MatGetRow(matrix, row, &count, &columns, NULL));
    PetscCall(ListReserve(reached, count));
    for (PetscInt k = 0; k < count; k++) {
      const PetscInt block = (columns[k] + shift) / size;

      if (columns[k] >= first && columns[k] < first + size) census->couplings += columns[k] != row;
      else if (block != previous) reached->items[reached->count++] = block;
      previous = block;
    }
    census->entries += count;
    PetscCall(MatRestoreRow(matrix, row, &count, &columns, NULL));
  }
  census->reaches += reached->count;
  if (reached->count) PetscCall(PetscSortRemoveDupsInt(&reached->count, reached->items));
  census->blocks += reached->count;
  census->nodes += 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Samples the nodes by the golden ratio, which falls in step with no grid. Those that straddle ranks are left out. */
static PetscErrorCode TakeCensus(Mat matrix, PetscInt size, PetscInt shift, Census *census)
{
  PetscInt rows, first, end, nodes;
  List     reached = {0};

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  nodes   = rows / size;
  *census = (Census){0};
  for (PetscInt i = 0; i < PetscMin(nodes, SAMPLES); i++) {
    const PetscInt node =
        nodes <= SAMPLES ? i : (PetscInt)(fmod(0.6180339887498949 * (double)(i + 1), 1) * (double)nodes);
    const PetscInt row = node * size + shift;

    if (row >= first && row + size <= end) PetscCall(CountNode(matrix, row, size, &reached, census));
  }
  PetscCall(PetscFree(reached.items));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, census, sizeof *census / sizeof(PetscReal), MPIU_REAL, MPI_SUM,
                             PetscObjectComm((PetscObject)matrix)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The share of the blocks' places that hold an entry. */
static PetscReal Fill(const Census *census, PetscInt size)
{
  return census->entries / (PetscMax(census->nodes + census->blocks, 1) * size * size);
}

/* `score` is how much fuller the blocks are than with the cuts moved, times the share of a node's pairs of unknowns
   that couple; 0 if the size is not believed. */
static PetscErrorCode JudgeSize(Mat matrix, PetscInt size, PetscReal *score, PetscBool *agree)
{
  Census    aligned, early, late;
  PetscReal coupling, spread;

  PetscFunctionBegin;
  *score = 0;
  PetscCall(TakeCensus(matrix, size, 0, &aligned));
  if (aligned.nodes < 2) PetscFunctionReturn(PETSC_SUCCESS);
  coupling = aligned.couplings / (aligned.nodes * size * (size - 1));
  *agree   = (PetscBool)(aligned.reaches >= 0.95 * aligned.blocks * size);
  if (coupling < 0.3 || (size > 3 && coupling < 2.0 / size + 0.05)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!*agree && Fill(&aligned, size) < 0.5) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TakeCensus(matrix, size, -1, &early));
  PetscCall(TakeCensus(matrix, size, 1, &late));
  spread = Fill(&aligned, size) / PetscMax(PetscMax(Fill(&early, size), Fill(&late, size)), PETSC_SMALL);
  /* A wide band agrees and is full wherever it is cut. */
  if (spread >= 1.3 || (*agree && (spread >= 1.15 || Fill(&aligned, size) < 0.7))) *score = spread * coupling;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDetectBlockSize(Mat matrix, PetscInt *block_size)
{
  PetscInt  rows;
  PetscReal best = 0;
  PetscBool triangle;
  Mat       converted = NULL;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(matrix, block_size));
  if (*block_size > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &triangle, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (triangle) PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, &converted));
  PetscCall(MatGetSize(matrix, &rows, NULL));
  for (PetscInt size = 2; size <= LARGEST_BLOCK && 4 * size <= rows; size++) {
    PetscReal score = 0;
    PetscBool agree = PETSC_FALSE;

    if (rows % size == 0) PetscCall(JudgeSize(converted ? converted : matrix, size, &score, &agree));
    if (score <= (agree ? 0.85 : 1.1) * best) continue;
    *block_size = size;
    best        = score;
  }
  PetscCall(MatDestroy(&converted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

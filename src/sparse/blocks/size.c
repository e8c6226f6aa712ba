/* The number of unknowns per node, from a sample of the pattern. That costs the same for any size of matrix.

   A size, and an offset if it does not divide the rows, cut the matrix into blocks. It is believed on either of two
   signs:
   - alignment: the blocks are well filled, and moving the cuts by one row spreads the entries over many more;
   - agreement: the rows of a node all reach the same other nodes, however few entries each block holds.
   Lines of a scalar grid agree too, but their unknowns couple only as a chain, while those of a node couple widely.
   Divisors and multiples of the true size align less sharply, and multiples do not agree. So a larger size must align
   better than a smaller one, or agree and align about as well. */
#include "base/list.h"
#include "base/options.h"
#include <aras/recipe.h>
#include <petsc/private/petscimpl.h>

enum { LARGEST_BLOCK = 16, LARGEST_UNEVEN = 8, SAMPLES = 64 };

/* Sums over the sampled nodes. They are all reals, to be added over the ranks as one array. */
typedef struct {
  PetscReal nodes, entries;
  PetscReal blocks;    /* that hold an entry, off the diagonal */
  PetscReal reaches;   /* pairs of a row and such a block in which it has an entry */
  PetscReal couplings; /* entries between different unknowns of one node */
} Sample;

/* Counts the node of `size` rows that starts at `first`, with the columns cut where the rows are. */
static PetscErrorCode CountNode(Mat matrix, PetscInt first, PetscInt size, ArasList *reached, Sample *sample)
{
  const PetscInt shift = size - first % size;

  PetscFunctionBegin;
  reached->count = 0;
  for (PetscInt row = first; row < first + size; row++) {
    const PetscInt *columns;
    PetscInt        count, previous = -1;

    PetscCall(MatGetRow(matrix, row, &count, &columns, NULL));

    for (PetscInt k = 0; k < count; k++) {
      const PetscInt block = (columns[k] + shift) / size;

      if (columns[k] >= first && columns[k] < first + size) sample->couplings += columns[k] != row;
      else if (block != previous) PetscCall(ArasListAppend(reached, block));
      previous = block;
    }
    sample->entries += count;
    PetscCall(MatRestoreRow(matrix, row, &count, &columns, NULL));
  }
  sample->reaches += reached->count;
  if (reached->count) PetscCall(PetscSortRemoveDupsInt(&reached->count, reached->items));
  sample->blocks += reached->count;
  sample->nodes += 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Samples the nodes by the golden ratio, which falls in step with no grid. Those that straddle ranks are left out. */
static PetscErrorCode TakeSample(Mat matrix, PetscInt size, PetscInt shift, Sample *sample)
{
  PetscInt rows, first, end, nodes;
  ArasList reached = {0};

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  nodes   = rows / size;
  *sample = (Sample){0};
  for (PetscInt i = 0; i < PetscMin(nodes, SAMPLES); i++) {
    const PetscInt node =
        nodes <= SAMPLES ? i : (PetscInt)(fmod(0.6180339887498949 * (double)(i + 1), 1) * (double)nodes);
    const PetscInt row = node * size + shift;

    if (row >= first && row + size <= end) PetscCall(CountNode(matrix, row, size, &reached, sample));
  }
  PetscCall(ArasListFree(&reached));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sample, sizeof *sample / sizeof(PetscReal), MPIU_REAL, MPI_SUM,
                             PetscObjectComm((PetscObject)matrix)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fraction of the blocks' places that hold an entry. */
static PetscReal Fill(const Sample *sample, PetscInt size)
{
  return sample->entries / (PetscMax(sample->nodes + sample->blocks, 1) * size * size);
}

/* `score` is how much fuller the blocks are than with the cuts moved, times the fraction of a node's pairs of unknowns
   that couple; 0 if the size is not believed. */
static PetscErrorCode ScoreSize(Mat matrix, PetscInt size, PetscInt offset, PetscReal *score, PetscBool *agree)
{
  Sample    aligned, early, late;
  PetscReal coupling, spread;

  PetscFunctionBegin;
  *score = 0;
  PetscCall(TakeSample(matrix, size, offset, &aligned));
  if (aligned.nodes < 2) PetscFunctionReturn(PETSC_SUCCESS);
  coupling = aligned.couplings / (aligned.nodes * size * (size - 1));
  *agree   = (PetscBool)(aligned.reaches >= 0.95 * aligned.blocks * size);
  if (coupling < 0.3 || (size > 3 && coupling < 2.0 / size + 0.05)) PetscFunctionReturn(PETSC_SUCCESS);
  if (!*agree && Fill(&aligned, size) < 0.5) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TakeSample(matrix, size, offset - 1, &early));
  PetscCall(TakeSample(matrix, size, offset + 1, &late));
  spread = Fill(&aligned, size) / PetscMax(PetscMax(Fill(&early, size), Fill(&late, size)), PETSC_SMALL);
  /* A wide band agrees and is full wherever it is cut. */
  const PetscBool is_band = (PetscBool)(spread < 1.15 && Fill(&aligned, size) >= 0.7);
  if (spread >= 1.3 || (*agree && !is_band)) *score = spread * coupling;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size that is believed so far. */
typedef struct {
  PetscInt  size;
  PetscReal score;
} Choice;

static PetscErrorCode Consider(Mat matrix, PetscInt size, PetscInt offset, Choice *best)
{
  PetscReal score = 0;
  PetscBool agree = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(ScoreSize(matrix, size, offset, &score, &agree));
  if (score > (agree ? 0.85 : 1.1) * best->score) *best = (Choice){size, score};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nodes whose size does not divide the rows leave a few over, such as those of a boundary with fewer unknowns, or
   multipliers. These are looked for at the start and at the end. */
static PetscErrorCode Detect(Mat matrix, PetscInt *node_size, PetscInt *block_size)
{
  Choice   best = {1, 0};
  PetscInt rows;

  PetscFunctionBegin;
  PetscCall(MatGetSize(matrix, &rows, NULL));
  const PetscInt largest = PetscMin(LARGEST_BLOCK, rows / 4);
  for (PetscInt size = 2; size <= largest; size++)
    if (rows % size == 0) PetscCall(Consider(matrix, size, 0, &best));
  *block_size = best.size;
  if (!node_size) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt size = 2 * *block_size; size <= PetscMin(largest, LARGEST_UNEVEN); size += *block_size) {
    if (rows % size == 0) continue;
    PetscCall(Consider(matrix, size, 0, &best));
    PetscCall(Consider(matrix, size, rows % size, &best));
  }
  *node_size = best.size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDetectNodeSize(Mat matrix, PetscInt *node_size, PetscInt *block_size)
{
  PetscInt  size;
  PetscBool triangle;
  Mat       converted = NULL;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(matrix, MAT_CLASSID, 1);
  PetscCall(MatGetBlockSize(matrix, &size));
  if (node_size) *node_size = size;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &triangle, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (size == 1 && triangle) PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, &converted));
  if (size == 1) PetscCall(Detect(converted ? converted : matrix, node_size, &size));
  if (block_size) *block_size = size;
  PetscCall(MatDestroy(&converted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasDetectBlockSize(Mat matrix, PetscInt *block_size)
{
  ARAS_CHECK_POINTER(block_size);
  return ArasDetectNodeSize(matrix, NULL, block_size);
}

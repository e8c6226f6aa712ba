/* Rows with similar patterns.

   Runs of such rows are found in one pass. The angle method joins any rows at a small angle (Saad, "Finding exact and
   approximate block structures for ILU preconditioning", 2003), and the graph method joins them while a density holds
   (Liao's thesis on VBARMS, 2015). */
#include "sparse/blocks.h"

/* Rows that merely resemble one another make runs of at most this length, which keeps a wide band from swelling. */
enum { MOST_ALIKE = 8, UNJOINED = -1 };

/* ---- Runs ---- */

/* Whether a row of `length` entries belongs to a run whose rows hold `known` columns, `common` of them in the row. */
static PetscBool IsAlike(PetscInt64 length, PetscInt64 known, PetscInt64 common)
{
  return (PetscBool)(common > 0 && 20 * common >= 17 * PetscMin(length, known) &&
                     5 * common >= 3 * PetscMax(length, known));
}

PetscErrorCode ArasFindSimilarRuns(const ArasCsr *matrix, PetscInt joinable, ArasRowBlocks *blocks)
{
  PetscInt *seen; /* for each column, the last run that has it, counted from 1 */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(matrix->rows, &seen));
  PetscCall(ArasRowBlocksCreate(matrix->rows, 0, blocks));
  for (PetscInt i = 0, known = 0; i < matrix->rows; i++) {
    const PetscInt *column = matrix->column + matrix->start[i], length = ArasCsrLength(matrix, i), run = blocks->count;
    const PetscBool may_join = (PetscBool)(i > 0 && i < joinable && length > 0);
    PetscInt        common   = 0;

    if (may_join && ArasSameColumns(matrix, i - 1, i)) {
      ArasRowBlocksAppend(blocks, i, PETSC_FALSE);
      continue;
    }
    for (PetscInt k = 0; k < length; k++) common += seen[column[k]] == run;
    const PetscBool joins =
        (PetscBool)(may_join && ArasBlockLength(blocks, run - 1) < MOST_ALIKE && IsAlike(length, known, common));

    known = joins ? known + length - common : length;
    ArasRowBlocksAppend(blocks, i, (PetscBool)!joins);
    for (PetscInt k = 0, now = blocks->count; k < length; k++) seen[column[k]] = now;
  }
  PetscCall(PetscFree(seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Angles and densities ---- */

/* One pass over the blocks, in which each that is still free collects similar ones. */
typedef struct {
  const ArasRowBlocks *blocks;
  const ArasCsr       *graph;
  PetscInt            *target;    /* the new block of each */
  PetscInt            *width;     /* rows that each block is coupled to */
  PetscInt            *common;    /* of those, the ones that the seed is coupled to as well */
  PetscInt            *reached;   /* the last new block that is coupled to each, plus 1 */
  PetscInt            *candidate; /* for joining the seed */
  PetscReal           *distance;  /* minus the squared cosine, for each candidate */
  PetscReal           *nonzeros;  /* in the rows of each block */
} Round;

/* The rows that block b is coupled to and that no member of the new block `target` reaches yet. */
static PetscInt NewColumns(const Round *round, PetscInt b, PetscInt target)
{
  PetscInt rows = 0;

  for (PetscInt q = round->graph->start[b]; q < round->graph->start[b + 1]; q++)
    if (round->reached[round->graph->column[q]] != target + 1)
      rows += ArasBlockLength(round->blocks, round->graph->column[q]);
  return rows;
}

static void Join(Round *round, PetscInt b, PetscInt target)
{
  round->target[b] = target;
  for (PetscInt q = round->graph->start[b]; q < round->graph->start[b + 1]; q++)
    round->reached[round->graph->column[q]] = target + 1;
}

/* Lists the free blocks within the angle of the seed, nearest first. The inner products are a row of C C^T, where C is
   the pattern. Columns much longer than the seed's row are passed over, or a dense one would make this quadratic. */
static PetscErrorCode ListCandidates(Round *round, PetscInt seed, PetscReal cosine, PetscInt *count)
{
  const ArasCsr *graph   = round->graph;
  PetscInt       touched = 0;

  PetscFunctionBegin;
  for (PetscInt q = graph->start[seed]; q < graph->start[seed + 1]; q++) {
    const PetscInt via = graph->column[q], rows = ArasBlockLength(round->blocks, via);

    if (ArasCsrLength(graph, via) / 32 > ArasCsrLength(graph, seed)) continue;
    for (PetscInt r = graph->start[via + 1] - 1; r >= graph->start[via] && graph->column[r] > seed; r--) {
      round->candidate[touched] = graph->column[r];
      touched += round->common[graph->column[r]] == 0;
      round->common[graph->column[r]] += rows;
    }
  }
  *count = 0;
  for (PetscInt t = 0; t < touched; t++) {
    const PetscInt  b      = round->candidate[t];
    const PetscReal common = round->common[b], product = (PetscReal)round->width[seed] * round->width[b];

    round->common[b] = 0;
    if (common * common < cosine * cosine * product || round->target[b] != UNJOINED) continue;
    round->distance[*count]      = -common * common / product;
    round->candidate[(*count)++] = b;
  }
  PetscCall(PetscSortRealWithArrayInt(*count, round->distance, round->candidate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Grow(Round *round, PetscInt seed, PetscInt target, ArasJoinRule rule)
{
  PetscInt  rows = ArasBlockLength(round->blocks, seed), width = round->width[seed], count = 0;
  PetscReal nonzeros = round->nonzeros[seed];

  PetscFunctionBegin;
  Join(round, seed, target);
  if (rows < rule.most_rows) PetscCall(ListCandidates(round, seed, rule.cosine, &count));
  for (PetscInt t = 0; t < count; t++) {
    const PetscInt b = round->candidate[t], higher = rows + ArasBlockLength(round->blocks, b);
    const PetscInt wider = width + NewColumns(round, b, target);

    if (higher > rule.most_rows || nonzeros + round->nonzeros[b] < rule.density * higher * wider) continue;
    Join(round, b, target);
    rows  = higher;
    width = wider;
    nonzeros += round->nonzeros[b];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasJoinSimilar(const ArasCsr *pattern, ArasJoinRule rule, ArasRowBlocks *blocks)
{
  const PetscInt n = blocks->count;
  ArasCsr        graph;
  Round          round = {.blocks = blocks, .graph = &graph};

  PetscFunctionBegin;
  if (n == blocks->rows) graph = *pattern;
  else {
    PetscCall(ArasQuotientGraph(pattern, blocks, &graph));
    PetscCall(ArasGraphSort(&graph));
  }
  PetscCall(PetscCalloc7(n, &round.target, n, &round.width, n, &round.common, n, &round.reached, n + 1,
                         &round.candidate, n, &round.distance, n, &round.nonzeros));
  for (PetscInt v = 0; v < blocks->rows; v++) round.nonzeros[blocks->block_of[v]] += ArasCsrLength(pattern, v);
  for (PetscInt b = 0; b < n; b++) {
    round.target[b] = UNJOINED;
    round.width[b]  = NewColumns(&round, b, 0);
  }
  for (PetscInt b = 0, count = 0; b < n; b++)
    if (round.target[b] == UNJOINED) PetscCall(Grow(&round, b, count++, rule));
  PetscCall(ArasRowBlocksRelabel(blocks, round.target));
  PetscCall(PetscFree7(round.target, round.width, round.common, round.reached, round.candidate, round.distance,
                       round.nonzeros));
  if (n < blocks->rows) PetscCall(ArasCsrDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fraction of nonzeros among the entries of the nonzero blocks. */
static PetscErrorCode Density(const ArasCsr *pattern, const ArasRowBlocks *blocks, PetscReal *density)
{
  ArasCsr   graph;
  PetscReal entries = 0;

  PetscFunctionBegin;
  PetscCall(ArasQuotientGraph(pattern, blocks, &graph));
  for (PetscInt b = 0; b < blocks->count; b++)
    for (PetscInt q = graph.start[b]; q < graph.start[b + 1]; q++)
      entries += (PetscReal)ArasBlockLength(blocks, b) * ArasBlockLength(blocks, graph.column[q]);
  *density = pattern->start[pattern->rows] / entries;
  PetscCall(ArasCsrDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joining two blocks pads the rows of their neighbours too. If that breaks the floor, the pass is undone and repeated
   with a stricter rule. */
static PetscErrorCode JoinAboveFloor(const ArasCsr *pattern, ArasJoinRule rule, ArasRowBlocks *blocks)
{
  const PetscReal floor = rule.density;
  const PetscInt  count = blocks->count;
  PetscInt       *before;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(blocks->rows, &before));
  PetscCall(PetscArraycpy(before, blocks->block_of, blocks->rows));
  for (int attempt = 0; attempt < 3; attempt++) {
    PetscReal density = 1;

    PetscCall(ArasJoinSimilar(pattern, rule, blocks));
    if (blocks->count < count) PetscCall(Density(pattern, blocks, &density));
    if (density >= floor) break;
    for (PetscInt v = 0; v < blocks->rows; v++) blocks->block_of[v] = v;
    PetscCall(ArasRowBlocksRelabel(blocks, before));
    rule.density += (1 - rule.density) / 3;
  }
  PetscCall(PetscFree(before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The graph method goes from the closest pairs to the loosest, so that natural blocks are whole before one of them
   can take a stray row of another. Two equal rows at cosine c fill 1 / (2 - c) of their union. */
PetscErrorCode ArasJoinByDensity(const ArasCsr *pattern, PetscReal density, PetscInt most_rows, ArasRowBlocks *blocks)
{
  const PetscReal cosines[] = {0.92, 0.85, PetscMin(2 - 1 / density, 0.85)};

  PetscFunctionBegin;
  for (size_t pass = 0; pass < PETSC_STATIC_ARRAY_LENGTH(cosines); pass++)
    PetscCall(JoinAboveFloor(pattern, (ArasJoinRule){PetscMax(cosines[pass], 0), density, most_rows}, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

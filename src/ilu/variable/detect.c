/* Detection of dense blocks in the pattern of A + A^T + I.

   The checksum method joins equal rows (Ashcraft, "Compressed graphs and the minimum degree algorithm", 1995). The
   angle method then joins rows at a small angle (Saad, "Finding exact and approximate block structures for ILU
   preconditioning", 2003), and the graph method joins them while a density holds (Liao's thesis on VBARMS, 2015). */
#include "ilu/variable/blocks.h"

#include <aras/recipe.h>

enum { UNJOINED = -1, LARGEST_KERNEL = 8 };

/* When a block may join another. */
typedef struct {
  PetscReal cosine, density;
  PetscInt  most_nodes;
} Rule;

/* One pass over the blocks, in which each that is still free collects similar ones. */
typedef struct {
  const ArasVbBlocks *blocks;
  const ArasCsr      *graph;
  PetscInt           *target;    /* the new block of each */
  PetscInt           *width;     /* nodes that each block is coupled to */
  PetscInt           *shared;    /* of those, the ones that the seed is coupled to as well */
  PetscInt           *covered;   /* the last new block that is coupled to each, plus 1 */
  PetscInt           *candidate; /* for joining the seed */
  PetscReal          *distance;  /* minus the squared cosine, for each candidate */
  PetscReal          *nonzeros;  /* in the rows of each block */
} Round;

static uint64_t Checksum(const ArasCsr *graph, PetscInt v)
{
  uint64_t sum = 0;

  for (PetscInt q = graph->start[v]; q < graph->start[v + 1]; q++) sum += ArasMix(graph->column[q]);
  return sum;
}

static PetscBool AllMarked(const ArasCsr *graph, PetscInt v, const PetscInt mark[], PetscInt value)
{
  for (PetscInt q = graph->start[v]; q < graph->start[v + 1]; q++)
    if (mark[graph->column[q]] != value) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Joins nodes with equal neighbours. They are neighbours of each other, so the checksums need no sorting. */
static PetscErrorCode JoinEqual(const ArasCsr *graph, PetscInt most_nodes, ArasVbBlocks *blocks)
{
  const PetscInt n = graph->rows;
  PetscInt      *target, *mark, count = 0;
  uint64_t      *key;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(n, &key, n, &target, n, &mark));
  for (PetscInt v = 0; v < n; v++) {
    key[v]    = Checksum(graph, v);
    target[v] = mark[v] = UNJOINED;
  }
  for (PetscInt v = 0; v < n; v++) {
    if (target[v] != UNJOINED) continue;
    target[v] = count++;
    for (PetscInt q = graph->start[v]; q < graph->start[v + 1]; q++) mark[graph->column[q]] = v;
    for (PetscInt q = graph->start[v], size = 1; q < graph->start[v + 1] && size < most_nodes; q++) {
      const PetscInt w = graph->column[q];

      if (key[w] != key[v] || target[w] != UNJOINED) continue;
      if (ArasCsrLength(graph, w) != ArasCsrLength(graph, v) || !AllMarked(graph, w, mark, v)) continue;
      target[w] = target[v];
      size++;
    }
  }
  PetscCall(ArasVbBlocksRelabel(blocks, target));
  PetscCall(PetscFree3(key, target, mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodes that block b is coupled to and that no member of the new block `target` covers yet. */
static PetscInt Uncovered(const Round *round, PetscInt b, PetscInt target)
{
  PetscInt nodes = 0;

  for (PetscInt q = round->graph->start[b]; q < round->graph->start[b + 1]; q++)
    if (round->covered[round->graph->column[q]] != target + 1)
      nodes += ArasVbBlockNodes(round->blocks, round->graph->column[q]);
  return nodes;
}

static void Join(Round *round, PetscInt b, PetscInt target)
{
  round->target[b] = target;
  for (PetscInt q = round->graph->start[b]; q < round->graph->start[b + 1]; q++)
    round->covered[round->graph->column[q]] = target + 1;
}

/* Lists the free blocks within the angle of the seed, nearest first. The inner products are a row of C C^T, where C is
   the pattern. Columns much longer than the seed's row are passed over, or a dense one would make this quadratic. */
static PetscErrorCode ListCandidates(Round *round, PetscInt seed, PetscReal cosine, PetscInt *count)
{
  const ArasCsr *graph   = round->graph;
  PetscInt       touched = 0;

  PetscFunctionBegin;
  for (PetscInt q = graph->start[seed]; q < graph->start[seed + 1]; q++) {
    const PetscInt via = graph->column[q], nodes = ArasVbBlockNodes(round->blocks, via);

    if (ArasCsrLength(graph, via) / 32 > ArasCsrLength(graph, seed)) continue;
    for (PetscInt r = graph->start[via + 1] - 1; r >= graph->start[via] && graph->column[r] > seed; r--) {
      round->candidate[touched] = graph->column[r];
      touched += round->shared[graph->column[r]] == 0;
      round->shared[graph->column[r]] += nodes;
    }
  }
  *count = 0;
  for (PetscInt t = 0; t < touched; t++) {
    const PetscInt  b      = round->candidate[t];
    const PetscReal shared = round->shared[b], product = (PetscReal)round->width[seed] * round->width[b];

    round->shared[b] = 0;
    if (shared * shared < cosine * cosine * product || round->target[b] != UNJOINED) continue;
    round->distance[*count]      = -shared * shared / product;
    round->candidate[(*count)++] = b;
  }
  PetscCall(PetscSortRealWithArrayInt(*count, round->distance, round->candidate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Grow(Round *round, PetscInt seed, PetscInt target, Rule rule)
{
  PetscInt  nodes = ArasVbBlockNodes(round->blocks, seed), width = round->width[seed], count = 0;
  PetscReal nonzeros = round->nonzeros[seed];

  PetscFunctionBegin;
  Join(round, seed, target);
  if (nodes < rule.most_nodes) PetscCall(ListCandidates(round, seed, rule.cosine, &count));
  for (PetscInt t = 0; t < count; t++) {
    const PetscInt b = round->candidate[t], higher = nodes + ArasVbBlockNodes(round->blocks, b);
    const PetscInt wider = width + Uncovered(round, b, target);

    if (higher > rule.most_nodes || nonzeros + round->nonzeros[b] < rule.density * higher * wider) continue;
    Join(round, b, target);
    nodes = higher;
    width = wider;
    nonzeros += round->nonzeros[b];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins similar blocks. `pattern` is the graph of the nodes. */
static PetscErrorCode JoinSimilar(const ArasCsr *pattern, Rule rule, ArasVbBlocks *blocks)
{
  const PetscInt n = blocks->count;
  ArasCsr        graph;
  Round          round = {.blocks = blocks, .graph = &graph};

  PetscFunctionBegin;
  if (n == blocks->nodes) graph = *pattern;
  else {
    PetscCall(ArasVbGraphCreate(pattern, blocks, &graph));
    PetscCall(ArasVbGraphSort(&graph));
  }
  PetscCall(PetscCalloc7(n, &round.target, n, &round.width, n, &round.shared, n, &round.covered, n + 1,
                         &round.candidate, n, &round.distance, n, &round.nonzeros));
  for (PetscInt v = 0; v < blocks->nodes; v++) round.nonzeros[blocks->block_of[v]] += ArasCsrLength(pattern, v);
  for (PetscInt b = 0; b < n; b++) {
    round.target[b] = UNJOINED;
    round.width[b]  = Uncovered(&round, b, 0);
  }
  for (PetscInt b = 0, count = 0; b < n; b++)
    if (round.target[b] == UNJOINED) PetscCall(Grow(&round, b, count++, rule));
  PetscCall(ArasVbBlocksRelabel(blocks, round.target));
  PetscCall(PetscFree7(round.target, round.width, round.shared, round.covered, round.candidate, round.distance,
                       round.nonzeros));
  if (n < blocks->nodes) PetscCall(ArasCsrDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fraction of nonzeros among the entries of the nonzero blocks. */
static PetscErrorCode Density(const ArasCsr *pattern, const ArasVbBlocks *blocks, PetscReal *density)
{
  ArasCsr   graph;
  PetscReal entries = 0;

  PetscFunctionBegin;
  PetscCall(ArasVbGraphCreate(pattern, blocks, &graph));
  for (PetscInt b = 0; b < blocks->count; b++)
    for (PetscInt q = graph.start[b]; q < graph.start[b + 1]; q++)
      entries += (PetscReal)ArasVbBlockNodes(blocks, b) * ArasVbBlockNodes(blocks, graph.column[q]);
  *density = pattern->start[pattern->rows] / entries;
  PetscCall(ArasCsrDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joining two blocks pads the rows of their neighbours too. If that breaks the floor, the pass is undone and repeated
   with a stricter rule. */
static PetscErrorCode JoinAboveFloor(const ArasCsr *pattern, Rule rule, ArasVbBlocks *blocks)
{
  const PetscReal floor = rule.density;
  const PetscInt  count = blocks->count;
  PetscInt       *before;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(blocks->nodes, &before));
  PetscCall(PetscArraycpy(before, blocks->block_of, blocks->nodes));
  for (int attempt = 0; attempt < 3; attempt++) {
    PetscReal density = 1;

    PetscCall(JoinSimilar(pattern, rule, blocks));
    if (blocks->count < count) PetscCall(Density(pattern, blocks, &density));
    if (density >= floor) break;
    for (PetscInt v = 0; v < blocks->nodes; v++) blocks->block_of[v] = v;
    PetscCall(ArasVbBlocksRelabel(blocks, before));
    rule.density += (1 - rule.density) / 3;
  }
  PetscCall(PetscFree(before));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The graph method goes from the closest pairs to the loosest, so that natural blocks are whole before one of them
   can take a stray row of another. Two equal rows at cosine c fill 1 / (2 - c) of their union. */
static PetscErrorCode JoinByDensity(const ArasCsr *pattern, PetscReal density, PetscInt most_nodes,
                                    ArasVbBlocks *blocks)
{
  const PetscReal cosines[] = {0.92, 0.85, PetscMin(2 - 1 / density, 0.85)};

  PetscFunctionBegin;
  for (size_t pass = 0; pass < PETSC_STATIC_ARRAY_LENGTH(cosines); pass++)
    PetscCall(JoinAboveFloor(pattern, (Rule){PetscMax(cosines[pass], 0), density, most_nodes}, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compress(const ArasVbSparse *sparse, const ArasVbSettings *settings, ArasVbBlocks *blocks)
{
  const PetscInt most_nodes = settings->max_block_size / sparse->node_size;
  ArasCsr        pattern;

  PetscFunctionBegin;
  PetscCall(ArasVbBlocksCreate(sparse->csr.rows, 1, blocks));
  PetscCall(ArasVbGraphCreate(&sparse->csr, blocks, &pattern));
  PetscCall(ArasVbGraphSort(&pattern));
  PetscCall(JoinEqual(&pattern, most_nodes, blocks));
  if (settings->blocks == PC_VBARMS_BLOCKS_ANGLE)
    PetscCall(JoinSimilar(&pattern, (Rule){settings->cosine, 0, most_nodes}, blocks));
  if (settings->blocks == PC_VBARMS_BLOCKS_GRAPH)
    PetscCall(JoinByDensity(&pattern, settings->density, most_nodes, blocks));
  if (settings->blocks == PC_VBARMS_BLOCKS_AUTO)
    PetscCall(JoinSimilar(&pattern, (Rule){settings->cosine, settings->density, PetscMin(most_nodes, LARGEST_KERNEL)},
                          blocks));
  PetscCall(ArasCsrDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins consecutive rows with the same columns, which takes one pass and no graph. */
static PetscErrorCode JoinRuns(const ArasVbSparse *sparse, PetscInt most_nodes, ArasVbBlocks *blocks)
{
  PetscInt *target;

  PetscFunctionBegin;
  PetscCall(ArasVbBlocksCreate(sparse->csr.rows, 1, blocks));
  PetscCall(PetscMalloc1(sparse->csr.rows, &target));
  for (PetscInt i = 0, head = 0, count = 0; i < sparse->csr.rows; i++) {
    if (i == 0 || i - head == most_nodes || !ArasVbSameColumns(&sparse->csr, head, i)) {
      head = i;
      count++;
    }
    target[i] = count - 1;
  }
  PetscCall(ArasVbBlocksRelabel(blocks, target));
  PetscCall(PetscFree(target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the cheapest evidence that gives good blocks: runs of equal rows, if they are clearly longer than the matrix's
   own block size; that size; a period in the pattern; and last the graph. */
static PetscErrorCode DetectCheaply(const ArasVbSparse *sparse, const ArasVbSettings *settings, PetscInt size,
                                    ArasVbBlocks *blocks)
{
  const PetscReal least_mean = PetscMax(2.5, 1.5 * (PetscReal)size);

  PetscFunctionBegin;
  PetscCall(JoinRuns(sparse, PetscMax(settings->max_block_size / sparse->node_size, 1), blocks));
  if (least_mean * blocks->count <= sparse->csr.rows * sparse->node_size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasVbBlocksDestroy(blocks));
  if (size == 1) {
    if (sparse->matrix) PetscCall(ArasDetectBlockSize(sparse->matrix, &size));
    if (size > settings->max_block_size) size = 1;
  }
  if (size > 1) PetscCall(ArasVbBlocksCreate(sparse->csr.rows, size / sparse->node_size, blocks));
  else PetscCall(Compress(sparse, settings, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbDetectBlocks(const ArasVbSparse *sparse, const ArasVbSettings *settings, ArasVbBlocks *blocks)
{
  PetscInt size = sparse->node_size;

  PetscFunctionBegin;
  if (sparse->matrix) PetscCall(MatGetBlockSize(sparse->matrix, &size));
  if (settings->blocks == PC_VBARMS_BLOCKS_MATRIX || sparse->csr.rows == 0)
    PetscCall(ArasVbBlocksCreate(sparse->csr.rows, size / sparse->node_size, blocks));
  else if (settings->blocks == PC_VBARMS_BLOCKS_AUTO) PetscCall(DetectCheaply(sparse, settings, size, blocks));
  else PetscCall(Compress(sparse, settings, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks of a level, by the detectors of sparse/blocks.h, and their order: independent groups for a reduction, and
   PETSc's orderings for a plain factorisation. */
#include "ilu/variable/order.h"

#include "sparse/search.h"
#include <aras/recipe.h>

enum { FREE = -1, DEFERRED = -2, LARGEST_KERNEL = 8 };

/* ---- The blocks ---- */

static PetscErrorCode Compress(const ArasVbSparse *sparse, const ArasVbSettings *settings, ArasRowBlocks *blocks)
{
  const PetscInt most_nodes = settings->max_block_size / sparse->node_size;
  ArasCsr        pattern;

  PetscFunctionBegin;
  PetscCall(ArasRowBlocksCreate(sparse->csr.rows, 1, blocks));
  PetscCall(ArasQuotientGraph(&sparse->csr, blocks, &pattern));
  PetscCall(ArasGraphSort(&pattern));
  PetscCall(ArasJoinEqual(&pattern, pattern.rows, most_nodes, PETSC_FALSE, blocks));
  if (settings->blocks == PC_VBARMS_BLOCKS_ANGLE)
    PetscCall(ArasJoinSimilar(&pattern, (ArasJoinRule){settings->cosine, 0, most_nodes}, blocks));
  if (settings->blocks == PC_VBARMS_BLOCKS_GRAPH)
    PetscCall(ArasJoinByDensity(&pattern, settings->density, most_nodes, blocks));
  if (settings->blocks == PC_VBARMS_BLOCKS_AUTO)
    PetscCall(ArasJoinSimilar(
        &pattern, (ArasJoinRule){settings->cosine, settings->density, PetscMin(most_nodes, LARGEST_KERNEL)}, blocks));
  PetscCall(ArasCsrDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the cheapest evidence that gives good blocks: runs of equal rows, if they are clearly longer than the matrix's
   own block size; that size; a period in the pattern; and last the graph. */
static PetscErrorCode DetectCheaply(const ArasVbSparse *sparse, const ArasVbSettings *settings, PetscInt size,
                                    ArasRowBlocks *blocks)
{
  const PetscReal least_mean = PetscMax(2.5, 1.5 * (PetscReal)size);

  PetscFunctionBegin;
  PetscCall(ArasFindEqualRuns(&sparse->csr, PetscMax(settings->max_block_size / sparse->node_size, 1), blocks));
  if (least_mean * blocks->count <= sparse->csr.rows * sparse->node_size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasRowBlocksDestroy(blocks));
  if (size == 1) {
    if (sparse->matrix) PetscCall(ArasDetectNodeSize(sparse->matrix, NULL, &size));
    if (size > settings->max_block_size) size = 1;
  }
  if (size > 1) PetscCall(ArasRowBlocksCreate(sparse->csr.rows, size / sparse->node_size, blocks));
  else PetscCall(Compress(sparse, settings, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbDetectBlocks(const ArasVbSparse *sparse, const ArasVbSettings *settings, ArasRowBlocks *blocks)
{
  PetscInt size = sparse->node_size;

  PetscFunctionBegin;
  if (sparse->matrix) PetscCall(MatGetBlockSize(sparse->matrix, &size));
  if (settings->blocks == PC_VBARMS_BLOCKS_MATRIX || sparse->csr.rows == 0)
    PetscCall(ArasRowBlocksCreate(sparse->csr.rows, size / sparse->node_size, blocks));
  else if (settings->blocks == PC_VBARMS_BLOCKS_AUTO) PetscCall(DetectCheaply(sparse, settings, size, blocks));
  else PetscCall(Compress(sparse, settings, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ---- Their order ---- */

static PetscErrorCode OrderByType(const ArasVbSparse *sparse, MatOrderingType type, PetscInt count,
                                  ArasRowBlocks *blocks)
{
  ArasCsr   graph, leading;
  PetscInt *order, *target;

  PetscFunctionBegin;
  if (count < 2 || strcmp(type, MATORDERINGNATURAL) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ArasQuotientGraph(&sparse->csr, blocks, &graph));
  PetscCall(ArasGraphSort(&graph));
  PetscCall(ArasLeadingGraph(&graph, count, &leading));
  PetscCall(ArasCsrDestroy(&graph));
  PetscCall(PetscMalloc2(count, &order, blocks->count, &target));
  PetscCall(ArasOrderByPetsc(&leading, type, order));
  for (PetscInt b = 0; b < blocks->count; b++) target[b < count ? order[b] : b] = b;
  PetscCall(ArasRowBlocksRelabel(blocks, target));
  PetscCall(PetscFree2(order, target));
  PetscCall(ArasCsrDestroy(&leading));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether some row of a node has a zero diagonal, and nothing but rounding in its diagonal block. */
static PetscErrorCode HasHollowRow(const ArasVbSparse *sparse, const ArasRowBlocks *blocks, PetscInt node,
                                   PetscBool *hollow)
{
  const PetscInt     size = sparse->node_size, count = ArasCsrLength(&sparse->csr, node);
  const PetscInt    *column = sparse->csr.column + sparse->csr.start[node];
  const PetscScalar *value  = sparse->csr.value + (size_t)sparse->csr.start[node] * size * size;
  PetscInt           diagonal;

  PetscFunctionBeginHot;
  *hollow = PETSC_FALSE;
  PetscCall(PetscFindInt(node, count, column, &diagonal));
  for (PetscInt r = 0; r < size && !*hollow; r++) {
    if (diagonal >= 0 && value[((size_t)diagonal * size + r) * size + r] != 0.0) continue;
    PetscReal inside = 0, total = 0;
    for (size_t e = 0; e < (size_t)count * size; e++) {
      total += PetscAbsScalar(value[e * size + r]);
      if (blocks->block_of[column[e / size]] == blocks->block_of[node]) inside += PetscAbsScalar(value[e * size + r]);
    }
    *hollow = (PetscBool)(inside <= PETSC_SQRT_MACHINE_EPSILON * total);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves each marked one of the first `count` blocks behind its unmarked neighbours among them. */
static PetscErrorCode Postpone(const ArasVbSparse *sparse, const PetscBool marked[], PetscInt count,
                               ArasRowBlocks *blocks)
{
  ArasCsr   graph;
  PetscInt *target, *slot;

  PetscFunctionBegin;
  PetscCall(ArasQuotientGraph(&sparse->csr, blocks, &graph));
  PetscCall(PetscCalloc2(blocks->count, &target, blocks->count + 1, &slot));
  for (PetscInt b = 0; b < blocks->count; b++) {
    target[b] = b;
    for (PetscInt q = graph.start[b]; q < graph.start[b + 1] && b < count && marked[b]; q++)
      if (graph.column[q] < count && !marked[graph.column[q]]) target[b] = PetscMax(target[b], graph.column[q]);
    slot[target[b] + 1]++;
  }
  for (PetscInt b = 0; b < blocks->count; b++) slot[b + 1] += slot[b];
  /* Backwards, so that a block comes before those that wait for it. */
  for (PetscInt b = blocks->count - 1; b >= 0; b--) target[b] = slot[target[b]]++;
  PetscCall(ArasRowBlocksRelabel(blocks, target));
  PetscCall(PetscFree2(target, slot));
  PetscCall(ArasCsrDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A constraint of a saddle-point problem has no pivot until the unknowns that it binds are eliminated. */
static PetscErrorCode PostponeConstraints(const ArasVbSparse *sparse, PetscInt count, ArasRowBlocks *blocks)
{
  PetscBool *marked, any = PETSC_FALSE, hollow;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(blocks->count, &marked));
  for (PetscInt node = 0; node < blocks->rows; node++) {
    PetscCall(HasHollowRow(sparse, blocks, node, &hollow));
    if (hollow) any = marked[blocks->block_of[node]] = PETSC_TRUE;
  }
  if (any) PetscCall(Postpone(sparse, marked, count, blocks));
  PetscCall(PetscFree(marked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbOrderLeading(const ArasVbSparse *sparse, MatOrderingType type, PetscInt count,
                                  ArasRowBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(OrderByType(sparse, type, count, blocks));
  PetscCall(PostponeConstraints(sparse, count, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the vertices would lie less far behind their first neighbours, in all, than they do now. */
static PetscBool ShrinksEnvelope(const ArasCsr *graph, const PetscInt place[])
{
  PetscInt64 change = 0;

  for (PetscInt v = 0; v < graph->rows; v++) {
    PetscInt first = v, first_place = place[v];

    for (PetscInt q = graph->start[v]; q < graph->start[v + 1]; q++) {
      first       = PetscMin(first, graph->column[q]);
      first_place = PetscMin(first_place, place[graph->column[q]]);
    }
    change += (place[v] - first_place) - (v - first);
  }
  return (PetscBool)(change < 0);
}

PetscErrorCode ArasVbOrderBanded(const ArasVbSparse *sparse, ArasRowBlocks *blocks)
{
  ArasCsr   graph;
  PetscInt *order, *place;

  PetscFunctionBegin;
  PetscCall(ArasQuotientGraph(&sparse->csr, blocks, &graph));
  PetscCall(PetscMalloc2(blocks->count, &order, blocks->count, &place));
  PetscCall(ArasReverseCuthillMcKee(&graph, order));
  for (PetscInt k = 0; k < blocks->count; k++) place[order[k]] = k;
  if (ShrinksEnvelope(&graph, place)) PetscCall(ArasRowBlocksRelabel(blocks, place));
  PetscCall(PetscFree2(order, place));
  PetscCall(ArasCsrDestroy(&graph));
  PetscCall(PostponeConstraints(sparse, blocks->count, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the deferred blocks after the `split` others, and applies the order. */
static PetscErrorCode PutDeferredLast(PetscInt split, PetscInt target[], ArasRowBlocks *blocks)
{
  PetscFunctionBegin;
  for (PetscInt b = 0; b < blocks->count; b++)
    if (target[b] == DEFERRED) target[b] = split++;
  PetscCall(ArasRowBlocksRelabel(blocks, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasVbOrderMarkedLast(const PetscBool marked[], ArasRowBlocks *blocks, PetscInt *split)
{
  PetscInt *target;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(blocks->count, &target));
  for (PetscInt v = 0; v < blocks->rows; v++)
    if (marked[v]) target[blocks->block_of[v]] = DEFERRED;
  *split = 0;
  for (PetscInt b = 0; b < blocks->count; b++)
    if (target[b] != DEFERRED) target[b] = (*split)++;
  PetscCall(PutDeferredLast(*split, target, blocks));
  PetscCall(PetscFree(target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Frobenius norm of a scaled diagonal block over that of its block row. */
static PetscReal Dominance(const ArasVbSparse *sparse, const PetscReal row_scale[], const PetscReal column_scale[],
                           const ArasRowBlocks *blocks, PetscInt block)
{
  const PetscInt size     = sparse->node_size;
  PetscReal      diagonal = 0, total = 0;

  for (PetscInt p = blocks->first[block]; p < blocks->first[block + 1]; p++)
    for (PetscInt i = blocks->row[p], q = sparse->csr.start[i]; q < sparse->csr.start[i + 1]; q++) {
      const PetscScalar *value = sparse->csr.value + (size_t)q * size * size;
      const PetscInt     j     = sparse->csr.column[q];
      PetscReal          sum   = 0;

      for (PetscInt c = 0; c < size; c++)
        for (PetscInt r = 0; r < size; r++)
          sum += PetscSqr(row_scale[i * size + r] * PetscAbsScalar(value[c * size + r]) * column_scale[j * size + c]);
      total += sum;
      if (blocks->block_of[j] == block) diagonal += sum;
    }
  return total > 0 ? PetscSqrtReal(diagonal / total) : 0;
}

/* Grows a group breadth first, and defers its neighbours. `members` gets the group; its length is returned. */
static PetscInt GrowGroup(const ArasCsr *graph, const ArasRowBlocks *blocks, PetscInt seed, PetscInt most_nodes,
                          PetscInt target[], PetscInt members[])
{
  PetscInt count = 1, nodes = ArasBlockLength(blocks, seed);

  members[0]   = seed;
  target[seed] = 0;
  for (PetscInt head = 0; head < count; head++)
    for (PetscInt q = graph->start[members[head]]; q < graph->start[members[head] + 1]; q++) {
      const PetscInt b = graph->column[q];

      if (target[b] != FREE) continue;
      target[b] = nodes < most_nodes ? 0 : DEFERRED;
      if (target[b] == DEFERRED) continue;
      members[count++] = b;
      nodes += ArasBlockLength(blocks, b);
    }
  return count;
}

PetscErrorCode ArasVbOrderIndependent(const ArasVbSparse *sparse, const PetscReal row_scale[],
                                      const PetscReal column_scale[], const ArasVbSettings *settings,
                                      ArasRowBlocks *blocks, PetscInt *split)
{
  ArasCsr    graph;
  PetscInt  *target, *members;
  PetscReal *weight, best = 0;

  PetscFunctionBegin;
  PetscCall(ArasQuotientGraph(&sparse->csr, blocks, &graph));
  PetscCall(PetscMalloc3(blocks->count, &weight, blocks->count, &target, blocks->count, &members));
  for (PetscInt b = 0; b < blocks->count; b++) {
    weight[b] = Dominance(sparse, row_scale, column_scale, blocks, b);
    best      = PetscMax(best, weight[b]);
  }
  for (PetscInt b = 0; b < blocks->count; b++) target[b] = weight[b] < settings->dominance * best ? DEFERRED : FREE;
  *split = 0;
  for (PetscInt seed = 0; seed < blocks->count; seed++) {
    if (target[seed] != FREE) continue;
    /* Reversed, a group is in Cuthill and McKee's order of little fill. */
    for (PetscInt m = GrowGroup(&graph, blocks, seed, settings->group_size / sparse->node_size, target, members);
         m > 0;)
      target[members[--m]] = (*split)++;
  }
  PetscCall(PutDeferredLast(*split, target, blocks));
  PetscCall(PostponeConstraints(sparse, *split, blocks));
  PetscCall(PetscFree3(weight, target, members));
  PetscCall(ArasCsrDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nested dissection (George, Nested dissection of a regular finite element mesh, 1973): a separator is ordered after
   the two parts that it leaves, and these are ordered in the same way. Small parts are ordered by minimum degree, with
   their neighbours in the separators counted. */
#include "frontal/dissect.h"

#include "frontal/buffer.h"
#include "frontal/separator.h"

enum { MOST_LEAF_NODES = 128, WORD_BITS = 64, MOST_BITS_PER_NODE = 4, UNSEEN = -1 };

/* The cube of the separator above, for each edge of a part, at which several tries and a minimum cut pay. */
enum { TRIES_COST = 8000, FLOW_COST = 600 };

typedef struct {
  const FrontalGraph *graph;
  PetscInt           *bit;  /* the first of each node in the current leaf or beside it; else UNSEEN */
  PetscInt           *work; /* an entry for each node */
  FrontalBuffer       sets;
} Dissection;

/* The neighbours of the nodes of a leaf, as sets of bits. A node has a bit for each of its rows, up to a limit. */
typedef struct {
  PetscInt  count, words;
  uint64_t *sets;
  PetscInt  first[MOST_LEAF_NODES + 1]; /* bit of each node */
} Leaf;

static PetscInt BitCount(const FrontalGraph *graph, PetscInt node)
{
  return PetscMin(FrontalNodeRows(graph, node), MOST_BITS_PER_NODE);
}

/* Returns how many nodes have bits. They are listed in the work array. */
static PetscInt AssignBits(Dissection *d, const PetscInt nodes[], Leaf *leaf)
{
  const FrontalGraph *g    = d->graph;
  PetscInt            bits = 0, seen = 0;

  for (PetscInt i = 0; i < leaf->count; i++) {
    d->bit[d->work[seen++] = nodes[i]] = leaf->first[i] = bits;
    bits += BitCount(g, nodes[i]);
  }
  leaf->first[leaf->count] = bits;
  for (PetscInt i = 0; i < leaf->count; i++) {
    for (PetscInt k = g->edges.start[nodes[i]]; k < g->edges.start[nodes[i] + 1]; k++) {
      if (d->bit[g->edges.column[k]] != UNSEEN) continue;
      d->bit[d->work[seen++] = g->edges.column[k]] = bits;
      bits += BitCount(g, g->edges.column[k]);
    }
  }
  leaf->words = bits / WORD_BITS + 2;
  return seen;
}

static inline void FlipBits(uint64_t set[], size_t first, size_t count)
{
  const uint64_t bits = ((uint64_t)1 << count) - 1, shift = first % WORD_BITS;

  set[first / WORD_BITS] ^= bits << shift;
  set[first / WORD_BITS + 1] ^= bits >> 1U >> (WORD_BITS - 1 - shift);
}

/* Eliminates the nodes one by one, each time one with the fewest neighbours. `left` ends as the order. */
ARAS_KERNEL static void EliminateByDegree(const Leaf *leaf, PetscInt left[])
{
  const size_t words = leaf->words;
  PetscInt     degree[MOST_LEAF_NODES], best = 0;

  for (PetscInt i = 0; i < leaf->count; i++) {
    left[i]   = i;
    degree[i] = leaf->first[i] - leaf->first[i + 1];
    for (size_t w = 0; w < words; w++) degree[i] += __builtin_popcountll(leaf->sets[i * words + w]);
    if (degree[i] < degree[best]) best = i;
  }
  for (PetscInt step = 0; step < leaf->count; step++) {
    const PetscInt  pivot  = left[best];
    const uint64_t *clique = leaf->sets + pivot * words;

    left[best] = left[step];
    left[step] = pivot;
    best       = step + 1;
    for (PetscInt k = step + 1; k < leaf->count; k++) {
      const size_t    i = left[k], bit = leaf->first[i];
      uint64_t *const set = leaf->sets + i * words;

      if (clique[bit / WORD_BITS] >> (bit % WORD_BITS) & 1U) {
        PetscInt bits = 0;

        for (size_t w = 0; w < words; w++) bits += __builtin_popcountll(set[w] |= clique[w]);
        FlipBits(set, leaf->first[pivot], leaf->first[pivot + 1] - leaf->first[pivot]);
        degree[i] = bits - (leaf->first[pivot + 1] - leaf->first[pivot]) - (leaf->first[i + 1] - leaf->first[i]);
      }
      if (degree[i] < degree[left[best]]) best = k;
    }
  }
}

static PetscErrorCode OrderLeaf(Dissection *d, PetscInt count, PetscInt nodes[])
{
  const FrontalGraph *g = d->graph;
  Leaf                leaf;
  PetscInt            order[MOST_LEAF_NODES], seen;

  PetscFunctionBegin;
  leaf.count = count;
  seen       = AssignBits(d, nodes, &leaf);
  PetscCall(FrontalBufferFit(&d->sets, (size_t)count * leaf.words, 0, sizeof *leaf.sets));
  leaf.sets = memset(d->sets.data, 0, (size_t)count * leaf.words * sizeof *leaf.sets);
  for (PetscInt i = 0; i < count; i++)
    for (PetscInt k = g->edges.start[nodes[i]]; k < g->edges.start[nodes[i] + 1]; k++)
      FlipBits(leaf.sets + (size_t)i * leaf.words, d->bit[g->edges.column[k]], BitCount(g, g->edges.column[k]));
  EliminateByDegree(&leaf, order);
  for (PetscInt i = 0; i < count; i++) nodes[i] = d->work[order[i]];
  for (PetscInt i = 0; i < seen; i++) d->bit[d->work[i]] = UNSEEN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The graph of one side. `number` is the place of each vertex within its side. */
static PetscErrorCode Extract(const FrontalWeightedGraph *whole, const FrontalPlace side[], const PetscInt number[],
                              FrontalPlace wanted, PetscInt count, FrontalWeightedGraph *part)
{
  size_t edges = 0;

  PetscFunctionBegin;
  for (PetscInt v = 0; v < whole->count; v++) edges += side[v] == wanted ? whole->start[v + 1] - whole->start[v] : 0;
  PetscCall(FrontalWeightedGraphCreate(count, edges, PETSC_FALSE, part));
  for (PetscInt v = 0, listed = 0; v < whole->count; v++) {
    if (side[v] != wanted) continue;
    for (PetscInt k = whole->start[v], end = whole->start[v + 1]; k < end; k++) {
      part->neighbour[listed] = number[whole->neighbour[k]];
      listed += side[whole->neighbour[k]] == wanted;
    }
    part->weight[number[v]]    = whole->weight[v];
    part->start[number[v] + 1] = listed;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts the nodes by side, and counts each side. */
static void SortBySide(Dissection *d, PetscInt count, const FrontalPlace side[], PetscInt nodes[], PetscInt number[],
                       PetscInt sizes[3])
{
  for (PetscInt v = 0; v < count; v++) number[v] = sizes[side[v]]++;
  const PetscInt first[3] = {0, sizes[0], sizes[0] + sizes[1]};

  for (PetscInt v = 0; v < count; v++) d->work[first[side[v]] + number[v]] = nodes[v];
  memcpy(nodes, d->work, count * sizeof *nodes);
}

/* More care costs in proportion to the edges, and saves a little of the cube of the separator. */
static FrontalCutGoal ChooseGoal(const FrontalWeightedGraph *graph, double rows_above)
{
  const double cube = rows_above * rows_above * rows_above, edges = graph->start[graph->count];

  return (FrontalCutGoal){.fraction  = 0.5,
                          .stiffness = 1,
                          .tolerance = 0.5,
                          .tries     = cube > TRIES_COST * edges ? 3 : 1,
                          .flows     = cube > FLOW_COST * edges};
}

/* Orders the nodes of a part in place, and destroys its graph. The separator above it has `rows_above` rows. */
static PetscErrorCode Dissect(Dissection *d, FrontalWeightedGraph *graph, PetscInt rows_above, PetscInt nodes[])
{
  const PetscInt       count = graph->count;
  FrontalWeightedGraph parts[2];
  FrontalPlace        *side;
  PetscInt            *number, sizes[3] = {0}, rows = 0;

  PetscFunctionBegin;
  if (count <= MOST_LEAF_NODES) {
    PetscCall(FrontalWeightedGraphDestroy(graph));
    PetscFunctionReturn(OrderLeaf(d, count, nodes));
  }
  PetscCall(PetscMalloc2(count, &number, count, &side));
  PetscCall(FrontalSeparate(graph, ChooseGoal(graph, rows_above), side));
  for (PetscInt v = 0; v < count; v++) rows += side[v] == FRONTAL_SEPARATOR ? graph->weight[v] : 0;
  SortBySide(d, count, side, nodes, number, sizes);
  for (FrontalPlace s = 0; s < 2; s++) PetscCall(Extract(graph, side, number, s, sizes[s], parts + s));
  PetscCall(PetscFree2(number, side));
  PetscCall(FrontalWeightedGraphDestroy(graph));
  /* A part that is nearly a clique may not split, and then any order is as good. */
  for (int s = 0; s < 2; s++)
    PetscCall(sizes[s] < count ? Dissect(d, parts + s, rows, nodes + (s ? sizes[0] : 0))
                               : FrontalWeightedGraphDestroy(parts + s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists first the nodes that have no neighbour, and makes the graph of the other interior ones. */
static PetscErrorCode GetConnected(Dissection *d, PetscInt order[], FrontalWeightedGraph *graph)
{
  const FrontalGraph *g      = d->graph;
  PetscInt *const     number = d->work;
  PetscInt            alone = 0, count = 0, listed = 0;

  PetscFunctionBegin;
  for (PetscInt node = 0; node < g->interior; node++) {
    number[node] = g->edges.start[node + 1] - g->edges.start[node] > 1 ? count++ : UNSEEN;
    if (number[node] == UNSEEN) order[alone++] = node;
  }
  PetscCall(FrontalWeightedGraphCreate(count, g->edges.start[g->interior], PETSC_FALSE, graph));
  for (PetscInt node = 0; node < g->interior; node++) {
    if (number[node] == UNSEEN) continue;
    for (PetscInt k = g->edges.start[node]; k < g->edges.start[node + 1] && g->edges.column[k] < g->interior; k++)
      if (g->edges.column[k] != node) graph->neighbour[listed++] = number[g->edges.column[k]];
    order[alone + number[node]]    = node;
    graph->weight[number[node]]    = FrontalNodeRows(g, node);
    graph->start[number[node] + 1] = listed;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalDissect(const FrontalGraph *graph, PetscInt order[])
{
  Dissection     d          = {.graph = graph};
  const PetscInt separators = graph->nodes.count - graph->interior,
                 rows_above = separators ? separators : graph->nodes.count;
  FrontalWeightedGraph connected;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(graph->nodes.count, &d.bit, graph->nodes.count, &d.work));
  for (PetscInt node = 0; node < graph->nodes.count; node++) d.bit[node] = UNSEEN;
  PetscCall(GetConnected(&d, order, &connected));
  PetscCall(Dissect(&d, &connected, rows_above, order + graph->interior - connected.count));
  PetscCall(FrontalBufferFree(&d.sets));
  PetscCall(PetscFree2(d.bit, d.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

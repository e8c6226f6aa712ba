/* The multilevel method (Karypis and Kumar, A fast and high quality multilevel scheme for partitioning irregular
   graphs, 1998). A separator is grown on the coarsest graph, and improved on each finer one by local moves: a vertex
   leaves the separator for one side, and its neighbours on the other side take its place. A pass makes the best moves
   towards one side, even bad ones, and then returns to the best state that it met. */
#include "frontal/separator.h"

#include "frontal/mincut.h"

/* Coarsening ends at COARSEST vertices, and independent tries part once it has shrunk the graph by SHRINKAGE. A pass
   ends after PATIENCE moves without a gain, or sooner on a small separator. */
enum { SEPARATOR = FRONTAL_SEPARATOR, COARSEST = 50, SHRINKAGE = 8, GROWN_TRIES = 3, MOST_PASSES = 10, PATIENCE = 200 };

typedef struct {
  PetscInt gain, vertex;
} Move;

/* The state of the search. Its arrays have room for the finest graph. */
typedef struct {
  FrontalCutGoal              goal;
  const FrontalWeightedGraph *graph;
  FrontalPlace               *side;
  PetscInt                    weight[3];
  PetscInt                   *members, member_count; /* of the separator; a pass appends those that enter */
  Move                       *heap;                  /* from index 1 on, with the largest gain first */
  PetscInt                    heap_size, *place;     /* of each member in the heap */
  PetscInt                   *moved;                 /* the vertices that left during a pass */
} Search;

static double Cost(const Search *s)
{
  const double total  = (double)s->weight[0] + s->weight[1] + s->weight[SEPARATOR];
  const double excess = 2 * fabs(s->weight[0] * (1 - s->goal.fraction) - s->weight[1] * s->goal.fraction) / total;

  return s->weight[SEPARATOR] * (1 + s->goal.stiffness * excess * excess) +
         4 * total * PetscMax(0, excess - s->goal.tolerance);
}

/* Puts a move at a place of the heap or above it. It passes equals, so that moves follow one another locally. */
static inline void Raise(Search *s, PetscInt place, Move move)
{
  for (; place > 1 && s->heap[place / 2].gain <= move.gain; place /= 2) {
    s->heap[place]                  = s->heap[place / 2];
    s->place[s->heap[place].vertex] = place;
  }
  s->heap[place]        = move;
  s->place[move.vertex] = place;
}

static inline PetscInt TakeBest(Search *s)
{
  const PetscInt best  = s->heap[1].vertex;
  const Move     last  = s->heap[s->heap_size--];
  PetscInt       place = 1;

  for (PetscInt child = 2; child <= s->heap_size; place = child, child *= 2) {
    child += child < s->heap_size && s->heap[child + 1].gain > s->heap[child].gain;
    if (s->heap[child].gain <= last.gain) break;
    s->heap[place]                  = s->heap[child];
    s->place[s->heap[place].vertex] = place;
  }
  s->heap[place]        = last;
  s->place[last.vertex] = place;
  return best;
}

/* Lets a member of the separator compete for a move away from the side `from`. */
static inline void Offer(Search *s, PetscInt v, FrontalPlace from)
{
  const FrontalWeightedGraph *g    = s->graph;
  PetscInt                    gain = g->weight[v];

  for (PetscInt k = g->start[v]; k < g->start[v + 1]; k++)
    gain -= (s->side[g->neighbour[k]] == from) * g->weight[g->neighbour[k]];
  Raise(s, ++s->heap_size, (Move){gain, v});
}

static inline void SetSide(Search *s, PetscInt v, FrontalPlace side)
{
  s->weight[s->side[v]] -= s->graph->weight[v];
  s->weight[side] += s->graph->weight[v];
  s->side[v] = side;
}

/* Takes a vertex from its side into the separator, which makes the moves of its neighbours there cheaper. */
static inline void Enter(Search *s, PetscInt v, FrontalPlace from)
{
  const FrontalWeightedGraph *g    = s->graph;
  PetscInt                    gain = g->weight[v];

  for (PetscInt k = g->start[v]; k < g->start[v + 1]; k++) {
    const PetscInt u = g->neighbour[k];

    gain -= (s->side[u] == from) * g->weight[u];
    if (s->side[u] == SEPARATOR) Raise(s, s->place[u], (Move){s->heap[s->place[u]].gain + g->weight[v], u});
  }
  SetSide(s, v, SEPARATOR);
  s->members[s->member_count++] = v;
  Raise(s, ++s->heap_size, (Move){gain, v});
}

/* Undoes what followed so many moves and members, and drops from the members those that left. */
static void RollBack(Search *s, PetscInt moves, PetscInt kept_moves, PetscInt kept_members, FrontalPlace from)
{
  for (PetscInt i = kept_moves; i < moves; i++) SetSide(s, s->moved[i], SEPARATOR);
  for (PetscInt i = kept_members; i < s->member_count; i++) SetSide(s, s->members[i], from);
  s->member_count = 0;
  for (PetscInt i = 0; i < kept_members; i++)
    if (s->side[s->members[i]] == SEPARATOR) s->members[s->member_count++] = s->members[i];
}

/* Returns whether it found a better separator. */
static PetscBool Pass(Search *s, FrontalPlace to)
{
  const FrontalWeightedGraph *g        = s->graph;
  const FrontalPlace          from     = (FrontalPlace)(1 - to);
  const PetscInt              patience = PetscMin(s->member_count + 4, PATIENCE);
  PetscInt                    moves = 0, best_moves = 0, best_members = s->member_count;
  double                      best = Cost(s);

  s->heap_size = 0;
  for (PetscInt i = 0; i < s->member_count; i++) Offer(s, s->members[i], from);
  while (s->heap_size > 0 && moves - best_moves < patience) {
    const PetscInt v = s->moved[moves++] = TakeBest(s);
    double         cost;

    SetSide(s, v, to);
    for (PetscInt k = g->start[v]; k < g->start[v + 1]; k++)
      if (s->side[g->neighbour[k]] == from) Enter(s, g->neighbour[k], from);
    cost = Cost(s);
    if (cost >= best) continue;
    best         = cost;
    best_moves   = moves;
    best_members = s->member_count;
  }
  RollBack(s, moves, best_moves, best_members, from);
  return (PetscBool)(best_moves > 0);
}

/* Improves the sides by passes in both directions, the first towards the lighter side. Returns the cost. */
static double Improve(Search *s, const FrontalWeightedGraph *graph, FrontalPlace side[])
{
  FrontalPlace to;

  s->graph        = graph;
  s->side         = side;
  s->member_count = s->weight[0] = s->weight[1] = s->weight[SEPARATOR] = 0;
  for (PetscInt v = 0; v < graph->count; v++) {
    s->weight[side[v]] += graph->weight[v];
    if (side[v] == SEPARATOR) s->members[s->member_count++] = v;
  }
  to = s->weight[0] * (1 - s->goal.fraction) > s->weight[1] * s->goal.fraction;
  for (int pass = 0; pass < MOST_PASSES; pass++, to = (FrontalPlace)(1 - to))
    if (!Pass(s, to) && pass > 0) break;
  return Cost(s);
}

/* Grows side 0 breadth first from a vertex, and from further ones if the graph is not connected. Its frontier is the
   separator. */
static void Grow(const FrontalWeightedGraph *g, double fraction, PetscInt total, PetscInt root, PetscInt queue[],
                 FrontalPlace side[])
{
  PetscInt grown = 0, beyond = total;

  memset(side, 1, g->count);
  for (PetscInt next = 0, end = 0; beyond > 0 && grown * (1 - fraction) < beyond * fraction; next++) {
    if (next == end) {
      while (side[root] != 1) root = (root + 1) % g->count;
      queue[end++] = root;
      beyond -= g->weight[root];
    }
    side[queue[next]] = 0;
    grown += g->weight[queue[next]];
    for (PetscInt k = g->start[queue[next]]; k < g->start[queue[next] + 1]; k++) {
      if (side[g->neighbour[k]] != 1) continue;
      side[queue[end++] = g->neighbour[k]] = SEPARATOR;
      beyond -= g->weight[g->neighbour[k]];
    }
  }
}

typedef struct {
  PetscInt total; /* the weight of the graph */
  PetscInt tries; /* that are still to be made, on the first graph of at most `branch` vertices */
  PetscInt branch;
  uint32_t seed;
} Plan;

static PetscErrorCode Separate(Search *s, const FrontalWeightedGraph *graph, Plan plan, FrontalPlace side[]);

/* Keeps the best of several separators, which are grown if `grown` and otherwise come from coarser graphs. */
static PetscErrorCode TrySeveral(Search *s, const FrontalWeightedGraph *graph, Plan plan, PetscBool grown,
                                 FrontalPlace side[])
{
  const PetscInt tries = grown ? GROWN_TRIES : plan.tries;
  double         best  = 0;
  FrontalPlace  *trial;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(graph->count, &trial));
  plan.tries = 1;
  for (PetscInt t = 0; t < tries; t++) {
    plan.seed = FrontalScramble(plan.seed);
    if (grown) Grow(graph, s->goal.fraction, plan.total, (PetscInt)(plan.seed % graph->count), s->moved, trial);
    else PetscCall(Separate(s, graph, plan, trial));
    const double cost = grown ? Improve(s, graph, trial) : Cost(s);

    if (t > 0 && cost >= best) continue;
    best = cost;
    memcpy(side, trial, graph->count);
  }
  PetscCall(PetscFree(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With one try, it leaves the weights of its result in the search. */
static PetscErrorCode Separate(Search *s, const FrontalWeightedGraph *graph, Plan plan, FrontalPlace side[])
{
  FrontalWeightedGraph coarse;
  FrontalPlace        *coarse_side;
  PetscInt            *cluster;

  PetscFunctionBegin;
  if (plan.tries > 1 && graph->count <= plan.branch) PetscFunctionReturn(TrySeveral(s, graph, plan, PETSC_FALSE, side));
  PetscCall(PetscMalloc2(graph->count, &cluster, graph->count, &coarse_side));
  PetscCall(FrontalCoarsen(graph, 3 * (plan.total / COARSEST) + 1, plan.seed, cluster, &coarse));
  if (coarse.count <= COARSEST || coarse.count > 0.8 * graph->count)
    PetscCall(TrySeveral(s, &coarse, plan, PETSC_TRUE, coarse_side));
  else PetscCall(Separate(s, &coarse, plan, coarse_side));
  for (PetscInt v = 0; v < graph->count; v++) side[v] = coarse_side[cluster[v]];
  PetscCall(FrontalWeightedGraphDestroy(&coarse));
  PetscCall(PetscFree2(cluster, coarse_side));
  Improve(s, graph, side);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Local moves cannot shift a wide patch of the separator, as a minimum cut can. A cut that loses more by its imbalance
   than it gains is dropped, and the band is narrowed. */
static PetscErrorCode Polish(Search *s, const FrontalWeightedGraph *graph, FrontalPlace side[])
{
  double        best = Cost(s), width = 2.5; /* of the band on each side, in separators */
  PetscInt      weight[3];
  FrontalPlace *trial;

  PetscFunctionBegin;
  memcpy(weight, s->weight, sizeof weight);
  PetscCall(PetscMalloc1(graph->count, &trial));
  for (PetscInt round = 0; round < s->goal.flows && weight[SEPARATOR] > 0; round++) {
    const PetscInt most    = (PetscInt)(width * weight[SEPARATOR]),
                   room[2] = {PetscMin(most, weight[0] / 2), PetscMin(most, weight[1] / 2)};

    memcpy(trial, side, graph->count);
    PetscCall(FrontalCutBand(graph, room, trial));
    const double cost = Improve(s, graph, trial);

    if (cost > best) {
      width /= 2;
      continue;
    }
    memcpy(side, trial, graph->count);
    memcpy(weight, s->weight, sizeof weight);
    if (cost > 0.995 * best) break;
    best = cost;
  }
  PetscCall(PetscFree(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FrontalSeparate(const FrontalWeightedGraph *graph, FrontalCutGoal goal, FrontalPlace side[])
{
  const PetscInt n    = graph->count;
  Search         s    = {.goal = goal};
  Plan           plan = {.tries = goal.tries, .branch = n / SHRINKAGE};

  PetscFunctionBegin;
  if (n == 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt v = 0; v < n; v++) plan.total += graph->weight[v];
  PetscCall(PetscMalloc4(n + 1, &s.heap, n, &s.members, n, &s.place, n, &s.moved));
  PetscCall(Separate(&s, graph, plan, side));
  if (goal.flows > 0) PetscCall(Polish(&s, graph, side));
  PetscCall(PetscFree4(s.heap, s.members, s.place, s.moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#include "ilu/downwind.h"

#include "base/memory.h"

enum { BUCKETS = 32, SAMPLE = 256 };

/* The matrix is upwind if at most this share of its couplings have a coupling back. */
static const double MOST_MUTUAL = 0.5;

/* The nodes that depend on each node, with the share of their inflow that it supplies. */
typedef struct {
  ArasCsr graph;
  float  *share;
} Outflows;

/* Adds the magnitudes of a node's entries to `weight`, by the node of their column. Returns how many nodes it lists. */
static int Gather(const ArasLocalRows *rows, int block, PetscInt node, float weight[], PetscInt sources[])
{
  const ArasCsr *inside = &rows->inside;
  const PetscInt height = block / rows->block, size = rows->block * rows->block;
  double         largest = 0;
  int            count   = 0;

  for (size_t k = (size_t)inside->start[node * height] * size; k < (size_t)inside->start[(node + 1) * height] * size;
       k++)
    largest = PetscMax(largest, fabs(inside->value[k]));
  const double unit = largest > 0 ? 1 / largest : 0;

  for (PetscInt e = inside->start[node * height]; e < inside->start[(node + 1) * height]; e++) {
    double sum = 0;

    for (PetscInt k = 0; k < size; k++) sum += fabs(inside->value[(size_t)e * size + k]);
    if (!(sum * unit > 1e-6)) continue;
    const PetscInt source = inside->column[e] / height;

    if (source == node) continue;
    if (weight[source] == 0) sources[count++] = source;
    weight[source] += (float)(sum * unit);
  }
  return count;
}

static void Clear(int count, const PetscInt sources[], float weight[])
{
  for (int k = 0; k < count; k++) weight[sources[k]] = 0;
}

static bool IsUpwind(const ArasLocalRows *rows, int block, PetscInt nodes, float weight[], PetscInt sources[])
{
  double couplings = 0, mutual = 0;

  for (PetscInt node = 0; node < nodes; node += nodes / SAMPLE + 1) {
    const int count = Gather(rows, block, node, weight, sources);

    Clear(count, sources, weight);
    for (int k = 0; k < PetscMin(count, 8); k++) {
      const int back = Gather(rows, block, sources[k], weight, sources + count);

      couplings++;
      mutual += weight[node] > 0;
      Clear(back, sources + count, weight);
    }
  }
  return mutual < MOST_MUTUAL * couplings;
}

static PetscErrorCode ListOutflows(const ArasLocalRows *rows, int block, PetscInt nodes, float weight[],
                                   Outflows *outflows)
{
  ArasCsr  inflows;
  float   *share;
  PetscInt count = 0;

  PetscFunctionBegin;
  PetscCall(ArasCsrCreate(nodes, rows->inside.start[rows->inside.rows], PETSC_FALSE, &inflows));
  PetscCall(ArasMalloc(rows->inside.start[rows->inside.rows], &share));
  for (PetscInt node = 0; node < nodes; node++) {
    const int length = Gather(rows, block, node, weight, inflows.column + count);
    float     total  = 0;

    for (int k = 0; k < length; k++) total += weight[inflows.column[count + k]];
    for (int k = 0; k < length; k++) share[count + k] = weight[inflows.column[count + k]] / total;
    Clear(length, inflows.column + count, weight);
    inflows.start[node + 1] = count += length;
  }
  PetscCall(ArasCsrCreate(nodes + 1, count, PETSC_FALSE, &outflows->graph));
  PetscCall(ArasMalloc(count, &outflows->share));
  PetscInt *const start = outflows->graph.start;

  PetscCall(PetscArrayzero(start, nodes + 2));
  for (PetscInt e = 0; e < count; e++) start[inflows.column[e] + 2]++;
  for (PetscInt node = 0; node < nodes; node++) start[node + 2] += start[node + 1];
  for (PetscInt node = 0; node < nodes; node++)
    for (PetscInt e = inflows.start[node]; e < inflows.start[node + 1]; e++) {
      const PetscInt place = start[inflows.column[e] + 1]++;

      outflows->graph.column[place] = node;
      outflows->share[place]        = share[e];
    }
  PetscCall(PetscFree(share));
  PetscCall(ArasCsrDestroy(&inflows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rings of nodes by their missing share. Items from `nodes` on are the heads, one for each bucket. */
typedef struct {
  PetscInt nodes, *next, *previous;
} Buckets;

static void Unlink(const Buckets *buckets, PetscInt node)
{
  buckets->next[buckets->previous[node]] = buckets->next[node];
  buckets->previous[buckets->next[node]] = buckets->previous[node];
}

/* The first bucket is for nodes that miss nothing. */
static int Enqueue(const Buckets *buckets, PetscInt node, float missing)
{
  const int      bucket = missing < 1e-4F ? 0 : PetscMin(1 + (int)(missing * (BUCKETS - 1)), BUCKETS - 1);
  const PetscInt head   = buckets->nodes + bucket;

  buckets->previous[node]                = buckets->previous[head];
  buckets->next[node]                    = head;
  buckets->next[buckets->previous[head]] = node;
  buckets->previous[head]                = node;
  return bucket;
}

static PetscErrorCode Sweep(const Outflows *outflows, PetscInt nodes, float missing[], PetscInt order[])
{
  const ArasCsr *graph   = &outflows->graph;
  Buckets        buckets = {.nodes = nodes};
  int            lowest  = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(nodes + BUCKETS, &buckets.next, nodes + BUCKETS, &buckets.previous));
  for (PetscInt head = nodes; head < nodes + BUCKETS; head++) buckets.next[head] = buckets.previous[head] = head;
  for (PetscInt e = 0; e < graph->start[nodes]; e++) missing[graph->column[e]] += outflows->share[e];
  for (PetscInt node = 0; node < nodes; node++) Enqueue(&buckets, node, missing[node]);
  for (PetscInt k = 0; k < nodes; k++) {
    while (buckets.next[nodes + lowest] >= nodes) lowest++;
    const PetscInt node = order[k] = buckets.next[nodes + lowest];

    Unlink(&buckets, node);
    buckets.next[node] = -1;
    for (PetscInt e = graph->start[node]; e < graph->start[node + 1]; e++) {
      const PetscInt downwind = graph->column[e];

      if (buckets.next[downwind] < 0) continue;
      Unlink(&buckets, downwind);
      missing[downwind] -= outflows->share[e];
      const int bucket = Enqueue(&buckets, downwind, missing[downwind]);

      lowest = PetscMin(lowest, bucket);
    }
  }
  PetscCall(PetscFree2(buckets.next, buckets.previous));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArasOrderDownwind(const ArasLocalRows *rows, int block, PetscInt order[], bool *found)
{
  const PetscInt nodes    = rows->inside.rows * rows->block / block;
  Outflows       outflows = {0};
  PetscInt      *sources;
  float         *weight;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(nodes + 1, &weight));
  PetscCall(PetscMalloc1(2 * nodes + 1, &sources));
  *found = IsUpwind(rows, block, nodes, weight, sources);
  PetscCall(PetscFree(sources));
  if (*found) PetscCall(ListOutflows(rows, block, nodes, weight, &outflows));
  if (*found) PetscCall(Sweep(&outflows, nodes, weight, order));
  PetscCall(ArasCsrDestroy(&outflows.graph));
  PetscCall(PetscFree(outflows.share));
  PetscCall(PetscFree(weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}
